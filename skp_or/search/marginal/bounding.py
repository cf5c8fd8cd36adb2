"""Bounds one node by any of the paper's four bounds, in steps that can be spread over slices."""

from typing import NamedTuple

from skp_or.compiled.arrays import Record
from skp_or.compiled.jit import kernel
from skp_or.search.greedy import greedy_choice
from skp_or.search.incumbent import discards
from skp_or.search.knapsack import Knapsack, fill, new_knapsack, optimum
from skp_or.search.marginal.domination_bound import share_after
from skp_or.search.marginal.gains import Gains, exact_gain, new_gains, refresh, rewind
from skp_or.search.marginal.knapsack_bound import Packing, begin_table, extend_table, new_table
from skp_or.search.marginal.reductions import drop_hopeless, drop_useless
from skp_or.search.path import Path, descend, node, retreat, room

KNAPSACK, FRACTIONAL, DOMINATION, REFINED_SUBSET = range(4)


class BoundingState(Record):
    """The scalars of a `Bounding`."""

    kind: int
    level: int = -1  # The level of the node that is being bounded, if any.
    packing: bool = False  # Whether its knapsack table is being filled.
    share: float = 0.0  # Of the optimum, that its greedy pass is sure of so far.
    reached: int = 0  # The level at which that pass ended.


class Bounding(NamedTuple):
    """The state of bounding one node."""

    path: Path
    gains: Gains
    knapsack: Knapsack
    table: Packing
    at: BoundingState


def new_bounding(path: Path, kind: int, epsilon: float = 1.0) -> Bounding:
    """A new `Bounding` on this path, for one kind of bound."""
    n, depth = len(path.costs), len(path.levels)
    table = new_table(n if kind == KNAPSACK else 0, depth, epsilon)
    at = BoundingState(kind=kind)
    return Bounding(path, new_gains(n, depth), new_knapsack(n), table, at)


@kernel
def pack(state: Bounding, capacity: float) -> float:
    """The fractional knapsack of the lazily updated gains at the path's present set."""
    path, gains = state.path, state.gains
    path.at.work += 16 * node(path).count + 50
    refresh(gains, path, capacity)
    fill(state.knapsack, path.order[: node(path).count], gains.upper, path.costs, capacity)
    return optimum(state.knapsack, capacity, gains.upper, path.costs)


@kernel
def begin_bound(state: Bounding) -> None:
    """Begin to bound the path's node."""
    state.at.level, state.at.share, state.at.packing = state.path.at.depth, 0.0, False
    drop_useless(state.path, state.gains.upper)


@kernel
def refine_bound(state: Bounding) -> bool:
    """Take one step of the bounding.

    False once the node's level holds its bound, and the path is back there.
    """
    if _extend_packing(state) if state.at.packing else _extend_pass(state):
        return True
    path, at = state.path, state.at
    bound, at.reached = path.levels[at.level].bound, path.at.depth
    retreat(path, at.level)
    rewind(state.gains, at.level)
    node(path).bound, at.level = bound, -1
    return False


@kernel
def _extend_packing(state: Bounding) -> bool:
    if extend_table(state.table, state.path, state.gains.upper):
        return True
    level, table = node(state.path), state.table.at
    level.bound = min(level.bound, level.value + table.top * table.unit)
    return False


@kernel
def _extend_pass(state: Bounding) -> bool:
    """Bound at the present greedy prefix, which is all that the knapsack bounds look at."""
    path, at, gains = state.path, state.at, state.gains
    base = path.levels[at.level]
    most = pack(state, room(path, at.level))
    if at.kind == FRACTIONAL or at.kind == REFINED_SUBSET or most == 0.0:
        base.bound = min(base.bound, node(path).value + most)
    if discards(path.best, base.bound) or at.kind == FRACTIONAL or most == 0.0:
        return False
    if at.kind == KNAPSACK:
        begin_table(state.table, path, gains.upper)
        at.packing = True
        return True
    if path.at.depth == at.level and at.kind == REFINED_SUBSET:
        drop_hopeless(path, gains.upper, state.knapsack)
    position = greedy_choice(path, gains.upper, state.knapsack)
    if position < 0:
        if at.kind == DOMINATION and at.share > 0.0:
            base.bound = min(base.bound, base.value + (node(path).value - base.value) / at.share)
        return False
    gain = exact_gain(gains, path, path.order[position])
    at.share = share_after(at.share, gain, most)
    descend(path, position, gain)
    return True
