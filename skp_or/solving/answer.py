"""The one place that builds answers. It takes nothing on trust but the bound."""

import logging
import math
from contextlib import suppress
from typing import Any, NamedTuple, cast

import numpy as np

from skp_or.answers import Cheapest, SmallestRadius
from skp_or.compiled.arrays import Floats
from skp_or.functions.capacities.arcs import Flows
from skp_or.functions.capacities.function import Capacitated
from skp_or.functions.families.least_distance import LeastDistance
from skp_or.problem import Problem
from skp_or.result import OPTIMALITY, ROUNDING, Result, Status, Stop, relative_gap
from skp_or.search.seeding import roomiest, spread_out
from skp_or.solving.greedy import greedy_selections
from skp_or.solving.losses import capped_around
from skp_or.solving.questions import LeastCost, LeastRadius, Maximum
from skp_or.solving.ranking import ranker
from skp_or.solving.reasons import why_no_selection
from skp_or.solving.reductions.redundant import without_redundant
from skp_or.solving.state import SolveState, Task
from skp_or.standing import Question
from skp_or.stops import Stopped

_log = logging.getLogger("skp_or")


class Answer(NamedTuple):
    """The answer to any question. Its `value` and `bound` have the user's own sign.

    For a side model the status may also be "unbounded" or "infeasible_or_unbounded".
    """

    question: Question
    status: Status
    selection: list[int] | None  # It lists a candidate once for each of its units.
    columns: Floats | None  # The values of a side model's columns.
    value: float
    bound: float
    gap: float
    nodes: int
    seconds: float
    algorithm: str
    details: dict[str, Any]
    reason: str | None  # Why there is no selection.
    best_effort: float  # Without one: the most that f was found to reach.
    flows: Flows | None = None  # For a function with capacities.

    def as_result(self) -> Result | Cheapest | SmallestRadius:
        """The answer in the form that `solve`, `cheapest` or `smallest_radius` returns."""
        question, problem, selection = self.question, self.question.problem, self.selection or []
        shared = "status", "gap", "nodes", "seconds", "algorithm", "reason"
        fields: dict[str, Any] = {name: getattr(self, name) for name in shared}
        fields["details"] = dict(self.details)
        sites, fields["counts"] = sorted(set(selection)), [0] * problem.f.n
        for j in selection:
            fields["counts"][j] += 1
        fields |= {"selection": sites, "labels": [problem.f.labels[j] for j in sites]}
        fields["ranker"] = ranker(problem, selection)
        if self.flows is not None:
            fields["flows"] = self.flows.matrix(
                len(cast(Capacitated, problem.f).demands), problem.f.n
            )
        if isinstance(question, LeastCost):
            reached = self.best_effort if self.selection is None else self._reached(selection)
            fields |= {"cost": self.value, "cost_bound": self.bound}
            return Cheapest(**fields, problem=problem, value=reached, target=question.target)
        fields["cost"] = problem.cost_of(selection)
        if isinstance(question, LeastRadius):
            fields |= {"radius": self.value, "radius_bound": self.bound}
            return SmallestRadius(**fields, problem=problem)
        if isinstance(problem.f, LeastDistance) and self.selection is not None:
            fields["unserved"], fields["total_distance"] = problem.f.service(sites)
        if isinstance(f := problem.f, Capacitated) and self.flows and f.must_serve.any():
            fields["unserved"], fields["total_distance"] = f.service(self.flows)
            fields["shortfall"] = f.shortfall(self.flows)
        return Result(**fields, value=self.value, bound=self.bound)

    def _reached(self, selection: list[int]) -> float:
        problem = self.question.problem
        return (
            problem.value_of(selection)
            if self.flows is None
            else cast(Capacitated, problem.f).worth(self.flows)
        )


def answer_of(
    question: Question,
    units: list[int] | None,
    value: float,
    bound: float,
    status: Status,
    nodes: int = 0,
    seconds: float = 0.0,
    algorithm: str = "",
) -> Answer:
    """The answer with a plan that no single solve has ended on. Its figures are to be maximised."""
    f, flows, reason = question.problem.f, None, None
    if units is None:
        reason = (
            "no plans are feasible" if status == "infeasible" else "no plans were found in time"
        )
    elif isinstance(f, Capacitated):
        sites = np.array(units, np.int64)
        flows = f.with_copies(sites).checked_flows(range(len(sites))).at(sites)
    gap = 0.0 if status == "optimal" else relative_gap(value, bound)
    standing = units, None, 0 + question.sign * value, 0 + question.sign * bound, gap
    return Answer(question, status, *standing, nodes, seconds, algorithm, {}, reason, value, flows)


def plan_answer(question: Question, units: list[int]) -> Answer:
    """The answer that has this plan for a maximum or a radius, whether or not it is feasible."""
    if isinstance(question, LeastRadius):
        value = -float(question.nearest(sorted(set(units)))[1].max(initial=0))
    else:
        value = question.problem.value_of(units)
    return answer_of(question, units, value, math.inf, "heuristic")


def build_answer(state: SolveState, stop: Stop) -> Answer:
    """Turn the state of a finished solve into its answer, and check that its parts agree."""
    task, run, question = state.root, state.run, state.root.question
    with suppress(KeyboardInterrupt, Stopped):
        _offer_quick_selections(task, stop)
    state.save()
    selection, value = task.selection, task.value
    bound = question.first_bound() if task.bound == math.inf else task.bound
    if selection is not None:
        if (fewer := _without_spares(task, selection)) != selection:
            selection, value = fewer, question.value_of(fewer)
        bound = checked_bound(task.problem, value, bound, state.algorithm)
    status = _status(task, value, bound, stop)
    gap, reason = 0.0 if status == "optimal" else relative_gap(value, bound), None
    f = task.problem.f
    flows = (
        f.checked_flows(selection) if isinstance(f, Capacitated) and selection is not None else None
    )
    if isinstance(f, Capacitated) and flows and status == "optimal" and f.shortfall(flows):
        # The penalty for what is not served must not hide a gap in the distance of the rest.
        is_closed = bound - value <= OPTIMALITY * abs(f.service(flows)[1]) + ROUNDING * abs(value)
        status = status if is_closed or not task.method.takes_capacities else _unproved(task, stop)
    if selection is None:
        gap, reason = math.inf, why_no_selection(state, status)
    elif run.warns:
        _warn(task, selection, flows, gap if (stop, status) == ("optimal", "heuristic") else 0.0)
    state.show(value, bound, state.nodes, seconds := run.seconds)
    standing = selection, task.columns, 0 + question.sign * value, 0 + question.sign * bound, gap
    effort = state.nodes, seconds, state.algorithm, state.details
    return Answer(question, status, *standing, *effort, reason, _best_effort(state), flows)


def _without_spares(task: Task, selection: list[int]) -> list[int]:
    """The selection without what adds nothing. A proved least cost can spare only what is free."""
    is_cheapest = isinstance(task.question, LeastCost) and task.value >= task.bound
    if task.columns is not None or (is_cheapest and task.problem.costs[selection].all()):
        return selection
    return without_redundant(task.problem, selection, task.state.run)


def _offer_quick_selections(task: Task, stop: Stop) -> None:
    """Offer a greedy selection, since a stop may have come before the search had any of its own."""
    problem, question = task.problem, task.question
    if problem.f.has_flows:
        if stop in ("time_limit", "interrupted", "node_limit"):
            task.offer(roomiest(problem))
    elif not problem.f.is_stored:
        has_picks = len(task.selection or ()) > len(problem.required)
        if (
            stop in ("time_limit", "interrupted")
            and not has_picks
            and isinstance(problem.f, LeastDistance)
        ):
            task.offer(spread_out(problem))
    elif stop == "time_limit" and isinstance(question, Maximum) and question.side_model is None:
        capped = capped_around(problem, task.selection or problem.required)
        for selection in greedy_selections(capped, task.state.run):
            task.offer(selection)


def checked_bound(problem: Problem, value: float, bound: float, algorithm: str) -> float:
    """Raise if the bound is below the value. One that is only rounding away becomes it."""
    if value < bound <= value + 4 * ROUNDING * abs(value) or _cancels(problem, value, bound):
        return value
    if not bound >= value - OPTIMALITY * abs(value):
        raise RuntimeError(f"{algorithm} returned the bound {bound}, below its own value {value}")
    return max(bound, value)


def _cancels(problem: Problem, value: float, bound: float) -> bool:
    """Whether both are 0 but for the rounding of ordinary charges against equal gains."""
    largest = max(abs(value), abs(bound))
    if not problem.is_charged or largest > 100 * ROUNDING * np.abs(problem.charges).max():
        return False
    f = problem.f
    gains = np.zeros(0) if f.has_flows else f.marginal_gains((), np.arange(f.n), lambda: None)
    numbers = np.abs(np.append(problem.charges, gains))
    return bool(largest <= 100 * ROUNDING * np.quantile(numbers[numbers > 0], 0.25, method="lower"))


def _status(task: Task, value: float, bound: float, stop: Stop) -> Status:
    """The status that the value and the bound bear out, whatever an algorithm has claimed."""
    gap = relative_gap(value, bound)
    if "unbounded" in stop:
        return cast(Status, stop)
    if bound == -math.inf:
        return "infeasible"
    if not task.method.is_exact and stop != "restart":
        return stop
    if gap <= OPTIMALITY:
        return "optimal"
    if value > -math.inf and gap <= task.terms.rel_gap + OPTIMALITY and stop != "heuristic":
        return "gap_limit"
    return "heuristic" if stop in ("optimal", "gap_limit", "restart") else stop


def _unproved(task: Task, stop: Stop) -> Status:
    if stop not in ("optimal", "restart"):
        return cast(Status, stop)
    return "gap_limit" if task.terms.rel_gap else "heuristic"


def _warn(task: Task, selection: list[int], flows: Flows | None, unproved_gap: float) -> None:
    """Warn of a search that has ended with a gap, and of a penalty that looks like a distance."""
    if unproved_gap:
        _log.warning(
            "skp-or: the result is not proved optimal, only to within a gap of %.3g: the data "
            "holds numbers so much larger than the value that rounding could hide a better one",
            unproved_gap,
        )
    if isinstance(f := task.problem.f, LeastDistance) and (service := f.service(selection))[0]:
        _log.warning(
            "skp-or: %d of %d customers have no way to a chosen site, and the value holds a "
            "penalty for each; the total distance of the others is %.10g",
            service[0],
            len(f.customers),
            service[1],
        )
    if isinstance(f, Capacitated) and flows is not None and (count := f.service(flows)[0]):
        _log.warning(
            "skp-or: the chosen sites leave %.10g of the demand of %.10g unserved, at %d "
            "customers, and the value holds a penalty for that",
            f.shortfall(flows),
            f.demands[f.must_serve].sum(),
            count,
        )


def _best_effort(state: SolveState) -> float:
    """For a target: the most that f was found to reach."""
    question = state.root.question
    if state.best_effort is not None:
        return state.best_effort.value
    if isinstance(question, LeastCost) and not (
        question.problem.is_limited or question.problem.f.improves
    ):
        return question.top
    return -math.inf
