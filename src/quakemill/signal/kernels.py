"""The per-sample loops of windows and labels, compiled. Tests hold them to plain NumPy and SciPy."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np

_Four = tuple[float, float, float, float]


def _compiled(function: Callable[..., None]) -> Any:
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract"}}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # no writable cache directory
        return numba.njit(**options)(function)


@_compiled
def remove_line(motion: np.ndarray) -> None:
    """Detrend each row of float64 (channels, time), in place."""
    count = motion.shape[1]
    middle, spread = (count - 1) / 2, max(count * (count * count - 1.0) / 12, 1e-9)
    for channel in range(len(motion)):
        row = motion[channel]
        first, total, moment = row[0], 0.0, 0.0
        for t in range(count):  # subtracting a sample first makes a constant channel exactly 0
            row[t] -= first
        for t in range(count):
            total += row[t]
            moment += row[t] * (t - middle)
        mean, slope = total / count, moment / spread
        for t in range(count):
            row[t] -= mean + slope * (t - middle)


@numba.njit(inline="always")
def _biquads(x: float, state: _Four, first: tuple[float, ...], second: tuple[float, ...]) -> tuple[float, _Four]:
    b0, b1, b2, a1, a2 = first
    d0, d1, d2, c1, c2 = second
    y = b0 * x + state[0]
    z = d0 * y + state[2]
    return z, (b1 * x + state[1] - a1 * y, b2 * x - a2 * y, d1 * y + state[3] - c1 * z, d2 * y - c2 * z)


@_compiled
def filter_three(motion: np.ndarray, sections: np.ndarray, out: np.ndarray, offset: int) -> None:
    """Two biquads over (3, time), into ``out``. The channels run side by side, to hide each step's latency."""
    a, b = sections
    first, second = (a[0], a[1], a[2], a[4], a[5]), (b[0], b[1], b[2], b[4], b[5])
    z_state = n_state = e_state = (0.0, 0.0, 0.0, 0.0)
    z0, n0, e0 = motion[:, 0]  # starting from 0 spares the filter a step, which would ring like an onset
    z, n, e = out[0, offset:], out[1, offset:], out[2, offset:]
    for t in range(motion.shape[1]):
        z[t], z_state = _biquads(motion[0, t] - z0, z_state, first, second)
        n[t], n_state = _biquads(motion[1, t] - n0, n_state, first, second)
        e[t], e_state = _biquads(motion[2, t] - e0, e_state, first, second)


@_compiled
def standardise(windows: np.ndarray, least: float, least_share: float, out: np.ndarray, scales: np.ndarray) -> None:
    """Z-score each channel of (batch, 3, time). No scale is below ``least``, or ``least_share`` of the largest."""
    count, means = windows.shape[2], np.empty(windows.shape[1])
    for i in range(len(windows)):
        for channel in range(len(means)):
            row, total, squares = windows[i, channel], 0.0, 0.0
            first = np.float64(row[0])
            for t in range(count):
                total += row[t] - first
                squares += (row[t] - first) ** 2
            means[channel] = first + total / count
            scales[i, channel] = np.sqrt(max(squares / count - (total / count) ** 2, least**2))
        scales[i] = np.maximum(scales[i], scales[i].max() * least_share)
        for channel in range(len(means)):
            row, mean, gain = windows[i, channel], means[channel], 1 / np.float64(scales[i, channel])
            for t in range(count):
                out[i, channel, t] = (row[t] - mean) * gain


@_compiled
def draw_picks(picks: np.ndarray, heights: np.ndarray, first: float, step: float, out: np.ndarray, curve: int) -> None:
    """Draw one phase into zeroed (batch, 3, samples), between ``heights`` that begin ``first`` samples after a pick."""
    last = len(heights) - 1
    for i in range(len(out)):
        if not np.isnan(picks[i]):
            start = picks[i] + first
            for t in range(max(int(np.ceil(start)), 0), min(int(np.floor(start + last * step)) + 1, out.shape[2])):
                place = (t - start) / step
                below = min(int(place), last)
                out[i, curve, t] = heights[below] + (place - below) * (heights[min(below + 1, last)] - heights[below])


@_compiled
def draw_detection(p: np.ndarray, s: np.ndarray, is_noise: np.ndarray, out: np.ndarray) -> None:
    """Draw the detection into (batch, 3, samples), and NaN into each curve where it is not known."""
    for i in range(len(out)):
        first = 0 if np.isnan(p[i]) else max(int(np.ceil(p[i])), 0)
        if not np.isnan(p[i] + s[i]):
            out[i, 0, first : max(int(np.floor(p[i] + 2 * (s[i] - p[i]))) + 1, 0)] = 1
        elif not is_noise[i]:
            out[i, 0, first:] = np.nan
            if np.isnan(p[i]):
                out[i, 1] = np.nan
            if np.isnan(s[i]):
                out[i, 2, first:] = np.nan
