"""The array types that the package passes around, and the arrays that hold kernels' state."""

from collections.abc import Iterator
from functools import cache
from operator import itemgetter
from typing import Annotated, Any, Protocol, TypeAlias, TypeVar, cast, get_type_hints, overload

import numpy as np
from numpy.typing import DTypeLike, NDArray
from typing_extensions import Self, dataclass_transform

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Flags: TypeAlias = NDArray[np.bool_]
# Unsigned, so that numba indexes with them without testing for a negative index.
Indices: TypeAlias = NDArray[np.uint32]
Offsets: TypeAlias = NDArray[np.uint64]
Index: TypeAlias = Annotated[int, np.uint32]  # As a field of a record.

_CACHE_LINE = 128  # In bytes. Processors with lines of 64 fetch them in pairs.


def scratch(size: int, dtype: Any = np.float64) -> NDArray[Any]:
    """An array of zeros for a kernel to write, which shares no cache line with any other.

    NumPy deals small blocks out to all threads from one pool. Two searches that wrote to
    neighbouring ones would each keep stalling the other's core.
    """
    margin = _margin(dtype)
    return np.zeros(size + 2 * margin, dtype)[margin : margin + size]


@cache
def _margin(dtype: DTypeLike) -> int:
    """How many items fill a cache line."""
    return -(-_CACHE_LINE // np.dtype(dtype).itemsize)


def _field(name: str) -> property:
    return property(itemgetter(name), lambda row, value: row.__setitem__(name, value))


def _field_type(hint: Any) -> Any:
    """The type that a field is stored as. An `int` has 64 bits, also with NumPy 1 on Windows."""
    kind = np.dtype(getattr(hint, "__metadata__", [hint])[0])
    return np.int64 if kind.kind == "i" else kind


@cache
def _dtype(kind: type) -> np.dtype[np.void]:
    hints = get_type_hints(kind, include_extras=True)
    fields = [(name, _field_type(hint)) for name, hint in hints.items()]
    # np.record has such attributes too, but takes five times as long to find one.
    row = type("Row", (np.void,), {"__slots__": ()} | {name: _field(name) for name in hints})
    return np.dtype((row, np.dtype(fields, align=True)))


@dataclass_transform()
class Record:
    """The mutable scalars of a kernel's state, with named fields in Python and in kernels alike.

    Declare a subclass as you would a dataclass. Its instances are really rows of a NumPy structured
    array, which is what numba can write to.
    """

    def __new__(cls, **values: float) -> Self:
        defaults, dtype, margin = _prototype(cast(type, cls))
        row = np.frombuffer(bytearray(defaults), dtype)[margin]
        for name, value in values.items():
            row[name] = value
        return cast(Self, row)


@cache
def _prototype(kind: type) -> tuple[bytes, Any, int]:
    """The bytes of a record with its defaults between two margins, its dtype, and its position."""
    dtype = _dtype(kind)
    rows = np.zeros(2 * (margin := _margin(dtype)) + 1, dtype)
    rows[margin] = tuple(getattr(kind, name, 0) for name in dtype.names or ())
    return rows.tobytes(), dtype, margin


_Row = TypeVar("_Row", bound=Record, covariant=True)


class Table(Protocol[_Row]):
    """A structured array of records. A field's name gives that field of all of them."""

    @overload
    def __getitem__(self, index: int) -> _Row: ...
    @overload
    def __getitem__(self, index: slice) -> Self: ...
    @overload
    def __getitem__(self, index: str) -> NDArray[Any]: ...
    def __len__(self) -> int: ...
    def __iter__(self) -> Iterator[_Row]: ...


def table(kind: type[_Row], size: int) -> Table[_Row]:
    """A new table of so many records, with every field 0."""
    return cast(Table[_Row], scratch(size, _dtype(cast(type, kind))))
