"""Dual reductions: where moving a variable one way can never hurt, it goes as far as it can."""

import numpy as np
from scipy.sparse import csr_array

from skp_models.matrix.presolve.substitution import keeps_digits, substitute, substitute_by_rows
from skp_models.matrix.presolve.working import PresolvedModel
from skp_models.matrix.rows import NEAR, binary_columns, snapped, sums_before
from skp_or.extend.programs import Floats, Ints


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


def stuff_singletons(work: PresolvedModel) -> bool:
    """Give the room that a row always has to the best of its variables that stand nowhere else.

    That settles the first covers of a customer whom existing sites cover already.
    """
    milp, own = work.milp, work.halves
    rising, columns = own.weights > 0, own.columns
    is_like = own.weights == own.extremes(own.weights, np.maximum, 0.0)[own.half]
    halves = (own.most > 0) & own.all_of(~rising | (work.rewarded_singletons[columns] & is_like))
    room = (own.most - own.sums(np.where(rising, 0.0, own.highest))) * (1 + NEAR)
    cells = np.flatnonzero(rising & halves[own.half])
    cells = cells[np.lexsort((-milp.gain[columns[cells]], own.half[cells]))]
    taken, half = own.highest[cells], own.half[cells]
    fits = (sums_before(taken, half) + taken <= room[half]) & np.isfinite(taken)
    # Beside a whole variable, a fraction may be the better use of what is left.
    is_whole = milp.integer[columns]
    alike = own.all_of(~rising | is_whole) | ~own.any_of(rising & is_whole)
    full = columns[cells[fits & alike[half]]]
    lower = milp.lower.copy()
    lower[full] = milp.upper[full]
    return bool(len(full)) and work.change(lower=lower)


def relax_equalities(work: PresolvedModel) -> bool:
    """Turn == into <= where variables that may as well rise can always fill the row up."""
    milp, own = work.milp, work.halves
    keen = (own.up_locks == 1) & (milp.gain >= 0) & (milp.lower < milp.upper) & ~own.enablers
    fills = own.is_equality[own.half] & (own.weights < 0) & keen[own.columns]
    fills &= (work.model.residue == 0)[own.columns]
    if not fills.any():
        return False
    sizes = np.where(fills, -own.weights, np.nan)
    least, largest = (own.extremes(sizes, extreme, np.nan) for extreme in (np.fmin, np.fmax))
    in_steps = (least == largest) & own.in_steps_of(least) & (snapped(own.most / least) % 1 == 0)
    falling = own.sums(np.where(fills, own.lowest, np.where(own.weights < 0, own.highest, 0.0)))
    with np.errstate(invalid="ignore"):
        halves = (
            np.where(falling == -np.inf, falling, falling + _most_of_the_rising(work)) <= own.most
        )
    halves &= own.any_of(fills) & (in_steps | ~own.any_of(fills & milp.integer[own.columns]))
    halves &= ~own.any_of(fills & np.isin(own.columns, list(work.wanted_whole)))
    chosen = np.flatnonzero(halves)
    chosen = chosen[np.unique(own.row[chosen], return_index=True)[1]]
    cells = np.flatnonzero(fills & np.isin(own.half, chosen))
    cells = cells[np.lexsort((milp.gain[own.columns[cells]] / own.weights[cells], own.half[cells]))]
    half, columns, weights = own.half[cells], own.columns[cells], -own.weights[cells]

    def fill_up(values: Floats) -> None:
        lack = (own.matrix @ values[: len(keen)] - own.most)[half].clip(0)
        room = np.minimum(weights * (milp.upper[columns] - values[columns]), lack)
        values[columns] += (lack - sums_before(room, half)).clip(0, room) / weights

    work.undo += [fill_up] * bool(len(chosen))
    return work.move_sides(chosen, np.inf)


def _most_of_the_rising(work: PresolvedModel) -> Floats:
    """The most that each half's positive terms can be, by their bounds or by a budget over all."""
    own, rising = work.halves, work.halves.weights > 0
    is_budget = own.all_of(rising & (work.milp.lower >= 0)[own.columns])
    cells = np.flatnonzero(is_budget[own.half])
    cells = cells[np.argsort(own.lengths[own.half[cells]], kind="stable")]
    budget, cost = np.full(len(own.up_locks), -1.0), np.ones(len(own.up_locks))
    budget[own.columns[cells]], cost[own.columns[cells]] = own.half[cells], own.weights[cells]
    budgets = np.where(rising, budget[own.columns], np.nan)
    first, last = (own.extremes(budgets, extreme, np.nan) for extreme in (np.fmin, np.fmax))
    shared = np.flatnonzero((first == last) & (first >= 0))
    rates = own.extremes(own.weights / cost[own.columns], np.maximum, 0.0)[shared]
    most = own.sums(np.where(rising, own.highest, 0.0))
    most[shared] = np.minimum(
        most[shared], rates * own.most[first[shared].astype(int)] * (1 - NEAR)
    )
    return most


def _held_by_one_row(work: PresolvedModel, shared: bool = False) -> tuple[Ints, Ints]:
    """Find the variables that may as well rise, and that only an enabling row holds back.

    The row may hold back others only if `shared`. Returns their cells and those halves.
    """
    milp, own = work.milp, work.halves
    rising = own.weights > 0
    halves = own.one_sided & (own.most == 0) & ((own.sums(rising) == 1) | shared) & own.mixed
    keen = (own.up_locks == 1) & (milp.gain >= 0) & (milp.lower <= 0) & (milp.upper > 0)
    cells = np.flatnonzero(
        rising & halves[own.half] & (keen & (work.model.residue == 0))[own.columns]
    )
    return cells, own.half[cells]


def follow_the_site(work: PresolvedModel) -> bool:
    """Replace v by a multiple of its site x, where d v + others <= M x and all else wants v high.

    M must leave room for all that the row holds.
    """
    milp, own = work.milp, work.halves
    cells, halves = _held_by_one_row(work, shared=not work.model.plainly)
    enabling = own.weights < 0
    sites = own.extremes(np.where(enabling, own.columns, -1.0), np.maximum, -1)[halves].astype(int)
    room = -own.sums(np.where(enabling, own.weights, 0.0)) * (1 + NEAR)
    fits = (own.sums(enabling) == 1) & (own.sums(np.where(enabling, 0.0, own.highest)) <= room)
    fits &= (own.lengths == 2) | own.all_of(milp.lower[own.columns] >= 0)
    followers = own.columns[cells]
    suits = fits[halves] & binary_columns(milp)[sites] & (own.down_locks[followers] > 0)
    suits &= ~np.isin(sites, followers[suits])
    followers, count = followers[suits], int(suits.sum())
    places = milp.upper[followers], sites[suits], np.arange(count + 1)
    terms = csr_array(places, (count, len(milp.gain)))
    if not len(kept := np.flatnonzero(keeps_digits(work, followers, terms))):
        return False
    return substitute(work, followers[kept], halves[:0], terms[kept], np.zeros(len(kept)))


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
