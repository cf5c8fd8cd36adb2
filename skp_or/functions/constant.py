"""A constant in an objective, which keeps its small part beside huge terms that cancel."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike


def exact_sum(numbers: ArrayLike) -> Fraction:
    """Add floats without rounding error. Each pass recovers what the earlier ones rounded away."""
    terms, total = np.ravel(numbers).tolist(), Fraction(0)
    while part := math.fsum(terms):
        total += Fraction(part)
        terms.append(-part)
    return total


@dataclass(frozen=True)
class Constant:
    """A constant, both `exact` and as floating point has `rounded` it in the same steps.

    Checkpoints of versions 1 and 2 are keyed on the latter.
    """

    rounded: float = 0.0
    exact: Fraction = Fraction(0)

    @classmethod
    def sum_of(cls, terms: ArrayLike, rounded: float | None = None) -> "Constant":
        return cls(
            float(np.sum(np.asarray(terms)) if rounded is None else rounded), exact_sum(terms)
        )

    def __add__(self, other: "Constant") -> "Constant":
        return Constant(self.rounded + other.rounded, self.exact + other.exact)

    def __sub__(self, other: "Constant") -> "Constant":
        return Constant(self.rounded - other.rounded, self.exact - other.exact)

    def __mul__(self, factor: float) -> "Constant":
        return Constant(self.rounded * factor, self.exact * Fraction(factor))

    def __truediv__(self, divisor: float) -> "Constant":
        return Constant(self.rounded / divisor, self.exact / Fraction(divisor))

    def __float__(self) -> float:
        return float(self.exact)

    def pieces(self) -> list[float]:
        """Floats of falling size that add up to the constant."""
        pieces, rest = [], self.exact
        while piece := float(rest):
            pieces.append(piece)
            rest -= Fraction(piece)
        return pieces

    def plus(self, terms: ArrayLike) -> float:
        """The sum with these terms, rounded once."""
        return float(self.exact + exact_sum(terms))
