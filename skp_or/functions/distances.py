"""Coverage and facility location for those who have distances rather than profits."""

import copy
import math
from collections.abc import Hashable, Iterable, Iterator
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from skp_or import checks
from skp_or.compiled.arrays import Floats, Ints
from skp_or.errors import InputError
from skp_or.functions import geometry
from skp_or.functions.columns import check_shape, is_sparse, to_columns
from skp_or.functions.constant import Constant
from skp_or.functions.cost_table import CostTable, least_of_repeats, nearest
from skp_or.functions.coverage import WeightedCoverage
from skp_or.functions.facility import FacilityLocation
from skp_or.functions.own_pairs import with_lost_diagonal

Names = Iterable[Hashable] | None
LARGEST_FORMED = 1_000_000  # With more pairs of places, a p-median forms no matrix.


class Distances:
    """Customers by sites. In a sparse matrix a stored 0 is a distance, and no entry is no way."""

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

    def by_row(self, numbers: Floats) -> Floats:
        """A customer's number for each length."""
        return numbers[self.matrix.row] if is_sparse(self.matrix) else numbers[:, None]

    def shaped(self, entries: Any) -> Any:
        """A matrix with an entry for each length."""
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
        """Of these customers, with any site."""
        matrix = self.matrix
        if is_sparse(matrix):
            kept = np.isin(matrix.row, customers) & (matrix.data < radius)
            return geometry.Pairs(matrix.row[kept], matrix.col[kept], matrix.data[kept])
        rows, sites = np.nonzero(matrix[customers] < radius)
        return geometry.Pairs(customers[rows], sites, matrix[customers[rows], sites])


def _listed(names: Names) -> Names:
    """Names that can be read twice."""
    return list(names) if isinstance(names, Iterator) else names


def _as_distances(data: Any, labels: Names, customers: Names) -> Distances:
    """Check a user's matrix, and mend a lost diagonal. `Distances` are taken as they are."""
    if isinstance(data, Distances):
        return data
    table = Distances(data)
    if is_sparse(table.matrix):
        mended = with_lost_diagonal(table.matrix, labels, customers)
        table = table if mended is table.matrix else Distances(mended)
    return table


class CoverageWithin(WeightedCoverage):
    """f(S) = the weight of the customers that have a chosen site within the radius.

    Args:
        distances: customers by sites; dense, a pandas frame, or sparse where only stored entries
            are ways. Infinity is no way.
        radius: the longest distance that counts, inclusive.
        weights: a non-negative weight per customer; all 1 by default.
        labels: a name per site.
        customers: a name per customer.
    """

    def __init__(
        self,
        distances: Any,
        radius: float,
        weights: ArrayLike | None = None,
        *,
        labels: Names = None,
        customers: Names = None,
    ) -> None:
        labels, customers = _listed(labels), _listed(customers)
        self.distances = _as_distances(distances, labels, customers)
        lengths = self.distances.lengths
        self.radius = checks.amount(radius, "the radius") * (1 + 1e-12)
        covers = self.distances.shaped((lengths <= self.radius) & np.isfinite(lengths))
        labels, customers = checks.frame_names(distances, labels, customers)
        super().__init__(covers, weights, labels=labels, customers=customers)

    @classmethod
    def from_coordinates(
        cls,
        customer_places: Any,
        site_places: Any,
        radius: float,
        weights: ArrayLike | None = None,
        *,
        geographic: bool = False,
        labels: Names = None,
        customers: Names = None,
    ) -> "CoverageWithin":
        """From rows of x and y; or if `geographic`, of latitude and longitude, with metres."""
        places = geometry.checked_places(customer_places, site_places, geographic)
        near = geometry.distances_within(places, checks.amount(radius, "the radius"))
        labels, customers = (
            checks.index_names(site_places, labels),
            checks.index_names(customer_places, customers),
        )
        f = cls(Distances(near), radius, weights, labels=labels, customers=customers)
        f.places, f.unit = places, "m" if geographic else None
        return f


class LeastDistance(FacilityLocation):
    """The p-median: f(S) = minus the weighted distance from the customers to their nearest site.

    A customer with no way to any chosen site counts as farther than all others together, so
    the best selection serves as many as can be served. The arguments are `CoverageWithin`'s.
    """

    distances: Distances | geometry.Space
    outweighs: float  # Serving more customers is worth more than any charges below this sum.

    def __init__(
        self,
        distances: Any,
        weights: ArrayLike | None = None,
        *,
        labels: Names = None,
        customers: Names = None,
    ) -> None:
        labels, customers = _listed(labels), _listed(customers)
        self.distances = table = _as_distances(distances, labels, customers)
        labels, customers = checks.frame_names(distances, labels, customers)
        names = checks.names(customers, table.shape[0], "customer")
        amounts = checks.amounts(weights, names, "weights", "customer")
        ceilings = self._ceilings_for(amounts, 0.0)
        super().__init__(self._profits(amounts, ceilings), labels=labels, customers=customers)
        self.row_weights = amounts
        self._pay_at_most(table.matrix, ceilings)

    def _ceilings_for(self, weights: Floats, charges: float) -> Floats:
        """What each customer pays without a site. Also sets `outweighs`."""
        if isinstance(self.distances, Distances):
            longest, ways = self.distances.longest()
            partly = (ways < self.distances.shape[1]) & (weights > 0)
        else:
            longest, partly = self.distances.longest(), np.zeros(len(weights), bool)
        worst, fully = weights * longest, ~partly & (weights > 0)
        # Any site must be better than none, also for a customer to whom all are equally far.
        unserved = np.where(partly, 2 * worst.sum() or 1.0, worst)
        self.outweighs = float(worst[fully].sum() if fully.any() else worst.sum()) + 2 * charges
        more = 2 * charges * (partly + fully / max(int(fully.sum()), 1))
        ceilings: Floats = worst + np.where(unserved > 0, unserved, weights) + more
        return ceilings

    def _profits(self, weights: Floats, ceilings: Floats) -> Any:
        table = self.distances
        assert isinstance(table, Distances)
        finite = np.isfinite(table.lengths)
        paid = table.by_row(weights) * np.where(finite, table.lengths, 0.0)
        return table.shaped((table.by_row(ceilings) - paid) * finite)

    def _pay_at_most(self, matrix: Any, ceilings: Floats) -> None:
        self.constant_term = Constant.sum_of(-ceilings)
        self.cost_table = CostTable(matrix, self.row_weights, ceilings)

    def beside_charges(self, total: float) -> "LeastDistance":
        if total < self.outweighs:
            return self
        raised = copy.copy(self)
        raised._raise_ceilings(total)  # noqa: SLF001
        return raised

    def _raise_ceilings(self, charges: float) -> None:
        assert self.cost_table is not None
        ceilings = self._ceilings_for(self.row_weights, charges)
        self.columns = to_columns(self._profits(self.row_weights, ceilings), "the profits")[0]
        self._pay_at_most(self.cost_table.matrix, ceilings)

    def shifted(self, constant: Constant) -> "LeastDistance":
        """It is then part of a model's objective, whose penalties stay as they were written."""
        shifted = cast(LeastDistance, super().shifted(constant))
        shifted.outweighs = math.inf
        return shifted

    @classmethod
    def from_coordinates(
        cls,
        customer_places: Any,
        site_places: Any,
        weights: ArrayLike | None = None,
        *,
        geographic: bool = False,
        labels: Names = None,
        customers: Names = None,
    ) -> "LeastDistance":
        """From rows of x and y; or if `geographic`, of latitude and longitude, with metres."""
        places = geometry.checked_places(customer_places, site_places, geographic)
        labels, customers = (
            checks.index_names(site_places, labels),
            checks.index_names(customer_places, customers),
        )
        if cls is LeastDistance and len(places.customers) * len(places.sites) > LARGEST_FORMED:
            from skp_or.functions.spatial import SpatialLeastDistance

            f: LeastDistance = SpatialLeastDistance(places, weights, labels, customers)
        else:
            f = cls(geometry.all_distances(places), weights, labels=labels, customers=customers)
        f.places, f.unit = places, "m" if geographic else None
        return f

    def service(self, selection: list[int]) -> tuple[int, float]:
        """How many customers that count have no way to a chosen site; the others' distance."""
        sites, lengths = self.distances.nearest(selection)
        distance = math.fsum(self.row_weights[sites >= 0] * lengths[sites >= 0])
        return int(((sites < 0) & (self.row_weights > 0)).sum()), distance
