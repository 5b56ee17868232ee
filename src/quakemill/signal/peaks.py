"""From a probability curve to picks, the same way in evaluation and in prediction."""

import numpy as np
from scipy import ndimage, signal

from quakemill.signal.constants import SAMPLING_RATE


def find_picks(curve: np.ndarray, threshold: float) -> np.ndarray:
    """The local maxima that reach the threshold, and are at least 1 s from any higher one."""
    peaks = signal.find_peaks(curve, height=threshold)[0]
    heights = np.zeros(len(curve))
    heights[peaks] = curve[peaks].astype(float) - peaks * 1e-15  # of two equal ones, the earlier
    return peaks[ndimage.maximum_filter1d(heights, 2 * SAMPLING_RATE - 1)[peaks] == heights[peaks]]
