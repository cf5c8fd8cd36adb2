"""The p-median, from a matrix of distances or from places whose distances are never all stored."""

import copy
import math
from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from skp_or import checks
from skp_or.compiled import simd
from skp_or.compiled.arrays import Floats, Ints
from skp_or.errors import InputError
from skp_or.functions.base import SubmodularFunction
from skp_or.functions.constant import Constant
from skp_or.functions.families.facility import FacilityLocation, FacilityRule
from skp_or.functions.rowsum import RowSum
from skp_or.functions.storage import geometry
from skp_or.functions.storage.columns import (
    Columns,
    SparseColumns,
    to_columns,
)
from skp_or.functions.storage.cost_table import CostTable, rows_of
from skp_or.functions.storage.distances import Distances, Names, as_distances, listed
from skp_or.functions.storage.geometry import (
    MOST_DIMENSIONS,
    Places,
    Space,
    all_distances,
    check_offers_fit,
)
from skp_or.functions.storage.offers import sample_for_rank
from skp_or.functions.storage.paths import trips_on
from skp_or.stops import check_stop, claimed

LARGEST_FORMED = 1_000_000  # With more pairs of places, a p-median forms no matrix.
_FORETELLING = 10_000_000  # From so many offers on, the customers so far stand for all.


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
        labels, customers = listed(labels), listed(customers)
        self.distances = table = as_distances(distances, labels, customers)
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

    def with_copies(self, originals: Ints) -> Any:
        copied = super().with_copies(originals)
        copied.distances = self.distances.with_copies(originals)
        if not self.is_stored:
            copied.space = copied.distances
            vars(copied).pop("columns", None)
        return copied

    def reweighted(self, weights: Floats) -> RowSum:
        other = copy.copy(self)
        other.row_weights = np.array(weights, float)
        other._raise_ceilings(0.0)  # noqa: SLF001
        return other

    def on_customers(self, groups: Sequence[Ints]) -> list[RowSum]:
        parts: list[RowSum] = []
        for rows in groups:
            places = self.places and self.places._replace(customers=self.places.customers[rows])
            if isinstance(self.distances, Distances):
                distances = rows_of(self.distances.matrix, rows)
            else:
                assert places is not None
                distances = all_distances(places)
            names: Any = {"labels": self.labels, "customers": [self.customers[i] for i in rows]}
            parts.append(
                part := LeastDistance(Distances(distances), self.row_weights[rows], **names)
            )
            part.places, part.unit = places, self.unit
        return parts

    def shifted(self, constant: Constant) -> "LeastDistance":
        """This function plus a constant.

        It is then part of a model's objective, whose penalties stay as they were written.
        """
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
        """Build the function from coordinates.

        They are rows of any number of dimensions. If `geographic`, they are latitude and longitude,
        and the distances are in metres.
        """
        places = geometry.checked_places(customer_places, site_places, geographic)
        labels, customers = (
            checks.index_names(site_places, labels),
            checks.index_names(customer_places, customers),
        )
        most = LARGEST_FORMED if places.sites.shape[1] <= MOST_DIMENSIONS else geometry.MOST_PAIRS
        if cls is LeastDistance and len(places.customers) * len(places.sites) > most:
            f: LeastDistance = SpatialLeastDistance(places, weights, labels, customers)
        else:
            f = cls(geometry.all_distances(places), weights, labels=labels, customers=customers)
        f.places, f.unit = places, "m" if geographic else None
        return f

    @classmethod
    def from_network(
        cls,
        network: Any,
        customers: Any,
        sites: Any,
        weights: ArrayLike | None = None,
        *,
        direction: str = "to-site",
        max_snap: float | str | None = None,
    ) -> "LeastDistance":
        """Build the function from shortest paths. The arguments are as for `CoverageWithin`."""
        trips = trips_on(network, customers, sites, None, direction, max_snap)
        f = cls(Distances(trips.matrix), weights, labels=trips.sites, customers=trips.customers)
        return cast(LeastDistance, trips.attach_to(f))

    def defining_numbers(self) -> list[ArrayLike]:
        table, formed = self.cost_table, self.distances
        places = None if self.snapping else self.places
        if not (
            places and table and isinstance(formed, Distances) and table.matrix is formed.matrix
        ):
            return super().defining_numbers()
        # Its places, so that the digest is the same whether or not the matrix was formed.
        numbers = table._replace(matrix=Space(places)).defining_numbers()
        return [[self.n], *numbers, self.constant_term.pieces()]

    def service(self, selection: list[int]) -> tuple[int, float]:
        """How many customers have no way to a chosen site, and the weighted
        distance of the others.
        """
        sites, lengths = self.distances.nearest(selection)
        distance = math.fsum(self.row_weights[sites >= 0] * lengths[sites >= 0])
        return int(((sites < 0) & (self.row_weights > 0)).sum()), distance


class SpatialLeastDistance(LeastDistance):
    """`LeastDistance`, with the same values and no matrix. An offer is a ceiling less a cost."""

    is_stored = False

    def __init__(
        self,
        places: Places,
        weights: ArrayLike | None,
        labels: Iterable[Hashable] | None,
        customers: Iterable[Hashable] | None,
    ) -> None:
        SubmodularFunction.__init__(self, len(places.sites), labels)
        self.places, self.rule = places, FacilityRule()
        self.customers = checks.names(customers, len(places.customers), "customer")
        self.row_weights = checks.amounts(weights, self.customers, "weights", "customer")
        self.empty_state = simd.zeros(len(self.customers))
        self.distances = self.space = Space(places)
        self._raise_ceilings(0.0)

    def _raise_ceilings(self, charges: float) -> None:
        vars(self).pop("columns", None)
        self._ceilings = self._ceilings_for(self.row_weights, charges)
        if self._ceilings.max(initial=0) > checks.LARGEST:
            raise InputError(f"a distance times its weight exceeds {checks.LARGEST:g}")
        self._pay_at_most(self.space, self._ceilings)

    def _offered(self, lengths: Floats, rows: Any = slice(None)) -> Floats:
        """The offers that go with these lengths, by site and customer. No way gives no offer."""
        ways = np.isfinite(lengths)
        offers = self._ceilings[rows] - self.row_weights[rows] * np.where(ways, lengths, 0.0)
        return np.where(ways, offers, 0.0).clip(0)

    @cached_property
    def columns(self) -> Columns:  # type: ignore[override]
        assert self.places is not None
        profits = all_distances(self.places)
        profits *= -self.row_weights[:, None]
        profits += self._ceilings[:, None]
        return to_columns(np.maximum(profits, 0.0, out=profits), "profits")[0]

    @property
    def size(self) -> int:
        return self.n * len(self.customers)

    def row_values(self, selection: Sequence[int]) -> Floats:
        return simd.blocks(self._offered(self.space.nearest(selection)[1]))

    def offers_at_rank(self, among: Ints, rank: int) -> Floats:
        check_offers_fit(rank * int(np.count_nonzero(self.row_weights)))  # A core of this depth.
        return simd.blocks(self._offered(self.space.at_rank(*sample_for_rank(among, rank))))

    def offers(self, floors: Floats, surcharges: Floats) -> SparseColumns:
        weights, height = self.row_weights, len(self.customers)
        lowest = np.maximum(floors[:height], 0.0)
        with np.errstate(divide="ignore", invalid="ignore"):
            radii = (self._ceilings * (1 + 1e-14) - lowest) / weights
        radii[weights == 0] = -1.0
        near = np.flatnonzero((surcharges >= 0) & (surcharges < np.inf))
        starts, parts, size, done = np.zeros(self.n + 1, np.int64), [], 0, 0
        next_check = 0.0
        for rows, within in self.space.blocks(radii, near, np.flatnonzero(surcharges < 0)):
            done += len(rows)
            check_stop(self.size)
            for sites, lengths in self.space.distances(within, rows):
                offers = self._ceilings[rows] - weights[rows] * lengths
                kept = (offers >= floors[rows] + surcharges[sites, None]) & (offers > 0)
                members = np.broadcast_to(rows.astype(np.uint32), kept.shape)[kept]
                parts.append((sites, counts := kept.sum(axis=1), members, offers[kept]))
                starts[sites + 1] += counts
                size += len(members)
            if size > next_check:
                next_check = 1.2 * size
                check_offers_fit(size * height // done if size > _FORETELLING else size)
        return _joined(parts, np.cumsum(starts))

    def capped(self, caps: Floats, required: Sequence[int], usable: Sequence[int]) -> RowSum:
        assert self.cost_table is not None
        capped, caps = copy.copy(self), caps[: len(self.customers)]
        vars(capped).pop("columns", None)
        capped._ceilings = self.cost_table.paid(usable) + caps  # noqa: SLF001
        capped.cost_table = self.cost_table._replace(unserved=capped._ceilings)  # noqa: SLF001
        capped.constant_term += Constant.sum_of(self._ceilings)
        capped.constant_term -= Constant.sum_of(capped.cost_table.unserved)
        return capped

    def _plain(self) -> FacilityLocation:
        """The same attributes, in an object that reads its `columns`."""
        plain = FacilityLocation.__new__(FacilityLocation)
        vars(plain).update(vars(self))
        return plain

    def on_matrix(self, columns: Columns, state: Floats) -> RowSum:
        return self._plain().on_matrix(columns, state)

    def with_rows(self, covers: Any, weights: Floats) -> RowSum:
        assert self.places is not None and self.cost_table is not None
        plain = self._plain()
        plain.columns = self.columns
        plain.cost_table = self.cost_table._replace(matrix=all_distances(self.places))
        return plain.with_rows(covers, weights)

    def fingerprint_numbers(self) -> list[ArrayLike]:
        assert self.places is not None
        if self.space.fits_a_matrix:
            return super().fingerprint_numbers()
        customers, sites, geographic = self.places[:3]
        sizes = [geographic, self.constant_term.rounded]
        return [sizes, customers.ravel(), sites.ravel(), self.row_weights, self._ceilings]


def _joined(parts: list[tuple[Ints, Ints, Any, Floats]], starts: Ints) -> SparseColumns:
    """Join parts of a matrix into sparse columns.

    Each part has some sites, their counts, and then their rows and entries, site by site.
    """
    rows, entries, ends = claimed(starts[-1], np.uint32), claimed(starts[-1]), starts[:-1].copy()
    while parts:
        check_stop(len(rows))
        sites, counts, members, offers = parts.pop()
        places = np.repeat(ends[sites] - (np.cumsum(counts) - counts), counts)
        places += np.arange(len(places))
        rows[places], entries[places] = members, offers
        ends[sites] += counts
    return SparseColumns(starts.astype(np.uint64), entries, rows)
