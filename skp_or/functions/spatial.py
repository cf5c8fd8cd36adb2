"""The p-median of places, whose distances are computed as they are needed."""

import copy
from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skp_or import checks
from skp_or.compiled import simd
from skp_or.compiled.arrays import Floats, Ints
from skp_or.errors import InputError
from skp_or.functions.base import SubmodularFunction
from skp_or.functions.columns import Columns, SparseColumns, to_columns
from skp_or.functions.constant import Constant
from skp_or.functions.distances import LeastDistance
from skp_or.functions.facility import FacilityLocation, FacilityRule
from skp_or.functions.geometry import Places, Space, all_distances, check_offers_fit
from skp_or.functions.offers import sample_for_rank
from skp_or.functions.rowsum import RowSum
from skp_or.stops import check_stop, claimed

_FORETELLING = 10_000_000  # From so many offers on, the customers so far stand for all.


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
        """For lengths by site and customer. No way gives no offer."""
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

    def with_rows(self, covers: Any, worths: Floats) -> RowSum:
        assert self.places is not None and self.cost_table is not None
        plain = self._plain()
        plain.columns = self.columns
        plain.cost_table = self.cost_table._replace(matrix=all_distances(self.places))
        return plain.with_rows(covers, worths)

    def fingerprint_numbers(self) -> list[ArrayLike]:
        assert self.places is not None
        if self.space.fits_a_matrix:
            return super().fingerprint_numbers()
        customers, sites, geographic, _ = self.places
        sizes = [geographic, self.constant_term.rounded]
        return [sizes, customers.ravel(), sites.ravel(), self.row_weights, self._ceilings]


def _joined(parts: list[tuple[Ints, Ints, Any, Floats]], starts: Ints) -> SparseColumns:
    """Each part has some sites, their counts, and then their rows and entries, site by site."""
    rows, entries, ends = claimed(starts[-1], np.uint32), claimed(starts[-1]), starts[:-1].copy()
    while parts:
        check_stop(len(rows))
        sites, counts, members, offers = parts.pop()
        places = np.repeat(ends[sites] - (np.cumsum(counts) - counts), counts)
        places += np.arange(len(places))
        rows[places], entries[places] = members, offers
        ends[sites] += counts
    return SparseColumns(starts.astype(np.uint64), entries, rows)
