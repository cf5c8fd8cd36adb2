"""Integer sites: each unit that a site may have becomes a binary copy of it."""

import numpy as np
from scipy.sparse import csr_array

from skp_models.matrix.presolve.working import PresolvedModel
from skp_models.matrix.rows import snapped
from skp_or.extend.algorithms import BUDGET_SLACK
from skp_or.extend.programs import Flags, Floats

# The copies may add so many entries, and so many more for each that the model has.
_FREE_ENTRIES, _GROWTH = 500_000, 20


def split_into_units(work: PresolvedModel) -> bool:
    """Replace each integer site by a sum of binary ones, unless there would be too many."""
    milp, own = work.milp, work.halves
    if not (is_site := _integer_sites(work)).any():
        return False
    most = np.maximum(np.minimum(_affordable(work), _useful(work)), milp.lower)
    sites = np.flatnonzero(is_site & (most > 1))
    entries = most[sites] @ (own.up_locks + own.down_locks)[sites]
    if not entries <= _FREE_ENTRIES + _GROWTH * milp.matrix.nnz:
        return False
    work.change(upper=np.where(is_site, most, milp.upper))
    sources = np.repeat(sites, most[sites].astype(np.int64))
    copies, ranks = work.add_columns(sources, integer=True), np.arange(len(sources))
    work.ranks[copies] = ranks = ranks - np.searchsorted(sources, sources)

    def add_up(values: Floats) -> None:
        values[sites] = np.bincount(sources, values[copies], len(is_site))[sites]

    work.undo.append(add_up)
    stays, longer = np.ones(len(work.sources), bool), work.milp
    stays[sites], longer.gain[copies] = False, milp.gain[sources]
    longer.lower[copies] = ranks < milp.lower[sources]
    taken_from = np.append(np.arange(len(is_site)), sources)[stays]
    change = csr_array(
        (np.ones(stays.sum()), (taken_from, np.flatnonzero(stays))), (len(stays),) * 2
    )
    emptied = {
        key: np.where(stays, getattr(longer, key), 0.0) for key in ("gain", "lower", "upper")
    }
    return work.change(matrix=csr_array(longer.matrix @ change), **emptied)


def _integer_sites(work: PresolvedModel) -> Flags:
    """The integer variables that no other variable holds down, if any of them lets others rise."""
    milp, own = work.milp, work.halves
    asks = (own.one_sided & (own.most <= 0))[own.half]
    sites: Flags = milp.integer & (milp.lower >= 0) & (milp.upper > 1) & (work.model.residue == 0)
    sites &= own.by_column(asks & (own.weights > 0)) == 0
    sites &= sites[own.columns[asks & (own.weights < 0)]].any()
    is_objective = (milp.gain != 0) & (milp.lower < milp.upper)
    return sites & ~is_objective if is_objective.sum() == 1 else sites  # That would be a radius.


def _affordable(work: PresolvedModel) -> Floats:
    """The most that the bounds and the rows allow each integer variable."""
    milp, own = work.milp, work.halves
    spare = own.most + BUDGET_SLACK * np.abs(own.most) - own.sums(own.lowest)
    cells, most = np.flatnonzero(own.weights > 0), milp.upper.copy()
    columns, room = own.columns[cells], spare[own.half[cells]] / own.weights[cells]
    with np.errstate(invalid="ignore"):
        np.fmin.at(most, columns, milp.lower[columns] + np.floor(room + 1e-9))
    return most


def _useful(work: PresolvedModel) -> Floats:
    """The value from which each integer variable meets its rows alone, and gains no more."""
    milp, own = work.milp, work.halves
    excess, cells = own.sums(own.highest) - own.most, np.flatnonzero(own.weights < 0)
    columns, need = own.columns[cells], excess[own.half[cells]] / -own.weights[cells]
    most = np.where(milp.gain > 0, np.inf, 0.0)
    with np.errstate(invalid="ignore"):
        np.fmax.at(most, columns, milp.lower[columns] + np.ceil(snapped(need)))
    return most
