"""Greedy's plans for many budgets, from one pass, each with a bound."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from operator import itemgetter

import numpy as np

from skp_or.compiled.arrays import Floats
from skp_or.functions.base import gains_at
from skp_or.limits import BUDGET_SLACK
from skp_or.problem import Problem, spending_limit, trivial_bound
from skp_or.result import NATIVE_PRECISION, OPTIMALITY, Result, Status, relative_gap
from skp_or.run import Run
from skp_or.search.greedy import GreedyPass
from skp_or.solving.answer import answer_of
from skp_or.solving.questions import Maximum
from skp_or.solving.ranking import greedy_order
from skp_or.stops import Stopped

Found = tuple[list[int], float]  # A plan's picks in their order, and its gain.
_GAIN = itemgetter(1)


def greedy_curve(
    problem: Problem, budgets: list[float], run: Run
) -> Iterator[tuple[float, Result]]:
    """Each of the rising budgets with its result. A stop leaves later ones with the last plan."""
    problem, plans = replace(problem, budget=budgets[-1]), list[Found]()
    f, first = problem.f, list(problem.required)
    bounds = np.full(len(budgets), trivial_bound(problem))
    with run.watching(problem), f.evaluating(), suppress(Stopped, KeyboardInterrupt):
        plans.extend(_plans(problem, budgets, run))
        for own in _bounds(problem, plans[-1][0], np.array(budgets), run):
            np.minimum(bounds, own, out=bounds)
    statuses: list[Status] = ["heuristic"] * len(plans)
    statuses += [run.stop_reason() or "interrupted"] * (len(budgets) - len(plans))
    plans += [plans[-1] if plans else (first, f.gain(first))] * (len(budgets) - len(plans))
    results = _Results(problem, run.seconds)
    for budget, plan, bound, status in zip(budgets, plans, bounds.tolist(), statuses, strict=True):
        yield budget, results.of(plan, bound, status)


def _plans(problem: Problem, budgets: list[float], run: Run) -> Iterator[Found]:
    """Follow the pass for the largest budget, and fill each smaller one where it runs out."""
    greedy = GreedyPass(problem, run, keeps_costs=True)
    scale = greedy.path.at.max_cost / (spending_limit(problem.budget) or 1.0)  # A power of 2.
    path, due, spent = greedy.path, 0.0, 0.0
    cheapest = float(path.costs[path.costs > 0].min(initial=math.inf))
    best: Found = [], -math.inf
    for most in (scale * spending_limit(budget) for budget in budgets):
        if due <= most:
            due, picks, level = greedy.add(most=most), greedy.picks(), path.levels[path.at.depth]
            best, spent = max(best, (picks, float(level.value)), key=_GAIN), float(level.spent)
        if due < math.inf and spent + cheapest <= most:
            run.raise_if_stopped()
            further, gain = greedy.filled_up(most)
            best = max(best, (picks + further, gain), key=_GAIN)
        yield best


def _bounds(problem: Problem, picks: list[int], budgets: Floats, run: Run) -> Iterator[Floats]:
    """Bounds for all budgets: a prefix's value, and a fractional knapsack of further gains."""
    f, fixed = problem.f, len(problem.required)
    rooms = budgets * (1 + BUDGET_SLACK) - problem.cost_of(problem.required)
    evaluator, done = f.evaluator(len(picks), run.raise_if_stopped), 0
    picks = [*problem.required, *(j for j in picks if j not in problem.required)]
    is_free = np.bincount(problem.free_candidates(), minlength=f.n) > 0
    for size in sorted({fixed + ((len(picks) - fixed) >> k) for k in (0, 1, 3, 64)}):
        run.raise_if_stopped()
        is_free[picks[:size]] = False
        free = np.flatnonzero(is_free)
        gains, costs = gains_at(evaluator, picks[done:size], free), problem.costs[free]
        order, done = np.argsort(-gains / costs.clip(1e-100)), size
        spent, won = (np.append(0.0, np.cumsum(own[order])) for own in (costs, gains))
        more = np.interp(rooms + 1e-300, spent, won)
        yield f(picks[:size]) + more * (1 + NATIVE_PRECISION.error) + _rounding(problem)


def _rounding(problem: Problem) -> float:
    """What a gain can lose to a penalty that it cancels."""
    return NATIVE_PRECISION.error * max(-problem.f(()), 0.0)


class _Results:
    """Builds the results. A value is the pass's own sum, unless a penalty blurs that."""

    def __init__(self, problem: Problem, seconds: float) -> None:
        self._problem, self._origin, self._seconds = problem, problem.f(()), seconds
        self._costs, self._labels = problem.costs.tolist(), list(problem.f.labels)

    def of(self, plan: Found, bound: float, status: Status) -> Result:
        problem, selection = self._problem, sorted(plan[0])
        is_plain = self._origin >= 0 and not problem.f.has_flows
        value = self._origin + plan[1] if is_plain else problem.value_of(selection)
        if (gap := relative_gap(value, bound)) <= OPTIMALITY:
            status, gap, bound = "optimal", 0.0, max(bound, value)
        effort = 0, self._seconds, "greedy"
        if not is_plain:
            found = answer_of(
                Maximum(problem), selection, value, bound, status, *effort
            ).as_result()
            assert isinstance(found, Result)
            return found
        counts = [0] * problem.f.n
        for j in selection:
            counts[j] = 1
        labels = list(map(self._labels.__getitem__, selection))
        cost = math.fsum(map(self._costs.__getitem__, selection))
        ranker = partial(greedy_order, problem, selection)
        standing = status, selection, labels, value, bound, gap, cost
        return Result(*standing, *effort, {}, counts=counts, ranker=ranker)
