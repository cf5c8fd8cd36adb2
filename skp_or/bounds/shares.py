"""Shares of the candidates that tend to the solution of the continuous relaxation.

They steer the points and the branching. No bound rests on them.
"""

from typing import NamedTuple

import numpy as np

from skp_or import simd
from skp_or.arrays import Floats
from skp_or.functions.base import Tuning
from skp_or.jit import kernel
from skp_or.simd import WIDTH, block, lane_sum, larger, smaller, spread, where


class Shares(NamedTuple):
    now: Floats
    heading: Floats  # A little further along the last move.
    moved: Floats  # The last move,
    pulls: Floats  # and the slopes that caused it.
    free: Floats  # At a price, the next share is free - price x rate, kept from 0 to 1.
    rates: Floats


def new_shares(n: int) -> Shares:
    return Shares(*simd.zeros(6 * simd.padded(n)).reshape(6, -1))


@kernel
def climb(
    shares: Shares,
    slopes: Floats,
    costs: Floats,
    capacity: float,
    price: float,
    tuning: Tuning,
    first: bool,
) -> float:
    """One projected gradient step; the price of the budget that it ends at."""
    pace = tuning.share_pace
    if tuning.smooth and not first:
        pace = _spectral_pace(shares, slopes, costs, price, pace)
    total, total_cost = spread(0.0), spread(0.0)
    for start in range(0, len(costs), WIDTH):
        j = block(start)
        total, total_cost = total + where(costs[j] > 0.0, slopes[j], 0.0), total_cost + costs[j]
    # A price far below the average slope per cost would take many steps to climb back.
    price = larger(price, 0.1 * lane_sum(total) / (lane_sum(total_cost) + 1e-200))
    # Steps are relative to a candidate's own size, but a slope of nearly 0 must not look large.
    least = 1e-6 * lane_sum(total) + 1e-200
    for start in range(0, len(costs), WIDTH):
        j = block(start)
        step = pace / (larger(slopes[j], price * costs[j]) + least)
        shares.free[j] = where(costs[j] > 0.0, shares.now[j] + step * slopes[j], 0.0)
        shares.rates[j] = step * costs[j]
    price = _clearing_price(shares, costs, capacity, price)
    for start in range(0, len(costs), WIDTH):
        j = block(start)
        share = smaller(larger(shares.free[j] - price * shares.rates[j], 0.0), 1.0)
        moved = share - shares.now[j]
        shares.now[j], shares.moved[j], shares.pulls[j] = share, moved, slopes[j]
        shares.heading[j] = share + tuning.lead * moved
    return price


@kernel
def _spectral_pace(
    shares: Shares, slopes: Floats, costs: Floats, price: float, usual: float
) -> float:
    """The step that suits the curvature met on the last move (Barzilai and Borwein)."""
    distance, bend = spread(0.0), spread(0.0)
    for start in range(0, len(costs), WIDTH):
        j = block(start)
        moved = where(costs[j] > 0.0, shares.moved[j], 0.0)
        distance += moved * moved * larger(shares.pulls[j], price * costs[j])
        bend += moved * (shares.pulls[j] - slopes[j])
    if not lane_sum(bend) > 0.0:
        return usual
    return smaller(larger(lane_sum(distance) / lane_sum(bend), 0.1 * usual), 5 * usual)


@kernel
def _clearing_price(shares: Shares, costs: Floats, capacity: float, price: float) -> float:
    """The price at which the shares about use up the capacity, by safeguarded Newton steps."""
    low, high = 0.0, np.inf
    for _ in range(20):
        spent, falling = spread(0.0), spread(0.0)
        for start in range(0, len(costs), WIDTH):
            j = block(start)
            share = shares.free[j] - price * shares.rates[j]
            spent += costs[j] * smaller(larger(share, 0.0), 1.0)
            falling += where(share * (1.0 - share) > 0.0, costs[j] * shares.rates[j], 0.0)
        excess = lane_sum(spent) - capacity
        if abs(excess) <= 1e-5 * capacity:
            break
        low, high = (price, high) if excess > 0.0 else (low, price)
        price += excess / lane_sum(falling)
        if not low < price < high:
            price = 0.5 * (low + high) if high < np.inf else 2.0 * low + 1e-200
    return price
