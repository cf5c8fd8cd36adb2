"""Moves places to the nearest junctions of a network, and says how far that is."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from skp_or.compiled.arrays import Floats, Ints
from skp_or.errors import InputError
from skp_or.functions.storage.geometry import Places, Space, between_pairs
from skp_or.io.networks.roads import Roads
from skp_or.io.sheets.units import in_unit, with_unit
from skp_or.io.tables.crs import in_one_system
from skp_or.io.tables.points import Points

_FAR = 5  # Without `max_snap`, so many times the span of a long edge is worth a warning.
Where = Points | Ints  # Places to be snapped, or junctions by their numbers.


class Ends(NamedTuple):
    """The customers or the sites, each with the junction that it was snapped to."""

    who: str
    junctions: Ints  # -1 for one that is left off.
    lengths: Floats  # Of the snaps.
    places: Floats | None

    def islands(self, is_island: Any) -> int:
        return int(is_island[self.junctions[self.junctions >= 0]].sum())

    def notes(self, is_island: Any, snapping: "Snapping") -> list[str]:
        notes, of_all = [], f"of {len(self.junctions):,} {self.who}"
        if far := int((self.lengths > snapping.far).sum()):
            fate = "are moved to one all the same; --max-snap leaves such places out of reach"
            notes.append(
                f"{far:,} {of_all} lie over {with_unit(snapping.far, snapping.unit)} from any "
                f"junction, up to {with_unit(self.lengths.max(), snapping.unit)}, and "
                + ("count as out of reach" if snapping.leaves_out else fate)
            )
        if count := self.islands(is_island):
            notes.append(f"{count:,} {of_all} are on an island, cut off from the main network")
        return notes


class Snapping:
    """Moves places to their nearest junctions, once all are in one system of coordinates."""

    def __init__(self, roads: Roads, tables: list[Where], max_snap: Any) -> None:
        placed = [own for own in tables if isinstance(own, Points)]
        self._roads, self._tables, self.leaves_out = roads, tables, max_snap is not None
        self.far, self.unit, self._network = math.inf, None, None
        if roads.points is None:
            for own in placed:
                raise InputError(
                    f"{own.sheet.name}: places cannot be snapped to a network without coordinates; "
                    "give those, with --junctions, or name a junction for each"
                )
            return
        network, *placed = in_one_system([roads.points, *placed])
        self._tables = [placed.pop(0) if isinstance(own, Points) else own for own in tables]
        self._network, self.unit = network, "m" if network.geographic or network.crs else None
        if max_snap is not None:
            self.far = in_unit(max_snap, self.unit, "the longest snap")
        else:
            spans = between_pairs(network.coordinates[roads.ends], network.geographic)
            self.far = _FAR * float(np.quantile(spans, 0.9))

    def of(self, tables: Sequence[int], who: str) -> Ends:
        parts = zip(*(self._snapped(self._tables[k]) for k in tables), strict=True)
        junctions, lengths, places = map(np.concatenate, parts)
        junctions = np.where((lengths > self.far) & self.leaves_out, -1, junctions)
        return Ends(who, junctions, lengths, places if self._network else None)

    def _snapped(self, where: Where) -> tuple[Ints, Floats, Floats]:
        network = self._network
        if not isinstance(where, Points):
            return (
                where,
                np.zeros(len(where)),
                network.coordinates[where] if network else np.zeros(len(where)),
            )
        assert network is not None
        own, on_earth = network.coordinates, network.geographic
        space = Space(Places(where.coordinates, own, on_earth))
        junctions, lengths = space.nearest(np.arange(len(own)))  # type: ignore[arg-type]
        extent = between_pairs(np.array([[own.min(axis=0), own.max(axis=0)]]), on_earth)[0]
        if (nearest := lengths.min(initial=math.inf)) > 2 * extent and len(lengths):
            raise InputError(
                f"{where.sheet.name}: the nearest place is {with_unit(nearest, self.unit)} from "
                "the network; check both for a wrong CRS, or for swapped latitude and longitude"
            )
        return junctions, lengths, where.coordinates

    def places(self, customers: Ends, sites: Ends) -> Places | None:
        """The places for a map, with the roads."""
        if (network := self._network) is None or customers.places is None or sites.places is None:
            return None
        roads = network.coordinates[self._roads.ends]
        return Places(customers.places, sites.places, network.geographic, network.crs, roads)
