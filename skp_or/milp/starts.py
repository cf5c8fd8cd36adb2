"""Greedy selections that keep a model's further rows, for a MILP solver to start from."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from scipy.sparse import vstack

from skp_or.compiled.arrays import Flags, Floats
from skp_or.milp.incumbent import CheckedIncumbent
from skp_or.milp.knapsack_rows import side_model_of, with_knapsack
from skp_or.milp.program import Milp
from skp_or.problem import Problem, spending_limit
from skp_or.run import Run
from skp_or.search.greedy import quick_greedy
from skp_or.search.presolve.tightening import tightened
from skp_or.stops import Stopped

_BATCH = 32  # How many gains are brought up to date at a time.


def offer_starts(
    incumbent: CheckedIncumbent, problem: Problem, run: Run, known: Floats | None, has_side: bool
) -> None:
    """Offer a known solution, the run's start, and greedy selections while time lasts."""
    if known is not None:
        incumbent.offer(known)
    tried = [list(run.start), quick_greedy(problem, run)]
    with suppress(Stopped):
        for selection in tried:
            incumbent.offer_selection(selection)
        for selection in _greedy_within_rows(problem, incumbent.milp, run) if has_side else ():
            if selection not in tried:
                tried.append(selection)
                incumbent.offer_selection(selection)


def greedy_within_limits(problem: Problem, run: Run) -> list[list[int]]:
    """Selections that heed the charges and are likely to be feasible, while the grace lasts."""
    found: list[list[int]] = []
    if (tight := tightened(problem)) is not None:
        with run.grace(), suppress(Stopped):
            found.extend(
                _greedy_within_rows(tight, with_knapsack(tight, side_model_of(tight)), run)
            )
    return found


def _greedy_within_rows(problem: Problem, milp: Milp, run: Run) -> Iterator[list[int]]:
    """A few selections that are likely to be feasible. The first columns are the candidates."""
    n = problem.f.n
    weights = vstack([milp.matrix, -milp.matrix], format="csr")
    most = np.concatenate([milp.row_upper, -milp.row_lower])
    extras, lower, upper = weights[:, n:], milp.lower[n:], milp.upper[n:]
    # The further variables either rest near 0, or help each row as far as their bounds allow.
    shifts = [extras @ np.clip(0.0, lower, upper)]
    if extras.nnz:
        ends = np.where(extras.data > 0, lower[extras.indices], upper[extras.indices])
        shifts.append(np.bincount(extras.tocoo().row, extras.data * ends, len(most)))
    for shift in shifts:
        rows = np.flatnonzero((most < np.inf) & (shift > -np.inf))
        room = most[rows] - shift[rows]
        for rows_first in (False, True) if (room < 0).any() else (False,):
            greedy = _Greedy(problem, milp, weights[rows][:, :n], room, run)
            yield greedy.selection(rows_first)


class _Greedy:
    """Adds candidates while weights @ x <= room is not yet met, and then while they pay."""

    def __init__(self, problem: Problem, milp: Milp, weights: Any, room: Floats, run: Run) -> None:
        self._problem, self._run, n = problem, run, problem.f.n
        self._cells, self._linear = weights.tocoo(), milp.gain[:n]
        self._room = room + 1e-9 * np.abs(room)
        self._left = spending_limit(problem.budget)
        self._prices = np.maximum(problem.costs, 1e-9 * problem.costs.max(initial=0) or 1.0)
        self._free, self._gains = milp.upper[:n] > 0.5, np.full(n, np.inf)
        self._chosen: list[int] = []
        for j in problem.required:
            self._take(j)

    def _take(self, j: int) -> None:
        own = self._cells.col == j
        self._room[self._cells.row[own]] -= self._cells.data[own]
        self._left -= self._problem.costs[j]
        self._free[j] = False
        self._chosen.append(j)

    def selection(self, rows_first: bool) -> list[int]:
        """Build a selection.

        Unmet rows are met by what gains most, or if `rows_first` by what meets most of them.
        """
        cells, n = self._cells, len(self._free)
        while True:
            self._run.raise_if_stopped()
            room = self._room[cells.row]
            allowed = self._free & (self._problem.costs <= self._left)
            allowed[cells.col[cells.data > np.maximum(room, 0.0)]] = False
            short = (room < 0) & (cells.data < 0)
            met = np.bincount(cells.col[short], np.minimum(cells.data[short] / room[short], 1), n)
            merit = met * allowed / self._prices
            needed = merit > (0.999 * merit.max(initial=0) if rows_first else 0.0)
            j = self._best(needed if needed.any() else allowed)
            if j is None or not (needed.any() or self._gains[j] + self._linear[j] > 0):
                return sorted(self._chosen)
            self._take(j)

    def _best(self, among: Flags) -> int | None:
        """The candidate with the best gain per cost.

        Earlier gains bound the present ones, so few are recomputed.
        """
        candidates, fresh = np.flatnonzero(among), np.zeros(len(among), dtype=bool)
        while len(candidates):
            ratios = (self._gains + self._linear)[candidates] / self._prices[candidates]
            ranked = candidates[np.argsort(-ratios, kind="stable")]
            if fresh[ranked[0]]:
                return int(ranked[0])
            stale = ranked[~fresh[ranked]]
            due = stale[: max(_BATCH, fresh.sum(), np.isinf(ratios).sum())]
            self._gains[due] = self._problem.f.marginal_gains(
                self._chosen, due, self._run.raise_if_stopped
            )
            fresh[due] = True
        return None
