"""Numba kernels of the selective scan.

A vector holds 16 channels. Time is cut into chunks; within a chunk each state index runs through all
steps in a register. The forward pass keeps only the state at the start of each chunk, from which the
backward pass recomputes that chunk. A sequence belongs to one thread, and parameter gradients are
written per sequence, so no result depends on the thread count.

Shapes are those of `selective_scan`, except that `A` is (state, channels). Channels are whole vectors.
"""

import numpy as np
from numpy import ndarray

from quakemill.ops.launch import Kernel
from quakemill.ops.simd import (
    LANES,
    accumulate,
    broadcast,
    flush_denormals,
    lane_sums,
    load,
    prefetch,
    restore_float_mode,
    splat,
    stack_vectors,
    store,
)
from quakemill.ops.simd_math import LOG2_E, exp2, inlined, sigmoid, silu_slope, softplus

CHUNK = 32


@inlined
def _floats_to_alignment(array: ndarray) -> np.intp:
    """Vectors that straddle cache lines are slow, and Numba aligns arrays to half a line only."""
    return -(np.intp(array.ctypes.data) // 4) % LANES


@Kernel
def scan_forward(
    start: int,
    stop: int,
    u: ndarray,
    delta: ndarray,
    A: ndarray,
    B: ndarray,
    C: ndarray,
    D: ndarray,
    z: ndarray,
    delta_bias: ndarray,
    out: ndarray,
    checkpoints: ndarray,
) -> None:
    """Fill `out` and `checkpoints` (batch, slots, state, channels), which must be zero in slot 0.

    Chunk i starts from slot i modulo the number of slots, so inference needs only one.
    """
    float_mode = flush_denormals()
    length, channels = u.shape[1], u.shape[2]
    slots = checkpoints.shape[1]
    dt, drive, y = stack_vectors(CHUNK), stack_vectors(CHUNK), stack_vectors(CHUNK)
    for b in range(start, stop):
        for t0 in range(0, length, CHUNK):
            steps = min(CHUNK, length - t0)
            slot, next_slot = t0 // CHUNK % slots, (t0 // CHUNK + 1) % slots
            for c in range(0, channels, LANES):
                for i in range(steps):
                    at = (b, t0 + i, c)
                    dt[i] = softplus(load(delta, at) + load(delta_bias, (c,)))
                    drive[i] = dt[i] * load(u, at)
                    y[i] = load(D, (c,)) * load(u, at)
                for n in range(A.shape[0]):
                    # Fetch what comes next a little at a time, while the arithmetic leaves memory idle.
                    for i in range(n, CHUNK, A.shape[0]):
                        prefetch(u, (b, t0 + CHUNK + i, c))
                        prefetch(delta, (b, t0 + CHUNK + i, c))
                        prefetch(z, (b, t0 + i, c))
                        prefetch(out, (b, t0 + i, c))
                    rate = load(A, (n, c)) * LOG2_E
                    h = load(checkpoints, (b, slot, n, c))
                    for i in range(steps):
                        h = exp2(dt[i] * rate) * h + drive[i] * broadcast(B, (b, t0 + i, n))
                        y[i] += h * broadcast(C, (b, t0 + i, n))
                    if t0 + steps < length:
                        store(checkpoints, (b, next_slot, n, c), h)
                for i in range(steps):
                    gate = load(z, (b, t0 + i, c))
                    store(out, (b, t0 + i, c), y[i] * gate * sigmoid(gate))
    restore_float_mode(float_mode)


@Kernel
def scan_backward(
    start: int,
    stop: int,
    u: ndarray,
    delta: ndarray,
    A: ndarray,
    B: ndarray,
    C: ndarray,
    D: ndarray,
    z: ndarray,
    delta_bias: ndarray,
    checkpoints: ndarray,
    grad_out: ndarray,
    grad_u: ndarray,
    grad_delta: ndarray,
    grad_A: ndarray,
    grad_B: ndarray,
    grad_C: ndarray,
    grad_D: ndarray,
    grad_z: ndarray,
    grad_delta_bias: ndarray,
    grad_state: ndarray,
) -> None:
    """Fill the gradients.

    Those of `A`, `D` and `delta_bias` have a leading batch axis and must start at zero, as must the
    workspace `grad_state` (batch, state, channels). Those of `B` and `C` are padded to whole vectors.
    """
    length, channels = u.shape[1], u.shape[2]
    # Each lane's share of the gradients of B and C in one chunk, summed across lanes only once all
    # channels are in. The spare rows give room to align and keep steps off each other's cache sets.
    shares = np.zeros((CHUNK, 2, grad_B.shape[2] + 1, LANES), np.float32)
    lane0 = _floats_to_alignment(shares)
    float_mode = flush_denormals()
    dt, drive, y = stack_vectors(CHUNK), stack_vectors(CHUNK), stack_vectors(CHUNK)
    grad_dt, grad_drive, grad_y = stack_vectors(CHUNK), stack_vectors(CHUNK), stack_vectors(CHUNK)
    decays, carried = stack_vectors(CHUNK), stack_vectors(CHUNK)
    zero = splat(0.0)
    for b in range(start, stop):
        for chunk in range(checkpoints.shape[1] - 1, -1, -1):
            t0 = chunk * CHUNK
            steps = min(CHUNK, length - t0)
            for c in range(0, channels, LANES):
                for i in range(steps):
                    at = (b, t0 + i, c)
                    dt[i] = softplus(load(delta, at) + load(delta_bias, (c,)))
                    drive[i] = dt[i] * load(u, at)
                    y[i] = load(D, (c,)) * load(u, at)
                    gate = load(z, at)
                    grad_y[i] = load(grad_out, at) * gate * sigmoid(gate)
                    grad_dt[i] = grad_drive[i] = zero

                for n in range(A.shape[0]):
                    # As in the forward pass; here the next chunk is the earlier one.
                    for i in range(n, CHUNK, A.shape[0]):
                        prefetch(u, (b, t0 - CHUNK + i, c))
                        prefetch(delta, (b, t0 - CHUNK + i, c))
                        prefetch(z, (b, t0 - CHUNK + i, c))
                        prefetch(grad_out, (b, t0 - CHUNK + i, c))
                        prefetch(grad_u, (b, t0 + i, c))
                        prefetch(grad_delta, (b, t0 + i, c))
                        prefetch(grad_z, (b, t0 + i, c))
                    prefetch(checkpoints, (b, chunk - 1, n, c))
                    a = load(A, (n, c))
                    rate = a * LOG2_E
                    h = load(checkpoints, (b, chunk, n, c))
                    for i in range(steps):
                        decay = exp2(dt[i] * rate)
                        decays[i], carried[i] = decay, h
                        h = decay * h + drive[i] * broadcast(B, (b, t0 + i, n))
                        y[i] += h * broadcast(C, (b, t0 + i, n))
                        accumulate(shares, (i, 1, n, lane0), grad_y[i] * h)
                    grad_h = load(grad_state, (b, n, c))
                    grad_a = zero
                    for i in range(steps - 1, -1, -1):
                        grad_h += grad_y[i] * broadcast(C, (b, t0 + i, n))
                        accumulate(shares, (i, 0, n, lane0), grad_h * drive[i])
                        grad_drive[i] += grad_h * broadcast(B, (b, t0 + i, n))
                        grad_h *= decays[i]
                        grad_exponent = grad_h * carried[i]
                        grad_dt[i] += grad_exponent * a
                        grad_a += grad_exponent * dt[i]
                    store(grad_state, (b, n, c), grad_h)
                    accumulate(grad_A, (b, n, c), grad_a)

                grad_skip = grad_bias = zero
                for i in range(steps):
                    at = (b, t0 + i, c)
                    gate = load(z, at)
                    store(grad_z, at, load(grad_out, at) * y[i] * silu_slope(gate, sigmoid(gate)))
                    store(grad_u, at, grad_drive[i] * dt[i] + grad_y[i] * load(D, (c,)))
                    softplus_slope = sigmoid(load(delta, at) + load(delta_bias, (c,)))
                    grad_step = (grad_dt[i] + grad_drive[i] * load(u, at)) * softplus_slope
                    store(grad_delta, at, grad_step)
                    grad_bias += grad_step
                    grad_skip += grad_y[i] * load(u, at)
                accumulate(grad_D, (b, c), grad_skip)
                accumulate(grad_delta_bias, (b, c), grad_bias)

            for i in range(steps):
                for n in range(0, grad_B.shape[2], LANES):
                    store(grad_B, (b, t0 + i, n), lane_sums(shares, (i, 0, n, lane0)))
                    store(grad_C, (b, t0 + i, n), lane_sums(shares, (i, 1, n, lane0)))
                for n in range(A.shape[0]):
                    store(shares, (i, 0, n, lane0), zero)
                    store(shares, (i, 1, n, lane0), zero)
    restore_float_mode(float_mode)
