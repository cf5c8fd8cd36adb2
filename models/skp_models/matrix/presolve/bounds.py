"""What the rows say about the variables' bounds, and the bounds about the rows."""

import numpy as np
from scipy.sparse import csr_array

from skp_models.matrix.model import emptied
from skp_models.matrix.presolve.working import CrossedBounds, OneSidedRows, PresolvedModel
from skp_models.matrix.rows import NEAR, snapped
from skp_or.extend.algorithms import BUDGET_SLACK
from skp_or.extend.programs import Flags, Floats

_ROUNDING = 1e-14  # Of a row's sum, as a share of its terms.


def tighten_bounds(work: PresolvedModel) -> bool:
    """Tighten the bounds that the rows imply.

    This is done for integer variables, for those that a row forces, and for shares that have no
    bound of 1 of their own.

    Any other bound would be true, but would hide that a variable is only defined by its row.
    """
    milp, own = work.milp, work.halves
    columns, weights, rising = own.columns, own.weights, own.weights > 0
    rest = np.where(rising, milp.lower[columns], milp.upper[columns])
    finite = np.isfinite(rest)
    least = np.where(finite, rest, 0.0) * weights
    error = _ROUNDING * (own.sums(np.abs(least)) + np.abs(own.most))
    spare, known = own.most - own.sums(least), own.all_of(finite) | (own.lengths == 0)
    lenient = spare + error + BUDGET_SLACK * np.abs(own.most)
    if (known & (lenient < 0)).any():
        raise CrossedBounds
    cells = np.flatnonzero(known[own.half] & (milp.lower < milp.upper)[columns])
    half, column, size = own.half[cells], columns[cells], np.abs(weights[cells])
    reach, doubt = snapped(np.maximum(spare[half], 0.0) / size), error[half] / size
    share = rising[cells] & (rest[cells] == 0) & (reach == 1) & (doubt < NEAR)
    moves = np.where(share, 1.0, np.where((reach <= doubt) & (doubt < 1e-9), 0.0, np.inf))
    unit = (milp.upper - milp.lower <= 1)[column] | (lenient[half] < 2 * size)
    moves = np.where(milp.integer[column] & unit, np.floor(lenient[half] / size), moves)
    lower, upper, up = milp.lower.copy(), milp.upper.copy(), rising[cells]
    np.minimum.at(upper, column[up], rest[cells][up] + moves[up])
    np.maximum.at(lower, column[~up], rest[cells][~up] - moves[~up])
    alone = _single_rows_as_bounds(work, lower, upper)
    if (lower > upper + NEAR * np.abs(upper)).any():
        raise CrossedBounds
    changed = (lower != milp.lower).any() or (upper != milp.upper).any() or alone.any()
    rows = own.row[alone]
    return bool(changed) and work.change(
        emptied(milp, rows), lower=np.minimum(lower, upper), upper=upper
    )


def _single_rows_as_bounds(work: PresolvedModel, lower: Floats, upper: Floats) -> Flags:
    """Turn the rows with a single variable into bounds, in place.

    Returns the halves that are no longer needed.
    """
    own = work.halves
    alone: Flags = own.lengths == 1
    cells = own.matrix.indptr[:-1][alone]
    columns, rising = own.columns[cells], own.weights[cells] > 0
    ends, whole = snapped(own.most[alone] / own.weights[cells]) + 0.0, work.milp.integer[columns]
    np.minimum.at(upper, columns[rising], np.where(whole, np.floor(ends + 1e-9), ends)[rising])
    np.maximum.at(lower, columns[~rising], np.where(whole, np.ceil(ends - 1e-9), ends)[~rising])
    return alone


def remove_fixed_columns(work: PresolvedModel) -> bool:
    """Remove the fixed variables. A site that is fixed open stays, since it says whom it serves."""
    milp, matrix = work.milp, work.milp.matrix
    gone = (milp.lower == milp.upper) & ~((milp.lower == 1) & work.halves.enablers)
    if not gone[matrix.indices].any():
        return False
    rest = milp.part(np.arange(matrix.shape[0]), np.flatnonzero(~gone))
    cells = rest.matrix.data, np.flatnonzero(~gone)[rest.matrix.indices], rest.matrix.indptr
    sides = {"row_lower": rest.row_lower, "row_upper": rest.row_upper}
    return work.change(matrix=csr_array(cells, matrix.shape), **sides)


def drop_idle_sides(work: PresolvedModel) -> bool:
    """Drop the sides of rows that can never bind.

    The bounds show that, together with the rows that add up to at most 1.
    """
    milp, own = work.milp, work.halves
    lower = np.where((milp.lower == 1) & own.enablers, 0.0, milp.lower)
    ends = np.where(own.weights > 0, milp.upper[own.columns], lower[own.columns])
    highest = own.weights * ends
    idle = _within(own, own.sums(highest), own.sums(np.abs(highest)))
    idle |= _idle_by_groups(own, highest)
    return work.move_sides(np.flatnonzero(idle), np.inf)


def _within(own: OneSidedRows, highest: Floats, sizes: Floats) -> Flags:
    within: Flags = np.isfinite(sizes) & (highest - own.most <= NEAR / 10 * sizes)
    return within


def _idle_by_groups(own: OneSidedRows, highest: Floats) -> Flags:
    """Find the halves that cannot bind because their variables lie in groups that sum to at most 1.

    A group gives at most its largest weight. The rows that make the groups have to stay.
    """
    groups, count = own.group[own.columns], len(own.most)
    asked = (own.sums(groups >= 0) > 1) & ~np.isin(own.row, own.row[own.group[own.group >= 0]])
    grouped = asked[own.half] & (groups >= 0)
    keys = own.half[grouped].astype(np.int64) * count + groups[grouped]
    keys, pair, sizes = np.unique(keys, return_inverse=True, return_counts=True)
    largest = np.full(len(keys), -np.inf)
    np.maximum.at(largest, pair, own.weights[grouped])
    half, group = np.divmod(keys, max(count, 1))
    whole = own.is_equality[group] & (sizes == own.lengths[group])
    largest, others = np.where(whole, largest, largest.clip(0)), np.where(grouped, 0.0, highest)
    total, size = (
        own.sums(each(others)) + np.bincount(half, each(largest), count)
        for each in (np.positive, np.abs)
    )
    return asked & _within(own, total, size)
