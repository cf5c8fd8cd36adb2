"""`cheapest`: the least cost at which a function reaches a target."""

import dataclasses
import logging
import math
from collections.abc import Callable, Hashable, Iterable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skp_or import checks
from skp_or.answers import Cheapest, gap_below, minimum_status
from skp_or.errors import InputError
from skp_or.functions.base import SubmodularFunction
from skp_or.functions.rowsum import RowSum
from skp_or.limits import BUDGET_SLACK, NO_LIMITS, Limit
from skp_or.parallel.driver import divided, explore_divided
from skp_or.parallel.pool import Relay
from skp_or.problem import Problem
from skp_or.result import Outcome, Result, Status, service
from skp_or.run import Progress, Run, Stopped
from skp_or.search.goal import Goal
from skp_or.search.granularity import step_of
from skp_or.search.greedy import greedy_picks
from skp_or.search.marginal.dual import DualSearch
from skp_or.search.subtree import Search
from skp_or.search.tightening import tightened
from skp_or.solving.api import feasible_start, new_run, solve_run
from skp_or.solving.auto import credited, new_tree
from skp_or.solving.capping import rounded_up
from skp_or.solving.redundant import without_redundant
from skp_or.solving.series import Series
from skp_or.stops import check_stop

_RESTART = 0.6  # A tree is set up for its first budget, and is given up below this share of it.
_MOST_SPARE = 1e3  # As a multiple of what is still to be gained.
_NODE_GROWTH = 30  # Of the searches for a first selection within the limits.


def cheapest(
    f: SubmodularFunction,
    costs: ArrayLike | Mapping[Any, float] | None,
    target: float,
    time_limit: float | None = None,
    rel_gap: float = 0.0,
    threads: int = 1,
    *,
    limits: Iterable[Limit] = (),
    required: Iterable[Hashable] = (),
    excluded: Iterable[Hashable] = (),
    already_open: Iterable[Hashable] = (),
    node_limit: int | None = None,
    start: Iterable[Hashable] | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Cheapest:
    """Find the cheapest selection S with f(S) >= target, and prove it.

    A target out of reach gives the status "infeasible", with the most that can be had as the
    value. The arguments not listed here are those of `Problem` and `solve`.

    Args:
        f: the function.
        costs: a non-negative cost per candidate, or None for all 1.
        target: it is reached within 1e-9 of its size. For `LeastDistance`, minus a total distance.
        rel_gap: stop once (cost - cost_bound) / cost is at most this.
        start: a selection that reaches the target. Required candidates are added to it.
        progress: its value and bound are the cost and the bound on the cost.
    """
    fixed = {"required": required, "excluded": excluded, "already_open": already_open}
    problem = Problem(f, costs, None, None, limits, **fixed)
    run = new_run(time_limit, node_limit, rel_gap, threads, progress)
    target = checks.number(target, "the target")
    if not math.isfinite(target):
        raise InputError(f"the target {checks.complaint(target)}")
    run.start = feasible_start(problem, start)
    if start is not None and not Goal(problem, target).offer(run.start):
        value = f(run.start)
        raise InputError(f"the starting selection is worth {value:.12g}, less than the target")
    answer = cheapest_run(problem, target, run)
    if answer.reason is not None:
        logging.getLogger("skp_or").warning("skp-or: %s", answer.reason)
    else:
        service(f, answer.selection)
    return answer


def cheapest_run(problem: Problem, target: float, run: Run) -> Cheapest:
    """`cheapest`, for a problem without budget or charges and a run that has been set up."""
    return _LeastCost(problem, target, run).answer()


class _LeastCost:
    def __init__(self, problem: Problem, target: float, run: Run) -> None:
        self._problem, self._target, self._run = problem, target, run
        self._goal = goal = Goal(problem, target, run.rel_gap)
        self._series = Series(run, lambda: (goal.cost, goal.bound))
        self._series.algorithm = "lagrangian" if isinstance(problem.f, RowSum) else "dual-rs"
        self._usable = sorted([*problem.required, *problem.free_candidates().tolist()])
        self._top = problem.f(self._usable)
        self._most: Result | None = None  # What can be had within the limits.

    def answer(self) -> Cheapest:
        problem, goal, run, series = self._problem, self._goal, self._run, self._series
        with run.watching(problem, "the cheapest selection"):
            try:
                stop = self._search()
            except (KeyboardInterrupt, Stopped):
                stop = run.stop_reason() or "interrupted"
            if stop == "time_limit" and goal.best == self._usable and problem.f.is_stored:
                self._offer_greedy(problem)
            goal.best = without_redundant(problem, goal.best, run)
        found = goal.cost < math.inf
        goal.cost = problem.cost_of(goal.best) if found else math.inf
        most = self._top if self._most is None and not problem.limits else -math.inf
        value = problem.f(goal.best) if found else self._most.value if self._most else most
        status = minimum_status(goal.cost, goal.bound, stop, run.rel_gap)
        series.show()
        return Cheapest(
            status=status,
            selection=goal.best,
            labels=[problem.f.labels[j] for j in goal.best],
            cost=goal.cost,
            gap=0.0 if status == "optimal" else gap_below(goal.cost, goal.bound),
            nodes=series.nodes,
            seconds=run.seconds,
            algorithm=series.algorithm,
            details=series.details,
            reason=None if found else self._reason(status, value),
            problem=problem,
            cost_bound=goal.bound,
            value=value,
            target=self._target,
        )

    def _reason(self, status: Status, value: float) -> str:
        most = self._most
        if most is not None and most.status == "infeasible" and most.reason:
            return most.reason
        if status != "infeasible":
            return "the solve stopped before it found any selection that reaches the target"
        words = "the most that can be had" + " within the limits" * bool(self._problem.limits)
        amount = f"{value:.12g}"
        if self._problem.limits and (most is None or most.status != "optimal"):
            amount = f"at most {self._top if most is None else most.bound:.12g}"
        return f"no selection reaches the target of {self._target:.12g}; {words} is {amount}"

    def _search(self) -> Status:
        from skp_or.solving.set_cover import as_cover, solve_cover

        problem, goal = self._problem, self._goal
        if self._top < goal.least_value:
            goal.bound = math.inf
            return self._maximise() if problem.limits else "infeasible"
        for selection in (problem.required, self._run.start, self._usable):
            goal.offer(selection)
        if not goal.is_open:
            return "optimal"
        spare = self._top - goal.least_value
        # Far below the top, a target is lost in the rounding of what is to spare.
        near_top = spare <= _MOST_SPARE * (goal.least_value - problem.f(problem.required))
        check_stop(size := getattr(problem.f, "size", 0))
        searched = self._capped(spare) if near_top else problem
        check_stop(size)
        cover = as_cover(searched, spare) if near_top else None
        if cover is None or problem.limits:
            self._offer_greedy(searched)
        if goal.cost == math.inf:
            stop = self._maximise()
            if goal.cost == math.inf:
                return stop
        if near_top and (cover := cover or as_cover(searched, spare, picks=len(goal.best))):
            return solve_cover(cover, goal, self._series)
        while goal.is_open and (stop := self._descend(searched)) == "heuristic":
            if stopped := self._run.stop_reason(self._series.nodes):
                return stopped
        return stop if goal.is_open else "optimal"

    def _capped(self, spare: float) -> Problem:
        """No row can lose more than is to spare, so it need not be worth much more than that.

        That changes nothing about who reaches the target. It tightens the bounds, and keeps
        penalties and other huge numbers out of the search.
        """
        problem, f = self._problem, self._problem.f
        if not (isinstance(f, RowSum) and f.best_only):
            return problem
        ranges = f.row_losses(problem.required, self._usable)
        if ranges.max(initial=0) <= spare:
            return problem
        cap = float(rounded_up(max(1.01 * spare, BUDGET_SLACK * abs(self._top), 1e-100)))
        if not f.value_in_entries and (step := step_of(f)):
            cap = (math.floor(spare / step + 1e-3) + 1) * step
        capped = f.capped(np.minimum(ranges, cap), problem.required, self._usable)
        return dataclasses.replace(problem, f=capped)

    def _offer_greedy(self, searched: Problem) -> None:
        goal, f = self._goal, searched.f
        if not f.is_stored:  # Greedy would form the matrix. Take as few as will do, at random.
            order = np.random.default_rng(0).permutation(searched.free_candidates()).tolist()
            while len(order) > 1 and goal.offer(order[: 3 * len(order) // 4]):
                order = order[: 3 * len(order) // 4]
                check_stop(getattr(f, "size", 0))
            return
        # Under a budget that buys everything, greedy would not look at the costs.
        budget = searched.cost_of(self._usable) * (1 - 1e-6)
        if budget >= searched.cost_of(searched.required):
            within = dataclasses.replace(searched, budget=budget, limits=NO_LIMITS)
            with self._run.grace(), suppress(Stopped):
                goal.offer(greedy_picks(within, self._run, goal.least_value - f(())))

    def _maximise(self) -> Status:
        """Within the limits: until a selection reaches the target, or the best falls short."""
        goal, series, nodes = self._goal, self._series, 1
        while True:
            with series.at_most(nodes), series.next_search() as run:
                known = self._most and not self._most.reason and self._most.selection
                run.start, run.options = known or self._problem.required, {}
                most = self._most = solve_run(self._problem, "auto", run)
            series.count(Outcome(None, most.bound, nodes=most.nodes))
            if most.bound < goal.least_value:
                goal.bound = math.inf
            if most.reason is None and goal.offer(most.selection):
                return "optimal"
            if most.status != "node_limit" or series.nodes >= self._run.node_limit:
                return most.status
            nodes *= _NODE_GROWTH

    def _descend(self, searched: Problem) -> Status:
        """One tree, with a budget that falls."""
        goal, series = self._goal, self._series
        within = dataclasses.replace(searched, budget=goal.limit / (1 + BUDGET_SLACK) * (1 + 4e-16))
        if (tight := tightened(within, keep_budget=True)) is not None:
            with series.next_search() as run:
                run.goal, run.start = goal, tight.required
                built_in = isinstance(tight.f, RowSum)
                tree = new_tree(tight, run) if built_in else divided(tight, run, DualSearch)
                goal.offer(tight.required)
                outcome = explore_divided(tight, run, _UntilRestart(tree, goal))
            if series.count(credited(outcome, tree)).stop != "optimal":
                return outcome.stop
        goal.raise_bound(math.inf)
        return "optimal"


class _UntilRestart(Relay):
    def __init__(self, search: Search, goal: Goal) -> None:
        super().__init__(search)
        self._goal, self._first_limit = goal, goal.limit

    @property
    def gives_up(self) -> bool:
        return self._goal.limit < _RESTART * self._first_limit or not self._goal.is_open
