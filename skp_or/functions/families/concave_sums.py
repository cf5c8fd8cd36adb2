"""Diminishing returns on a sum: a square root, a logarithm or a cap."""

from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from skp_or import checks
from skp_or.compiled import simd
from skp_or.compiled.arrays import Floats, Ints
from skp_or.compiled.elementary import log1p, sqrt
from skp_or.compiled.jit import methods
from skp_or.compiled.simd import larger, smaller
from skp_or.errors import InputError
from skp_or.functions.families.concave import ConcaveRows, Pace
from skp_or.functions.families.coverage import WeightedCoverage
from skp_or.functions.storage.columns import scale_rows, to_columns, to_scipy

_FLAT = 20.0  # The multiplier from which a cap's tangent is flat.


@methods
class _Root(NamedTuple):
    tiny: float = 1e-150  # At 0 the slope is infinite, but nothing is multiplied by it.

    def row_gain(self, state: float, entry: float) -> float:
        return entry / larger(sqrt(state + entry) + sqrt(state), self.tiny)

    def row_tangent(self, state: float, multiplier: float) -> tuple[float, float]:
        return multiplier, 0.5 / larger(sqrt(state + multiplier), self.tiny)


@methods
class _Logarithm(NamedTuple):
    one: float = 1.0

    def row_gain(self, state: float, entry: float) -> float:
        return log1p(entry / (self.one + state))

    def row_tangent(self, state: float, multiplier: float) -> tuple[float, float]:
        return multiplier, 1.0 / (self.one + state + multiplier)


@methods
class _Cap(NamedTuple):
    """The curve min(s, 1).

    Every tangent touches the corner. The multiplier turns it from rising to flat, ever more slowly,
    so that a step changes the slope by a share of itself.
    """

    top: float = 1.0
    flat: float = _FLAT

    def row_gain(self, state: float, entry: float) -> float:
        return smaller(entry, larger(self.top - state, 0.0))

    def row_tangent(self, state: float, multiplier: float) -> tuple[float, float]:
        slope = larger(1.0 - multiplier / self.flat, 0.0) / (1.0 + multiplier)
        return larger(self.top - state, 0.0), slope


SHAPES: dict[str, tuple[Any, Pace, int]] = {  # With the effort for each entry.
    "sqrt": (_Root(), Pace(), 3),
    "log1p": (_Logarithm(), Pace(), 5),
    "cap": (_Cap(), Pace(nudge=1.0, highest=_FLAT, crowding=0.4), 1),
}


class ConcaveSums(ConcaveRows):
    """f(S) = the sum over rows i of weights[i] h(the sum of amounts[i, j] over j in S).

    Args:
        amounts: rows by candidates, non-negative; dense, scipy.sparse or a pandas frame.
        shape: h is "sqrt", "log1p", or "cap" for the smaller of the sum and 1.
        weights: a non-negative weight per row; all 1 by default.
        labels: a name per candidate.
        customers: a name per row.
    """

    def __init__(
        self,
        amounts: Any,
        shape: str,
        weights: ArrayLike | None = None,
        *,
        labels: Iterable[Hashable] | None = None,
        customers: Iterable[Hashable] | None = None,
    ) -> None:
        if not isinstance(shape, str) or shape not in SHAPES:
            raise InputError(f"unknown shape {shape!r}; choose from {', '.join(SHAPES)}")
        columns, count = to_columns(amounts, "amounts")
        labels, customers = checks.frame_names(amounts, labels, customers)
        names = checks.names(customers, count, "row")
        self.shape, (curve, self.pace, self.entry_effort) = shape, SHAPES[shape]
        super().__init__(
            curve, columns, checks.amounts(weights, names, "weights", "row"), labels, names
        )
        if shape == "cap":
            self.tuning = WeightedCoverage.tuning
        elif shape == "sqrt" and self.n:  # It has no scale of its own, so each row is given one.
            tops = to_scipy(columns, len(self.weights)).max(axis=1).toarray().ravel()
            halves = np.frexp(tops)[1].clip(-1000) // 2
            scale_rows(columns, np.ldexp(1.0, -2 * halves))
            self.weights = simd.blocks(np.ldexp(self.weights, halves))

    def heights(self, sums: Floats) -> Floats:
        if self.shape == "cap":
            return np.minimum(sums, 1.0)
        return np.sqrt(sums) if self.shape == "sqrt" else np.log1p(sums)

    def useful_units(self) -> float:
        entries = self.columns.entries
        assert entries is not None
        least = float(entries[entries > 0].min(initial=1.0))
        return float(np.ceil(1 / least)) if self.shape == "cap" else np.inf

    def multipliers_at(self, rows: Ints, entries: Floats, fractions: Floats) -> Floats:
        if self.shape != "cap":
            return super().multipliers_at(rows, entries, fractions)
        loads = np.bincount(rows, fractions * entries.clip(0, 1), len(self.weights))
        return np.where(loads > 1 - 1e-9, _FLAT, 0.0)
