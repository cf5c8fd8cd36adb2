"""The Python side of a depth-first search: starting it, and reading it between slices."""

import math
from collections.abc import Sequence

import numpy as np

from skp_or.arrays import Floats
from skp_or.jit import entry
from skp_or.problem import Problem, spending_limit
from skp_or.run import Run
from skp_or.search.incumbent import new_incumbent, raise_value
from skp_or.search.path import CLOSED, Path, descend, drop, evaluate, new_path, node
from skp_or.search.subtree import Search, Subtree


def scaled_costs(problem: Problem) -> tuple[Floats, float]:
    """Costs and spending limit, scaled exactly so that no gain per cost can overflow."""
    limit = spending_limit(problem.budget)
    if problem.costs.sum() * (1 + 1e-12) <= limit:
        return np.zeros(problem.f.n), 1.0
    mantissa, exponent = math.frexp(limit)
    with np.errstate(over="ignore"):
        costs = np.ldexp(problem.costs, -exponent)
    # Beside the limit these are far below rounding.
    costs[costs < 1e-100] = 0.0
    costs[problem.costs > limit] = 2.0
    return costs, mantissa or 1.0


def most_picks(costs: Floats, limit: float) -> int:
    """No selection that fits is larger."""
    return int(np.searchsorted(np.cumsum(np.sort(costs)), limit * (1 + 1e-9), side="right"))


def path_for(problem: Problem, run: Run) -> Path:
    costs, limit = scaled_costs(problem)
    depth = most_picks(costs, limit)
    best = new_incumbent(problem.f.n, problem.f(()), run.rel_gap)
    return new_path(problem.f._evaluator(depth, run._checkpoint), costs, limit, depth, best)


@entry
def _take_forced(path: Path, forced: int) -> None:
    """Take the root's last `forced` candidates, then each free of cost that gains anything."""
    first_forced = node(path).count - forced
    for position in range(node(path).count - 1, -1, -1):
        j = path.order[position]
        if position >= first_forced or path.costs[j] == 0.0:
            gain = evaluate(path, j)
            if position >= first_forced or gain > 0.0:
                descend(path, position, gain)
                path.levels[path.at.depth - 1].bound = CLOSED
            else:
                drop(path, position)


class Tree(Search):
    """A search that walks one path."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def enter(self, subtree: Subtree) -> None:
        path, count = self.path, len(subtree.free) + len(subtree.taken)
        path.order[:count] = np.concatenate([subtree.free, subtree.taken])
        path.levels["count"][0], path.levels["bound"][0] = count, subtree.bound
        _take_forced(path, len(subtree.taken))

    def adopt(self, selection: Sequence[int], value: float) -> None:
        best = self.path.best
        if value > best.at.value:
            best.picks[: len(selection)] = selection
            best.at.count = len(selection)
            raise_value(best, value)

    @property
    def selection(self) -> list[int]:
        return self.path.best.picks[: self.path.best.at.count].tolist()  # type: ignore[no-any-return]

    @property
    def value(self) -> float:
        return float(self.path.best.at.value)

    @property
    def nodes(self) -> int:
        return int(self.path.at.nodes)

    @property
    def finished(self) -> bool:
        return self.open_bound() == CLOSED and not self.in_node

    @property
    def bound(self) -> float:
        return max(self.open_bound(), self.value, float(self.path.best.at.discarded))

    def open_bound(self) -> float:
        return float(self.path.levels["bound"][: self.path.at.depth + 1].max())
