"""Class probabilities for each P pick, or without picks for the strongest event of each stretch of data."""

from typing import Any

import numpy as np
import pandas as pd

from quakemill.evaluation.classes import PROBABILITY, probabilities_of
from quakemill.inference.scan import windows_at
from quakemill.models.network import Network
from quakemill.signal.constants import SAMPLING_RATE
from quakemill.signal.onset import class_window_start, estimate_onset
from quakemill.waveforms.motion import Motion

ONSET = "onset"  # the `phase` of a row that no picker made
_BATCH = 32
_APART_S = 30


def onsets(motion: Motion) -> list[dict[str, Any]]:
    """One for each stretch of data. A short gap does not start another."""
    present = np.flatnonzero(motion.has_data)
    stretches = np.split(present, np.flatnonzero(np.diff(present) > _APART_S * SAMPLING_RATE) + 1)
    found = [s[0] + estimate_onset(motion.samples[:, s[0] : s[-1] + 1]) for s in stretches]
    return [{"station": motion.sensor.name, "phase": ONSET, "time": motion.time(index)} for index in found]


def class_names(model: Network) -> tuple[str, ...]:
    """Numbers, for a network that no study has trained."""
    return model.card.classes or tuple(map(str, range(model.card.options["classes"])))


def add_classes(model: Network, motion: Motion, picks: list[dict[str, Any]]) -> None:
    """Fill in the probabilities, and the flags of the window that they come from."""
    total, length = motion.samples.shape[-1], model.card.window.samples
    names = class_names(model)
    for batch in (picks[i : i + _BATCH] for i in range(0, len(picks), _BATCH)):
        starts = class_window_start(np.array([motion.index(pick["time"]) for pick in batch]), length)
        starts = np.minimum(starts, total - length).clip(0)
        windows = windows_at(model, motion, starts)
        estimates = model.estimate(windows).classes
        assert estimates is not None
        heard = model.get_buffer("channels").cpu().numpy() > 0
        for pick, start, window, probabilities in zip(batch, starts, windows, estimates, strict=True):
            pick["flags"] = motion.flags(start, start + length)
            if total < length:
                pick["flags"].append("short")
            if window[heard].any(-1).all():  # a channel that training lacked too is not missed
                pick["flags"] = [flag for flag in pick["flags"] if flag != "missing_component"]
            if not window[heard].any():
                pick["flags"].append("no_signal")
            elif total >= length:
                pick["class"] = names[probabilities.argmax()]
                pick |= {PROBABILITY + name: float(value) for name, value in zip(names, probabilities, strict=True)}


def with_event_classes(picks: pd.DataFrame) -> pd.DataFrame:
    """The class with the highest mean probability over an event's sensors."""
    classed = picks[(picks["event"] != "") & picks["class"].notna()]
    means = probabilities_of(classed).groupby(classed["event"]).mean()
    return picks.assign(event_class=picks["event"].map(means.idxmax(axis=1) if len(means) else {}).astype("str"))
