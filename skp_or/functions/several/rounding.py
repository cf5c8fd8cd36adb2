"""Tightens a function's linear bound where the function counts only up to a level.

A floor gains nothing from more than it needs, nor a worst case from more than the node's bound.
Since sites come whole, a slope can then be cut down: to the need, and by mixed-integer rounding to
what the last site has to add. A function mixes the two bounds. docs/bounds.md has the proof.
"""

from typing import NamedTuple

import numpy as np

from skp_or.compiled.arrays import Floats
from skp_or.compiled.jit import kernel
from skp_or.compiled.simd import WIDTH, block, lane_sum, larger, smaller, spread
from skp_or.functions.several import parameters


class Rounding(NamedTuple):
    """A number of each kind for each function."""

    slopes: Floats  # Of the candidate in hand.
    needs: Floats  # What the slopes have to add up to,
    surpluses: Floats  # or else that as a negative number.
    sizes: Floats  # The slope of a usual site,
    lasts: Floats  # what is left of the need for the last of such sites,
    lifts: Floats  # and the intercept of the rounded bound.
    mixes: Floats  # How much the rounded bound counts, from 0 to 1.
    held: Floats  # At the fractions: the slopes cut to the need,
    held_rounded: Floats  # the rounded ones,
    largest: Floats  # and the largest of any site that is not whole.


@kernel
def set_need(own: Rounding, k: int, need: float) -> None:
    """Begin on a step in which function k's slopes count only until they add up to so much."""
    own.needs[k], own.surpluses[k] = larger(need, 0.0), smaller(need, 0.0)
    size, own.held[k], own.held_rounded[k] = own.largest[k], 0.0, 0.0
    own.sizes[k], own.lasts[k], own.lifts[k], own.largest[k] = np.inf, own.needs[k], 0.0, 0.0
    if 0.0 < size < need < 1e3 * size:
        before = np.ceil(need / size) - 1.0
        own.sizes[k], own.lasts[k] = size, smaller(larger(need - before * size, 0.0), size)
        own.lifts[k] = before * (size - own.lasts[k])


@kernel
def _rounded(own: Rounding, k: int) -> float:
    return smaller(own.slopes[k], own.lasts[k]) + larger(own.slopes[k] - own.sizes[k], 0.0)


@kernel
def hold(own: Rounding, fraction: float) -> None:
    """Add a fraction of the candidate in hand to both bounds."""
    counts = 1.0 if fraction < parameters.WHOLE else 0.0
    for first in range(0, len(own.slopes), WIDTH):
        k = block(first)
        own.held[k] += fraction * smaller(own.slopes[k], own.needs[k])
        own.held_rounded[k] += fraction * _rounded(own, k)
        own.largest[k] = larger(own.largest[k], counts * own.slopes[k])


@kernel
def weigh_rounding(own: Rounding, k: int, step_size: float) -> float:
    """Move function k's mix toward the lower of its bounds, and return what its slopes hold."""
    saved = own.held[k] - own.held_rounded[k] - own.lifts[k]
    mix = smaller(
        larger(own.mixes[k] + parameters.ROUNDING_STEP * step_size * saved / own.sizes[k], 0.0), 1.0
    )
    own.mixes[k] = mix
    return (1.0 - mix) * own.held[k] + mix * own.held_rounded[k]  # type: ignore[no-any-return]


@kernel
def rounded_slope(own: Rounding, shares: Floats) -> float:
    """The slope of the candidate in hand, in the blend with these shares."""
    total = spread(0.0)
    for first in range(0, len(shares), WIDTH):
        k = block(first)
        plain = smaller(own.slopes[k], own.needs[k])
        total += shares[k] * ((1.0 - own.mixes[k]) * plain + own.mixes[k] * _rounded(own, k))
    return lane_sum(total)
