"""The Lagrangian bound with capacities, in terms of costs. docs/bounds.md has the proof.

Each customer pays a multiplier for being served. A site then earns what its knapsack of customers
yields, and a further knapsack chooses the sites.
"""

from typing import NamedTuple

import numpy as np

from skp_or.compiled.arrays import Flags, Floats, Ints, Record
from skp_or.compiled.jit import kernel
from skp_or.functions.capacities.arcs import Arcs
from skp_or.limits import Inequalities
from skp_or.search.capacitated import parameters
from skp_or.search.capacitated.packing import Items, pack_fractions, pack_whole
from skp_or.search.side_constraints import CANCELLATION, FREE, OUT, TAKEN, States

UNDECIDED = -1  # For a customer that no branching has sent along an arc.


class Sites(NamedTuple):
    """What is known of the sites before any search."""

    charges: Floats
    weights: Floats  # In the one row that the knapsack of the sites keeps,
    most: float  # and that row's upper side.
    rows: Inequalities  # The others, which have multipliers.
    starts: Ints  # Of each one's range among the items.


class BoundState(Record):
    """The scalars of a `Relaxed`."""

    is_whole: bool  # Whether customers cannot be split.
    tolerance: float = 0.0  # How much the knapsack of the sites may leave on the table.
    fractional: float = 0.0  # The bound with fractions of sites,
    price: float = 0.0  # and the price of the kept row in it.
    doubt: float = 0.0  # How much higher the bound may be with every knapsack solved exactly.
    settled: float = 0.0  # What the decided customers cost.
    work: int = 0


class Relaxed(NamedTuple):
    """A node, and its relaxation for one set of multipliers: the customers', then the rows'."""

    arcs: Arcs
    sites: Sites
    states: States
    barred: Flags  # By arc.
    decided: Ints  # By customer: its arc.
    sizes: Floats  # The demands, but never 0.
    rooms: Floats  # By site: what the decided customers leave of its capacity,
    gains: Floats  # what its knapsack yields beyond its charge,
    doubts: Floats  # by how much that may be too high,
    ends: Ints  # where its packed items end,
    parts: Floats  # how much of the next it holds,
    fractions: Floats  # and how often it has been chosen lately.
    chosen: Flags
    slopes: Floats  # Of the bound, for each multiplier.
    customers: Items
    choices: Items
    at: BoundState


@kernel
def relax(node: Relaxed, multipliers: Floats) -> float:
    """The bound at these multipliers. It sets the chosen sites and the slopes too."""
    total, size = _offer_customers(node, multipliers)
    _pack_sites(node)
    total += _charge_rows(node, multipliers)
    gain, spent = _choose_sites(node)
    if gain == -np.inf:
        return np.inf
    _find_slopes(node)
    total += node.at.settled - CANCELLATION * (size + spent)
    node.at.fractional = total - node.at.fractional
    node.at.work += node.customers.at.work + node.choices.at.work
    node.customers.at.work = node.choices.at.work = 0
    return total - gain


@kernel
def _offer_customers(node: Relaxed, multipliers: Floats) -> tuple[float, float]:
    """Make each customer an item at the sites that would earn by it. Adds up what they pay."""
    arcs, items, total, size, walked = node.arcs, node.customers, 0.0, 0.0, 0
    for j in range(len(node.ends)):
        node.ends[j] = node.sites.starts[j]
    for i in range(len(node.sizes)):
        if node.decided[i] != UNDECIDED:
            continue
        paid, weight, arc = multipliers[i], node.sizes[i], arcs.starts[i]
        total, size, per_unit = total + paid, size + abs(paid), 1.0 / weight
        while arc < arcs.starts[i + 1] and arcs.costs[arc] < paid:
            j = arcs.sites[arc]
            place = node.ends[j]
            items.ratios[place], items.weights[place] = (paid - arcs.costs[arc]) * per_unit, weight
            items.names[place] = arc
            node.ends[j] += (node.states[j] != OUT) & ~node.barred[arc]
            arc += 1
        walked += arc - arcs.starts[i]
    node.at.work += 3 * walked + 15 * len(node.sizes)
    return total, size


@kernel
def _pack_sites(node: Relaxed) -> None:
    """Solve each site's knapsack. Whole customers count only where the site may well be chosen."""
    items = node.customers
    for j in range(len(node.ends)):
        first, last, profit = node.sites.starts[j], node.ends[j], 0.0
        if node.states[j] == OUT:
            continue
        if node.at.is_whole and (node.states[j] == TAKEN or node.fractions[j] > parameters.SELDOM):
            profit = pack_whole(items, first, last, node.rooms[j], 0.1 * node.at.tolerance)
        else:
            profit = pack_fractions(items, first, last, node.rooms[j])
        node.gains[j] = profit * (1 + CANCELLATION) - node.sites.charges[j]
        node.ends[j], node.parts[j], node.doubts[j] = items.at.end, items.at.part, items.at.doubt
        items.at.work += 20


@kernel
def _charge_rows(node: Relaxed, multipliers: Floats) -> float:
    """Charge the sites for the rows that have multipliers, and return what those refund."""
    rows, total = node.sites.rows, 0.0
    for k in range(len(rows.most)):
        y = multipliers[len(node.sizes) + k]
        total -= y * (rows.most[k] + CANCELLATION * abs(rows.most[k]))
        for place in range(rows.starts[k], rows.starts[k + 1] if y > 0.0 else 0):
            weight = rows.weights[place]
            node.gains[rows.sites[place]] -= y * (weight - CANCELLATION * abs(weight))
    node.at.work += 3 * len(rows.sites)
    return total


@kernel
def _choose_sites(node: Relaxed) -> tuple[float, float]:
    """Choose the sites by the kept row's knapsack. Returns their gain, and the charges in it.

    A site with a negative weight starts as chosen, and its item is to leave it out.
    """
    items, room, gain, spent, count = node.choices, node.sites.most, 0.0, 0.0, 0
    for j in range(len(node.states)):
        weight, own, is_free = node.sites.weights[j], node.gains[j], node.states[j] == FREE
        starts_chosen = weight < 0.0 or (weight == 0.0 and own > 0.0)
        node.chosen[j] = starts_chosen if is_free else node.states[j] == TAKEN
        if node.chosen[j]:
            room, gain, spent = room - weight, gain + own, spent + abs(node.sites.charges[j])
        if is_free and weight != 0.0 and own / weight > 0.0:
            items.ratios[count], items.weights[count], items.names[count] = (
                own / weight,
                abs(weight),
                j,
            )
            count += 1
    if room < 0.0:
        return -np.inf, 0.0
    more = pack_whole(items, 0, count, room, node.at.tolerance)
    for j in items.names[: items.at.end]:
        node.chosen[j] = not node.chosen[j]
    node.at.fractional, node.at.price = gain + items.at.fractional, items.at.price
    node.at.doubt = items.at.doubt
    return gain + more, spent


@kernel
def _find_slopes(node: Relaxed) -> None:
    """How much of each customer the chosen sites miss, and by how much they break each row."""
    items, rows, count = node.customers, node.sites.rows, len(node.sizes)
    for i in range(count):
        node.slopes[i] = 1.0 if node.decided[i] == UNDECIDED else 0.0
    for j in range(len(node.states)):
        if node.chosen[j]:
            node.at.doubt += node.doubts[j]
            for arc in items.names[node.sites.starts[j] : node.ends[j]]:
                node.slopes[node.arcs.customers[arc]] -= 1.0
            if node.parts[j] > 0.0:
                node.slopes[node.arcs.customers[items.names[node.ends[j]]]] -= node.parts[j]
    for k in range(len(rows.most)):
        excess = -rows.most[k]
        for place in range(rows.starts[k], rows.starts[k + 1]):
            excess += rows.weights[place] * node.chosen[rows.sites[place]]
        node.slopes[count + k] = excess
