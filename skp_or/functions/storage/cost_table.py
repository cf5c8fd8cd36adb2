"""What each customer pays at each site, as the user gave it.

The searches work on profits: what a site saves against going unserved. Beside a huge cost or
penalty those have lost their small digits, so values are taken from this table.
"""

import hashlib
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from skp_or.compiled.arrays import Floats, Ints
from skp_or.functions.storage.columns import is_sparse
from skp_or.functions.storage.geometry import Space

_CELLS_AT_ONCE = 1 << 20


def nearest(
    matrix: Any, selection: Sequence[int], barred: Ints | None = None
) -> tuple[Ints, Floats]:
    """Each row's least entry among some columns, and where it is; -1 and infinity without one.

    `barred` is a column for each row that does not count there.
    """
    if isinstance(matrix, Space):
        return matrix.nearest(selection, barred)
    sites, least = np.full(matrix.shape[0], -1), np.full(matrix.shape[0], np.inf)
    if is_sparse(matrix):
        cells = np.flatnonzero(np.isin(matrix.col, selection))
        if barred is not None:
            cells = cells[matrix.col[cells] != barred[matrix.row[cells]]]
        np.minimum.at(least, matrix.row[cells], matrix.data[cells])
        cells = cells[matrix.data[cells] == least[matrix.row[cells]]][::-1]
        sites[matrix.row[cells]] = matrix.col[cells]
    elif len(selection):
        chosen = matrix[:, list(selection)]
        if barred is not None:
            chosen[np.equal.outer(barred, selection)] = np.inf
        sites, least = np.array(selection)[chosen.argmin(axis=1)], chosen.min(axis=1)
    return np.where(np.isfinite(least), sites, -1), least


def least_of_repeats(rows: Ints, columns: Ints, entries: Floats, shape: tuple[int, int]) -> Any:
    """A scipy.sparse.coo_array in which, of two ways between the same pair, the shorter counts."""
    from scipy.sparse import coo_array

    matrix = coo_array((entries, (rows, columns)), shape)
    if matrix.tocsr().nnz == len(entries):
        return matrix
    order = np.argsort(entries, kind="stable")
    keys = (rows.astype(np.int64) * shape[1] + columns)[order]
    kept = np.sort(order[np.unique(keys, return_index=True)[1]])
    return coo_array((entries[kept], (rows[kept], columns[kept])), shape)


def repeated_sites(matrix: Any, originals: Ints) -> Any:
    """The matrix of costs whose column k is the column `originals[k]` of this one."""
    if isinstance(matrix, Space):
        return matrix.with_copies(originals)
    return matrix.tocsc()[:, originals].tocoo() if is_sparse(matrix) else matrix[:, originals]


def rows_of(matrix: Any, rows: Ints) -> Any:
    """Some rows of a matrix of costs, in rising order. A stored 0 stays."""
    if not is_sparse(matrix):
        return matrix[rows]
    places = np.full(matrix.shape[0], -1)
    places[rows] = np.arange(len(rows))
    kept = (own := places[matrix.row]) >= 0
    cells = own[kept], matrix.col[kept]
    return type(matrix)((matrix.data[kept], cells), (len(rows), matrix.shape[1]))


class CostTable(NamedTuple):
    """The costs of serving each customer from each site.

    A row pays its weight times its least chosen entry, or `unserved` if that is less.
    """

    matrix: Any  # Dense, where infinity is no way; a coo_array, where no entry is; or a `Space`.
    weights: Floats
    unserved: Floats

    def paid(self, selection: Sequence[int], barred: Ints | None = None) -> Floats:
        """What each row pays under a selection, without the use of its `barred` site."""
        dense = isinstance(self.matrix, np.ndarray)
        if dense and barred is None and len(set(selection)) == self.matrix.shape[1]:
            least = self.matrix.min(axis=1, initial=np.inf)
        else:
            least = nearest(self.matrix, selection, barred)[1]
        return np.minimum(_weighted(self.weights, least), self.unserved)

    def on_rows(self, rows: Ints) -> "CostTable":
        """The table of some rows."""
        return CostTable(rows_of(self.matrix, rows), self.weights[rows], self.unserved[rows])

    def defining_numbers(self) -> list[ArrayLike]:
        """The table as lists of numbers, which are the same for a dense and a sparse matrix."""
        matrix = self.matrix
        cells = matrix.defining_numbers() if isinstance(matrix, Space) else _digests(matrix)
        return [*cells, self.weights, self.unserved]

    def savings(self, least: Floats, caps: Floats) -> Any:
        """For each row and site: the row's cap, less what it would pay there beyond `least`."""
        sparse = is_sparse(self.matrix)
        row = self.matrix.row if sparse else (slice(None), None)
        costs = _weighted(self.weights[row], self.matrix.data if sparse else self.matrix)
        saved = np.clip(caps[row] - (costs - least[row]), 0.0, caps[row])
        if not sparse:
            return saved
        return type(self.matrix)((saved, (row, self.matrix.col)), self.matrix.shape)

    def with_rows(self, profits: Any, first: int) -> "CostTable":
        """The table with further rows, given as sparse profits, from the row `first` on."""
        from scipy.sparse import coo_array

        own, added = self.matrix, profits.tocoo()
        if not is_sparse(own):
            ways = np.isfinite(own)
            own = coo_array((own[ways], np.nonzero(ways)), own.shape)
        cells = np.append(own.row, added.row + first), np.append(own.col, added.col)
        height = first + added.shape[0]
        matrix = coo_array((np.append(own.data, -added.data), cells), (height, own.shape[1]))
        more = height - len(self.weights)
        return CostTable(
            matrix, np.append(self.weights, np.ones(more)), np.append(self.unserved, np.zeros(more))
        )


def _weighted(weights: Floats, entries: Floats) -> Floats:
    """The entries times their weights. No way stays no way at a weight of 0."""
    products = np.full(entries.shape, np.inf)
    np.multiply(weights, entries, out=products, where=np.isfinite(entries))
    return products


def _digests(matrix: Any) -> list[ArrayLike]:
    """Digests of the rows, the columns and the values of a matrix's finite entries."""
    digests = [hashlib.sha256() for _ in range(3)]
    for cells in _finite_cells(matrix):
        for digest, numbers in zip(digests, cells, strict=True):
            digest.update((np.asarray(numbers, "<f8") + 0.0).tobytes())
    return [list(digest.digest()) for digest in digests]


def _finite_cells(matrix: Any) -> Iterator[tuple[Any, Any, Floats]]:
    """The finite entries in the order of the rows, in parts that need little memory."""
    if is_sparse(matrix):
        order = np.lexsort((matrix.col, matrix.row))
        order = order[np.isfinite(matrix.data[order])]
        yield matrix.row[order], matrix.col[order], matrix.data[order]
        return
    step = _CELLS_AT_ONCE // max(matrix.shape[1], 1) + 1
    for first in range(0, len(matrix), step):
        rows, columns = np.nonzero(np.isfinite(part := matrix[first : first + step]))
        yield first + rows, columns, part[rows, columns]


def entries_at(distances: Any, rows: Ints, columns: Ints) -> Floats:
    """The distances between these customers and these sites, each of which is a way."""
    if isinstance(distances, Space):
        lengths = np.zeros(len(rows))
        for j in np.unique(columns):
            lengths[columns == j] = distances.between(rows[columns == j], np.array([j]))[:, 0]
        return lengths
    matrix = distances.matrix.tocsr() if is_sparse(distances.matrix) else distances.matrix
    return np.asarray(matrix[rows, columns], float).ravel() if len(rows) else np.zeros(0)
