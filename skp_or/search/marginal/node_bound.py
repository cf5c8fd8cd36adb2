"""A bound and a greedy selection for any one node, outside a search."""

import math
from typing import NamedTuple

from skp_or.compiled.jit import entry
from skp_or.problem import Problem
from skp_or.run import Run
from skp_or.search.marginal.bounding import Bounding, begin_bound, new_bounding, refine_bound
from skp_or.search.marginal.gains import rewind
from skp_or.search.parameters import SLICE
from skp_or.search.path import node
from skp_or.search.subtree import Subtree
from skp_or.search.tree import path_for, start_at


class NodeBound(NamedTuple):
    """A node's bound, and the greedy selection that was met on the way."""

    bound: float
    selection: list[int]


@entry
def _probe(state: Bounding, work_limit: int) -> float:
    """Work on the node's bound, and return it once it is known; until then NaN."""
    path = state.path
    if state.at.level < 0:
        begin_bound(state)
    while refine_bound(state):
        if path.at.work >= work_limit:
            return math.nan
    rewind(state.gains, -1)
    return node(path).bound


class NodeBounder:
    """Bounds any subtree of a problem by one of the paper's bounds."""

    def __init__(self, problem: Problem, run: Run, kind: int, epsilon: float = 1.0) -> None:
        self._f, self._run, self._origin = problem.f, run, problem.f(())
        self._state = new_bounding(path_for(problem, run), kind, epsilon)
        # With an incumbent that cannot be beaten and yet prunes nothing, every gain is exact.
        self._state.path.best.at.value = math.inf

    def __call__(self, subtree: Subtree) -> NodeBound:
        """Bound a subtree. What it takes must fit the budget."""
        path = self._state.path
        with self._f.evaluating():
            start_at(path, subtree)
            while math.isnan(bound := _probe(self._state, path.at.work + SLICE)):
                self._run.raise_if_stopped()
        return NodeBound(
            self._origin + bound, path.levels["pick"][: self._state.at.reached].tolist()
        )
