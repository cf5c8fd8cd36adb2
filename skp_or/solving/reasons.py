"""Explains why an answer has no selection, and names the limit or customer that is the cause."""

import dataclasses
import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from skp_or.compiled.arrays import Floats
from skp_or.limits import Limits
from skp_or.problem import Problem, spending_limit, usable_candidates
from skp_or.result import Status
from skp_or.run import Run
from skp_or.solving.questions import LeastCost, LeastRadius, Maximum
from skp_or.solving.state import SolveState
from skp_or.stops import Stopped

_DIAGNOSIS_SECONDS = 2.0
_STOPS = {"time_limit": "at the time limit", "node_limit": "at the node limit"}


def why_no_selection(state: SolveState, status: Status) -> str:
    """The reason for an answer without a selection."""
    question = state.root.question
    if status == "infeasible" and (unmet := _why_floors_unmet(state)):
        return unmet
    if isinstance(question, LeastCost):
        return _why_out_of_reach(state, question, status)
    if isinstance(question, LeastRadius):
        return _why_unserved(question, status, state.run)
    if isinstance(question, Maximum) and question.side_model is not None:
        return ""  # Only the solver knows.
    return _why_limits_unmet(question.problem, status, state.run)


def _why_floors_unmet(state: SolveState) -> str | None:
    """Name a floor that cannot be met even alone, with the most that it can have.

    Returns None if there are no floors, or something else is the cause.
    """
    question, problem = state.root.question, state.root.problem
    if not problem.floors or getattr(question, "spare", 0) < 0:
        return None
    bare = dataclasses.replace(problem, floors=(), charges=0 * problem.charges)
    usable = usable_candidates(problem)
    within = " within the budget" * (problem.budget < math.inf)
    within += (" and the limits" if within else " within the limits") * bool(problem.limits)
    # Those that all the candidates together do not meet come first.
    floors = sorted(problem.floors, key=lambda floor: floor.g(usable) >= floor.least_value)
    brief = Run(time_limit=0.0 if state.run.interrupted else _DIAGNOSIS_SECONDS)
    with brief.watching():
        for floor in floors:
            alone = SolveState(
                Maximum(dataclasses.replace(bare, f=floor.g)), state.asked, brief, state.dispatch
            )
            most = alone.root
            most.terms = most.terms._replace(restart_above=floor.least_value)
            with suppress(Stopped):
                state.dispatch(most)
            if most.bound == -math.inf:
                return _why_limits_unmet(bare, "infeasible", state.run)
            if (bound := min(most.bound, floor.g(usable))) < floor.least_value:
                amount = f"{most.value:.12g}" if most.is_proved else f"at most {bound:.12g}"
                asked = f"{floor}, which asks for {floor.at_least:.12g}"
                return f"no selection{within} meets {asked}; the most that it can have is {amount}"
            if brief.stop_reason():
                break
    beside = {LeastCost: " with the target", LeastRadius: ", and serves every customer"}
    return f"no selection{within} meets all the floors together{beside.get(type(question), '')}"


def _why_out_of_reach(state: SolveState, question: LeastCost, status: Status) -> str:
    most, limited = state.best_effort, question.problem.is_limited
    if most is not None and most.bound == -math.inf:
        return _why_limits_unmet(question.problem, "infeasible", state.run)
    if status != "infeasible":
        return "the solve stopped before it found any selection that reaches the target"
    amount = f"{question.top:.12g}"
    if most is not None and most.is_proved:
        amount = f"{most.value:.12g}"
    elif limited:
        amount = f"at most {min(question.top, most.bound if most else math.inf):.12g}"
    words = "the most that can be had" + " within the limits" * limited
    return f"no selection reaches the target of {question.target:.12g}; {words} is {amount}"


def _why_unserved(question: LeastRadius, status: Status, run: Run) -> str:
    problem = question.problem
    if status != "infeasible":
        return "the solve stopped before it found any selection that serves every customer"
    for i in np.flatnonzero(question.shortest == np.inf).tolist():
        return f"the customer {question.f.customers[i]!r} has no way to any site that can be had"
    if problem.limits:
        from skp_or.milp.feasibility import any_selection

        if any_selection(problem, run).stop == "infeasible":
            return _why_limits_unmet(problem, status, run)
    within = "the budget" + " and the limits" * bool(problem.limits)
    return f"no selection within {within} gives every customer a way to a site"


def _why_limits_unmet(problem: Problem, stop: Status, run: Run) -> str:
    """Why a solve that ended with this status has found no selection that meets the limits."""
    if stop != "infeasible":
        when = _STOPS.get(stop, "early")
        return f"the solve stopped {when}, before it found any selection that meets the limits"
    beside = "with the required and excluded candidates"
    beside = f" {beside}" if problem.required or problem.excluded else ""
    for budget in dict.fromkeys([math.inf, problem.budget]):
        within = "" if budget == math.inf else f" within the budget of {budget:.12g}"
        for k in _unmet_alone(dataclasses.replace(problem, budget=budget), run):
            asked = f"{problem.limits.called(k)}, which asks for {problem.limits.in_words(k)}"
            return f"no selection{within}{beside} meets {asked}"
    return f"no selection{within}{beside} meets all the limits together"


def _unmet_alone(problem: Problem, run: Run) -> Iterator[int]:
    """The limits that are seen to leave no selection even without the others."""
    from skp_or.milp.feasibility import any_selection

    limits, uses, doubtful = problem.limits, problem.limits.uses(problem.required), []
    for k in np.unique(limits.broken(problem.required)).tolist():
        rows = limits.rows.only_rows(np.arange(len(limits)) == k)
        alone = dataclasses.replace(
            problem, limits=Limits(limits.labels, rows, limits.at_least[[k]])
        )
        weights = limits[k].weights * (1 if uses[k] < limits.at_least[k] else -1)
        if limits.at_least[k] > rows.most[0] or (met := _greedy_meets(alone, weights)) is False:
            yield k
        elif met is None:
            doubtful.append((k, alone))
    brief = Run(time_limit=0.0 if run.interrupted else _DIAGNOSIS_SECONDS)
    with brief.watching():
        unmet = next(
            (k for k, own in doubtful if any_selection(own, brief).stop == "infeasible"), None
        )
    if unmet is not None:
        yield unmet


def _greedy_meets(problem: Problem, wanted: Floats) -> bool | None:
    """Whether the one limit is met by adding what has most of `wanted` per cost; None in doubt."""
    free, limits = problem.free_candidates(), problem.limits
    free = free[wanted[free] > 0]
    order = free[np.argsort(problem.costs[free] / wanted[free], kind="stable")].tolist()
    left = spending_limit(problem.budget) - problem.cost_of(problem.required)
    count = int(np.searchsorted(np.cumsum(problem.costs[order]), left, side="right"))
    use = limits.uses(problem.required)[0]
    short = max(limits.at_least[0] - use, use - limits.rows.most[0])
    gathered = np.cumsum([0.0, *wanted[order]])
    if gathered[min(count + 1, len(order))] < short * (1 - 1e-6) - 1e-8 * abs(use):
        return False
    enough = min(int(np.searchsorted(gathered, short * (1 - 1e-12))), count)
    return None if problem.violation([*problem.required, *order[:enough]]) else True
