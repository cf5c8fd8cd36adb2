"""Reads `--target` and `--targets`: a share, an amount or a distance."""

import dataclasses
import math
import string
from typing import Any, NamedTuple

import numpy as np

from skp_or.answers import Cheapest
from skp_or.cli.options import parse_budgets, refuse
from skp_or.errors import InputError
from skp_or.functions.base import SubmodularFunction
from skp_or.functions.capacities.function import Capacitated
from skp_or.functions.families.least_distance import LeastDistance
from skp_or.functions.several.tail import CVaR
from skp_or.functions.storage.distances import Distances
from skp_or.io.sheets.units import in_unit
from skp_or.problem import Problem


class Target(NamedTuple):
    """A target as the user wrote it."""

    number: float
    is_percent: bool = False
    unit: str = ""

    def value_in(self, f: SubmodularFunction) -> float:
        """What f has to reach."""
        if isinstance(f, CVaR) and isinstance(f.everyone, LeastDistance):
            mean = in_unit(f"{self.number!r}{self.unit}", f.everyone.unit, "the target")
            return -mean * float(np.mean([math.fsum(g.row_weights) for g in f.functions]))  # type: ignore[attr-defined]
        if isinstance(f, Capacitated) and isinstance(f.uncapacitated, LeastDistance):
            return self.value_in(f.uncapacitated)
        if isinstance(f, LeastDistance):
            mean = in_unit(f"{self.number!r}{self.unit}", f.unit, "the target")
            # However generous the distance, it must not pay the penalty of an unserved customer.
            return -min(mean * math.fsum(f.row_weights), _longest_total(f))
        return self.number / 100 * f.whole() if self.is_percent else self.number


def _longest_total(f: LeastDistance) -> float:
    """A weighted distance that no selection exceeds, as long as it serves everyone."""
    table = f.distances
    longest = table.longest()[0] if isinstance(table, Distances) else table.longest()
    return math.fsum(f.row_weights * longest)


def one_target(text: str, options: dict[str, Any]) -> tuple[Target, dict[str, Any]]:
    """A target, and the options that describe its instance. A longest distance is full coverage."""
    refuse("with a target; give --cost-column", charge_column=options["charge_column"])
    target = parse_target(text, options["function"])
    if options["function"] != "center":
        return target, options
    refuse("with --function center", radius=options["radius"] is not None)
    return Target(100, True), options | {"function": "cov", "radius": text}


def several_targets(text: str, options: dict[str, Any]) -> list[Target]:
    """Read a list such as 80%,90%, whose parts may be ranges such as 50:100:10%."""
    if options["function"] == "center":
        raise InputError(
            "--function center takes only one target; sweep --budgets to see the same curve"
        )
    targets = []
    for part in text.split(","):
        *first, last = part.split(":")
        kind = one_target(last, options)[0]
        numbers = ":".join([*(end.removesuffix(kind.unit) for end in first), repr(kind.number)])
        targets += [kind._replace(number=number) for number in parse_budgets(numbers, "targets")]
    if len({target[1:] for target in targets}) > 1:
        raise InputError(f"--targets {text!r} mixes units; write each part with the same one")
    return targets


def charges_as_costs(problem: Problem) -> Problem:
    """For a target, the fixed charges that a file holds are the costs to be minimised."""
    if not problem.is_charged:
        return problem
    return dataclasses.replace(problem, costs=problem.charges, charges=0 * problem.charges)


def parse_target(text: str, function: str, option: str = "--target") -> Target:
    """Read a share, an amount or a distance."""
    by_distance = function in ("median", "center")
    digits = text.strip().removesuffix("%").rstrip(string.ascii_letters * by_distance)
    try:
        target = Target(float(digits), "%" in text, text.strip().removeprefix(digits))
    except ValueError:
        target = Target(math.nan)
    if not 0 <= target.number < math.inf:
        raise InputError(f"cannot read {option} {text!r}; write a share such as 90%, or an amount")
    if target.is_percent and by_distance:
        kind = "mean" if function == "median" else "longest"
        raise InputError(
            f"for {function}, {option} is a {kind} distance; "
            "for a share of the demand give --function cov with --radius"
        )
    return target


def in_the_users_terms(answer: Cheapest) -> Cheapest:
    """The answer, with a target out of reach explained by a mean distance or a share."""
    f, reason = answer.problem.f, answer.reason
    if (
        answer.status != "infeasible"
        or not math.isfinite(answer.value)
        or answer.problem.has_several
    ):
        return answer
    f = getattr(f, "uncapacitated", None) or f
    if not isinstance(f, LeastDistance):
        reason = f"{reason} ({answer.value / (f.whole() or 1):.4%} of the total)"
    elif answer.value < -_longest_total(f) * (1 + 1e-9):
        reason = (
            "no selection gives every customer a way to a site"
            + " with room" * answer.problem.f.has_flows
        )
    else:
        asked, best = (-value / math.fsum(f.row_weights) for value in (answer.target, answer.value))
        reason = (
            f"no selection reaches a mean distance of {asked + 0:.10g}; the best has {best:.10g}"
        )
    return dataclasses.replace(answer, reason=reason)
