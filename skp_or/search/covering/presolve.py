"""The classic reductions of set covering, repeated for as long as they find anything."""

from typing import Any, NamedTuple

import numpy as np

from skp_or.compiled.arrays import Flags, Floats, Ints
from skp_or.functions.storage.columns import SparseColumns
from skp_or.search.covering import parameters
from skp_or.search.lagrangian.dominance import find_dominated
from skp_or.stops import check_stop


class Cover(NamedTuple):
    """A set covering problem.

    Choose columns so that each row has one, but for rows whose losses add up to `spare`.
    """

    matrix: Any  # A scipy.sparse.csc_array of ones.
    costs: Floats
    candidates: Ints  # Which candidate each column is.
    taken: list[int]  # Those that are chosen besides.
    losses: Floats  # By row.
    spare: float

    @property
    def optional(self) -> Flags:
        """Which rows may be left open."""
        return self.losses <= self.spare

    def only(self, rows: Flags | None = None, columns: Flags | None = None) -> "Cover":
        check_stop(self.matrix.nnz)
        cover = self
        if columns is not None and not columns.all():
            kept = np.flatnonzero(columns)
            cover = self._replace(
                matrix=self.matrix[:, kept],
                costs=self.costs[kept],
                candidates=self.candidates[kept],
            )
        if rows is not None and not rows.all():
            cover = cover._replace(
                matrix=cover.matrix[np.flatnonzero(rows)], losses=self.losses[rows]
            )
        return cover

    def taking(self, columns: Flags) -> "Cover":
        """The problem that is left once these columns are chosen."""
        if not columns.any():
            return self
        rest = self.only(self.matrix @ columns.astype(float) == 0, ~columns)
        return rest._replace(taken=[*self.taken, *self.candidates[columns].tolist()])

    def completed(self, columns: list[int], skipped: Ints) -> list[int]:
        """These columns, with the cheapest one for each row that they leave open and that is not
        skipped.
        """
        chosen = np.zeros(len(self.costs))
        chosen[columns] = 1.0
        covers = self.matrix @ chosen
        covers[np.flatnonzero(self.optional)[skipped]] = 1.0
        if not len(rows := np.flatnonzero(covers == 0)):
            return columns
        cells = self.matrix[rows].tocoo()
        order = np.lexsort((self.costs[cells.col], cells.row))
        firsts = order[np.unique(cells.row[order], return_index=True)[1]]
        return [*columns, *np.unique(cells.col[firsts]).tolist()]

    def row_counts(self) -> Ints:
        return np.bincount(self.matrix.indices, minlength=self.matrix.shape[0])

    def cheapest_by_row(self) -> Floats:
        check_stop(self.matrix.nnz)
        cheapest = np.full(self.matrix.shape[0], np.inf)
        costs = np.repeat(self.costs, np.diff(self.matrix.indptr))
        np.minimum.at(cheapest, self.matrix.indices, costs)
        return cheapest


def lines_of(matrix: Any) -> SparseColumns:
    """The columns of a csc_array, or the rows of a csr_array."""
    return SparseColumns(
        matrix.indptr.astype(np.uint64), matrix.data, matrix.indices.astype(np.uint32)
    )


def presolve(cover: Cover, keep_columns: bool) -> Cover:
    """Reduce a set covering problem.

    Each row must have a column. With `keep_columns` every cover stays, as limits need.
    """
    if keep_columns:
        return _without_implied_rows(cover)
    cover = _without_dear_columns(cover)
    cover = cover.taking((cover.costs == 0) & (np.diff(cover.matrix.indptr) > 0))
    while cover.matrix.shape[0]:
        before = cover.matrix.nnz
        cover = _without_dominated_columns(_without_implied_rows(cover))
        alone = ((cover.row_counts() == 1) & ~cover.optional).astype(float)
        cover = cover.taking(alone @ cover.matrix > 0)
        if cover.matrix.nnz >= (1 - parameters.ANOTHER_ROUND) * before:
            break
    return cover.only(columns=np.diff(cover.matrix.indptr) > 0)


def _without_implied_rows(cover: Cover) -> Cover:
    """Drop each row that has all the columns of one that must be covered, as it
    is covered anyway.
    """
    cover = _with_losses_added_up(cover)
    check_stop(cover.matrix.nnz)
    (m, n), rows = cover.matrix.shape, lines_of(cover.matrix.tocsr())
    implied = find_dominated(
        rows, n, np.zeros(m), larger=True, spared=cover.optional, effort=parameters.DOMINANCE_WORK
    )
    return cover.only(rows=~implied)


def _with_losses_added_up(cover: Cover) -> Cover:
    """Add to each optional row's loss those of the rows within it.

    A row is open only if all the rows within it are. Equal ones are merged.
    """
    optional = np.flatnonzero(cover.optional)
    rows = cover.matrix[optional]
    if (
        not len(optional)
        or np.square(np.diff(rows.indptr), dtype=float).sum() > parameters.MOST_OVERLAPS
    ):
        return cover
    shared, sizes, losses = (
        (rows @ rows.T).tocoo(),
        cover.row_counts()[optional],
        cover.losses.copy(),
    )
    within = shared.data == sizes[shared.col]
    outer, inner = optional[shared.row[within]], optional[shared.col[within]]
    first, equal = np.arange(len(losses)), sizes[shared.row[within]] == sizes[shared.col[within]]
    np.minimum.at(first, outer[equal], inner[equal])
    together = np.bincount(outer, losses[inner], len(losses))
    losses = np.where(together > cover.spare, together, np.bincount(first, losses, len(losses)))
    return cover._replace(losses=losses).only(first == np.arange(len(losses)))


def _without_dominated_columns(cover: Cover) -> Cover:
    columns, height = lines_of(cover.matrix), cover.matrix.shape[0]
    dominated = find_dominated(columns, height, cover.costs, effort=parameters.DOMINANCE_WORK)
    return cover.only(columns=~dominated & (np.diff(cover.matrix.indptr) > 0))


def _without_dear_columns(cover: Cover) -> Cover:
    """Drop the columns that cost more than covering each of their rows by its
    cheapest (Beasley).
    """
    return cover.only(columns=cover.costs <= cover.cheapest_by_row() @ cover.matrix)
