"""The three questions: the most value, the least cost for a target, and the least radius."""

import dataclasses
import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from skp_or import checks
from skp_or.compiled.arrays import Floats, Ints
from skp_or.errors import InputError
from skp_or.functions.constant import exact_sum
from skp_or.functions.families.least_distance import LeastDistance
from skp_or.functions.rowsum import RowSum
from skp_or.functions.several.tail import CVaR
from skp_or.limits import BUDGET_SLACK
from skp_or.milp.program import Milp
from skp_or.problem import Problem, trivial_bound, usable_candidates
from skp_or.search.granularity import step_of
from skp_or.solving.losses import rounded_up
from skp_or.standing import Question
from skp_or.stops import check_stop

_MOST_SPARE = 1e3  # As a multiple of what is still to be gained.


class Maximum(Question):
    """Which selection is worth most? This is what `solve` asks.

    A `side_model` adds further variables with their rows. Its first columns are the candidates.
    """

    def __init__(self, problem: Problem, side_model: Milp | None = None) -> None:
        self.problem, self.side_model = problem, side_model

    def about(self, problem: Problem) -> "Maximum":
        return Maximum(problem, self.side_model)

    def value_of(self, selection: list[int], columns: Floats | None = None) -> float:
        if not self.is_feasible(selection):
            return -math.inf
        value = self.problem.value_of(selection)
        if self.side_model is None:
            return value
        return -math.inf if columns is None else self.side_model.worth(columns, value)

    def first_bound(self) -> float:
        bound, model = trivial_bound(self.problem), self.side_model
        return bound if model is None else model.worth(model.best_alone(), bound)

    def wins_tie(self, selection: list[int], other: list[int]) -> bool:
        f, charges = self.problem.f, self.problem.charges
        if isinstance(f, CVaR):
            return bool(f.probabilities @ (f.values(selection) - f.values(other)) > 0)
        if f.constant_term.exact >= 0 and not f.has_flows:
            return False  # Only a huge loss that both pay can hide a difference.
        terms = f.value_terms(selection), -f.value_terms(other), -charges[selection], charges[other]
        return exact_sum(np.concatenate(terms)) > 0


class LeastCost(Question):
    """Which is the cheapest selection that reaches a target? This is what `cheapest` asks.

    Attributes:
        least_value: the least value that counts as reaching the target.
    """

    sign = -1.0

    def __init__(self, problem: Problem, target: float) -> None:
        if not math.isfinite(target := checks.number(target, "the target")):
            raise InputError(f"the target {checks.complaint(target)}")
        if problem.is_charged:
            raise InputError("the cheapest selection takes no charges; give them as costs")
        self.problem, self.target = problem, target
        self.least_value = target - BUDGET_SLACK * abs(target)

    def about(self, problem: Problem) -> "LeastCost":
        return LeastCost(problem, self.target)

    def value_of(self, selection: list[int], columns: Floats | None = None) -> float:
        if not self.is_feasible(selection) or self.problem.value_of(selection) < self.least_value:
            return -math.inf
        return -self.problem.cost_of(selection)

    def first_bound(self) -> float:
        return -self.problem.cost_of(self.problem.required)

    def defining_numbers(self) -> list[float]:
        return [1, self.target]

    @cached_property
    def top(self) -> float:
        """What all usable candidates together are worth."""
        return self.problem.f.most(usable_candidates(self.problem))

    @property
    def spare(self) -> float:
        """How much a selection may fall short of the top, and still reach the target."""
        return self.top - self.least_value

    @cached_property
    def is_near_top(self) -> bool:
        """Whether the target is high enough not to be lost in the rounding of what is to spare."""
        to_gain = self.least_value - self.problem.f(self.problem.required)
        return self.spare <= _MOST_SPARE * to_gain

    @cached_property
    def capped(self) -> Problem:
        """The problem with each row's loss capped just above what is to spare.

        The same selections reach the target. It has tighter bounds, and no huge numbers.
        """
        problem, f, spare = self.problem, self.problem.f, self.spare
        if not (isinstance(f, RowSum) and f.best_only and self.is_near_top):
            return problem
        check_stop(f.size)
        ranges = f.row_losses(problem.required, usable := usable_candidates(problem))
        cap = float(rounded_up(max(1.01 * spare, BUDGET_SLACK * abs(self.top), 1e-100)))
        if not f.value_in_entries and (step := step_of(f)):
            cap = (math.floor(spare / step + 1e-3) + 1) * step
        if ranges.max(initial=0) <= (spare if f.constant_term.exact else cap):
            return problem
        capped = f.capped(np.minimum(ranges, cap), problem.required, usable)
        return dataclasses.replace(problem, f=capped)


class LeastRadius(Question):
    """Which selection has its farthest customer nearest? This is what `smallest_radius` asks."""

    sign = -1.0

    def __init__(self, problem: Problem) -> None:
        if not isinstance(problem.f, LeastDistance) or problem.is_charged:
            raise InputError("the smallest radius needs a LeastDistance, and takes no charges")
        self.problem, self.f = problem, problem.f

    def about(self, problem: Problem) -> "LeastRadius":
        return LeastRadius(problem)

    def nearest(self, selection: Sequence[int]) -> tuple[Ints, Floats]:
        """Each customer's nearest site, and how far that is. A customer of weight 0 has 0."""
        sites, lengths = self.f.distances.nearest(list(selection))
        return sites, np.where(self.f.row_weights > 0, lengths, 0.0)

    @cached_property
    def shortest(self) -> Floats:
        """Each customer's distance to its nearest usable site."""
        return self.nearest(usable_candidates(self.problem))[1]

    def value_of(self, selection: list[int], columns: Floats | None = None) -> float:
        if not self.is_feasible(selection):
            return -math.inf
        return -float(self.nearest(selection)[1].max(initial=0))

    def first_bound(self) -> float:
        return -float(self.shortest.max(initial=0))

    def defining_numbers(self) -> list[float]:
        return [2]
