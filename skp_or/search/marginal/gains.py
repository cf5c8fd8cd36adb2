"""Lazy updates: upper bounds on the marginal gains, made exact only where that can matter.

A gain only falls as the set grows, so one computed higher up the path still bounds it. It may
then stand in a bound, but never in a value.
"""

from typing import NamedTuple

import numpy as np

from skp_or.compiled.arrays import Floats, Index, Indices, Ints, Record, Table, scratch, table
from skp_or.compiled.jit import kernel, signed, unsigned
from skp_or.search import parameters
from skp_or.search.path import Path, node


class Change(Record):
    """An entry of the trail: what a candidate's gain was before an update."""

    candidate: Index
    depth: Index
    gain: float
    stamp: int


class TrailState(Record):
    """How much of the trail is in use, and the depth down to which it can be undone."""

    top: int = 0
    floor: int = 0  # The trail cannot restore a level above this: it overflowed here.


class Gains(NamedTuple):
    """Upper bounds on the candidates' gains, with a trail that undoes their updates."""

    upper: Floats
    exact_at: Ints  # The stamp of the level at which each was last computed.
    due: Indices  # Scratch space for the candidates to update.
    trail: Table[Change]  # Changes to undo on the way back up.
    at: TrailState


def new_gains(n: int, depth: int) -> Gains:
    """New gains for n candidates, none of them known yet."""
    trail = table(Change, min(n * (depth + 1), parameters.LONGEST_TRAIL) + n)
    values, stamps = scratch(n), scratch(n, np.int64)
    values[:], stamps[:] = np.inf, -1
    return Gains(values, stamps, scratch(n + 1, np.uint32), trail, TrailState())


@kernel
def _update(gains: Gains, path: Path, count: int) -> None:
    """Make the gains of the first `count` due candidates exact."""
    depth, stamp, work = path.at.depth, node(path).stamp, 0
    if gains.at.top + count > len(gains.trail):
        gains.at.top, gains.at.floor = 0, depth
    for j in gains.due[:count]:
        path.evaluator.expect(j)
    for change, j in zip(gains.trail[gains.at.top :], gains.due[:count]):  # noqa: B905
        change.candidate, change.depth = j, depth
        change.gain, change.stamp = gains.upper[j], gains.exact_at[j]
        gains.at.top += 1
        gains.upper[j], gains.exact_at[j] = path.evaluator.gain_of(j), stamp
        work += path.evaluator.effort(j) + 8
    path.at.work += work


@kernel
def exact_gain(gains: Gains, path: Path, j: int) -> float:
    """j's exact gain at the path's node."""
    gains.due[0] = j
    _update(gains, path, signed(gains.exact_at[j] != node(path).stamp))
    return gains.upper[j]  # type: ignore[no-any-return]


@kernel
def refresh(gains: Gains, path: Path, capacity: float) -> None:
    """Update the candidates that, at their gain per cost, would lift the node past the cutoff."""
    threshold = min(max(path.best.at.cutoff - node(path).value, 0.0) / capacity, 1e300)
    count, stamp = unsigned(0), node(path).stamp
    for j in path.order[: node(path).count]:
        gains.due[count] = j
        stale = gains.exact_at[j] != stamp
        count += unsigned(stale & (gains.upper[j] > threshold * path.costs[j]))
    _update(gains, path, signed(count))


@kernel
def rewind(gains: Gains, depth: int) -> None:
    """Forget what was learnt below `depth`, where gains are smaller than they are here."""
    if depth < gains.at.floor:
        gains.at.top, gains.at.floor = 0, 0
        for j in range(len(gains.upper)):
            gains.upper[j], gains.exact_at[j] = np.inf, -1
    top = gains.at.top
    while top > 0 and gains.trail[top - 1].depth > depth:
        top -= 1
        change = gains.trail[top]
        gains.upper[change.candidate], gains.exact_at[change.candidate] = change.gain, change.stamp
    gains.at.top = top
