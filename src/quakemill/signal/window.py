"""The window function, shared by training, evaluation and prediction."""

from collections.abc import Iterable, Sequence
from functools import cache

import numpy as np
import scipy

from quakemill.signal.conditioning import detrend
from quakemill.signal.constants import SAMPLING_RATE


@cache
def _highpass(corner_hz: float) -> np.ndarray:
    """SciPy's fourth-order Butterworth as two sections, without the second that importing `scipy.signal` takes."""
    k = np.tan(np.pi * corner_hz / SAMPLING_RATE)
    dampings = 2 * np.cos(np.pi * np.array([1, 3]) / 8)
    sections = np.array([[1, -2, 1, 1 + d * k + k * k, 2 * (k * k - 1), 1 - d * k + k * k] for d in dampings])
    return sections / sections[:, 3:4]


def cut_windows(
    records: Iterable[np.ndarray], starts: np.ndarray, samples: int, highpass_hz: float | None
) -> np.ndarray:
    """Crop, detrend and filter records of shape (3, any) into float32 (batch, 3, samples).

    Record i is read from ``starts[i]``. Where a window has no data it is 0.
    The filter is causal, so nothing leaks ahead of an onset. The amplitude is kept: a network z-scores
    the window as its first step, and holds on to the scale that this removes.
    """
    from quakemill.signal import kernels  # Numba is slow to import, and not every caller cuts a window

    windows = np.zeros((len(starts), 3, samples), np.float32)
    for i, (record, start) in enumerate(zip(records, np.asarray(starts).tolist(), strict=True)):
        first, last = max(start, 0), min(start + samples, record.shape[-1])
        if last > first:
            motion = np.array(record[:, first:last], np.float64, order="C")
            if len(motion) != 3:
                raise ValueError(f"a record has the channels Z, N and E, not {len(motion)} channels")
            kernels.remove_line(motion)
            if highpass_hz is None:
                windows[i, :, first - start : last - start] = motion
            else:
                kernels.filter_three(motion, _highpass(highpass_hz), windows[i], first - start)
    return windows


def cut_windows_reference(
    records: Sequence[np.ndarray], starts: np.ndarray, samples: int, highpass_hz: float | None
) -> np.ndarray:
    """The same in plain NumPy, for what goes into a store's fingerprint: compiled sums round differently."""
    windows = np.zeros((len(records), 3, samples))
    valid = np.zeros((len(records), 1, samples), dtype=bool)
    for i, (record, start) in enumerate(zip(records, starts, strict=True)):
        first, last = max(start, 0), min(start + samples, record.shape[-1])
        if last > first:
            windows[i, :, first - start : last - start] = record[:, first:last]
            valid[i, :, first - start : last - start] = True
    windows = detrend(windows, valid)
    if highpass_hz is not None:
        # Starting from 0 spares the filter a step, which would ring like an onset.
        windows -= np.take_along_axis(windows, valid.argmax(-1, keepdims=True), -1) * valid
        windows = scipy.signal.sosfilt(scipys_highpass(highpass_hz), windows) * valid
    return windows.astype(np.float32)


@cache  # designing it takes longer than the rest of a record's preprocessing
def scipys_highpass(corner_hz: float) -> np.ndarray:
    """Return the window function's high-pass as second-order sections, as SciPy designs it."""
    return scipy.signal.butter(4, corner_hz, "highpass", fs=SAMPLING_RATE, output="sos")
