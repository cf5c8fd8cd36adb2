"""A non-negative matrix stored by column, dense or sparse, in one shape that kernels can read."""

import sys
from typing import Any, NamedTuple

import numpy as np

from skp_or import checks
from skp_or.arrays import Floats, Indices, Offsets
from skp_or.errors import InputError
from skp_or.jit import kernel, methods

# Below this share of nonzeros, gathering a sparse column beats sweeping a dense one.
DENSE_FROM = 0.125
# Rows and candidates each take several arrays, whether or not they hold any entry.
MOST_LINES = 100_000_000


@kernel
def _row(rows: Indices | None, start: Any, k: Any) -> Any:
    if rows is None:
        return k
    return rows[start + k]


@kernel
def _entry(entries: Floats | None, position: Any) -> Any:
    if entries is None:
        return 1.0
    return entries[position]


@methods
class Columns(NamedTuple):
    """Column j holds positions starts[j] to starts[j + 1].

    numba compiles a None away, so one loop serves every layout and still vectorises.
    """

    starts: Offsets
    rows: Indices | None  # None: every column has every row, in order.
    entries: Floats | None  # None: every entry is 1.

    def span(self, j: int) -> tuple[Any, Any]:
        """Column j's first position and its length."""
        return self.starts[j], self.starts[j + 1] - self.starts[j]

    def cell(self, start: Any, k: int) -> tuple[Any, float]:
        """The row and the entry at the k-th position of the column that begins at `start`."""
        offset = np.uint64(k)
        return _row(self.rows, start, offset), _entry(self.entries, start + offset)


def column(columns: Columns, j: int) -> tuple[Indices | slice, Floats | float]:
    """Column j for NumPy: an index of its rows, and their entries."""
    span = slice(int(columns.starts[j]), int(columns.starts[j + 1]))
    rows = slice(None) if columns.rows is None else columns.rows[span]
    return rows, 1.0 if columns.entries is None else columns.entries[span]


def is_sparse(data: Any) -> bool:
    """Whether `data` is a scipy.sparse matrix, found without importing scipy.sparse."""
    module = sys.modules.get("scipy.sparse")
    return module is not None and bool(module.issparse(data))


def to_columns(data: Any, what: str, most: float = checks.LARGEST) -> tuple[Columns, int]:
    """A checked, private copy of a dense or sparse matrix, and its number of rows."""
    matrix = data if is_sparse(data) else checks.as_floats(data, what)
    if matrix.ndim != 2:
        raise InputError(
            f"{what} must be a matrix with a column per candidate, not shape {matrix.shape}"
        )
    if max(matrix.shape) > MOST_LINES:
        raise InputError(f"{what} has shape {matrix.shape}; the limit is {MOST_LINES:,} a side")
    columns = _from_sparse(matrix, what) if is_sparse(matrix) else _from_dense(matrix)
    assert columns.entries is not None
    if (bad := checks.first_outside(columns.entries, most)) is not None:
        reason = checks.complaint(columns.entries[bad], most)
        raise InputError(f"{what}{locate(columns, bad)} {reason}")
    return columns, matrix.shape[0]


def locate(columns: Columns, position: int) -> list[int]:
    """The row and column of a stored entry."""
    j = int(np.searchsorted(columns.starts, position, side="right")) - 1
    i = position - int(columns.starts[j]) if columns.rows is None else columns.rows[position]
    return [int(i), j]


def _from_sparse(matrix: Any, what: str) -> Columns:
    matrix = matrix.tocsc(copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    entries = checks.as_floats(matrix.data, what)
    return Columns(matrix.indptr.astype(np.uint64), matrix.indices.astype(np.uint32), entries)


def _from_dense(matrix: Floats) -> Columns:
    m, n = matrix.shape
    if np.count_nonzero(matrix) > DENSE_FROM * matrix.size:
        return Columns(np.arange(n + 1, dtype=np.uint64) * np.uint64(m), None, matrix.flatten("F"))
    owners, rows = np.nonzero(matrix.T)
    starts = np.searchsorted(owners, np.arange(n + 1)).astype(np.uint64)
    return Columns(starts, rows.astype(np.uint32), matrix[rows, owners])
