"""A fractional solution that tends to the optimum of the continuous relaxation.

It steers the multipliers and the branching. No bound rests on it.
"""

from typing import NamedTuple

import numpy as np

from skp_or.compiled import simd
from skp_or.compiled.arrays import Floats
from skp_or.compiled.jit import kernel
from skp_or.compiled.simd import WIDTH, block, lane_sum, larger, smaller, spread, where
from skp_or.search.lagrangian import parameters
from skp_or.search.lagrangian.dual.dualised import (
    Dualised,
    lagrangian_charge,
    project_on_rows,
    take_charges,
)


class Ascent(NamedTuple):
    """The state of the fractions' gradient ascent, by candidate."""

    heading: Floats  # A little further along the last move.
    moved: Floats  # The last move,
    pulls: Floats  # and the slopes that caused it.
    free: Floats  # At a price, the next fraction is free - price x rate, kept from 0 to 1.
    rates: Floats


def new_ascent(n: int) -> Ascent:
    """A new `Ascent` for n candidates."""
    return Ascent(*simd.zeros(5 * simd.padded(n)).reshape(5, -1))


@kernel
def climb(
    ascent: Ascent,
    limits: Dualised | None,
    fractions: Floats,
    slopes: Floats,
    pulls: Floats,
    costs: Floats,
    capacity: float,
    price: float,
    step_size: float,
    lead: float,
) -> float:
    """Take one projected step along `pulls`, and return the budget's price.

    The limits get their multipliers too.
    """
    total, total_cost = spread(0.0), spread(0.0)
    for start in range(0, len(costs), WIDTH):
        j = block(start)
        total, total_cost = total + where(costs[j] > 0.0, slopes[j], 0.0), total_cost + costs[j]
    # A price far below the average slope per cost would take many steps to climb back.
    price = larger(
        price, parameters.LEAST_PRICE * lane_sum(total) / (lane_sum(total_cost) + 1e-200)
    )
    # Steps are relative to a candidate's own size, but a slope of nearly 0 must not look large.
    least = parameters.LEAST_SLOPE * lane_sum(total) + 1e-200
    for start in range(0, len(costs), WIDTH):
        j = block(start)
        charge = lagrangian_charge(limits, j)
        priced_cost = price * costs[j] + larger(charge, 0.0 - charge)
        step = step_size / (larger(slopes[j], priced_cost) + least)
        ascent.free[j] = where(costs[j] > 0.0, fractions[j] + step * (pulls[j] - charge), 0.0)
        ascent.rates[j] = step * costs[j]
    price = _project(ascent, limits, costs, capacity, price)
    for start in range(0, len(costs), WIDTH):
        j = block(start)
        fraction = smaller(larger(ascent.free[j] - price * ascent.rates[j], 0.0), 1.0)
        moved = fraction - fractions[j]
        fractions[j], ascent.moved[j], ascent.pulls[j] = fraction, moved, slopes[j]
        ascent.heading[j] = fraction + lead * moved
    return price


@kernel
def spectral_step(
    ascent: Ascent, slopes: Floats, costs: Floats, price: float, usual: float
) -> float:
    """The step that suits the curvature met on the last move (Barzilai and Borwein)."""
    distance, bend = spread(0.0), spread(0.0)
    for start in range(0, len(costs), WIDTH):
        j = block(start)
        moved = where(costs[j] > 0.0, ascent.moved[j], 0.0)
        distance += moved * moved * larger(ascent.pulls[j], price * costs[j])
        bend += moved * (ascent.pulls[j] - slopes[j])
    if not lane_sum(bend) > 0.0:
        return usual
    least, most = parameters.SPECTRAL_RANGE
    return smaller(larger(lane_sum(distance) / lane_sum(bend), least * usual), most * usual)


@kernel
def _project(
    ascent: Ascent, limits: Dualised | None, costs: Floats, capacity: float, guess: float
) -> float:
    """The budget's price, found in turns with the limits' multipliers. It may then be 0."""
    if limits is None:
        return _clearing_price(ascent, costs, capacity, guess)
    price = 0.0
    for _ in range(parameters.LIMIT_ROUNDS):
        price = 0.0
        if _spent_unpriced(ascent, costs) > capacity:
            price = guess = _clearing_price(ascent, costs, capacity, guess)
        if (
            limits.at.count == 0
            or _miss_of_rows(ascent, limits, costs, price) < parameters.SETTLED_MISS
        ):
            break
    take_charges(limits, costs)
    return price


@kernel
def _spent_unpriced(ascent: Ascent, costs: Floats) -> float:
    spent = spread(0.0)
    for start in range(0, len(costs), WIDTH):
        spent += costs[block(start)] * smaller(larger(ascent.free[block(start)], 0.0), 1.0)
    return lane_sum(spent)


@kernel
def _miss_of_rows(ascent: Ascent, limits: Dualised, costs: Floats, price: float) -> float:
    """Project the fractions on the limits at this price, and return the worst miss."""
    for start in range(0, len(costs), WIDTH):
        j = block(start)
        ascent.free[j] -= price * ascent.rates[j]
        limits.steps[j] = ascent.rates[j] / (costs[j] + 1e-300)
    miss = project_on_rows(limits, ascent.free)
    for start in range(0, len(costs), WIDTH):
        ascent.free[block(start)] += price * ascent.rates[block(start)]
    return miss


@kernel
def _clearing_price(ascent: Ascent, costs: Floats, capacity: float, price: float) -> float:
    """The price at which the fractions about use up the capacity, by safeguarded Newton steps."""
    low, high = 0.0, np.inf
    for _ in range(parameters.NEWTON_STEPS):
        spent, falling = spread(0.0), spread(0.0)
        for start in range(0, len(costs), WIDTH):
            j = block(start)
            fraction = ascent.free[j] - price * ascent.rates[j]
            spent += costs[j] * smaller(larger(fraction, 0.0), 1.0)
            falling += where(fraction * (1.0 - fraction) > 0.0, costs[j] * ascent.rates[j], 0.0)
        excess = lane_sum(spent) - capacity
        if abs(excess) <= parameters.BUDGET_MISS * capacity:
            break
        low, high = (price, high) if excess > 0.0 else (low, price)
        price += excess / lane_sum(falling)
        if not low < price < high:
            price = 0.5 * (low + high) if high < np.inf else 2.0 * low + 1e-200
    return price
