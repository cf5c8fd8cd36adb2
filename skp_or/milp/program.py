"""A mixed-integer linear program as plain arrays.

A solver's process imports this module, so scipy is imported only where it is used.
"""

import math
from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from skp_or.compiled.arrays import Flags, Floats, Ints

# A solver's continuous variables are only this exact.
FEASIBILITY = 1e-6
# An objective's size in the units that a solver sees. Its absolute tolerances are then below ours.
SCALED_VALUE = 1e4


class Rows(NamedTuple):
    """The arrays of a scipy.sparse.csr_array."""

    indptr: Ints
    indices: Ints
    data: Floats


class Milp(NamedTuple):
    """Maximise gain @ v over lower <= v <= upper with row_lower <= matrix @ v <= row_upper."""

    gain: Floats
    lower: Floats
    upper: Floats
    integer: Flags
    matrix: Any  # A scipy.sparse.csr_array without stored zeros.
    row_lower: Floats
    row_upper: Floats

    def portable(self) -> "Milp":
        """The program without scipy's classes, for a solver's process that only
        reads the matrix.
        """
        return self._replace(matrix=Rows(self.matrix.indptr, self.matrix.indices, self.matrix.data))

    def part(self, rows: Ints, columns: Ints) -> "Milp":
        """Some rows and columns. Those rows' other columns must be fixed, and are moved across."""
        matrix = self.matrix[rows]
        outside = np.where(self.lower == self.upper, self.lower, 0.0)
        outside[columns] = 0.0
        shift = matrix @ outside
        return Milp(
            self.gain[columns],
            self.lower[columns],
            self.upper[columns],
            self.integer[columns],
            matrix[:, columns],
            difference(self.row_lower[rows], shift),
            difference(self.row_upper[rows], shift),
        )

    def with_row(self, weights: Floats, most: float) -> "Milp":
        """This program and weights @ v <= most. Columns beyond the weights count 0."""
        from scipy.sparse import csr_array

        return self.with_rows(csr_array(weights[None]), np.array([most]))

    def with_rows(self, weights: Any, most: Floats) -> "Milp":
        from scipy.sparse import csr_array, vstack

        shape = len(most), len(self.gain)
        rows = csr_array((weights.data, weights.indices, weights.indptr), shape)
        return self._replace(
            matrix=csr_array(vstack([self.matrix, rows])),
            row_lower=np.append(self.row_lower, np.full(len(most), -np.inf)),
            row_upper=np.append(self.row_upper, most),
        )

    def with_column(self, gain: float, lower: float, upper: float) -> "Milp":
        """This program and a continuous variable that is in no row."""
        from scipy.sparse import csr_array, hstack

        return self._replace(
            gain=np.append(self.gain, gain),
            lower=np.append(self.lower, lower),
            upper=np.append(self.upper, upper),
            integer=np.append(self.integer, False),
            matrix=csr_array(hstack([self.matrix, csr_array((self.matrix.shape[0], 1))])),
        )

    def rounded(self, values: Floats) -> Floats:
        """A solver's values, put within their domains."""
        return np.where(self.integer, np.round(values), values).clip(self.lower, self.upper)

    def best_alone(self) -> Floats:
        """Each variable's best value within its bounds, whatever the rows say."""
        idle = np.clip(0.0, self.lower, self.upper)
        return np.where(self.gain > 0, self.upper, np.where(self.gain < 0, self.lower, idle))

    def worth(self, values: Floats, constant: float) -> float:
        return math.fsum([constant, *(self.gain * values).tolist()])

    def broken_rows(self, values: Floats, tolerance: float, floor: float = 0.0) -> Ints:
        """The rows that `values` miss by more than this share of the numbers involved.

        A row with a continuous variable may also be missed by `floor`, or by that share of
        its least weight.
        """
        activity, sizes = self.matrix @ values, abs(self.matrix)
        slack = tolerance * (sizes @ np.abs(values))
        if floor and len(sizes.data):
            least = np.minimum.reduceat(np.append(sizes.data, np.inf), sizes.indptr[:-1])
            loose = sizes @ (~self.integer & (self.lower < self.upper)) > 0
            slack += np.where(loose, floor * np.maximum(least, 1.0), 0.0)
        holds = (activity <= self.row_upper + slack) & (activity >= self.row_lower - slack)
        return np.flatnonzero(~holds)


class MilpOutcome(NamedTuple):
    """What a MILP solver claims, to its own tolerances."""

    stop: str  # "optimal", "infeasible", "unbounded", or the reason for which the run stopped.
    values: Floats | None
    bound: float
    nodes: int
    duals: Floats | None = None  # Of a linear program's rows.


class Advice(NamedTuple):
    """What a running solver is told by another that works on the same program."""

    solution: Floats | None = None  # A feasible one.
    pause: float = 0.0  # It is to rest for so many seconds from now.


class Watch(NamedTuple):
    """What steers a MILP solver. Values are in terms of the program's gain."""

    seconds: float
    nodes: float
    poll: Callable[[MilpOutcome], str | None]  # Takes the state so far; gives any reason to stop.
    options: Mapping[str, Any] = MappingProxyType({})  # HiGHS's own.
    log: Callable[[str], None] | None = None  # Takes the text of HiGHS's log.
    advice: Callable[[], Advice | None] | None = None  # Is asked as often as `poll`.


# Solves a program, perhaps from a feasible start.
Engine: TypeAlias = Callable[[Milp, Watch, Floats | None], MilpOutcome]


def difference(bounds: Floats, shift: Floats) -> Floats:
    """The difference bounds - shift, cleared of rounding: 0.3 - (0.1 + 0.2) is 0."""
    difference = bounds - shift
    return np.where(np.abs(difference) <= 1e-14 * np.abs(shift), 0.0, difference)
