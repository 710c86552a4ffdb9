"""Teaches numba the type and the functions of `lanes.py`, as LLVM's vectors."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from riskwell_server.kernels import lanes
from riskwell_server.kernels.lanes import WIDTH

_WORD, _SMALL = ir.IntType(64), ir.IntType(32)
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)


class LanesType(types.Type):  # type: ignore[misc]
    pass


_LANES = LanesType(f"Lanes{WIDTH}")
register_model(LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _defines(function: Callable[..., Any], gives: Any, *takes: type) -> Callable[[Callable[..., Any]], None]:
    """The definition is given a builder and the arguments, with each table as its pointer and its width."""

    def typer(_: Any) -> Any:
        def check(*kinds: Any) -> Any:
            tables = (kind for kind in kinds if isinstance(kind, types.Array))
            fit = all((kind.dtype, kind.ndim, kind.layout) == (types.float64, 2, "C") for kind in tables)
            return gives if fit and len(kinds) == len(takes) and all(map(isinstance, kinds, takes)) else None

        return (
            lambda a: check(a),
            lambda a, b: check(a, b),
            lambda a, b, c: check(a, b, c),
            lambda a, b, c, d: check(a, b, c, d),
        )[len(takes) - 1]

    def define(build: Callable[..., Any]) -> None:
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            given = []
            for kind, value in zip(signature.args, values, strict=True):
                if isinstance(kind, types.Array):
                    table = context.make_array(kind)(context, builder, value)
                    given.append((table.data, builder.extract_value(table.shape, 1)))
                elif isinstance(kind, types.Float):
                    given.append(_spread(builder, context.cast(builder, value, kind, types.float64)))
                else:
                    given.append(value if kind == _LANES else context.cast(builder, value, kind, types.int64))
            result = build(builder, *given)
            return context.get_dummy_value() if gives == types.none else result

        type_callable(function)(typer)
        lower_builtin(function, *takes)(lower)

    return define


def _spread(builder: Any, value: Any) -> Any:
    empty = ir.VectorType(value.type, WIDTH)(ir.Undefined)
    return builder.shuffle_vector(
        builder.insert_element(empty, value, _SMALL(0)), empty, ir.VectorType(_SMALL, WIDTH)(None)
    )


def _place(builder: Any, data: Any, width: Any, row: Any, first: Any) -> Any:
    return builder.bitcast(builder.gep(data, [builder.add(builder.mul(row, width), first)]), _VECTOR.as_pointer())


def _load(builder: Any, table: Any, row: Any) -> Any:
    return builder.load(_place(builder, table[0], _WORD(WIDTH), row, _WORD(0)), align=8)


def _store(builder: Any, table: Any, row: Any, value: Any) -> None:
    builder.store(value, _place(builder, table[0], _WORD(WIDTH), row, _WORD(0)), align=8)


def _copy(builder: Any, target: Any, source: Any, count: Any) -> None:
    is_any = builder.icmp_signed(">", count, _WORD(0))
    cgutils.raw_memcpy(builder, target, source, builder.select(is_any, count, _WORD(0)), 8)


def _take(builder: Any, table: Any, row: Any, first: Any) -> Any:
    place, count = _place(builder, table[0], table[1], row, first), builder.sub(table[1], first)
    result, rest = cgutils.alloca_once(builder, _VECTOR), cgutils.alloca_once(builder, _VECTOR)
    with builder.if_else(builder.icmp_signed(">=", count, _WORD(WIDTH)), likely=True) as (whole, part):
        with whole:
            builder.store(builder.load(place, align=8), result)
        with part:
            builder.store(_VECTOR(None), rest)
            _copy(builder, rest, place, count)
            builder.store(builder.load(rest), result)
    return builder.load(result)


def _put(builder: Any, table: Any, row: Any, first: Any, value: Any) -> None:
    place, count = _place(builder, table[0], table[1], row, first), builder.sub(table[1], first)
    with builder.if_else(builder.icmp_signed(">=", count, _WORD(WIDTH)), likely=True) as (whole, part):
        with whole:
            builder.store(value, place, align=8)
        with part:
            _copy(builder, place, cgutils.alloca_once_value(builder, value), count)


def _where_above(builder: Any, one: Any, other: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", one, other), then, otherwise)


def _any_above(builder: Any, one: Any, other: Any) -> Any:
    bits = builder.bitcast(builder.fcmp_ordered(">", one, other), ir.IntType(WIDTH))
    return builder.icmp_unsigned("!=", bits, bits.type(0))


def _on_bits(instruction: str, operand: int) -> Callable[..., Any]:
    def build(builder: Any, value: Any) -> Any:
        bits = builder.bitcast(value, ir.VectorType(_WORD, WIDTH))
        return builder.bitcast(getattr(builder, instruction)(bits, _spread(builder, _WORD(operand))), _VECTOR)

    return build


def _exponent_of(builder: Any, value: Any) -> Any:
    bits = builder.bitcast(_on_bits("lshr", 52)(builder, value), ir.VectorType(_WORD, WIDTH))
    return builder.sitofp(builder.trunc(bits, ir.VectorType(_SMALL, WIDTH)), _VECTOR)


_defines(lanes.exponent_of, _LANES, LanesType)(_exponent_of)
_defines(lanes.absolute, _LANES, LanesType)(_on_bits("and_", 2**63 - 1))
_defines(lanes.as_exponent, _LANES, LanesType)(_on_bits("shl", 52))
_defines(lanes.lane_of, types.float64, LanesType, types.Integer)(ir.IRBuilder.extract_element)
_defines(lanes.alike, _LANES, types.Float)(lambda _, value: value)
_defines(lanes.load, _LANES, types.Array, types.Integer)(_load)
_defines(lanes.store, types.none, types.Array, types.Integer, LanesType)(_store)
_defines(lanes.take, _LANES, types.Array, types.Integer, types.Integer)(_take)
_defines(lanes.put, types.none, types.Array, types.Integer, types.Integer, LanesType)(_put)
_defines(lanes.where_above, _LANES, LanesType, LanesType, LanesType, LanesType)(_where_above)
_defines(lanes.any_above, types.boolean, LanesType, LanesType)(_any_above)
for _name, _instruction in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    for _function in (getattr(operator, _name), getattr(operator, f"i{_name}")):
        for _takes in ((LanesType, LanesType), (LanesType, types.Float), (types.Float, LanesType)):
            _defines(_function, _LANES, *_takes)(getattr(ir.IRBuilder, _instruction))
