"""Finds candidates that another one matches in every row at no more cost.

Where a row counts only its best candidate, swapping the one for the other never loses. With
charges and limits it must match there too, and dropping the other must do no harm.
"""

from typing import Any, NamedTuple

import numpy as np

from skp_or.compiled.arrays import Flags, Floats, Ints
from skp_or.compiled.jit import entry, kernel, optional_kernel, signed
from skp_or.functions.storage.columns import column
from skp_or.search.lagrangian import parameters
from skp_or.search.side_constraints import SideColumns, SideConstraints
from skp_or.stops import PART, check_stop


class _Witnesses(NamedTuple):
    """Lists each column under one of its rows, its witness.

    Whatever dominates it has that row too.
    """

    first: Ints  # By row.
    following: Ints  # By column.
    crowds: Floats  # By row: the sum of its entries.
    rival: Floats  # By row: the entries of the column that is being tried.


def find_dominated(
    columns: Any,
    height: int,
    costs: Floats,
    side: SideConstraints | None = None,
    *,
    larger: bool = False,
    spared: Flags | None = None,
    effort: int = parameters.DOMINANCE_WORK_PER_ENTRY,
) -> Flags:
    """Which columns another one dominates.

    `columns` is sparse, with entries. Of equal candidates, one stays.

    None of the `spared` counts as dominated. With `larger`, it marks those that dominate another
    instead. `effort` is the work per entry.
    """
    dominated = np.zeros(len(costs), dtype=bool)
    crowds = np.bincount(columns.rows, columns.entries, height).astype(float)
    lists = _Witnesses(np.full(height, -1), np.full(len(costs), -1), crowds, np.zeros(height))
    wanted = dominated.copy() if side is None else side.wanted()
    wanted = wanted if spared is None else wanted | spared
    work = effort * len(columns.rows) + parameters.DOMINANCE_WORK
    further = side and side.by_column()
    given, first = (columns, costs, further, wanted, lists, dominated, larger), 0
    while first < len(costs) and work >= 0:
        check_stop(np.inf if first else len(columns.rows))
        first, done = _mark_dominated(*given, first, min(work, PART))
        work -= done
    return dominated


@entry
def _mark_dominated(
    columns: Any,
    costs: Floats,
    side: SideColumns | None,
    wanted: Flags,
    lists: _Witnesses,
    dominated: Flags,
    larger: bool,
    first: int,
    work_limit: int,
) -> tuple[int, int]:
    """Try the columns from `first` on. Returns the next one to try, and the work that was done."""
    work = 0
    if first == 0:
        _list_by_witness(columns, lists)
    for k in range(first, len(costs)):
        if work > work_limit:
            return k, work
        if dominated[k]:
            continue
        start, end = signed(columns.starts[k]), signed(columns.starts[k + 1])
        for position in range(start, end):
            lists.rival[columns.rows[position]] = columns.entries[position]
        for position in range(start, end):
            j = lists.first[columns.rows[position]]
            while j >= 0 and not dominated[k]:
                open_to_it = j != k and not (dominated[j] or wanted[j]) and costs[k] <= costs[j]
                if open_to_it and _no_heavier(side, k, j):
                    matched = _entries_matched(columns, j, lists.rival)
                    whole = matched == signed(columns.starts[j + 1] - columns.starts[j])
                    dominated[k if larger else j] = whole
                    work += matched
                j, work = lists.following[j], work + 1
        for position in range(start, end):
            lists.rival[columns.rows[position]] = 0.0
    return len(costs), work


@optional_kernel(True)
def _no_heavier(side: SideColumns, k: int, j: int) -> bool:
    """Whether k's charge and weights are at most those of j, of which none is negative."""
    other, end = side.starts[j], side.starts[j + 1]
    for position in range(side.starts[k], side.starts[k + 1]):
        while other < end and side.rows[other] < side.rows[position]:
            other += 1
        shared = other < end and side.rows[other] == side.rows[position]
        if side.weights[position] > (side.weights[other] if shared else 0.0):
            return False
    return side.charges[k] <= side.charges[j]  # type: ignore[no-any-return]


@kernel
def _list_by_witness(columns: Any, lists: _Witnesses) -> None:
    """List each column under its witness, the row where it stands out most."""
    for j in range(len(lists.following)):
        witness, best = -1, -1.0
        for position in range(signed(columns.starts[j]), signed(columns.starts[j + 1])):
            share = columns.entries[position] / lists.crowds[columns.rows[position]]
            if share > best:
                witness, best = signed(columns.rows[position]), share
        if witness >= 0:
            lists.following[j], lists.first[witness] = lists.first[witness], j


@kernel
def _entries_matched(columns: Any, j: int, rival: Floats) -> int:
    start, end = signed(columns.starts[j]), signed(columns.starts[j + 1])
    for position in range(start, end):
        if columns.entries[position] > rival[columns.rows[position]]:
            return position - start
    return end - start


def duplicates_of(layouts: list[Any], gains: Floats, side: SideConstraints | None = None) -> Ints:
    """For each column, the first that equals it in all layouts. Equal ones have equal `gains`."""
    duplicates = np.arange(len(gains))
    order = np.argsort(gains, kind="stable")
    ranked = gains[order]
    firsts: dict[tuple[bytes, ...], int] = {}
    ties = np.flatnonzero((ranked[1:] == ranked[:-1]) & (ranked[1:] > 0))[-parameters.MOST_TIES :]
    further = side.by_column() if side and len(ties) else None
    for j in np.union1d(order[ties], order[ties + 1]).tolist():
        cells = (part for columns in layouts for part in column(columns, j))
        key = tuple(part.tobytes() for part in cells if isinstance(part, np.ndarray))
        if further:
            own = slice(further.starts[j], further.starts[j + 1])
            parts = further.charges[j], further.rows[own], further.weights[own]
            key += tuple(part.tobytes() for part in parts)
        duplicates[j] = firsts.setdefault(key, j)
    return duplicates
