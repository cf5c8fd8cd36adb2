"""Arithmetic on eight numbers at once, spelt like arithmetic on one.

LLVM vectorises long loops well, but a column of 60 rows spends most of its time in their scalar
remainder. Here `array[block(k)]` is the eight numbers from position k, and every operation takes
such lanes or plain numbers. So one loop serves a dense column by blocks and a sparse one by
entries. LLVM splits the lanes to suit whichever processor it compiles for.
"""

import operator
from collections.abc import Callable
from typing import Any, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from skp_or.arrays import Floats

WIDTH = 8
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_INDICES = ir.VectorType(ir.IntType(32), WIDTH)
_FLAGS = ("reassoc", "contract", "nsz")


def padded(size: int) -> int:
    """`size`, rounded up to whole blocks."""
    return -(-size // WIDTH) * WIDTH


def zeros(size: int) -> Floats:
    """Whole blocks of zeros, each within one cache line."""
    spare = np.zeros(padded(size) + WIDTH)
    skip = -(spare.ctypes.data // spare.itemsize) % WIDTH
    return spare[skip : skip + padded(size)]


def blocks(numbers: Floats) -> Floats:
    """A copy of `numbers`, filled up with zeros to whole blocks."""
    copy = zeros(len(numbers))
    copy[: len(numbers)] = numbers
    return copy


def _intrinsic(definition: Callable[..., Any]) -> Callable[..., float]:
    """To the type checker, lanes are just floats."""
    return cast(Callable[..., float], intrinsic(definition))


def _new_type(name: str, representation: Any) -> Any:
    kind = type(name, (types.Type,), {"__module__": __name__})
    globals()[name] = kind  # The disk cache pickles types by name.
    register_model(kind)(lambda manager, of: models.PrimitiveModel(manager, of, representation))
    return kind(name)


_lanes = _new_type("_Lanes", _VECTOR)
_mask = _new_type("_Mask", ir.VectorType(ir.IntType(1), WIDTH))
_block = _new_type("_Block", ir.IntType(64))


def _operands(context: Any, builder: Any, kinds: Any, values: Any, wide: bool) -> list[Any]:
    """The values as floats; if `wide`, plain numbers are repeated in every lane."""
    operands = []
    for kind, value in zip(kinds, values, strict=True):
        if kind != _lanes:
            value = context.cast(builder, value, kind, types.float64)
            if wide:
                first = builder.insert_element(_VECTOR(ir.Undefined), value, ir.IntType(32)(0))
                value = builder.shuffle_vector(first, first, _INDICES(None))
        operands.append(value)
    return operands


def _define_operator(symbols: list[Any], result: Any, emit: Callable[..., Any]) -> None:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *_operands(context, builder, signature.args, values, wide=True))

    for symbol in symbols:
        type_callable(symbol)(lambda _: lambda a, b: result if _lanes in (a, b) else None)
        for kinds in [(_lanes, _lanes), (_lanes, types.Number), (types.Number, _lanes)]:
            lower_builtin(symbol, *kinds)(lower)


_define_operator([operator.add, operator.iadd], _lanes, lambda b, x, y: b.fadd(x, y, flags=_FLAGS))
_define_operator([operator.sub, operator.isub], _lanes, lambda b, x, y: b.fsub(x, y, flags=_FLAGS))
_define_operator([operator.mul, operator.imul], _lanes, lambda b, x, y: b.fmul(x, y, flags=_FLAGS))
_define_operator([operator.truediv], _lanes, lambda b, x, y: b.fdiv(x, y))
_define_operator([operator.gt], _mask, lambda b, x, y: b.fcmp_ordered(">", x, y))


@intrinsic  # type: ignore[untyped-decorator]
def block(_: Any, position: Any) -> Any:
    """An index of the eight numbers from `position`, all of which must exist."""
    return _block(types.int64), lambda context, builder, signature, values: values[0]


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, values[0])
    return builder.bitcast(builder.gep(array.data, [values[1]]), _VECTOR.as_pointer())


def _is_block_of(array: Any, index: Any) -> bool:
    return bool(index == _block and array.dtype == types.float64 and array.layout == "C")


type_callable(operator.getitem)(lambda _: lambda a, i: _lanes if _is_block_of(a, i) else None)
type_callable(operator.setitem)(
    lambda _: lambda a, i, value: types.none if _is_block_of(a, i) else None
)


@lower_builtin(operator.getitem, types.Array, _block)  # type: ignore[untyped-decorator]
def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(_address(context, builder, signature, values), align=8)


@lower_builtin(operator.setitem, types.Array, _block, types.Any)  # type: ignore[untyped-decorator]
def _store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    [value] = _operands(context, builder, signature.args[2:], values[2:], wide=True)
    builder.store(value, _address(context, builder, signature, values), align=8)
    return context.get_dummy_value()


@_intrinsic
def where(_: Any, condition: Any, if_true: Any, if_false: Any) -> Any:
    """A choice without a branch."""
    wide = _mask == condition or _lanes in (if_true, if_false)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        choices = _operands(context, builder, signature.args[1:], values[1:], wide)
        return builder.select(values[0], *choices)

    return (_lanes if wide else types.float64)(condition, if_true, if_false), lower


def _extreme(comparison: str) -> Callable[..., float]:
    def extreme(_: Any, a: Any, b: Any) -> Any:
        wide = _lanes in (a, b)

        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            x, y = _operands(context, builder, signature.args, values, wide)
            return builder.select(builder.fcmp_ordered(comparison, x, y), x, y)

        return (_lanes if wide else types.float64)(a, b), lower

    return _intrinsic(extreme)


larger = _extreme(">")
smaller = _extreme("<")


@_intrinsic
def spread(_: Any, number: Any) -> Any:
    """`number` in every lane."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _operands(context, builder, signature.args, values, wide=True)[0]

    return _lanes(number), lower


@_intrinsic
def lane_sum(_: Any, numbers: Any) -> Any:
    """The sum of the lanes; a plain number is its own sum."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if numbers != _lanes:
            return values[0]
        kind = ir.FunctionType(ir.DoubleType(), [ir.DoubleType(), _VECTOR])
        name = f"llvm.vector.reduce.fadd.v{WIDTH}f64"
        reduce = cgutils.get_or_insert_function(builder.module, kind, name)
        return builder.call(reduce, [ir.DoubleType()(0.0), values[0]], fastmath=_FLAGS)

    return types.float64(numbers), lower
