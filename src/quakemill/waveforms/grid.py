"""Lay a sensor's traces on one time grid, with NaN wherever there is no trustworthy sample."""

import numpy as np
from obspy import Trace
from scipy import ndimage

from quakemill.waveforms.sensor import identify

_ZERO_FILL_S = 2.0
_FULL_SCALE_24_BIT = 2**23


def lay_out(traces: list[Trace], start: float, end: float) -> tuple[float, float, dict[str, np.ndarray]]:
    """The first sample's time, the rate, and each component's samples between ``start`` and ``end``.

    The cost does not depend on the number of fragments. Where overlapping traces disagree, neither is believed.
    """
    longest = max(traces, key=lambda trace: trace.stats.npts).stats
    rate, anchor = longest.sampling_rate, longest.starttime.timestamp
    offsets = [round((trace.stats.starttime.timestamp - anchor) * rate) for trace in traces]
    first = max(min(offsets), int(np.ceil((start - anchor) * rate - 1e-3)))
    last = min(
        max(o + len(t) for o, t in zip(offsets, traces, strict=True)), int(np.ceil((end - anchor) * rate - 1e-3))
    )
    channels: dict[str, np.ndarray] = {}
    disputed: list[tuple[np.ndarray, slice]] = []
    for trace, offset in zip(traces, offsets, strict=True):
        low, high = max(offset, first), min(offset + len(trace), last)
        if high <= low:
            continue
        component = identify(trace.stats)[1]
        if component not in channels:
            channels[component] = np.full(last - first, np.nan)
        samples = np.ma.filled(trace.data[low - offset : high - offset].astype(float), np.nan)
        samples[np.isinf(samples)] = np.nan
        place = channels[component][low - first : high - first]
        # float32 cannot hold every count, so the same data in two encodings is only nearly equal.
        differing = np.flatnonzero(np.abs(place - samples) > 1e-6 * np.abs(samples))
        if len(differing):
            disputed.append((place, slice(differing[0], differing[-1] + 1)))
        np.copyto(place, samples, where=np.isnan(place))
    for place, span in disputed:
        place[span] = np.nan
    for samples in channels.values():
        _hide_zero_fill(samples, round(_ZERO_FILL_S * rate))
    return anchor + first / rate, rate, channels


def _hide_zero_fill(samples: np.ndarray, shortest: int) -> None:
    """Programs fill gaps with zeros. A channel of nothing else is left, to be found dead."""
    zero = samples == 0
    if zero.sum() >= shortest and np.nanmax(np.abs(samples)) > 0:
        size = shortest | 1
        samples[ndimage.maximum_filter1d(ndimage.minimum_filter1d(zero, size), size)] = np.nan


def bridge_gaps(samples: np.ndarray) -> np.ndarray:
    """Straight lines across NaN, which a high-pass filter turns into silence instead of a step."""
    known = np.isfinite(samples)
    if known.all() or not known.any():
        return np.nan_to_num(samples)
    places = np.arange(len(samples))
    return np.interp(places, places[known], samples[known])


def is_clipped(raw: np.ndarray) -> bool:
    """Whether a channel nears a 24-bit digitiser's limit in counts, or runs steeply into a flat top."""
    raw = raw[np.isfinite(raw)]
    if len(raw) < 3 or not (extent := np.ptp(raw)):
        return False
    if np.abs(raw).max() >= 0.8 * _FULL_SCALE_24_BIT and extent >= 0.4 * _FULL_SCALE_24_BIT:
        return True
    steps = np.abs(np.diff(raw))
    if extent < 200 * steps[steps > 0].min():  # a few counts of noise often repeat their extremes
        return False
    for at_limit in (raw == raw.max(), raw == raw.min()):
        if at_limit.sum() >= 4 and steps[at_limit[1:]].max(initial=0) > 0.02 * extent:
            return True
    return False
