"""The cheapest selection that reaches a target, as a search with a falling budget.

The cutoff stays just below the target. Whenever a selection reaches it, the budget is lowered to
just under that selection's cost, and the same tree goes on: whatever could not reach the target
within the old budget cannot within the new. Once the tree is done, the last such selection is the
cheapest.
"""

import math
import threading
from collections.abc import Iterable

from skp_or.limits import BUDGET_SLACK
from skp_or.problem import Problem, spending_limit
from skp_or.result import ROUNDING
from skp_or.search.granularity import unit_of
from skp_or.search.incumbent import Incumbent
from skp_or.search.subtree import Subtree
from skp_or.search.tree import Tree

# No search follows the budget below this share of the one that its numbers were scaled for.
_DEEPEST_FALL = 1e-3


def least_value(target: float) -> float:
    """What reaches a target."""
    return target - BUDGET_SLACK * abs(target)


class Goal:
    """What all searches for the cheapest selection share, in whatever thread.

    Attributes:
        best: the cheapest selection so far that reaches the target, if `cost` is finite.
        limit: the most that a selection may cost and still be worth looking for.
        bound: no selection that reaches the target costs less.
    """

    def __init__(self, problem: Problem, target: float, rel_gap: float = 0.0) -> None:
        """With a `rel_gap` above 1, any selection within the problem's budget will do."""
        self.problem, self._rel_gap = problem, min(rel_gap, 2.0)
        self.least_value = least_value(target)
        self.unit = unit_of(problem.costs[[*problem.required, *problem.free_candidates()]])
        self.best: list[int] = []
        self.cost, self.bound = math.inf, problem.cost_of(problem.required)
        everything = problem.cost_of(range(problem.f.n))
        self.limit = self._rounded_down(spending_limit(min(problem.budget, everything)))
        self._lock = threading.Lock()

    @property
    def is_open(self) -> bool:
        """Whether a selection within the limit may exist."""
        return self.bound <= self.limit and self.cost > self.bound

    def offer(self, given: Iterable[int]) -> bool:
        """Whether it is the new best. It is judged on the user's own data."""
        problem = self.problem
        selection = sorted({*given, *problem.required})
        cost, rounding = problem.cost_of(selection), len(selection) * 2.0**-52
        if cost >= self.cost or problem.violation(selection, rounding):
            return False
        if problem.f(selection) < self.least_value:
            return False
        with self._lock:
            if better := cost < self.cost:
                self.best, self.cost = selection, cost
                self.limit = min(self.limit, self._limit_below(cost))
        return better

    def _limit_below(self, cost: float) -> float:
        return self._rounded_down(cost * (1 - max(self._rel_gap, 4 * ROUNDING)))

    def _rounded_down(self, limit: float) -> float:
        """To what a sum of the costs can reach."""
        if not (self.unit and 0 <= limit < 1e9 * self.unit):
            return limit
        return math.floor(limit / self.unit * (1 + ROUNDING)) * self.unit * (1 + ROUNDING)

    def raise_bound(self, bound: float) -> None:
        """No selection within the limit that reaches the target costs less than this."""
        with self._lock:
            bound = min(bound, self.to_beat)
            if self.unit and 0 < bound < 1e9 * self.unit:
                bound = math.ceil(bound / self.unit - 1e-5) * self.unit
            bound = self.cost if bound >= self.cost * (1 - 5 * ROUNDING) else bound
            self.bound = max(self.bound, float(bound))

    @property
    def to_beat(self) -> float:
        """The least cost beyond the limit."""
        if self.unit and 0 <= self.limit < 1e9 * self.unit:
            return (round(self.limit / self.unit) + 1) * self.unit
        return math.nextafter(self.limit, math.inf)


class Aim:
    """One search's hold on the goal. Its problem's budget is the goal's limit at the start."""

    def __init__(self, goal: Goal, problem: Problem, best: Incumbent) -> None:
        self.goal, self._best, self._first_limit = goal, best, spending_limit(problem.budget)
        self._scale = 2.0 ** -math.frexp(self._first_limit)[1]  # As in `scaled_costs`.
        self._entered = self._whole = False
        at, step = best.at, float(best.at.granularity)
        need = goal.least_value - float(at.origin)
        at.aimed, at.cutoff = True, need - 4 * ROUNDING * abs(need) - 1e-300
        at.value = at.cutoff
        if step > 0:
            at.cutoff = (math.ceil(at.cutoff / step - 5e-6) - 1e-5) * step
            at.value = at.cutoff - step / 2

    @property
    def limit(self) -> float:
        """The goal's, in the search's scale."""
        if not self._first_limit:
            return math.inf
        return self._scale * max(self.goal.limit, _DEEPEST_FALL * self._first_limit)

    def enter(self, subtree: Subtree) -> None:
        """Only the root of the whole tree says what every selection costs."""
        self._whole, self._entered = not self._entered and subtree.bound == math.inf, True

    def collect(self, tree: Tree) -> None:
        """Pass on what the tree has learnt."""
        at = self._best.at
        if at.reached:
            at.reached = False
            any(self.goal.offer(selection) for selection in tree.above_cutoff())
        if self._whole and self._first_limit and at.least_cost > self._scale * self.goal.bound:
            self.goal.raise_bound(at.least_cost / self._scale)
