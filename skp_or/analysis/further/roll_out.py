"""`roll_out`: nested plans for rising budgets, with the best sum over the periods."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from skp_or import checks
from skp_or.analysis.further.solves import Plan, Solves, check_problem
from skp_or.analysis.series import Results
from skp_or.compiled.arrays import Floats
from skp_or.errors import InputError
from skp_or.problem import Problem
from skp_or.result import Result, Status
from skp_or.run import Progress
from skp_or.solving.api import new_run
from skp_or.solving.questions import Maximum
from skp_or.solving.reductions.periods import Periods, check_periods

_FIRST_NODES = 50  # For each solve that builds a first roll-out.
_ALONE_SHARE, _FIRST_SHARE = 0.3, 0.2  # Of the time left, for the budgets alone and for those.


class RollOut(Results):
    """A list with a result for each period, whose plan holds the one before.

    Each result has the roll-out's status. Its `details` have the value that is `best_alone` at its
    budget, and whether that is proved.

    Attributes:
        status: "optimal" if no nested plans have a better sum.
        value: the weighted sum of the periods' values,
        bound: and what no nested plans can exceed.
        nesting_cost: by how much that sum is below that of the best plans for each budget alone.
        nesting_cost_proved: whether both of those sums are proved.
    """

    status: Status
    value: float
    bound: float
    nesting_cost: float
    nesting_cost_proved: bool

    def rows(self) -> list[dict[str, Any]]:
        """A row for each period, with what is added in it and what nesting costs there."""
        return [
            row | {"nesting_cost": None if own.reason else own.details["best_alone"] - own.value}
            for row, own in zip(super().rows(), self, strict=True)
        ]


def roll_out(
    problem: Problem,
    budgets: Iterable[float],
    weights: Iterable[float] | None = None,
    *,
    algorithm: str = "auto",
    time_limit: float | None = None,
    rel_gap: float = 0.0,
    threads: int = 1,
    node_limit: int | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> RollOut:
    """Find the nested plans with the best sum of values over the periods, and prove it.

    The keywords are those of `solve`, and the limits hold for the whole call.

    Args:
        problem: its own budget is not used. Its charges, limits and floors hold in every period.
        budgets: what may have been spent by the end of each period, so they never fall.
        weights: what each period's value counts for, such as its length; all 1 by default.
    """
    check_problem(problem, "roll_out")
    check_periods(problem)
    amounts = [checks.amount(budget, "a budget") for budget in budgets]
    if not amounts or any(later < earlier for earlier, later in pairwise(amounts)):
        raise InputError("roll_out needs cumulative budgets: at least one, and none below the last")
    given = None if weights is None else list(weights)
    factors = checks.amounts(given, range(len(amounts)), "weights", "period")
    replace(problem, budget=amounts[0])  # It refuses required sites that cost more.
    run = new_run(time_limit, node_limit, rel_gap, threads, progress)
    solves = Solves(Maximum(replace(problem, budget=amounts[-1])), algorithm, run)
    nesting = _Nesting(solves, amounts, factors)
    with solves.until_stopped():
        nesting.solve()
    return nesting.results()


class _Nesting:
    """Solves each budget alone for a bound, nests those plans for a start, and then solves all."""

    def __init__(self, solves: Solves, budgets: list[float], weights: Floats) -> None:
        self._solves, self._budgets, self._weights = solves, budgets, weights
        self._alone: list[Plan | None] = [None] * len(budgets)
        self._bounds = np.full(len(budgets), solves.question.first_bound())
        self._plans: list[Plan] | None = None
        self._value, self._joint_bound = -math.inf, math.inf
        self._offer([tuple(solves.problem.required)] * len(budgets))

    def _question(self, t: int, required: Plan = (), among: Plan | None = None) -> Maximum:
        excluded = () if among is None else set(range(self._solves.problem.f.n)).difference(among)
        narrowed = self._solves.narrowed(required, excluded).problem
        return Maximum(replace(narrowed, budget=self._budgets[t]))

    def _total(self, values: Iterable[float]) -> float:
        listed = list(values)
        return -math.inf if -math.inf in listed else math.fsum(self._weights * listed)

    @property
    def _bound(self) -> float:
        return max(min(self._total(self._bounds), self._joint_bound), self._value)

    def _offer(self, plans: list[Plan]) -> None:
        value = self._total(self._question(t).value_of(list(own)) for t, own in enumerate(plans))
        if value > self._value:
            self._plans, self._value = plans, value

    def _briefly(
        self, question: Maximum, start: Plan | None, share: float, **settings: Any
    ) -> tuple[Plan | None, float]:
        """Solve within a period's part of a share of the time that is left."""
        run = self._solves.run
        ends = run.seconds + (run.time_limit - run.seconds) * share / len(self._budgets)
        found = self._solves.solve(question, start, time_limit=ends, **settings)
        plan = None if found.selection is None else self._solves.plan_of(found.selection)
        return plan, found.bound

    def solve(self) -> None:
        solves, start = self._solves, None
        for t in range(len(self._budgets)):
            start, self._bounds[t] = self._briefly(self._question(t), start, _ALONE_SHARE)
            self._alone[t] = start
            if t == 0 and start is not None:
                self._offer([start] * len(self._budgets))
        for t in reversed(range(len(self._budgets))):
            if not solves.closes(self._value, self._bound):
                self._nest_around(t)
        if not solves.closes(self._value, self._bound):
            periods = Periods(solves.problem, self._budgets, self._weights)
            start = None if self._plans is None else periods.of_plans(self._plans)
            found = solves.solve(Maximum(periods.problem), start)
            self._joint_bound = found.bound
            if found.selection is not None:
                self._offer(list(map(solves.plan_of, periods.as_plans(found.selection))))

    def _nest_around(self, anchor: int) -> None:
        """Keep one period's best plan, add to it for later periods, and thin it for earlier."""
        plans, count = list(self._alone), len(self._budgets)
        for t in [*range(anchor + 1, count), *reversed(range(anchor))]:
            if (neighbour := plans[t - 1 if t > anchor else t + 1]) is None:
                return
            start, among = (neighbour, None) if t > anchor else ((), neighbour)
            question = self._question(t, start, among)
            plans[t] = self._briefly(
                question, start, _FIRST_SHARE / count, node_limit=_FIRST_NODES
            )[0]
        if None not in plans:
            self._offer([plan for plan in plans if plan is not None])

    def results(self) -> RollOut:
        solves, found = self._solves, RollOut()
        found.amounts, found.value, found.bound = self._budgets, self._value, self._bound
        found.status = solves.status(self._value, self._bound)
        found.extend(map(self._result, range(len(self._budgets))))
        alone = self._total(own.details["best_alone"] for own in found)
        found.nesting_cost = alone - self._value if self._plans is not None else math.inf
        are_proved = all(own.details["best_alone_proved"] for own in found)
        found.nesting_cost_proved = are_proved and found.status == "optimal"
        return found

    def _result(self, t: int) -> Result:
        """A period's result. Its bound holds for as long as the other periods keep their plans."""
        solves, bound = self._solves, float(self._bounds[t])
        plan = None if self._plans is None else self._plans[t]
        value, alone = (
            -math.inf if own is None else solves.value_of(own) for own in (plan, self._alone[t])
        )
        alone, status = max(alone, value), solves.status(self._value, self._bound)
        is_proved = solves.status(alone, bound) == "optimal"
        if status in ("optimal", "infeasible"):
            bound = value
        elif self._weights[t] and plan is not None:
            bound = min(bound, value + (self._bound - self._value) / self._weights[t])
        result: Result = solves.result(plan, value, max(bound, value), status, self._budgets[t])
        result.details.update(best_alone=alone, best_alone_proved=is_proved)
        return result
