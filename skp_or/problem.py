"""A function, costs and a budget."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from skp_or import checks
from skp_or.arrays import Floats, Ints
from skp_or.errors import InputError
from skp_or.functions.base import SubmodularFunction

# Costs 0.1 and 0.2 fit a budget of 0.3.
BUDGET_SLACK = 1e-9


def spending_limit(budget: float) -> float:
    """The most that a selection may cost."""
    return budget * (1 + BUDGET_SLACK)


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """Maximise f(S) over the selections S that cost at most the budget.

    Args:
        f: the function.
        costs: a non-negative cost per candidate, or None for all 1.
        budget: a selection fits when it costs at most budget x (1 + 1e-9).
        required: candidates that every selection holds. They count against the budget.
        excluded: candidates that no selection holds.
    """

    f: SubmodularFunction
    costs: Floats
    budget: float
    _: KW_ONLY
    required: tuple[int, ...] = ()
    excluded: tuple[int, ...] = ()

    if TYPE_CHECKING:

        def __init__(
            self,
            f: SubmodularFunction,
            costs: ArrayLike | None,
            budget: float,
            *,
            required: Iterable[int] = (),
            excluded: Iterable[int] = (),
        ) -> None: ...

    def __post_init__(self) -> None:
        if not isinstance(self.f, SubmodularFunction):
            raise InputError(
                f"f must be one of skp_or's functions, not {type(self.f).__name__}; "
                "wrap your own in skp_or.SetFunction"
            )
        n = self.f.n
        vars(self).update(
            costs=checks.amounts(self.costs, n, "costs", "candidate"),
            budget=checks.amount(self.budget, "the budget"),
            required=tuple(checks.candidates(self.required, n, "required")),
            excluded=tuple(checks.candidates(self.excluded, n, "excluded")),
        )
        self.costs.flags.writeable = False
        if fault := self._fault(self.required):
            raise InputError(f"the set of required candidates {fault}")

    def __repr__(self) -> str:
        return f"<Problem: {self.f!r}, budget {self.budget:g}>"

    def _cost(self, selection: Sequence[int]) -> float:
        return math.fsum(self.costs[list(selection)])

    def _fault(self, selection: Sequence[int], rounding: float = 0.0) -> str | None:
        """What makes `selection` infeasible, if anything."""
        if barred := set(selection).intersection(self.excluded):
            return f"holds the excluded candidate {self.f.labels[min(barred)]!r}"
        if missing := set(self.required).difference(selection):
            return f"lacks the required candidate {self.f.labels[min(missing)]!r}"
        if (cost := self._cost(selection)) > spending_limit(self.budget) * (1 + rounding):
            return f"costs {cost:.12g}, more than the budget of {self.budget:.12g}"
        return None

    def _free(self) -> Ints:
        """The candidates that are neither required nor excluded, and that the budget can buy."""
        free = self.costs + self._cost(self.required) <= spending_limit(self.budget)
        free[list(self.required + self.excluded)] = False
        return np.flatnonzero(free)
