"""Sets up the arrays of the search with capacities, and its first multipliers."""

import math

import numpy as np

from skp_or.compiled.arrays import Floats, scratch
from skp_or.functions.capacities.arcs import Arcs
from skp_or.functions.capacities.transport import CAPACITY_SLACK
from skp_or.functions.multiples import granularity_of
from skp_or.limits import NO_ROWS, Inequalities
from skp_or.problem import Problem, spending_limit, usable_candidates
from skp_or.search.capacitated import parameters
from skp_or.search.capacitated.ascent import Ascent, AscentState
from skp_or.search.capacitated.bound import UNDECIDED, BoundState, Relaxed, Sites
from skp_or.search.capacitated.packing import new_items


def _row(weights: Floats, most: float) -> Inequalities:
    """One row. If its weights are multiples of a unit, it is in whole numbers and rounded down."""
    if unit := granularity_of(np.abs(weights)):
        weights, most = np.rint(weights / unit), math.floor(most / unit + 1e-13 * abs(most / unit))
    else:
        most += 1e-15 * len(weights) * abs(most)
    sites = np.flatnonzero(weights)
    return Inequalities(np.array([0, len(sites)]), sites, weights[sites], np.array([float(most)]))


def _rows_of(problem: Problem, arcs: Arcs) -> Inequalities:
    """The budget if it can bind, the row that asks for capacity enough, and the limits."""
    rows, n, usable = NO_ROWS, len(arcs.capacities), usable_candidates(problem)
    costs, max_cost = np.zeros(n), spending_limit(problem.budget)
    costs[usable] = problem.costs[usable]
    if costs.sum() > max_cost:
        rows = rows.joined(_row(costs, max_cost))
    needs = np.where(arcs.unserved == math.inf, arcs.demands, 0.0)
    if needs.any():
        reach = np.minimum(arcs.capacities, np.bincount(arcs.sites, needs[arcs.customers], n))
        rows = rows.joined(_row(-reach, -math.fsum(needs) * (1 - 1.1 * CAPACITY_SLACK)))
    return rows.joined(problem.limits.halves)


def new_ascent(problem: Problem, arcs: Arcs, split: bool) -> Ascent:
    """The search's state for a problem whose limits have been tightened."""
    n, count, rows = len(arcs.capacities), len(arcs.demands), _rows_of(problem, arcs)
    is_kept = np.arange(len(rows.most)) == 0
    kept, priced = rows.only_rows(is_kept), rows.only_rows(~is_kept)
    lengths, charges = (
        np.bincount(arcs.sites, minlength=n),
        np.pad(problem.charges, (0, n - problem.f.n)),
    )
    weights = np.bincount(kept.sites, kept.weights, n).astype(float)
    sites = Sites(
        charges, weights, float(kept.most.sum()), priced, np.append(0, np.cumsum(lengths + 1))
    )
    size = count + len(priced.most)
    node = Relaxed(
        arcs if split else arcs._replace(capacities=arcs.capacities * (1 + CAPACITY_SLACK)),
        sites,
        scratch(n, np.int8),
        scratch(len(arcs.sites), bool),
        np.full(count, UNDECIDED),
        np.maximum(arcs.demands, 1e-100),
        scratch(n),
        scratch(n),
        scratch(n),
        scratch(n, np.int64),
        scratch(n),
        scratch(n),
        scratch(n, bool),
        scratch(size),
        new_items(int(sites.starts[-1])),
        new_items(n),
        BoundState(is_whole=not split),
    )
    highest = np.append(arcs.unserved, np.full(len(priced.most), np.inf))
    multipliers = scratch(size), scratch(size), scratch(size), scratch(size), scratch(size)
    shares = scratch(0 if split else len(arcs.sites))
    ascent = Ascent(
        node, rows, np.zeros(n), *multipliers, highest, scratch(n, bool), shares, AscentState()
    )
    _set_first_multipliers(ascent, problem)
    return ascent


def _set_first_multipliers(ascent: Ascent, problem: Problem) -> None:
    """Guess how much more than its cheapest arc each customer pays. That sets its steps too."""
    arcs, rows, free = ascent.node.arcs, ascent.node.sites.rows, usable_candidates(problem)
    count, total, lengths = len(arcs.demands), arcs.demands.sum() + 1e-100, np.diff(arcs.starts)
    picks = min(
        total / (_typical(arcs.capacities[free]) or total) + 1,
        problem.budget / (_typical(problem.costs[free]) + 1e-100) + 1,
        max(len(free), 1),
    )
    rank, cheapest = int(len(free) / picks) + 1, arcs.cheapest()
    usual = np.append(arcs.costs, 0.0)[arcs.starts[:-1] + np.minimum(rank, lengths - 1).clip(0)]
    spread = np.where((lengths > rank) & (usual > cheapest), usual, arcs.dearest()) - cheapest
    spread = spread.clip(0, 1e3 * _typical(spread))
    spread += _typical(problem.charges[free]) * picks * arcs.demands / total
    ascent.centre[:count], ascent.node.fractions[:] = cheapest + 0.5 * spread, 1.0
    ascent.scales[:count] = spread + 0.05 * (_typical(spread) or _typical(np.abs(cheapest)) or 1.0)
    widest = rows.reduce(np.abs(rows.weights), np.maximum).clip(1e-50)
    ascent.scales[count:] = parameters.ROW_SCALE * (_typical(ascent.scales) or 1.0) / widest**2
    ascent.at.reach = 0.2 * ascent.scales[:count].sum() or 1.0


def _typical(numbers: Floats) -> float:
    """The lower median of the positive numbers; 0 if there are none."""
    positive = np.sort(numbers[numbers > 0])
    return float(positive[(len(positive) - 1) // 2]) if len(positive) else 0.0
