"""Lay a sensor's traces on one time grid, with NaN wherever there is no trustworthy sample."""

from typing import NamedTuple

import numpy as np
from obspy import Trace
from scipy import ndimage

from quakemill.waveforms.sensor import identify

_SHORTEST_FILL_S = 2.0


class Grid(NamedTuple):
    start: float  # seconds since 1970
    rate: float
    channels: dict[str, np.ndarray]
    disputed_s: float  # the longest stretch in which overlapping traces disagree


def lay_out(traces: list[Trace], start: float, end: float) -> Grid:
    """Each component's samples between ``start`` and ``end``.

    The cost does not depend on the number of fragments. Where overlapping traces disagree, neither is believed.
    """
    longest = max(traces, key=lambda trace: trace.stats.npts).stats
    rate, anchor = longest.sampling_rate, longest.starttime.timestamp
    parts = [(round((t.stats.starttime.timestamp - anchor) * rate), _at_rate(t, rate), t.stats) for t in traces]
    first, last = (int(np.ceil((time - anchor) * rate - 1e-3)) for time in (start, end))
    first = max(first, min(offset for offset, _, _ in parts))
    last = min(last, max(offset + len(data) for offset, data, _ in parts))
    channels: dict[str, np.ndarray] = {}
    disputed: list[np.ndarray] = []
    for offset, data, stats in parts:
        low, high = max(offset, first), min(offset + len(data), last)
        if high <= low:
            continue
        component = identify(stats)[1]
        samples = np.ma.filled(data[low - offset : high - offset].astype(float), np.nan)
        if data.dtype.kind == "f":
            samples[np.isinf(samples)] = np.nan
        if component not in channels:
            lacking = low - first, last - high
            channels[component] = np.pad(samples, lacking, constant_values=np.nan) if any(lacking) else samples
            continue
        place = channels[component][low - first : high - first]
        # float32 cannot hold every count, so the same data in two encodings is only nearly equal.
        differing = np.flatnonzero(np.abs(place - samples) > 1e-6 * np.abs(samples))
        if len(differing):
            disputed.append(place[differing[0] : differing[-1] + 1])
        np.copyto(place, samples, where=np.isnan(place))
    for stretch in disputed:
        stretch[:] = np.nan
    for samples in channels.values():
        _hide_filling(samples, round(_SHORTEST_FILL_S * rate) | 1)
    return Grid(anchor + first / rate, rate, channels, max(map(len, disputed), default=0) / rate)


def _at_rate(trace: Trace, rate: float) -> np.ndarray:
    """A digitiser's measured rate differs a little from file to file. A sample repeated or skipped makes up for it."""
    ratio = trace.stats.sampling_rate / rate
    if abs(ratio - 1) * len(trace) < 0.5:
        return trace.data
    return trace.data[np.round(np.arange(0, len(trace) - 0.5, ratio)).astype(int)]


def _hide_filling(samples: np.ndarray, shortest: int) -> None:
    """Programs fill gaps with a constant or a straight line. A channel of nothing else is left, to be found dead."""
    # Any stretch that is long enough holds 23 of these samples in a row, and most data has no such run.
    step, peak = max(shortest // 24, 1), np.fmax(np.fmax.reduce(samples), -np.fmin.reduce(samples))
    before, at, after = samples[:-2:step], samples[1:-1:step], samples[2::step]
    probed = np.abs((after - at) - (at - before)) <= np.maximum(2.0, 4e-7 * peak)
    if len(probed) >= 24 and shortest >= 24 and not ndimage.minimum_filter1d(probed, 23, mode="constant").any():
        return
    bend = np.abs(np.diff(samples, 2))
    bending = bend[bend > 0]
    if len(bend) < shortest or not len(bending):
        return
    rounding = 2.0 if np.array_equal(samples, np.round(samples), equal_nan=True) else 4e-7 * np.abs(samples[1:-1])
    straight = bend <= np.minimum(rounding, 0.1 * np.median(bending[:: len(bending) // 1000 + 1]))
    if straight.sum() >= shortest:
        runs = ndimage.maximum_filter1d(ndimage.minimum_filter1d(straight, shortest, mode="constant"), shortest + 2)
        samples[np.pad(runs, 1, "edge")] = np.nan


def bridge_gaps(samples: np.ndarray) -> np.ndarray:
    """Straight lines across NaN, which a high-pass filter turns into silence instead of a step."""
    known = np.isfinite(samples)
    if known.all():
        return samples
    if not known.any():
        return np.zeros_like(samples)
    places = np.arange(len(samples))
    return np.interp(places, places[known], samples[known])
