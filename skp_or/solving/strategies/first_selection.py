"""Finds a first selection that reaches a target, or shows that none does."""

import dataclasses
import math
from contextlib import suppress

import numpy as np

from skp_or.limits import NO_LIMITS
from skp_or.problem import usable_candidates
from skp_or.result import Stop
from skp_or.search.greedy import greedy_picks
from skp_or.solving.questions import LeastCost, Maximum
from skp_or.solving.state import Task
from skp_or.stops import Stopped, check_stop


def reach_target(task: Task) -> Stop | None:
    """Give the task an incumbent, and pass it on. Ends it if the target is out of reach."""
    question, problem = task.question, task.problem
    assert isinstance(question, LeastCost)
    if problem.budget < math.inf:
        return None  # The budget gives the searches their start.
    task.tighten(question.first_bound() if question.spare >= 0 else -math.inf)
    if question.spare >= 0:
        task.offer(())
        task.offer(usable_candidates(problem))
        if not task.is_proved:
            _offer_greedy(task, question)
    stop: Stop = "optimal"
    if task.selection is None and (problem.is_limited or problem.f.improves):
        stop = _maximise(task, question)
    return stop if task.selection is None or task.value >= task.bound else None


def _offer_greedy(task: Task, question: LeastCost) -> None:
    """Give the task a first incumbent, by adding candidates greedily until the target is met."""
    problem, run = task.problem, task.state.run
    if not problem.f.is_stored or problem.f.has_flows:  # Greedy would be slow: take few, at random.
        order = np.random.default_rng(0).permutation(problem.free_candidates()).tolist()
        while len(order) > 1 and task.offer(order := order[: 3 * len(order) // 4]):
            check_stop()
        return
    # Under a budget that buys everything, greedy would not look at the costs.
    budget = problem.cost_of(usable_candidates(problem)) * (1 - 1e-6)
    if budget >= problem.cost_of(problem.required):
        with run.grace(), suppress(Stopped):
            within = dataclasses.replace(question.capped, budget=budget, limits=NO_LIMITS)
            task.offer(greedy_picks(within, run, question.least_value - within.f(())))


def _maximise(task: Task, question: LeastCost) -> Stop:
    """Maximise f within the limits, until the target is reached or the best falls short."""

    def meaning(value: float, bound: float) -> tuple[float, float]:
        return -math.inf, -math.inf if bound < question.least_value else math.inf

    state, enough = task.state, math.nextafter(question.least_value, -math.inf)
    try:
        most = task.solve(Maximum(task.problem), meaning, rel_gap=0.0, restart_above=enough)
    except (KeyboardInterrupt, Stopped):
        state.best_effort = next((own for own in state.tasks if own.parent is task), None)
        raise
    state.best_effort = most
    return most.stop
