"""A node of the Lagrangian search: steps toward a low bound, fixing, and two-way branching."""

from typing import NamedTuple

import numpy as np

from skp_or import simd
from skp_or.arrays import Floats, Ints, Record, Records, record, records
from skp_or.bounds.lagrangian import (
    Lagrangian,
    any_reduced_gain_below,
    bound_node,
    focus,
    move_points,
    move_shares,
    reduced_gain,
)
from skp_or.jit import entry, kernel
from skp_or.search.branching import LEAVE, TAKE, choose_branch, remember
from skp_or.search.incumbent import discards
from skp_or.search.lessons import Lessons
from skp_or.search.path import CLOSED, Path, backtrack, descend, drop, evaluate, fits, node, retreat
from skp_or.simd import WIDTH, block

# The root takes its steps in windows, shorter ones if it has few picks to make. One that closes
# little of the gap slows the pace, and a slow enough pace ends the node.
_ROOT_WINDOW, _ROOT_PROGRESS, _ROOT_DECAY, _SLOWEST = 20, 0.03, 0.6, 0.1
_WARM_PACE = 0.5  # A full pace would throw away points that are good already.
_MOST_ROOT_STEPS, _MOST_STEPS = 3000, 60
_HELD = 0.95  # A share from which the candidate counts as taken.
# Levels beyond this many bytes share the last slot, which only makes their start a worse one.
_SAVED_BYTES = 64_000_000
_FORK = [("price", float), ("bound", float), ("share", float)]


class Nodes(NamedTuple):
    path: Path
    dual: Lagrangian
    lessons: Lessons
    twins: Ints  # Equal columns have the same number.
    forks: Records  # By level: the node as it was when it branched,
    saved: Floats  # and its points, shares and slopes, which the sibling starts from.
    at: Record


def new_nodes(path: Path, dual: Lagrangian, twins: Ints, lessons: Lessons) -> Nodes:
    size, depth = len(dual.state) + 2 * len(dual.slopes), len(path.levels)
    saved = simd.zeros(size * min(depth, _SAVED_BYTES // (8 * size + 1) + 1))
    at = record(
        open=False,  # Whether a node is under way.
        root=False,  # Whether it stands for the whole search, and so deserves many more steps.
        first=True,  # Whether no node has ended yet.
        warm=False,  # Whether a root's points have been through a root before.
        depth=0,  # The level that the points belong to.
        steps=0,
        pace=1.0,
        lowest=np.inf,  # The node's own best bound,
        mark=np.inf,  # and what that was a window ago.
        side=-1,  # Which side of its parent's branching the node is, if any.
        small=-1,  # With at most this many candidates, a smaller matrix would be faster.
        waste=0,  # The work done on such nodes,
        patience=0,  # and how much of it pays for building that matrix.
    )
    return Nodes(path, dual, lessons, twins, records(depth, _FORK), saved, at)


@entry
def advance(search: Nodes, work_limit: int, node_limit: int) -> None:
    """Returns early, in mid-node, when it is time to shrink the matrix."""
    path, at = search.path, search.at
    while path.at.work < work_limit:
        if not at.open:
            if not backtrack(path) or path.at.nodes >= node_limit:
                return
            path.at.nodes += 1
            _begin_node(search)
            continue
        if at.waste > at.patience:
            return
        work = path.at.work
        if not _step(search):
            _end_node(search)
        at.waste += path.at.work - work if node(path).count <= at.small else 0


@kernel
def _copy(source: Floats, begin: int, target: Floats, to: int, size: int) -> None:
    for k in range(0, size, WIDTH):
        target[block(to + k)] = source[block(begin + k)]


@kernel
def _exchange(search: Nodes, saving: bool) -> None:
    """Save the points, shares and slopes in the level's slot, or fetch them back."""
    dual, saved = search.dual, search.saved
    size = len(dual.state) + 2 * len(dual.slopes)
    slot = min(search.path.at.depth * size, len(saved) - size)
    for array in (dual.relaxation.points, dual.shares.now, dual.slopes):
        if saving:
            _copy(array, 0, saved, slot, len(array))
        else:
            _copy(saved, slot, array, 0, len(array))
        slot += len(array)


@kernel
def _begin_node(search: Nodes) -> None:
    path, at, left_out = search.path, search.at, -1
    if path.at.depth < at.depth:
        _exchange(search, False)
        search.dual.at.price = search.forks[path.at.depth].price
        at.side, at.depth, left_out = LEAVE, path.at.depth, node(path).pick
    at.open = _drop_ruled_out(search, left_out)
    at.steps, at.lowest, at.mark = 0, np.inf, np.inf
    at.pace = _WARM_PACE if at.root and at.warm else 1.0
    if node(path).count > at.small:
        at.waste = 0
    if at.open:
        focus(search.dual, path)
    else:
        _finish_with_one(search)


@kernel
def _drop_ruled_out(search: Nodes, left_out: int) -> bool:
    """Whether two of the candidates that remain might fit together.

    Besides what does not fit, this drops any twin of the candidate left out that is no cheaper:
    swapping the two gives a selection that the other branch has covered.
    """
    path, cheapest, second = search.path, np.inf, np.inf
    twin = search.twins[left_out] if left_out >= 0 else -1
    for position in range(node(path).count - 1, -1, -1):
        j = path.order[position]
        cost = path.costs[j]
        if not fits(path, j) or (search.twins[j] == twin and cost >= path.costs[left_out]):
            drop(path, position)
        else:
            cheapest, second = min(cheapest, cost), min(second, max(cheapest, cost))
    return node(path).spent + cheapest + second <= path.at.limit * (1 + 1e-15)  # type: ignore[no-any-return]


@kernel
def _finish_with_one(search: Nodes) -> None:
    path = search.path
    choice, best = -1, max(path.best.at.value - node(path).value, 0.0)
    for position in range(node(path).count):
        j = path.order[position]
        gain = evaluate(path, j) if search.dual.gains[j] > best else 0.0
        if gain > best:
            choice, best = position, gain
    node(path).bound = CLOSED
    if choice >= 0:
        descend(path, choice, best)


@kernel
def _step(search: Nodes) -> bool:
    """One primal-dual step. False once the node is pruned, or more steps would not pay."""
    path, dual, at = search.path, search.dual, search.at
    # A root starts from the points that it was given. Any other node first fits its parent's
    # shares to its own budget. The loop keeps the compiled code to one copy of each move.
    given = at.root and at.steps == 0
    for turn in range(0 if at.steps == 0 and not given else 1, 2):
        if turn == 1:
            move_points(dual, path, 0.0 if given else at.pace * dual.tuning.row_pace)
        move_shares(dual, path, turn == 0)
    bound = bound_node(dual, path, at.root)
    at.lowest = min(at.lowest, bound)
    node(path).bound = min(node(path).bound, bound)
    if discards(path.best, node(path).bound):
        at.open = False
        return False
    _drop_by_reduced_gain(dual, path)
    at.steps += 1
    return _worth_going_on(search)


@kernel
def _drop_by_reduced_gain(dual: Lagrangian, path: Path) -> None:
    if any_reduced_gain_below(dual, path.best.at.cutoff - dual.at.bound):
        for position in range(node(path).count - 1, -1, -1):
            j = path.order[position]
            if discards(path.best, dual.at.bound + reduced_gain(dual, j)):
                dual.costs[j] = 0.0
                drop(path, position)


@kernel
def _worth_going_on(search: Nodes) -> bool:
    at, tuning = search.at, search.dual.tuning
    window = min(max(len(search.path.levels) // 3, 3), _ROOT_WINDOW) if at.root else tuning.window
    if at.steps == 1:
        at.mark = at.lowest
    if at.steps == 1 or at.steps % window != 0:
        return True
    progress = (at.mark - at.lowest) / (at.lowest - search.path.best.at.cutoff)
    at.mark = at.lowest
    if at.root:
        if at.first:
            _keep_lessons(search.dual, search.lessons)
        at.pace *= 1.0 if progress > _ROOT_PROGRESS else _ROOT_DECAY
        return at.pace > _SLOWEST and at.steps < _MOST_ROOT_STEPS  # type: ignore[no-any-return]
    at.pace *= tuning.decay
    # On a curved bound, a node far behind what it inherited has bad points to pass on.
    cutoff = search.path.best.at.cutoff
    behind = tuning.smooth and at.lowest - cutoff > 1.2 * (node(search.path).bound - cutoff)
    return (behind or progress > tuning.progress) and at.steps < _MOST_STEPS  # type: ignore[no-any-return]


@kernel
def _keep_lessons(dual: Lagrangian, lessons: Lessons) -> None:
    _copy(dual.relaxation.points, 0, lessons.points, 0, len(lessons.points))
    _copy(dual.shares.now, 0, lessons.shares, 0, len(lessons.shares))


@kernel
def _learn(search: Nodes) -> None:
    """Credit the branching that made this node with what it did to the bound."""
    at = search.at
    if at.side >= 0:
        depth = search.path.at.depth - at.side
        fork, j = search.forks[depth], search.path.levels[depth].pick
        move = 1.0 - fork.share if at.side == TAKE else fork.share
        remember(search.lessons.history, j, at.side, move, max(fork.bound - at.lowest, 0.0))
    at.side = -1


@kernel
def _end_node(search: Nodes) -> None:
    """Take what must be taken, and bound the rest anew; failing that, branch."""
    path, dual, at = search.path, search.dual, search.at
    _learn(search)
    going_on, at.open, forced = at.open, False, False
    at.first, at.warm = False, True
    while going_on:
        position = _forced_position(dual, path)
        if position >= 0:
            forced = True
        elif forced:
            break
        else:
            at.root, at.small = False, min(at.small, len(path.costs) // 2)
            position = choose_branch(dual, search.lessons.history, path)
            if position < 0:
                node(path).bound = CLOSED
                break
            # Taking what the shares already hold changes nothing, so branch again at once.
            at.side, going_on = TAKE, _fork(search, path.order[position]) >= _HELD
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
def _fork(search: Nodes, j: int) -> float:
    fork = search.forks[search.path.at.depth]
    fork.price, fork.bound = search.dual.at.price, search.at.lowest
    fork.share = search.dual.shares.now[j]
    _exchange(search, True)
    return fork.share  # type: ignore[no-any-return]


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
    """Retreat to the node that branched at `depth`, with the points that it had."""
    retreat(search.path, depth)
    search.dual.at.price, search.at.depth = search.forks[depth].price, depth
    _exchange(search, False)
