"""Numba kernels of the causal depthwise convolution followed by SiLU.

Sequences are (batch, length, channels), with channels in whole vectors. `taps` is (width, channels),
and `taps[lag]` multiplies the input `lag` steps back.
"""

import numpy as np
from numpy import ndarray

from quakemill.ops.launch import Kernel
from quakemill.ops.simd import LANES, flush_denormals, load, restore_float_mode, splat, store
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
    """Fill the gradients. Those of `taps` and `bias` have a leading batch axis."""
    float_mode = flush_denormals()
    length, width = x.shape[1], taps.shape[0]
    # One vector of channels at a time, with zeros before the inputs and after the gradients.
    inputs, grads = np.zeros((length + width, LANES), np.float32), np.zeros((length + width, LANES), np.float32)
    for b in range(start, stop):
        for c in range(0, x.shape[2], LANES):
            for t in range(length):
                store(inputs, (width + t, 0), load(x, (b, t, c)))
            grad_sum = splat(0.0)
            for t in range(length):
                total = load(bias, (c,))
                for lag in range(width):
                    total += load(taps, (lag, c)) * load(inputs, (width + t - lag, 0))
                grad_total = load(grad_out, (b, t, c)) * silu_slope(total, sigmoid(total))
                grad_sum += grad_total
                store(grads, (t, 0), grad_total)
            store(grad_bias, (b, c), grad_sum)
            for t in range(length):
                total = splat(0.0)
                for lag in range(width):
                    total += load(taps, (lag, c)) * load(grads, (t + lag, 0))
                store(grad_x, (b, t, c), total)
            for lag in range(width):
                total = splat(0.0)
                for t in range(length):
                    total += load(grads, (t, 0)) * load(inputs, (width + t - lag, 0))
                store(grad_taps, (b, lag, c), total)
    restore_float_mode(float_mode)
