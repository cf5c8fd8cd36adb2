"""A mixed-integer linear program as plain arrays."""

from typing import Any, NamedTuple

import numpy as np

from skp_or.arrays import Flags, Floats, Ints


class Milp(NamedTuple):
    """Maximise gain @ v over lower <= v <= upper with row_lower <= matrix @ v <= row_upper."""

    gain: Floats
    lower: Floats
    upper: Floats
    integer: Flags
    matrix: Any  # A scipy.sparse.csr_array without stored zeros.
    row_lower: Floats
    row_upper: Floats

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
            _less(self.row_lower[rows], shift),
            _less(self.row_upper[rows], shift),
        )

    def broken_rows(self, values: Floats, tolerance: float) -> Ints:
        """The rows that `values` miss by more than this share of the numbers involved."""
        activity = self.matrix @ values
        slack = tolerance * (abs(self.matrix) @ np.abs(values))
        holds = (activity <= self.row_upper + slack) & (activity >= self.row_lower - slack)
        return np.flatnonzero(~holds)


def _less(bounds: Floats, shift: Floats) -> Floats:
    """bounds - shift, where 0.3 - (0.1 + 0.2) is 0."""
    difference = bounds - shift
    return np.where(np.abs(difference) <= 1e-14 * np.abs(shift), 0.0, difference)
