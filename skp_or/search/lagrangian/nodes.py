"""A node of the Lagrangian search: steps toward a low bound, fixing, and two-way branching."""

from typing import NamedTuple

import numpy as np

from skp_or.compiled import simd
from skp_or.compiled.arrays import Floats, Record, Table, table
from skp_or.compiled.jit import entry, kernel
from skp_or.functions.parts import copy_blocks
from skp_or.search.incumbent import discards
from skp_or.search.lagrangian import parameters
from skp_or.search.lagrangian.branching import LEAVE, TAKE, record_branching
from skp_or.search.lagrangian.dual.bound import (
    Lagrangian,
    any_reduced_gain_below,
    focus,
    reduced_gain,
)
from skp_or.search.lagrangian.propagation import completes, focus_limits, propagate_node
from skp_or.search.lagrangian.stepper import Stepper
from skp_or.search.lagrangian.warm_start import WarmStart
from skp_or.search.path import (
    CLOSED,
    Path,
    backtrack,
    descend,
    drop,
    evaluate,
    fits,
    node,
    note_least_cost,
    retreat,
)
from skp_or.search.side_constraints import CANCELLATION, charge_of


class Branching(Record):
    """A node as it was when it branched."""

    price: float
    bound: float
    site: int  # The candidate that it branched on,
    fraction: float  # and its fraction.


class NodeState(Record):
    """The scalars of `Nodes`."""

    open: bool = False  # Whether a node is under way.
    first: bool = True  # Whether no node has ended yet.
    holding: bool = False  # Whether a root is to pause before it branches,
    paused: bool = False  # and whether it has.
    depth: int = 0  # The level that the multipliers belong to.
    direction: int = -1  # Which child of its parent's branching the node is, if any,
    parent_depth: int = 0  # and at which level that was.
    small: int = -1  # With at most this many candidates, a smaller matrix would be faster.
    waste: int = 0  # The work done on such nodes,
    patience: int = 0  # and how much of it pays for building that matrix.


class Nodes(NamedTuple):
    """The state of the kernel that works through a subproblem's nodes."""

    path: Path
    dual: Lagrangian
    stepper: Stepper
    warm_start: WarmStart
    branchings: Table[Branching]  # By level,
    saved: Floats  # as are the multipliers, fractions and slopes that the sibling starts from.
    at: NodeState


def new_nodes(path: Path, dual: Lagrangian, stepper: Stepper, warm_start: WarmStart) -> Nodes:
    """A new `Nodes` on this path and this bound."""
    size, depth = _slot_size(dual), len(path.levels)
    saved = simd.zeros(size * min(depth, parameters.SAVED_BYTES // (8 * size + 1) + 1))
    branchings = table(Branching, depth)
    return Nodes(path, dual, stepper, warm_start, branchings, saved, NodeState())


@entry
def advance(search: Nodes, work_limit: int, node_limit: int) -> None:
    """Work through nodes until a limit.

    It returns early, in mid-node, at a pause, at the target, or when it is time to presolve.
    """
    path, at = search.path, search.at
    while path.at.work < work_limit and not path.best.at.reached:
        if not at.open:
            if not backtrack(path) or path.at.nodes >= node_limit:
                return
            path.at.nodes += 1
            _begin_node(search)
            continue
        if at.paused or at.waste > at.patience:
            return
        work = path.at.work
        if not _step(search):
            at.paused = at.open and at.holding
            if not at.paused:
                _end_node(search)
        at.waste += path.at.work - work if node(path).count <= at.small else 0


@kernel
def _slot_size(dual: Lagrangian) -> int:
    return len(dual.state) + 2 * len(dual.slopes) + len(dual.limit_multipliers)


@kernel
def _exchange(search: Nodes, saving: bool) -> None:
    """Save the multipliers, fractions and slopes in the level's slot, or fetch them back."""
    dual, saved = search.dual, search.saved
    size = _slot_size(dual)
    slot = min(search.path.at.depth * size, len(saved) - size)
    for array in (dual.relaxation.multipliers, dual.fractions, dual.slopes, dual.limit_multipliers):
        if saving:
            copy_blocks(array, 0, saved, slot, len(array))
        else:
            copy_blocks(saved, slot, array, 0, len(array))
        slot += len(array)


@kernel
def _begin_node(search: Nodes) -> None:
    path, at = search.path, search.at
    if path.at.depth < at.depth:
        _exchange(search, False)
        search.dual.at.price = search.branchings[path.at.depth].price
        at.depth, at.direction, at.parent_depth = path.at.depth, LEAVE, path.at.depth
    if not propagate_node(search.dual.limits, path, search.dual.relaxation):
        node(path).bound, at.direction = CLOSED, -1
        return
    at.open, at.depth = _drop_misfits(path), path.at.depth
    search.dual.at.steps, search.dual.at.lowest = 0, np.inf
    if node(path).count > at.small:
        at.waste = 0
    if at.open:
        focus(search.dual, path)
        focus_limits(search.dual.limits, path, search.dual.costs)
    else:
        _finish_with_one(search)


@kernel
def _drop_misfits(path: Path) -> bool:
    """Drop the candidates that no longer fit.

    Returns whether two of the rest might fit together.
    """
    cheapest, second = np.inf, np.inf
    for position in range(node(path).count - 1, -1, -1):
        j = path.order[position]
        if fits(path, j):
            cost = path.costs[j]
            cheapest, second = min(cheapest, cost), min(second, max(cheapest, cost))
        else:
            drop(path, position)
    return node(path).spent + cheapest + second <= path.at.max_cost * (1 + 1e-15)


@kernel
def _finish_with_one(search: Nodes) -> None:
    path, here = search.path, node(search.path)
    choice, gain, best = -1, 0.0, path.best.at.value - here.value - CANCELLATION * here.paid
    for position in range(here.count):
        j = path.order[position]
        charge = charge_of(path.side, j)
        charge -= CANCELLATION * abs(charge)
        if search.dual.gains[j] - charge > best:
            own = evaluate(path, j)
            if own - charge > best and completes(path.side, path, j):
                choice, gain, best = position, own, own - charge
    bound, here.bound = here.bound, CLOSED
    if choice >= 0:
        descend(path, choice, gain)
        if path.best.at.reached:  # One that gains less may reach the target too, at less cost.
            here.bound = bound


@kernel
def _step(search: Nodes) -> bool:
    """One dual step. False once the node is pruned, or more steps would not pay."""
    path, dual = search.path, search.dual
    search.stepper.take_step()
    dual.at.lowest = min(dual.at.lowest, dual.at.bound)
    node(path).bound = min(node(path).bound, dual.at.bound)
    if dual.at.root:
        note_least_cost(path, dual.at.bound, dual.at.price)
    if discards(path.best, node(path).bound):
        search.at.open = False
        return False
    _fix_by_reduced_cost(dual, path)
    dual.at.steps += 1
    if dual.at.steps == 1:
        dual.at.mark = dual.at.lowest
    if search.at.first and dual.at.steps % parameters.WARM_START_STEPS == 0:
        _keep_warm_start(dual, search.warm_start)
    return search.stepper.step_pays()


@kernel
def _fix_by_reduced_cost(dual: Lagrangian, path: Path) -> None:
    if any_reduced_gain_below(dual, path.best.at.cutoff - dual.at.bound):
        for position in range(node(path).count - 1, -1, -1):
            j = path.order[position]
            if discards(path.best, dual.at.bound + reduced_gain(dual, j)):
                dual.costs[j] = 0.0
                drop(path, position)


@kernel
def _keep_warm_start(dual: Lagrangian, warm_start: WarmStart) -> None:
    copy_blocks(
        dual.relaxation.multipliers, 0, warm_start.multipliers, 0, len(warm_start.multipliers)
    )
    copy_blocks(dual.fractions, 0, warm_start.fractions, 0, len(warm_start.fractions))


@kernel
def _learn(search: Nodes) -> None:
    """Credit the branching that made this node with what it did to the bound."""
    at = search.at
    if at.direction >= 0:
        branching = search.branchings[at.parent_depth]
        move = 1.0 - branching.fraction if at.direction == TAKE else branching.fraction
        record_branching(
            search.warm_start.pseudo_costs,
            branching.site,
            at.direction,
            move,
            max(branching.bound - search.dual.at.lowest, 0.0),
        )
    at.direction = -1


@kernel
def _end_node(search: Nodes) -> None:
    """Take what must be taken, and bound the rest anew; failing that, branch."""
    path, dual, at = search.path, search.dual, search.at
    _learn(search)
    going_on, at.open, forced = at.open, False, False
    at.first, dual.at.warm = False, True
    while going_on:
        position = _forced_position(dual, path)
        if position >= 0:
            forced = True
        elif forced:
            break
        else:
            dual.at.root, at.small = False, min(at.small, len(path.costs) // 2)
            position = search.stepper.choose_branch()
            if position < 0:
                node(path).bound = CLOSED
                break
            # Taking what the fractions already hold changes nothing, so branch again at once.
            at.direction, going_on = (
                TAKE,
                _note_branching(search, path.order[position]) >= parameters.TAKEN,
            )
        _take(dual, path, position)
    at.depth = path.at.depth


@kernel
def _forced_position(dual: Lagrangian, path: Path) -> int:
    """A candidate that every better selection holds; -1 if there is none."""
    for position in range(node(path).count):
        j = path.order[position]
        if dual.at.bound - reduced_gain(dual, j) <= path.best.at.cutoff and fits(path, j):
            return position
    return -1


@kernel
def _note_branching(search: Nodes, j: int) -> float:
    branching = search.branchings[search.path.at.depth]
    branching.price, branching.bound = search.dual.at.price, search.dual.at.lowest
    branching.site, branching.fraction, search.at.parent_depth = (
        j,
        search.dual.fractions[j],
        search.path.at.depth,
    )
    _exchange(search, True)
    return branching.fraction  # type: ignore[no-any-return]


@kernel
def _take(dual: Lagrangian, path: Path, position: int) -> None:
    j = path.order[position]
    without = dual.at.bound - max(reduced_gain(dual, j), 0.0)
    descend(path, position, evaluate(path, j))
    dual.relaxation.take(j)
    sibling = path.levels[path.at.depth - 1]
    sibling.bound = CLOSED if discards(path.best, without) else min(sibling.bound, without)


@entry
def reopen(search: Nodes, depth: int) -> None:
    """Retreat to the node that branched at `depth`, with the multipliers that it had."""
    retreat(search.path, depth)
    search.dual.at.price, search.at.depth = search.branchings[depth].price, depth
    _exchange(search, False)
