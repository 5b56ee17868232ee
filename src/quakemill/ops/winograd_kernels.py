"""Numba kernels of Winograd's convolution. `winograd.py` explains the method and makes its matrices.

Sequences are (batch, length, channels), with channels in whole vectors. `before` holds one number: how many steps
ahead of its first output a tile's input starts.
"""

import numpy as np
from numpy import ndarray

from quakemill.ops.launch import Kernel
from quakemill.ops.linear_kernels import multiply
from quakemill.ops.simd import flush_denormals, restore_float_mode
from quakemill.ops.simd_math import inlined

TILE = 4  # outputs
SEQUENCES_PER_GROUP = 4


@inlined
def _to_points(matrix: ndarray, x: ndarray, before: int, points: ndarray) -> None:
    """points[:, tile] = matrix @ that tile's steps of x, which are 0 beyond its ends."""
    for tile in range(points.shape[1]):
        first = tile * TILE - before
        low, high = max(-first, 0), min(matrix.shape[1], len(x) - first)
        multiply(matrix[:, low:high], x[first + low : first + high], points[:, tile])


@inlined
def _from_points(matrix: ndarray, points: ndarray, out: ndarray) -> None:
    for tile in range(points.shape[1]):
        multiply(matrix.T, points[:, tile], out[tile * TILE : (tile + 1) * TILE])


@Kernel
def convolve(
    start: int,
    stop: int,
    x: ndarray,
    weights: ndarray,
    of_input: ndarray,
    of_output: ndarray,
    before: ndarray,
    out: ndarray,
) -> None:
    """`weights` is (points, inputs, outputs)."""
    count, tiles = len(weights), -(-out.shape[1] // TILE)
    inputs = np.empty((count, tiles, x.shape[2]), np.float32)
    products = np.empty((count, tiles, out.shape[2]), np.float32)
    float_mode = flush_denormals()
    for b in range(start, stop):
        _to_points(of_input, x[b], int(before[0]), inputs)
        for p in range(count):
            multiply(inputs[p], weights[p], products[p])
        _from_points(of_output, products, out[b])
    restore_float_mode(float_mode)


@Kernel
def weight_gradients(
    start: int,
    stop: int,
    sums: ndarray,
    x: ndarray,
    grad_out: ndarray,
    of_input: ndarray,
    of_output: ndarray,
    before: ndarray,
) -> None:
    """Fill `sums` (groups, points, inputs, outputs). The groups are fixed, so the thread count changes no result."""
    count, tiles = sums.shape[1], -(-grad_out.shape[1] // TILE)
    inputs = np.empty((count, SEQUENCES_PER_GROUP * tiles, x.shape[2]), np.float32)
    grads = np.empty((count, SEQUENCES_PER_GROUP * tiles, grad_out.shape[2]), np.float32)
    float_mode = flush_denormals()
    for group in range(start, stop):
        rows = 0
        for b in range(group * SEQUENCES_PER_GROUP, min((group + 1) * SEQUENCES_PER_GROUP, len(x))):
            _to_points(of_input, x[b], int(before[0]), inputs[:, rows : rows + tiles])
            _to_points(of_output, grad_out[b], 0, grads[:, rows : rows + tiles])
            rows += tiles
        for p in range(count):
            multiply(inputs[p, :rows].T, grads[p, :rows], sums[group, p])
    restore_float_mode(float_mode)
