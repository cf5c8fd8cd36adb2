"""What a solution loses against the best that each row and each charge could do, and caps on it."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from skp_or.compiled.arrays import Floats
from skp_or.functions.base import SubmodularFunction
from skp_or.milp.program import Milp
from skp_or.problem import Problem, usable_candidates
from skp_or.result import NATIVE_PRECISION

_HEADROOM = 4.0  # How many times the loss may shrink before the caps have to follow.


def columns_of(problem: Problem, selection: Sequence[int]) -> Floats:
    """A selection as a 0 or a 1 for each candidate."""
    columns = np.zeros(problem.f.n)
    columns[list(selection)] = 1.0
    return columns


class Losses:
    """What a solution falls short of the best that each row, and each charge, could do alone."""

    def __init__(self, problem: Problem, side_model: Milp | None = None) -> None:
        self._problem, self._side_model, self._f = problem, side_model, problem.f
        self._usable = usable_candidates(problem)
        self.top = self._f(self._usable)
        self._gain = linear_gain(problem, side_model)
        self._charged = np.flatnonzero(
            (self._gain < 0) & (side_model is None or side_model.lower == 0)
        )
        self._others = np.delete(np.arange(len(self._gain)), self._charged)
        self._rows = self._f.row_losses(problem.required, self._usable)
        self.ranges = np.append(self._rows, -self._gain[self._charged])

    def selection(self, columns: Floats) -> list[int]:
        return np.flatnonzero(columns[: self._f.n] > 0.5).tolist()

    def at(self, columns: Floats, stage: tuple[Problem, Milp | None] | None = None) -> Floats:
        problem, side_model = stage or (self._problem, self._side_model)
        rows = problem.f.row_losses(self.selection(columns), self._usable)[: len(self._rows)]
        return np.append(rows, -(linear_gain(problem, side_model) * columns)[self._charged])

    def scale(self, columns: Floats | None) -> float:
        """The size of the numbers that matter; without a solution, the least that it can be."""
        others = np.abs(self._gain[self._others])
        least = max(self.top, float(others.max(initial=0)))
        if columns is None:
            return least
        return max(least, self.at(columns).sum(), float(others @ np.abs(columns[self._others])))

    def range_of(self, problem: Problem, side_model: Milp | None) -> float:
        """The largest number that the search adds up.

        Without the side model, that of the problem alone.
        """
        gain = linear_gain(problem, side_model)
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
        rows, side_model = len(self._rows), self._side_model
        f: SubmodularFunction = self._f
        if f(()) < 0:
            f = f.capped(caps[:rows], self._problem.required, self._usable)
        gain = self._gain.copy()
        gain[self._charged] = -caps[rows:]
        if side_model is not None:
            side_model = side_model._replace(gain=np.append(np.zeros(f.n), gain[f.n :]))
        return dataclasses.replace(self._problem, f=f, charges=0.0 - gain[: f.n]), side_model


def linear_gain(problem: Problem, side_model: Milp | None) -> Floats:
    """The objective beside f, by column of the side model."""
    if side_model is None:
        return -problem.charges
    return np.append(
        side_model.gain[: problem.f.n] - problem.charges, side_model.gain[problem.f.n :]
    )


def rounded_up(numbers: Floats | float) -> Floats:
    """The numbers rounded up to two digits, so that whole costs give whole profits."""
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
