"""`replacement_costs`: what the optimum really loses if one of its sites is ruled out."""

import math
from collections.abc import Callable, Hashable
from typing import Any

from skp_or.analysis.further.solves import Plan, Solves, check_problem
from skp_or.analysis.series import question_of
from skp_or.answers import Minimum, units_of, value_and_bound
from skp_or.errors import InputError
from skp_or.frames import frame_of
from skp_or.functions.families.least_distance import LeastDistance
from skp_or.problem import Problem
from skp_or.result import Result
from skp_or.run import Progress, Run
from skp_or.solving.api import new_run


class ReplacementCosts(dict[Hashable, float]):
    """By label, what is lost if a chosen site is ruled out. Infinity if no plan does without it.

    Attributes:
        rows: for each site, its `replacement_cost`, whether that is `proved`, and the figures that
            it is `at_least` and `at_most`. `step_in` lists the sites that the best plan without it
            adds, and `step_out` any others that it drops.
    """

    def __init__(self, rows: list[dict[str, Any]]) -> None:
        super().__init__((row["candidate"], row["replacement_cost"]) for row in rows)
        self.rows = rows

    def to_frame(self) -> Any:
        """The rows as a pandas frame."""
        return frame_of(self.rows)


def replacement_costs(
    problem: Problem,
    result: Result | Minimum,
    *,
    algorithm: str = "auto",
    time_limit: float | None = None,
    rel_gap: float = 0.0,
    threads: int = 1,
    node_limit: int | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> ReplacementCosts:
    """Solve again without each chosen site, and return how much worse the optimum gets.

    Sites that are required or already open are left out. For an answer of `cheapest` the figures
    are costs, and for one of `smallest_radius` distances. The keywords are those of `solve`, and
    the limits hold for the whole call.
    """
    check_problem(problem, "replacement_costs")
    run = new_run(time_limit, node_limit, rel_gap, threads, progress)
    return costs_of_replacing(problem, result, algorithm, run)


def costs_of_replacing(
    problem: Problem, result: Result | Minimum, algorithm: str, run: Run
) -> ReplacementCosts:
    """The replacement costs, under the settings of a run."""
    if not isinstance(result, Result | Minimum) or len(result.counts) not in (0, problem.f.n):
        raise InputError("replacement_costs needs the result of solving this problem")
    if result.reason is not None:
        return ReplacementCosts([])
    if fault := problem.violation(units := units_of(result), rounding=len(units) * 2.0**-52):
        raise InputError(f"the result's selection {fault}")
    solves = Solves(question_of(problem, result), algorithm, run)
    without = _Without(solves, plan := solves.of_units(units), result)
    with solves.until_stopped():
        solves.try_swaps(plan, 1)
        while waiting := [j for j in without.members if j not in without.bounds]:
            without.solve(min(waiting, key=lambda j: without.best(j)[0]))
    return ReplacementCosts([without.row(j, problem) for j in without.members])


class _Without:
    """Solves without each member of a plan, beginning with the one that is hardest to replace.

    A plan that beats the best without member i holds i. So once that is known to be no better than
    the incumbent without j, the solve without j may require i. Later solves thus get ever smaller.
    """

    def __init__(self, solves: Solves, plan: Plan, result: Result | Minimum) -> None:
        self._solves, self._plan, self._is_optimal = solves, plan, result.status == "optimal"
        value, bound = (solves.question.sign * own for own in value_and_bound(result))
        self._value, self._bound = value, value if self._is_optimal else bound
        firsts = {solves.sites[j]: j for j in reversed(plan)}.values()
        self.members = sorted(set(firsts).difference(solves.problem.required))
        self.bounds: dict[int, float] = {}

    def best(self, j: int) -> tuple[float, Plan | None]:
        """The best plan that is known without member j, after its value."""
        known = self._solves.known
        plan = max((own for own in known if j not in own), key=known.__getitem__, default=None)
        return (-math.inf, None) if plan is None else (known[plan], plan)

    def solve(self, j: int) -> None:
        solves, (value, plan) = self._solves, self.best(j)
        if solves.closes(value, self._bound):
            self.bounds[j] = self._bound
            return
        held = [i for i, bound in self.bounds.items() if bound <= value]
        question = solves.narrowed(held, solves.later_copies(j))
        start = plan if plan is not None and set(held) <= set(plan) else None
        for cutoff in [value, -math.inf] if start is None and plan is not None else [-math.inf]:
            bound = max(solves.search(question, start, cutoff)[1], self.best(j)[0])
            self.bounds[j] = min(bound, self._bound)
            if solves.closes(self.best(j)[0], bound):
                break

    def row(self, j: int, problem: Problem) -> dict[str, Any]:
        solves, (value, plan) = self._solves, self.best(j)
        bound = self.bounds.get(j, self._bound)
        is_proved = self._is_optimal and solves.status(value, bound) in ("optimal", "infeasible")
        cost, labels = max(self._value - value, 0.0), problem.f.labels
        before, after = (set(solves.sites[list(own)].tolist()) for own in (self._plan, plan or ()))
        gone = before - after - {solves.sites[j]} if plan is not None else set()
        row = {
            "candidate": labels[solves.sites[j]],
            "replacement_cost": cost,
            "proved": is_proved,
            "at_least": cost if is_proved else max(self._value - bound, 0.0),
            "at_most": cost if is_proved else max(self._bound - value, 0.0),
            "step_in": [labels[k] for k in sorted(after - before)],
            "step_out": [labels[k] for k in sorted(gone)],
        }
        if isinstance(f := problem.f, LeastDistance):
            row["unserved"] = f.service(sorted(after))[0]
        return row
