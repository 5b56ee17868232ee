"""The Numba kernel of MillNet's filter bank. It has no backward pass."""

import numpy as np
from numpy import ndarray

from quakemill.ops.launch import Kernel
from quakemill.ops.simd import (
    LANES,
    at_least,
    at_most,
    broadcast,
    flush_denormals,
    load,
    restore_float_mode,
    splat,
    square_root,
    stack_vectors,
    store,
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
