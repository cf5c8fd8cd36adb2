"""Bipartite influence: the expected value of the targets that some chosen source reaches."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from skp_or import checks
from skp_or.arrays import Floats
from skp_or.functions.columns import column, to_columns
from skp_or.functions.rowsum import RowSum
from skp_or.jit import methods


@methods
class InfluenceRule(NamedTuple):
    """A row's state is its value times the probability that it is still missed."""

    unused: int = 0  # numba cannot call a method of an empty tuple.

    def row_gain(self, state: float, entry: float) -> float:
        return state * entry

    def row_after(self, state: float, entry: float) -> float:
        return state * (1.0 - entry)


class BipartiteInfluence(RowSum):
    """f(S) = the sum over targets i of values[i] (1 - prod over j in S of (1 - p[i, j])).

    Args:
        probabilities: targets by sources, from 0 to 1; dense or scipy.sparse.
        values: a non-negative value per target; all 1 by default.
        labels: a name per source.
    """

    def __init__(
        self,
        probabilities: Any,
        values: ArrayLike | None = None,
        *,
        labels: Iterable[Hashable] | None = None,
    ) -> None:
        columns, targets = to_columns(probabilities, "probabilities", most=1.0)
        values = checks.amounts(values, targets, "values", "target")
        super().__init__(InfluenceRule(), columns, values, labels)

    def _row_values(self, selection: Sequence[int]) -> Floats:
        # Adding up what each source newly reaches keeps tiny probabilities, which 1 - prod loses.
        reached = np.zeros(len(self._empty_state))
        for j in selection:
            rows, entries = column(self._columns, j)
            reached[rows] += (1.0 - reached[rows]) * entries
        return self._empty_state * reached

    def _own_rows(self, bonus: Floats) -> tuple[Floats, Floats]:
        return np.ones(len(bonus)), bonus
