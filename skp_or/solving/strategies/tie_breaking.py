"""Solves in phases where the charges only break ties, such as 1/21 a site beside whole people.

Searched as they are, they do two kinds of harm. They hide the step between f's values, by which
most nodes are pruned. And once everyone is covered they are all that is left of the objective, at
a scale that the multipliers do not resolve. docs/bounds.md has the arguments for both remedies.
"""

import dataclasses
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from skp_or.functions.multiples import unit_of
from skp_or.functions.rowsum import RowSum
from skp_or.limits import Limit, checked_limits
from skp_or.problem import Problem, least_charge, spending_limit, usable_candidates
from skp_or.result import OPTIMALITY, Stop, relative_gap
from skp_or.search.granularity import step_of
from skp_or.search.lagrangian.warm_start import new_warm_start
from skp_or.search.tree import most_picks
from skp_or.solving.questions import Maximum
from skp_or.solving.state import Task
from skp_or.standing import Meaning, only_the_bound, the_same

_FIRST_CAP, _CAP_GROWTH = 2, 4  # On a row's weight, as a multiple of the largest charge.
_LARGE_ROW = 10  # Capping pays if some row weighs so many times that charge.


def solve_in_phases(task: Task) -> Stop | None:
    """Solve in phases if the charges only break ties, and otherwise pass the task on."""
    f = task.problem.f
    if not (task.problem.is_charged and isinstance(f, RowSum) and f.best_only):
        return None
    phases = _Phases(task, f)
    if (first := phases.first()) is None:
        return None
    task.position.setdefault("phase", first)
    while (stop := phases.by_name[task.position["phase"]]()) is None:
        pass
    return stop


class _Phases:
    """Each phase either ends the task, or sets the next one in the task's position."""

    def __init__(self, task: Task, f: RowSum) -> None:
        problem = self._problem = task.problem
        self._task, self._position, self._f, self._step = task, task.position, f, step_of(f)
        self._free, self._usable = problem.free_candidates(), usable_candidates(problem)
        self._largest = float(np.abs(problem.charges[self._free]).max(initial=0))
        self._left = spending_limit(problem.budget) - problem.cost_of(problem.required)
        self._picks = most_picks(problem.costs[self._free], self._left)
        self._most_charge = self._charge(problem.required) + self._picks * self._largest
        self._warm_start = task.terms.warm_start
        self.by_name: dict[str, Callable[[], Stop | None]] = {
            "without charges": self._without_charges,
            "charged less": self._charged_less,
            "until covered": self._until_covered,
            "rows capped": self._rows_capped,
            "whole": lambda: self._beat(problem, the_same, warm_start=self._warm_start).stop,
        }

    def first(self) -> str | None:
        """The phase to begin with; None if the charges do more than break ties."""
        f, largest = self._f, self._largest
        if 0 < largest < self._step:
            self._warm_start = self._warm_start or new_warm_start(len(f.empty_state), f.n)
            return "without charges"
        if f.value_in_entries or not 0 < _LARGE_ROW * largest < f.empty_state.max(initial=0):
            return None
        everything = f(self._usable)
        slight = min(self._most_charge, self._picks * _LARGE_ROW * largest)
        self._position["covered"] = everything - slight
        return None if everything - slight < everything * (1 - 1 / _LARGE_ROW) else "until covered"

    def _charge(self, selection: Sequence[int]) -> float:
        return math.fsum(self._problem.charges[list(selection)])

    def _beat(self, problem: Problem, meaning: Meaning, **terms: Any) -> Task:
        """Search a form of the problem for what beats the incumbent."""
        question = self._task.question if problem is self._problem else Maximum(problem)
        return self._task.solve(question, meaning, to_beat=self._task.selection, **terms)

    def _without_charges(self) -> Stop | None:
        """Maximise f alone. Only a selection that is charged less than that optimum can beat it."""
        problem, least = self._problem, least_charge(self._problem)
        plain = self._task.solve(
            Maximum(dataclasses.replace(problem, charges=0 * problem.charges)),
            lambda value, bound: (value - self._most_charge, bound - least),
            warm_start=self._warm_start,
        )
        if plain.stop != "optimal" or self._task.selection is None:
            return plain.stop
        self._position["top"] = plain.bound
        return self._after_a_better_selection()

    def _after_a_better_selection(self) -> Stop | None:
        """Choose the phase that can beat the incumbent, or prove that none can."""
        task, position, best = self._task, self._position, self._task.selection or []
        short = position["top"] - self._f(best)
        short = short if short > self._step / 2 else 0.0
        if short > task.terms.rel_gap * abs(task.value):
            position["phase"] = "whole"
        elif not self._f.marginal_gains(best, self._free, lambda: None).any():
            position["phase"] = "rows capped"
        elif not short and self._needs_all_picks(best):
            task.tighten(task.value)
            return "optimal"
        else:
            position.update(phase="charged less", charge=self._charge(best))
            position.update(value=task.value, others=task.value + short)
        return None

    def _needs_all_picks(self, best: list[int]) -> bool:
        """Whether any so many candidates fit, so that one fewer loses a step for one charge."""
        problem, charges = self._problem, self._problem.charges[self._free]
        dearest = np.sort(problem.costs[self._free])[len(self._free) - self._picks :]
        return (
            not problem.limits
            and len(best) == self._picks + len(problem.required)
            and charges.min() == charges.max()
            and math.fsum(dearest) <= self._left * (1 - 1e-12)
        )

    def _charged_less(self) -> Stop | None:
        """Search what is charged less than the incumbent, until a better selection is found."""
        problem, position = self._problem, self._position
        most = position["charge"] - unit_of(np.abs(problem.charges[self._usable])) / 2
        row = checked_limits(Limit(problem.charges, at_most=most), self._f.labels)
        stop = self._beat(
            dataclasses.replace(problem, limits=problem.limits.joined(row)),
            lambda value, bound: (value, max(bound, position["others"])),
            restart_above=position["value"] + 1e-6 * self._step,
            warm_start=self._warm_start,
        ).stop
        better = stop == "restart" and self._task.value > position["value"]
        return self._after_a_better_selection() if better else stop

    def _until_covered(self) -> Stop | None:
        """Search the problem as it is, until a selection turns up that leaves next to nothing."""
        task = self._task
        stop = task.solve(task.question, the_same, restart_above=self._position["covered"]).stop
        self._position["phase"], self._warm_start = "rows capped", None
        return None if stop == "restart" else stop

    def _rows_capped(self) -> Stop | None:
        """Cap what an uncovered row loses. This relaxation is exact if no such row is left."""
        task, problem = self._task, self._problem
        cap = self._position.setdefault("cap", _FIRST_CAP * self._largest)
        ranges = self._f.row_losses(problem.required, self._usable)
        if self._f.value_in_entries or cap >= ranges.max(initial=0):
            self._position["phase"], self._warm_start = "whole", None
            return None
        f = self._f.capped(np.minimum(ranges, cap), problem.required, self._usable)
        stop = self._beat(dataclasses.replace(problem, f=f), only_the_bound, warm_start=None).stop
        self._position["cap"] = _CAP_GROWTH * cap
        closed = relative_gap(task.value, task.bound) <= task.terms.rel_gap + OPTIMALITY / 2
        return stop if stop != "optimal" or closed else None
