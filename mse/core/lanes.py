"""`Lanes`: a numba value that holds one number for each of `WIDTH` replicates.

Arithmetic on it compiles to vector instructions whatever the optimiser thinks of the loop, and each replicate
meets the same IEEE operations in the same order. So results depend neither on a replicate's neighbours nor on
the block size. The last axis of a kernel's array runs over the lanes of one tile of replicates.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 16

_REALS = ir.VectorType(ir.DoubleType(), WIDTH)
_BITS = ir.VectorType(ir.IntType(64), WIDTH)
_intrinsic: Callable[[Callable[..., Any]], Callable[..., Any]] = intrinsic


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


Lanes = _LanesType()
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _REALS))


def _constant(value: float, kind: Any = _REALS) -> Any:
    return ir.Constant(kind, [value] * WIDTH)


def _splat(builder: Any, value: Any) -> Any:
    first = builder.insert_element(ir.Constant(_REALS, ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _constant(0, ir.VectorType(ir.IntType(32), WIDTH)))


def _widen(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    return [
        value if kind == Lanes else _splat(builder, context.cast(builder, value, kind, types.float64))
        for kind, value in zip(signature.args, arguments, strict=True)
    ]


def _define_operator(function: Any, instruction: str) -> None:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return getattr(builder, instruction)(*_widen(context, builder, signature, arguments))

    type_callable(function)(lambda context: lambda left, right: Lanes if Lanes in (left, right) else None)
    for pair in ((_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)):
        lower_builtin(function, *pair)(emit)


for _name in ("add", "sub", "mul", "truediv"):
    for _prefix in ("", "i"):
        _define_operator(getattr(operator, _prefix + _name), "f" + _name.removeprefix("true"))


def _lanewise(emit: Callable[..., Any], *kinds: Any, result: Any = Lanes) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return emit(builder, *_widen(context, builder, signature, arguments))

    return result(*kinds), generate


@_intrinsic
def fill(typing: Any, value: Any) -> Any:
    """`value` in every lane."""
    return _lanewise(lambda builder, value: value, value)


def _choose(builder: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", left, right), then, otherwise)


@_intrinsic
def if_less(typing: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    """`then` in the lanes where left < right, and `otherwise` in the rest."""
    return _lanewise(_choose, left, right, then, otherwise)


@_intrinsic
def at_most(typing: Any, value: Any, limit: Any) -> Any:
    """The smaller of the two; a NaN in `value` stays."""
    return _lanewise(lambda builder, value, limit: _choose(builder, limit, value, limit, value), value, limit)


@_intrinsic
def at_least(typing: Any, value: Any, limit: Any) -> Any:
    """The larger of the two; a NaN in `value` stays."""
    return _lanewise(lambda builder, value, limit: _choose(builder, value, limit, limit, value), value, limit)


@_intrinsic
def any_positive(typing: Any, value: Any) -> Any:
    def emit(builder: Any, value: Any) -> Any:
        flags = builder.bitcast(builder.fcmp_ordered(">", value, _constant(0.0)), ir.IntType(WIDTH))
        return builder.icmp_unsigned("!=", flags, ir.IntType(WIDTH)(0))

    return _lanewise(emit, value, result=types.boolean)


@_intrinsic
def log(typing: Any, value: Any) -> Any:
    def emit(builder: Any, value: Any) -> Any:
        kind = ir.FunctionType(_REALS, [_REALS])
        return builder.call(
            cgutils.get_or_insert_function(builder.module, kind, f"llvm.log.v{WIDTH}f64"), [value]
        )

    return _lanewise(emit, value)


@_intrinsic
def decay(typing: Any, rate: Any) -> Any:
    """exp(-rate) for rate >= 0, to about one unit in the last place. The C library's exp is not vectorised."""

    def emit(builder: Any, rate: Any) -> Any:
        x = builder.fneg(_choose(builder, _constant(700.0), rate, _constant(700.0), rate))
        # Adding 1.5 * 2**52 rounds to a whole number k, and leaves it in the lowest bits.
        shift = _constant(1.5 * 2.0**52)
        shifted = builder.fadd(builder.fmul(x, _constant(1 / math.log(2))), shift)
        k = builder.fsub(shifted, shift)
        for part_of_log_two in (6.93147180369123816490e-01, 1.90821492927058770002e-10):
            x = builder.fsub(x, builder.fmul(k, _constant(part_of_log_two)))
        series = _constant(1 / math.factorial(13))
        for power in range(12, -1, -1):
            series = builder.fadd(builder.fmul(series, x), _constant(1 / math.factorial(power)))
        exponent = builder.add(builder.bitcast(shifted, _BITS), _constant(1023, _BITS))
        return builder.fmul(series, builder.bitcast(builder.shl(exponent, _constant(52, _BITS)), _REALS))

    return _lanewise(emit, rate)


def _address(
    context: Any, builder: Any, signature: Any, arguments: Any, values_per_index: int = 1
) -> tuple[Any, Any]:
    """The pointer to array[index], where an axis of size 1 serves every index, and the last axis's size."""
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    *shape, lanes = cgutils.unpack_tuple(builder, array.shape)
    index = cgutils.unpack_tuple(builder, arguments[1])
    shape = shape[: len(index)]
    stride, offset = builder.mul(lanes, lanes.type(values_per_index)), lanes.type(0)
    for size, position, kind in reversed(list(zip(shape, index, signature.args[1], strict=True))):
        step = builder.select(builder.icmp_signed("==", size, size.type(1)), size.type(0), stride)
        offset = builder.add(offset, builder.mul(context.cast(builder, position, kind, types.intp), step))
        stride = builder.mul(stride, size)
    return builder.gep(array.data, [offset]), lanes


def _addressable(array: Any, index: Any, axes_left: int = 1) -> bool:
    return bool(array.layout == "C" and array.dtype == types.float64 and len(index) == array.ndim - axes_left)


@_intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """array[index]. The array's last axis must have size `WIDTH`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer, _ = _address(context, builder, signature, arguments)
        return builder.load(builder.bitcast(pointer, _REALS.as_pointer()), align=8)

    return (Lanes(array, index), generate) if _addressable(array, index) else None


@_intrinsic
def load_triple(typing: Any, array: Any, index: Any) -> Any:
    """The three values array[index][0:3]. The last axis may have size 1, for what all replicates share."""
    result = types.UniTuple(Lanes, 3)  # type: ignore[attr-defined]

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer, lanes = _address(context, builder, signature, arguments, values_per_index=3)
        values = [cgutils.alloca_once(builder, _REALS) for _ in range(3)]
        with builder.if_else(builder.icmp_signed("==", lanes, lanes.type(1))) as (shared, separate):
            with shared:
                for position, value in enumerate(values):
                    builder.store(
                        _splat(builder, builder.load(builder.gep(pointer, [lanes.type(position)]))), value
                    )
            with separate:
                vectors = builder.bitcast(pointer, _REALS.as_pointer())
                for position, value in enumerate(values):
                    builder.store(builder.load(builder.gep(vectors, [lanes.type(position)]), align=8), value)
        return context.make_tuple(builder, result, [builder.load(value) for value in values])

    return (result(array, index), generate) if _addressable(array, index, 2) else None


@_intrinsic
def prefetch(typing: Any, array: Any, index: Any) -> Any:
    """A hint that array[index] will be loaded soon. It changes no value."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer, lanes = _address(context, builder, signature, arguments)
        whole = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [pointer.type, whole, whole, whole])
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        for lane in range(0, WIDTH, 8):  # one for each cache line: to read, into the second-level data cache
            builder.call(hint, [builder.gep(pointer, [lanes.type(lane)]), whole(0), whole(2), whole(1)])
        return context.get_dummy_value()

    return (types.none(array, index), generate) if _addressable(array, index) else None


@_intrinsic
def store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    """array[index] = value. The array's last axis must have size `WIDTH`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer, _ = _address(context, builder, signature, arguments)
        builder.store(arguments[2], builder.bitcast(pointer, _REALS.as_pointer()), align=8)
        return context.get_dummy_value()

    return (types.none(array, index, Lanes), generate) if _addressable(array, index) else None
