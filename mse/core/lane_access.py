"""How kernels read and write `Lanes`. `mse.core.tiles` makes the arrays. In any of them, an axis of size 1 serves
every index.

    load(array, (i, j, tile))        from an array whose last axis is the replicate; `store` writes there
    row(array, (i, j))[k]            from one whose last axis is the lane; it can be assigned to
    packed[(year, tile, i), j][age]  from a `Packed` parameter
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any, cast

from llvmlite import ir
from numba import extending
from numba.core import cgutils
from numba.core import types as numba_types
from numba.extending import models, register_model

from mse.core.jit import Function, inlined
from mse.core.lanes import REALS, WIDTH, Lanes, splat
from mse.core.tiles import Packed

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]
# numba's own annotations do not cover these.
types: Any = numba_types
_intrinsic: Decorator = extending.intrinsic
lower_builtin: Callable[..., Decorator] = extending.lower_builtin
type_callable: Callable[..., Decorator] = extending.type_callable
_WHOLE = ir.IntType(64)
_POINTER = types.CPointer(types.float64)


class _RowType(numba_types.Type):
    """Values that follow one another in memory."""


class _ParameterType(numba_types.Type):
    """One parameter's values by age."""


_ROW, _PARAMETER = _RowType("Row"), _ParameterType("Parameter")
_MEMBERS = [("first", _POINTER), ("step", types.intp), ("ahead", types.intp), ("shared", types.boolean)]
_SHARED = len(_MEMBERS) - 1
register_model(_RowType)(lambda manager, kind: models.PrimitiveModel(manager, kind, REALS.as_pointer()))
register_model(_ParameterType)(lambda manager, kind: models.StructModel(manager, kind, _MEMBERS))


def _positions(context: Any, builder: Any, kinds: Any, index: Any) -> list[Any]:
    """The whole numbers of an index, which may hold tuples."""
    if not isinstance(kinds, types.BaseTuple):
        return [context.cast(builder, index, kinds, types.intp)]
    parts = zip(kinds, cgutils.unpack_tuple(builder, index, len(kinds)), strict=True)
    return [each for part in parts for each in _positions(context, builder, *part)]


def _address(
    context: Any, builder: Any, kind: Any, value: Any, index: Sequence[Any], element: Any = types.float64
) -> tuple[Any, Any]:
    """The pointer to the start of array[index], and the size of the last axis."""
    assert kind.layout == "C" and len(index) < kind.ndim, f"{kind} cannot take {len(index)} indices"
    assert kind.dtype == element, f"{kind} does not hold {element}"
    _keep_loops_rolled(builder)
    array = context.make_array(kind)(context, builder, value)
    shape, offset = cgutils.unpack_tuple(builder, array.shape), _WHOLE(0)
    for axis, size in enumerate(shape):
        offset = builder.mul(offset, size)
        if axis < len(index):
            offset = builder.add(offset, builder.select(_is_one(builder, size), _WHOLE(0), index[axis]))
    return builder.gep(array.data, [offset]), shape[-1]


def _keep_loops_rolled(builder: Any) -> None:
    """A loop over lanes is wide already. Unrolling it gains nothing, and doubles the time to compile."""
    builder.function.attributes.add("optsize")


def _is_one(builder: Any, size: Any) -> Any:
    return builder.icmp_signed("==", size, _WHOLE(1))


def _vectors(builder: Any, pointer: Any) -> Any:
    return builder.bitcast(pointer, REALS.as_pointer())


def _read(builder: Any, shared: Any, one: Any, many: Any, ahead: Any) -> Any:
    """The number at `one` in every lane if all replicates share it, or else the numbers at `many`.

    It also asks the cache for the next tile's, which lie `ahead`. Waiting for those is what would hold a kernel up.
    """
    value = cgutils.alloca_once(builder, REALS)
    with builder.if_else(shared) as (then, otherwise):
        with then:
            builder.store(splat(builder, builder.load(one)), value)
        with otherwise:
            builder.store(builder.load(_vectors(builder, many), align=8), value)
            _prefetch(builder, builder.gep(many, [ahead]))
    return builder.load(value)


def _prefetch(builder: Any, pointer: Any) -> None:
    whole = ir.IntType(32)
    kind = ir.FunctionType(ir.VoidType(), [pointer.type, whole, whole, whole])
    hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    for lane in range(0, WIDTH, 8):  # one for each cache line: to read, into the second-level data cache
        builder.call(hint, [builder.gep(pointer, [_WHOLE(lane)]), whole(0), whole(2), whole(1)])


def _tile_address(context: Any, builder: Any, signature: Any, arguments: Any) -> tuple[Any, Any, Any]:
    *index, tile = _positions(context, builder, signature.args[1], arguments[1])
    assert len(index) == signature.args[0].ndim - 1, "give an index for every axis, and the tile last"
    first, replicates = _address(context, builder, signature.args[0], arguments[0], index)
    return _is_one(builder, replicates), first, builder.gep(first, [builder.mul(tile, _WHOLE(WIDTH))])


@_intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _read(builder, *_tile_address(context, builder, signature, arguments), _WHOLE(WIDTH))

    return Lanes(array, index), generate


@_intrinsic
def store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    """The array must have every replicate."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = _tile_address(context, builder, signature, arguments)[2]
        builder.store(arguments[2], _vectors(builder, pointer), align=8)
        _prefetch(builder, builder.gep(pointer, [_WHOLE(WIDTH)]))
        return context.get_dummy_value()

    return types.none(array, index, Lanes), generate


@_intrinsic
def row(typing: Any, array: Any, index: Any) -> Any:
    """It runs on through any axes that the index leaves."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        index = _positions(context, builder, signature.args[1], arguments[1])
        return _vectors(builder, _address(context, builder, signature.args[0], arguments[0], index)[0])

    return _ROW(array, index), generate


def age_loop(function: Function) -> Function:
    """An inlined loop that takes parameters. It is compiled for each choice of which of them replicates share.

    The choice is then made once, before the loop. Made at each age, it would double the loop's time.
    """
    compiled = inlined(function)

    def typed(typing: Any, *kinds: Any) -> Any:
        body = types.Dispatcher(compiled)
        inner = typing.resolve_function_type(body, tuple(kinds), {})

        def generate(context: Any, builder: Any, signature: Any, packed: Any) -> Any:
            result = cgutils.alloca_once(builder, context.get_value_type(inner.return_type))
            values = cgutils.unpack_tuple(builder, packed[0], len(kinds))

            def choose(done: list[Any]) -> None:
                if len(done) == len(values):
                    builder.store(context.get_function(body, inner)(builder, done), result)
                elif kinds[len(done)] != _PARAMETER:
                    choose([*done, values[len(done)]])
                else:
                    value = values[len(done)]
                    with builder.if_else(builder.extract_value(value, _SHARED)) as branches:
                        for branch, shared in zip(
                            branches, (cgutils.true_bit, cgutils.false_bit), strict=True
                        ):
                            with branch:
                                choose([*done, builder.insert_value(value, shared, _SHARED)])

            choose([])
            return builder.load(result)

        return inner.return_type(types.StarArgTuple.from_types(kinds)), generate

    return cast(Function, _intrinsic(typed))


@type_callable(operator.getitem)
def _type_getitem(context: Any) -> Any:
    def result(container: Any, index: Any) -> Any:
        if container in (_ROW, _PARAMETER) and isinstance(index, types.Integer):
            return Lanes
        packed = getattr(container, "instance_class", None) is Packed
        return _PARAMETER if packed and isinstance(index, types.BaseTuple) else None

    return result


@type_callable(operator.setitem)
def _type_setitem(context: Any) -> Any:
    return lambda container, index, value: types.none if (container, value) == (_ROW, Lanes) else None


@lower_builtin(operator.getitem, _RowType, types.Integer)
def _read_row(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    _keep_loops_rolled(builder)
    return builder.load(builder.gep(arguments[0], [arguments[1]]), align=8)


@lower_builtin(operator.setitem, _RowType, types.Integer, type(Lanes))
def _write_row(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    builder.store(arguments[2], builder.gep(arguments[0], [arguments[1]]), align=8)
    return context.get_dummy_value()


@lower_builtin(operator.getitem, types.NamedTuple, types.BaseTuple)
def _find_parameter(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kinds, (values, layout) = signature.args[0], cgutils.unpack_tuple(builder, arguments[0], 2)
    year, tile, *index = _positions(context, builder, signature.args[1], arguments[1])
    assert len(index) == kinds[1].ndim - 1, "give the year, the tile and an index for every axis"
    entry, _ = _address(context, builder, kinds[1], layout, index, types.int64)
    start, per_year, per_tile, per_age, lanes = (
        builder.load(builder.gep(entry, [_WHOLE(i)])) for i in range(5)
    )
    offset = builder.add(start, builder.add(builder.mul(year, per_year), builder.mul(tile, per_tile)))
    found = cgutils.create_struct_proxy(_PARAMETER)(context, builder)
    found.first = builder.gep(context.make_array(kinds[0])(context, builder, values).data, [offset])
    found.step, found.ahead, found.shared = per_age, per_tile, _is_one(builder, lanes)
    return found._getvalue()


@lower_builtin(operator.getitem, _ParameterType, types.Integer)
def _read_parameter(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    found = cgutils.create_struct_proxy(_PARAMETER)(context, builder, value=arguments[0])
    pointer = builder.gep(found.first, [builder.mul(arguments[1], found.step)])
    return _read(builder, found.shared, pointer, pointer, found.ahead)
