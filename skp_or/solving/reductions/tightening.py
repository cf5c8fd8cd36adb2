"""Presolves a problem's limits. The selections stay the same, so there is nothing to map back."""

import math

from skp_or.result import Stop
from skp_or.search.presolve.tightening import tightened
from skp_or.solving.questions import Maximum
from skp_or.solving.state import Task
from skp_or.standing import the_same


def solve_tightened(task: Task) -> Stop | None:
    """Solve the problem with its limits in the form that gives the best bounds."""
    if (tight := tightened(task.problem)) is task.problem:
        return None
    if tight is None:
        task.tighten(-math.inf)
        return "optimal"
    return task.solve(Maximum(tight), the_same).stop
