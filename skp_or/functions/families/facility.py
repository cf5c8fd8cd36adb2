"""Facility location: each customer yields the best profit among the chosen sites."""

import copy
from collections.abc import Hashable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from skp_or import checks
from skp_or.compiled import simd
from skp_or.compiled.arrays import Floats, Ints
from skp_or.compiled.jit import methods
from skp_or.compiled.simd import larger, where
from skp_or.functions.base import Relaxation, Tuning
from skp_or.functions.constant import Constant
from skp_or.functions.levels import level_relaxation
from skp_or.functions.rowsum import RowSum
from skp_or.functions.storage.columns import Columns, column, scale_rows, to_columns, to_scipy
from skp_or.functions.storage.cost_table import CostTable, nearest


@methods
class FacilityRule(NamedTuple):
    """The rule of facility location. A row's state is the best profit that it has been offered."""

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
        profits: customers by sites, non-negative; dense, scipy.sparse or a pandas frame.
        weights: a factor for each customer's profits; all 1 by default.
        labels: a name per site.
        customers: a name per customer.
    """

    value_in_entries = True

    tuning = Tuning(
        multiplier_step=0.2,
        fraction_step=1.0,
        lead=1.0,
        smooth=False,
        window=6,
        progress=0.2,
        decay=0.8,
    )

    def __init__(
        self,
        profits: Any,
        weights: ArrayLike | None = None,
        *,
        labels: Iterable[Hashable] | None = None,
        customers: Iterable[Hashable] | None = None,
    ) -> None:
        columns, count = to_columns(profits, "profits")
        labels, customers = checks.frame_names(profits, labels, customers)
        names = checks.names(customers, count, "customer")
        factors = checks.amounts(weights, names, "weights", "customer")
        if weights is not None:
            scale_rows(columns, factors)
        super().__init__(FacilityRule(), columns, factors, labels, names)

    def family(self) -> Hashable:
        return FacilityLocation

    def row_values(self, selection: Sequence[int]) -> Floats:
        best = np.zeros(len(self.empty_state))
        for j in selection:
            rows, entries = column(self.columns, j)
            best[rows] = np.maximum(best[rows], entries)
        return best

    def defining_numbers(self) -> list[ArrayLike]:
        if self.cost_table is None:
            return super().defining_numbers()
        return [[self.n], *self.cost_table.defining_numbers(), self.constant_term.pieces()]

    def value_terms(self, selection: Sequence[int]) -> Floats:
        if self.cost_table is None:
            return self.row_values(selection)
        return np.append(self.cost_table.unserved, -self.cost_table.paid(selection))

    def row_losses(self, selection: Sequence[int], usable: Sequence[int]) -> Floats:
        if self.cost_table is None:
            return super().row_losses(selection, usable)
        return simd.blocks(self.cost_table.paid(selection) - self.cost_table.paid(usable))

    def losses_without(self, selection: Sequence[int]) -> Floats:
        if (table := self.cost_table) is None:
            return super().losses_without(selection)
        sites = nearest(table.matrix, selection)[0]
        added = table.paid(selection, barred=sites) - table.paid(selection)
        return np.bincount(sites + 1, added, self.n + 1)[1:][list(selection)].astype(float)

    def capped(self, caps: Floats, required: Sequence[int], usable: Sequence[int]) -> RowSum:
        height, table = len(self.empty_state), self.cost_table
        if table is None:
            profits = to_scipy(self.columns, height).tocoo()
            table = CostTable(-profits, np.ones(height), np.zeros(height))
        caps, capped = caps[: len(table.weights)], copy.copy(self)
        capped.columns = to_columns(table.savings(table.paid(usable), caps), "the savings")[0]
        capped.cost_table = None
        capped.constant_term += Constant.sum_of(self.value_terms(usable)) - Constant.sum_of(caps)
        return capped

    def relaxation(self, columns: Columns, state: Floats, full: Floats) -> Relaxation:
        return level_relaxation(FacilityRule(), columns, state, full)

    def multipliers_at(self, rows: Ints, entries: Floats, fractions: Floats) -> Floats:
        # Going down a customer's offers, the level is the one at which the fractions reach 1.
        order = np.lexsort((-entries, rows))
        rows, entries, total = rows[order], entries[order], np.cumsum(fractions[order])
        before = np.append(0.0, total)[np.searchsorted(rows, rows)]
        enough, levels = total - before > 1 - 1e-9, np.zeros(len(self.empty_state))
        np.maximum.at(levels, rows[enough], entries[enough])
        return levels
