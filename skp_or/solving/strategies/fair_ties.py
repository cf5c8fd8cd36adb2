"""Among the selections that are best for the worst functions, looks for the best on average."""

import dataclasses
import math

import numpy as np

from skp_or.floors import Floor
from skp_or.functions.several.tail import CVaR
from skp_or.limits import BUDGET_SLACK, Limit, checked_limits
from skp_or.problem import Problem
from skp_or.result import Stop
from skp_or.solving.questions import Maximum
from skp_or.solving.state import Task
from skp_or.standing import the_same

# The second search gets this share of the first one's nodes, or else this many over the candidates.
_NODE_SHARE, _LEAST_WORK = 0.1, 20_000


def solve_and_break_ties(task: Task) -> Stop | None:
    """Solve the user's problem, and then raise the mean as far as keeps the tail."""
    f, state = task.problem.f, task.state
    assert isinstance(task.question, Maximum)
    is_plain = task.parent is None and task.question.side_model is None
    if not (is_plain and isinstance(f, CVaR) and f.caps.sum() > 1 + 1e-9):
        return None
    stop = task.solve(task.question, the_same).stop
    if task.selection is not None and task.is_proved:
        nodes = max(_NODE_SHARE * state.nodes, _LEAST_WORK / max(f.n, 1))
        ties = Maximum(_as_good_as(task.problem, f, task.selection))
        state.details["ties_settled"] = task.solve(ties, nodes=math.ceil(nodes)).is_proved
    return stop


def _as_good_as(problem: Problem, f: CVaR, selection: list[int]) -> Problem:
    """The problem of the best mean, among selections that keep this one's tail and its charges."""
    values = f.values(selection)
    kept = np.minimum(values, values[f.shares(values) > 0].max())
    kept += 0.999 * BUDGET_SLACK * np.abs(kept)  # A tie has none of a floor's usual slack.
    floors = (
        Floor(g, least) for g, least, cap in zip(f.functions, kept, f.caps, strict=True) if cap
    )
    limits = problem.limits
    if problem.is_charged:
        paid = Limit(problem.charges, at_most=math.fsum(problem.charges[selection]))
        limits = limits.joined(checked_limits(paid, f.labels))
    return dataclasses.replace(
        problem,
        f=CVaR(f.functions, 1.0, f.probabilities),
        charges=0 * problem.charges,
        limits=limits,
        floors=(*problem.floors, *floors),
    )
