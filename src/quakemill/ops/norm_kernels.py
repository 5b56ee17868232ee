"""Numba kernels of a batch norm in training, with the residual sum and the leaky ReLU after it.

Sequences are (batch, rows, width), in float32 or bfloat16. A row has whole steps in whole vectors, and
`terms` has constants for each of its places. Sums are written per sequence, so no result
depends on the thread count. An empty `skip` or `grad_skip` stands for none.
"""

import numpy as np
from numpy import ndarray

from quakemill.ops.launch import Kernel, compiled
from quakemill.ops.simd import LANES, load, splat, store, where_positive
from quakemill.ops.simd_math import inlined


@Kernel
def moments(start: int, stop: int, x: ndarray, centre: ndarray, sums: ndarray) -> None:
    """`sums` (batch, 2, width) of the distance from `centre`, and of its square."""
    for b in range(start, stop):
        for c in range(0, x.shape[2], LANES):
            first, second, origin = splat(0.0), splat(0.0), load(centre, (c,))
            for row in range(x.shape[1]):
                value = load(x, (b, row, c)) - origin
                first, second = first + value, second + value * value
            store(sums, (b, 0, c), first)
            store(sums, (b, 1, c), second)


@inlined
def _channel_sums(sums: ndarray, channel: int, channels: int) -> tuple[float, float]:
    first = second = 0.0
    for b in range(len(sums)):
        for place in range(channel, sums.shape[2], channels):
            first, second = first + sums[b, 0, place], second + sums[b, 1, place]
    return first, second


@compiled
def forward_terms(
    sums: ndarray, count: int, centre: ndarray, weight: ndarray, bias: ndarray, eps: float
) -> tuple[ndarray, ndarray]:
    """Each channel's mean, variance, inverse deviation and gain; and the `terms` of `norm_forward`."""
    channels = len(weight)
    statistics, terms = np.empty((4, channels)), np.empty((3, sums.shape[2]), np.float32)
    for c in range(channels):
        first, second = _channel_sums(sums, c, channels)
        mean, variance = centre[c] + first / count, np.maximum(second / count - (first / count) ** 2, 0)
        inverse = 1 / np.sqrt(variance + eps)
        gain = weight[c] * inverse
        statistics[0, c], statistics[1, c], statistics[2, c], statistics[3, c] = mean, variance, inverse, gain
        for place in range(c, terms.shape[1], channels):
            terms[0, place], terms[1, place], terms[2, place] = mean, gain, bias[c]
    return statistics, terms


@Kernel
def norm_forward(
    start: int, stop: int, x: ndarray, skip: ndarray, slope: ndarray, terms: ndarray, out: ndarray
) -> None:
    """`terms` has the mean, the gain and the bias."""
    leak = splat(slope[0])
    for b in range(start, stop):
        for row in range(x.shape[1]):
            for c in range(0, x.shape[2], LANES):
                value = (load(x, (b, row, c)) - load(terms, (0, c))) * load(terms, (1, c)) + load(terms, (2, c))
                if len(skip):
                    value += load(skip, (b, row, c))
                store(out, (b, row, c), where_positive(value, value, value * leak))


@Kernel
def gradient_moments(
    start: int, stop: int, x: ndarray, out: ndarray, grad_out: ndarray, slope: ndarray, mean: ndarray, sums: ndarray
) -> None:
    """`sums` (batch, 2, width) of the gradient before the activation, and of its product with the centred input."""
    leak = splat(slope[0])
    for b in range(start, stop):
        for c in range(0, x.shape[2], LANES):
            first, second, origin = splat(0.0), splat(0.0), load(mean, (c,))
            for row in range(x.shape[1]):
                grad = load(grad_out, (b, row, c))
                grad = where_positive(load(out, (b, row, c)), grad, grad * leak)
                first, second = first + grad, second + grad * (load(x, (b, row, c)) - origin)
            store(sums, (b, 0, c), first)
            store(sums, (b, 1, c), second)


@compiled
def backward_terms(sums: ndarray, count: int, statistics: ndarray) -> tuple[ndarray, ndarray, ndarray]:
    """The gradients of the weight and of the bias, and the `terms` of `norm_backward`."""
    channels = statistics.shape[1]
    grad_weight, grad_bias = np.empty(channels, np.float32), np.empty(channels, np.float32)
    terms = np.empty((4, sums.shape[2]), np.float32)
    for c in range(channels):
        mean, _, inverse, gain = statistics[:, c]
        total, with_input = _channel_sums(sums, c, channels)
        grad_weight[c], grad_bias[c] = with_input * inverse, total
        for place in range(c, terms.shape[1], channels):
            terms[0, place], terms[1, place] = mean, gain
            terms[2, place], terms[3, place] = total / count, with_input * inverse**2 / count
    return grad_weight, grad_bias, terms


@Kernel
def norm_backward(
    start: int,
    stop: int,
    x: ndarray,
    out: ndarray,
    grad_out: ndarray,
    slope: ndarray,
    terms: ndarray,
    grad_x: ndarray,
    grad_skip: ndarray,
) -> None:
    """`terms` has the mean, the gain, and what the batch's gradient gives by way of the mean and of the variance."""
    leak = splat(slope[0])
    for b in range(start, stop):
        for row in range(x.shape[1]):
            for c in range(0, x.shape[2], LANES):
                grad = load(grad_out, (b, row, c))
                grad = where_positive(load(out, (b, row, c)), grad, grad * leak)
                shared = load(terms, (2, c)) + (load(x, (b, row, c)) - load(terms, (0, c))) * load(terms, (3, c))
                store(grad_x, (b, row, c), (grad - shared) * load(terms, (1, c)))
                if len(grad_skip):
                    store(grad_skip, (b, row, c), grad)
