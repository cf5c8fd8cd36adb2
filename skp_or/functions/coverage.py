"""Weighted coverage: the total value of the items that some chosen set covers."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from skp_or import checks
from skp_or.arrays import Floats
from skp_or.errors import InputError
from skp_or.functions.columns import column, locate, to_columns
from skp_or.functions.rowsum import RowSum
from skp_or.jit import methods


@methods
class CoverageRule(NamedTuple):
    """A row's state is its value while it is uncovered, and 0 after."""

    unused: int = 0  # numba cannot call a method of an empty tuple.

    def row_gain(self, state: float, entry: float) -> float:
        return state * entry

    def row_after(self, state: float, entry: float) -> float:
        return state * (1.0 - entry)


class WeightedCoverage(RowSum):
    """f(S) = the sum of values[i] over the items i with covers[i, j] = 1 for some j in S.

    Args:
        covers: items by sets, of 0 and 1; dense or scipy.sparse.
        values: a non-negative value per item; all 1 by default.
        labels: a name per set.
    """

    def __init__(
        self,
        covers: Any,
        values: ArrayLike | None = None,
        *,
        labels: Iterable[Hashable] | None = None,
    ) -> None:
        columns, items = to_columns(covers, "covers")
        entries = columns.entries
        assert entries is not None
        if len(odd := np.flatnonzero((entries != 0) & (entries != 1))):
            place = locate(columns, int(odd[0]))
            raise InputError(f"covers{place} is {entries[odd[0]]:.12g}, but must be 0 or 1")
        if columns.rows is not None:
            columns = columns._replace(entries=None)
        values = checks.amounts(values, items, "values", "item")
        super().__init__(CoverageRule(), columns, values, labels)

    def _row_values(self, selection: Sequence[int]) -> Floats:
        times_covered = np.zeros(len(self._empty_state))
        for j in selection:
            rows, entries = column(self._columns, j)
            times_covered[rows] += entries
        return np.where(times_covered > 0, self._empty_state, 0.0)

    def _own_rows(self, bonus: Floats) -> tuple[Floats, Floats]:
        return np.ones(len(bonus)), bonus
