"""The search of a set covering problem, in which the tree and row weighting take turns."""

import math

import numpy as np

from skp_or.parallel.pool import SearchWrapper
from skp_or.problem import Problem
from skp_or.search.covering import parameters
from skp_or.search.covering.presolve import Cover
from skp_or.search.covering.weighting import new_weighting, run_weighting
from skp_or.search.goal import Goal
from skp_or.search.parameters import SLICE
from skp_or.search.subtree import Search


class CoveringSearch(SearchWrapper):
    """A tree on the cover's columns, with row weighting beside it. Both offer covers to the goal.

    Attributes:
        left_open: whether the tree's best selection leaves a row open that has to be covered.
    """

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
        search.at.room = max(self._goal.max_cost - taken, 0.0)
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
