"""Weighted coverage: the total value of the items that some chosen set covers."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from skp_or import checks
from skp_or.compiled.arrays import Floats, Ints
from skp_or.compiled.jit import methods
from skp_or.errors import InputError
from skp_or.functions.base import Relaxation, Tuning
from skp_or.functions.levels import level_relaxation
from skp_or.functions.rowsum import RowSum
from skp_or.functions.storage.columns import Columns, column, locate, to_columns


@methods
class CoverageRule(NamedTuple):
    """The rule of coverage and influence.

    A row's state is the value still to be had from it. An entry is the share that is won.
    """

    unused: int = 0  # numba cannot call a method of an empty tuple.

    def row_gain(self, state: float, entry: float) -> float:
        return state * entry

    def row_after(self, state: float, entry: float) -> float:
        return state * (1.0 - entry)

    def row_shape(self, state: float, entry: float) -> float:
        return entry

    def row_meets(self, level: float, entry: float) -> float:
        return entry


class WeightedCoverage(RowSum):
    """f(S) = the sum of values[i] over the items i with covers[i, j] = 1 for some j in S.

    Args:
        covers: items by sets, of 0 and 1; dense, scipy.sparse or a pandas frame.
        values: a non-negative value per item; all 1 by default.
        labels: a name per set.
        customers: a name per item.
    """

    is_pattern = True

    tuning = Tuning(
        multiplier_step=1.0,
        fraction_step=0.8,
        lead=1.0,
        smooth=False,
        window=8,
        progress=0.1,
        decay=1.0,
    )

    def __init__(
        self,
        covers: Any,
        values: ArrayLike | None = None,
        *,
        labels: Iterable[Hashable] | None = None,
        customers: Iterable[Hashable] | None = None,
    ) -> None:
        columns, items = to_columns(covers, "covers")
        entries = columns.entries
        assert entries is not None
        if len(odd := np.flatnonzero((entries != 0) & (entries != 1))):
            place = locate(columns, int(odd[0]))
            raise InputError(f"covers{place} is {entries[odd[0]]:.12g}, but must be 0 or 1")
        if columns.rows is not None:
            columns = columns._replace(entries=None)
        labels, customers = checks.frame_names(covers, labels, customers)
        names = checks.names(customers, items, "item")
        values = checks.amounts(values, names, "values", "item")
        super().__init__(CoverageRule(), columns, values, labels, names)

    def family(self) -> Hashable:
        return WeightedCoverage

    def row_values(self, selection: Sequence[int]) -> Floats:
        times_covered, columns = np.zeros(len(self.empty_state)), self.columns
        if columns.rows is not None and 500 * len(selection) > len(columns.rows):
            chosen = np.zeros(self.n, bool)
            chosen[list(selection)] = True
            times_covered[columns.rows[np.repeat(chosen, np.diff(columns.starts).astype(int))]] = 1
        elif columns.rows is not None:
            for j in selection:
                times_covered[column(columns, j)[0]] = 1
        else:
            for j in selection:
                rows, entries = column(columns, j)
                times_covered[rows] += entries
        return np.where(times_covered > 0, self.empty_state, 0.0)

    def relaxation(self, columns: Columns, state: Floats, full: Floats) -> Relaxation:
        return level_relaxation(CoverageRule(), columns, state, full)

    def multipliers_at(self, rows: Ints, entries: Floats, fractions: Floats) -> Floats:
        covered = np.bincount(rows, fractions, len(self.empty_state)) > 1 - 1e-9
        return np.where(covered, 0.0, self.empty_state)
