"""Sums and extremes over the rows of a scipy.sparse.csr_array."""

from typing import Any

import numpy as np

from skp_or.extend.programs import Flags, Floats, Ints, Milp

# Rows that were scaled in floating point match only so closely.
NEAR = 1e-12


def rows_of_cells(matrix: Any) -> Ints:
    """The row of each stored entry."""
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))


def count_in_rows(matrix: Any, cells: Flags) -> Ints:
    """How many of each row's stored entries are marked."""
    before: Ints = np.append(0, np.cumsum(cells))[matrix.indptr]
    return before[1:] - before[:-1]


def row_extremes(matrix: Any, numbers: Floats, function: np.ufunc, empty: float) -> Floats:
    """np.minimum or np.maximum, by row, of a number for each stored entry."""
    result, filled = np.full(matrix.shape[0], float(empty)), np.diff(matrix.indptr) > 0
    if filled.any():
        result[filled] = function.reduceat(numbers, matrix.indptr[:-1][filled])
    return result


def sums_before(numbers: Floats, owner: Ints) -> Floats:
    """For each number, the sum of those before it with the same owner. Owners never fall.

    Each owner is added up alone, so that it is free of the others' rounding.
    """
    rank = np.arange(len(owner)) - np.searchsorted(owner, owner)
    sums, order = np.zeros(len(owner)), np.argsort(rank, kind="stable")
    for places in np.split(order, np.flatnonzero(np.diff(rank[order])) + 1)[1:]:
        sums[places] = sums[places - 1] + numbers[places - 1]
    return sums


def snapped(numbers: Floats) -> Floats:
    """The numbers, with those that are whole but for rounding made whole."""
    whole = np.round(numbers)
    return np.where(np.isclose(numbers, whole, rtol=NEAR, atol=0), whole, numbers)


def binary_columns(milp: Milp) -> Flags:
    """Which columns can only be 0 or 1."""
    whole = milp.integer | ((milp.lower == milp.upper) & (milp.lower == np.round(milp.lower)))
    binary: Flags = whole & (milp.lower >= 0) & (milp.upper <= 1)
    return binary
