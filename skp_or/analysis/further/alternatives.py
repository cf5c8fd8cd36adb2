"""`alternatives`: the best plans in order, by Lawler's partition. docs/bounds.md has the proof.

The plans that are left are divided into parts by fixing candidates. Each part is an ordinary
problem, so no presolve within it can hide a plan of another.
"""

import heapq
import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from skp_or import checks
from skp_or.analysis.further.solves import Plan, Solves, check_problem
from skp_or.analysis.series import Results, series_of
from skp_or.answers import units_of
from skp_or.compiled.arrays import Flags
from skp_or.errors import InputError
from skp_or.frames import frame_of
from skp_or.limits import Limit
from skp_or.problem import Problem, spending_limit
from skp_or.result import OPTIMALITY, ROUNDING, Status
from skp_or.run import Progress, Run
from skp_or.solving.api import new_run
from skp_or.solving.questions import Maximum
from skp_or.standing import Question

_SWAPS = 2  # So many exchanges of each member of the optimum suggest a first cutoff.


class Alternatives(Results):
    """A list of results, the best first. Each status and bound is about the plans that were left.

    Attributes:
        status: "optimal" if the list is proved to be right and complete, or else why it is not.
    """

    status: Status = "optimal"

    def rows(self) -> list[dict[str, Any]]:
        """A row for each plan, with what it adds to the best one and what it drops from that."""
        rows = [{"plan": k} | row for k, row in enumerate(super().rows(), 1)]
        return [row | self.changes(self[0], own) for row, own in zip(rows, self, strict=True)]

    def appearances(self) -> list[dict[str, Any]]:
        """A row for each site in any plan, with how many plans hold it. The commonest is first."""
        counts = Counter(label for result in self for label in result.labels)
        return [{"candidate": label, "plans": count} for label, count in counts.most_common()]

    def to_frame(self, table: str = "plans") -> Any:
        """The "plans" or the "appearances" as a pandas frame."""
        if table not in ("plans", "appearances"):
            raise InputError(f"there is no table {table!r}; choose plans or appearances")
        return frame_of(self.rows() if table == "plans" else self.appearances())


def alternatives(
    problem: Problem,
    count: int,
    differ_by: int = 1,
    within: float | None = None,
    *,
    target: float | None = None,
    radius: bool = False,
    algorithm: str = "auto",
    time_limit: float | None = None,
    rel_gap: float = 0.0,
    threads: int = 1,
    node_limit: int | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Alternatives:
    """Find the best plans in order, and prove each. None holds a candidate that it could spare.

    The arguments not listed here are those of `solve`. The limits hold for the whole call.

    Args:
        problem: what to solve.
        count: the most plans to return. There are fewer if no more exist.
        differ_by: each plan differs from every earlier one in at least so many candidates that one
            of them holds and the other does not. To exchange one site makes a difference of 2.
        within: leave out plans that miss the optimum by more than this share of it.
        target: list the cheapest plans that reach this value, as from `cheapest`.
        radius: if true, list those with the smallest radius, as from `smallest_radius`.
    """
    check_problem(problem, "alternatives")
    series = series_of(None, None if target is None else [target], radius)
    question = series.question(problem, series.amounts[0] if series.amounts else problem.budget)
    run = new_run(time_limit, node_limit, rel_gap, threads, progress)
    return best_plans(question, count, differ_by, within, algorithm, run)


def best_plans(
    question: Question,
    count: int,
    differ_by: int,
    within: float | None,
    algorithm: str,
    run: Run,
    best: Any = None,
) -> Alternatives:
    """The alternatives of any question. A result that is known to be the `best` saves a solve."""
    if not checks.whole_number(differ_by, "differ_by"):
        raise InputError("differ_by is 0, but must be at least 1")
    share = math.inf if within is None else checks.amount(within, "within")
    solves = Solves(question, algorithm, run)
    listing = _Listing(solves, checks.whole_number(count, "count"), differ_by, share)
    with solves.until_stopped():
        if best is not None and best.status == "optimal":
            listing.begin_with(solves.of_units(units_of(best)))
        while listing.is_open:
            listing.advance()
    return listing.results()


@dataclass(eq=False)
class _Part:
    """The plans that hold some candidates and lack some others."""

    required: frozenset[int]
    excluded: frozenset[int]
    limits: tuple[Limit, ...]
    bound: float
    best: Plan | None = None
    solves: int = 0  # Only the first may use a cutoff, so after two its bound is final.

    def holds(self, plan: Plan) -> bool:
        return self.required.issubset(plan) and self.excluded.isdisjoint(plan) and not self.limits


class _Listing:
    """The plans listed so far, with their values and bounds, and the parts that are left."""

    def __init__(self, solves: Solves, count: int, differ_by: int, within: float) -> None:
        self._solves, self._count, self._differ_by, self._within = solves, count, differ_by, within
        self._listed: dict[Plan, tuple[float, float]] = {}
        self._parts = [_Part(frozenset(solves.problem.required), frozenset(), (), math.inf)]
        self._swapped: dict[int, float] = {}  # The best value after each member's exchange.

    def begin_with(self, plan: Plan) -> None:
        [whole] = self._parts
        whole.best, whole.solves = plan, 2
        whole.bound = self._solves.known[plan] = self._solves.value_of(plan)

    @property
    def _least(self) -> float:
        """The lowest value that a plan may have."""
        if not self._listed or self._within == math.inf:
            return -math.inf
        best = next(iter(self._listed.values()))[0]
        return best - (self._within + OPTIMALITY) * abs(best)

    @property
    def _bound(self) -> float:
        return max((part.bound for part in self._parts), default=-math.inf)

    @property
    def is_open(self) -> bool:
        bound = self._bound
        return len(self._listed) < self._count and bound > -math.inf and bound >= self._least

    def _value(self, part: _Part) -> float:
        return -math.inf if part.best is None else self._solves.known[part.best]

    def advance(self) -> None:
        """Take the best plan if no part can beat it, and otherwise solve the part that might."""
        highest = max(reversed(self._parts), key=lambda part: part.bound)
        best = max(self._parts, key=self._value)
        is_closed = self._solves.closes(self._value(best), highest.bound)
        if is_closed or (highest.solves > 1 and not self._solves.stop):
            self._take(best if best.best is not None else highest, highest.bound)
        else:
            self._solve(highest)

    def _solve(self, part: _Part) -> None:
        solves, n = self._solves, self._solves.problem.f.n
        limits = list(part.limits)
        for plan in self._listed if self._differ_by > 1 else ():
            signs = np.where(np.isin(np.arange(n), plan), -1.0, 1.0)
            limits.append(Limit(signs, at_least=self._differ_by - len(plan)))
        inside = (plan for plan in solves.known if part.holds(plan) and self._is_far(plan))
        start = max(inside, key=solves.known.__getitem__, default=part.best)
        cutoff = self._cutoff() if not part.solves else -math.inf
        cutoff = -math.inf if solves.closes(cutoff, part.bound) else cutoff
        question = solves.narrowed(part.required, part.excluded, limits)
        part.best, bound = solves.search(question, start, cutoff)
        part.bound, part.solves = min(part.bound, bound), 2 if cutoff == -math.inf else 1

    def _cutoff(self) -> float:
        """A guess at the value of the last plan. A wrong one only costs a second solve."""
        known, left = self._solves.known, self._count - len(self._listed)
        values = heapq.nlargest(left, (known[plan] for plan in known if plan not in self._listed))
        last = values[-1] if len(values) == left and self._differ_by == 1 else -math.inf
        return max(last, self._least - 1e-6 * abs(self._least))

    def _is_far(self, plan: Plan) -> bool:
        differences = map(set(plan).symmetric_difference, self._listed)
        return all(len(own) >= self._differ_by for own in differences)

    def _take(self, part: _Part, bound: float) -> None:
        """List a part's best plan, unless an earlier one is too near, and go on without it."""
        if part.best is None:  # Rounding keeps the solver from finding a plan, or refuting one.
            self._solves.stop = "heuristic"
            return self._solves.check_stop()
        plan, value = self._without_spares(part.best)
        if self._is_far(plan) and value >= self._least:
            self._listed[plan] = value, max(bound, value)
            if len(self._listed) == self._count:
                return None
            if len(self._listed) == 1:
                self._swapped = self._solves.try_swaps(plan, _SWAPS)
            for other in self._parts if self._differ_by > 1 else ():
                if other.best is not None and not self._is_far(other.best):
                    other.best, other.solves = None, 0
            if part.best is None:
                return None
        children = self._divided(part, plan)
        self._parts = [*(other for other in self._parts if other is not part), *children]
        return None

    def _without_spares(self, plan: Plan) -> tuple[Plan, float]:
        """The plan less each candidate that it can drop without loss, and its value."""
        solves, value = self._solves, self._solves.value_of(plan)
        least = value - 10 * ROUNDING * abs(value)
        for j in _may_be_spare(solves.question, plan, value):
            rest = solves.plan_of(k for k in plan if k != j)
            if (smaller := solves.value_of(rest)) >= least:
                solves.known[rest] = smaller
                return self._without_spares(rest)
        return plan, value

    def _divided(self, part: _Part, plan: Plan) -> list[_Part]:
        """The parts that lack one of the plan's members each, and that of any larger plans.

        The members that are hardest to replace come first, since all later parts require them.
        """
        solves, children, required = self._solves, [], part.required
        is_proved = solves.status(self._value(part), part.bound) == "optimal"
        useful = _worth_adding(solves.problem, plan, is_proved)
        if part.best is not None and useful[list(part.best)].any():  # It would be found again.
            plan, useful = part.best, _worth_adding(solves.problem, part.best, is_proved)
        hardness = {solves.sites[j]: value for j, value in self._swapped.items()}
        free = sorted(set(plan) - required)
        for j in sorted(free, key=lambda j: hardness.get(solves.sites[j], math.inf)):
            excluded = part.excluded.union(solves.later_copies(j))
            children.append(_Part(required, excluded, part.limits, part.bound))
            required |= {j}
        if useful.any():
            limits = (*part.limits, Limit(useful, at_least=1))
            children.append(_Part(required, part.excluded, limits, part.bound))
        return children

    def results(self) -> Alternatives:
        """The plans that are listed, and after a stop the best others that are known."""
        solves, bound, is_open = self._solves, self._bound, self.is_open
        bound = min(bound, solves.question.first_bound()) if is_open else bound
        for other in sorted(solves.known, key=lambda plan: -solves.known[plan]):
            if not self.is_open:
                break
            plan, value = self._without_spares(other)
            if self._is_far(plan) and value >= self._least:
                self._listed[plan] = value, max(bound, value)
        found = Alternatives(
            solves.result(plan, *own, solves.status(*own)) for plan, own in self._listed.items()
        )
        statuses = [result.status for result in found if result.status != "optimal"]
        if is_open and len(found) < self._count:
            statuses.append(solves.stop)
        found.status = statuses[-1] if statuses else "optimal" if found else "infeasible"
        return found


def _may_be_spare(question: Question, plan: Plan, value: float) -> list[int]:
    """The free members of a plan, without those that a quick test shows to be needed."""
    problem, f = question.problem, question.problem.f
    losses = np.zeros(len(plan))
    if isinstance(question, Maximum) and f.has_flows:  # A bound saves assigning whole customers.
        whole = value + problem.charges[list(plan)].sum()
        losses = np.array([whole - f.most([k for k in plan if k != j]) for j in plan])
    elif isinstance(question, Maximum) and f.best_only:
        losses = f.losses_without(plan)
    are_needed = losses * (1 - OPTIMALITY) - problem.charges[list(plan)] > OPTIMALITY * abs(value)
    free = set(plan).difference(problem.required, np.array(plan)[are_needed].tolist())
    return sorted(free, reverse=True)


def _worth_adding(problem: Problem, plan: Plan, is_best: bool) -> Flags:
    """The candidates of which a larger plan needs one, if it is to have none that it can spare."""
    f, rows = problem.f, problem.limits.halves
    useful = np.zeros(f.n, bool)
    useful[rows.sites[(rows.weights < 0) & (rows.reduce(rows.weights > 0) > 0)[rows.owners()]]] = 1
    fits = problem.costs + problem.cost_of(plan) <= spending_limit(problem.budget) * (1 + 1e-12)
    fits[[*plan, *problem.excluded]] = False
    if not (f.is_submodular and getattr(f, "split", True)):
        useful |= problem.is_charged or not is_best
    elif not is_best:
        for j in np.flatnonzero(fits).tolist():
            useful[j] |= problem.value_of([*plan, j]) > problem.value_of(plan)
    return useful & fits
