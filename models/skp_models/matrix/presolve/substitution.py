"""Variables that only stand for a sum of others."""

from typing import Any

import numpy as np
from scipy.sparse import csr_array, diags_array

from skp_models.matrix.model import emptied
from skp_models.matrix.presolve.parallel import range_of_the_rest
from skp_models.matrix.presolve.working import PresolvedModel
from skp_models.matrix.rows import NEAR, binary_columns, count_in_rows, rows_of_cells, snapped
from skp_or.extend.programs import Flags, Floats, Ints, difference

_CANCELLED = 1e-14  # What is left of terms that cancel, as a share of them.
_TOO_FAR_APART = 1e6  # Beyond this ratio, a sum keeps under ten digits of its smaller term.


def substitute_defined(work: PresolvedModel) -> bool:
    """Substitute the variables that an equality defines.

    That is the one variable on its side of the row, or the one that is no share from 0 to 1.
    """
    milp, own = work.milp, work.halves
    columns, rising = own.columns, own.weights > 0
    equality = (own.is_equality & own.is_upper & (own.lengths > 1))[own.half]
    if not equality.any():
        return False
    wide = ((milp.lower < 0) | (milp.upper > 1))[columns]
    like_it = np.where(rising, *(own.sums(side)[own.half] for side in (rising, ~rising)))
    alone, only_wide = like_it == 1, wide & (own.sums(wide) == 1)[own.half]
    alias = (own.lengths == 2) & own.all_of(binary_columns(milp)[columns])
    # A binary variable beside several that stand nowhere else is their site, not their sum.
    private = (own.up_locks + own.down_locks == 2)[columns]
    is_site = binary_columns(milp)[columns] & ~private & (own.sums(~private) == 1)[own.half]
    is_site = (is_site & (own.lengths > 2)[own.half]) | own.enablers[columns]
    suits = (milp.lower < milp.upper) & (work.model.residue == 0)
    cells = np.flatnonzero(
        equality & (alone | only_wide) & suits[columns] & (~is_site | alias[own.half])
    )
    locks = (own.up_locks + own.down_locks)[columns[cells]]
    order = np.lexsort(
        (locks, milp.integer[columns[cells]], own.enablers[columns[cells]], ~only_wide[cells])
    )
    cells = cells[order[np.unique(own.half[cells][order], return_index=True)[1]]]
    return substitute_by_rows(work, cells)


def substitute_by_rows(work: PresolvedModel, cells: Ints) -> bool:
    """Substitute each cell's variable, as if its half were an equality.

    Some may have to wait for the next round.
    """
    milp, own = work.milp, work.halves
    cells = cells[np.unique(own.columns[cells], return_index=True)[1]]
    columns, halves, pivots = own.columns[cells], own.half[cells], own.weights[cells]
    terms = own.matrix[halves]
    owner = rows_of_cells(terms)
    terms.data = np.where(
        terms.indices == columns[owner], 0.0, snapped(-terms.data / pivots[owner])
    )
    terms.eliminate_zeros()
    offsets = snapped(own.most[halves] / pivots)
    whole = milp.integer[columns] | np.isin(columns, list(work.wanted_whole))
    broken = (count_in_rows(terms, terms.data % 1 != 0) > 0) | (offsets % 1 != 0)
    ready = ~(whole & broken) & keeps_digits(work, columns, terms)
    ready &= count_in_rows(terms, np.isin(terms.indices, columns[ready])) == 0
    if not ready.any():
        return False
    relaxed = terms[np.flatnonzero(ready & whole)].indices
    work.wanted_whole |= set(relaxed[~milp.integer[relaxed]].tolist())
    work.wanted_whole -= set(columns[ready].tolist())
    kept = np.flatnonzero(ready)
    return substitute(work, columns[kept], own.row[halves[kept]], terms[kept], offsets[kept])


def keeps_digits(work: PresolvedModel, columns: Ints, terms: Any) -> Flags:
    """Which columns can hand their gain to their terms and lose no small gain in a huge one."""
    gain, residue, size = work.milp.gain, work.model.residue, terms.shape[1]
    moved = np.abs(gain[columns][rows_of_cells(terms)] * terms.data)
    least = np.where(gain != 0, np.abs(gain), np.inf)
    np.minimum.at(least, terms.indices[moved > 0], moved[moved > 0])
    total = np.abs(gain) + np.bincount(terms.indices, moved, size)
    lossy = (total > _TOO_FAR_APART * least) | (residue != 0)
    keeps: Flags = count_in_rows(terms, lossy[terms.indices] & (moved > 0)) == 0
    return keeps


def substitute(
    work: PresolvedModel, columns: Ints, rows: Ints, terms: Any, offsets: Floats
) -> bool:
    """Replace each column by its offset plus its terms.

    Its row is then left to hold its bounds. With no rows, the terms must keep to those anyway.
    """
    milp, n = emptied(work.milp, rows), len(work.milp.gain)
    ones, stays = np.ones(len(columns)), np.bincount(columns, minlength=n) == 0
    held = columns[: len(rows)]
    matrix = milp.matrix + csr_array((ones[: len(rows)], (rows, held)), milp.matrix.shape)
    milp.row_lower[rows], milp.row_upper[rows] = milp.lower[held], milp.upper[held]
    placed = csr_array((ones, (columns, np.arange(len(columns)))), (n, len(columns)))
    change, shift = csr_array(diags_array(1.0 * stays) + placed @ terms), placed @ offsets

    def restore(values: Floats) -> None:
        values[columns] = terms @ values[:n] + offsets

    work.undo.append(restore)
    work.add_to_constant(milp.gain[columns] * offsets)
    return work.change(
        gain=_product(csr_array(milp.gain[None]), change).toarray()[0],
        lower=np.where(stays, milp.lower, 0.0),
        upper=np.where(stays, milp.upper, 0.0),
        matrix=_product(matrix, change),
        row_lower=difference(milp.row_lower, matrix @ shift),
        row_upper=difference(milp.row_upper, matrix @ shift),
    )


def _product(matrix: Any, change: Any) -> Any:
    product = csr_array(matrix @ change)
    return csr_array(product.multiply(abs(product) > _CANCELLED * (abs(matrix) @ abs(change))))


def settle_penalties(work: PresolvedModel) -> bool:
    """Remove each penalty that is only ever 0, or only ever what its row lacks.

    A penalty is a variable with a cost that stands in one row, and makes up for its violation.
    """
    milp, own = work.milp, work.halves
    single = (own.up_locks == 0) & (own.down_locks == 1) & (milp.gain < 0)
    single &= np.isfinite(milp.lower) & (milp.lower < milp.upper) & (work.model.residue == 0)
    found = single[own.columns]
    if not len(cells := np.flatnonzero(found & (own.sums(found) == 1)[own.half])):
        return False
    (lowest, highest), halves = range_of_the_rest(own, cells), own.half[cells]
    free_of_charge = own.most[halves] - own.weights[cells] * milp.lower[own.columns[cells]]
    slack = NEAR * np.abs(free_of_charge)
    return work.drop_rows(own.row[halves[highest <= free_of_charge + slack]]) or substitute_by_rows(
        work, cells[lowest >= free_of_charge - slack]
    )


def scale_to_shares(work: PresolvedModel) -> bool:
    """Measure the flows that add up to a customer's demand as shares of that demand."""
    milp, own = work.milp, work.halves
    flow = ~binary_columns(milp) & (milp.lower == 0) & (work.model.residue == 0)
    amounts = snapped(own.most[own.half] / own.weights)
    suits = flow[own.columns] & (amounts > 0) & ~(milp.integer[own.columns] & (amounts % 1 != 0))
    suits &= amounts <= milp.upper[own.columns] * (1 + NEAR)
    demands = own.all_of(suits) & own.any_of(own.enabled[own.columns]) & (own.lengths > 1)
    # A flow may also stand in a capacity. Its demand is the row that asks for it, or the least.
    cells = np.flatnonzero(demands[own.half])
    cells = cells[np.lexsort((amounts[cells], own.weights[cells] > 0))]
    cells = cells[np.unique(own.columns[cells], return_index=True)[1]]
    is_whole_row = np.bincount(own.half[cells], minlength=len(demands)) == own.lengths
    cells = cells[is_whole_row[own.half[cells]] & (amounts[cells] != 1)]
    return _rescale(work, own.columns[cells], amounts[cells])


def scale_shortfalls(work: PresolvedModel) -> bool:
    """Measure a penalised shortfall u, in u + sites' amounts >= target, as a share of that."""
    milp, own = work.milp, work.halves
    single = (own.up_locks == 0) & (own.down_locks == 1) & (milp.gain < 0) & (milp.lower == 0)
    found = (single & ~binary_columns(milp) & (work.model.residue == 0))[own.columns]
    is_site = binary_columns(milp)[own.columns] & (own.weights < 0)
    halves = (own.most < 0) & (own.sums(found) == 1) & own.all_of(found | is_site)
    amounts = snapped(own.most[own.half] / own.weights)
    # A whole shortfall must come out whole, whichever sites are open.
    whole = own.in_steps_of(
        own.extremes(np.where(found, -own.weights, 0.0), np.maximum, 1.0) + 1e-300
    )
    found &= ~milp.integer[own.columns] | (whole[own.half] & (amounts % 1 == 0))
    cells = np.flatnonzero(found & halves[own.half] & (amounts != 1))
    return _rescale(work, own.columns[cells], amounts[cells], keeps_whole=False)


def _rescale(
    work: PresolvedModel, columns: Ints, amounts: Floats, keeps_whole: bool = True
) -> bool:
    """Replace each column by so many times a continuous one. Returns whether there were any.

    If `keeps_whole`, an integer one is whole only as long as the new one ends at a bound.
    """
    if not len(columns):
        return False
    milp = work.milp
    factors, integer = np.ones(len(milp.gain)), milp.integer.copy()
    factors[columns], integer[columns] = amounts, False
    if work.wanted_whole.intersection(np.flatnonzero(factors % 1).tolist()):
        return False
    work.wanted_whole |= set(columns[milp.integer[columns] & keeps_whole].tolist())

    def in_units(values: Floats) -> None:
        values[columns] *= factors[columns]

    work.undo.append(in_units)
    matrix, upper = csr_array(milp.matrix @ diags_array(factors)), snapped(milp.upper / factors)
    return work.change(gain=milp.gain * factors, upper=upper, integer=integer, matrix=matrix)


def split_own_sites(work: PresolvedModel) -> bool:
    """Give a helper variable to each site that also stands as its own customer's assignment.

    That is no relaxation if the customer can do no better than to go to that site once it is open.
    """
    milp, own = work.milp, work.halves
    site = own.enablers[own.columns]
    unwanted = own.enabled & (milp.gain <= 0) & (own.down_locks <= 1)
    halves = own.counts_to_one & own.is_equality & (own.most > 0) & (own.lengths > 1)
    halves &= (own.sums(site) == 1) & own.all_of(site | unwanted[own.columns])
    cells = np.flatnonzero(site & halves[own.half])
    if not (count := len(cells)):
        return False
    rows, sites = own.row[own.half[cells]], own.columns[cells]
    others = own.matrix[own.half[cells]].tocoo()
    losers = others.col != sites[others.row]

    def prefer_own(values: Floats) -> None:
        values[others.col[losers]] *= 1 - values[sites[others.row[losers]]]

    work.undo.append(prefer_own)
    weights = np.where(own.is_upper[own.half[cells]], 1.0, -1.0) * own.weights[cells]
    new = work.add_columns(sites, integer=True)
    work.add_entries(np.tile(rows, 2), np.append(new, sites), np.append(weights, -weights))
    places = np.tile(np.arange(count), 2), np.append(new, sites)
    links = csr_array((np.repeat([1.0, -1.0], count), places), (count, len(work.milp.gain)))
    return work.add_rows(links, np.zeros(count), rows)
