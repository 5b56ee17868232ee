"""The per-sample loops of windows and labels, compiled. Tests hold them to plain NumPy and SciPy."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np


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


@_compiled
def filter_three(motion: np.ndarray, sections: np.ndarray, out: np.ndarray, offset: int) -> None:
    """Two biquads over (3, time), into ``out``. The channels run side by side, to hide each step's latency."""
    b0, b1, b2, _, a1, a2 = sections[0]
    d0, d1, d2, _, c1, c2 = sections[1]
    state = np.zeros((4, 3))
    # Starting from 0 spares the filter a step, which would ring like an onset.
    start = motion[:, 0].copy()
    for t in range(motion.shape[1]):
        for channel in range(3):
            x = motion[channel, t] - start[channel]
            y = b0 * x + state[0, channel]
            state[0, channel] = b1 * x - a1 * y + state[1, channel]
            state[1, channel] = b2 * x - a2 * y
            z = d0 * y + state[2, channel]
            state[2, channel] = d1 * y - c1 * z + state[3, channel]
            state[3, channel] = d2 * y - c2 * z
            out[channel, offset + t] = z


@_compiled
def draw_labels(
    p: np.ndarray, s: np.ndarray, is_noise: np.ndarray, sigma: float, reach: float, out: np.ndarray
) -> None:
    """Fill zeroed (batch, 3, samples) with detection, P and S."""
    samples = out.shape[2]
    for i in range(len(out)):
        for curve, pick in ((1, p[i]), (2, s[i])):
            if not np.isnan(pick):
                for t in range(max(int(np.ceil(pick - reach)), 0), min(int(np.floor(pick + reach)) + 1, samples)):
                    out[i, curve, t] = np.exp(-0.5 * ((t - pick) / sigma) ** 2)
        first = 0 if np.isnan(p[i]) else max(int(np.ceil(p[i])), 0)
        if not np.isnan(p[i] + s[i]):
            out[i, 0, first : max(int(np.floor(p[i] + 2 * (s[i] - p[i]))) + 1, 0)] = 1
        elif not is_noise[i]:
            out[i, 0, first:] = np.nan
            if np.isnan(p[i]):
                out[i, 1] = np.nan
            if np.isnan(s[i]):
                out[i, 2, first:] = np.nan
