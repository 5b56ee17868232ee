"""Numba kernels for products of tall, narrow matrices.

Right-hand matrices and results have dense rows of at least one vector; left-hand ones may have any strides.
"""

from numpy import ndarray

from quakemill.ops.launch import CPU_VECTORS, Kernel
from quakemill.ops.simd import LANES, broadcast, flush_denormals, load, restore_float_mode, splat, store
from quakemill.ops.simd_math import inlined

ROWS_PER_GROUP = 256
# A tile's sums must fit in registers. Without AVX-512, a vector takes two of them or more.
_VECTORS = 2 if CPU_VECTORS == "AVX512" else 1


@inlined
def multiply(left: ndarray, right: ndarray, out: ndarray) -> None:
    """out = left @ right, in tiles of 4 rows by 1 or 2 vectors: enough independent sums to fill the pipeline.

    Tiles at the edges overlap themselves or their neighbours, and write the same values twice.
    """
    last_row, last_column = out.shape[0] - 1, out.shape[1] - LANES
    for r0 in range(0, out.shape[0], 4):
        r1, r2, r3 = min(r0 + 1, last_row), min(r0 + 2, last_row), min(r0 + 3, last_row)
        for column in range(0, out.shape[1], _VECTORS * LANES):
            c0, c1 = min(column, last_column), min(column + LANES, last_column)
            s00 = s01 = s10 = s11 = s20 = s21 = s30 = s31 = splat(0.0)
            for k in range(right.shape[0]):
                right0, right1 = load(right, (k, c0)), load(right, (k, c1))
                factor = broadcast(left, (r0, k))
                s00, s01 = s00 + factor * right0, s01 + factor * right1
                factor = broadcast(left, (r1, k))
                s10, s11 = s10 + factor * right0, s11 + factor * right1
                factor = broadcast(left, (r2, k))
                s20, s21 = s20 + factor * right0, s21 + factor * right1
                factor = broadcast(left, (r3, k))
                s30, s31 = s30 + factor * right0, s31 + factor * right1
            store(out, (r0, c0), s00)
            store(out, (r1, c0), s10)
            store(out, (r2, c0), s20)
            store(out, (r3, c0), s30)
            if _VECTORS == 2:  # otherwise the compiler drops these sums
                store(out, (r0, c1), s01)
                store(out, (r1, c1), s11)
                store(out, (r2, c1), s21)
                store(out, (r3, c1), s31)


@Kernel
def multiply_rows(start: int, stop: int, out: ndarray, left: ndarray, right: ndarray) -> None:
    """out (rows, n) = left (rows, k) @ right (k, n)."""
    float_mode = flush_denormals()
    multiply(left[start:stop], right, out[start:stop])
    restore_float_mode(float_mode)


@Kernel
def multiply_groups(start: int, stop: int, out: ndarray, left: ndarray, right: ndarray) -> None:
    """Fill out (groups, m, n), whose sum over groups is left (m, rows) @ right (rows, n)."""
    float_mode = flush_denormals()
    for group in range(start, stop):
        first, end = group * ROWS_PER_GROUP, (group + 1) * ROWS_PER_GROUP
        multiply(left[:, first:end], right[first:end], out[group])
    restore_float_mode(float_mode)
