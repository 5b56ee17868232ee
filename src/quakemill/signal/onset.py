"""Where an event starts in a record without a pick."""

import numpy as np
from scipy import ndimage

from quakemill.signal.constants import SAMPLING_RATE
from quakemill.signal.window import cut_windows

_SEARCHED_S, _MARGIN = 12, SAMPLING_RATE // 2


def estimate_onset(motion: np.ndarray) -> int:
    """The likeliest change of variance (Akaike's criterion) in the 12 s before the strongest motion of (3, time).

    It is P where P stands clear of the noise, and S where it does not.
    """
    filtered = cut_windows([motion], np.zeros(1, int), motion.shape[-1], 2.0)[0].astype(float)
    power = np.square(filtered / max(np.abs(filtered).max(), 1e-30)).sum(0) + 1e-14
    peak = int(ndimage.uniform_filter1d(power, SAMPLING_RATE, mode="constant").argmax())
    first = max(peak - _SEARCHED_S * SAMPLING_RATE, 0)
    energy = np.cumsum(power[first : peak + _MARGIN + 1])
    before = np.arange(_MARGIN, len(energy) - _MARGIN // 2)
    if not len(before):
        return peak
    after, early = len(energy) - before, energy[before - 1]
    late = np.maximum(energy[-1] - early, 1e-14)
    return first + int(before[(before * np.log(early / before) + after * np.log(late / after)).argmin()])


def class_window_start(onset: np.ndarray, samples: int) -> np.ndarray:
    """A classifier's window has the onset a quarter of the way in."""
    return onset - samples // 4
