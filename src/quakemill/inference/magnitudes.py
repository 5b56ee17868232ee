"""A magnitude for each P pick, from a window like those that the model was evaluated on."""

from typing import Any

import numpy as np

from quakemill.evaluation.calibration import interval
from quakemill.inference.doubts import BEYOND, DOUBTS, MAY_BE_FAR, p_at
from quakemill.inference.scan import windows_at
from quakemill.models.card import Estimate
from quakemill.models.network import Network
from quakemill.signal.constants import P_EARLIEST, SAMPLING_RATE, p_latest
from quakemill.signal.window import cut_windows
from quakemill.waveforms.motion import Motion

_LONGEST_S_MINUS_P = 55  # the data that every piece has after a pick
_NOISE_BEFORE_P_S = 5
_BATCH = 32
_FAINT_S, _UNSURE_MAGNITUDE = 0.2, 0.5  # a probability, and a standard deviation
_SIDEWAYS = 1.5  # horizontal over vertical motion, which is below 1 in most P waves


def window_start(p: int, total: int, length: int) -> int:
    """P in its usual place; or elsewhere among those of training, if that keeps the window inside the record."""
    inside = max(min(p - p_at(length), total - length), 0)
    return int(np.clip(inside, p - p_latest(length), p - P_EARLIEST))


def window_flags(motion: Motion, p: int, length: int, other_p: np.ndarray) -> list[str]:
    total = motion.samples.shape[-1]
    start = window_start(p, total, length)
    flags = motion.flags(start, start + length)
    if start < 0 or start + length > total + 5:
        flags.append("short")
    if ((other_p >= start) & (other_p < start + length) & (np.abs(other_p - p) >= SAMPLING_RATE)).any():
        flags.append("other_event")
    return flags


def s_comes_late(model: Network, motion: Motion, p: int, other_p: np.ndarray, s_picks: np.ndarray) -> bool:
    """Whether the window of this P lacks an S, and one follows it: as a pick, or as a swelling of the horizontals."""
    total, window = motion.samples.shape[-1], model.card.window
    end = window_start(p, total, window.samples) + window.samples - SAMPLING_RATE
    if ((s_picks > p) & (s_picks < end)).any():
        return False
    last = min(p + _LONGEST_S_MINUS_P * SAMPLING_RATE, total)
    later_p = other_p[(other_p > p + SAMPLING_RATE) & (other_p < last)]
    last = min((at for at in later_p if at < end or not _shakes_sideways(motion, at)), default=last)
    if last - end < 2 * SAMPLING_RATE:
        return False
    if ((s_picks >= end) & (s_picks < last)).any():
        return True
    first = p - _NOISE_BEFORE_P_S * SAMPLING_RATE
    flat = cut_windows([motion.samples], np.array([first]), last - first, window.highpass_hz or 1.0)[0, 1:]
    level = np.sqrt(np.convolve(np.square(flat, dtype=float).sum(0), np.ones(2 * SAMPLING_RATE), "valid"))
    before, inside, after = level[: 2 * SAMPLING_RATE], level[: end - first], level[end - first - SAMPLING_RATE :]
    # A coda only fades, so it does not rise again from its lowest level.
    swells = (after > 1.5 * np.minimum.accumulate(level[p - first :])[-len(after) :]) & (after > 2 * before.max())
    return bool((swells & (after > 0.5 * inside.max())).any())


def _shakes_sideways(motion: Motion, at: int) -> bool:
    """A picker can take an S for a P when the real P lies before its window."""
    settled = 3 * SAMPLING_RATE
    onset = cut_windows([motion.samples], np.array([at - settled]), settled + 2 * SAMPLING_RATE, 1.0)[0, :, settled:]
    return bool(onset[1:].std(dtype=float) > _SIDEWAYS * onset[0].std(dtype=float))


def _may_be_far(estimate: Estimate, i: int, p: int) -> bool:
    """MillNet judges the distance by S. From afar it finds none, or takes another wave for it and is unsure."""
    if estimate.distance_km is None or "S" not in estimate.curves:
        return False
    return bool(estimate.curves["S"][i, p:].max() < _FAINT_S or estimate.sigma[i] > _UNSURE_MAGNITUDE)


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
            if _may_be_far(estimate, i, motion.index(pick["time"]) - starts[i]):
                pick["flags"].append(MAY_BE_FAR)
            pick |= values | {"flags": pick["flags"] + strange}
            if not strange and not (DOUBTS | BEYOND).intersection(pick["flags"]):
                bounds = interval(values["magnitude"], float(estimate.sigma[i]), model.card.calibration)
                pick["magnitude_low90"], pick["magnitude_high90"] = bounds
