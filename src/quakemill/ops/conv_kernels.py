"""Numba kernels of the causal depthwise convolution followed by SiLU.

Sequences are (batch, length, channels), with channels in whole vectors. `taps` is (width, channels),
and `taps[lag]` multiplies the input `lag` steps back.
"""

import numpy as np
from numpy import ndarray

from quakemill.ops.launch import Kernel
from quakemill.ops.simd import LANES, accumulate, flush_denormals, load, restore_float_mode, splat, store
from quakemill.ops.simd_math import sigmoid, silu_slope


@Kernel
def conv_forward(start: int, stop: int, x: ndarray, taps: ndarray, bias: ndarray, out: ndarray) -> None:
    float_mode = flush_denormals()
    for b in range(start, stop):
        for t in range(x.shape[1]):
            for c in range(0, x.shape[2], LANES):
                total = load(bias, (c,))
                for lag in range(min(taps.shape[0], t + 1)):
                    total += load(taps, (lag, c)) * load(x, (b, t - lag, c))
                store(out, (b, t, c), total * sigmoid(total))
    restore_float_mode(float_mode)


@Kernel
def conv_backward(
    start: int,
    stop: int,
    x: ndarray,
    taps: ndarray,
    bias: ndarray,
    grad_out: ndarray,
    grad_x: ndarray,
    grad_taps: ndarray,
    grad_bias: ndarray,
) -> None:
    """Fill the gradients. Those of `taps` and `bias` have a leading batch axis, and must start at zero."""
    float_mode = flush_denormals()
    length, channels, width = x.shape[1], x.shape[2], taps.shape[0]
    grads = np.empty((length, channels), np.float32)  # before the SiLU
    # Whole steps in order, as they lie in memory: a vector of channels at a time would miss the cache.
    for b in range(start, stop):
        for t in range(length):
            lags = min(width, t + 1)
            for c in range(0, channels, LANES):
                total = load(bias, (c,))
                for lag in range(lags):
                    total += load(taps, (lag, c)) * load(x, (b, t - lag, c))
                grad = load(grad_out, (b, t, c)) * silu_slope(total, sigmoid(total))
                store(grads, (t, c), grad)
                accumulate(grad_bias, (b, c), grad)
                for lag in range(lags):
                    accumulate(grad_taps, (b, lag, c), grad * load(x, (b, t - lag, c)))
        for t in range(length):
            for c in range(0, channels, LANES):
                total = splat(0.0)
                for lag in range(min(width, length - t)):
                    total += load(taps, (lag, c)) * load(grads, (t + lag, c))
                store(grad_x, (b, t, c), total)
    restore_float_mode(float_mode)
