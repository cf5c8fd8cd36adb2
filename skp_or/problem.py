"""A function, costs and a budget, and perhaps charges and limits."""

import math
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, InitVar, dataclass, field, replace
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import ArrayLike

from skp_or import checks
from skp_or.compiled.arrays import Floats, Ints
from skp_or.errors import InputError
from skp_or.floors import Floor, split_off_floors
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
        limits: further conditions on the selection, each a `Limit` or a `Floor`. The problem then
            holds the linear ones as `limits`, and the others as `floors`.
        required: candidates that every selection holds. They count against the budget.
        excluded: candidates that no selection holds.
        already_open: candidates that every selection holds at no cost and no charge.
        units: the most units at each candidate, or one number for all; by default 1. Each unit
            counts as a copy of its candidate: in f, the budget, the charges and the limits. The
            methods here then take a selection that lists a candidate once for each of its units.
            `required` and `already_open` stand for one unit.

    Costs, charges and units in a dict or a pandas series are matched by label. Among the required,
    excluded and open candidates, a whole number is an index and anything else a label;
    `ByLabel([...])` makes all of them labels.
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
    units: Floats | None = None
    floors: tuple[Floor, ...] = ()

    if TYPE_CHECKING:

        def __init__(
            self,
            f: SubmodularFunction,
            costs: ArrayLike | Mapping[Any, float] | None,
            budget: float | None,
            charges: ArrayLike | Mapping[Any, float] | None = None,
            limits: Iterable[Limit | Floor] = (),
            *,
            required: Iterable[Hashable] = (),
            excluded: Iterable[Hashable] = (),
            already_open: Iterable[Hashable] = (),
            units: ArrayLike | Mapping[Any, int] | None = None,
            floors: Iterable[Floor] = (),
        ) -> None: ...

    def __post_init__(self, already_open: Iterable[Hashable]) -> None:
        check_function(self.f)
        f, opened = self.f, self.f.indices_of(already_open, "already_open")
        limits, floors = split_off_floors(self.limits, f)
        vars(self).update(
            floors=(*self.floors, *floors),
            costs=checks.amounts(self.costs, f.labels, "costs", "candidate"),
            budget=math.inf if self.budget is None else checks.amount(self.budget, "the budget"),
            charges=checks.charges(self.charges, f.labels),
            limits=checked_limits(limits, f.labels),
            required=ByIndex(sorted({*f.indices_of(self.required, "required"), *opened})),
            excluded=ByIndex(f.indices_of(self.excluded, "excluded")),
        )
        free = opened
        if self.units is not None:
            units = checks.units(self.units, f.labels)
            free = [j for j in opened if units[j] <= 1]
            barred = ByIndex(sorted({*self.excluded, *np.flatnonzero(units == 0).tolist()}))
            # Where further units have to be paid for, `replace` must pass on that one is free.
            first_free = ByIndex(j for j in opened if units[j] > 1)
            vars(self).update(units=units, excluded=barred, already_open=first_free)
        self.costs[free] = self.charges[free] = 0.0
        self.costs.flags.writeable = self.charges.flags.writeable = False
        vars(self).update(_charged=bool(self.charges.any()), _opened=opened)
        if self.is_charged:
            vars(self)["f"] = f.beside_charges(float(np.abs(self.charges).sum()))
        for fault in self._knapsack_violations(self.required, 0.0):
            raise InputError(f"the set of required candidates {fault}")

    def __repr__(self) -> str:
        budget = "no budget" if self.budget == math.inf else f"budget {self.budget:g}"
        side = ", charges" * self.is_charged + f", {len(self.limits)} limits" * bool(self.limits)
        side += f", {len(self.floors)} floors" * bool(self.floors)
        side += ", units" * (self.units is not None)
        return f"<Problem: {self.f!r}, {budget}{side}>"

    @property
    def is_charged(self) -> bool:
        """Whether any candidate has a charge or a bonus."""
        return bool(vars(self)["_charged"])

    @property
    def has_side(self) -> bool:
        """Whether it has charges, limits or several functions, so that gains alone mislead."""
        return self.is_charged or bool(self.limits) or self.has_several

    @property
    def has_several(self) -> bool:
        """Whether it has floors, or its objective is a worst case or a CVaR."""
        return bool(self.floors) or not self.f.is_submodular

    @property
    def is_limited(self) -> bool:
        """Whether it has limits or floors, which may leave no selection."""
        return bool(self.limits or self.floors)

    @property
    def functions(self) -> list[SubmodularFunction]:
        """The submodular functions of the objective, and then those of the floors."""
        return [*getattr(self.f, "functions", [self.f]), *(floor.g for floor in self.floors)]

    def paid_for(self, selection: Sequence[int]) -> list[int]:
        """The units of a selection that bear their candidate's cost and charge."""
        units = list(selection)
        for j in set(vars(self).get("already_open", ())).intersection(units):
            units.remove(j)
        return units

    def cost_of(self, selection: Sequence[int]) -> float:
        """What a selection costs."""
        if not len(selection):
            return 0.0
        units = list(selection) if self.units is None else self.paid_for(selection)
        return math.fsum(self.costs[units].tolist())

    def value_of(self, selection: Sequence[int]) -> float:
        """A selection's value: f less the charges."""
        f, chosen = as_one_unit_each(self, selection)
        if not self.is_charged:
            return f(chosen)
        chosen = f.members_of(chosen)
        charged = chosen if self.units is None else self.paid_for(selection)
        return f.constant_term.plus(np.append(f.value_terms(chosen), -self.charges[charged]))

    def violation(self, selection: Sequence[int], rounding: float = 0.0) -> str | None:
        """What makes `selection` infeasible, if anything."""
        return next(self.violations(selection, rounding), None)

    def violations(self, selection: Sequence[int], rounding: float = 0.0) -> Iterator[str]:
        """Each condition that `selection` breaks, in words."""
        yield from self._knapsack_violations(selection, rounding)
        if self.units is None:
            selection = list(set(selection)) if self.limits else selection
        else:
            counts = np.bincount(np.array(selection, np.int64), minlength=self.f.n)
            for j in np.flatnonzero(counts > self.units).tolist():
                most = f"which takes at most {self.units[j]:g}"
                yield f"has {counts[j]} units at {self.f.labels[j]!r}, {most}"
        for k in self.limits.broken(selection, rounding) if self.limits else ():
            use, asked = self.limits.uses(selection)[k], self.limits.in_words(k)
            yield f"has {use:.12g} where {self.limits.called(k)} asks for {asked}"
        for floor in self.floors:
            if (value := self.value_to(floor.g, selection)) < floor.least_value:
                yield f"has {value:.12g} where {floor} asks for {floor.at_least:.12g}"

    def value_to(self, g: SubmodularFunction, selection: Sequence[int]) -> float:
        """What a selection is worth to a function of the candidates, with each unit counted."""
        g, chosen = as_one_unit_each(self, selection, g)
        return g(chosen)

    def _knapsack_violations(self, selection: Sequence[int], rounding: float) -> Iterator[str]:
        for j in sorted(set(selection).intersection(self.excluded)):
            yield f"holds the excluded candidate {self.f.labels[j]!r}"
        for j in sorted(set(self.required).difference(selection)):
            yield f"lacks the required candidate {self.f.labels[j]!r}"
        if (cost := self.cost_of(selection)) > spending_limit(self.budget) * (1 + rounding):
            yield f"costs {cost:.12g}, more than the budget of {self.budget:.12g}"

    def free_candidates(self) -> Ints:
        """The candidates that are neither required nor excluded, and that the budget can buy."""
        free = self.costs + self.cost_of(self.required) <= spending_limit(self.budget)
        free[list(self.required + self.excluded)] = False
        return np.flatnonzero(free)


@dataclass(frozen=True, eq=False, repr=False)
class ProblemOfCopies(Problem):
    """A problem in which each unit of another is a candidate of its own.

    Attributes:
        originals: for each candidate, the one that it is a copy of. They never fall.
    """

    originals: Ints = field(kw_only=True)


def as_one_unit_each(
    problem: Problem, selection: Sequence[int], f: SubmodularFunction | None = None
) -> tuple[SubmodularFunction, Sequence[int]]:
    """A function, and a set of its candidates, that are worth what f is with these units."""
    f = problem.f if f is None else f
    if problem.units is None or f.useful_units() <= 1 or len(set(selection)) == len(selection):
        return f, selection
    f.members_of(selection)  # It refuses what is no candidate.
    return f.with_copies(np.sort(selection)), range(len(selection))


def gain_of(problem: Problem, selection: Sequence[int]) -> float:
    """A selection's value as a search counts it: over that of the empty set."""
    gain = problem.f.gain(selection)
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
    return problem.f.most(usable_candidates(problem)) - least_charge(problem)
