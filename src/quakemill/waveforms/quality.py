"""Signs that a channel's samples are not the ground's motion. NaN marks a gap."""

import numpy as np

_FULL_SCALE_24_BIT = 2**23
# Quieter than any site, and stronger than any shaking that has been recorded.
_PLAUSIBLE_M_S = (1e-11, 10.0)


def is_clipped(raw: np.ndarray) -> bool:
    """Whether a channel nears a 24-bit digitiser's limit in counts, or runs steeply into a flat top."""
    raw = raw[np.isfinite(raw)]
    if len(raw) < 3 or not (extent := np.ptp(raw)):
        return False
    near_limit = 0.8 <= np.abs(raw).max() / _FULL_SCALE_24_BIT <= 4 and extent >= 0.4 * _FULL_SCALE_24_BIT
    if near_limit and np.array_equal(raw, np.round(raw)):
        return True
    steps = np.abs(np.diff(raw))
    if extent < 200 * steps[steps > 0].min():  # a few counts of noise often repeat their extremes
        return False
    limits = (raw == raw.max(), raw == raw.min())
    return any(at.sum() >= 4 and steps[at[1:]].max(initial=0) > 0.02 * extent for at in limits)


def has_spike(raw: np.ndarray) -> bool:
    """Whether one sample towers over all others, which no signal can after an anti-alias filter."""
    raw = raw[np.isfinite(raw)]
    if len(raw) < 100:
        return False
    second, first = np.partition(np.abs(raw - np.median(raw)), -2)[-2:]
    return bool(first > 3 * second)


def is_implausible(velocity: np.ndarray) -> bool:
    """Whether detrended motion in m/s shows that a gain was removed twice, or not at all."""
    level = velocity.std(-1).max() if velocity.size else 0
    return bool(level) and not _PLAUSIBLE_M_S[0] < level < _PLAUSIBLE_M_S[1]


def is_flat(raw: np.ndarray) -> bool:
    """Whether no channel of (channels, time) does anything. The start settles that for nearly all data."""
    return not any(np.ptp(np.nan_to_num(np.diff(part))) for part in (raw[:, :1000], raw))
