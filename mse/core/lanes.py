"""`Lanes`: a numba value that holds one number for each of `WIDTH` replicates.

Arithmetic on it compiles to vector instructions whatever the optimiser thinks of the loop, and each replicate
meets the same IEEE operations in the same order. So results depend neither on a replicate's neighbours nor on
the block size. `lane_access` reads and writes such values.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 16

# (exp(x) - 1) / x where |x| <= log(2) / 2: Taylor's series, economised to 11 terms through Chebyshev's polynomials.
_SERIES = (
    1.0, 0.5000000000000007, 0.1666666666666668, 0.04166666666657287, 0.008333333333319563,
    0.001388888893258669, 0.00019841269890156216, 2.48015042230045e-05, 2.7557240802111647e-06,
    2.762640870864885e-07, 2.5110080609159954e-08,
)  # fmt: skip

REALS = ir.VectorType(ir.DoubleType(), WIDTH)
_BITS = ir.VectorType(ir.IntType(64), WIDTH)
_intrinsic: Callable[[Callable[..., Any]], Callable[..., Any]] = intrinsic


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


Lanes = _LanesType()
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, REALS))


def _constant(value: float, kind: Any = REALS) -> Any:
    return ir.Constant(kind, [value] * WIDTH)


def splat(builder: Any, value: Any) -> Any:
    first = builder.insert_element(ir.Constant(REALS, ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _constant(0, ir.VectorType(ir.IntType(32), WIDTH)))


def _widen(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    return [
        value if kind == Lanes else splat(builder, context.cast(builder, value, kind, types.float64))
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


def _call(builder: Any, name: str, *values: Any) -> Any:
    kind = ir.FunctionType(REALS, [REALS] * len(values))
    return builder.call(
        cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64"), values
    )


@_intrinsic
def log(typing: Any, value: Any) -> Any:
    return _lanewise(lambda builder, value: _call(builder, "log", value), value)


@_intrinsic
def fma(typing: Any, first: Any, second: Any, added: Any) -> Any:
    """first * second + added, in one instruction where the processor has it."""
    return _lanewise(_multiply_add, first, second, added)


def _multiply_add(builder: Any, *values: Any) -> Any:
    return _call(builder, "fmuladd", *values)


def _exponential(builder: Any, rate: Any) -> tuple[Any, Any]:
    """A power of two and a rest, with exp(-rate) = power (1 + rest). The C library's exp is not vectorised."""
    x = builder.fneg(_choose(builder, _constant(700.0), rate, _constant(700.0), rate))
    # Adding 1.5 * 2**52 rounds to a whole number k, and leaves it in the lowest bits.
    shift = _constant(1.5 * 2.0**52 + 1023)
    shifted = _multiply_add(builder, x, _constant(1 / math.log(2)), shift)
    k = builder.fsub(shifted, shift)
    for part_of_log_two in (6.93147180369123816490e-01, 1.90821492927058770002e-10):
        x = _multiply_add(builder, k, _constant(-part_of_log_two), x)
    series = _constant(_SERIES[-1])
    for coefficient in _SERIES[-2::-1]:
        series = _multiply_add(builder, series, x, _constant(coefficient))
    power = builder.shl(builder.bitcast(shifted, _BITS), _constant(52, _BITS))
    return builder.bitcast(power, REALS), builder.fmul(series, x)


@_intrinsic
def decay(typing: Any, rate: Any) -> Any:
    """exp(-rate) for rate >= 0, to about one unit in the last place."""

    def emit(builder: Any, rate: Any) -> Any:
        power, rest = _exponential(builder, rate)
        return _multiply_add(builder, power, rest, power)

    return _lanewise(emit, rate)


@_intrinsic
def decayed(typing: Any, rate: Any) -> Any:
    """1 - exp(-rate), which stays precise for a small rate. Beside `decay` of the same rate it costs little."""

    def emit(builder: Any, rate: Any) -> Any:
        power, rest = _exponential(builder, rate)
        return _multiply_add(builder, builder.fneg(power), rest, builder.fsub(_constant(1.0), power))

    return _lanewise(emit, rate)
