"""`--target`: a share, an amount or a distance."""

import dataclasses
import math
import string
from typing import NamedTuple

from skp_or.answers import Cheapest
from skp_or.errors import InputError
from skp_or.functions.base import SubmodularFunction
from skp_or.functions.distances import Distances, LeastDistance
from skp_or.io.units import in_unit


class Target(NamedTuple):
    number: float
    is_percent: bool = False
    unit: str = ""

    def value_in(self, f: SubmodularFunction) -> float:
        """What f has to reach."""
        if isinstance(f, LeastDistance):
            mean = in_unit(f"{self.number!r}{self.unit}", f.unit, "the target")
            # However generous the distance, it must not pay the penalty of an unserved customer.
            return -min(mean * math.fsum(f.row_weights), _longest_total(f))
        return self.number / 100 * f.whole() if self.is_percent else self.number


def _longest_total(f: LeastDistance) -> float:
    """No selection that serves everyone has a longer weighted distance."""
    table = f.distances
    longest = table.longest()[0] if isinstance(table, Distances) else table.longest()
    return math.fsum(f.row_weights * longest)


def parse_target(text: str, function: str) -> Target:
    by_distance = function in ("median", "center")
    digits = text.strip().removesuffix("%").rstrip(string.ascii_letters * by_distance)
    try:
        target = Target(float(digits), "%" in text, text.strip().removeprefix(digits))
    except ValueError:
        target = Target(math.nan)
    if not 0 <= target.number < math.inf:
        raise InputError(f"cannot read --target {text!r}; write a share such as 90%, or an amount")
    if target.is_percent and by_distance:
        kind = "mean" if function == "median" else "longest"
        raise InputError(
            f"for {function}, --target is a {kind} distance; "
            "for a share of the demand give --function cov with --radius"
        )
    return target


def in_the_users_terms(answer: Cheapest) -> Cheapest:
    """With a target out of reach explained by a mean distance or a share."""
    f, reason = answer.problem.f, answer.reason
    if answer.status != "infeasible" or not math.isfinite(answer.value):
        return answer
    if not isinstance(f, LeastDistance):
        reason = f"{reason} ({answer.value / (f.whole() or 1):.4%} of the total)"
    elif answer.value < -_longest_total(f) * (1 + 1e-9):
        reason = "no selection gives every customer a way to a site"
    else:
        asked, best = (-value / math.fsum(f.row_weights) for value in (answer.target, answer.value))
        reason = (
            f"no selection reaches a mean distance of {asked + 0:.10g}; the best has {best:.10g}"
        )
    return dataclasses.replace(answer, reason=reason)
