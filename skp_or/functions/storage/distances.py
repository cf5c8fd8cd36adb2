"""A matrix of distances from customers to sites, dense or sparse."""

from collections.abc import Hashable, Iterable, Iterator
from typing import Any

import numpy as np

from skp_or import checks
from skp_or.compiled.arrays import Floats, Ints
from skp_or.errors import InputError
from skp_or.functions.storage import geometry
from skp_or.functions.storage.columns import check_shape, is_sparse
from skp_or.functions.storage.cost_table import least_of_repeats, nearest, repeated_sites
from skp_or.functions.storage.own_pairs import with_lost_diagonal

Names = Iterable[Hashable] | None


class Distances:
    """A matrix of distances, customers by sites.

    In a sparse one a stored 0 is a distance, and no entry is no way.
    """

    def __init__(self, data: Any) -> None:
        sparse = is_sparse(data)
        matrix: Any = (
            data.tocoo(copy=True) if sparse else np.array(checks.as_floats(data, "distances"))
        )
        check_shape(matrix.shape, "distances")
        lengths = checks.as_floats(matrix.data, "distances") if sparse else matrix
        checks.clear_noise(lengths, np.inf)
        lengths = lengths.ravel()
        for k in np.flatnonzero(~(lengths >= 0) | ((lengths > 1e100) & (lengths < np.inf)))[:1]:
            i, j = (matrix.row[k], matrix.col[k]) if sparse else divmod(k, matrix.shape[1])
            raise InputError(f"distances[{i}, {j}] {checks.complaint(lengths[k], 1e100)}")
        if sparse:
            matrix = least_of_repeats(matrix.row, matrix.col, lengths, matrix.shape)
        self.matrix, self.shape = matrix, matrix.shape
        self.lengths: Floats = matrix.data if sparse else matrix

    def with_copies(self, originals: Ints) -> "Distances":
        """The distances to copies of these sites."""
        return Distances(repeated_sites(self.matrix, originals))

    def by_row(self, numbers: Floats) -> Floats:
        """A number for each customer, spread out to match `lengths`."""
        return numbers[self.matrix.row] if is_sparse(self.matrix) else numbers[:, None]

    def shaped(self, entries: Any) -> Any:
        """A matrix in this one's layout, with these entries in place of the lengths."""
        if not is_sparse(self.matrix):
            return entries
        return type(self.matrix)((entries, (self.matrix.row, self.matrix.col)), self.shape)

    def longest(self) -> tuple[Floats, Ints]:
        """Each customer's longest way, and how many sites it has a way to."""
        finite = np.isfinite(self.lengths)
        lengths = np.where(finite, self.lengths, 0.0)
        if not is_sparse(self.matrix):
            return lengths.max(axis=1, initial=0), finite.sum(axis=1)
        longest = np.zeros(self.shape[0])
        np.maximum.at(longest, self.matrix.row, lengths)
        return longest, np.bincount(self.matrix.row[finite], minlength=self.shape[0])

    def nearest(self, selection: list[int], barred: Ints | None = None) -> tuple[Ints, Floats]:
        """Each customer's nearest chosen site and its distance; -1 and infinity without one."""
        return nearest(self.matrix, selection, barred)

    def pairs_below(self, customers: Ints, radius: float) -> geometry.Pairs:
        """The pairs of these customers and any site that are closer than the radius."""
        matrix = self.matrix
        if is_sparse(matrix):
            kept = np.isin(matrix.row, customers) & (matrix.data < radius)
            return geometry.Pairs(matrix.row[kept], matrix.col[kept], matrix.data[kept])
        rows, sites = np.nonzero(matrix[customers] < radius)
        return geometry.Pairs(customers[rows], sites, matrix[customers[rows], sites])


def listed(names: Names) -> Names:
    """The names in a form that can be read twice."""
    return list(names) if isinstance(names, Iterator) else names


def as_distances(data: Any, labels: Names, customers: Names) -> Distances:
    """Check a user's matrix, and mend a lost diagonal. `Distances` are taken as they are."""
    if isinstance(data, Distances):
        return data
    table = Distances(data)
    if is_sparse(table.matrix):
        mended = with_lost_diagonal(table.matrix, labels, customers)
        table = table if mended is table.matrix else Distances(mended)
    return table
