"""A magnitude for each P pick, from a window like those that the model was evaluated on."""

from typing import Any

import numpy as np

from quakemill.data.batches import P_EARLIEST_S, P_LATEST_S
from quakemill.evaluation.calibration import interval
from quakemill.inference.scan import windows_at
from quakemill.models.network import Network
from quakemill.signal.constants import SAMPLING_RATE
from quakemill.waveforms.motion import Motion

_P_AT_S = 5
_BATCH = 32
# The intervals were calibrated on windows without these faults, so they would promise too much.
DOUBTS = {"missing_component", "dead_component", "gap", "clipped", "spike", "short", "other_event", "other_rate"}


def window_start(p: int, total: int, length: int) -> int:
    """P at 5 s; or between 1 and 10 s, if that keeps the window inside the record."""
    inside = max(min(p - _P_AT_S * SAMPLING_RATE, total - length), 0)
    return int(np.clip(inside, p - P_LATEST_S * SAMPLING_RATE, p - P_EARLIEST_S * SAMPLING_RATE))


def window_flags(motion: Motion, p: int, length: int, other_p: np.ndarray) -> list[str]:
    total = motion.samples.shape[-1]
    start = window_start(p, total, length)
    flags = motion.flags(start, start + length)
    if start < 0 or start + length > total + 5:
        flags.append("short")
    if ((other_p >= start) & (other_p < start + length) & (np.abs(other_p - p) >= SAMPLING_RATE)).any():
        flags.append("other_event")
    return flags


def add_magnitudes(model: Network, motion: Motion, picks: list[dict[str, Any]]) -> None:
    """Fill in the magnitudes of flagged P picks."""
    total, length = motion.samples.shape[-1], model.card.window.samples
    for batch in (picks[i : i + _BATCH] for i in range(0, len(picks), _BATCH)):
        starts = np.array([window_start(motion.index(pick["time"]), total, length) for pick in batch])
        windows = windows_at(model, motion, starts)
        estimate, peaks = model.estimate(windows), np.abs(windows).max((1, 2))
        for i, pick in enumerate(batch):
            if peaks[i] <= 1e-10 * motion.peak:
                pick["flags"].append("no_signal")
            if {"no_signal", "implausible_amplitude"}.intersection(pick["flags"]):
                continue
            values = {"magnitude": float(estimate.magnitude[i])}
            if estimate.distance_km is not None and "distance_km" in model.card.ranges:
                values["distance_km"] = float(estimate.distance_km[i])
            strange = model.card.out_of_range(**values, log_peak=np.log10(peaks[i]))
            pick |= values | {"flags": pick["flags"] + strange}
            if not strange and not DOUBTS.intersection(pick["flags"]):
                bounds = interval(values["magnitude"], float(estimate.sigma[i]), model.card.calibration)
                pick["magnitude_low90"], pick["magnitude_high90"] = bounds
