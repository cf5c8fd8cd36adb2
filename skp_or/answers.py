"""The results of the two questions that minimise: the cheapest selection, and the least radius."""

import copy
import math
from collections.abc import Hashable
from dataclasses import dataclass, field, fields
from typing import Any

from skp_or.problem import Problem
from skp_or.result import OPTIMALITY, Result, Status, check_agreement


@dataclass(frozen=True)
class Answer:
    """If no selection was found, `selection` is empty and `reason` says why."""

    status: Status
    selection: list[int]
    labels: list[Hashable]
    cost: float
    gap: float  # (what is minimised - its bound) / what is minimised.
    nodes: int
    seconds: float
    algorithm: str
    details: dict[str, Any]
    reason: str | None
    problem: Problem = field(repr=False, compare=False)  # What was given, for `report`.


@dataclass(frozen=True)
class Cheapest(Answer):
    """The cheapest selection found that reaches the target.

    No such selection costs less than `cost_bound`. Without one, `cost` is infinite and `value` is
    the most that was found to be within reach.
    """

    cost_bound: float
    value: float
    target: float


@dataclass(frozen=True)
class SmallestRadius(Answer):
    """The selection found whose farthest customer is nearest.

    No selection has a radius below `radius_bound`. Without one, `radius` is infinite.
    """

    radius: float
    radius_bound: float


def fields_of(result: Result | Answer) -> dict[str, Any]:
    """Those that apply, as plain data."""
    found = {own.name: getattr(result, own.name) for own in fields(result) if own.name != "problem"}
    return copy.deepcopy({key: value for key, value in found.items() if value is not None})


def gap_below(value: float, bound: float) -> float:
    """For a value that is minimised, and not negative."""
    if value == math.inf:
        return math.inf
    return (value - bound) / value if bound < value else 0.0


def minimum_status(value: float, bound: float, stop: Status, rel_gap: float) -> Status:
    """Only the bound can make an answer optimal, or infeasible."""
    check_agreement(-value, -bound)
    if bound == math.inf:
        return "infeasible"
    gap = gap_below(value, bound)
    if gap <= OPTIMALITY:
        return "optimal"
    if gap <= rel_gap + OPTIMALITY:
        return "gap_limit"
    return "heuristic" if stop in ("optimal", "infeasible") else stop
