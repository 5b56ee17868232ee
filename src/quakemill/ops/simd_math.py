"""Branch-free functions of a SIMD vector of finite numbers, accurate to a few float32 roundings."""

import math
from typing import Any

from numba import njit

from quakemill.ops.simd import at_least, at_most, binary_exponent, nearest_integer, times_power_of_two

LOG2_E = math.log2(math.e)
LN_2 = math.log(2)

inlined: Any = njit(forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True)  # type: ignore[call-overload]


@inlined
def exp2(x: Any) -> Any:
    whole = nearest_integer(x)
    f = x - whole
    # Chebyshev fit of (2**f - 1) / f on [-0.5, 0.5]; exact at 0, so that slow decays do not drift.
    slope = LN_2 + f * (0.24022349 + f * (0.0555038101 + f * (0.00966636852 + f * 0.00133813025)))
    return times_power_of_two(1.0 + f * slope, whole)


@inlined
def log(x: Any) -> Any:
    """Of positive normal numbers: the exponent's, and the rest as the series of 2 atanh((m - 1) / (m + 1))."""
    exponent = binary_exponent(x * math.sqrt(2))
    m = times_power_of_two(x, 0.0 - exponent)
    s = (m - 1.0) / (m + 1.0)
    q = s * s
    return exponent * LN_2 + s * (2.0 + q * (2 / 3 + q * (2 / 5 + q * (2 / 7))))


@inlined
def sigmoid(x: Any) -> Any:
    return 1.0 / (1.0 + exp2(x * -LOG2_E))


@inlined
def silu_slope(x: Any, sigmoid_x: Any) -> Any:
    return sigmoid_x * (1.0 + x * (1.0 - sigmoid_x))


@inlined
def softplus(x: Any) -> Any:
    """max(x, 0) + log(1 + e) with e = exp(-|x|), the logarithm as the series of 2 atanh(e / (2 + e))."""
    e = exp2(at_most(x, 0.0 - x) * LOG2_E)
    s = e / (2.0 + e)
    q = s * s
    series = 2.0 + q * (2 / 3 + q * (2 / 5 + q * (2 / 7 + q * (2 / 9 + q * (2 / 11 + q * (2 / 13))))))
    return at_least(x, 0.0) + s * series
