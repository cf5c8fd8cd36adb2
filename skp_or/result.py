"""What an algorithm hands back, and the checked result that the user gets."""

import logging
import math
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from skp_or import checks
from skp_or.compiled.arrays import Floats
from skp_or.functions.distances import LeastDistance
from skp_or.problem import Problem, trivial_bound

Status: TypeAlias = Literal[
    "optimal", "gap_limit", "time_limit", "node_limit", "interrupted", "heuristic", "infeasible"
]

# "optimal" promises that nothing is better by more than this share of the value.
OPTIMALITY = 1e-9
# Differences below this share of the numbers added up are rounding.
ROUNDING = 1e-13


class Precision(NamedTuple):
    """How exact a method is."""

    most_range: float  # It keeps our promise with numbers up to this multiple of the value.
    error: float  # Beyond that, its bound may be too low by this share of them.

    def safe(self, bound: float, numbers: float) -> float:
        """A bound that is the small difference of large numbers is raised by their rounding."""
        return bound + self.error * numbers if numbers > self.most_range * abs(bound) else bound


NATIVE_PRECISION = Precision(4000.0, 4 * ROUNDING)
MILP_PRECISION = Precision(400.0, 1e-9)


class Outcome(NamedTuple):
    """An algorithm's claim, which `solve` checks and turns into a `Result`."""

    selection: Iterable[int] | None  # None if no feasible one is known.
    bound: float  # A true upper bound on the optimum. Minus infinity if there is no selection.
    stop: Status = "heuristic"  # The status to report if the bound leaves a gap.
    nodes: int = 0
    algorithm: str | None = None  # What did the work, if not the algorithm asked for.
    details: Mapping[str, Any] | None = None


class Finding(NamedTuple):
    """An outcome, with a value for each column of the side. None if nothing feasible is known."""

    outcome: Outcome
    columns: Floats | None


@dataclass(frozen=True)
class Result:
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


def relative_gap(value: float, bound: float) -> float:
    """(bound - value) / |value|."""
    if bound <= value:
        return 0.0
    return (bound - value) / abs(value) if value and value > -math.inf else math.inf


def check_agreement(value: float, bound: float) -> None:
    """Raise unless the bound on a maximum is at least the value of the selection in hand."""
    if not bound >= value - OPTIMALITY * abs(value):
        raise RuntimeError(f"the search returned the bound {bound}, below its own value {value}")


def final_status(value: float, bound: float, stop: Status, rel_gap: float) -> Status:
    """Only the bound can make a result optimal, whatever an algorithm claims."""
    gap = relative_gap(value, bound)
    if gap <= OPTIMALITY:
        return "optimal"
    if gap <= rel_gap + OPTIMALITY and stop != "heuristic":
        return "gap_limit"
    return "heuristic" if stop in ("optimal", "gap_limit") else stop


def service(f: object, selection: list[int]) -> tuple[int | None, float | None]:
    """The last two fields of a result. Warns of a penalty, which could pass for a distance."""
    if not isinstance(f, LeastDistance):
        return None, None
    unserved, distance = f.service(selection)
    if unserved:
        logging.getLogger("skp_or").warning(
            "skp-or: %d of %d customers have no way to a chosen site, and the value holds a "
            "penalty for each; the total distance of the others is %.10g",
            unserved,
            len(f.customers),
            distance,
        )
    return unserved, distance


def checked_selection(
    problem: Problem, given: Iterable[int] | None, algorithm: str
) -> list[int] | None:
    if given is None and problem.limits:
        return None
    selection = checks.candidates(given, problem.f.n, f"the selection of {algorithm}")  # type: ignore[arg-type]
    # A search adds the costs in its own order, so its total can differ in the last bits.
    if fault := problem.violation(selection, rounding=len(selection) * 2.0**-52):
        raise RuntimeError(f"{algorithm} returned a selection that {fault}")
    return selection


def _checked_bound(problem: Problem, value: float, bound: float, algorithm: str) -> float:
    """The value itself, if they differ by no more than rounding."""
    if value < bound <= value + 4 * ROUNDING * abs(value) or _cancels(problem, value, bound):
        return value
    if not bound >= value - OPTIMALITY * abs(value):
        raise RuntimeError(f"{algorithm} returned the bound {bound}, below its own value {value}")
    return max(bound, value)


def _cancels(problem: Problem, value: float, bound: float) -> bool:
    """Whether both are 0 but for the rounding of ordinary charges against equal gains."""
    largest = max(abs(value), abs(bound))
    if not problem.is_charged or largest > 10 * ROUNDING * np.abs(problem.charges).max():
        return False
    gains = problem.f.marginal_gains((), np.arange(problem.f.n), lambda: None)
    numbers = np.abs(np.append(problem.charges, gains))
    return bool(largest <= 100 * ROUNDING * np.quantile(numbers[numbers > 0], 0.25, method="lower"))


def build_result(
    problem: Problem,
    outcome: Outcome,
    algorithm: str,
    rel_gap: float,
    seconds: float,
    reason: str | None = None,
) -> Result:
    """The only maker of results. It takes nothing on trust but the bound."""
    f, selection = problem.f, checked_selection(problem, outcome.selection, algorithm)
    bound = trivial_bound(problem) if outcome.bound == math.inf else float(outcome.bound)
    status: Status
    if selection is None:
        selection, value, gap, unserved, distance = [], -math.inf, math.inf, None, None
        status = "heuristic" if outcome.stop == "optimal" else outcome.stop
    else:
        value = problem.value_of(selection)
        bound = _checked_bound(problem, value, bound, algorithm)
        status = final_status(value, bound, outcome.stop, rel_gap)
        gap = 0.0 if status == "optimal" else relative_gap(value, bound)
        unserved, distance = service(f, selection)
    return Result(
        status=status,
        selection=selection,
        labels=[f.labels[j] for j in selection],
        value=value,
        bound=bound,
        gap=gap,
        cost=problem.cost_of(selection),
        nodes=int(outcome.nodes),
        seconds=seconds,
        algorithm=outcome.algorithm or algorithm,
        details=dict(outcome.details or {}),
        unserved=unserved,
        total_distance=distance,
        reason=reason,
    )
