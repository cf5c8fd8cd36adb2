"""The array types that the package passes around, and the arrays that hold kernels' state."""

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

_CACHE_LINE = 128  # In bytes. Processors with lines of 64 fetch them in pairs.


def scratch(size: int, dtype: Any = np.float64) -> Any:
    """Zeros for a kernel to write, which share no cache line with any other array.

    NumPy deals small blocks out to all threads from one pool. Two searches that wrote to
    neighbouring ones would each keep stalling the other's core.
    """
    margin = -(-_CACHE_LINE // np.dtype(dtype).itemsize)
    return np.zeros(size + 2 * margin, dtype)[margin : margin + size]


def _field(name: str) -> property:
    return property(itemgetter(name), lambda row, value: row.__setitem__(name, value))


@cache
def _row_type(fields: tuple[tuple[str, type], ...]) -> np.dtype[Any]:
    # np.record has such attributes too, but takes five times as long to find one.
    row = type("Row", (np.void,), {"__slots__": ()} | {name: _field(name) for name, _ in fields})
    return np.dtype((row, np.dtype(list(fields), align=True)))


def records(size: int, fields: Sequence[tuple[str, type]]) -> Records:
    """A zeroed table whose rows have named, writable fields, in Python and in kernels alike."""
    return scratch(size, _row_type(tuple(fields)))


def record(**values: float) -> Record:
    """The mutable scalars of a kernel's state. Each field has the type of its first value."""
    table = records(1, [(name, type(value)) for name, value in values.items()])
    table[0] = tuple(values.values())
    return table[0]
