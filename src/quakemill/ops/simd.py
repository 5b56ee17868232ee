"""A vector of 16 float32 lanes for Numba kernels, with +, -, * and /.

LLVM maps it onto whatever the CPU has (one AVX-512 register, two AVX2, four NEON), so no kernel
depends on the auto-vectoriser. Nothing here checks bounds.

Numba's disk cache watches only the file that defines a kernel: after editing this file or
`simd_math.py`, touch the `*_kernels.py` files.
"""

import operator
import platform
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

LANES = 16

# Numba's type stubs wrongly expect callers of an intrinsic to pass the typing context.
intrinsic: Any = extending.intrinsic

_INT = ir.IntType(32)
_FLOATS = ir.VectorType(ir.FloatType(), LANES)
_INTS = ir.VectorType(_INT, LANES)
_HALVES = ir.VectorType(ir.IntType(16), LANES)
_IS_X86 = platform.machine().lower() in ("x86_64", "amd64")


class VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__(name=f"float32x{LANES}")


vector = VectorType()


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _FLOATS)


def _call(builder: Any, name: str, result_type: Any, *args: Any) -> Any:
    function_type = ir.FunctionType(result_type, [arg.type for arg in args])
    return builder.call(cgutils.get_or_insert_function(builder.module, function_type, name), args)


def _shuffle(builder: Any, first: Any, second: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(_INTS, lanes))


def _as_vector(context: Any, builder: Any, value: Any, numba_type: Any) -> Any:
    if numba_type == vector:
        return value
    scalar = context.cast(builder, value, numba_type, types.float32)
    first_lane = builder.insert_element(ir.Constant(_FLOATS, None), scalar, _INT(0))
    return _shuffle(builder, first_lane, first_lane, [0] * LANES)


def _as_vectors(context: Any, builder: Any, signature: Any, args: Any) -> list[Any]:
    return [_as_vector(context, builder, *pair) for pair in zip(args, signature.args, strict=True)]


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    """Pointer to `array[index]`, for a call whose first arguments are an array and an index tuple."""
    array_type, index_type = signature.args[:2]
    array = context.make_array(array_type)(context, builder, args[0])
    index = [
        context.cast(builder, value, value_type, types.intp)
        for value, value_type in zip(cgutils.unpack_tuple(builder, args[1]), index_type, strict=True)
    ]
    return cgutils.get_item_pointer(context, builder, array_type, array, index)


def _as_bfloat16(builder: Any, value: Any) -> Any:
    """The upper half of each float's bits, rounded to the nearest, and to even from half-way."""
    bits, half = builder.bitcast(value, _INTS), _INTS([16] * LANES)
    odd = builder.and_(builder.lshr(bits, half), _INTS([1] * LANES))
    return builder.trunc(builder.lshr(builder.add(builder.add(bits, odd), _INTS([0x7FFF] * LANES)), half), _HALVES)


def _define_operator(functions: tuple[Callable, ...], instruction: str) -> None:
    def infer(context: Any) -> Callable:
        return lambda left, right: vector if vector in (left, right) else None

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        # "contract" allows fused multiply-adds but no reordering, and keeps NaN and infinity.
        operands = _as_vectors(context, builder, signature, args)
        return getattr(builder, instruction)(*operands, flags=["contract"])

    for function in functions:
        type_callable(function)(infer)
        for operands in (VectorType, VectorType), (VectorType, types.Number), (types.Number, VectorType):
            lower_builtin(function, *operands)(emit)


_define_operator((operator.add, operator.iadd), "fadd")
_define_operator((operator.sub, operator.isub), "fsub")
_define_operator((operator.mul, operator.imul), "fmul")
_define_operator((operator.truediv,), "fdiv")


@intrinsic
def splat(typing_context: Any, value: Any) -> Any:
    """A number in every lane."""
    return vector(value), lambda *call: _as_vectors(*call)[0]


@intrinsic
def load(typing_context: Any, array: Any, index: Any) -> Any:
    """The 16 adjacent floats that start at `array[index]`. An int16 array holds bfloat16."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = _address(context, builder, signature, args)
        if array.dtype == types.int16:
            halves = builder.load(builder.bitcast(address, _HALVES.as_pointer()), align=2)
            return builder.bitcast(builder.shl(builder.zext(halves, _INTS), _INTS([16] * LANES)), _FLOATS)
        return builder.load(builder.bitcast(address, _FLOATS.as_pointer()), align=4)

    return vector(array, index), emit


@intrinsic
def broadcast(typing_context: Any, array: Any, index: Any) -> Any:
    """`array[index]` in every lane, without Numba's test for negative indices."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        scalar = builder.load(_address(context, builder, signature, args))
        return _as_vector(context, builder, scalar, types.float32)

    return vector(array, index), emit


@intrinsic
def store(typing_context: Any, array: Any, index: Any, value: Any) -> Any:
    """Write the 16 adjacent floats that start at `array[index]`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        address = _address(context, builder, signature, args)
        stored = _as_bfloat16(builder, args[2]) if array.dtype == types.int16 else args[2]
        builder.store(stored, builder.bitcast(address, stored.type.as_pointer()), align=array.dtype.bitwidth // 8)

    return types.void(array, index, vector), emit


@intrinsic
def accumulate(typing_context: Any, array: Any, index: Any, value: Any) -> Any:
    """Add to the 16 adjacent floats that start at `array[index]`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        address = builder.bitcast(_address(context, builder, signature, args), _FLOATS.as_pointer())
        total = builder.fadd(builder.load(address, align=4), args[2], flags=["contract"])
        builder.store(total, address, align=4)

    return types.void(array, index, vector), emit


@intrinsic(prefer_literal=True)
def stack_vectors(typing_context: Any, count: Any) -> Any:
    """An uninitialised, indexable run of vectors on the stack; `count` must be a constant."""
    if not isinstance(count, types.IntegerLiteral):
        return None

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return cgutils.alloca_once(builder, _FLOATS, size=count.literal_value)

    return types.CPointer(vector)(count), emit


@intrinsic
def lane_sums(typing_context: Any, array: Any, index: Any) -> Any:
    """Lane i is the sum of the i-th of the 16 adjacent vectors that start at `array[index]`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = builder.bitcast(_address(context, builder, signature, args), _FLOATS.as_pointer())
        rows = [builder.load(builder.gep(address, [_INT(row)]), align=4) for row in range(LANES)]
        even, odd = list(range(0, 2 * LANES, 2)), list(range(1, 2 * LANES, 2))
        while len(rows) > 1:
            rows = [
                builder.fadd(_shuffle(builder, first, second, even), _shuffle(builder, first, second, odd))
                for first, second in zip(rows[::2], rows[1::2], strict=True)
            ]
        return rows[0]

    return vector(array, index), emit


def _bound(builder: Any, comparison: str, value: Any, bound: Any) -> Any:
    return builder.select(builder.fcmp_ordered(comparison, value, bound), bound, value)


def _emit_bound(comparison: str) -> Callable:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _bound(builder, comparison, *_as_vectors(context, builder, signature, args))

    return emit


@intrinsic
def at_least(typing_context: Any, value: Any, bound: Any) -> Any:
    """The lane-wise maximum; a NaN in `value` stays."""
    return vector(value, bound), _emit_bound("<")


@intrinsic
def at_most(typing_context: Any, value: Any, bound: Any) -> Any:
    """The lane-wise minimum; a NaN in `value` stays."""
    return vector(value, bound), _emit_bound(">")


@intrinsic
def where_positive(typing_context: Any, test: Any, value: Any, otherwise: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", args[0], _FLOATS([0.0] * LANES)), args[1], args[2])

    return vector(vector, vector, vector), emit


@intrinsic
def nearest_integer(typing_context: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _call(builder, f"llvm.rint.v{LANES}f32", _FLOATS, *args)

    return vector(vector), emit


@intrinsic
def square_root(typing_context: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _call(builder, f"llvm.sqrt.v{LANES}f32", _FLOATS, *args)

    return vector(vector), emit


@intrinsic
def binary_exponent(typing_context: Any, value: Any) -> Any:
    """floor(log2(value)) of positive normal numbers."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        biased = builder.lshr(builder.bitcast(args[0], _INTS), _INTS([23] * LANES))
        return builder.sitofp(builder.sub(biased, _INTS([127] * LANES)), _FLOATS)

    return vector(vector), emit


@intrinsic
def times_power_of_two(typing_context: Any, value: Any, exponent: Any) -> Any:
    """value * 2**exponent for whole exponents of any size: it underflows to 0 and overflows to infinity."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        value, exponent = args
        _, _, cpu_features = context.codegen().magic_tuple()
        if "+avx512f" in cpu_features.split(","):
            all_lanes, current_rounding = ir.IntType(LANES)(-1), _INT(4)
            name = "llvm.x86.avx512.mask.scalef.ps.512"
            return _call(builder, name, _FLOATS, value, exponent, value, all_lanes, current_rounding)
        for comparison, limit in ("<", -127.0), (">", 128.0):
            exponent = _bound(builder, comparison, exponent, _FLOATS([limit] * LANES))
        # Adding 2**23 leaves the biased exponent in the lowest bits, from where it is shifted into place.
        biased = builder.bitcast(builder.fadd(exponent, _FLOATS([2.0**23 + 127] * LANES)), _INTS)
        return builder.fmul(value, builder.bitcast(builder.shl(biased, _INTS([23] * LANES)), _FLOATS))

    return vector(vector, vector), emit


@intrinsic
def prefetch(typing_context: Any, array: Any, index: Any) -> Any:
    """Start to bring `array[index]` into the cache. An index out of bounds is harmless."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        address = builder.bitcast(_address(context, builder, signature, args), _FLOATS.as_pointer())
        read, second_level, data = _INT(0), _INT(2), _INT(1)
        _call(builder, "llvm.prefetch.p0", ir.VoidType(), address, read, second_level, data)

    return types.void(array, index), emit


def _call_mxcsr(builder: Any, instruction: str, slot: Any) -> None:
    _call(builder, f"llvm.x86.sse.{instruction}", ir.VoidType(), slot)


@intrinsic
def flush_denormals(typing_context: Any) -> Any:
    """Treat denormals as zero on this thread and return the mode for `restore_float_mode`.

    Decaying states pass through the denormal range, which is very slow on many x86 cores. Other
    architectures are left alone.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if not _IS_X86:
            return _INT(0)
        slot = cgutils.alloca_once(builder, _INT)
        _call_mxcsr(builder, "stmxcsr", slot)
        previous = builder.load(slot)
        builder.store(builder.or_(previous, _INT(0x8040)), slot)  # flush-to-zero, denormals-are-zero
        _call_mxcsr(builder, "ldmxcsr", slot)
        return previous

    return types.int32(), emit


@intrinsic
def restore_float_mode(typing_context: Any, mode: Any) -> Any:
    """Undo `flush_denormals`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        if _IS_X86:
            _call_mxcsr(builder, "ldmxcsr", cgutils.alloca_once_value(builder, args[0]))

    return types.void(types.int32), emit
