"""Fast interchange, and simulated annealing on its moves, for rows that count their best offer.

Each row knows its best and second best chosen offers, and each member what would be lost without
it. One pass over a candidate's column then values its exchange for every member at once (Resende
and Werneck). The budget may be overspent at a penalty, so that one member can give way to several,
and likewise a limit broken at a penalty.
"""

from typing import NamedTuple

import numpy as np

from skp_or.compiled.arrays import Flags, Floats, Ints, Record, scratch
from skp_or.compiled.jit import entry, kernel, signed, unsigned
from skp_or.compiled.random import uniform
from skp_or.functions.storage.columns import SparseColumns, length
from skp_or.functions.storage.offers import SortedRows
from skp_or.search.lagrangian import parameters
from skp_or.search.lagrangian.heuristics.usage import (
    Usage,
    begin_trial,
    clear,
    excess_change,
    excess_of,
    exchange_penalty,
    move,
    own_charge,
    penalty_of,
)


class InterchangeState(Record):
    """The scalars of an `Interchange`."""

    room: float  # The budget.
    target: float = np.inf  # A selection above this is the best, and the budget is cut below it.
    core: int = 0
    count: int = 0
    starting: int = 0  # Members of the start that are still to be put in.
    best: int = 0
    value: float = 0.0  # Above the floors, and before charges.
    spent: float = 0.0
    best_value: float = -np.inf  # After charges.
    weakest: int = -1  # The member that loses least for its cost.
    refund: float = 0.0  # What a unit of budget is worth while it is unspent,
    penalty: float = np.inf  # and what it costs beyond the budget.
    heat: float = 0.0  # The temperature; 0 in a descent.
    next: int = 0  # A descent's place in the core,
    idle: int = 0  # and how many candidates it has tried since its last move.
    tried: int = 0
    worsened: int = 0  # Moves that were made at a loss.
    overspent: int = 0  # Tries that were made beyond the budget.
    breaking: int = 0  # Tries that were made beyond a limit.
    firm: float = 0.0  # A penalty that outweighs any gain.
    work: int = 0
    random: int = 1


class Interchange(NamedTuple):
    """The state of a fast interchange search. Candidate number n stands for "none"."""

    columns: SparseColumns
    rows: SortedRows
    floors: Floats
    costs: Floats
    usage: Usage | None
    homes: Ints  # By candidate: a row in which it makes one of the best offers, or -1.
    first: Floats  # By row: the best chosen offer,
    second: Floats  # the next,
    server: Ints  # and whose they are.
    reserve: Ints
    losses: Floats  # By candidate, as are the next four.
    relief: Floats  # How much of its loss the candidate on trial would make up for.
    listed: Flags  # Whether it is in `touched`: the members that have some relief.
    in_core: Flags
    place: Ints  # Its position among the members, or -1.
    members: Ints
    touched: Ints
    core: Ints  # The first at.core are worth trying. Annealing favours the front.
    best: Ints
    at: InterchangeState


def new_interchange(
    columns: SparseColumns,
    rows: SortedRows,
    floors: Floats,
    costs: Floats,
    room: float,
    usage: Usage | None = None,
) -> Interchange:
    """A new interchange search, with nothing chosen."""
    m, n = len(floors), len(costs)
    given = columns, rows, floors.copy(), costs, usage, _homes(rows, n)
    by_row = scratch(m), scratch(m), scratch(m, np.int64), scratch(m, np.int64)
    by_candidate = scratch(n + 1), scratch(n + 1), scratch(n + 1, bool), scratch(n + 1, bool)
    place, members, touched, core, best = scratch(5 * (n + 2), np.int64).reshape(5, -1)
    lists, at = (place, members, touched, core, best), InterchangeState(room=room)
    if usage is not None:
        at.firm = 1e3 * (rows.entries.sum() + np.abs(usage.columns.charges).sum()) or 1.0
    return Interchange(*given, *by_row, *by_candidate, *lists, at)


def _homes(rows: SortedRows, n: int) -> Ints:
    homes, starts = np.full(n, -1), rows.starts.astype(np.int64)
    for depth in range(parameters.HOME_DEPTH - 1, -1, -1):
        long = np.flatnonzero(starts[1:] > starts[:-1] + depth)
        places = starts[long] + depth
        ranked = rows.entries[places] > rows.entries[starts[long + 1] - 1]  # Not so in coverage.
        homes[rows.sites[places[ranked]]] = long[ranked]
    return homes


def restart(search: Interchange, start: Ints) -> None:
    """Begin again, from as much of `start` as fits."""
    at = search.at
    search.first[:] = search.second[:] = search.floors
    search.server[:] = search.reserve[:] = len(search.costs)
    search.losses[:], search.place[:], search.touched[: len(start)] = 0.0, -1, start[::-1]
    at.starting, at.count, at.value, at.spent, at.weakest = len(start), 0, 0.0, 0.0, -1


def begin_descent(search: Interchange, core: Ints) -> None:
    """Allow from now on only moves among `core` that keep the budget, and gain or mend a limit."""
    at, search.core[: len(core)], search.in_core[:] = search.at, core, False
    search.in_core[core] = True
    at.core, at.heat, at.refund, at.penalty, at.next, at.idle = len(core), 0.0, 0.0, np.inf, 0, 0
    at.tried = 0
    if search.usage is not None:
        search.usage.at.penalty = at.firm


@kernel
def _assign(
    search: Interchange, i: int, server: int, first: float, reserve: int, second: float
) -> None:
    search.losses[search.server[i]] -= search.first[i] - search.second[i]
    search.losses[server] += first - second
    search.at.value += first - search.first[i]
    search.server[i], search.first[i] = server, first
    search.reserve[i], search.second[i] = reserve, second


@kernel
def _add(search: Interchange, j: int) -> None:
    at, start = search.at, signed(search.columns.starts[j])
    search.place[j], search.members[at.count], search.losses[j] = at.count, j, 0.0
    at.count, at.spent = at.count + 1, at.spent + search.costs[j]
    for k in search.columns.cells(j):
        i, offer = search.columns.cell(start, k)
        if offer > search.first[i]:
            _assign(search, i, j, offer, search.server[i], search.first[i])
        elif offer > search.second[i]:
            search.losses[search.server[i]] -= offer - search.second[i]
            search.reserve[i], search.second[i] = j, offer
    move(search.usage, j, 1.0)
    at.work += 3 * length(search.columns, j)


@kernel
def _remove(search: Interchange, j: int) -> None:
    at, start = search.at, signed(search.columns.starts[j])
    last = search.members[at.count - 1]
    search.members[search.place[j]], search.place[last] = last, search.place[j]
    search.place[j], at.count, at.spent = -1, at.count - 1, at.spent - search.costs[j]
    for k in search.columns.cells(j):
        i = search.columns.cell(start, k)[0]
        if search.server[i] == j:
            _find_reserve(search, i, search.reserve[i], search.second[i])
        elif search.reserve[i] == j:
            _find_reserve(search, i, search.server[i], search.first[i])
    move(search.usage, j, -1.0)
    at.work += 2 * length(search.columns, j)


@kernel
def _find_reserve(search: Interchange, i: int, server: int, first: float) -> None:
    rows, reserve, second = search.rows, len(search.costs), search.floors[i]
    position, end = rows.starts[i], rows.starts[i + 1]
    while server < reserve and position < end and rows.entries[position] > second:
        j = signed(rows.sites[position])
        if search.place[j] >= 0 and j != server:
            reserve, second = j, rows.entries[position]
            break
        position += unsigned(1)
    search.at.work += 10 + signed(position - rows.starts[i])
    _assign(search, i, server, first, reserve, second)


@kernel
def _overspending(at: InterchangeState, spent: float) -> float:
    return (spent - at.room) * (at.penalty if spent > at.room else at.refund)


@kernel
def _best_exchange(search: Interchange, j: int) -> tuple[float, int]:
    """The change in value less the penalties if j comes in, and the member to go, if any."""
    at, start, gain, count = search.at, signed(search.columns.starts[j]), 0.0, 0
    for k in search.columns.cells(j):
        i, offer = search.columns.cell(start, k)
        if offer > search.second[i]:
            first, server = search.first[i], search.server[i]
            gain += max(offer - first, 0.0)
            search.touched[count] = server
            count += not search.listed[server]
            search.listed[server] = True
            search.relief[server] += min(offer, first) - search.second[i]
    at.work += 3 * length(search.columns, j) + 30
    spent, charge = at.spent + search.costs[j], own_charge(search.usage, j)
    best, leaving = -_overspending(at, spent) - begin_trial(search.usage, j) - charge, -1
    count = _list_further(search.usage, search, count)
    search.touched[count] = at.weakest
    for member in search.touched[: count + (at.weakest >= 0)]:
        if member < len(search.costs):
            change = search.relief[member] - search.losses[member]
            change -= _overspending(at, spent - search.costs[member])
            change += own_charge(search.usage, member) - charge
            change -= exchange_penalty(search.usage, member, change - best)
            if change > best:
                best, leaving = change, member
        search.relief[member], search.listed[member] = 0.0, False
    move(search.usage, j, -1.0)
    return gain + best, leaving


@kernel
def _list_further(usage: Usage | None, search: Interchange, count: int) -> int:
    """Let any chosen site be swapped out, where a limit stands in the way of the usual exchange.

    They are added to the list of sites that an exchange may remove. Returns its new length.
    """
    if usage is None:
        return count
    at = search.at
    if usage.at.broken > 0 or (
        at.weakest >= 0 and excess_change(usage, at.weakest, -1.0, False) > 0.0
    ):
        for member in search.members[: at.count]:
            search.touched[count] = member
            count += not search.listed[member]
        at.work += 6 * at.count
    return count


@kernel
def _take_stock(search: Interchange) -> None:
    at, least, spent, paid = search.at, np.inf, 0.0, 0.0
    at.weakest = -1
    for j in search.members[: at.count]:
        charge = own_charge(search.usage, j)
        spent, paid = spent + search.costs[j], paid + charge
        if search.losses[j] - charge < least * search.costs[j]:
            at.weakest, least = j, (search.losses[j] - charge) / search.costs[j]
    at.spent, at.work = spent, at.work + 2 * at.count
    better = at.value - paid > min(at.best_value, at.target)
    if better and spent <= at.room and excess_of(search.usage) == 0.0:
        at.best, at.best_value = at.count, at.value - paid
        if at.best_value > at.target:
            at.room = spent * parameters.CHEAPER
        for k in range(at.count):
            search.best[k] = search.members[k]


@kernel
def _random_candidate(search: Interchange) -> int:
    """Draw a candidate: one that the relaxation likes, or a member's neighbour at any distance."""
    at, columns, rows = search.at, search.columns, search.rows
    member = signed(search.members[signed(uniform(at) * at.count)])
    if at.count == 0 or uniform(at) >= parameters.NEAR or length(columns, member) == 0:
        return search.core[signed(np.square(uniform(at)) * at.core)]  # type: ignore[no-any-return]
    i, share = search.homes[member], uniform(at)
    if i < 0:
        cell = signed(uniform(at) * length(columns, member))
        i = signed(columns.rows[signed(columns.starts[member]) + cell])
    else:
        share = share * share * share
    begin, end = signed(rows.starts[i]), signed(rows.starts[i + 1])
    j = signed(rows.sites[begin + signed(share * (end - begin))])
    return j if search.in_core[j] else member


@kernel
def _choose_move(search: Interchange) -> tuple[int, int]:
    """The candidate to add and the member to remove, each -1 for none."""
    at = search.at
    if at.starting > 0:
        at.starting -= 1
        j = search.touched[at.starting]
        fits = at.spent + search.costs[j] <= at.room
        return (j if fits and excess_change(search.usage, j, 1.0, True) <= 0.0 else -1), -1
    if at.heat == 0.0 and at.spent > at.room:
        at.idle = 0
        return -1, at.weakest
    if at.heat == 0.0:
        j, least = search.core[at.next], 1e-13 * at.value
        at.next, at.idle = at.next + 1 if at.next + 1 < at.core else 0, at.idle + 1
    else:
        j, least = _random_candidate(search), at.heat * np.log(uniform(at) + 1e-300)
    at.tried, at.overspent = at.tried + 1, at.overspent + (at.spent > at.room)
    at.breaking += excess_of(search.usage) > 0.0
    if search.place[j] >= 0:
        change = own_charge(search.usage, j) - search.losses[j]
        change -= _overspending(at, at.spent - search.costs[j])
        change -= penalty_of(search.usage, excess_change(search.usage, j, -1.0, False))
        leaving, j = j, -1
        at.work += 20
    else:
        change, leaving = _best_exchange(search, j)
    change += _overspending(at, at.spent)
    if not change > least:
        return -1, -1
    at.idle, at.worsened = 0, at.worsened + (change < -1e-13 * at.value)
    return j, leaving


@entry
def run_interchange(search: Interchange, work_limit: int) -> bool:
    """Make moves until `work_limit`. Returns whether a descent has reached a local optimum."""
    at = search.at
    if at.count == 0:
        clear(search.usage)
    while at.work < work_limit:
        settled = at.idle >= at.core or at.tried > parameters.LONGEST_DESCENT * at.core
        if at.core == 0 or (at.heat == 0.0 and settled):
            return True
        starting = at.starting
        entering, leaving = _choose_move(search)
        if entering >= 0:
            _add(search, entering)
        if leaving >= 0:
            _remove(search, leaving)
        if starting == 1 or (starting == 0 and max(entering, leaving) >= 0):
            _take_stock(search)
    return False
