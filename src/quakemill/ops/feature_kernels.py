"""Numba kernels of MillNet's filter bank and of EffiSeisM's radial basis. Neither has a backward pass."""

import numpy as np
from numpy import ndarray

from quakemill.ops.launch import Kernel
from quakemill.ops.simd import (
    LANES,
    at_least,
    at_most,
    broadcast,
    flush_denormals,
    lane_sums,
    load,
    restore_float_mode,
    splat,
    square_root,
    stack_vectors,
    store,
    store_bfloat16,
)
from quakemill.ops.simd_math import LOG2_E, exp2, log

STEP = 4  # samples to a frame
BACKGROUND_FRAMES = 40
ENERGY_FLOOR = 1e-9  # beside a window's mean of about 1
GROUP = 4  # frames that are filtered together, to keep the multipliers busy
_SUMS = 3 * GROUP


@Kernel
def bank_features(start: int, stop: int, motion: ndarray, taps: ndarray, mixing: ndarray, out: ndarray) -> None:
    """``FilterBank.reference`` in one pass. ``motion`` is padded in front by the filters, and to whole groups."""
    float_mode = flush_denormals()
    frames = out.shape[1]
    power, energy = np.empty((frames + GROUP, 2 * LANES), np.float32), np.empty((frames, LANES), np.float32)
    means, samples = np.empty((frames, LANES), np.float32), np.zeros((frames, LANES), np.float32)
    sums = stack_vectors(_SUMS)
    for b in range(start, stop):
        for t in range(0, frames, GROUP):
            for i in range(_SUMS):
                sums[i] = splat(0.0)
            for k in range(len(taps)):
                weights = load(taps, (k, 0))
                for i in range(_SUMS):
                    sums[i] += weights * broadcast(motion, (b, i % 3, STEP * (t + i // 3) + k))
            for i in range(GROUP):
                z, n, e = sums[3 * i], sums[3 * i + 1], sums[3 * i + 2]
                store(power, (t + i, 0), z * z)
                store(power, (t + i, LANES), n * n + e * e)
        recent = splat(0.0)
        for t in range(frames):
            vertical, horizontal = splat(ENERGY_FLOOR), splat(0.0)
            for i in range(LANES):
                vertical += broadcast(power, (t, i)) * load(mixing, (i, 0))
                horizontal += broadcast(power, (t, LANES + i)) * load(mixing, (LANES + i, 0))
            store(energy, (t, 0), log(vertical + horizontal))
            for i in range(3 * STEP):
                samples[t, i] = motion[b, i // STEP, len(taps) + STEP * (t - 1) + i % STEP]
        for t in range(frames):
            recent += load(energy, (t, 0))
            if t >= BACKGROUND_FRAMES:
                recent -= load(energy, (t - BACKGROUND_FRAMES, 0))
            store(means, (t, 0), recent / min(t + 1, BACKGROUND_FRAMES))
        for t in range(frames):
            level = load(energy, (t, 0))
            shape = load(samples, (t, 0)) * exp2(broadcast(means, (t, LANES - 2)) * (-0.5 * LOG2_E))
            store(out, (b, t, 0), level * 0.25 + 1.0)
            store(out, (b, t, LANES), (level - load(means, (t, 0))) * 0.5)
            shape = shape / square_root(square_root(shape * shape + 4.0))
            store(out, (b, t, 2 * LANES), at_most(at_least(shape, -8.0), 8.0))
    restore_float_mode(float_mode)


@Kernel
def radial_basis(start: int, stop: int, x: ndarray, gain: ndarray, shift: ndarray, out: ndarray) -> None:
    """exp(-(gain × the standardised row + shift)²) for each vector of ``shift``, as bfloat16 pairs.

    ``x`` is dense (batch, steps, 16).
    """
    float_mode = flush_denormals()
    rows, moments = np.zeros((2, LANES, LANES), np.float32), np.empty((2, LANES), np.float32)
    for b in range(start, stop):
        for first in range(0, x.shape[1], LANES):
            count = min(LANES, x.shape[1] - first)
            for i in range(count):
                store(rows, (0, i, 0), load(x, (b, first + i, 0)))
            store(moments, (0, 0), lane_sums(rows, (0, 0, 0)) / LANES)
            for i in range(count):
                centred = load(rows, (0, i, 0)) - broadcast(moments, (0, i))
                store(rows, (0, i, 0), centred)
                store(rows, (1, i, 0), centred * centred)
            store(moments, (1, 0), 1.0 / square_root(lane_sums(rows, (1, 0, 0)) / LANES + 1e-5))
            for i in range(count):
                value = load(rows, (0, i, 0)) * broadcast(moments, (1, i)) * load(gain, (0,))
                for c in range(0, len(shift), 2 * LANES):
                    low, high = value + load(shift, (c,)), value + load(shift, (c + LANES,))
                    store_bfloat16(out, (b, first + i, c // 2), exp2(low * low * -LOG2_E), exp2(high * high * -LOG2_E))
    restore_float_mode(float_mode)
