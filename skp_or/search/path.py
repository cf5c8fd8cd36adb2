"""The depth-first path that every search walks: it takes a candidate, and later leaves it out.

Level d stands for the first d picks. At the deepest level the open work is the current node. At
each level above, it is the sibling that leaves that level's pick out. Either way it is
"these picks, plus any of order[:count]", and the level's bound covers it.
"""

from typing import NamedTuple

import numpy as np

from skp_or.compiled.arrays import Floats, Indices, Ints, Record, Table, scratch, table
from skp_or.compiled.jit import kernel
from skp_or.functions.base import Evaluator
from skp_or.functions.parts import NO_OFFSET
from skp_or.search.incumbent import Incumbent, discards, raise_value
from skp_or.search.side_constraints import (
    CANCELLATION,
    FREE,
    OUT,
    TAKEN,
    SideConstraints,
    States,
    charge_of,
    holds,
)

CLOSED = -np.inf


class Level(Record):
    """One level of the path: its pick, and the node that the picks above it make."""

    pick: int
    count: int
    value: float
    spent: float
    paid: float  # The charges in its value, without their signs.
    bound: float
    stamp: int  # Differs between any two sets that the path has held.


class PathState(Record):
    """The scalars of a `Path`."""

    max_cost: float  # The most that a selection may cost.
    depth: int = 0
    forced: int = 0  # The picks that every selection of the subtree begins with.
    stamps: int = 0
    nodes: int = 0
    work: int = 0


class Path(NamedTuple):
    """The picks from the root to the current node, with the evaluator and the incumbent."""

    evaluator: Evaluator
    costs: Floats
    duplicates: Ints  # Equal candidates have the same number. Empty if none are known.
    order: Indices  # A level only ever permutes its own candidates, so going back is free.
    levels: Table[Level]
    best: Incumbent
    side: SideConstraints | None
    states: States  # Scratch space for the side.
    offset: Floats  # The evaluator's. It is minus infinity while a floor is unmet.
    at: PathState


def new_path(
    evaluator: Evaluator,
    costs: Floats,
    max_cost: float,
    depth: int,
    best: Incumbent,
    side: SideConstraints | None = None,
    duplicates: Ints | None = None,
) -> Path:
    """A path at its root, with no open work."""
    levels = table(Level, depth + 1)
    levels["bound"][:] = CLOSED
    order, states = scratch(len(costs), np.uint32), scratch(len(costs), np.int8)
    equal, at = (
        np.zeros(0, np.int64) if duplicates is None else duplicates,
        PathState(max_cost=max_cost),
    )
    offset = getattr(evaluator, "offset", NO_OFFSET)
    return Path(evaluator, costs, equal, order, levels, best, side, states, offset, at)


@kernel
def node(path: Path) -> Level:
    """The level of the current node."""
    return path.levels[path.at.depth]


@kernel
def fits(path: Path, j: int) -> bool:
    """Whether the budget that the node has left can buy j."""
    return node(path).spent + path.costs[j] <= path.at.max_cost  # type: ignore[no-any-return]


@kernel
def room(path: Path, depth: int) -> float:
    """The budget left at a level, rounded up so that it covers whatever `fits` accepts."""
    return path.at.max_cost * (1 + 1e-15) - path.levels[depth].spent


@kernel
def evaluate(path: Path, j: int) -> float:
    """j's gain at the current node. Its work is counted."""
    path.at.work += path.evaluator.effort(j) + 8
    return path.evaluator.gain_of(j)


@kernel
def position_of(path: Path, j: int) -> int:
    """Where j is among the node's candidates; -1 if it is not one."""
    for position, other in enumerate(path.order[: node(path).count]):
        if other == j:
            return position
    return -1


@kernel
def drop(path: Path, position: int) -> None:
    """Rule out the node's candidate at `position`. The last candidate takes its place."""
    here, order = node(path), path.order
    here.count -= 1
    order[position], order[here.count] = order[here.count], order[position]


@kernel
def descend(path: Path, position: int, gain: float) -> None:
    """Take the candidate at `position`, whose exact gain is given, and leave the sibling open."""
    j = path.order[position]
    path.evaluator.push(j)
    drop(path, position)
    parent, child = node(path), path.levels[path.at.depth + 1]
    parent.pick = j
    path.at.stamps += 1
    child.count, child.bound, child.stamp = parent.count, parent.bound, path.at.stamps
    charge = charge_of(path.side, j)
    child.value, child.spent = parent.value + (gain - charge), parent.spent + path.costs[j]
    child.paid = parent.paid + abs(charge)
    path.at.depth += 1
    if _is_best(path.side, path):
        if path.best.at.has_target:
            path.best.at.reached = True
        else:
            keep_as_best(path)


@kernel
def _is_best(side: SideConstraints | None, path: Path) -> bool:
    """Whether the node's own selection is feasible, and better than the incumbent."""
    here, best = node(path), path.best.at
    if side is None:
        return here.value > best.value
    at_most = here.value + CANCELLATION * here.paid
    if at_most + path.offset[0] <= best.value or path.at.depth < path.at.forced:
        return False
    mark_states(path)
    if not holds(side.rows, path.states):
        return False
    best.discarded = max(best.discarded, at_most)
    return here.value > best.value


@kernel
def mark_states(path: Path) -> None:
    """Note what the node has made of each candidate."""
    for j in range(len(path.states)):
        path.states[j] = OUT
    for depth in range(path.at.depth):
        path.states[path.levels[depth].pick] = TAKEN
    for j in path.order[: node(path).count]:
        path.states[j] = FREE


@kernel
def drop_those_out(path: Path) -> None:
    """Drop the node's candidates whose state is marked as out."""
    for position in range(node(path).count - 1, -1, -1):
        if path.states[path.order[position]] == OUT:
            drop(path, position)


@kernel
def keep_as_best(path: Path) -> None:
    """Make the current node's selection the incumbent."""
    for depth in range(path.at.depth):
        path.best.picks[depth] = path.levels[depth].pick
    path.best.at.count = path.at.depth
    raise_value(path.best, node(path).value)


@kernel
def note_least_cost(path: Path, bound: float, price: float) -> None:
    """Record what a root's bound says about the least cost of the target.

    The bound must fall by at least `price` with each unit less of budget.
    """
    best = path.best.at
    if best.has_target and price > 0.0:
        spare = (bound * (1 + 1e-12) - best.cutoff) / price
        best.least_cost = max(best.least_cost, path.at.max_cost * (1 - 1e-12) - max(spare, 0.0))


@kernel
def backtrack(path: Path) -> bool:
    """Climb to the deepest level that can still beat the incumbent; False if there is none."""
    depth = path.at.depth
    while discards(path.best, node(path).bound):
        node(path).bound = CLOSED
        if path.at.depth == 0:
            return False
        path.evaluator.pop(path.levels[path.at.depth - 1].pick)
        path.at.depth -= 1
    if path.at.depth < depth and len(path.duplicates) > 0:
        _drop_duplicates(path, node(path).pick)
    return True


@kernel
def _drop_duplicates(path: Path, left_out: int) -> None:
    """Drop the duplicates of a candidate that was left out, unless they are cheaper.

    Swapping the two gives a selection that the other branch has covered.
    """
    duplicates = path.duplicates
    for position in range(node(path).count - 1, -1, -1):
        j = path.order[position]
        if duplicates[j] == duplicates[left_out] and path.costs[j] >= path.costs[left_out]:
            drop(path, position)


@kernel
def retreat(path: Path, depth: int) -> None:
    """Go back to the node that branched at `depth`, giving up what was done below it."""
    if path.at.depth > depth:
        path.levels[depth].count += 1  # Its pick is still just behind its other candidates.
    while path.at.depth > depth:
        bound = node(path).bound
        path.evaluator.pop(path.levels[path.at.depth - 1].pick)
        path.at.depth -= 1
        node(path).bound = max(node(path).bound, bound)
