"""Arithmetic on eight numbers at once, spelt like arithmetic on one.

LLVM vectorises long loops well, but a column of 60 rows spends most of its time in their scalar
remainder. Here `array[block(k)]` is the eight numbers from position k, and every operation takes
such lanes or plain numbers. So one loop serves a dense column by blocks and a sparse one by
entries. LLVM splits the lanes to suit whichever processor it compiles for.

`wide_block(k)` indexes sixteen numbers of a float32 array, which stay in single precision.
"""

import ctypes
import operator
from collections.abc import Callable
from typing import Any, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

from skp_or.compiled.arrays import Floats
from skp_or.compiled.references import DATA

WIDTH, WIDE = 8, 16
_FLAGS = ("reassoc", "contract", "nsz")


def padded(size: int, width: int = WIDTH) -> int:
    """`size`, rounded up to whole blocks."""
    return -(-size // width) * width


def zeros(size: int, dtype: type = np.float64) -> NDArray[Any]:
    """Whole blocks of zeros, each within one cache line."""
    width = WIDE if dtype is np.float32 else WIDTH
    length, margin = -(-size // width) * width, 2 * width  # The margins are those of `scratch`.
    spare: NDArray[Any] = np.zeros(length + width + 2 * margin, dtype)
    skip = -(ctypes.addressof(ctypes.c_char.from_buffer(spare.data)) // spare.itemsize) % width
    return spare[margin + skip : margin + skip + length]


def blocks(numbers: Floats) -> Floats:
    """A copy of `numbers`, filled up with zeros to whole blocks."""
    copy: Floats = zeros(len(numbers))
    copy[: len(numbers)] = numbers
    return copy


def _intrinsic(definition: Callable[..., Any]) -> Callable[..., float]:
    """Define an intrinsic. To the type checker, its lanes are just floats."""
    return cast(Callable[..., float], intrinsic(definition))


def _new_type(name: str, representation: Any) -> Any:
    kind = type(name, (types.Type,), {"__module__": __name__})
    globals()[name] = kind  # The disk cache pickles types by name.
    register_model(kind)(lambda manager, of: models.PrimitiveModel(manager, of, representation))
    return kind(name)


_lanes = _new_type("_Lanes", ir.VectorType(ir.DoubleType(), WIDTH))
_wide = _new_type("_WideLanes", ir.VectorType(ir.FloatType(), WIDE))
_mask = _new_type("_Mask", ir.VectorType(ir.IntType(1), WIDTH))
_block = _new_type("_Block", ir.IntType(64))
_wide_block = _new_type("_WideBlock", ir.IntType(64))
_ELEMENTS = {_lanes: types.float64, _wide: types.float32}


def _widest(*kinds: Any) -> Any:
    return next((kind for kind in kinds if kind in _ELEMENTS), types.float64)


def _operands(context: Any, builder: Any, kinds: Any, values: Any, common: Any) -> list[Any]:
    """The values in their common type. A plain number is repeated in every lane."""
    operands = []
    for kind, value in zip(kinds, values, strict=True):
        if kind not in _ELEMENTS:
            value = context.cast(builder, value, kind, _ELEMENTS.get(common, common))
            if common in _ELEMENTS:
                vector, index = context.get_value_type(common), ir.IntType(32)
                first = builder.insert_element(vector(ir.Undefined), value, index(0))
                value = builder.shuffle_vector(
                    first, first, ir.VectorType(index, vector.count)(None)
                )
        operands.append(value)
    return operands


def _define_operator(symbols: list[Any], emit: Callable[..., Any], result: Any = None) -> None:
    def result_type(a: Any, b: Any) -> Any:
        return result or _widest(a, b) if _widest(a, b) in _ELEMENTS else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        common = _widest(*signature.args)
        return emit(builder, *_operands(context, builder, signature.args, values, common))

    for symbol in symbols:
        type_callable(symbol)(lambda _: result_type)
        for lanes in _ELEMENTS:
            for kinds in [(lanes, lanes), (lanes, types.Number), (types.Number, lanes)]:
                lower_builtin(symbol, *kinds)(lower)


_define_operator([operator.add, operator.iadd], lambda b, x, y: b.fadd(x, y, flags=_FLAGS))
_define_operator([operator.sub, operator.isub], lambda b, x, y: b.fsub(x, y, flags=_FLAGS))
_define_operator([operator.mul, operator.imul], lambda b, x, y: b.fmul(x, y, flags=_FLAGS))
_define_operator([operator.truediv], lambda b, x, y: b.fdiv(x, y))
_define_operator([operator.gt], lambda b, x, y: b.fcmp_ordered(">", x, y), _mask)


def _index(kind: Any) -> Callable[[int], Any]:
    def index(_: Any, position: Any) -> Any:
        return kind(types.int64), lambda context, builder, signature, values: values[0]

    return _intrinsic(index)


# Indices of the numbers from a position on, all of which must exist.
block, wide_block = _index(_block), _index(_wide_block)


def _indexed(array: Any, index: Any) -> Any:
    """The type of array[index], if the index is a block."""
    if index not in (_block, _wide_block) or array.layout != "C":
        return None
    return _lanes if index == _block else _wide if array.dtype == types.float32 else None


type_callable(operator.getitem)(lambda _: _indexed)
type_callable(operator.setitem)(lambda _: lambda a, i, value: _indexed(a, i) and types.none)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> tuple[Any, Any]:
    """Where a block is, and the vector that it is stored as."""
    kind, index = signature.args[:2]
    stored = ir.VectorType(context.get_value_type(kind.dtype), WIDTH if index == _block else WIDE)
    data = builder.extract_value(values[0], DATA)
    return builder.bitcast(builder.gep(data, [values[1]]), stored.as_pointer()), stored


def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    value = builder.load(_address(context, builder, signature, values)[0], align=4)
    return builder.fpext(value, context.get_value_type(signature.return_type))


def _store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    address, stored = _address(context, builder, signature, values)
    lanes = _indexed(*signature.args[:2])
    [value] = _operands(context, builder, signature.args[2:], values[2:], lanes)
    builder.store(builder.fptrunc(value, stored), address, align=4)
    return context.get_dummy_value()


for _kind in (_block, _wide_block):
    lower_builtin(operator.getitem, types.Array, _kind)(_load)
    lower_builtin(operator.setitem, types.Array, _kind, types.Any)(_store)


@_intrinsic
def where(_: Any, condition: Any, if_true: Any, if_false: Any) -> Any:
    """Choose between two values lane by lane, without a branch."""
    common = _lanes if condition == _mask else _widest(if_true, if_false)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        choices = _operands(context, builder, signature.args[1:], values[1:], common)
        return builder.select(values[0], *choices)

    return common(condition, if_true, if_false), lower


def _extreme(comparison: str) -> Callable[..., float]:
    def extreme(_: Any, a: Any, b: Any) -> Any:
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            x, y = _operands(context, builder, signature.args, values, signature.return_type)
            return builder.select(builder.fcmp_ordered(comparison, x, y), x, y)

        return _widest(a, b)(a, b), lower

    return _intrinsic(extreme)


larger, smaller = _extreme(">"), _extreme("<")


def _spreader(lanes: Any) -> Callable[..., float]:
    def spread(_: Any, number: Any) -> Any:
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return _operands(context, builder, signature.args, values, lanes)[0]

        return lanes(number), lower

    return _intrinsic(spread)


# One number in every lane.
spread, wide_spread = _spreader(_lanes), _spreader(_wide)


@_intrinsic
def lane_sum(_: Any, numbers: Any) -> Any:
    """The sum of the lanes; a plain number is its own sum."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if numbers not in _ELEMENTS:
            return values[0]
        vector, element = values[0].type, _ELEMENTS[numbers]
        kind = ir.FunctionType(vector.element, [vector.element, vector])
        name = f"llvm.vector.reduce.fadd.v{vector.count}f{element.bitwidth}"
        reduce = cgutils.get_or_insert_function(builder.module, kind, name)
        total = builder.call(reduce, [vector.element(0.0), values[0]], fastmath=_FLAGS)
        return context.cast(builder, total, element, types.float64)

    return types.float64(numbers), lower
