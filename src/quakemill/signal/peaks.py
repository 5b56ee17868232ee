"""From a probability curve to picks, the same way in evaluation and in prediction."""

import numpy as np
from scipy import ndimage

from quakemill.signal.constants import SAMPLING_RATE


def local_maxima(curve: np.ndarray) -> np.ndarray:
    """What `scipy.signal.find_peaks` gives, without its slow import. A flat top counts at its middle."""
    changes = np.flatnonzero(curve[1:] != curve[:-1])
    before, after = curve[changes], curve[changes + 1]
    tops = np.flatnonzero((after > before)[:-1] & (after < before)[1:])
    return (changes[tops] + 1 + changes[tops + 1]) // 2


def find_picks(curve: np.ndarray, threshold: float) -> np.ndarray:
    """The local maxima that reach the threshold, and are at least 1 s from any higher one."""
    # Without the countless maxima below the threshold, and with the long stretches between the others cut short.
    peaks = local_maxima(np.maximum(curve, 0.99 * threshold))
    peaks = peaks[curve[peaks].astype(float) >= threshold]
    places = np.minimum(np.diff(peaks, prepend=0), SAMPLING_RATE).cumsum()
    heights = np.zeros(places.max(initial=0) + 1)
    heights[places] = curve[peaks].astype(float) - peaks * 1e-15  # of two equal ones, the earlier
    return peaks[ndimage.maximum_filter1d(heights, 2 * SAMPLING_RATE - 1)[places] == heights[places]]
