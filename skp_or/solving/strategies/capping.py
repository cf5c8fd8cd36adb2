"""Keeps "optimal" true to the value that the user sees, whatever huge numbers the data holds.

A search adds up gains over the empty set, so its rounding grows with the range of the function.
That range can dwarf the value: 1e12 for "no way", or a penalty for each unserved customer. But no
good selection pays such a loss. So each row's loss, and each charge, is capped at a modest
multiple of what the incumbent loses in all. That is a relaxation, with a small range and a true
bound, and it is exact wherever no cap is reached. docs/bounds.md has the details.
"""

import math

import numpy as np

from skp_or.compiled.arrays import Floats
from skp_or.result import NATIVE_PRECISION, OPTIMALITY, ROUNDING, Stop, relative_gap
from skp_or.solving.losses import Losses, columns_of, linear_gain
from skp_or.solving.questions import Maximum
from skp_or.solving.state import Task

_GROWTH = 30.0  # Of a cap that is reached again.


def solve_capped(task: Task) -> Stop | None:
    """Solve the problem as it is and then under caps, until one attempt is exact enough."""
    question = task.question
    assert isinstance(question, Maximum)
    # The native searches allow for the rounding of charges themselves.
    native = task.method.precision is NATIVE_PRECISION
    charged = not native and linear_gain(task.problem, question.side_model).min(initial=0) < 0
    if task.problem.f(()) >= 0 and not charged:
        return None  # Nothing is taken off the value, so nothing cancels.
    return _Capping(task, question).solve()


class _Capping:
    """Its position holds the `caps`, the `floors` below which they may not fall again, and whether
    the attempt is `patient`: whether it runs to its end, however good its incumbent gets.
    """

    def __init__(self, task: Task, question: Maximum) -> None:
        self._task, self._question, self._precision = task, question, task.method.precision
        self._losses = losses = Losses(task.problem, question.side_model)
        self._position = task.position
        self._floors = np.array(task.position.get("floors", 0 * losses.ranges), float)
        caps = task.position.get("caps")
        self._turn_to(None if caps is None else np.array(caps, float))
        plain = question.side_model is None and not task.problem.is_charged
        task.tighten(losses.top if plain else question.first_bound())

    def _turn_to(self, caps: Floats | None) -> None:
        self._caps = self._position["caps"] = caps
        self._position["floors"] = self._floors
        self._capped = self._question if caps is None else Maximum(*self._losses.capped(caps))
        self._range = self._losses.range_of(self._capped.problem, self._capped.side_model)

    def solve(self) -> Stop:
        task, position = self._task, self._position
        while True:
            attempt = task.solve(
                self._capped,
                lambda value, bound: (value, bound + self._precision.error * self._range),
                restart_above=math.inf if position.get("patient") else self._restart_value(),
                warm_start=task.terms.warm_start if self._caps is None else None,
            )
            bound, stop = min(task.bound, self._true_bound(attempt.bound)), attempt.stop
            enough = task.value > task.terms.restart_above
            if task.selection is None or enough or "unbounded" in stop:
                break
            position["patient"] = not self._recap(attempt, bound)
            if position["patient"] and (stop != "restart" or self._proves(bound)):
                break
        task.tighten(max(bound, task.value))
        return stop

    def _restart_value(self) -> float:
        """The value from which this attempt's numbers are too large for those that matter."""
        small, top = self._range / self._precision.most_range, self._losses.top
        own = top - small if small > self._losses.scale(None) and top - small < top else math.inf
        return min(own, self._task.terms.restart_above)

    def _true_bound(self, claimed: float) -> float:
        """An attempt's bound, with an allowance for the rounding of f.

        A MILP algorithm has allowed for its solver's error already.
        """
        task, value = self._task, self._task.value
        f_range = self._losses.range_of(self._capped.problem, None)
        if not math.isfinite(claimed):
            return claimed
        if task.selection is None:
            return NATIVE_PRECISION.safe(claimed, f_range)
        if self._question.side_model is None:
            # Where a constant cancels the value, the loss gives its size.
            charges = float(task.problem.charges[task.selection].sum())
            size = max(abs(value), self._losses.top - value - charges)
            if f_range > NATIVE_PRECISION.most_range * size:
                return max(claimed, value) + NATIVE_PRECISION.error * f_range
        if claimed <= value + 2 * ROUNDING * f_range:
            return value
        return NATIVE_PRECISION.safe(claimed, f_range)

    def _proves(self, bound: float) -> bool:
        return relative_gap(self._task.value, bound) <= self._task.terms.rel_gap + OPTIMALITY

    def _recap(self, attempt: Task, bound: float) -> bool:
        """Turn to other caps, if these are too high to be exact, or so low that one was reached."""
        losses, best, most_range = self._losses, _columns(self._task), self._precision.most_range
        scale, reached = losses.scale(best), np.zeros(len(self._floors), dtype=bool)
        if self._caps is not None and attempt.selection is not None and not self._proves(bound):
            found, capped = _columns(attempt), (self._capped.problem, self._capped.side_model)
            reached = losses.at(found, capped) < losses.at(found) * (1 - OPTIMALITY)
            reached &= self._caps < losses.ranges
            self._floors[reached] = np.maximum(2 * scale, _GROWTH * self._floors[reached])
        if not reached.any() and not 0 < most_range * scale < self._range:
            return False
        caps, range_before = self._caps, self._range
        self._turn_to(losses.caps(best, most_range, self._floors))
        if not reached.any() and self._range > range_before / 2:
            self._turn_to(caps)
            return False
        if not reached.any():
            np.minimum(self._floors, 2 * scale, out=self._floors)
        return True


def _columns(task: Task) -> Floats:
    """The task's incumbent, as a value for each candidate and each further variable."""
    return columns_of(task.problem, task.selection or ()) if task.columns is None else task.columns
