"""The Numba kernel of EffiSeisM's radial basis, in full precision. It has no backward pass."""

import numpy as np
from numpy import ndarray

from quakemill.ops.launch import Kernel
from quakemill.ops.simd import LANES, at_most, broadcast, load, store, where_positive
from quakemill.ops.simd_math import LOG2_E, exp2

CENTRES = LANES // 2
LARGEST_SQUARE = 30.0  # beyond it, a Gaussian would come near the slow denormal numbers


@Kernel
def gaussians(start: int, stop: int, x: ndarray, centres: ndarray, out: ndarray) -> None:
    """``out[b, t, c * CENTRES + g]`` = exp(−(``x[b, t, c]`` − ``centres[g]``)²), two channels to a vector.

    With an odd number of channels, the last one is given twice.
    """
    pattern = np.empty((2, LANES), np.float32)
    for lane in range(LANES):
        pattern[0, lane], pattern[1, lane] = centres[lane % CENTRES], lane < CENTRES
    both_centres, is_first = load(pattern, (0, 0)), load(pattern, (1, 0))
    last = x.shape[2] - 1
    for b in range(start, stop):
        for t in range(x.shape[1]):
            for c in range(0, last + 1, 2):
                pair = where_positive(is_first, broadcast(x, (b, t, c)), broadcast(x, (b, t, min(c + 1, last))))
                distance = pair - both_centres
                store(out, (b, t, c * CENTRES), exp2(at_most(distance * distance, LARGEST_SQUARE) * -LOG2_E))
