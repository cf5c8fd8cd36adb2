"""The best selection so far, and the one test that decides what may be pruned."""

import math
from typing import NamedTuple

import numpy as np

from skp_or.compiled.arrays import Indices, Record
from skp_or.compiled.jit import kernel
from skp_or.result import OPTIMALITY, ROUNDING

# A tenth of what "optimal" promises; the rest is left for rounding.
_TOLERANCE = OPTIMALITY / 10


class IncumbentState(Record):
    """The scalars of an `Incumbent`. A node whose bound is at most the `cutoff` is pruned."""

    origin: float
    rel_gap: float
    granularity: float  # Every value is a multiple of this, unless it is 0.
    count: int = 0
    value: float = -np.inf
    cutoff: float = -np.inf  # Only a value above this is worth searching for.
    discarded: float = -np.inf  # The largest bound of anything pruned.
    # In a search for the cheapest selection, the value and the cutoff stay just below the target.
    has_target: bool = False
    reached: bool = False  # Whether the path holds a selection above them. The search then returns.
    least_cost: float = 0.0  # What the root's bounds say that such a selection costs.


class Incumbent(NamedTuple):
    """The best selection that a search has found.

    Values in a search are gains over f(empty set), which is `at.origin`.
    """

    picks: Indices  # The first at.count.
    at: IncumbentState


def new_incumbent(n: int, origin: float, rel_gap: float, granularity: float = 0.0) -> Incumbent:
    """An incumbent without a selection, for n candidates."""
    at = IncumbentState(origin=origin, rel_gap=min(rel_gap, 1e100), granularity=granularity)
    return Incumbent(np.zeros(n, np.uint32), at)


@kernel
def raise_value(best: Incumbent, value: float) -> None:
    """Record a better value, and raise the cutoff to match."""
    size, gain = abs(best.at.origin + value), abs(value)
    slack = max(best.at.rel_gap * size, _TOLERANCE * min(size, gain), ROUNDING * gain)
    best.at.value = value
    best.at.cutoff, step = value + slack, best.at.granularity
    if step > 0.0:  # The value to beat may come from a wider problem, and lie between two steps.
        best.at.cutoff = max(value + slack, (np.floor(value / step + 5e-6) + 1 - 1e-5) * step)


@kernel
def discards(best: Incumbent, bound: float) -> bool:
    """Whether to prune what `bound` covers. If so, the final bound will still cover it."""
    if bound <= best.at.cutoff:
        best.at.discarded = max(best.at.discarded, bound)
        return True
    return False


def round_down(best: Incumbent, bound: float) -> float:
    """The largest value within `bound` that a selection can have."""
    granularity = float(best.at.granularity)
    if granularity == 0 or not math.isfinite(bound):
        return bound
    return min(bound, math.floor(bound / granularity + 5e-6) * granularity)
