"""The knapsack bound: gains rounded up to whole units, and packed by dynamic programming."""

import math
from typing import NamedTuple

import numpy as np

from skp_or.compiled.arrays import Floats, Record
from skp_or.compiled.jit import kernel
from skp_or.search import parameters
from skp_or.search.path import Path, node, room


class PackingState(Record):
    """The scalars of a `Packing`."""

    epsilon: float
    unit: float = 0.0  # Gains are rounded up to multiples of this.
    top: int = 0  # The most units that fit.
    done: int = 0  # How many candidates have been added.


class Packing(NamedTuple):
    """The dynamic program's table: the least cost of each whole number of units."""

    cheapest: Floats  # The least cost of each total of units, up to at.top.
    at: PackingState


def new_table(n: int, depth: int, epsilon: float) -> Packing:
    """A table that is large enough for this `epsilon`."""
    size = int(min(n / epsilon * depth, parameters.LONGEST_TABLE)) + 2 * depth + 2
    return Packing(np.zeros(size), PackingState(epsilon=epsilon))


@kernel
def begin_table(table: Packing, path: Path, gains: Floats) -> None:
    """Begin an empty table for the path's node, and choose its unit."""
    largest, most_picks = 1e-290, len(path.levels) - 1
    for j in path.order[: node(path).count]:
        largest = max(largest, gains[j])
    # A coarser unit, where the table would not hold the finer one, only loosens the bound.
    finest = most_picks / (len(table.cheapest) - 2 * most_picks - 1)
    table.at.unit = largest * max(table.at.epsilon / max(node(path).count, 1), finest)
    table.at.top, table.at.done, table.cheapest[0] = 0, 0, 0.0


@kernel
def extend_table(table: Packing, path: Path, gains: Floats) -> bool:
    """Add the next candidate. False if none is left, and `at.top` units is the optimum."""
    at, cheapest = table.at, table.cheapest
    if at.done == node(path).count:
        return False
    j, top, capacity = path.order[at.done], at.top, room(path, path.at.depth)
    units, cost = math.ceil(gains[j] / at.unit), path.costs[j]
    for total in range(top + 1, min(top + units + 1, len(cheapest))):
        cheapest[total] = np.inf
    for total in range(min(top, len(cheapest) - 1 - units), -1, -1):
        cheapest[total + units] = min(cheapest[total + units], cheapest[total] + cost)
    top = min(top + units, len(cheapest) - 1)
    while cheapest[top] > capacity:
        top -= 1
    at.top, at.done = top, at.done + 1
    path.at.work += 2 * top + units + 10
    return True
