"""Takes out of a selection the candidates that came free and add nothing to the others."""

import numpy as np

from skp_or.functions.capacities.function import Capacitated
from skp_or.functions.rowsum import RowSum
from skp_or.functions.several.tail import CVaR
from skp_or.functions.storage.columns import column
from skp_or.problem import Problem, spending_limit
from skp_or.run import Run


def without_redundant(problem: Problem, selection: list[int], run: Run) -> list[int]:
    """The selection, less each free candidate that can go without any loss.

    A candidate is free if it costs nothing, or if the budget buys everything. A search takes such a
    one as soon as it gains anything, and later picks may then make it redundant.
    """
    members = np.array(selection, np.int64)
    plenty = problem.costs.sum() <= spending_limit(problem.budget)
    free = ((problem.costs[members] == 0) | plenty) & (problem.charges[members] == 0)
    if not (suspects := sorted(set(members[free].tolist()).difference(problem.required))):
        return selection
    f, pruning = problem.f, _Pruning(problem, selection, run)
    suspects.sort(key=lambda j: -problem.costs[j])
    if isinstance(f, RowSum) and f.best_only and f.is_stored:
        matched = _matched_by_others(f, selection, suspects)
        if pruning.drops(matched):
            return pruning.selection
    if isinstance(f, Capacitated):
        flows = f.flows(selection)
        idle = sorted(set(suspects).difference(flows.sites.tolist()))
        f.note(sorted(set(selection).difference(idle)), flows)
        pruning.drop_most(idle if f.improves else [*idle, *(j for j in suspects if j not in idle)])
        return pruning.selection
    losses = dict(zip(selection, f.losses_without(selection), strict=True))
    pruning.drop_most([j for j in suspects if losses[j] <= 0])
    return pruning.selection


def _matched_by_others(f: RowSum, selection: list[int], suspects: list[int]) -> list[int]:
    """The suspects that can go one after another, since another member matches each best offer."""
    values, wins = f.row_values(selection), {}
    best = np.where(values > 0, values if f.value_in_entries else 1.0, np.inf)
    every, counts, matched = np.arange(len(best)), np.zeros(len(best), np.int64), []
    for j in selection:
        rows, entries = column(f.columns, j)
        wins[j] = every[rows][entries >= best[rows]]
        counts[wins[j]] += 1
    for j in suspects:
        if (counts[wins[j]] > 1).all():
            counts[wins[j]] -= 1
            matched.append(j)
    return matched


class _Pruning:
    """A selection that shrinks only where the user's own data shows that nothing is lost."""

    def __init__(self, problem: Problem, selection: list[int], run: Run) -> None:
        self._problem, self._run, self.selection = problem, run, selection
        self._value: float | None = None

    def drops(self, group: list[int]) -> bool:
        """Drop all of a group, if that loses nothing and breaks no limit."""
        if not group:
            return True
        problem, rest = self._problem, sorted(set(self.selection).difference(group))
        self._value = problem.value_of(self.selection) if self._value is None else self._value
        if problem.is_limited and problem.violation(rest):
            return False
        harmless = problem.value_of(rest) >= self._value
        if harmless and isinstance(f := problem.f, CVaR):  # What others gain breaks a tie.
            harmless = bool((f.values(rest) >= f.values(self.selection)).all())
        if harmless:
            self.selection = rest
        return harmless

    def drop_most(self, group: list[int]) -> None:
        """Drop as much of a group as can go, by halving it, while the run's grace lasts."""
        with self._run.grace():
            late = self._run.stop_reason(nodes=-1)
        if not late and not self.drops(group) and len(group) > 1:
            self.drop_most(group[: len(group) // 2])
            self.drop_most(group[len(group) // 2 :])
