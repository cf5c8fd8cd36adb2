"""Names for the array types that the package passes around."""

from collections.abc import Sequence
from functools import cache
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


@cache
def _row_type(fields: tuple[tuple[str, type], ...]) -> np.dtype[Any]:
    assert not any(hasattr(np.record, name) for name, _ in fields), "NumPy would hide this field"
    return np.dtype((np.record, np.dtype(list(fields), align=True)))


def records(size: int, fields: Sequence[tuple[str, type]]) -> Records:
    """A zeroed table whose rows have named, writable fields, in Python and in kernels alike."""
    return np.zeros(size, _row_type(tuple(fields)))


def record(**values: float) -> Record:
    """The mutable scalars of a kernel's state. Each field has the type of its first value."""
    table = records(1, [(name, type(value)) for name, value in values.items()])
    table[0] = tuple(values.values())
    return table[0]
