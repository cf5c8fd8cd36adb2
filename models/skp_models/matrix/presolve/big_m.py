"""Rows that say "if and only if" with a big M and a small epsilon."""

import numpy as np

from skp_models.matrix.presolve.parallel import range_of_the_rest
from skp_models.matrix.presolve.working import PresolvedModel
from skp_models.matrix.rows import NEAR, binary_columns, rows_of_cells, snapped
from skp_or.extend.programs import Floats


def round_sides(work: PresolvedModel) -> bool:
    """Round down the side of a row in whole numbers, such as load - M x <= 0.999."""
    own = work.halves
    units = own.extremes(np.abs(own.weights), np.minimum, 1.0)
    steps = own.most / units
    broken = ~own.is_equality & own.mixed & (np.abs(steps - np.round(steps)) > 1e-9)
    # Beside a huge side, rounding alone may have made that fraction.
    halves = np.flatnonzero(broken & (snapped(steps) % 1 != 0) & own.in_steps_of(units))
    return work.move_sides(halves, np.floor(steps[halves]) * units[halves])


def tighten_weights(work: PresolvedModel) -> bool:
    """Lower a binary variable's weight and its row's side by the room that is left when it is 0.

    That turns M x - load <= M - 1 into x <= load, and 2 u <= covers, beside covers >= 1, into
    u <= covers - 1.
    """
    milp, own = work.milp, work.halves
    rising = own.weights > 0
    halves = ~own.is_equality & own.mixed & (own.sums(rising) == 1)
    is_binary = binary_columns(milp) & (milp.lower < milp.upper)
    cells = np.flatnonzero(rising & halves[own.half] & is_binary[own.columns])
    highest, most = range_of_the_rest(own, cells)[1], own.most[own.half[cells]]
    weights = snapped(own.weights[cells] - (most - highest))
    units = own.extremes(np.abs(own.weights), np.minimum, 1.0)[own.half[cells]]
    is_idle = weights <= NEAR * own.weights[cells]
    # A plain link stays even if it is idle, since it says whom its sites serve.
    if work.move_sides(own.half[cells[is_idle & (own.weights[cells] > units)]], np.inf):
        return True
    loose = (most - highest > NEAR * np.abs(most)) & ~is_idle
    cells, weights, units = cells[loose], weights[loose], units[loose]
    halves = own.half[cells]
    # What is left of a huge weight has lost digits. It is mostly a multiple of the others.
    whole = np.round(weights / units) * units
    weights = np.where(np.abs(whole - weights) <= 1e-15 * own.weights[cells], whole, weights)
    tighter = own.matrix[halves]
    tighter.data[tighter.data > 0] = weights
    return work.move_sides(halves, np.inf) and work.add_rows(
        tighter, highest[loose], own.row[halves]
    )


def drop_needs_for_a_customer(work: PresolvedModel) -> bool:
    """Drop the rows x <= load, where a site with no load may as well be closed.

    All that wants the site open must be links, for variables that count in its load.
    """
    milp, own = work.milp, work.halves
    rising, is_binary = own.weights > 0, binary_columns(milp)
    heaviest = own.extremes(own.weights, np.maximum, 0.0)[own.half]
    counts = (-own.weights >= heaviest * (1 - NEAR)) & (milp.lower == 0)[own.columns]
    counts &= own.enabled[own.columns]
    needs = own.one_sided & (own.most == 0) & (own.sums(rising) == 1) & own.all_of(rising | counts)
    idle = is_binary & (milp.lower == 0) & (milp.gain <= 0) & own.enablers
    cells = np.flatnonzero(rising & needs[own.half] & idle[own.columns])
    cells = cells[np.unique(own.columns[cells], return_index=True)[1]]
    sites, loads = own.columns[cells], own.matrix[own.half[cells]] < 0
    wanting = (own.matrix[:, sites] < 0).T.tocsr()  # By site: the halves that hold it open.
    is_link = own.links & (own.sums(~rising) == 1)
    odd = wanting @ (1.0 * ~is_link) + ((wanting @ (own.matrix > 0)) > loads).sum(axis=1)
    # A variable that counts in a load must not be closed by this same step.
    kept = np.flatnonzero((odd == 0) & (loads[:, sites].sum(axis=1) == 0))
    sites, loads = sites[kept], loads[kept]
    work.wanted_whole |= set(loads.indices[~milp.integer[loads.indices]].tolist())

    def close_the_idle(values: Floats) -> None:
        values[sites] *= np.bincount(rows_of_cells(loads), values[loads.indices], len(sites)) > 0

    work.undo += [close_the_idle] * bool(len(sites))
    return work.drop_rows(own.row[own.half[cells[kept]]])
