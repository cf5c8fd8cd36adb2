"""Greedy selections for any problem, for a solve that is out of time and for reports."""

from skp_or.problem import Problem
from skp_or.run import Run
from skp_or.search.greedy import quick_greedy


def greedy_selections(problem: Problem, run: Run) -> list[list[int]]:
    """The greedy selections that the run's grace allows. With limits they need not be feasible."""
    if not (problem.is_charged or problem.limits):
        return [quick_greedy(problem, run)]
    from skp_or.milp.starts import greedy_within_limits

    return greedy_within_limits(problem, run)
