"""What an algorithm hands back, the result that the user gets, and what "optimal" promises."""

import math
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import InitVar, dataclass, field
from functools import cached_property
from typing import Any, Literal, NamedTuple, TypeAlias

from skp_or.compiled.arrays import Floats
from skp_or.frames import frame_of

Status: TypeAlias = Literal[
    "optimal", "gap_limit", "time_limit", "node_limit", "interrupted", "heuristic", "infeasible"
]

# Why a search has ended. "restart" is never shown: a strategy has asked for it, and goes on.
Stop: TypeAlias = Status | Literal["restart"]
# "optimal" promises that nothing is better by more than this share of the value.
OPTIMALITY = 1e-9
# Differences below this share of the numbers added up are rounding.
ROUNDING = 1e-13


class Precision(NamedTuple):
    """How exact a method is."""

    most_range: float  # It keeps our promise with numbers up to this multiple of the value.
    error: float  # Beyond that, its bound may be too low by this share of them.

    def safe(self, bound: float, numbers: float) -> float:
        """The bound, raised by the rounding of large numbers if it is their small difference."""
        return bound + self.error * numbers if numbers > self.most_range * abs(bound) else bound


NATIVE_PRECISION = Precision(4000.0, 4 * ROUNDING)
MILP_PRECISION = Precision(400.0, 1e-9)


class Outcome(NamedTuple):
    """An algorithm's claim, which `solve` checks and turns into a `Result`."""

    selection: Iterable[int] | None  # None if no feasible one is known.
    bound: float  # A true upper bound on the optimum. Minus infinity if there is no selection.
    stop: Stop = "heuristic"  # The status to report if the bound leaves a gap.
    nodes: int = 0
    algorithm: str | None = None  # What did the work, if not the algorithm asked for.
    details: Mapping[str, Any] | None = None


class Finding(NamedTuple):
    """An outcome, with a value for each column of the side model if anything feasible is known."""

    outcome: Outcome
    columns: Floats | None


@dataclass(frozen=True)
class Chosen:
    """What every result can tell of its selection."""

    # It orders the selection, and is called only if that is asked for.
    ranker: InitVar[Callable[[], list[int]] | None] = field(default=None, kw_only=True)

    def __post_init__(self, ranker: Callable[[], list[int]] | None) -> None:
        vars(self)["ranker"] = ranker

    @cached_property
    def ranking(self) -> list[int]:
        """The selection in the order in which greedy would add it, after the required sites."""
        return list((vars(self).get("ranker") or vars(self)["selection"].copy)())

    def __getstate__(self) -> dict[str, Any]:
        # A stored result holds the order, and not the function that gives it.
        return vars(self) | {"ranker": self.ranking.copy}

    def to_frame(self) -> Any:
        """A pandas frame with a row for each chosen candidate: its index, units and rank."""
        own, ranks = vars(self), {j: rank for rank, j in enumerate(self.ranking, 1)}
        return frame_of(
            {"candidate": label, "index": j, "units": own["counts"][j], "rank": ranks[j]}
            for j, label in zip(own["selection"], own["labels"], strict=True)
        )


@dataclass(frozen=True)
class Result(Chosen):
    """The best selection found, and how far from the optimum it can be.

    If none was found, `selection` is empty, `value` is minus infinity and `reason` says why.
    """

    status: Status
    selection: list[int]
    labels: list[Hashable]
    value: float
    bound: float
    gap: float
    cost: float
    nodes: int
    seconds: float
    algorithm: str
    details: dict[str, Any]  # The algorithm's own counts, such as its hooks' calls.
    # For `LeastDistance`, whose value holds a penalty for each customer with no way to a site:
    unserved: int | None = None  # how many those are,
    total_distance: float | None = None  # and the weighted distance of all the others.
    reason: str | None = None
    counts: list[int] = field(default_factory=list, repr=False)  # The units at each candidate.
    # With capacities: the share of each customer at each candidate, as a scipy.sparse array,
    flows: Any = field(default=None, repr=False, compare=False)
    shortfall: float | None = None  # and for `LeastDistance` the demand that is not served.


def relative_gap(value: float, bound: float) -> float:
    """The gap (bound - value) / |value|, or 0 if the bound is no higher."""
    if bound <= value:
        return 0.0
    return (bound - value) / abs(value) if value and value > -math.inf else math.inf
