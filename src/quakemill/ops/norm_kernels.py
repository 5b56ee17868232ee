"""Numba kernels of a batch norm in training, with the residual sum and the leaky ReLU after it.

Sequences are (batch, rows, width), in float32 or bfloat16. A row has whole steps in whole vectors, and
`terms` has constants for each of its places. Sums are written per sequence, so no result
depends on the thread count. An empty `skip` or `grad_skip` stands for none.
"""

from numpy import ndarray

from quakemill.ops.launch import Kernel
from quakemill.ops.simd import LANES, load, splat, store, where_positive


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
