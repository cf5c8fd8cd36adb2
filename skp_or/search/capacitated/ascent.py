"""Raises the bound of a node by the volume algorithm, and fixes sites by their reduced costs."""

from typing import NamedTuple

import numpy as np

from skp_or.compiled.arrays import Flags, Floats, Record
from skp_or.compiled.jit import entry, kernel
from skp_or.limits import Inequalities
from skp_or.search.capacitated import parameters
from skp_or.search.capacitated.bound import UNDECIDED, Relaxed, relax
from skp_or.search.side_constraints import FREE, OUT, TAKEN, propagate


class AscentState(Record):
    """The scalars of an `Ascent`."""

    cutoff: float = np.inf  # A node whose bound reaches this is pruned.
    target: float = np.inf  # The steps aim at most at this.
    discarded: float = np.inf  # The least bound of anything that fixing has cut off.
    bound: float = -np.inf  # The highest so far.
    best: float = -np.inf  # What the solution at the centre costs in the relaxation.
    mark: float = -np.inf  # What that was a window of steps ago.
    steps: int = 0
    failures: int = 0  # The steps since the bound has last risen.
    factor: float = 1.0  # Of a step's length.
    arc_weight: float = 1.0  # What the latest solution counts for among the `shares`.
    reach: float = 0.0  # The most that a step aims to gain.
    window: int = 10
    progress: float = 0.1  # The node goes on while a window of steps closes this share of its gap.
    is_tight: bool = False  # Whether the latest solution is feasible, and costs what it bounds.


class Ascent(NamedTuple):
    """The state of the volume algorithm at one node."""

    node: Relaxed
    rows: Inequalities  # All the rows on the sites, for propagation.
    no_costs: Floats
    centre: Floats  # The best multipliers,
    trial: Floats  # and those to try next.
    direction: Floats  # A running mean of the slopes.
    scales: Floats  # How far each multiplier moves in a step.
    lowest: Floats  # The multipliers' bounds.
    highest: Floats
    best_chosen: Flags  # The sites that are chosen at the centre.
    shares: Floats  # For whole customers: a running mean of the arcs' use, up to a factor.
    at: AscentState


@entry
def ascend(ascent: Ascent, work_limit: int) -> bool:
    """Take steps at a node, and return whether it is done. An empty node's bound is infinity."""
    at, node = ascent.at, ascent.node
    if at.steps == 0 and not _begin(ascent):
        at.bound = np.inf
        return True
    while node.at.work < work_limit:
        bound = relax(node, ascent.trial)
        at.steps, at.bound = at.steps + 1, max(at.bound, bound)
        if bound >= at.cutoff:
            return True
        agreement = _mix_in(ascent)
        _judge(ascent, bound + node.at.doubt, agreement)
        if not _fix_sites(ascent):
            at.bound = np.inf
            return True
        if at.is_tight or not _step(ascent) or _has_stalled(at):
            return True
    return False


@kernel
def _begin(ascent: Ascent) -> bool:
    """Prepare a node for its ascent, from what its branchings fixed. False if it is infeasible."""
    node, arcs = ascent.node, ascent.node.arcs
    if not propagate(ascent.rows, node.states, ascent.no_costs, 1.0):
        return False
    node.at.settled, ascent.at.arc_weight = 0.0, 1.0
    ascent.at.best = ascent.at.bound = -np.inf
    for j in range(len(node.rooms)):
        node.rooms[j] = arcs.capacities[j] + 1e-80
    for i in range(len(node.sizes)):
        arc = node.decided[i]
        if arc != UNDECIDED:
            node.rooms[arcs.sites[arc]] -= arcs.demands[i]
            node.at.settled += arcs.costs[arc]
            if node.rooms[arcs.sites[arc]] < 0.0:
                return False
            continue
        arc = arcs.starts[i]
        while arc < arcs.starts[i + 1] and (
            node.states[arcs.sites[arc]] == OUT or node.barred[arc]
        ):
            arc += 1
        ascent.lowest[i] = arcs.costs[arc] if arc < arcs.starts[i + 1] else arcs.unserved[i]
        if ascent.lowest[i] == np.inf:
            return False
    for k in range(len(ascent.trial)):
        ascent.trial[k] = min(max(ascent.centre[k], ascent.lowest[k]), ascent.highest[k])
    for arc in range(len(ascent.shares)):
        ascent.shares[arc] = 0.0
    node.at.work += 20 * len(node.sizes) + len(ascent.shares) // 4
    return True


@kernel
def _can_move(ascent: Ascent, k: int, multiplier: float, slope: float) -> bool:
    return bool(multiplier < ascent.highest[k] if slope > 0.0 else multiplier > ascent.lowest[k])


@kernel
def _mix_in(ascent: Ascent) -> float:
    """Mix the latest solution into the means. Returns how well its slopes agree with theirs."""
    node, at, direction = ascent.node, ascent.at, ascent.direction
    across, apart, agreement, at.is_tight = 0.0, 1e-300, 0.0, True
    for k in range(len(direction)):
        change = node.slopes[k] - direction[k]
        across -= ascent.scales[k] * direction[k] * change
        apart += ascent.scales[k] * change * change
        agreement += ascent.scales[k] * direction[k] * node.slopes[k]
    for k in range(len(direction)):
        if node.slopes[k] != 0.0 and _can_move(ascent, k, ascent.trial[k], node.slopes[k]):
            at.is_tight = False
            break
    mix = min(max(across / apart, parameters.LEAST_MIX), parameters.MOST_MIX)
    mix = max(mix, 1.0 / at.steps, 0.999 if at.is_tight else 0.0)
    for k in range(len(direction)):
        direction[k] += mix * (node.slopes[k] - direction[k])
    for j in range(len(node.fractions)):
        node.fractions[j] += mix * (node.chosen[j] - node.fractions[j])
    if node.at.is_whole:
        _mix_in_arcs(ascent, mix)
    return agreement


@kernel
def _mix_in_arcs(ascent: Ascent, mix: float) -> None:
    node, at = ascent.node, ascent.at
    at.arc_weight = min(at.arc_weight / (1.0 - mix), 1e200) if mix < 1.0 else 1.0
    for j in range(len(node.chosen)):
        for place in range(node.sites.starts[j], node.ends[j] if node.chosen[j] else 0):
            ascent.shares[node.customers.names[place]] += mix * at.arc_weight


@kernel
def _judge(ascent: Ascent, bound: float, agreement: float) -> None:
    """Move the centre to better multipliers, and adapt the steps' length."""
    at = ascent.at
    if bound > at.best:
        at.best, at.failures = bound, 0
        at.factor = min(at.factor * (parameters.GROWTH if agreement > 0.0 else 1.0), 2.0)
        for k in range(len(ascent.trial)):
            ascent.centre[k] = ascent.trial[k]
        for j in range(len(ascent.best_chosen)):
            ascent.best_chosen[j] = ascent.node.chosen[j]
    else:
        at.failures += 1
        at.factor *= parameters.SHRINKING if at.failures % parameters.PATIENCE == 0 else 1.0


@kernel
def _fix_sites(ascent: Ascent) -> bool:
    """Fix each site whose other state would close the gap. False if no selection is then left."""
    node, at, fixed = ascent.node, ascent.at, False
    for j in range(len(node.states)):
        reduced = node.gains[j] - node.at.price * node.sites.weights[j]
        bound = node.at.fractional + abs(reduced) * (1 - 1e-13)
        if node.states[j] == FREE and bound >= at.cutoff:
            node.states[j], fixed = TAKEN if reduced > 0.0 else OUT, True
            at.discarded = min(at.discarded, bound)
    return not fixed or propagate(ascent.rows, node.states, ascent.no_costs, 1.0)


@kernel
def _step(ascent: Ascent) -> bool:
    """Set the next multipliers to try. False if the direction leads nowhere."""
    at, centre, direction, norm = ascent.at, ascent.centre, ascent.direction, 0.0
    for k in range(len(centre)):
        is_free = _can_move(ascent, k, centre[k], direction[k])
        norm += ascent.scales[k] * direction[k] * direction[k] if is_free else 0.0
    gap = min(at.target - at.bound, at.reach)
    length = at.factor * gap / (norm + 1e-300)
    for k in range(len(centre)):
        moved = centre[k] + length * ascent.scales[k] * direction[k]
        ascent.trial[k] = min(max(moved, ascent.lowest[k]), ascent.highest[k])
    ascent.node.at.tolerance = parameters.KNAPSACK_TOLERANCE * gap
    ascent.node.at.work += 10 * len(centre) + 20 * len(ascent.best_chosen)
    return 0.0 < length < 1e200 and norm > 0.0


@kernel
def _has_stalled(at: AscentState) -> bool:
    """Whether a window of steps has closed too little of the gap."""
    if at.steps == 1:
        at.mark = at.best
    if at.steps % at.window != 0:
        return False
    risen, at.mark = at.best - at.mark, at.best
    at.reach = max(at.reach, 4.0 * risen)
    return risen < at.progress * min(at.cutoff - at.bound, at.reach)
