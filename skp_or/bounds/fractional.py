"""The fractional knapsack: sort once, then read off the optimum for any smaller capacity."""

from typing import NamedTuple

import numpy as np

from skp_or import simd
from skp_or.arrays import Floats, Indices, Record, record, scratch
from skp_or.bounds.heap import sift_down
from skp_or.jit import kernel, signed, unsigned
from skp_or.simd import WIDTH, block, spread, where

# Up to this many items, counting ranks in vector registers beats any sort that branches.
_FEW = 128


class Knapsack(NamedTuple):
    """The best items by gain per cost, as far as it takes to fill the capacity."""

    items: Indices  # The first at.count, best first.
    cost_before: Floats  # The totals over items[:k].
    gain_before: Floats
    shortlist: Indices  # Scratch space for sorting, as are the next two.
    ratios: Floats
    ranks: Floats
    at: Record


def new_knapsack(n: int) -> Knapsack:
    return Knapsack(
        items=scratch(n, np.uint32),
        cost_before=scratch(n + 1),
        gain_before=scratch(n + 1),
        shortlist=scratch(n + 1, np.uint32),
        ratios=simd.zeros(n + 1),
        ranks=simd.zeros(_FEW),
        at=record(count=0, critical=0.0),  # The gain per cost of the item that overflows, or 0.
    )


@kernel
def fill(sack: Knapsack, items: Indices, gains: Floats, costs: Floats, capacity: float) -> None:
    """Pack the best of `items`. Gains are non-negative and costs positive."""
    count = _shortlist(sack, items, gains, costs, capacity)
    for k in range(count):
        sack.ratios[k] = gains[sack.shortlist[k]] / costs[sack.shortlist[k]]
    if count <= _FEW:
        _sort_by_rank(sack, count)
    else:
        _sort_head_by_heap(sack, count, costs, capacity)
    size, cost, gain, critical = 0, 0.0, 0.0, 0.0
    while size < count and cost <= capacity:
        j = sack.items[size]
        size, cost, gain = size + 1, cost + costs[j], gain + gains[j]
        sack.cost_before[size], sack.gain_before[size] = cost, gain
    if size > 0 and cost > capacity:
        critical = gains[sack.items[size - 1]] / costs[sack.items[size - 1]]
    sack.at.count, sack.at.critical = size, critical


@kernel
def optimum(sack: Knapsack, capacity: float, gains: Floats, costs: Floats) -> float:
    """The fractional optimum for a capacity up to the one that `fill` was given."""
    whole = sack.at.count
    while whole > 0 and sack.cost_before[whole] > capacity:
        whole -= 1
    total: float = sack.gain_before[whole]
    if whole < sack.at.count:
        j = sack.items[whole]
        total += gains[j] * (max(capacity - sack.cost_before[whole], 0.0) / costs[j])
    return total


@kernel
def _shortlist(
    sack: Knapsack, items: Indices, gains: Floats, costs: Floats, capacity: float
) -> int:
    """Set aside enough of the best items to overflow, guessing from the last critical ratio."""
    share = 0.85 if len(items) > _FEW // 2 else 0.0
    while True:
        floor = share * sack.at.critical
        count, cost = unsigned(0), 0.0
        for j in items:
            listed = gains[j] >= floor * costs[j]
            sack.shortlist[count] = j
            count += unsigned(listed)
            cost += where(listed, costs[j], 0.0)
        if cost > capacity * (1 + 1e-9) or floor == 0.0:
            return signed(count)
        share = share**3 if share > 0.1 else 0.0


@kernel
def _sort_by_rank(sack: Knapsack, count: int) -> None:
    # Putting the position in a ratio's lowest seven bits breaks ties, and can misorder only
    # ratios that agree to 3e-14. The added 1e-290 keeps 0 from becoming a slow subnormal.
    keys = sack.ratios
    for k in range(count):
        bits = np.float64(keys[k] + 1e-290).view(np.int64)
        keys[k] = np.int64((bits | (_FEW - 1)) - k).view(np.float64)
    for first in range(0, count, WIDTH):
        own, ranks = keys[block(first)], spread(0.0)
        for other in range(count):
            ranks += where(keys[other] > own, 1.0, 0.0)
        sack.ranks[block(first)] = ranks
    for k in range(count):
        sack.items[np.uint32(sack.ranks[k])] = sack.shortlist[k]


@kernel
def _sort_head_by_heap(sack: Knapsack, count: int, costs: Floats, capacity: float) -> None:
    heap = sack.shortlist
    for k in range(count // 2 - 1, -1, -1):
        sift_down(sack.ratios, heap, k, count)
    packed = 0.0
    for size in range(count):
        sack.items[size] = heap[0]
        packed += costs[heap[0]]
        if packed > capacity:
            return
        last = count - size - 1
        sack.ratios[0], heap[0] = sack.ratios[last], heap[last]
        sift_down(sack.ratios, heap, 0, last)
