"""What an algorithm hands back, and the checked result that the user gets."""

import math
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeAlias

from skp_or import checks
from skp_or.problem import Problem

Status: TypeAlias = Literal[
    "optimal", "gap_limit", "time_limit", "node_limit", "interrupted", "heuristic"
]

# "optimal" promises that nothing is better by more than this share of the value.
OPTIMALITY = 1e-9
# Differences below this share of the numbers added up are rounding.
ROUNDING = 1e-13


class Outcome(NamedTuple):
    """An algorithm's claim, which `solve` checks and turns into a `Result`."""

    selection: Iterable[int]
    bound: float  # A true upper bound on the optimum; may be infinite.
    stop: Status = "heuristic"  # The status to report if the bound leaves a gap.
    nodes: int = 0
    algorithm: str | None = None  # What did the work, if not the algorithm asked for.
    details: Mapping[str, Any] | None = None


@dataclass(frozen=True)
class Result:
    """The best selection found, and how far from the optimum it can be."""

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


def relative_gap(value: float, bound: float) -> float:
    """(bound - value) / |value|."""
    if bound <= value:
        return 0.0
    return (bound - value) / abs(value) if value else math.inf


def build_result(
    problem: Problem, outcome: Outcome, algorithm: str, rel_gap: float, seconds: float
) -> Result:
    """The only maker of results. It takes nothing on trust but the bound."""
    f = problem.f
    selection = checks.candidates(outcome.selection, f.n, f"the selection of {algorithm}")
    # A search adds the costs in its own order, so its total can differ in the last bits.
    if fault := problem._fault(selection, rounding=len(selection) * 2.0**-52):
        raise RuntimeError(f"{algorithm} returned a selection that {fault}")
    value = f(selection)
    bound = float(outcome.bound)
    if bound == math.inf:
        bound = f([*problem.required, *problem._free()])
    # A value near 0 can be the difference of large numbers, and is only as exact as they are.
    size = max(abs(value), abs(f(())))
    if not bound >= value - OPTIMALITY * size:
        raise RuntimeError(f"{algorithm} returned the bound {bound}, below its own value {value}")
    bound = value if bound <= value + 4 * ROUNDING * size else bound
    gap, status = relative_gap(value, bound), outcome.stop
    if gap <= OPTIMALITY:
        gap, status = 0.0, "optimal"
    elif gap <= rel_gap + OPTIMALITY and status != "heuristic":
        status = "gap_limit"
    elif status in ("optimal", "gap_limit"):
        status = "heuristic"
    return Result(
        status=status,
        selection=selection,
        labels=[f.labels[j] for j in selection],
        value=value,
        bound=bound,
        gap=gap,
        cost=problem._cost(selection),
        nodes=int(outcome.nodes),
        seconds=seconds,
        algorithm=outcome.algorithm or algorithm,
        details=dict(outcome.details or {}),
    )
