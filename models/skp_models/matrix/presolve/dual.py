"""Dual reductions: where moving a variable one way can never hurt, it goes as far as it can."""

import numpy as np
from scipy.sparse import csr_array

from skp_models.matrix.presolve.substitution import substitute, substitute_by_rows
from skp_models.matrix.presolve.working import PresolvedModel
from skp_models.matrix.rows import NEAR, binary_columns
from skp_or.extend.programs import Ints


def fix_unlocked(work: PresolvedModel) -> bool:
    """Fix each variable that no row holds back at its better bound."""
    milp, own = work.milp, work.halves
    free = milp.lower < milp.upper
    up = free & (own.up_locks == 0) & (milp.gain >= 0) & np.isfinite(milp.upper)
    up &= (milp.gain > 0) | (own.down_locks > 0)
    down = free & ~up & (own.down_locks == 0) & (milp.gain <= 0) & np.isfinite(milp.lower)
    lower, upper = np.where(up, milp.upper, milp.lower), np.where(down, milp.lower, milp.upper)
    return bool((up | down).any()) and work.change(lower=lower, upper=upper)


def assign_exactly_once(work: PresolvedModel) -> bool:
    """Turn "at least once" into "exactly once".

    This is safe where a second assignment gains nothing, and no other row wants it.
    """
    milp, own = work.milp, work.halves
    unwanted = (milp.gain <= 0) & (own.down_locks == 1)
    halves = own.counts_to_one & (own.most < 0) & ~own.is_equality
    halves &= own.all_of(unwanted[own.columns]) & own.any_of(own.enabled[own.columns])
    return work.make_tight(np.flatnonzero(halves))


def _held_by_one_row(work: PresolvedModel) -> tuple[Ints, Ints]:
    """Find the variables that may as well rise, and that only their own enabling row holds back.

    Returns their cells and those halves.
    """
    milp, own = work.milp, work.halves
    rising = own.weights > 0
    halves = own.one_sided & (own.most == 0) & (own.sums(rising) == 1) & (own.lengths > 1)
    keen = (own.up_locks == 1) & (milp.gain >= 0) & (milp.lower <= 0) & (milp.upper > 0)
    cells = np.flatnonzero(
        rising & halves[own.half] & (keen & (work.model.residue == 0))[own.columns]
    )
    return cells, own.half[cells]


def follow_the_site(work: PresolvedModel) -> bool:
    """Replace v by a multiple of its site x, where d v <= M x and all else wants v high."""
    milp, own = work.milp, work.halves
    cells, halves = _held_by_one_row(work)
    others = 2 * own.matrix.indptr[halves] + 1 - cells
    cells, halves, others = (part[own.lengths[halves] == 2] for part in (cells, halves, others))
    followers, sites, tops = own.columns[cells], own.columns[others], milp.upper[own.columns[cells]]
    suits = binary_columns(milp)[sites] & (own.down_locks[followers] > 0)
    suits &= own.weights[cells] * tops <= -own.weights[others] * (1 + NEAR)
    suits &= ~np.isin(sites, followers[suits])
    if not suits.any():
        return False
    shape, count = (int(suits.sum()), len(milp.gain)), np.arange(suits.sum() + 1)
    terms = csr_array((tops[suits], sites[suits], count), shape)
    return substitute(work, followers[suits], own.row[halves[suits]], terms, np.zeros(shape[0]))


def follow_the_assignments(work: PresolvedModel) -> bool:
    """Replace v by the sum of a customer's assignments, where only that sum holds it back.

    The sum must not be able to pass v's own bound.
    """
    milp, own = work.milp, work.halves
    cells, halves = _held_by_one_row(work)
    enabling, groups = own.weights < 0, 1.0 * own.group[own.columns]
    first = own.extremes(np.where(enabling, groups, np.inf), np.minimum, -1)[halves]
    last = own.extremes(np.where(enabling, groups, -np.inf), np.maximum, -1)[halves]
    most = own.extremes(-own.weights, np.maximum, 0)[halves] / own.weights[cells]
    least = own.extremes(np.where(enabling, -own.weights, np.inf), np.minimum, 0)[halves]
    columns = own.columns[cells]
    suits = (first == last) & (first >= 0) & (most <= milp.upper[columns] * (1 + NEAR))
    suits &= own.any_of(enabling & own.enabled[own.columns])[halves]
    # A whole v may fall short of a sum of fractions, but then whole assignments do as well.
    unit = np.isclose(most, 1, NEAR, 0) & np.isclose(least, own.weights[cells], NEAR, 0)
    return substitute_by_rows(work, cells[suits & (~milp.integer[columns] | unit)])
