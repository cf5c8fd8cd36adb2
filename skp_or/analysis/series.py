"""The questions of a sweep or a comparison: one for each budget, or for each target."""

import dataclasses
import math
from collections.abc import Iterable
from typing import Literal, NamedTuple

from skp_or import checks
from skp_or.errors import InputError
from skp_or.problem import Problem
from skp_or.solving.questions import LeastCost, LeastRadius, Maximum
from skp_or.standing import Question


class Series(NamedTuple):
    """A kind of question, and the amounts at which it is asked: None for a problem's own budget."""

    asks: Literal["value", "cost", "radius"]
    amounts: list[float] | None

    @property
    def amount_name(self) -> str:
        """What the amounts are."""
        return "target" if self.asks == "cost" else "budget"

    def question(self, problem: Problem, amount: float) -> Question:
        """The question at one amount. For a target, the problem's own budget is not used."""
        if self.asks == "cost":
            return LeastCost(dataclasses.replace(problem, budget=math.inf), amount)
        problem = dataclasses.replace(problem, budget=amount)
        return Maximum(problem) if self.asks == "value" else LeastRadius(problem)


def series_of(
    budgets: Iterable[float] | None, targets: Iterable[float] | None, radius: bool
) -> Series:
    """The series that these arguments of `sweep` or `compare` ask for."""
    if targets is None:
        amounts = None if budgets is None else [checks.amount(b, "a budget") for b in budgets]
        return Series("radius" if radius else "value", amounts)
    if budgets is not None or radius:
        raise InputError(
            f"targets cannot be given together with {'radius' if radius else 'budgets'}"
        )
    return Series("cost", [checks.number(target, "a target") for target in targets])
