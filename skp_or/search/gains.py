"""Lazy updates: upper bounds on the marginal gains, made exact only where that can matter.

A gain only falls as the set grows, so one computed higher up the path still bounds it. It may
then stand in a bound, but never in a value.
"""

from typing import NamedTuple

import numpy as np

from skp_or.arrays import Floats, Ints, Record, Records, record, records
from skp_or.jit import kernel
from skp_or.search.path import Path, evaluate, node

_CHANGE = [("candidate", np.uint32), ("depth", np.uint32), ("before", np.float64)]
_LONGEST_TRAIL = 1 << 22


class Gains(NamedTuple):
    upper: Floats
    exact_at: Ints  # The stamp of the level at which each was last computed.
    trail: Records  # Changes to undo on the way back up.
    at: Record


def new_gains(n: int, depth: int) -> Gains:
    trail = records(min(n * (depth + 1), _LONGEST_TRAIL) + 1, _CHANGE)
    # The trail cannot restore a level above `floor`: it overflowed there, and began again.
    return Gains(np.full(n, np.inf), np.full(n, -1), trail, record(top=0, floor=0))


@kernel
def exact_gain(gains: Gains, path: Path, j: int) -> float:
    if gains.exact_at[j] != node(path).stamp:
        gain = evaluate(path, j)
        if gain != gains.upper[j]:
            if gains.at.top == len(gains.trail):
                gains.at.top, gains.at.floor = 0, path.at.depth
            change = gains.trail[gains.at.top]
            change.candidate, change.depth, change.before = j, path.at.depth, gains.upper[j]
            gains.at.top += 1
            gains.upper[j] = gain
        gains.exact_at[j] = node(path).stamp
    return gains.upper[j]  # type: ignore[no-any-return]


@kernel
def refresh(gains: Gains, path: Path, capacity: float) -> None:
    """Update the candidates that, at their gain per cost, would lift the node past the cutoff."""
    threshold = max(path.best.at.cutoff - node(path).value, 0.0) / capacity
    for j in path.order[: node(path).count]:
        if gains.upper[j] > threshold * path.costs[j] or gains.upper[j] == np.inf:
            exact_gain(gains, path, j)


@kernel
def rewind(gains: Gains, depth: int) -> None:
    """Forget what was learnt below `depth`, where gains are smaller than they are here."""
    if depth < gains.at.floor:
        gains.at.top, gains.at.floor = 0, 0
        for j in range(len(gains.upper)):
            gains.upper[j], gains.exact_at[j] = np.inf, -1
    while gains.at.top > 0 and gains.trail[gains.at.top - 1].depth > depth:
        gains.at.top -= 1
        change = gains.trail[gains.at.top]
        gains.upper[change.candidate] = change.before
        gains.exact_at[change.candidate] = -1
