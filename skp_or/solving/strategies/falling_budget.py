"""Finds the cheapest selection by lowering the budget under each one that reaches the target."""

import math

from skp_or.parallel.pool import SearchWrapper
from skp_or.problem import with_max_cost
from skp_or.result import Stop
from skp_or.search.goal import Goal
from skp_or.search.presolve.tightening import tightened
from skp_or.search.subtree import Search
from skp_or.solving.answer import checked_bound
from skp_or.solving.questions import LeastCost, Maximum
from skp_or.solving.searches.tree import goal_of, new_tree, record_nodes, run_tree
from skp_or.solving.state import Task

_RESTART = 0.6  # A tree is set up for its first budget, and is given up below this share of it.


def lower_budget_in_one_tree(task: Task) -> Stop:
    """Search one tree, whose budget falls as it goes. The position holds its first `max_cost`."""
    question, goal = task.question, goal_of(task)
    assert isinstance(question, LeastCost)
    while goal.is_open:
        max_cost = task.position.setdefault("max_cost", goal.max_cost)
        tight, stop = (
            tightened(with_max_cost(question.capped, max_cost), keep_budget=True),
            "optimal",
        )
        if tight is not None:
            run = task.new_run(reports_values=False, start=tight.required)
            goal.offer(tight.required)
            search = _UntilRestart(new_tree(task, tight, run, goal), goal, max_cost)
            stop = record_nodes(task, run_tree(task, tight, run, search))
        if stop == "optimal":
            goal.raise_bound(math.inf)
            break
        del task.position["max_cost"]
    return "optimal"


class _UntilRestart(SearchWrapper):
    """A search that gives up once the budget is far below the one that it was set up for."""

    def __init__(self, search: Search, goal: Goal, first_max_cost: float) -> None:
        super().__init__(search)
        self._goal, self._least = goal, _RESTART * first_max_cost

    @property
    def gives_up(self) -> bool:
        return self._goal.max_cost < self._least or not self._goal.is_open


def bisect_budget(task: Task) -> Stop:
    """Ask an algorithm that can only maximise whether one budget after another reaches the target.

    The budget is in turn just below the incumbent's cost, and halfway from there to the bound.
    """
    question, goal, halfway = task.question, goal_of(task), False
    assert isinstance(question, LeastCost)
    enough = math.nextafter(question.least_value, -math.inf)
    while goal.is_open:
        cost, max_cost = goal.cost, (goal.bound + goal.max_cost) / 2 if halfway else goal.max_cost
        within = Maximum(with_max_cost(task.problem, max_cost))
        most = task.solve(within, rel_gap=0.0, restart_above=enough, needed=question.least_value)
        if most.selection is not None:
            checked_bound(most.problem, most.value, most.bound, most.method.name)
        if goal.cost == cost:
            if most.is_proved or most.bound < question.least_value:
                goal.raise_bound(max_cost if halfway else math.inf)
            elif not halfway:
                return "heuristic"
        halfway = not halfway
    return "optimal"
