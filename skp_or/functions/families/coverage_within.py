"""Maximal covering: the weight of the customers within a radius of a chosen site."""

from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from skp_or import checks
from skp_or.compiled.arrays import Ints
from skp_or.functions.families.coverage import WeightedCoverage
from skp_or.functions.storage import geometry
from skp_or.functions.storage.columns import SparseColumns
from skp_or.functions.storage.cost_table import rows_of
from skp_or.functions.storage.distances import Distances, Names, as_distances, listed
from skp_or.functions.storage.paths import trips_on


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
        labels, customers = listed(labels), listed(customers)
        self.distances = as_distances(distances, labels, customers)
        lengths = self.distances.lengths
        self.radius = checks.amount(radius, "the radius") * (1 + 1e-12)
        covers = self.distances.shaped((lengths <= self.radius) & np.isfinite(lengths))
        labels, customers = checks.frame_names(distances, labels, customers)
        super().__init__(covers, weights, labels=labels, customers=customers)

    def _on_rows(self, rows: Ints, columns: SparseColumns) -> Any:
        part: Any = super()._on_rows(rows, columns)
        part.distances = Distances(rows_of(self.distances.matrix, rows))
        return part

    def with_copies(self, originals: Ints) -> Any:
        copied = super().with_copies(originals)
        copied.distances = self.distances.with_copies(originals)
        return copied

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
        """Build the function from coordinates.

        They are rows of any number of dimensions. If `geographic`, they are latitude and longitude,
        and the radius is in metres.
        """
        places = geometry.checked_places(customer_places, site_places, geographic)
        near = geometry.distances_within(places, checks.amount(radius, "the radius"))
        labels, customers = (
            checks.index_names(site_places, labels),
            checks.index_names(customer_places, customers),
        )
        f = cls(Distances(near), radius, weights, labels=labels, customers=customers)
        f.places, f.unit = places, "m" if geographic else None
        return f

    @classmethod
    def from_network(
        cls,
        network: Any,
        customers: Any,
        sites: Any,
        radius: float | str,
        weights: ArrayLike | None = None,
        *,
        direction: str = "to-site",
        max_snap: float | str | None = None,
    ) -> "CoverageWithin":
        """Build the function from the shortest paths in a `Network`, as far as the radius.

        Args:
            network: the roads.
            customers: junctions by their names, or None for all. Or places, which are snapped to
                their nearest junctions: rows of coordinates, a pandas frame or a GeoDataFrame.
            sites: likewise.
            radius: in the network's unit, or text such as "15min".
            weights: a non-negative weight per customer; all 1 by default.
            direction: "to-site" if customers travel to a site, or "from-site".
            max_snap: a place that is farther than this from any junction has no way.
        """
        trips = trips_on(network, customers, sites, radius, direction, max_snap)
        names: Any = {"labels": trips.sites, "customers": trips.customers}
        f = cls(Distances(trips.matrix), trips.radius, weights, **names)
        return cast(CoverageWithin, trips.attach_to(f))
