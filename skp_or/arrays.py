"""Names for the array types that the package passes around."""

from collections.abc import Sequence
from functools import cache
from operator import itemgetter
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Flags: TypeAlias = NDArray[np.bool_]
# Unsigned, so that numba indexes with them without testing for a negative index.
Indices: TypeAlias = NDArray[np.uint32]
Offsets: TypeAlias = NDArray[np.uint64]
Record: TypeAlias = Any
Records: TypeAlias = Any


def _field(name: str) -> property:
    return property(itemgetter(name), lambda row, value: row.__setitem__(name, value))


@cache
def _row_type(fields: tuple[tuple[str, type], ...]) -> np.dtype[Any]:
    # np.record has such attributes too, but takes five times as long to find one.
    row = type("Row", (np.void,), {"__slots__": ()} | {name: _field(name) for name, _ in fields})
    return np.dtype((row, np.dtype(list(fields), align=True)))


def records(size: int, fields: Sequence[tuple[str, type]]) -> Records:
    """A zeroed table whose rows have named, writable fields, in Python and in kernels alike."""
    return np.zeros(size, _row_type(tuple(fields)))


def record(**values: float) -> Record:
    """The mutable scalars of a kernel's state. Each field has the type of its first value."""
    table = records(1, [(name, type(value)) for name, value in values.items()])
    table[0] = tuple(values.values())
    return table[0]
