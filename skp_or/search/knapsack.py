"""The fractional knapsack: sort once, then read off the optimum for any smaller capacity."""

from typing import NamedTuple

import numpy as np

from skp_or.compiled import simd
from skp_or.compiled.arrays import Floats, Indices, Record, scratch
from skp_or.compiled.jit import kernel, signed, unsigned
from skp_or.compiled.simd import WIDTH, block, spread, where
from skp_or.search import parameters
from skp_or.search.heap import sift_down

# Up to this many items, counting ranks in vector registers beats any sort that branches.
_FEW = 128


class KnapsackState(Record):
    """The scalars of a `Knapsack`."""

    count: int = 0
    critical: float = 0.0  # The gain per cost of the item that overflows, or 0.


class Knapsack(NamedTuple):
    """The best items by gain per cost, as far as it takes to fill the capacity."""

    items: Indices  # The first at.count, best first.
    cost_before: Floats  # The totals over items[:k].
    gain_before: Floats
    shortlist: Indices  # Scratch space for sorting, as are the next two.
    ratios: Floats
    ranks: Floats
    at: KnapsackState


def new_knapsack(n: int) -> Knapsack:
    """An empty knapsack with room for n items."""
    return Knapsack(
        items=scratch(n, np.uint32),
        cost_before=scratch(n + 1),
        gain_before=scratch(n + 1),
        shortlist=scratch(n + 1, np.uint32),
        ratios=simd.zeros(n + 1),
        ranks=simd.zeros(_FEW),
        at=KnapsackState(),
    )


@kernel
def fill(knapsack: Knapsack, items: Indices, gains: Floats, costs: Floats, capacity: float) -> None:
    """Pack the best of `items`. Gains are non-negative and costs positive."""
    count = _shortlist(knapsack, items, gains, costs, capacity)
    for k in range(count):
        knapsack.ratios[k] = gains[knapsack.shortlist[k]] / costs[knapsack.shortlist[k]]
    if count <= _FEW:
        _sort_by_rank(knapsack, count)
    else:
        _sort_head_by_heap(knapsack, count, costs, capacity)
    size, cost, gain, critical = 0, 0.0, 0.0, 0.0
    while size < count and cost <= capacity:
        j = knapsack.items[size]
        size, cost, gain = size + 1, cost + costs[j], gain + gains[j]
        knapsack.cost_before[size], knapsack.gain_before[size] = cost, gain
    if size > 0 and cost > capacity:
        critical = gains[knapsack.items[size - 1]] / costs[knapsack.items[size - 1]]
    knapsack.at.count, knapsack.at.critical = size, critical


@kernel
def optimum(knapsack: Knapsack, capacity: float, gains: Floats, costs: Floats) -> float:
    """The fractional optimum for a capacity up to the one that `fill` was given."""
    whole = knapsack.at.count
    while whole > 0 and knapsack.cost_before[whole] > capacity:
        whole -= 1
    total: float = knapsack.gain_before[whole]
    if whole < knapsack.at.count:
        j = knapsack.items[whole]
        total += gains[j] * (max(capacity - knapsack.cost_before[whole], 0.0) / costs[j])
    return total


@kernel
def _shortlist(
    knapsack: Knapsack, items: Indices, gains: Floats, costs: Floats, capacity: float
) -> int:
    """Set aside enough of the best items to overflow, guessing from the last critical ratio."""
    share = parameters.SHORTLIST_RATIO if len(items) > _FEW // 2 else 0.0
    while True:
        floor = share * knapsack.at.critical
        count, cost = unsigned(0), 0.0
        for j in items:
            listed = gains[j] >= floor * costs[j]
            knapsack.shortlist[count] = j
            count += unsigned(listed)
            cost += where(listed, costs[j], 0.0)
        if cost > capacity * (1 + 1e-9) or floor == 0.0:
            return signed(count)
        share = share * share * share if share > parameters.LEAST_SHORTLIST_RATIO else 0.0


@kernel
def _sort_by_rank(knapsack: Knapsack, count: int) -> None:
    # Putting the position in a ratio's lowest seven bits breaks ties, and can misorder only
    # ratios that agree to 3e-14. The added 1e-290 keeps 0 from becoming a slow subnormal.
    keys = knapsack.ratios
    for k in range(count):
        bits = np.float64(keys[k] + 1e-290).view(np.int64)
        keys[k] = np.int64((bits | (_FEW - 1)) - k).view(np.float64)
    for first in range(0, count, WIDTH):
        own, ranks = keys[block(first)], spread(0.0)
        for other in range(count):
            ranks += where(keys[other] > own, 1.0, 0.0)
        knapsack.ranks[block(first)] = ranks
    for k in range(count):
        knapsack.items[np.uint32(knapsack.ranks[k])] = knapsack.shortlist[k]


@kernel
def _sort_head_by_heap(knapsack: Knapsack, count: int, costs: Floats, capacity: float) -> None:
    heap = knapsack.shortlist
    for k in range(count // 2 - 1, -1, -1):
        sift_down(knapsack.ratios, heap, k, count)
    packed = 0.0
    for size in range(count):
        knapsack.items[size] = heap[0]
        packed += costs[heap[0]]
        if packed > capacity:
            return
        last = count - size - 1
        knapsack.ratios[0], heap[0] = knapsack.ratios[last], heap[last]
        sift_down(knapsack.ratios, heap, 0, last)
