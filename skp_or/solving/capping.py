"""Keeps "optimal" true to the value that the user sees, whatever huge numbers the data holds.

A search adds up gains over the empty set, so its rounding grows with the range of the function.
That range can dwarf the value: 1e12 for "no way", or a penalty for each unserved customer. But no
good selection pays such a loss. So each row's loss, and each charge, is capped at a modest
multiple of what the incumbent loses in all. That is a relaxation, with a small range and a true
bound, and it is exact wherever no cap is reached. docs/bounds.md has the details.
"""

import dataclasses
import logging
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from skp_or.compiled.arrays import Floats
from skp_or.functions.base import SubmodularFunction
from skp_or.milp.program import Milp
from skp_or.problem import Problem, trivial_bound
from skp_or.result import (
    NATIVE_PRECISION,
    OPTIMALITY,
    ROUNDING,
    Finding,
    Outcome,
    Precision,
    relative_gap,
)
from skp_or.run import Progress, Run, Stage

_log = logging.getLogger("skp_or")


_HEADROOM = 4.0  # How many times the loss may shrink before the caps have to follow.
_GROWTH = 30.0  # Of a cap that is reached again.


# Solves a problem and its side, perhaps from a feasible start.
Attempt = Callable[[Problem, Milp | None, Floats | None], Finding]


def columns_of(problem: Problem, selection: Sequence[int]) -> Floats:
    columns = np.zeros(problem.f.n)
    columns[list(selection)] = 1.0
    return columns


class Losses:
    """What a solution falls short of the best that each row, and each charge, could do alone."""

    def __init__(self, problem: Problem, side: Milp | None = None) -> None:
        self._problem, self._side, self._f = problem, side, problem.f
        self._usable = sorted([*problem.required, *problem.free_candidates().tolist()])
        self.top = self._f(self._usable)
        self._gain = _linear_gain(problem, side)
        self._charged = np.flatnonzero((self._gain < 0) & (side is None or side.lower == 0))
        self._others = np.delete(np.arange(len(self._gain)), self._charged)
        self._rows = self._f.row_losses(problem.required, self._usable)
        self.ranges = np.append(self._rows, -self._gain[self._charged])

    def selection(self, columns: Floats) -> list[int]:
        return np.flatnonzero(columns[: self._f.n] > 0.5).tolist()

    def value(self, columns: Floats) -> float:
        value = self._problem.value_of(self.selection(columns))
        return value if self._side is None else self._side.worth(columns, value)

    def at(self, columns: Floats, stage: tuple[Problem, Milp | None] | None = None) -> Floats:
        problem, side = stage or (self._problem, self._side)
        rows = problem.f.row_losses(self.selection(columns), self._usable)[: len(self._rows)]
        return np.append(rows, -(_linear_gain(problem, side) * columns)[self._charged])

    def scale(self, columns: Floats | None) -> float:
        """The size of the numbers that matter; without a solution, the least that it can be."""
        others = np.abs(self._gain[self._others])
        least = max(self.top, float(others.max(initial=0)))
        if columns is None:
            return least
        return max(least, self.at(columns).sum(), float(others @ np.abs(columns[self._others])))

    def range_of(self, problem: Problem, side: Milp | None) -> float:
        """Without the side, that of the problem alone."""
        gain = _linear_gain(problem, side)
        charge = float(-gain[self._charged[self._charged < len(gain)]].min(initial=0))
        return max(self.top - problem.f(()), charge)

    def caps(self, columns: Floats, most_range: float, floors: Floats | float = 0.0) -> Floats:
        """Caps that leave this solution's value as it is, and share the range that is allowed."""
        allowance = self.scale(columns) * most_range / _HEADROOM
        ranked = np.sort(self.ranges)
        levels = (allowance - np.append(0, np.cumsum(ranked[:-1]))) / np.arange(len(ranked), 0, -1)
        # No better solution loses as much in all as this one, so a higher cap says no more.
        level = min(float(levels.max(initial=0)), 2 * self.scale(columns))
        own = self.at(columns)
        caps = np.maximum(rounded_up(level), np.maximum(floors, np.where(own > 0, np.inf, 0.0)))
        rows = np.flatnonzero(self._f.caps_parts_of_rows()[: len(self._rows)])
        caps[rows] = np.maximum(np.minimum(caps, rounded_up(level + 2 * own)), floors)[rows]
        return np.minimum(caps, self.ranges)

    def capped(self, caps: Floats) -> tuple[Problem, Milp | None]:
        rows, side = len(self._rows), self._side
        f: SubmodularFunction = self._f
        if f(()) < 0:
            f = f.capped(caps[:rows], self._problem.required, self._usable)
        gain = self._gain.copy()
        gain[self._charged] = -caps[rows:]
        if side is not None:
            side = side._replace(gain=np.append(np.zeros(f.n), gain[f.n :]))
        return dataclasses.replace(self._problem, f=f, charges=0.0 - gain[: f.n]), side


def _linear_gain(problem: Problem, side: Milp | None) -> Floats:
    """The objective beside f, by column of the side."""
    if side is None:
        return -problem.charges
    return np.append(side.gain[: problem.f.n] - problem.charges, side.gain[problem.f.n :])


def rounded_up(numbers: Floats | float) -> Floats:
    """To two digits, so that whole costs give whole profits."""
    unit = 10.0 ** (np.floor(np.log10(np.maximum(numbers, 1e-300))) - 1)
    rounded: Floats = np.ceil(numbers / unit) * unit
    return rounded


def capped_around(problem: Problem, selection: Sequence[int]) -> Problem:
    """The problem in a form whose gains tell selections as good as this one apart."""
    if problem.f(()) >= 0:
        return problem
    losses, columns = Losses(problem), columns_of(problem, selection)
    if not 0 < NATIVE_PRECISION.most_range * losses.scale(columns) < losses.range_of(problem, None):
        return problem
    return losses.capped(losses.caps(columns, NATIVE_PRECISION.most_range))[0]


def solve_capped(
    problem: Problem,
    side: Milp | None,
    run: Run,
    attempt: Attempt,
    precision: Precision,
    saved_caps: Floats | None = None,
) -> Finding:
    """Make attempts, on the problem as it is and then on capped ones, until one is exact enough.

    `saved_caps` are those of an attempt that a checkpoint holds; empty if it had none.
    """
    known = side is None and not (problem.limits and problem.violation(run.start))
    start = columns_of(problem, run.start) if known else None
    # The native search allows for the rounding of charges itself.
    charged = precision is not NATIVE_PRECISION and _linear_gain(problem, side).min(initial=0) < 0
    if problem.f(()) >= 0 and not charged:
        return attempt(problem, side, start)  # Nothing is taken off the value, so none cancels.
    node_limit, progress = run.node_limit, run.progress
    try:
        return _Stages(problem, side, run, precision, start).solve(attempt, saved_caps)
    finally:
        run.node_limit, run.progress, run.stage = node_limit, progress, None


class _Stages:
    def __init__(
        self,
        problem: Problem,
        side: Milp | None,
        run: Run,
        precision: Precision,
        start: Floats | None,
    ) -> None:
        self._problem, self._run, self._precision = problem, run, precision
        self._losses = losses = Losses(problem, side)
        self._stage, self._range = (problem, side), losses.range_of(problem, side)
        self._caps: Floats | None = None
        self._floors = np.zeros(len(losses.ranges))
        self._best, self._value = start, -math.inf if start is None else losses.value(start)
        # What is proved before this attempt.
        top = trivial_bound(problem) if problem.is_charged else losses.top
        self._bound = top if side is None else side.worth(side.best_alone(), top)
        self._nodes, self._progress = 0, run.progress
        run.progress = self._progress and self._report

    def solve(self, attempt: Attempt, saved_caps: Floats | None) -> Finding:
        run, node_limit, patient = self._run, self._run.node_limit, saved_caps is not None
        if saved_caps is not None and len(saved_caps):
            self._turn_to(saved_caps)
        details: dict[str, Any] = {}
        while True:
            run.stage = Stage(self._problem, self._caps, math.inf if patient else self._target())
            run.node_limit = node_limit - self._nodes
            outcome, columns = attempt(*self._stage, self._best)
            early, run.stage = run.stage.target == -math.inf, None
            self._nodes += outcome.nodes
            details.update(outcome.details or {})
            self._offer(columns)
            bound = min(self._bound, self._true_bound(outcome.bound))
            outcome = outcome._replace(bound=bound, nodes=self._nodes, details=details)
            if self._best is None or outcome.stop not in ("optimal", "gap_limit", "heuristic"):
                break
            if not self._recap(columns, bound):
                if not early or self._proved(bound):
                    break
                patient = True
            else:
                patient = False
            if stop := run.stop_reason():
                outcome = outcome._replace(stop=stop)
                break
        return self._finding(outcome)

    def _target(self) -> float:
        """A value from which this stage's numbers are too large for those that matter."""
        small = self._range / self._precision.most_range
        target = self._losses.top - small
        return (
            target if small > self._losses.scale(None) and target < self._losses.top else math.inf
        )

    def _report(self, now: Progress) -> None:
        assert self._progress is not None
        value = max(now.value, self._value)
        bound = max(min(NATIVE_PRECISION.safe(now.bound, self._range), self._bound), value)
        gap, nodes = relative_gap(value, bound), self._nodes + now.nodes
        self._progress(Progress(value, bound, gap, nodes, now.seconds))

    def _offer(self, columns: Floats | None) -> None:
        if columns is None:
            return
        value, losses = self._losses.value(columns), self._losses
        # Beside a loss that cannot be avoided, values may be equal only by rounding.
        if (
            self._best is None
            or value > self._value
            or (value == self._value and losses.at(columns).sum() < losses.at(self._best).sum())
        ):
            self._best, self._value = columns, value
            self._run.start = losses.selection(columns)

    def _true_bound(self, claimed: float) -> float:
        """A MILP route allows for its solver's error itself. This allows for the rounding of f."""
        if not math.isfinite(claimed):
            return claimed
        if self._best is None:
            return NATIVE_PRECISION.safe(claimed, self._losses.range_of(self._stage[0], None))
        size = abs(self._value)
        if self._stage[1] is None:  # Where a constant cancels the value, the loss gives its size.
            charges = float(self._problem.charges @ self._best)
            size = max(size, self._losses.top - self._value - charges)
        f_range = self._losses.range_of(self._stage[0], None)
        if self._stage[1] is None and f_range > NATIVE_PRECISION.most_range * size:
            return max(claimed, self._value) + NATIVE_PRECISION.error * f_range
        if claimed <= self._value + 2 * ROUNDING * f_range:
            return self._value
        return NATIVE_PRECISION.safe(claimed, f_range)

    def _proved(self, bound: float) -> bool:
        return relative_gap(self._value, bound) <= self._run.rel_gap + OPTIMALITY

    def _recap(self, columns: Floats | None, bound: float) -> bool:
        """Turn to other caps, if these are too high to be exact or so low that one was reached."""
        assert self._best is not None
        losses, scale = self._losses, self._losses.scale(self._best)
        reached = np.zeros(len(self._floors), dtype=bool)
        if self._caps is not None and columns is not None and not self._proved(bound):
            reached = losses.at(columns, self._stage) < losses.at(columns) * (1 - OPTIMALITY)
            reached &= self._caps < losses.ranges
            self._floors[reached] = np.maximum(2 * scale, _GROWTH * self._floors[reached])
        if not reached.any() and not 0 < self._precision.most_range * scale < self._range:
            return False
        before = self._stage, self._range, self._caps
        self._turn_to(losses.caps(self._best, self._precision.most_range, self._floors))
        if not reached.any() and self._range > before[1] / 2:
            self._stage, self._range, self._caps = before
            return False
        self._bound = min(self._bound, bound + self._precision.error * before[1])
        if not reached.any():
            self._floors = np.minimum(self._floors, 2 * scale)
        return True

    def _turn_to(self, caps: Floats) -> None:
        self._caps, self._stage = caps, self._losses.capped(caps)
        self._range = self._losses.range_of(*self._stage)

    def _finding(self, outcome: Outcome) -> Finding:
        if self._best is None:
            return Finding(outcome, None)
        selection, bound = self._losses.selection(self._best), max(outcome.bound, self._value)
        return Finding(outcome._replace(selection=selection, bound=bound), self._best)


def warn_if_unproved(outcome: Outcome, value: float, rel_gap: float) -> None:
    """For a method that ran to its end, and yet leaves a gap."""
    gap = relative_gap(value, outcome.bound)
    if outcome.stop == "optimal" and gap > rel_gap + OPTIMALITY:
        _log.warning(
            "skp-or: the result is not proved optimal, only to within a gap of %.3g: the data "
            "holds numbers so much larger than the value that rounding could hide a better one",
            gap,
        )
