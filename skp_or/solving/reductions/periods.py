"""Nested plans for several periods as one problem: a candidate for each site and period.

The objective is the weighted sum of each period's function, which sees what is built by then.
"""

import copy
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, cast

import numpy as np

from skp_or.compiled.arrays import Flags, Floats
from skp_or.errors import Unsupported
from skp_or.functions.base import SubmodularFunction
from skp_or.functions.capacities.function import Capacitated
from skp_or.functions.families.adding import weighted_sum
from skp_or.functions.families.oracle import SetFunction
from skp_or.functions.families.sums import Sum
from skp_or.functions.rowsum import RowSum
from skp_or.functions.storage.columns import is_sparse, sparse_rows, to_scipy
from skp_or.limits import Inequalities, Limits
from skp_or.naming import ByIndex
from skp_or.problem import Problem


def check_periods(problem: Problem) -> None:
    """Raise `Unsupported` unless the problem's values can be added up over periods."""
    if not problem.f.is_submodular:
        raise Unsupported("a roll-out adds up the periods, which a worst case or a CVaR cannot be")
    if isinstance(problem.f, Capacitated):
        problem.f.check_split()


class Periods:
    """A problem without units over periods with rising budgets, and the way between selections.

    Each period's plan keeps that period's budget, and all the limits and floors.
    """

    def __init__(self, given: Problem, budgets: Sequence[float], weights: Floats) -> None:
        self._given, self._count = given, len(budgets)
        self._sites, self._periods = np.divmod(np.arange(given.f.n * self._count), self._count)
        labels, periods = range(len(self._sites)), range(self._count)
        f = weighted_sum([(weights[t], self._by_then(given.f, t)) for t in periods], labels)
        floors = [replace(own, g=self._by_then(own.g, t)) for own in given.floors for t in periods]
        is_required = np.isin(self._sites, given.required)
        is_barred = np.isin(self._sites, given.excluded) | (is_required & (self._periods > 0))
        self.problem = Problem(
            f,
            given.costs[self._sites],
            budgets[-1],
            given.charges[self._sites] * np.cumsum(weights[::-1])[::-1][self._periods],
            self._limits(budgets),
            required=ByIndex(np.flatnonzero(is_required & ~is_barred).tolist()),
            excluded=ByIndex(np.flatnonzero(is_barred).tolist()),
            floors=floors,
        )

    def _by_then(self, f: SubmodularFunction, t: int) -> SubmodularFunction:
        """The function of the candidates that are built in period t or before."""
        sites, built = self._sites, self._periods <= t
        if isinstance(f, RowSum):
            return cast(RowSum, _muted(f.with_copies(sites), built))
        return SetFunction(lambda chosen: f([sites[k] for k in chosen if built[k]]), len(sites))

    def _limits(self, budgets: Sequence[float]) -> Limits:
        from scipy.sparse import csr_array, eye_array, kron, vstack

        given, count, n = self._given, self._count, self._given.f.n
        by_then, limits = np.tri(count), given.limits
        blocks = [kron(given.costs[None], by_then[:-1]), kron(limits.rows.matrix(n), by_then)]
        most = [np.array(budgets[:-1], float), np.repeat(limits.rows.most, count)]
        least = [np.full(count - 1, -np.inf), np.repeat(limits.at_least, count)]
        # Otherwise, to build a site twice only wastes money.
        if limits or (given.charges < 0).any() or not all(g.best_only for g in given.functions):
            blocks.append(kron(eye_array(n), np.ones((1, count))))
            most.append(np.ones(n))
            least.append(np.full(n, -np.inf))
        (rows := csr_array(vstack(blocks))).eliminate_zeros()
        cells = rows.indptr.astype(np.int64), rows.indices.astype(np.int64), rows.data
        finite = Inequalities(*cells, np.concatenate(most))
        return Limits(range(n * count), finite, np.concatenate(least))

    def of_plans(self, plans: Sequence[Sequence[int]]) -> tuple[int, ...]:
        """The selection that stands for nested plans."""
        first = {j: t for t, plan in reversed(list(enumerate(plans))) for j in plan}
        return tuple(sorted(j * self._count + t for j, t in first.items()))

    def as_plans(self, selection: Sequence[int]) -> list[tuple[int, ...]]:
        """Each period's plan under a selection."""
        sites, periods = self._sites[list(selection)], self._periods[list(selection)]
        return [tuple(np.unique(sites[periods <= t]).tolist()) for t in range(self._count)]


def _muted(f: Any, kept: Flags) -> Any:
    """A built-in function in which only some candidates add anything, without their labels."""
    from scipy.sparse import coo_array, csr_array

    labels = range(f.n)
    if isinstance(f, Sum):
        muted = f.with_terms([(factor, _muted(part, kept)) for factor, part in f.terms])
        muted.labels = labels
        return muted
    muted = copy.copy(f if f.is_stored else f.with_rows(csr_array((0, f.n)), np.zeros(0)))
    height = len(muted.empty_state)
    (matrix := csr_array(to_scipy(muted.columns, height).multiply(kept))).eliminate_zeros()
    muted.columns, muted.labels = sparse_rows(matrix, np.arange(height), f.is_pattern), labels
    if (table := muted.cost_table) is not None and is_sparse(costs := table.matrix):
        cells = kept[costs.col]
        costs = coo_array((costs.data[cells], (costs.row[cells], costs.col[cells])), costs.shape)
        muted.cost_table = table._replace(matrix=costs)
    elif table is not None:
        muted.cost_table = table._replace(matrix=np.where(kept, table.matrix, np.inf))
    return muted
