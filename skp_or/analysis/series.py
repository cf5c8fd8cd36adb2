"""A series of questions, one for each budget or target, and the list of their results."""

import dataclasses
import math
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any, Literal, NamedTuple

from skp_or import checks
from skp_or.answers import Cheapest, Minimum, SmallestRadius, value_and_bound
from skp_or.errors import InputError
from skp_or.frames import frame_of
from skp_or.problem import Problem
from skp_or.result import Result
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


def question_of(problem: Problem, result: Result | Minimum) -> Question:
    """The question about a problem that is of the kind which a result answers."""
    if isinstance(result, Cheapest):
        return LeastCost(problem, result.target)
    return LeastRadius(problem) if isinstance(result, SmallestRadius) else Maximum(problem)


class Results(list[Any]):
    """A list of results, which can also be had as a table.

    Attributes:
        amounts: the budget or the target of each, if they differ in that.
    """

    amounts: Sequence[float] = ()

    @staticmethod
    def changes(before: Result | Minimum | None, after: Result | Minimum) -> dict[str, list[Any]]:
        """The labels that one result `adds` to another and `drops` from it, once for each unit."""
        old, new = units_by_label(before) if before else Counter(), units_by_label(after)
        return {"adds": list((new - old).elements()), "drops": list((old - new).elements())}

    def rows(self) -> list[dict[str, Any]]:
        """A row for each result, with how its plan differs from the one before."""
        rows = []
        for k, result in enumerate(self):
            name = {Cheapest: "cost", SmallestRadius: "radius"}.get(type(result), "value")
            row = (
                {"target" if name == "cost" else "budget": self.amounts[k]} if self.amounts else {}
            )
            row |= {"status": result.status}
            row |= zip((name, "bound"), value_and_bound(result), strict=True)
            row |= {"gap": result.gap, "cost": result.cost, "labels": result.labels}
            rows.append(row | self.changes(self[k - 1] if k else None, result))
        return rows

    def to_frame(self) -> Any:
        """The `rows` as a pandas frame."""
        return frame_of(self.rows())


def units_by_label(result: Result | Minimum) -> Counter[Any]:
    """How many units each chosen candidate has."""
    pairs = zip(result.labels, result.selection, strict=True)
    return Counter({label: result.counts[j] for label, j in pairs})
