"""Brings floors into the form that the Lagrangian search takes: beside or within a worst case."""

import dataclasses
import math

from skp_or.floors import Floor, split_off_floors
from skp_or.functions.base import SubmodularFunction
from skp_or.functions.constant import Constant
from skp_or.functions.families.sums import sum_of
from skp_or.functions.several.stacking import parts_of
from skp_or.functions.several.tail import CVaR, WorstCase
from skp_or.limits import BUDGET_SLACK, NO_LIMITS
from skp_or.problem import Problem, usable_candidates
from skp_or.result import ROUNDING, Stop
from skp_or.solving.questions import LeastCost, Maximum
from skp_or.solving.state import Task
from skp_or.standing import only_the_bound, the_same

_NODES_WITHOUT = 30  # For a first look at the problem without its floors.


def solve_with_floors(task: Task) -> Stop | None:
    """Solve briefly without the floors, which may be met anyway, and then with them."""
    problem = task.problem
    if not problem.floors:
        return None
    if (floors := _open_floors(problem)) is None:
        task.tighten(-math.inf)
        return "optimal"
    f = problem.f
    if not floors:
        return task.solve(Maximum(dataclasses.replace(problem, floors=())), the_same).stop
    if f.is_submodular and not task.position.get("tried"):
        without = Maximum(dataclasses.replace(problem, floors=()))
        task.solve(without, only_the_bound, _NODES_WITHOUT, restart_above=math.inf)
        task.position["tried"] = True
        if task.is_proved:
            return "optimal"
    # No method for a single function may then take the problem, and overlook its floors.
    within = dataclasses.replace(problem, f=WorstCase([f]) if f.is_submodular else f, floors=floors)
    return task.solve(Maximum(within), the_same, warm_start=None).stop


def fold_into_target(task: Task) -> Stop | None:
    """Turn a target and floors into one worst case, in which each is reached at 1."""
    question, problem = task.question, task.problem
    assert isinstance(question, LeastCost)
    if not problem.has_several:
        return None
    is_tail = isinstance(problem.f, CVaR) and not isinstance(problem.f, WorstCase)
    _, target = split_off_floors([] if is_tail else [Floor(problem.f, question.target)], problem.f)
    every = dataclasses.replace(problem, floors=(*problem.floors, *target))
    if (floors := _open_floors(every)) is None:
        task.tighten(-math.inf)
        return "optimal"
    if is_tail and problem.f(problem.required) < question.least_value:
        within = LeastCost(dataclasses.replace(problem, floors=floors), question.target)
    else:
        shares = [_as_share(floor) for floor in floors] or [0 * problem.functions[0] + 2]
        (f := WorstCase(shares)).aim = 1.0
        within = LeastCost(dataclasses.replace(problem, f=f, floors=()), 1 / (1 - BUDGET_SLACK))
    return task.solve(within, the_same, warm_start=None).stop


def _open_floors(problem: Problem) -> tuple[Floor, ...] | None:
    """The floors that the required candidates do not meet, with their huge losses capped.

    Returns None if all the usable candidates together do not meet one.
    """
    floors, usable = [], usable_candidates(problem)
    for floor in problem.floors:
        if floor.g(problem.required) >= floor.least_value:
            continue
        if floor.g(usable) < floor.least_value:
            return None
        if floor.g(()) < 0:
            alone = dataclasses.replace(
                problem, f=floor.g, charges=0 * problem.charges, limits=NO_LIMITS, floors=()
            )
            floor = dataclasses.replace(floor, g=LeastCost(alone, floor.at_least).capped.f)
        floors.append(floor)
    return tuple(floors)


def _as_share(floor: Floor) -> SubmodularFunction:
    """The share of the way from the empty set to the floor that a selection has come."""
    need = (floor.least_value - floor.g(())) * (1 - 4 * ROUNDING)
    terms = [(factor / need, part) for factor, part in parts_of(floor.g)]
    return sum_of(
        [(k, part.shifted(Constant() - part.constant_term)) for k, part in terms], floor.g.labels
    )
