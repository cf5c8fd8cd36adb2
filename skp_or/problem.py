"""A function, costs and a budget, and perhaps charges and limits."""

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, InitVar, dataclass, replace
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import ArrayLike

from skp_or import checks
from skp_or.compiled.arrays import Floats, Ints
from skp_or.errors import InputError
from skp_or.functions.base import SubmodularFunction, check_function
from skp_or.limits import BUDGET_SLACK, Limit, Limits, checked_limits
from skp_or.naming import ByIndex


def spending_limit(budget: float) -> float:
    """The most that a selection may cost."""
    return budget * (1 + BUDGET_SLACK)


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """Maximise f(S) less the charges, over the selections S within the budget and the limits.

    Args:
        f: the function.
        costs: a non-negative cost per candidate, or None for all 1.
        budget: a selection fits when it costs at most budget x (1 + 1e-9). None for no budget.
        charges: what choosing each candidate takes off the objective, or one number for all.
            A negative charge is a bonus.
        limits: further linear conditions on the selection.
        required: candidates that every selection holds. They count against the budget.
        excluded: candidates that no selection holds.
        already_open: candidates that every selection holds at no cost and no charge.

    Costs and charges in a dict or a pandas series are matched by label. In the last three, a whole
    number is an index and anything else a label; `ByLabel([...])` makes all of them labels.
    """

    f: SubmodularFunction
    costs: Floats
    budget: float
    charges: Floats = cast(Floats, None)  # noqa: RUF009
    limits: Limits = cast(Limits, ())  # noqa: RUF009
    _: KW_ONLY
    required: tuple[int, ...] = ()
    excluded: tuple[int, ...] = ()
    already_open: InitVar[Iterable[Hashable]] = ()

    if TYPE_CHECKING:

        def __init__(
            self,
            f: SubmodularFunction,
            costs: ArrayLike | Mapping[Any, float] | None,
            budget: float | None,
            charges: ArrayLike | Mapping[Any, float] | None = None,
            limits: Iterable[Limit] = (),
            *,
            required: Iterable[Hashable] = (),
            excluded: Iterable[Hashable] = (),
            already_open: Iterable[Hashable] = (),
        ) -> None: ...

    def __post_init__(self, already_open: Iterable[Hashable]) -> None:
        check_function(self.f)
        f, opened = self.f, self.f.indices_of(already_open, "already_open")
        vars(self).update(
            costs=checks.amounts(self.costs, f.labels, "costs", "candidate"),
            budget=math.inf if self.budget is None else checks.amount(self.budget, "the budget"),
            charges=checks.charges(self.charges, f.labels),
            limits=checked_limits(self.limits, f.labels),
            required=ByIndex(sorted({*f.indices_of(self.required, "required"), *opened})),
            excluded=ByIndex(f.indices_of(self.excluded, "excluded")),
        )
        self.costs[opened] = self.charges[opened] = 0.0
        self.costs.flags.writeable = self.charges.flags.writeable = False
        vars(self).update(_charged=bool(self.charges.any()), _opened=opened)
        if self.is_charged:
            vars(self)["f"] = f.beside_charges(float(np.abs(self.charges).sum()))
        if fault := self._knapsack_violation(self.required):
            raise InputError(f"the set of required candidates {fault}")

    def __repr__(self) -> str:
        budget = "no budget" if self.budget == math.inf else f"budget {self.budget:g}"
        side = ", charges" * self.is_charged + f", {len(self.limits)} limits" * bool(self.limits)
        return f"<Problem: {self.f!r}, {budget}{side}>"

    @property
    def is_charged(self) -> bool:
        """Whether any candidate has a charge or a bonus."""
        return bool(vars(self)["_charged"])

    @property
    def has_side(self) -> bool:
        """Whether it has charges or limits. Choosing more can then hurt, or be forced."""
        return self.is_charged or bool(self.limits)

    def cost_of(self, selection: Sequence[int]) -> float:
        """What a selection costs."""
        return math.fsum(self.costs[list(selection)].tolist()) if len(selection) else 0.0

    def value_of(self, selection: Sequence[int]) -> float:
        """A selection's value: f less the charges."""
        if not self.is_charged:
            return self.f(selection)
        chosen = self.f.members_of(selection)
        terms = np.append(self.f.value_terms(chosen), -self.charges[chosen])
        return self.f.constant_term.plus(terms)

    def violation(self, selection: Sequence[int], rounding: float = 0.0) -> str | None:
        """What makes `selection` infeasible, if anything."""
        fault, limits = self._knapsack_violation(selection, rounding), self.limits
        for k in limits.broken(selection, rounding)[:1] if limits and not fault else ():
            use, asked = limits.uses(selection)[k], limits.in_words(k)
            return f"has {use:.12g} where {limits.called(k)} asks for {asked}"
        return fault

    def _knapsack_violation(self, selection: Sequence[int], rounding: float = 0.0) -> str | None:
        if barred := set(selection).intersection(self.excluded):
            return f"holds the excluded candidate {self.f.labels[min(barred)]!r}"
        if missing := set(self.required).difference(selection):
            return f"lacks the required candidate {self.f.labels[min(missing)]!r}"
        if (cost := self.cost_of(selection)) > spending_limit(self.budget) * (1 + rounding):
            return f"costs {cost:.12g}, more than the budget of {self.budget:.12g}"
        return None

    def free_candidates(self) -> Ints:
        """The candidates that are neither required nor excluded, and that the budget can buy."""
        free = self.costs + self.cost_of(self.required) <= spending_limit(self.budget)
        free[list(self.required + self.excluded)] = False
        return np.flatnonzero(free)


def gain_of(problem: Problem, selection: Sequence[int]) -> float:
    """A selection's value as a search counts it: over that of the empty set."""
    gain = problem.f.raw_value(selection) - problem.f.raw_value(())
    return gain - float(problem.charges[list(selection)].sum()) if problem.is_charged else gain


def best_feasible(problem: Problem, selections: Iterable[Iterable[int] | None]) -> list[int] | None:
    """The best of these selections that is feasible, if any is. Of equal ones, the first."""
    listed = (list(one) for one in selections if one is not None)
    feasible = [one for one in listed if not problem.violation(one)]
    return max(feasible, key=problem.value_of, default=None)


def usable_candidates(problem: Problem) -> list[int]:
    """The required candidates and the free ones, in order."""
    return sorted([*problem.required, *problem.free_candidates().tolist()])


def with_max_cost(problem: Problem, max_cost: float) -> Problem:
    """The problem with the budget under which a selection fits if it costs at most so much."""
    return replace(problem, budget=max_cost / (1 + BUDGET_SLACK) * (1 + 4e-16))


def opened_in(problem: Problem) -> list[int]:
    """The candidates that were given as already open."""
    return list(vars(problem)["_opened"])


def least_charge(problem: Problem) -> float:
    """The required candidates' charges, less every bonus that can be had."""
    bonuses = problem.charges[problem.free_candidates()].clip(None, 0)
    return math.fsum([*problem.charges[list(problem.required)], *bonuses[bonuses < 0]])


def trivial_bound(problem: Problem) -> float:
    """What every usable candidate together is worth, at the least charge."""
    return problem.f(usable_candidates(problem)) - least_charge(problem)
