"""What the Lagrangian search learns at one budget of a sweep, and starts from at the next.

It only steers the search. No bound rests on it.
"""

from typing import NamedTuple

from skp_or import simd
from skp_or.arrays import Floats
from skp_or.search.branching import History, new_history


class Lessons(NamedTuple):
    """Each search reads them, and then writes its own in their place."""

    points: Floats  # Those of the first node,
    shares: Floats  # and its shares. All 0 until a search has written them.
    history: History


def new_lessons(rows: int, n: int) -> Lessons:
    return Lessons(simd.zeros(rows), simd.zeros(n), new_history(n))


def no_lessons(n: int) -> Lessons:
    """For a search that stands alone, and so keeps only its history."""
    return Lessons(simd.zeros(0), simd.zeros(0), new_history(n))
