"""The limits in the Lagrangian bound: a multiplier for each, which adds to the charges.

For any multipliers y >= 0, a selection that meets A x <= b is worth at most its value plus
y (b - A x). The multipliers are those at which the fractions' step lands within the limits, just as
the budget's price is. So they need no step size of their own.
"""

from typing import NamedTuple

import numpy as np

from skp_or.compiled import simd
from skp_or.compiled.arrays import Floats, Ints, Record, scratch
from skp_or.compiled.jit import kernel, optional_kernel
from skp_or.compiled.simd import WIDTH, block, larger, smaller, where
from skp_or.limits import Inequalities
from skp_or.search.lagrangian import parameters
from skp_or.search.side_constraints import CANCELLATION, FREE, SideConstraints, States, room_of


class DualisedState(Record):
    """The scalars of a `Dualised`."""

    count: int = 0  # The rows that can bind at the node.
    refund: float = 0.0  # The sum of their multipliers times their room,
    size: float = 0.0  # and the same without signs.


class Dualised(NamedTuple):
    """The limits that may still bind at a node, with their multipliers."""

    side: SideConstraints
    multipliers: Floats  # By row of the side.
    rows: Inequalities  # The first at.count, with only the node's candidates and with their room.
    places: Ints  # Which row of the side each of those is.
    charges: Floats  # By candidate: its own charge plus the multipliers times its weights,
    sizes: Floats  # the same without signs,
    surpluses: Floats  # what its slope exceeds that charge by, or 0,
    steps: Floats  # and how far a unit of charge moves its fraction.
    at: DualisedState


def new_dualised(side: SideConstraints) -> Dualised:
    """Dualise these side constraints, with every multiplier 0."""
    rows, n = side.rows, len(side.charges)
    open_rows = Inequalities(*(scratch(len(array), array.dtype) for array in rows))
    by_row = simd.zeros(len(rows.most)), open_rows, scratch(len(rows.most), np.int64)
    by_candidate = simd.zeros(n), simd.zeros(n), simd.zeros(n), simd.zeros(n)
    padded = side._replace(charges=simd.blocks(side.charges))
    return Dualised(padded, *by_row, *by_candidate, DualisedState())


@optional_kernel(0.0)
def lagrangian_charge(dualised: Dualised, j: int) -> float:
    """j's own charge, plus its weights in the limits times their multipliers."""
    return dualised.charges[j]  # type: ignore[no-any-return]


@kernel
def open_rows(dualised: Dualised, states: States) -> None:
    """Collect the rows that may still bind at a node. Any other row loses its multiplier."""
    rows, kept, count, top = dualised.side.rows, dualised.rows, 0, 0
    for k in range(len(rows.most)):
        room, _, most, _ = room_of(rows, k, states)
        if most <= room:
            dualised.multipliers[k] = 0.0
            continue
        for position in range(rows.starts[k], rows.starts[k + 1]):
            kept.sites[top], kept.weights[top] = rows.sites[position], rows.weights[position]
            top += states[rows.sites[position]] == FREE
        kept.starts[count + 1], kept.most[count], dualised.places[count] = top, room, k
        count += 1
    dualised.at.count = count


@kernel
def take_charges(dualised: Dualised, costs: Floats) -> None:
    """Work out each candidate's charge at the present multipliers.

    One without a cost is no candidate.
    """
    rows, at = dualised.rows, dualised.at
    for first in range(0, len(costs), WIDTH):
        j = block(first)
        charge = where(costs[j] > 0.0, dualised.side.charges[j], 0.0)
        dualised.charges[j], dualised.sizes[j] = charge, larger(charge, 0.0 - charge)
    at.refund, at.size = 0.0, 0.0
    for k in range(at.count):
        y = dualised.multipliers[dualised.places[k]]
        at.refund, at.size = at.refund + y * rows.most[k], at.size + y * abs(rows.most[k])
        for position in range(rows.starts[k], rows.starts[k + 1] if y > 0.0 else 0):
            site = rows.sites[position]
            amount = where(costs[site] > 0.0, y * rows.weights[position], 0.0)
            dualised.charges[site] += amount
            dualised.sizes[site] += abs(amount)
    for first in range(0, len(costs), WIDTH):  # Rounded down, as they cancel against slopes.
        dualised.charges[block(first)] -= CANCELLATION * dualised.sizes[block(first)]


@optional_kernel()
def take_surpluses(dualised: Dualised, slopes: Floats) -> None:
    """Work out by how much each candidate's slope exceeds its charge."""
    for first in range(0, len(slopes), WIDTH):
        j = block(first)
        dualised.surpluses[j] = larger(slopes[j] - dualised.charges[j], 0.0)


@optional_kernel(0.0)
def refund_of(dualised: Dualised, cancelling: float) -> float:
    """What the limits add to the bound, with the rounding of all that may cancel in it."""
    return dualised.at.refund + CANCELLATION * (dualised.at.size + cancelling)


@kernel
def project_on_rows(dualised: Dualised, targets: Floats) -> float:
    """Set each multiplier in turn so that the targets, kept from 0 to 1, meet its row.

    Returns the largest miss that it found.
    """
    rows, steps, worst = dualised.rows, dualised.steps, 0.0
    for k in range(dualised.at.count):
        y = dualised.multipliers[dualised.places[k]]
        excess, size = -rows.most[k], abs(rows.most[k]) + 1e-300
        for position in range(rows.starts[k], rows.starts[k + 1]):
            held = rows.weights[position] * smaller(larger(targets[rows.sites[position]], 0.0), 1.0)
            excess, size = excess + held, size + abs(held)
        miss = (abs(excess) if y > 0.0 else excess) / size
        if miss > parameters.LIMIT_MISS:
            rise = _clearing_rise(rows, k, targets, steps, y, parameters.LIMIT_MISS * size)
            dualised.multipliers[dualised.places[k]], worst = y + rise, max(worst, miss)
            for position in range(rows.starts[k], rows.starts[k + 1]):
                j = rows.sites[position]
                targets[j] -= rise * rows.weights[position] * steps[j]
    return worst


@kernel
def _clearing_rise(
    rows: Inequalities, k: int, targets: Floats, steps: Floats, y: float, tolerance: float
) -> float:
    """The change of a multiplier at which its row is just met, by safeguarded Newton steps."""
    rise, low, high = 0.0, -np.inf, np.inf
    for _ in range(parameters.LIMIT_NEWTON_STEPS):
        excess, falling = _excess_at(rows, k, targets, steps, rise)
        if abs(excess) <= tolerance or (excess < 0.0 and rise == -y):
            break
        low, high = (rise, high) if excess > 0.0 else (low, rise)
        if falling > 0.0:
            following = rise + excess / falling
        else:
            following = _past_the_next_kink(rows, k, targets, steps, rise, excess)
        if not low < following < high:
            if high - low == np.inf:
                return rise if excess > 0.0 else -y
            following = 0.5 * (low + high)
        rise = min(max(following, -y), 1e200)
    return rise


@kernel
def _excess_at(
    rows: Inequalities, k: int, targets: Floats, steps: Floats, rise: float
) -> tuple[float, float]:
    """How far the fractions then exceed row k, and how fast that falls."""
    excess, falling = -rows.most[k], 0.0
    for position in range(rows.starts[k], rows.starts[k + 1]):
        j, weight = rows.sites[position], rows.weights[position]
        fraction = targets[j] - rise * weight * steps[j]
        excess += weight * smaller(larger(fraction, 0.0), 1.0)
        falling += where(fraction * (1.0 - fraction) > 0.0, weight * weight * steps[j], 0.0)
    return excess, falling


@kernel
def _past_the_next_kink(
    rows: Inequalities, k: int, targets: Floats, steps: Floats, rise: float, excess: float
) -> float:
    """The rise at which the first fraction leaves its bound, when all of them are at one."""
    nearest, sign = np.inf, np.sign(excess)
    for position in range(rows.starts[k], rows.starts[k + 1]):
        j, weight = rows.sites[position], rows.weights[position]
        fraction, speed = targets[j] - rise * weight * steps[j], sign * weight * steps[j]
        if speed != 0.0 and (speed > 0.0) == (fraction > 0.5):
            beyond = larger(fraction - 1.0, -fraction) + smaller(abs(excess / weight), 0.9)
            nearest = smaller(nearest, beyond / abs(speed))
    return float(rise + sign * nearest)
