"""A target that leaves no customer out, or next to none: the set covering problem.

A falling budget proves little here, since fractions of sites cover everyone long before whole ones
do. So the costs become charges, and each row is worth more than its cheapest column. The Lagrangian
bound of that is Beasley's, with a multiplier for each row.
"""

import math

import numpy as np
from scipy.sparse import eye_array, hstack

from skp_or.compiled.arrays import Floats
from skp_or.functions.columns import to_scipy
from skp_or.functions.constant import Constant
from skp_or.functions.coverage import WeightedCoverage
from skp_or.functions.offers import only
from skp_or.functions.rowsum import RowSum
from skp_or.limits import BUDGET_SLACK, Limits
from skp_or.parallel.driver import explore_divided
from skp_or.parallel.pool import Relay
from skp_or.problem import Problem
from skp_or.result import Status
from skp_or.search.covering import parameters
from skp_or.search.covering.presolve import Cover, presolve
from skp_or.search.covering.weighting import new_weighting, run_weighting
from skp_or.search.goal import Goal
from skp_or.search.parameters import SLICE
from skp_or.search.subtree import Search
from skp_or.search.tightening import tightened
from skp_or.search.tree import most_picks
from skp_or.solving.auto import credited, new_tree
from skp_or.solving.series import Series


def as_cover(problem: Problem, spare: float, picks: int = 0) -> Cover | None:
    """If losing at most `spare` is just a matter of giving each of some rows one of its columns.

    A few of the rows may be left open, as long as they do not far outnumber the expected picks.
    """
    f, free = problem.f, problem.free_candidates()
    if not (isinstance(f, RowSum) and f.best_only):
        return None
    usable = [*problem.required, *free.tolist()]
    losses = f.row_losses(problem.required, usable)
    needy, best = losses > spare, np.ones(len(losses))
    if f.value_in_entries:
        best = f.row_values(usable)
    elif losses[~needy].sum() > spare:
        most_open = most_picks(losses[losses > 0], spare)
        needy = losses > 0 if most_open <= parameters.OPEN_PER_PICK * picks else needy
    if (lost := float(losses[~needy].sum())) > spare:
        return None
    offers = f.offers(np.where(needy, best - spare, np.inf), only(free, f.n))
    assert offers.entries is not None
    worst = np.zeros(len(losses))
    np.maximum.at(worst, offers.rows, best[offers.rows] - offers.entries)
    if lost + worst.sum() > spare:
        return None
    matrix = to_scipy(offers._replace(entries=None), len(losses))
    cover = Cover(matrix, problem.costs, np.arange(f.n), list(problem.required), losses, spare)
    return cover.only(needy)


def solve_cover(cover: Cover, goal: Goal, series: Series) -> Status:
    """`cover` has a column for each candidate. What is found and proved goes to the goal."""
    limited = bool(goal.problem.limits)
    if not goal.is_open or (cover.cheapest_by_row() > goal.limit)[~cover.optional].any():
        goal.raise_bound(math.inf)
        return "optimal"
    cover = presolve(cover, limited, series.run.stop_reason)
    if not limited and cover.losses.sum() <= cover.spare:
        goal.offer(cover.taken)
        goal.raise_bound(goal.problem.cost_of(cover.taken))
        return "optimal"
    least = float(cover.costs[cover.costs > 0].min(initial=goal.to_beat or 1.0))
    worths = parameters.FIRST_WORTH * cover.cheapest_by_row().clip(least, max(goal.to_beat, least))
    while True:
        stop, left_open = _search(cover, worths, goal, series)
        # Beside limits, a row can cost more to cover than it is worth so far.
        if not (left_open and stop == "optimal" and (worths < 2 * goal.to_beat).any()):
            return stop
        worths = np.minimum(parameters.WORTH_GROWTH * worths, 2 * goal.to_beat)


def _search(cover: Cover, worths: Floats, goal: Goal, series: Series) -> tuple[Status, bool]:
    """Also whether the best that it found leaves a row open."""
    problem = tightened(_with_charges(cover, worths, goal))
    if problem is None:
        goal.raise_bound(math.inf)
        return "optimal", False
    with series.next_search() as run:
        tree = new_tree(problem, run)
        search = _Covering(tree, cover, problem, goal)
        outcome = series.count(credited(explore_divided(problem, run, search), tree))
    goal.raise_bound(-outcome.bound)
    return outcome.stop, search.left_open and goal.is_open


def _with_charges(cover: Cover, worths: Floats, goal: Goal) -> Problem:
    """Its value is minus the cost of a cover, with a row's worth for each that is left open.

    A row that may be left open has a further column of its own, which is paid out of the spare.
    """
    given, optional, n = goal.problem, np.flatnonzero(cover.optional), len(cover.costs)
    matrix, size = cover.matrix, n + len(optional)
    if len(optional):
        matrix = hstack([matrix, eye_array(len(worths), format="csc")[:, optional]])
    constant = Constant.sum_of(-np.append(worths, given.cost_of(cover.taken)))
    f = WeightedCoverage(matrix, worths).shifted(constant)
    costs, charges = np.zeros((2, size))
    costs[n:], charges[:n] = cover.losses[optional], cover.costs
    budget, dear = cover.spare / (1 + BUDGET_SLACK), np.flatnonzero(charges > goal.limit).tolist()
    if not (limits := given.limits):
        return Problem(f, costs, budget, charges, excluded=dear)
    limits, excluded = Limits(f.labels, limits.rows, limits.at_least), [*given.excluded, *dear]
    return Problem(
        f, costs, budget, charges, limits, already_open=given.required, excluded=excluded
    )


class _Covering(Relay):
    """The tree and row weighting take turns. Both pass their covers to the goal."""

    def __init__(self, tree: Search, cover: Cover, problem: Problem, goal: Goal) -> None:
        super().__init__(tree)
        self._cover, self._goal, self._origin = cover, goal, problem.f(())
        self._seen, self._work, self._improved = -math.inf, 0, 0
        self.left_open = False
        self._weighting = (
            None if goal.problem.limits or cover.optional.any() else new_weighting(cover)
        )
        self._weigh(parameters.FIRST_SWEEPS * cover.matrix.nnz)
        self._follow_goal(list(problem.required))

    def advance(self, work: int, nodes: int) -> None:
        super().advance(work, nodes)
        self._work += work
        if not self.finished:
            patience = parameters.PATIENCE * (self._improved + SLICE) / self._work
            self._weigh(int(parameters.EFFORT * min(patience, 1.0) * work))

    def _weigh(self, work: int) -> None:
        if (search := self._weighting) is None:
            return
        taken = self._goal.problem.cost_of(self._cover.taken)
        search.at.room = max(self._goal.limit - taken, 0.0)
        search.at.work = search.at.best = 0
        run_weighting(search, min(work, parameters.LONGEST_TURN))
        if search.at.best:
            self._offer(search.best[: search.at.best].tolist())

    def _catch_up(self) -> None:
        super()._catch_up()
        if self.value > self._seen:
            n = len(self._cover.costs)
            chosen, skipped = [j for j in self.selection if j < n], np.array(self.selection) - n
            columns = self._cover.completed(chosen, skipped[skipped >= 0].astype(int))
            self._seen, self.left_open = self.value, len(columns) > len(chosen)
            self._offer(columns)
        if math.isfinite(bound := self.bound):
            self._goal.raise_bound(-(self._origin + bound))

    def _offer(self, columns: list[int]) -> None:
        if self._goal.offer([*self._cover.taken, *self._cover.candidates[columns].tolist()]):
            self._improved = self._work
            self._follow_goal(columns)

    def _follow_goal(self, columns: list[int]) -> None:
        """The tree looks only for what the goal would take. Its heuristics start from these."""
        if (value := -self._goal.to_beat - self._origin) >= self.value:
            self.adopt(columns, value)
            self._seen, self.left_open = value, False

    @property
    def finished(self) -> bool:
        return not self._goal.is_open or super().finished
