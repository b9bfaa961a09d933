"""Teaches numba the operations of `lanes`, as LLVM vector instructions."""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model

from gea_foam.jit import lanes
from gea_foam.jit._simd import DOUBLE, FUSE, INT32, call_llvm, declare, splat

Value = Any


class SpanType(types.Type):
    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(f"Span{width}")


class LanesType(types.Type):
    def __init__(self, dtype: Value, width: int) -> None:
        self.number, self.width = dtype, width
        self.vector = ir.VectorType(DOUBLE if dtype == types.float64 else ir.FloatType(), width)
        super().__init__(f"Lanes{width}x{dtype}")


@register_model(SpanType)
class _SpanModel(models.PrimitiveModel):
    def __init__(self, manager: Value, kind: SpanType) -> None:
        super().__init__(manager, kind, ir.IntType(64))


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Value, kind: LanesType) -> None:
        super().__init__(manager, kind, kind.vector)


def _define(function: Value, *patterns: Value, result: Value) -> Value:
    """Give `function` a meaning for operands of these classes; `result` maps types to a type."""

    def result_type(*kinds: Value) -> Value:
        matches = len(kinds) == len(patterns) and all(map(isinstance, kinds, patterns))
        return result(*kinds) if matches else None

    declare(function, result_type)
    return lower_builtin(function, *patterns)


def _convert(context: Value, builder: Value, value: Value, kind: Value, to: LanesType) -> Value:
    if not isinstance(kind, LanesType):
        return splat(builder, context.cast(builder, value, kind, to.number), to.width)
    if kind == to:
        return value
    return (builder.fpext if to.number == types.float64 else builder.fptrunc)(value, to.vector)


def _shuffle(builder: Value, first: Value, second: Value, picks: list[int]) -> Value:
    return builder.shuffle_vector(first, second, ir.VectorType(INT32, len(picks))(picks))


@_define(lanes.span, types.Integer, types.BaseTuple, result=lambda _, width: SpanType(len(width)))
def _span(context: Value, builder: Value, signature: Value, values: Value) -> Value:
    return context.cast(builder, values[0], signature.args[0], types.int64)


def _move(instruction: str) -> None:
    @_define(getattr(operator, instruction), SpanType, types.Integer, result=lambda span, _: span)
    def lower(context: Value, builder: Value, signature: Value, values: Value) -> Value:
        offset = context.cast(builder, values[1], signature.args[1], types.int64)
        return getattr(builder, instruction)(values[0], offset)


_move("add")
_move("sub")


def _stored(array: Value, span: SpanType) -> LanesType:
    return LanesType(array.dtype, span.width)


def _address(context: Value, builder: Value, signature: Value, values: Value) -> Value:
    data = context.make_helper(builder, signature.args[0], values[0]).data
    vector = _stored(*signature.args[:2]).vector
    return builder.bitcast(builder.gep(data, [values[1]]), vector.as_pointer())


@_define(operator.getitem, types.Array, SpanType, result=_stored)
def _load(context: Value, builder: Value, signature: Value, values: Value) -> Value:
    return builder.load(_address(context, builder, signature, values), align=4)


@_define(operator.setitem, types.Array, SpanType, LanesType, result=lambda *_: types.none)
def _store(context: Value, builder: Value, signature: Value, values: Value) -> Value:
    array, span, kind = signature.args
    value = _convert(context, builder, values[2], kind, _stored(array, span))
    builder.store(value, _address(context, builder, signature, values), align=4)
    return context.get_dummy_value()


def _widest(*kinds: Value) -> LanesType:
    """Numbers take the precision of the lanes that they meet."""
    found = [kind for kind in kinds if isinstance(kind, LanesType)]
    return max(found, key=lambda kind: kind.number.bitwidth)


def _arithmetic(name: str, instruction: str) -> None:
    def lower(context: Value, builder: Value, signature: Value, values: Value) -> Value:
        operands = [
            _convert(context, builder, value, kind, signature.return_type)
            for value, kind in zip(values, signature.args, strict=True)
        ]
        return getattr(builder, instruction)(*operands, flags=FUSE)

    for function in (getattr(operator, name), getattr(operator, f"i{name}")):
        for pair in ((LanesType, LanesType), (LanesType, types.Number), (types.Number, LanesType)):
            _define(function, *pair, result=_widest)(lower)


for _names in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    _arithmetic(*_names)


def _intrinsic(function: Value, name: str, *patterns: Value) -> None:
    @_define(function, LanesType, *patterns, result=_widest)
    def lower(context: Value, builder: Value, signature: Value, values: Value) -> Value:
        to, pairs = signature.return_type, zip(values, signature.args, strict=True)
        operands = [_convert(context, builder, value, kind, to) for value, kind in pairs]
        return call_llvm(
            builder, f"llvm.{name}.v{to.width}f{to.number.bitwidth}", to.vector, *operands
        )


_intrinsic(abs, "fabs")
_intrinsic(lanes.root, "sqrt")
for _other in LanesType, types.Number:
    _intrinsic(lanes.larger, "maxnum", _other)
    _intrinsic(lanes.smaller, "minnum", _other)


@_define(lanes.zeros, types.BaseTuple, result=lambda width: LanesType(types.float32, len(width)))
def _zeros(context: Value, builder: Value, signature: Value, values: Value) -> Value:
    return signature.return_type.vector(None)


@_define(lanes.widen, LanesType, result=lambda kind: LanesType(types.float64, kind.width))
def _widen(context: Value, builder: Value, signature: Value, values: Value) -> Value:
    return _convert(context, builder, values[0], signature.args[0], signature.return_type)


@_define(lanes.total, LanesType, result=lambda _: types.float64)
def _total(context: Value, builder: Value, signature: Value, values: Value) -> Value:
    kind, vector = signature.args[0], values[0]
    while half := vector.type.count // 2:
        low, high = (list(range(start, start + half)) for start in (0, half))
        vector = builder.fadd(*(_shuffle(builder, vector, vector, picks) for picks in (low, high)))
    number = builder.extract_element(vector, INT32(0))
    return context.cast(builder, number, kind.number, types.float64)


def _scan(function: Value, upward: bool) -> None:
    """A recurrence by doubling: each round makes every lane reach twice as far back."""

    @_define(function, LanesType, LanesType, LanesType, result=_widest)
    def lower(context: Value, builder: Value, signature: Value, values: Value) -> Value:
        factors, terms, before = values
        vector, width = terms.type, terms.type.count

        def carried(source: Value) -> Value:
            return builder.fadd(terms, builder.fmul(factors, source, flags=FUSE), flags=FUSE)

        for reach in (2**doubling for doubling in range(width.bit_length() - 1)):
            # Lanes past either end come from the second vector of a shuffle.
            picks = [(lane + (-reach if upward else reach)) % (2 * width) for lane in range(width)]
            terms = carried(_shuffle(builder, terms, vector(None), picks))
            factors = builder.fmul(factors, _shuffle(builder, factors, vector([1] * width), picks))
        return carried(_shuffle(builder, before, before, [width - 1 if upward else 0] * width))


_scan(lanes.scan_up, upward=True)
_scan(lanes.scan_down, upward=False)
