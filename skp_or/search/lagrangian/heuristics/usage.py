"""What a local search needs of the charges and limits: how far its selection breaks each row."""

from typing import NamedTuple

import numpy as np

from skp_or.compiled.arrays import Floats, Record
from skp_or.compiled.jit import optional_kernel
from skp_or.compiled.simd import larger
from skp_or.search.side_constraints import SideColumns, SideConstraints

_NOISE = 1e-11  # An excess below this is rounding.


class UsageState(Record):
    """The scalars of a `Usage`. The `penalty` is for each unit of excess."""

    excess: float = 0.0  # By how much all the rows are broken, each in units of its mean weight.
    broken: int = 0  # How many are.
    penalty: float = 1e200  # What a unit of excess takes off the value.
    rise: float = 0.0  # What the candidate on trial has added to the excess.


class Usage(NamedTuple):
    """How much of each limit a local search's selection uses."""

    columns: SideColumns
    lagrangian_charges: Floats
    most: Floats  # By row, as are the next two.
    room: Floats
    mendable: Floats  # 1 if choosing more can mend the row.
    at: UsageState


def new_usage(
    side: SideConstraints | None, lagrangian_charges: Floats | None = None
) -> Usage | None:
    """The usage of the empty selection; None without side constraints."""
    if side is None:
        return None
    rows = side.rows
    units = rows.reduce(np.abs(rows.weights)) / np.maximum(rows.lengths(), 1) + 1e-300
    scaled = rows._replace(weights=rows.weights / units[rows.owners()])
    most, mendable = rows.most / units + _NOISE, (rows.reduce(rows.weights < 0) > 0).astype(float)
    charges = side.charges if lagrangian_charges is None else lagrangian_charges
    columns = side._replace(rows=scaled).by_column()
    return Usage(columns, charges.copy(), most, most.copy(), mendable, UsageState())


@optional_kernel()
def clear(usage: Usage) -> None:
    """Go back to the empty selection."""
    usage.at.excess, usage.at.broken = 0.0, 0
    for k in range(len(usage.most)):
        usage.room[k] = usage.most[k]
        usage.at.excess += larger(-usage.most[k], 0.0)
        usage.at.broken += usage.most[k] < 0.0


@optional_kernel()
def move(usage: Usage, j: int, sign: float) -> None:
    """Add candidate j for a sign of 1, or take it out for -1."""
    columns, at = usage.columns, usage.at
    for position in range(columns.starts[j], columns.starts[j + 1]):
        before = usage.room[columns.rows[position]]
        after = usage.room[columns.rows[position]] = before - sign * columns.weights[position]
        at.excess += larger(-after, 0.0) - larger(-before, 0.0)
        at.broken += (after < 0.0) - (before < 0.0)
    at.excess *= at.broken > 0


@optional_kernel(0.0)
def excess_change(usage: Usage, j: int, sign: float, unmendable: bool) -> float:
    """What that move would add to the excess; if asked, only in rows that nothing can mend."""
    columns, change = usage.columns, 0.0
    for position in range(columns.starts[j], columns.starts[j + 1]):
        k = columns.rows[position]
        own = larger(sign * columns.weights[position] - usage.room[k], 0.0)
        change += (own - larger(-usage.room[k], 0.0)) * (1.0 - unmendable * usage.mendable[k])
    return change if abs(change) > _NOISE / 100 else 0.0


@optional_kernel(0.0)
def excess_of(usage: Usage) -> float:
    """By how much the rows are broken in all. It is positive if and only if one is."""
    return larger(usage.at.excess, 1e-300) if usage.at.broken > 0 else 0.0


@optional_kernel(0.0)
def own_charge(usage: Usage, j: int) -> float:
    """The charge of candidate j."""
    return usage.columns.charges[j]  # type: ignore[no-any-return]


@optional_kernel(0.0)
def guiding_charge(usage: Usage, j: int) -> float:
    """j's charge with the limits' multipliers, which say what room in each is worth."""
    return usage.lagrangian_charges[j]  # type: ignore[no-any-return]


@optional_kernel(0.0)
def penalty_of(usage: Usage, excess: float) -> float:
    """The penalty for so much excess."""
    return usage.at.penalty * excess


@optional_kernel(0.0)
def begin_trial(usage: Usage, j: int) -> float:
    """Add j on trial, until it is moved out again. Returns the penalty for that."""
    usage.at.rise = excess_change(usage, j, 1.0, False)
    move(usage, j, 1.0)
    return float(usage.at.penalty * usage.at.rise)


@optional_kernel(0.0)
def exchange_penalty(usage: Usage, member: int, lead: float) -> float:
    """The penalty for the candidate on trial in place of a member.

    Beyond `lead` it need not be exact.
    """
    at = usage.at
    if at.penalty * (at.rise - at.excess) > lead:
        return np.inf
    change = at.rise + excess_change(usage, member, -1.0, False)
    return at.penalty * change if abs(change) > _NOISE / 100 else 0.0
