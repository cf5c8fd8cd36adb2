"""Floors: the least that a selection must be worth to some function."""

import math
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from skp_or import checks
from skp_or.errors import InputError
from skp_or.functions.base import SubmodularFunction, check_function
from skp_or.functions.families.adding import common_labels
from skp_or.functions.several.tail import CVaR, WorstCase
from skp_or.limits import BUDGET_SLACK, Limits


@dataclass(frozen=True, eq=False)
class Floor:
    """The condition g(S) >= at_least. It goes among a problem's `limits`.

    Args:
        g: a function of the problem's candidates. Under a `WorstCase`, each function has the floor.
        at_least: it is reached within 1e-9 of its size. For `LeastDistance`, minus a distance.
        name: what reports and messages call it.
    """

    g: SubmodularFunction
    at_least: float
    name: Hashable | None = None

    def __post_init__(self) -> None:
        check_function(self.g)
        if isinstance(self.g, CVaR) and not isinstance(self.g, WorstCase):
            raise InputError("a CVaR can be the objective or the target, but cannot have a floor")
        if not math.isfinite(least := checks.number(self.at_least, f"at_least of {self}")):
            raise InputError(f"at_least of {self} {checks.complaint(least)}")
        vars(self)["at_least"] = least

    def __str__(self) -> str:
        return "a floor" if self.name is None else f"the floor {self.name!r}"

    @property
    def least_value(self) -> float:
        """The least value that counts as meeting it."""
        return self.at_least - BUDGET_SLACK * abs(self.at_least)


def split_off_floors(limits: Any, f: SubmodularFunction) -> tuple[Any, list[Floor]]:
    """Split a user's limits into the linear ones and the floors, each of which gets a name."""
    if limits is None or isinstance(limits, Limits):
        return limits, []
    listed = list(limits) if isinstance(limits, Iterable) else [limits]
    floors: list[Floor] = []
    for k, floor in enumerate(listed):
        if isinstance(floor, Floor):
            floors += _one_each(
                replace(floor, name=f"limits[{k}]") if floor.name is None else floor
            )
    common_labels([f, *(floor.g for floor in floors)], "put floors under")
    return [limit for limit in listed if not isinstance(limit, Floor)], floors


def _one_each(floor: Floor) -> Sequence[Floor]:
    if not isinstance(worst := floor.g, WorstCase):
        return [floor]
    pairs = zip(worst.names, worst.functions, strict=True)
    return [Floor(g, floor.at_least, f"{floor.name}: {name}") for name, g in pairs]
