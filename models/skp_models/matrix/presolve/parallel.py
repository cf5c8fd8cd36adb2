"""Rows that repeat each other, and rows that only put like variables in order."""

from typing import Any

import numpy as np
from scipy.sparse import coo_array, csr_array

from skp_models.matrix.model import emptied
from skp_models.matrix.presolve.working import CrossedBounds, OneSidedRows, PresolvedModel
from skp_models.matrix.rows import NEAR, rows_of_cells
from skp_or.extend.programs import Floats, Ints


def _first_of_its_kind(matrix: Any, entries: Floats) -> Ints:
    """For each row, one that stands for all those with the same entries but for rounding."""
    lengths, owner = np.diff(matrix.indptr), rows_of_cells(matrix)
    random = np.random.default_rng(0)
    places, sizes = (
        np.bincount(owner, part * random.random(matrix.shape[1])[matrix.indices], len(lengths))
        for part in (1.0, entries)
    )
    # Like rows are neighbours in this order. Only the comparison of their entries decides.
    order = np.lexsort((sizes, places))
    pairs = np.flatnonzero((np.diff(places[order]) == 0) & (np.diff(lengths[order]) == 0))
    weighted = csr_array((entries, matrix.indices, matrix.indptr), matrix.shape)
    one, other = weighted[order[pairs]], weighted[order[pairs + 1]]
    differs = (one.indices != other.indices) | ~np.isclose(one.data, other.data, NEAR / 100, 0)
    begins = np.ones(len(order), bool)
    begins[pairs + 1] = np.bincount(rows_of_cells(one), differs, len(pairs)) > 0
    firsts = np.empty(len(order), np.int64)
    firsts[order] = order[begins][np.cumsum(begins) - 1]
    return firsts


def merge_parallel_rows(work: PresolvedModel) -> bool:
    """Merge the rows that are multiples of one another."""
    milp, matrix = work.milp, work.milp.matrix.sorted_indices()
    rows = np.flatnonzero(np.diff(matrix.indptr) > 1)
    own = matrix[rows]
    leads = own.data[own.indptr[:-1]]
    firsts = _first_of_its_kind(own, own.data / leads[rows_of_cells(own)])
    if not len(repeats := np.flatnonzero(firsts != np.arange(len(rows)))):
        return False
    factors, kept = leads[firsts[repeats]] / leads[repeats], rows[firsts[repeats]]
    sides = np.stack([milp.row_lower[rows[repeats]], milp.row_upper[rows[repeats]]]) * factors
    sides = np.where(factors > 0, sides, sides[::-1]) + 0.0
    lower, upper = milp.row_lower.copy(), milp.row_upper.copy()
    np.maximum.at(lower, kept, sides[0])
    np.minimum.at(upper, kept, sides[1])
    lower = np.where(np.isclose(lower, upper, NEAR, 0), upper, lower)
    if (lower > upper).any():
        raise CrossedBounds
    return work.change(emptied(milp._replace(row_lower=lower, row_upper=upper), rows[repeats]))


def range_of_the_rest(own: OneSidedRows, cells: Ints) -> tuple[Floats, Floats]:
    """The least and the most that each cell's half can be without that cell.

    The bounds say so, and any other row that is a multiple of that rest. A half has one such cell.
    """
    kept, halves = np.ones(len(own.half), bool), own.half[cells]
    kept[cells] = False
    lowest, highest = (own.sums(np.where(kept, ends, 0.0)) for ends in (own.lowest, own.highest))
    lengths = own.lengths - np.bincount(halves, minlength=len(own.most))
    rests = own.weights[kept], own.columns[kept], np.append(0, np.cumsum(lengths))
    is_whole = lengths == own.lengths
    is_alike = np.isin(lengths, lengths[halves]) & np.isin(lengths, lengths[is_whole])
    compared = np.flatnonzero(is_alike & (lengths > 1))
    rest = csr_array(rests, own.matrix.shape)[compared].sorted_indices()
    leads = rest.data[rest.indptr[:-1]]
    kinds = _first_of_its_kind(rest, rest.data / leads[rows_of_cells(rest)])
    floors, ceilings = np.full(len(kinds), -np.inf), np.full(len(kinds), np.inf)
    sides, says = own.most[compared] / leads, is_whole[compared]
    np.maximum.at(floors, kinds[says & (leads < 0)], sides[says & (leads < 0)])
    np.minimum.at(ceilings, kinds[says & (leads > 0)], sides[says & (leads > 0)])
    ends = np.where(leads > 0, [floors[kinds], ceilings[kinds]], [ceilings[kinds], floors[kinds]])
    lowest[compared] = np.maximum(lowest[compared], ends[0] * leads)
    highest[compared] = np.minimum(highest[compared], ends[1] * leads)
    return lowest[halves], highest[halves]


def drop_ordering_rows(work: PresolvedModel) -> bool:
    """Drop rows such as second <= first that only break a symmetry.

    The two variables must be otherwise alike, and the first must gain no less.

    Any solution can swap their values until such rows hold.
    """
    milp, own = work.milp, work.halves
    halves = np.flatnonzero(own.one_sided & (own.lengths == 2) & (own.most == 0))
    cells = own.matrix.indptr[halves]
    cells = np.where(own.weights[cells] > 0, [cells, cells + 1], [cells + 1, cells])
    second, first = own.columns[cells]
    alike = (own.weights[cells].sum(axis=0) == 0) & (milp.gain[first] >= milp.gain[second])
    for numbers in (milp.lower, milp.upper, milp.integer, work.model.residue):
        alike &= numbers[first] == numbers[second]
    while alike.any():
        from scipy.sparse.csgraph import connected_components  # It is slow to import.

        rest = csr_array(emptied(milp, own.row[halves[alike]]).matrix.T).sorted_indices()
        kinds = _first_of_its_kind(rest, rest.data)
        order = coo_array((alike[alike], (first[alike], second[alike])), (len(kinds),) * 2)
        circles = connected_components(order, connection="strong")[1]
        if not (
            wrong := alike & ((kinds[first] != kinds[second]) | (circles[first] == circles[second]))
        ).any():
            break
        alike &= ~wrong
    pairs = list(zip(first[alike].tolist(), second[alike].tolist(), strict=True))

    def put_in_order(values: Floats) -> None:
        while wrong := [(a, b) for a, b in pairs if values[a] < values[b]]:
            for a, b in wrong:
                values[a], values[b] = max(values[a], values[b]), min(values[a], values[b])

    work.undo += [put_in_order] * bool(pairs)
    return work.drop_rows(own.row[halves[alike]])
