"""A root on a core, and then a tree on the pairs that it leaves."""

from functools import partial

import numpy as np

from skp_or.parallel.pool import SearchWrapper, SubtreePool
from skp_or.parallel.workers import on_workers
from skp_or.problem import Problem
from skp_or.run import Run
from skp_or.search.goal import Goal
from skp_or.search.lagrangian.core import CoreSearch
from skp_or.search.lagrangian.search import LagrangianSearch
from skp_or.search.lagrangian.warm_start import WarmStart
from skp_or.search.subtree import Subtree, whole_tree


class TreeAfterCore(SearchWrapper):
    """The subtrees that it enters wait until the root is done."""

    def __init__(
        self, problem: Problem, run: Run, goal: Goal | None, warm_start: WarmStart | None
    ) -> None:
        self._problem, self._run, self._goal = problem, run, goal
        self.root = CoreSearch(problem, run, goal, warm_start)
        super().__init__(self.root)
        self.root.enter(whole_tree(problem))
        self._tried = -1  # The root's work when it was last too large to reduce.

    def enter(self, subtree: Subtree) -> None:
        SubtreePool.enter(self, subtree)

    def advance(self, work: int, nodes: int) -> None:
        if self._search is self.root and self.root.converged and self.root.work > self._tried:
            self._tried = self.root.work
            self._plant_tree()
        super().advance(work, nodes)
        if self.root.finished:
            self._waiting.clear()

    def _plant_tree(self) -> None:
        self.root.adopt(self.selection, self.value)
        if (reduced := self.root.reduced(self._problem)) is None:
            return
        problem, whole, start = reduced
        tree = on_workers(partial(LagrangianSearch, start=start), problem, self._run, self._goal)
        tree.adopt(self.selection, self.value)
        live = np.append(whole.free, whole.taken)
        for taken, free, bound in self._waiting:
            tree.enter(Subtree(taken, free[np.isin(free, live)], min(bound, whole.bound)))
        self._search, self._waiting = tree, []

    def open_subtrees(self) -> list[Subtree]:
        if self._search is not self.root:
            return super().open_subtrees()
        return [tree._replace(bound=min(tree.bound, self.root.bound)) for tree in self._waiting]

    @property
    def at_root(self) -> bool:
        return self._search is self.root and not self.root.converged

    @property
    def finished(self) -> bool:
        return super().finished or (self._search is self.root and not self._waiting)

    @property
    def bound(self) -> float:
        if self._search is not self.root:
            return super().bound
        return self._bound_with([]) if self.finished else min(self._bound_with([]), self.root.bound)
