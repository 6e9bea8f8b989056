"""Vectors of single-precision numbers, for loops that numba does not vectorise by itself.

LLVM maps a vector to whatever registers the processor has. Lanes never mix, so a value does not
depend on its lane. None of this can be called from Python, and no index is checked.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

LANES = 16
Vector = Any

_MACHINE_TYPE = ir.VectorType(ir.FloatType(), LANES)


class _VectorType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__("isoflow_vector")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _VectorType) -> None:
        super().__init__(manager, kind, _MACHINE_TYPE)


_VECTOR = _VectorType()


def _instruction(*parameters: Any, result: Any = _VECTOR, name: Any = None) -> Callable[..., Any]:
    """Make a function that emits LLVM code callable in compiled loops, as itself or as `name`."""

    def register(emit: Callable[..., Any]) -> Callable[..., Any]:
        def typer(*given: Any) -> Any:
            fits = len(given) == len(parameters) and all(map(_fits, given, parameters))
            return result if fits else None

        def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            values = [
                _as_machine_value(context, builder, *argument)
                for argument in zip(arguments, signature.args, parameters, strict=True)
            ]
            return emit(builder, *values) or context.get_dummy_value()

        type_callable(name or emit)(lambda _: _with_arity(typer, len(parameters)))
        lower_builtin(name or emit, *parameters)(lower)
        return emit

    return register


def _with_arity(typer: Callable[..., Any], count: int) -> Callable[..., Any]:
    """numba reads the number of arguments from the signature."""
    return {
        1: lambda a: typer(a),
        2: lambda a, b: typer(a, b),
        3: lambda a, b, c: typer(a, b, c),
        4: lambda a, b, c, d: typer(a, b, c, d),
    }[count]  # type: ignore[return-value]


def _fits(given: Any, parameter: Any) -> bool:
    if parameter is types.Array:
        return isinstance(given, parameter) and given.layout == "C"
    return isinstance(given, parameter)


def _as_machine_value(context: Any, builder: Any, value: Any, given: Any, parameter: Any) -> Any:
    if parameter is types.Array:
        return context.make_array(given)(context, builder, value).data
    wanted = {types.Integer: types.intp, types.Number: types.float32}.get(parameter, given)
    return context.cast(builder, value, given, wanted)


def _call(builder: Any, name: str, *vectors: Vector) -> Vector:
    kind = ir.FunctionType(_MACHINE_TYPE, [_MACHINE_TYPE] * len(vectors))
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f32")
    return builder.call(function, vectors)


def _address(builder: Any, data: Any, start: Any) -> Any:
    kind = ir.VectorType(data.type.pointee, LANES)
    return builder.bitcast(builder.gep(data, [start]), kind.as_pointer())


@_instruction(types.Array, types.Integer)
def load(builder: Any, data: Any, start: Any) -> Vector:
    """load(array, start): LANES values of the flattened array, of floats or 32-bit integers."""
    alignment = 8 if isinstance(data.type.pointee, ir.DoubleType) else 4
    values = builder.load(_address(builder, data, start), align=alignment)
    convert = builder.sitofp if isinstance(data.type.pointee, ir.IntType) else builder.fptrunc
    return convert(values, _MACHINE_TYPE)


@_instruction(types.Array, types.Integer, _VectorType, result=types.none)
def store(builder: Any, data: Any, start: Any, vector: Vector) -> None:
    """store(array, start, vector): write LANES values into the flattened array."""
    builder.store(vector, _address(builder, data, start), align=4)


@_instruction(types.Array, types.Integer, result=types.none)
def prefetch(builder: Any, data: Any, index: Any) -> None:
    """prefetch(array, index): start to bring a value into the cache, to be read soon."""
    address = builder.bitcast(builder.gep(data, [index]), cgutils.voidptr_t)
    kind = ir.FunctionType(ir.VoidType(), [address.type, *[cgutils.int32_t] * 3])
    function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    to_read, into_all_caches, as_data = map(cgutils.int32_t, (0, 3, 1))
    builder.call(function, [address, to_read, into_all_caches, as_data])


@_instruction(types.Number)
def spread(builder: Any, number: Any) -> Vector:
    """spread(number): the same in every lane."""
    first = builder.insert_element(_MACHINE_TYPE(None), number, cgutils.int32_t(0))
    return builder.shuffle_vector(first, first, ir.VectorType(cgutils.int32_t, LANES)(None))


@_instruction(types.Array, types.Integer)
def spread_from(builder: Any, data: Any, index: Any) -> Vector:
    """spread_from(array, index): one value of the flattened array in every lane."""
    return spread(builder, builder.load(builder.gep(data, [index])))


@_instruction(*[_VectorType] * 3)
def multiply_add(builder: Any, *vectors: Vector) -> Vector:
    """multiply_add(a, b, c): a * b + c, fused where the processor can."""
    return _call(builder, "fmuladd", *vectors)


@_instruction(*[_VectorType] * 4)
def where_above(builder: Any, a: Vector, b: Vector, then: Vector, otherwise: Vector) -> Vector:
    """where_above(a, b, then, otherwise): `then` in the lanes where a > b."""
    return builder.select(builder.fcmp_ordered(">", a, b), then, otherwise)


@_instruction(_VectorType, _VectorType)
def maximum(builder: Any, a: Vector, b: Vector) -> Vector:
    """maximum(a, b): the larger value in each lane."""
    return where_above(builder, a, b, a, b)


@_instruction(_VectorType, _VectorType, types.Number, result=types.int64)
def lanes_within(builder: Any, a: Vector, b: Vector, reach: Any) -> Any:
    """lanes_within(a, b, reach): a bit for each lane, which is set where |a - b| <= reach."""
    distance = _call(builder, "fabs", builder.fsub(a, b))
    is_within = builder.fcmp_ordered("<=", distance, spread(builder, reach))
    return builder.zext(builder.bitcast(is_within, ir.IntType(LANES)), ir.IntType(64))


@_instruction(types.Integer, result=types.uint32)
def first_lane(builder: Any, bits: Any) -> Any:
    """first_lane(bits): the lowest bit that is set."""
    return builder.trunc(builder.cttz(bits, cgutils.true_bit), cgutils.int32_t)


@_instruction(_VectorType)
def rounded(builder: Any, vector: Vector) -> Vector:
    """rounded(vector): the nearest whole number in each lane, with ties to even."""
    return _call(builder, "rint", vector)


_instruction(_VectorType, _VectorType, name=operator.truediv)(ir.IRBuilder.fdiv)
_instruction(_VectorType, _VectorType, name=operator.sub)(ir.IRBuilder.fsub)
_instruction(_VectorType, _VectorType, name=operator.mul)(ir.IRBuilder.fmul)
