"""The results of the two questions that minimise: the cheapest selection, and the least radius."""

import copy
from collections.abc import Hashable
from dataclasses import dataclass, field, fields
from typing import Any, cast

from skp_or.problem import Problem
from skp_or.result import Chosen, Result, Status


@dataclass(frozen=True)
class Minimum(Chosen):
    """What the answers to the questions that minimise have in common.

    If no selection was found, `selection` is empty and `reason` says why.
    """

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
    counts: list[int] = field(default_factory=list, repr=False, kw_only=True)  # As in `Result`.
    flows: Any = field(default=None, repr=False, compare=False, kw_only=True)  # Likewise.


@dataclass(frozen=True)
class Cheapest(Minimum):
    """The cheapest selection found that reaches the target.

    No such selection costs less than `cost_bound`. Without one, `cost` is infinite and `value` is
    the most that was found to be within reach.
    """

    cost_bound: float
    value: float
    target: float


@dataclass(frozen=True)
class SmallestRadius(Minimum):
    """The selection found whose farthest customer is nearest.

    No selection has a radius below `radius_bound`. Without one, `radius` is infinite.
    """

    radius: float
    radius_bound: float


def value_and_bound(result: Result | Minimum) -> tuple[float, float]:
    """What a result has made best, and the bound on that: a value, a cost or a radius."""
    if isinstance(result, Result):
        return result.value, result.bound
    if isinstance(result, SmallestRadius):
        return result.radius, result.radius_bound
    return result.cost, cast(Cheapest, result).cost_bound


def units_of(result: Result | Minimum) -> list[int]:
    """A result's selection, with each candidate listed once for each of its units."""
    return [j for j in result.selection for _ in range(result.counts[j] if result.counts else 1)]


def fields_of(result: Result | Minimum, with_counts: bool = False) -> dict[str, Any]:
    """A result's fields as plain data, without those that are None."""
    left_out = ("problem", "flows") if with_counts else ("problem", "flows", "counts")
    names = [own.name for own in fields(result) if own.name not in left_out]
    found = {name: getattr(result, name) for name in names}
    return copy.deepcopy({key: value for key, value in found.items() if value is not None})
