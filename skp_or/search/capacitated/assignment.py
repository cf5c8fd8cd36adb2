"""A local search that assigns whole customers to some open sites.

It shifts a customer to another site, from which it may eject a second one to any site. A site may
be overloaded at a penalty, which rises for as long as it is (Yagiura, Ibaraki and Glover).
"""

from typing import NamedTuple

import numpy as np

from skp_or.compiled.arrays import Flags, Floats, Record, Table, table
from skp_or.compiled.jit import entry, kernel
from skp_or.compiled.random import uniform
from skp_or.functions.capacities.arcs import Arcs
from skp_or.search.capacitated import parameters


class Option(Record):
    """A place for a customer. To go unserved is the arc -1, to a last site without a capacity."""

    arc: int
    site: int
    cost: float
    rank: float  # The cost with the site's price.


class Customer(Record):
    """Where a customer is. Those at one site form a linked list."""

    options: int  # How many it has.
    now: int  # The option that it uses.
    following: int
    best_arc: int  # In the best feasible assignment.


class Load(Record):
    """How far a site is over its capacity, and the penalty for that."""

    excess: float  # Its load less its capacity.
    penalty: float  # For each unit of that.
    first: int


class AssignmentState(Record):
    """The scalars of an `Assignment`. The last three describe the best move so far."""

    random: int = 1
    cost: float = 0.0
    best: float = np.inf
    overloaded: int = 0
    work: int = 0
    change: float = 0.0
    shift: int = 0  # The option that the customer takes,
    ejection: int = 0  # and the one that another then takes; -1 if none does.


class Assignment(NamedTuple):
    """The state of the local search. Customer i's options begin at i x OPTIONS."""

    arcs: Arcs
    options: Table[Option]
    customers: Table[Customer]
    loads: Table[Load]
    at: AssignmentState


def new_assignment(arcs: Arcs) -> Assignment:
    """A local search on these arcs."""
    count = len(arcs.demands)
    tables = table(Option, count * parameters.OPTIONS), table(Customer, count)
    return Assignment(arcs, *tables, table(Load, len(arcs.capacities) + 1), AssignmentState())


@entry
def begin(search: Assignment, is_open: Flags, prices: Floats, shares: Floats) -> None:
    """Put each customer where it has the largest share, or else where it pays least with prices."""
    at, arcs, spread = search.at, search.arcs, 0.0
    at.cost, at.best, at.overloaded = 0.0, np.inf, 0
    for j in range(len(search.loads)):
        search.loads[j].excess = -arcs.capacities[j] if j < len(prices) else -np.inf
        search.loads[j].first = -1
    for i in range(len(search.customers)):
        _list_options(search, i, is_open, prices, shares)
        first = i * parameters.OPTIONS
        _enter(search, i, first)
        second = first + min(search.customers[i].options - 1, 1)
        spread += abs(search.options[second].cost - search.options[first].cost)
    unit = (spread + 1e-3 * abs(at.cost) + 1e-100) / (_total(arcs.demands) + 1e-100)
    for j in range(len(prices)):
        search.loads[j].penalty = prices[j] + 0.2 * unit
    _keep_if_best(search)


@kernel
def _total(numbers: Floats) -> float:
    total = 0.0
    for number in numbers:
        total += number
    return total


@kernel
def _list_options(
    search: Assignment, i: int, is_open: Flags, prices: Floats, shares: Floats
) -> None:
    arcs, search.customers[i].options = search.arcs, 0
    for arc in range(arcs.starts[i], arcs.starts[i + 1]):
        j = arcs.sites[arc]
        if is_open[j]:
            rank = -np.inf if shares[arc] > 0.5 else arcs.costs[arc] + prices[j] * arcs.demands[i]
            _insert(search, i, arc, rank)
    if arcs.unserved[i] < np.inf:
        _insert(search, i, -1, arcs.unserved[i])
    search.at.work += 2 * (arcs.starts[i + 1] - arcs.starts[i])


@kernel
def _insert(search: Assignment, i: int, arc: int, rank: float) -> None:
    """Put an option in its place by rank. If there are too many, it takes that of the last."""
    options, customer, first = search.options, search.customers[i], i * parameters.OPTIONS
    place = first + min(customer.options, parameters.OPTIONS - 1)
    if customer.options == parameters.OPTIONS and rank >= options[place].rank and arc >= 0:
        return
    customer.options = place - first + 1
    while place > first and options[place - 1].rank > rank:
        one, other = options[place], options[place - 1]
        one.arc, one.site, one.cost, one.rank = other.arc, other.site, other.cost, other.rank
        place -= 1
    own, arcs = options[place], search.arcs
    own.arc, own.rank, own.site, own.cost = arc, rank, len(search.loads) - 1, arcs.unserved[i]
    if arc >= 0:
        own.site, own.cost = arcs.sites[arc], arcs.costs[arc]


@kernel
def _add_load(search: Assignment, j: int, amount: float) -> None:
    load = search.loads[j]
    search.at.overloaded -= load.excess > 0.0
    load.excess += amount
    search.at.overloaded += load.excess > 0.0


@kernel
def _enter(search: Assignment, i: int, option: int) -> None:
    own, customer = search.options[option], search.customers[i]
    customer.now, customer.following = option, search.loads[own.site].first
    search.loads[own.site].first = i
    search.at.cost += own.cost
    _add_load(search, own.site, search.arcs.demands[i])


@kernel
def _move(search: Assignment, option: int) -> None:
    i, customers = option // parameters.OPTIONS, search.customers
    old = search.options[customers[i].now]
    k = search.loads[old.site].first
    if k == i:
        search.loads[old.site].first = customers[i].following
    else:
        while customers[k].following != i:
            k = customers[k].following
        customers[k].following = customers[i].following
    search.at.cost -= old.cost
    _add_load(search, old.site, -search.arcs.demands[i])
    _enter(search, i, option)


@kernel
def _keep_if_best(search: Assignment) -> None:
    at = search.at
    if at.overloaded > 0 or at.cost >= at.best:
        return
    at.cost = 0.0  # It is added up afresh, so that rounding cannot pass for progress.
    for customer in search.customers:
        at.cost += search.options[customer.now].cost
    if at.cost < at.best:
        at.best = at.cost
        for customer in search.customers:
            customer.best_arc = search.options[customer.now].arc


@entry
def sweep(search: Assignment, sweeps: int) -> None:
    """Try each customer's best move so many times over, and adapt the penalties in between."""
    at, count = search.at, len(search.customers)
    for _ in range(sweeps):
        first = int(uniform(at) * count)
        for position in range(count):
            _find_move(search, (first + position) % count)
            if at.shift >= 0:
                _move(search, at.shift)
                if at.ejection >= 0:
                    _move(search, at.ejection)
                _keep_if_best(search)
        for load in search.loads:
            fall = parameters.PENALTY_FALL if at.overloaded else parameters.FEASIBLE_FALL
            change = parameters.PENALTY_RISE if load.excess > 0.0 else -fall
            load.penalty = min(load.penalty * (1.0 + change * 2.0 * uniform(at)) + 1e-300, 1e200)


@kernel
def _penalty(load: Load, amount: float) -> float:
    """How much a site's penalty grows with this further load."""
    return load.penalty * (max(load.excess + amount, 0.0) - max(load.excess, 0.0))


@kernel
def _find_move(search: Assignment, i: int) -> None:
    at, options, demand = search.at, search.options, search.arcs.demands[i]
    old = options[search.customers[i].now]
    at.change, at.shift = -1e-12 * abs(old.cost), -1
    relief = _penalty(search.loads[old.site], -demand)
    for option in range(
        i * parameters.OPTIONS, i * parameters.OPTIONS + search.customers[i].options
    ):
        new = options[option]
        change, there = new.cost - old.cost + relief, search.loads[new.site]
        # One of the two customers of a good move gains by its own part.
        if new.site == old.site or change >= 0.0:
            continue
        if change + _penalty(there, demand) < at.change:
            at.change, at.shift, at.ejection = change + _penalty(there, demand), option, -1
        if there.excess + demand > 0.0:
            _find_ejection(search, option, old.site, change)
    at.work += 25


@kernel
def _find_ejection(search: Assignment, shift: int, home: int, change: float) -> None:
    """Look for a customer to make way, once another has left its home by this shift."""
    at, options, demands = search.at, search.options, search.arcs.demands
    j, demand, left = options[shift].site, demands[shift // parameters.OPTIONS], search.loads[home]
    k = search.loads[j].first
    while k >= 0:
        customer = search.customers[k]
        base = change + _penalty(search.loads[j], demand - demands[k]) - options[customer.now].cost
        for option in range(k * parameters.OPTIONS, k * parameters.OPTIONS + customer.options):
            new = options[option]
            total = base + new.cost + _penalty(search.loads[new.site], demands[k])
            if new.site == home:
                total = (
                    base + new.cost + _penalty(left, demands[k] - demand) - _penalty(left, -demand)
                )
            if total < at.change and new.site != j:
                at.change, at.shift, at.ejection = total, shift, option
        at.work += 5 + 2 * customer.options
        k = customer.following
