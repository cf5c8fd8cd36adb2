"""Presolve of the limits: the same selections, in the form that gives the best bounds."""

import dataclasses
import math

import numpy as np

from skp_or.compiled.arrays import Floats
from skp_or.compiled.jit import entry
from skp_or.functions.multiples import granularity_of
from skp_or.limits import BUDGET_SLACK, WEIGHT_SLACK, Inequalities, Limits
from skp_or.naming import ByIndex
from skp_or.problem import Problem, spending_limit
from skp_or.search.granularity import usable_fraction
from skp_or.search.presolve.cliques import with_cliques
from skp_or.search.side_constraints import FREE, OUT, TAKEN, States, propagate
from skp_or.search.tree import most_picks

_LARGEST_WHOLE = 1e9  # Sums of such weights are exact.


@entry
def _propagate(rows: Inequalities, states: States, costs: Floats, max_cost: float) -> bool:
    return propagate(rows, states, costs, max_cost)


def tightened(problem: Problem, keep_budget: bool = False) -> Problem | None:
    """The problem with its limits presolved; None if they are seen to leave no selection.

    What they force is required or excluded. The rows that remain hold exactly, have only free
    candidates, and can bind. Where their weights are multiples of one unit, they are whole numbers.
    One of them takes the place of a budget that cannot bind, unless that is to be kept.
    """
    if not problem.limits or problem.limits.exact:
        return problem
    states, rows = np.full(problem.f.n, OUT, np.int8), problem.limits.halves
    states[problem.free_candidates()], states[list(problem.required)] = FREE, TAKEN
    costs, max_cost = (
        problem.costs.copy(),
        spending_limit(problem.budget) * usable_fraction(problem),
    )
    if not _propagate(rows.lenient(), states, costs, max_cost):
        return None
    rows, before = _in_whole_numbers(_over_free(rows, states)), states.copy()
    if not _propagate(rows, states, costs, max_cost):
        return None
    if (states != before).any():
        rows = _over_free(rows, states, slack=0.0)
    required, left = np.flatnonzero(states == TAKEN), max_cost - math.fsum(costs[states == TAKEN])
    if math.fsum(costs[required]) > spending_limit(problem.budget):
        return None
    free, budget = states == FREE, problem.budget
    rows = _binding(rows, most_picks(costs[free], left))
    idle = not keep_budget and costs[free].sum() <= left
    if idle and (k := _best_as_budget(rows, int(free.sum()))) is not None:
        own, costs[:] = rows.only_rows(alone := np.arange(len(rows.most)) == k), 0.0
        costs[own.sites], rows = own.weights, rows.only_rows(~alone)
        budget = float(own.most[0]) / (1 + BUDGET_SLACK) * (1 + 4e-16)
    return dataclasses.replace(
        problem,
        costs=costs,
        budget=budget,
        limits=Limits(problem.f.labels, with_cliques(_without_big_m(rows)), exact=True),
        required=ByIndex(required.tolist()),
        excluded=ByIndex(np.flatnonzero(states == OUT).tolist()),
    )


def _over_free(rows: Inequalities, states: States, slack: float = WEIGHT_SLACK) -> Inequalities:
    own = states[rows.sites]
    if (own == FREE).all():
        return rows
    taken = rows.weights * (own == TAKEN)
    most = rows.most - rows.reduce(taken - slack * np.abs(taken))
    return rows._replace(most=most).only_cells(own == FREE)


def _in_whole_numbers(rows: Inequalities) -> Inequalities:
    """The rows in whole numbers, with `most` rounded down.

    A row that has no unit is scaled to 1, and gets the weights' slack.
    """
    sizes, owners = np.abs(rows.weights), rows.owners()
    units, largest = rows.reduce(sizes, np.minimum), rows.reduce(sizes, np.maximum)
    whole = largest < _LARGEST_WHOLE * units
    multiples = sizes / np.where(whole, units, largest)[owners]
    whole &= rows.reduce(np.abs(multiples - np.rint(multiples)) > 2e-15 * multiples) == 0
    for k in np.flatnonzero(~whole):
        unit = granularity_of(sizes[rows.starts[k] : rows.starts[k + 1]])
        whole[k], units[k] = unit > 0, unit or 2.0 ** math.frexp(largest[k])[1]
    with np.errstate(over="ignore"):
        scaled = rows._replace(weights=rows.weights / units[owners], most=rows.most / units)
    floors = np.floor(scaled.most * (1 + 1e-15 * np.sign(scaled.most)))
    # Just below a whole number, the weights' slack decides, and that depends on the selection.
    whole &= floors + 1 > scaled.most + WEIGHT_SLACK * scaled.reduce(np.abs(scaled.weights))
    return scaled._replace(
        weights=np.where(whole[owners], np.rint(scaled.weights), scaled.lenient().weights),
        most=np.where(whole, floors, scaled.most),
    )


def _binding(rows: Inequalities, picks: int) -> Inequalities:
    """The rows that a selection of at most so many picks could break."""
    positive = np.maximum(rows.weights, 0.0)
    highest = np.minimum(rows.reduce(positive), picks * rows.reduce(positive, np.maximum))
    return rows.only_rows(highest > rows.most)


def _best_as_budget(rows: Inequalities, free: int) -> int | None:
    """For a problem without a budget, the limit that can best serve as one; None if none can.

    A budget is kept exactly, and so is better than a multiplier. It should hold most sites.
    """
    suited = (rows.reduce(rows.weights < 0) == 0) & (2 * rows.lengths() > free)
    if not suited.any():
        return None
    shares = rows.most[suited] / rows.reduce(rows.weights)[suited]
    return int(np.flatnonzero(suited)[shares.argmin()])


def _without_big_m(rows: Inequalities) -> Inequalities:
    """Shrink each big M.

    A negative weight need only be large enough to meet its row whatever else is chosen.
    """
    highest = rows.reduce(np.maximum(rows.weights, 0.0))
    excess, owners = highest - rows.most, rows.owners()
    rounding = np.where(excess % 1 == 0, 0.0, WEIGHT_SLACK * (highest + np.abs(rows.most)))
    return rows._replace(weights=np.maximum(rows.weights, -(excess + rounding)[owners]))
