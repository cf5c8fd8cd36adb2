"""Leaves the limits out for as long as the best selection meets them anyway."""

import dataclasses
import math

from skp_or.functions.rowsum import RowSum
from skp_or.limits import NO_LIMITS
from skp_or.result import Stop
from skp_or.search.lagrangian.parameters import SMALLEST_WITH_CORE
from skp_or.solving.questions import Maximum
from skp_or.solving.state import Task
from skp_or.standing import only_the_bound, the_same


def solve_lazily(task: Task) -> Stop | None:
    """Search without the limits, and start again with them once an incumbent breaks one."""
    problem = task.problem
    if not problem.limits or task.terms.to_beat is not None or task.terms.cutoff > -math.inf:
        return None
    if not isinstance(problem.f, RowSum) or problem.f.size > SMALLEST_WITH_CORE:
        return None  # On a large matrix the limits cost little, and a second start much.
    if not task.position.get("broken"):
        question = Maximum(dataclasses.replace(problem, limits=NO_LIMITS))
        relaxed = task.solve(question, only_the_bound, lazy_limits=problem.limits)
        if task.value >= relaxed.value:
            return relaxed.stop
        task.position["broken"] = True
    return task.solve(task.question, the_same).stop
