"""The evaluator of a blend. It keeps each function's value, and works out the tail of them."""

from typing import NamedTuple

import numpy as np

from skp_or.compiled.arrays import Floats, Ints, Record, Table
from skp_or.compiled.indirect import checked_call
from skp_or.compiled.jit import kernel, methods
from skp_or.compiled.simd import WIDTH, block, lane_sum, smaller, spread
from skp_or.functions.parts import GAIN, POP, PUSH, Part, copy_blocks
from skp_or.functions.several.rows import RowAmounts, add_rows
from skp_or.functions.storage.columns import Columns


def tail_shares(caps: Floats, values: Floats) -> Floats:
    """What each of the first values counts for in their tail: the lowest as much as they may."""
    order, shares = np.argsort(values[: len(caps)], kind="stable"), np.zeros(len(caps))
    left = 1 - np.append(0, np.cumsum(caps[order[:-1]]))
    shares[order] = np.where(left > 1e-14, np.minimum(left, caps[order]), 0.0)
    return shares


class Tail(NamedTuple):
    """The objective: the first functions, each of which counts for at most its cap."""

    caps: Floats
    is_worst: bool  # Whether every cap is 1.
    order: Ints  # Scratch space.


@kernel
def tail_of(tail: Tail, values: Floats) -> float:
    """The mean of the lowest values, by a weighted quickselect."""
    order, total, left, low, high = tail.order, 0.0, 1.0, 0, len(tail.caps)
    if tail.is_worst:
        total = np.inf
        for k in range(high):
            total = smaller(total, values[k])
        return total
    pivot = 0.0
    while low < high:
        pivot = values[order[(low + high) // 2]]
        below, above = _partition(order, values, low, high, pivot)
        less, worth, equal = 0.0, 0.0, 0.0
        for k in order[low:below]:
            less, worth = less + tail.caps[k], worth + tail.caps[k] * values[k]
        for k in order[below:above]:
            equal += tail.caps[k]
        if less > left - 1e-14:
            high = below
        elif less + equal > left - 1e-14:
            return float(total + worth + (left - less) * pivot)
        else:
            total, left, low = total + worth + equal * pivot, left - less - equal, above
    return total + left * pivot


@kernel
def _partition(order: Ints, values: Floats, low: int, high: int, pivot: float) -> tuple[int, int]:
    """Sort a range into the values below, at and above the pivot. Returns where the middle is."""
    position = low
    while position < high:
        k = order[position]
        if values[k] < pivot:
            order[position], order[low] = order[low], k
            low, position = low + 1, position + 1
        elif values[k] > pivot:
            high -= 1
            order[position], order[high] = order[high], k
        else:
            position += 1
    return low, high


class Guide(NamedTuple):
    """A submodular stand-in for the tail and the floors, which a local search can climb.

    Each function gains at one rate throughout, and at a further one up to its level.
    """

    rates: Floats
    further_rates: Floats
    levels: Floats


@kernel
def _guided_gain(guide: Guide, before: Floats, after: Floats) -> float:
    total = spread(0.0)
    for first in range(0, len(before), WIDTH):
        k = block(first)
        below = smaller(after[k], guide.levels[k]) - smaller(before[k], guide.levels[k])
        total += guide.rates[k] * (after[k] - before[k]) + guide.further_rates[k] * below
    return lane_sum(total)


class ValuesState(Record):
    """The scalars of a `ServedValues`."""

    count: int  # Of the functions, floors included.
    is_guided: bool  # Whether the gains are the guide's, and not the tail's.
    depth: int = 0


@methods
class ServedValues(NamedTuple):
    """Gives the gains of the tail, or of a guide, as an evaluator does.

    A floor's value is measured from the floor, so it is met from 0 on.
    """

    parts: Table[Part]
    found: RowAmounts
    weights: Columns  # A column for each row, with its weight in each function.
    tail: Tail
    guide: Guide
    values: Floats
    trial: Floats
    trail: Floats  # The values before each push.
    tails: Floats  # By depth: the tail,
    sums: Floats  # and the sum of the gains that were given out.
    offset: Floats  # What the tail has gained beyond that sum; minus infinity if a floor is unmet.
    at: ValuesState

    def serve(self, request: int, j: int, amount: float) -> float:
        at, size, gain = self.at, len(self.values), 0.0
        if request == POP:
            at.depth -= 1
            copy_blocks(self.trail, at.depth * size, self.values, 0, size)
        elif request in (GAIN, PUSH):
            _try(self, j)
            tail = 0.0 if at.is_guided and request == GAIN else tail_of(self.tail, self.trial)
            gain = tail - self.tails[at.depth]
            if at.is_guided:
                gain = _guided_gain(self.guide, self.values, self.trial)
            if request == GAIN:
                return gain
            copy_blocks(self.values, 0, self.trail, at.depth * size, size)
            copy_blocks(self.trial, 0, self.values, 0, size)
            at.depth += 1
            self.tails[at.depth], self.sums[at.depth] = tail, self.sums[at.depth - 1] + gain
        else:
            return 0.0
        for part in self.parts:
            checked_call(part.code, part.data, request, j, 0.0)
        _set_offset(self)
        return gain


@kernel
def _try(server: ServedValues, j: int) -> None:
    """Work out each function's value with j."""
    copy_blocks(server.values, 0, server.trial, 0, len(server.trial))
    for part in server.parts:
        count = int(checked_call(part.code, part.data, GAIN, j, 0.0))
        add_rows(server.weights, server.found, count, server.trial)


@kernel
def _set_offset(server: ServedValues) -> None:
    depth = server.at.depth
    offset = server.tails[depth] - server.tails[0] - server.sums[depth]
    server.offset[0] = offset if server.at.is_guided else 0.0
    for k in range(len(server.tail.caps), server.at.count):
        if server.values[k] < 0.0:
            server.offset[0] = -np.inf
