"""The fractional knapsack: sort once, then read off the optimum for any smaller capacity."""

from typing import NamedTuple

import numpy as np

from skp_or.arrays import Floats, Indices, Ints, Record, record
from skp_or.jit import kernel

# Up to this many items, counting ranks in vector registers beats any sort that branches.
_FEW = 128


class Knapsack(NamedTuple):
    """The best items by gain per cost, as far as it takes to fill the capacity."""

    items: Indices  # The first at.count, best first.
    cost_before: Floats  # The totals over items[:k].
    gain_before: Floats
    ratios: Floats  # Scratch space for sorting.
    keys: Ints
    at: Record


def new_knapsack(n: int) -> Knapsack:
    return Knapsack(
        items=np.zeros(n, np.uint32),
        cost_before=np.zeros(n + 1),
        gain_before=np.zeros(n + 1),
        ratios=np.zeros(n),
        keys=np.zeros(n + 8, np.int64),
        at=record(count=0),
    )


@kernel
def fill(sack: Knapsack, items: Indices, gains: Floats, costs: Floats, capacity: float) -> None:
    """Pack the best of `items`. Gains are non-negative and costs positive."""
    count = len(items)
    for k in range(count):
        sack.ratios[k] = gains[items[k]] / costs[items[k]]
    if count <= _FEW:
        _sort_by_rank(sack, items)
    else:
        _sort_head_by_heap(sack, items, costs, capacity)
    size = 0
    while size < count and sack.cost_before[size] <= capacity:
        j = sack.items[size]
        sack.cost_before[size + 1] = sack.cost_before[size] + costs[j]
        sack.gain_before[size + 1] = sack.gain_before[size] + gains[j]
        size += 1
    sack.at.count = size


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
def _sort_by_rank(sack: Knapsack, items: Indices) -> None:
    # The bits of non-negative floats order as integers do. Putting the position in the lowest
    # seven breaks ties, and can misorder only ratios that agree to 3e-14.
    count, keys = len(items), sack.keys
    for k in range(count):
        keys[k] = (np.float64(sack.ratios[k]).view(np.int64) | (_FEW - 1)) - k
    for k in range(count):
        rank = 0
        for other in range(count):
            rank += keys[other] > keys[k]
        sack.items[np.uint32(rank)] = items[k]


@kernel
def _sort_head_by_heap(sack: Knapsack, items: Indices, costs: Floats, capacity: float) -> None:
    count = len(items)
    for k in range(count):
        sack.keys[k] = items[k]
    for k in range(count // 2 - 1, -1, -1):
        _sift_down(sack.ratios, sack.keys, k, count)
    packed = 0.0
    for size in range(count):
        sack.items[size] = sack.keys[0]
        packed += costs[sack.keys[0]]
        if packed > capacity:
            return
        last = count - size - 1
        sack.ratios[0], sack.keys[0] = sack.ratios[last], sack.keys[last]
        _sift_down(sack.ratios, sack.keys, 0, last)


@kernel
def _sift_down(ratios: Floats, heap: Ints, k: int, count: int) -> None:
    ratio, item = ratios[k], heap[k]
    while 2 * k + 1 < count:
        child = 2 * k + 1
        if child + 1 < count:
            child += ratios[child + 1] > ratios[child]
        if ratios[child] <= ratio:
            break
        ratios[k], heap[k] = ratios[child], heap[child]
        k = child
    ratios[k], heap[k] = ratio, item
