"""For a report: what each group or scenario gets, and which floors hold the answer back."""

import dataclasses
import math
from typing import Any

from skp_or.analysis.series import question_of
from skp_or.analysis.service import Row
from skp_or.answers import Minimum
from skp_or.functions.base import SubmodularFunction
from skp_or.functions.families.least_distance import LeastDistance
from skp_or.functions.several.tail import CVaR
from skp_or.problem import Problem
from skp_or.result import OPTIMALITY, Result
from skp_or.run import Run
from skp_or.solving.plan import ask

_NODES, _SECONDS = 200, 10.0  # For each search for a better selection, and for all of them.


def served_function(problem: Problem) -> Any:
    """The function whose customers a report lists."""
    f = getattr(problem.f, "everyone", None) or problem.f
    return getattr(f, "uncapacitated", None) or f


def _amounts(f: SubmodularFunction, value: float) -> Row:
    """A value, with its share of the whole, or as the mean distance that it stands for."""
    parts = getattr(f, "terms", [(1.0, f)])
    if len(parts) == 1 and f(()) < 0 and isinstance(parts[0][1], LeastDistance):
        weight = parts[0][0] * float(parts[0][1].row_weights.sum())
        return {"value": value, "mean_distance": 0 - value / weight if weight else None}
    return {"value": value, "share": value / whole if (whole := f.whole()) > 0 else None}


def function_rows(problem: Problem, result: Result | Minimum) -> list[Row]:
    """A row for each function of a worst case or a CVaR."""
    if not isinstance(f := problem.f, CVaR) or result.reason is not None:
        return []
    values = f.values(result.selection)
    edge = values[f.shares(values) > 0].max()
    return [
        {"function": name, **_amounts(g, value), "in_tail": bool(value <= edge)}
        for name, g, value in zip(f.names, f.functions, values.tolist(), strict=True)
    ]


def floor_rows(problem: Problem, result: Result | Minimum) -> list[Row]:
    """A row for each floor."""
    if not problem.floors or result.reason is not None:
        return []
    binding, rows = _binding(problem, result), []
    for k, floor in enumerate(problem.floors):
        value = floor.g(result.selection)
        binds = k in binding or value <= floor.at_least + OPTIMALITY * abs(value)
        asks = floor.at_least > floor.g(())
        first, binds = (
            {"floor": floor.name, "at_least": floor.at_least if asks else None},
            binds and asks,
        )
        rows.append(first | _amounts(floor.g, value) | {"binds": bool(binds)})
    return rows


def _binding(problem: Problem, result: Result | Minimum) -> set[int]:
    """The floors that better selections break.

    It looks for one without any floors, then with those that this has broken, and so on.
    """
    binding: set[int] = set()
    run = Run(time_limit=_SECONDS, node_limit=_NODES, start=result.selection, warns=False)
    while True:
        kept = tuple(problem.floors[k] for k in sorted(binding))
        question = question_of(dataclasses.replace(problem, floors=kept), result)
        better, value = ask(question, "auto", run).selection, question.value_of(result.selection)
        if better is None or question.value_of(better) <= value + OPTIMALITY * abs(value):
            return binding
        broken = {
            k for k, floor in enumerate(problem.floors) if floor.g(better) < floor.least_value
        }
        if broken <= binding or value == -math.inf:
            return binding
        binding |= broken
