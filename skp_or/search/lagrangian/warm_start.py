"""What the Lagrangian search learns at one budget of a sweep, and starts from at the next.

It only steers the search. No bound rests on it.
"""

from typing import NamedTuple

from skp_or.compiled import simd
from skp_or.compiled.arrays import Floats
from skp_or.search.lagrangian.branching import PseudoCosts, new_pseudo_costs


class WarmStart(NamedTuple):
    """Multipliers, fractions and pseudo-costs to start from.

    Each search writes its own in their place.
    """

    multipliers: Floats  # Those of the first node,
    fractions: Floats  # and its fractions. All 0 until a search has written them.
    pseudo_costs: PseudoCosts


def new_warm_start(rows: int, n: int) -> WarmStart:
    """A warm start that knows nothing yet."""
    return WarmStart(simd.zeros(rows), simd.zeros(n), new_pseudo_costs(n))


def cold_start(n: int) -> WarmStart:
    """The start of a search that stands alone, and so keeps only its pseudo-costs."""
    return WarmStart(simd.zeros(0), simd.zeros(0), new_pseudo_costs(n))
