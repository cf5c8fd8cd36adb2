"""The Lagrangian tree and branch-and-cut take turns, and share an incumbent, until one has a proof.

The tree's nodes are a hundred times cheaper, and with few picks nothing beats it. With many, only
cuts get anywhere. So the work is divided by the number of picks, and then by what the cuts achieve.
"""

import math
from typing import TYPE_CHECKING

from skp_or.errors import SolverFailure
from skp_or.parallel.pool import SearchState, SearchWrapper
from skp_or.problem import Problem
from skp_or.run import Run
from skp_or.search.goal import Goal
from skp_or.search.lagrangian.root import RootSearch
from skp_or.search.subtree import Search, Subtree, whole_tree
from skp_or.solving.searches.after_core import TreeAfterCore

if TYPE_CHECKING:
    from skp_or.milp.branch_and_cut.search import BranchAndCut

# The odds are the work of branch-and-cut as a multiple of the tree's.
_EVEN_PICKS = 50  # They go with the square of its progress, and of the picks as a multiple of this.
_LEAST_ODDS, _MOST_ODDS = 0.03, 6.0
_SETUP_WORK = 50_000_000  # What it takes to get going, in about nanoseconds.


class Race(SearchWrapper):
    """Only the tree's state goes to a checkpoint, and only its nodes are counted."""

    def __init__(self, problem: Problem, run: Run, goal: Goal | None, tree: Search) -> None:
        super().__init__(tree)
        self._problem, self._run, self._goal = problem, run, goal
        self._root: RootSearch | None = tree.root if isinstance(tree, TreeAfterCore) else None
        self.cutting: BranchAndCut | None = None
        self._credit, self._setup_work, self._branched = 0.0, _SETUP_WORK, False
        self._ceiling, self._over, self._proved = math.inf, False, False

    def advance(self, work: int, nodes: int) -> None:
        ready = self._branched and not self._over and self.value > -math.inf
        if ready and self._cutting_work < self._credit:
            self.leave_a_core()
            self._advance_cutting(work)
            return
        began = self._run.seconds
        super().advance(work, nodes)
        # A search in this thread has counted its work, so that the turns repeat exactly.
        elsewhere = self._run.threads > 1 or self._run.client is not None
        self._credit += self._odds * (1e9 * (self._run.seconds - began) if elsewhere else work)
        self._branched |= not self._search.at_root

    @property
    def _cutting_work(self) -> float:
        return self._setup_work + (0 if self.cutting is None else self.cutting.work)

    @property
    def _odds(self) -> float:
        picks = len(self.selection) - len(self._problem.required)
        odds = min((picks / _EVEN_PICKS) ** 2, _MOST_ODDS)
        odds *= 1.0 if self.cutting is None else self.cutting.progress**2
        return min(max(odds, _LEAST_ODDS), _MOST_ODDS)

    def _advance_cutting(self, work: int) -> None:
        if (root := self._root) is None:
            root = self._root = RootSearch(self._problem, self._run, self._goal)
            root.adopt(self.selection, self.value)
            root.enter(whole_tree(self._problem))
        root.adopt(self.selection, self.value)
        if self.cutting is not None:
            self.cutting.advance(work)
        elif root.converged and not root.finished:
            from skp_or.milp.branch_and_cut.search import BranchAndCut

            try:
                self.cutting = BranchAndCut(root)
            except SolverFailure:
                self._over = True
        else:
            root.advance(work, 1)
            self._setup_work += work
        self.adopt(root.selection, root.value)
        rival = self.cutting or root
        self._ceiling, self._over = min(self._ceiling, rival.bound), self._over or rival.finished
        if self._ceiling <= root.context.best.at.cutoff:
            self._proved = True
            self.absorb(SearchState([], -math.inf, self._ceiling, 0))

    def open_subtrees(self) -> list[Subtree]:
        if self._proved:
            return []
        still_open = super().open_subtrees()
        return [tree._replace(bound=min(tree.bound, self._ceiling)) for tree in still_open]

    @property
    def nodes_with_cuts(self) -> int | None:
        return None if self.cutting is None else self.cutting.nodes

    @property
    def finished(self) -> bool:
        return self._proved or super().finished

    @property
    def bound(self) -> float:
        return max(min(super().bound, self._ceiling), self.value)
