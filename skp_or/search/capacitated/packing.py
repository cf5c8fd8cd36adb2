"""The knapsacks in the bound with capacities: one for each site, and one among the sites."""

from typing import NamedTuple

import numpy as np

from skp_or.compiled.arrays import Floats, Indices, Record, Table, scratch, table
from skp_or.compiled.jit import kernel
from skp_or.search.capacitated import parameters

_BITS = 62


class State(Record):
    """A packing that differs from the greedy one in some items near its edge."""

    gain: float
    room: float  # Negative if it is overfull.
    flips: int  # A bit for each item of the core that it adds or leaves out.


class Packing(Record):
    """The solution of the latest knapsack. It holds the items up to `end`, and `part` of that."""

    end: int = 0
    part: float = 0.0
    price: float = 0.0  # The profit per weight at which the fractional knapsack is full.
    fractional: float = 0.0  # The optimum of that knapsack.
    doubt: float = 0.0  # By how much the bound exceeds what the solution is worth.
    gain: float = 0.0  # Of the best state that fits,
    flips: int = 0  # and its bits.
    work: int = 0


class Items(NamedTuple):
    """The items of many knapsacks, each of which has a range of positions."""

    ratios: Floats  # Profit per weight; positive.
    weights: Floats  # Positive.
    names: Indices
    core: Indices  # The position that each bit stands for.
    states: Table[State]  # Two lists, by falling room and rising gain.
    at: Packing


def new_items(size: int) -> Items:
    """Room for so many items."""
    arrays = scratch(size + 1), scratch(size + 1), scratch(size + 1, np.uint32)
    return Items(*arrays, scratch(_BITS, np.uint32), table(State, 4 * parameters.STATES), Packing())


@kernel
def _swap(items: Items, a: int, b: int) -> None:
    items.ratios[a], items.ratios[b] = items.ratios[b], items.ratios[a]
    items.weights[a], items.weights[b] = items.weights[b], items.weights[a]
    items.names[a], items.names[b] = items.names[b], items.names[a]


@kernel
def _partition(items: Items, low: int, high: int) -> int:
    """Put the better items before one from the middle and the worse after it; returns its place."""
    _swap(items, (low + high) // 2, high - 1)
    pivot, edge = items.ratios[high - 1], low
    for k in range(low, high - 1):  # Ties go to either side in turn.
        ratio = items.ratios[k]
        _swap(items, k, edge)
        edge += (ratio > pivot) | ((ratio == pivot) & (k & 1 == 0))
    _swap(items, edge, high - 1)
    items.at.work += 3 * (high - low)
    return edge


@kernel
def pack_fractions(items: Items, first: int, last: int, room: float) -> float:
    """Solve a fractional knapsack by quickselect, and return its optimum."""
    at, low, high, profit, weight = items.at, first, last, 0.0, 0.0
    for k in range(first, last):
        profit, weight = profit + items.ratios[k] * items.weights[k], weight + items.weights[k]
    at.end, at.part, at.price, at.doubt = last, 0.0, 0.0, 0.0
    profit = profit if weight <= room else 0.0
    while low < high and weight > room and at.end == last:
        middle, better, gain = _partition(items, low, high), 0.0, 0.0
        for k in range(low, middle):
            better, gain = better + items.weights[k], gain + items.ratios[k] * items.weights[k]
        if better > room:
            high = middle
        elif better + items.weights[middle] <= room and middle + 1 < high:
            room, weight = room - better - items.weights[middle], np.inf
            profit, low = profit + gain + items.ratios[middle] * items.weights[middle], middle + 1
        else:
            at.end, at.price = middle, items.ratios[middle]
            at.part = min((room - better) / items.weights[middle], 1.0)
            profit += gain + at.price * (room - better)
    at.fractional = profit
    return profit


@kernel
def _sort(items: Items, first: int, last: int) -> None:
    """Sort a range by falling ratio, with Shell's method."""
    ratios, gap = items.ratios, 1
    while 5 * gap < last - first:
        gap = 3 * gap + 1
    while gap > 0:
        for k in range(first + gap, last):
            ratio, weight, name, place = ratios[k], items.weights[k], items.names[k], k
            while place - gap >= first and ratios[place - gap] < ratio:
                ratios[place], items.weights[place] = (
                    ratios[place - gap],
                    items.weights[place - gap],
                )
                items.names[place], place = items.names[place - gap], place - gap
            ratios[place], items.weights[place], items.names[place] = ratio, weight, name
        gap //= 3
        items.at.work += 6 * (last - first)


@kernel
def pack_whole(items: Items, first: int, last: int, room: float, tolerance: float) -> float:
    """Solve a 0/1 knapsack to a tolerance, or as far as that is cheap. Returns a bound on it."""
    at, fractional = items.at, pack_fractions(items, first, last, room)
    edge, at.part = at.end, 0.0
    if edge == last:
        return fractional
    _sort(items, first, edge)
    _sort(items, edge + 1, last)
    profit = 0.0
    for k in range(first, edge):
        profit, room = profit + items.ratios[k] * items.weights[k], room - items.weights[k]
    bound = min(profit + _expand_core(items, first, last, max(room, 0.0), tolerance), fractional)
    at.doubt, at.end = bound - (profit + at.gain), first
    for bit in range(_BITS):
        if at.flips >> bit & 1:
            items.ratios[items.core[bit]] *= -1.0
    for k in range(first, last):
        is_packed, items.ratios[k] = (k < edge) == (items.ratios[k] > 0.0), abs(items.ratios[k])
        if is_packed:
            _swap(items, k, at.end)
            at.end += 1
    return bound


@kernel
def _expand_core(items: Items, first: int, last: int, room: float, tolerance: float) -> float:
    """Bound the gain over the greedy packing, by Pisinger's dynamic program from its edge out."""
    at, states, edge = items.at, items.states, items.at.end
    states[0].gain, states[0].room, states[0].flips, at.gain, at.flips = 0.0, room, 0, 0.0, 0
    below, above, bits, begin, count, most = edge - 1, edge, 0, 0, 1, room * at.price
    while count > 0 and (below >= first or above < last):
        adds = above < last and (below < first or above - edge < edge - below)
        k = above if adds else below
        loss = abs(items.ratios[k] - at.price) * items.weights[k]
        if room * at.price - loss <= at.gain + tolerance:  # No better packing flips it.
            below, above = below - (not adds), above + adds
            continue
        if bits == _BITS or count > parameters.STATES:
            return max(most, at.gain + tolerance)
        below, above, items.core[bits] = below - (not adds), above + adds, k
        filling = items.ratios[above] if above < last else 0.0
        emptying = items.ratios[below] if below >= first else np.inf
        count, most = _merge(items, begin, count, bits, filling, emptying, tolerance)
        begin, bits = 2 * parameters.STATES - begin, bits + 1
    return at.gain + tolerance


@kernel
def _merge(
    items: Items,
    begin: int,
    count: int,
    bit: int,
    filling: float,
    emptying: float,
    tolerance: float,
) -> tuple[int, float]:
    """Write the other list: these states, with and without one more flip, as far as they can pay.

    Room can still be filled at one ratio, or made at another. Returns their number and best bound.
    """
    at, states, k, end = items.at, items.states, items.core[bit], begin + count
    weight = items.weights[k] if k >= at.end else -items.weights[k]
    profit, plain, flipped, kept = items.ratios[k] * weight, begin, begin, 0
    highest, most = -np.inf, -np.inf
    while plain < end or flipped < end:
        if flipped == end or (plain < end and states[plain].room >= states[flipped].room - weight):
            gain, room, flips = states[plain].gain, states[plain].room, states[plain].flips
            plain += 1
        else:
            old, flipped = states[flipped], flipped + 1
            gain, room, flips = old.gain + profit, old.room - weight, old.flips | 1 << bit
        if gain <= highest:
            continue
        if room >= 0.0 and gain > at.gain:
            at.gain, at.flips = gain, flips
        highest, bound = gain, gain + room * (filling if room >= 0.0 else emptying)
        if bound > at.gain + tolerance:
            place = 2 * parameters.STATES - begin + kept
            is_equal = kept > 0 and states[place - 1].room == room
            new, kept, most = states[place - is_equal], kept + (not is_equal), max(most, bound)
            new.gain, new.room, new.flips = gain, room, flips
    at.work += 12 * count
    return kept, most
