"""Facility location: each customer yields the best profit among the chosen sites."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from skp_or.arrays import Floats
from skp_or.functions.base import Relaxation, Tuning
from skp_or.functions.columns import Columns, column, to_columns
from skp_or.functions.levels import new_levels
from skp_or.functions.rowsum import RowSum
from skp_or.jit import methods
from skp_or.simd import larger, where


@methods
class FacilityRule(NamedTuple):
    """A row's state is the best profit that it has been offered."""

    unused: int = 0  # numba cannot call a method of an empty tuple.

    def row_gain(self, state: float, entry: float) -> float:
        return larger(entry - state, 0.0)

    def row_after(self, state: float, entry: float) -> float:
        return larger(entry, state)

    def row_shape(self, state: float, entry: float) -> float:
        return entry - state

    def row_meets(self, level: float, entry: float) -> float:
        return where(entry > level, 1.0, 0.0)


class FacilityLocation(RowSum):
    """f(S) = the sum over customers i of the largest profits[i, j] with j in S.

    Args:
        profits: customers by sites, non-negative; dense or scipy.sparse.
        labels: a name per site.
    """

    _worth_in_entries = True

    _tuning = Tuning(
        row_pace=0.2, share_pace=1.0, lead=1.0, smooth=False, window=6, progress=0.2, decay=0.8
    )

    def __init__(self, profits: Any, *, labels: Iterable[Hashable] | None = None) -> None:
        columns, customers = to_columns(profits, "profits")
        super().__init__(FacilityRule(), columns, np.zeros(customers), labels)

    def _row_values(self, selection: Sequence[int]) -> Floats:
        best = np.zeros(len(self._empty_state))
        for j in selection:
            rows, entries = column(self._columns, j)
            best[rows] = np.maximum(best[rows], entries)
        return best

    def _relaxation(self, columns: Columns, state: Floats, full: Floats) -> Relaxation:
        return new_levels(FacilityRule(), columns, state, full)
