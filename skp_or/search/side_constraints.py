"""A problem's charges and limits as a search holds them, and the propagation of the limits.

A search without either holds None in their place. That is decided as its kernels are compiled,
so a plain problem pays for none of this.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skp_or.compiled.arrays import Flags, Floats, Ints
from skp_or.compiled.jit import kernel, optional_kernel
from skp_or.compiled.simd import larger, smaller, where
from skp_or.limits import Inequalities

OUT, FREE, TAKEN = 0, 1, 2  # What a node has made of a candidate.
States = NDArray[np.int8]

# A difference of gains and charges may be wrong by this share of the charges,
CANCELLATION = 2e-14
SUM_ROUNDING = 1e-15  # and a row's sum by this share of its weights.


class SideConstraints(NamedTuple):
    """The charges and limits of some candidates, which are the columns of a matrix."""

    charges: Floats
    rows: Inequalities  # They hold exactly, without further slack.
    numbers: Ints  # Which of the whole problem's rows each is.

    def part(self, columns: Ints, taken: Ints | list[int]) -> "SideConstraints":
        """The side constraints on these columns, once those are taken.

        Rows that can no longer bind are gone.
        """
        place, rows = np.full(len(self.charges), -1), self.rows
        place[columns], place[taken] = np.arange(len(columns)), -2
        sites = place[rows.sites]
        rows = rows._replace(
            sites=sites, most=rows.most - rows.reduce(rows.weights * (sites == -2))
        )
        rows = rows.only_cells(sites >= 0)
        open_rows = rows.reduce(np.maximum(rows.weights, 0.0)) > rows.most
        return SideConstraints(
            self.charges[columns], rows.only_rows(open_rows), self.numbers[open_rows]
        )

    def by_column(self) -> "SideColumns":
        rows, n = self.rows, len(self.charges)
        order = np.argsort(rows.sites, kind="stable")
        starts = np.searchsorted(rows.sites[order], np.arange(n + 1))
        return SideColumns(self.charges, starts, rows.owners()[order], rows.weights[order])

    def wanted(self) -> Flags:
        """The columns that may be chosen for another reason than their gain."""
        wanted = self.charges < 0
        wanted[self.rows.sites[self.rows.weights < 0]] = True
        return wanted


class SideColumns(NamedTuple):
    """The limits by candidate.

    Column j holds positions starts[j] to starts[j + 1], by rising row.
    """

    charges: Floats
    starts: Ints
    rows: Ints
    weights: Floats


@optional_kernel(0.0)
def charge_of(side: SideConstraints, j: int) -> float:
    """The charge of candidate j; 0 without side constraints."""
    return side.charges[j]  # type: ignore[no-any-return]


@kernel
def room_of(rows: Inequalities, k: int, states: States) -> tuple[float, float, float, float]:
    """What row k has left; the least and the most that its free candidates add; their widest."""
    used, size, least, most, widest = 0.0, 0.0, 0.0, 0.0, 0.0
    for position in range(rows.starts[k], rows.starts[k + 1]):
        weight, state = rows.weights[position], states[rows.sites[position]]
        taken, free = where(state == TAKEN, weight, 0.0), where(state == FREE, weight, 0.0)
        used, size, widest = used + taken, size + abs(taken), larger(widest, abs(free))
        least, most = least + smaller(free, 0.0), most + larger(free, 0.0)
    return rows.most[k] - used + SUM_ROUNDING * size, least, most, widest


@kernel
def holds(rows: Inequalities, states: States) -> bool:
    """Whether the candidates that are taken meet every row."""
    for k in range(len(rows.most)):  # noqa: SIM110
        if room_of(rows, k, states)[0] < 0.0:
            return False
    return True


@kernel
def propagate(rows: Inequalities, states: States, costs: Floats, max_cost: float) -> bool:
    """Fix the free candidates that a row or the budget forces. False if one cannot be met."""
    changed = True
    while changed:
        if not _propagate_budget(states, costs, max_cost):
            return False
        changed = False
        for k in range(len(rows.most)):
            room, least, _, widest = room_of(rows, k, states)
            spare = room - least * (1 + 4 * SUM_ROUNDING)
            if spare < 0.0:
                return False
            if widest > spare:
                _fix_wider(rows, k, states, spare)
                changed = True
    return True


@kernel
def _propagate_budget(states: States, costs: Floats, max_cost: float) -> bool:
    left = max_cost * (1 + 10 * SUM_ROUNDING)
    for j in range(len(costs)):
        left -= where(states[j] == TAKEN, costs[j], 0.0)
    for j in range(len(costs)):
        if costs[j] > left and states[j] == FREE:
            states[j] = OUT
    return left >= 0.0


@kernel
def _fix_wider(rows: Inequalities, k: int, states: States, spare: float) -> None:
    for position in range(rows.starts[k], rows.starts[k + 1]):
        j, weight = rows.sites[position], rows.weights[position]
        if states[j] == FREE and abs(weight) > spare:
            states[j] = OUT if weight > 0.0 else TAKEN
