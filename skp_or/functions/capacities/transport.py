"""The transportation problem: the cheapest flows from some open sites, by shortest paths.

Customers are added one at a time. A site's price is 0 until it is full. A path leads from the new
customer through full sites, at each of which another customer makes way, to a site that has room or
to a customer who goes unserved. Arcs are sorted, so a search reads only the first few of each.
"""

from typing import NamedTuple

import numpy as np

from skp_or.compiled.arrays import Flags, Ints, Record, Table, table
from skp_or.compiled.jit import entry, kernel
from skp_or.functions.capacities.arcs import Arcs, Flows
from skp_or.stops import check_stop

CAPACITY_SLACK = 1e-9  # A site may hold this share more than its capacity.
_DUST = 1e-14  # Less than this share of a demand or a capacity is left by rounding, and is dropped.
_SLICE = 20_000_000


class Site(Record):
    """An open site, with its place in the present search for a path."""

    price: float
    room: float
    first: int  # Its latest cell; 0 if it has none.
    seen: int  # The search that last reached it,
    done: int  # and the last that has gone on from it.
    distance: float
    arc: int  # The arc by which it was reached,
    cell: int  # and the cell that this arc's customer leaves; 0 for the new customer.


class Cell(Record):
    """An arc that carries some of its customer's demand. A site's cells form a linked list."""

    arc: int
    amount: float
    following: int


class TransportState(Record):
    """The scalars of a `Transport`. The last three describe the end of the shortest path so far."""

    served: int = 0  # The customers so far.
    left: float = -1.0  # What is still to be placed of the next one; negative if all of it.
    is_short: bool = False  # Whether a customer that needs a site has found none.
    cells: int = 1  # Those that have ever been used. Cell 0 stands for none.
    spare_cell: int = 0  # The first of the list of those that are empty again.
    searches: int = 0
    reached: int = 0
    work: int = 0
    shortest: float = 0.0
    last_site: int = 0  # -1 if a customer goes unserved,
    last_cell: int = 0  # who then leaves this cell.


class Transport(NamedTuple):
    """The state of one transportation problem."""

    arcs: Arcs
    is_open: Flags
    sites: Table[Site]
    cells: Table[Cell]
    reached: Ints  # The sites that the present search has reached.
    at: TransportState

    def flows(self, n: int) -> Flows:
        """The flows to the first n sites."""
        cells, arcs = self.cells[1 : self.at.cells], self.arcs
        used, demands = cells["arc"], arcs.demands[arcs.customers[cells["arc"]]]
        return Flows.along(arcs, used, cells["amount"] / np.where(demands > 0, demands, 1.0), n)


def transport(arcs: Arcs, is_open: Flags, may_stop: bool = False) -> Transport:
    """Solve the transportation problem of some open sites. It `may_stop` with the solve."""
    n, count = len(arcs.capacities), len(arcs.demands)
    sites = table(Site, n)
    sites["room"][:] = arcs.capacities
    cells = table(Cell, count + 3 * n + 8)
    state = Transport(arcs, is_open, sites, cells, np.zeros(n, np.int64), TransportState())
    while not _serve_customers(state, int(state.at.work) + _SLICE):
        if state.at.cells + n >= len(state.cells):  # Only ties can make so many.
            state = state._replace(cells=np.append(state.cells, table(Cell, len(cells))))  # type: ignore[call-overload]
        check_stop(np.inf if may_stop else 0)
    return state


@entry
def _serve_customers(state: Transport, work_limit: int) -> bool:
    """Go on adding customers, and return whether all are done."""
    at, arcs = state.at, state.arcs
    while at.served < len(arcs.demands) and not at.is_short:
        left = arcs.demands[at.served] if at.left < 0.0 else at.left
        if at.work > work_limit or at.cells + len(state.sites) >= len(state.cells):
            return False
        if arcs.demands[at.served] == 0.0:
            _serve_without_demand(state, at.served)
        else:
            _find_path(state, at.served, left)
            at.is_short = at.shortest == np.inf
            left -= left if at.is_short else _augment(state, left)
        at.left = left if left > _DUST * arcs.demands[at.served] else -1.0
        at.served += at.left < 0.0
    return True


@kernel
def _serve_without_demand(state: Transport, i: int) -> None:
    arcs, at = state.arcs, state.at
    for arc in range(arcs.starts[i], arcs.starts[i + 1]):
        if state.is_open[arcs.sites[arc]] and arcs.costs[arc] < arcs.unserved[i]:
            cell = state.cells[at.cells]  # It is in no list, so no path moves it.
            cell.arc, cell.amount = arc, 1.0
            at.cells += 1
            return
    at.is_short = arcs.unserved[i] == np.inf


@kernel
def _find_path(state: Transport, i: int, left: float) -> None:
    """Find the shortest path from customer i by Dijkstra's method, and update the prices."""
    at, arcs, sites = state.at, state.arcs, state.sites
    at.searches, at.reached, at.shortest = at.searches + 1, 0, np.inf
    _offer_arcs(state, i, 0.0, 0, left)
    j = _nearest_waiting(state)
    while j >= 0:
        site = sites[j]
        site.done, cell = at.searches, site.first
        while cell > 0:
            arc = state.cells[cell].arc
            k = arcs.customers[arc]
            paid = arcs.costs[arc] / arcs.demands[k] + site.price
            if k != i:  # To make way for itself gains nothing, whatever rounding says.
                _offer_arcs(state, k, site.distance - paid, cell, 0.0)
            cell = state.cells[cell].following
        j = _nearest_waiting(state)
    for j in state.reached[: at.reached]:
        if sites[j].done == at.searches:
            sites[j].price += max(at.shortest - sites[j].distance, 0.0)


@kernel
def _nearest_waiting(state: Transport) -> int:
    at, nearest, least = state.at, -1, state.at.shortest
    for j in state.reached[: at.reached]:
        if state.sites[j].distance < least and state.sites[j].done != at.searches:
            nearest, least = j, state.sites[j].distance
    at.work += at.reached
    return nearest


@kernel
def _offer_arcs(state: Transport, k: int, base: float, cell: int, left: float) -> None:
    """Extend a path by customer k, who leaves this cell or else is new and has so much left."""
    at, arcs, per_unit = state.at, state.arcs, 1.0 / state.arcs.demands[k]
    if base + arcs.unserved[k] * per_unit < at.shortest:
        at.shortest, at.last_site, at.last_cell = base + arcs.unserved[k] * per_unit, -1, cell
    for arc in range(arcs.starts[k], arcs.starts[k + 1]):
        distance, j = base + arcs.costs[arc] * per_unit, arcs.sites[arc]
        at.work += 3
        if distance >= at.shortest:
            return
        site = state.sites[j]
        if not state.is_open[j] or site.done == at.searches:
            continue
        slack = CAPACITY_SLACK * arcs.capacities[j]
        has_room = site.room > 0.0 or 0.0 < left <= site.room + slack
        distance += 0.0 if has_room else site.price
        if site.seen != at.searches:
            site.seen, site.distance, state.reached[at.reached] = at.searches, np.inf, j
            at.reached += 1
        if distance < site.distance:
            site.distance, site.arc, site.cell = distance, arc, cell
            if has_room:
                at.shortest, at.last_site = distance, j


@kernel
def _site_of(state: Transport, cell: int) -> int:
    """The site of a cell; -1 for the cell 0."""
    return int(state.arcs.sites[state.cells[cell].arc]) if cell > 0 else -1


@kernel
def _augment(state: Transport, amount: float) -> float:
    """Send as much of an amount as can go along the shortest path, and return how much that is."""
    at, last = state.at, state.at.last_site
    cell = at.last_cell if last < 0 else state.sites[last].cell
    while cell > 0:
        amount = min(amount, state.cells[cell].amount)
        cell = state.sites[_site_of(state, cell)].cell
    if last >= 0:
        room = state.sites[last].room
        amount = amount if amount <= room + CAPACITY_SLACK * state.arcs.capacities[last] else room
        is_dust = 0.0 < room - amount < _DUST * state.arcs.capacities[last]
        state.sites[last].room = 0.0 if is_dust else room - amount
    j, cell = last, at.last_cell if last < 0 else state.sites[last].cell
    while j >= 0 or cell > 0:
        before = _site_of(state, cell)
        if cell > 0:
            _take_from(state, before, cell, amount)
        if j >= 0:
            _add_to(state, j, state.sites[j].arc, amount)
        j, cell = before, state.sites[before].cell if before >= 0 else 0
    return amount


@kernel
def _add_to(state: Transport, j: int, arc: int, amount: float) -> None:
    at, cells, cell = state.at, state.cells, state.sites[j].first
    while cell > 0 and cells[cell].arc != arc:
        cell = cells[cell].following
        at.work += 2
    if cell == 0:
        cell = at.spare_cell if at.spare_cell > 0 else at.cells
        at.spare_cell, at.cells = cells[cell].following, max(at.cells, cell + 1)
        cells[cell].arc, cells[cell].following, state.sites[j].first = (
            arc,
            state.sites[j].first,
            cell,
        )
    cells[cell].amount += amount


@kernel
def _take_from(state: Transport, j: int, cell: int, amount: float) -> None:
    at, cells = state.at, state.cells
    cells[cell].amount -= amount
    if cells[cell].amount > _DUST * state.arcs.demands[state.arcs.customers[cells[cell].arc]]:
        return
    cells[cell].amount, other = 0.0, state.sites[j].first
    if other == cell:
        state.sites[j].first = cells[cell].following
    else:
        while cells[other].following != cell:
            other = cells[other].following
        cells[other].following = cells[cell].following
    cells[cell].following, at.spare_cell = at.spare_cell, cell
