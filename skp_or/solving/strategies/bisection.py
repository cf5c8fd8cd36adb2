"""Solves the p-center as a series of set covering problems, by bisecting the radius.

Few customers decide the radius. So the covers are sought for some of them, and those that a cover
leaves too far away are added (Chen and Chen, 2009). A radius that cannot cover some cannot cover
all, and only the distances of those few are ever needed.
"""

import dataclasses
import math

import numpy as np

from skp_or.compiled.arrays import Ints
from skp_or.functions.families.coverage import WeightedCoverage
from skp_or.functions.storage.geometry import Pairs
from skp_or.result import Stop, relative_gap
from skp_or.solving.questions import LeastCost, LeastRadius
from skp_or.solving.state import Task

_BRIEF_NODES = 50  # For a radius in the bisection. Only the last is searched to the end.
_LEAST_ADDED, _GROWTH = 10, 0.2  # Customers at a time: so many, and this share of those there are.
_ANY_WILL_DO = 2.0  # As a gap.


def bisect_radius(task: Task) -> Stop:
    """Close the gap between the incumbent's radius and the bound."""
    assert isinstance(task.question, LeastRadius)
    task.tighten(task.question.first_bound())
    return "optimal" if task.bound == -math.inf else _Bisection(task, task.question).solve()


class _Bisection:
    """Its position holds the `active` customers, which each cover must serve; the largest radius
    that a brief search has left `undecided`; and the `trial` under way, as a radius and its nodes.
    """

    def __init__(self, task: Task, question: LeastRadius) -> None:
        self._task, self._question, self._position = task, question, task.position
        self._active: Ints = np.zeros(0, np.int64)
        # The active customers' pairs that are shorter than the incumbent's radius.
        self._pairs = Pairs(self._active, self._active, np.zeros(0))
        first = np.flatnonzero(question.f.row_weights * (question.shortest == -task.bound))[:1]
        self._activate(np.array(task.position.get("active", first), np.int64))

    def solve(self) -> Stop:
        task, position = self._task, self._position
        while task.bound > -math.inf and relative_gap(task.value, task.bound) > task.terms.rel_gap:
            task.state.run.raise_if_stopped()
            self._pairs = self._pairs.only(self._pairs.lengths < -task.value)
            radius, nodes = map(float, position.get("trial") or self._next_trial())
            position["trial"] = radius, nodes
            if radius < -task.value and not self._decide(radius, nodes):
                if nodes == math.inf:  # The algorithm is no exact one.
                    return "heuristic"
                position["undecided"] = radius
            del position["trial"]
            task.new_run(reports_values=False).report(0.0, 0.0, 0)
        return "optimal"

    def _next_trial(self) -> tuple[float, float]:
        """The radius to try next, and the nodes that it gets."""
        best, bound, rel_gap = -self._task.value, -self._task.bound, self._task.terms.rel_gap
        radii = np.unique(np.append(self._pairs.lengths, bound))
        wanted = math.inf if best == math.inf else max(best * (1 - rel_gap), bound)
        radii = radii[(radii >= bound) & (radii <= wanted) & (radii < best)]
        untried = radii[radii > self._position.get("undecided", -1.0)]
        if len(untried) > 1 and best < math.inf:
            return float(untried[(len(untried) - 1) // 2]), _BRIEF_NODES
        return float(radii[-1]), math.inf

    def _decide(self, radius: float, nodes: float) -> bool:
        """Cover the active customers, or show that it cannot be done. False if neither."""
        task = self._task
        problem = dataclasses.replace(task.problem, f=self._coverage(radius))
        question = LeastCost(problem, len(self._active))
        if question.spare >= 0:
            cover = task.solve(question, nodes=nodes, rel_gap=_ANY_WILL_DO)
            if cover.selection is not None:
                self._activate(self._farthest(cover.selection, radius))
                return True
            if cover.stop != "optimal":
                return False
        beyond = self._pairs.lengths[self._pairs.lengths > radius]
        task.tighten(-float(beyond.min(initial=-task.value)))
        return True

    def _coverage(self, radius: float) -> WeightedCoverage:
        """The function that counts the active customers within a radius."""
        from scipy.sparse import coo_array

        customers, sites, _ = self._pairs.only(self._pairs.lengths <= radius)
        cells = np.searchsorted(self._active, customers), sites
        shape = len(self._active), self._task.problem.f.n
        return WeightedCoverage(coo_array((np.ones(len(sites)), cells), shape))

    def _farthest(self, selection: list[int], radius: float) -> Ints:
        """Some customers beyond the radius: each site's farthest, and then a few at random."""
        sites, lengths = self._question.nearest(selection)
        beyond = np.flatnonzero(lengths > radius)
        beyond = beyond[np.argsort(-lengths[beyond], kind="stable")]
        firsts = beyond[np.unique(sites[beyond], return_index=True)[1]]
        more = max(_LEAST_ADDED, int(_GROWTH * len(self._active))) - len(firsts)
        drawn = np.random.default_rng(len(self._active)).permutation(beyond)[: max(more, 0)]
        return np.union1d(firsts, drawn)

    def _activate(self, customers: Ints) -> None:
        if len(customers):
            added = self._question.f.distances.pairs_below(customers, -self._task.value)
            self._active = self._position["active"] = np.union1d(self._active, customers)
            self._pairs = Pairs.joined([self._pairs, added])
