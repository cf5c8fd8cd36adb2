"""Solves a cascade as coverage, and writes a hub's sets out only once an optimum misses it."""

from dataclasses import replace

import numpy as np

from skp_or.functions.cascades.function import IndependentCascade
from skp_or.problem import Problem, spending_limit
from skp_or.result import Stop
from skp_or.search.tree import most_picks
from skp_or.solving.state import Task
from skp_or.standing import only_the_bound, the_same


def solve_cascades(task: Task) -> Stop | None:
    """Relax, solve, check and refine. The position holds the hubs that are `exact` so far."""
    problem, f = task.problem, task.problem.f
    if not isinstance(f, IndependentCascade):
        return None
    if f.is_stored or problem.floors:
        return task.solve(task.question.about(replace(problem, f=f.formed())), the_same).stop
    is_hub = np.bincount(f.hubs + 1, minlength=len(f.hubs) + 1)[1:] > 0
    exact = np.isin(np.arange(len(is_hub)), task.position.get("exact", []))
    while True:
        relaxed = replace(problem, f=f.relaxed(exact, _picks(problem)))
        found = task.solve(task.question.about(relaxed), only_the_bound)
        missed = is_hub & ~exact & ~f.met(found.selection or ())
        if task.is_proved or found.selection is None or not missed.any():
            return found.stop
        exact |= missed
        task.position["exact"] = np.flatnonzero(exact).tolist()


def _picks(problem: Problem) -> int:
    return most_picks(problem.costs, spending_limit(problem.budget))
