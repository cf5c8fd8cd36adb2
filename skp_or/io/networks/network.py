"""A road network, and the trips along it between customers and sites."""

import logging
import math
from collections.abc import Hashable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from skp_or import checks
from skp_or.errors import InputError
from skp_or.functions.storage.cost_table import least_of_repeats
from skp_or.functions.storage.geometry import checked_places
from skp_or.functions.storage.graphs import is_networkx
from skp_or.functions.storage.paths import Trips, trips_along
from skp_or.io.formats.gis import shapes_of
from skp_or.io.networks import roads as sources
from skp_or.io.networks.files import junction_name, read_junctions, read_roads
from skp_or.io.networks.roads import BACKWARD, FORWARD, points_of
from skp_or.io.networks.snapping import Snapping, Where
from skp_or.io.sheets.form import Format
from skp_or.io.sheets.units import checked_unit, in_unit, with_unit
from skp_or.io.tables.crs import is_geographic

DIRECTIONS = "to-site", "from-site"


class Network:
    """Junctions and the edges between them. Of parallel edges the shortest counts.

    Args:
        edges: pairs of junctions, a networkx graph, or a file or a pandas frame. That holds a table
            of edges, GraphML as from OSMnx, or a GIS layer of lines.
        lengths: a length or a time for each pair, or else the name of the attribute or column.
        directed: whether each edge leads only from its first junction to its second. A directed
            graph, and a column `oneway`, are honoured without this.
        coordinates: the junctions' places, for snapping and maps: an array by their numbers, a dict
            or a frame by their names, or a file.
        geographic: whether those are latitude and longitude.
        unit: of the lengths, such as "m" or "min", if their name does not tell.
        form: the options of `read` for a file, such as `crs`, `layer` or `decimal`.

    Attributes:
        junctions: their names.
    """

    def __init__(
        self,
        edges: Any,
        lengths: Any = None,
        directed: bool = False,
        *,
        coordinates: Any = None,
        geographic: bool = False,
        unit: str | None = None,
        **form: Any,
    ) -> None:
        reading = form.get("reading") or Format.of(form, "Network")
        if is_networkx(edges):
            roads = sources.of_graph(edges, lengths, directed)
        elif _is_file(edges) or (hasattr(edges, "iloc") and isinstance(lengths, str | None)):
            roads = read_roads(edges, lengths, directed, replace(reading, wants_lines=True))
        else:
            pairs = edges.iloc[:, :2].to_numpy() if hasattr(edges, "iloc") else edges
            roads = sources.of_arrays(pairs, lengths, directed)
        if not len(roads.ends):
            raise InputError("the network has no edges")
        if _is_file(coordinates) or hasattr(coordinates, "geometry"):
            roads = read_junctions(roads, coordinates, reading)
        elif coordinates is not None:
            roads = sources.with_coordinates(roads, coordinates, geographic, reading.crs)
        if roads.points and not (roads.points.crs or roads.points.geographic):
            roads = roads._replace(points=roads.points._replace(crs=reading.crs))
        self._roads, self.junctions = roads, roads.junctions
        self.unit = checked_unit(unit) if unit else roads.unit
        if "reading" not in form:
            reading.log_readings()
            reading.log_notes()

    def __repr__(self) -> str:
        return f"<Network of {len(self.junctions):,} junctions and {len(self._roads.ends):,} edges>"

    @property
    def has_places(self) -> bool:
        """Whether its junctions have coordinates."""
        return self._roads.points is not None

    @cached_property
    def _graph(self) -> Any:
        (ends, lengths, ways), size = self._roads[:3], len(self.junctions)
        arcs: Any = np.vstack([ends[ways != BACKWARD], ends[ways != FORWARD, ::-1]]).astype(
            np.int32
        )
        lengths = np.append(lengths[ways != BACKWARD], lengths[ways != FORWARD])
        return least_of_repeats(arcs[:, 0], arcs[:, 1], lengths, (size, size)).tocsr()

    @cached_property
    def _is_island(self) -> Any:
        """For each junction, whether it has no way to the network's main part, or none back."""
        from scipy.sparse.csgraph import connected_components

        parts = connected_components(self._graph, connection="strong")[1]
        return parts != np.bincount(parts).argmax()

    @cached_property
    def numbers(self) -> dict[Hashable, int]:
        """Each junction's number, by its name and by that as text."""
        index = {name: k for k, name in enumerate(self.junctions)}
        return (
            index
            if isinstance(self.junctions[0], str)
            else {str(own): k for own, k in index.items()} | index
        )

    def trips(
        self, customers: Any, sites: Any, radius: Any, direction: str, max_snap: Any
    ) -> Trips:
        """The trips for `from_network`, whose arguments these are. It logs what snapping did."""
        (here, names), (there, labels) = (
            self._where(customers, "customers"),
            self._where(sites, "sites"),
        )
        found, remark, notes = self.between([here], [there], radius, direction, max_snap)
        for level, text in [(logging.INFO, remark), *((logging.WARNING, own) for own in notes)]:
            logging.getLogger("skp_or").log(level if text else 0, "skp-or: %s", text)
        return found._replace(customers=names, sites=labels)

    def _where(self, given: Any, what: str) -> tuple[Where, Any]:
        """Junctions or places as a user gives them, and their labels."""
        if given is None:
            return np.arange(len(self.junctions)), self.junctions
        if hasattr(given, "geometry"):
            shapes = shapes_of(f"the {what}", given.geometry.to_numpy(), given.crs)
            return points_of(f"the {what}", shapes.points, crs=shapes.crs), checks.index_names(
                given, None
            )
        if getattr(given, "ndim", 1) == 1:
            given = given.tolist() if hasattr(given, "tolist") else list(given)
            known = [
                self.numbers.get(own, self.numbers.get(junction_name(own)))
                if isinstance(own, Hashable)
                else None
                for own in given
            ]
            if None not in known:
                return np.array(known, np.int64), given if len(set(known)) == len(known) else None
            if np.ndim(stranger := given[known.index(None)]) == 0 or not self.has_places:
                raise InputError(f"the {what} hold {stranger!r}, which is no junction")
        own = self._roads.points
        on_earth = own is not None and is_geographic(own)
        places = checked_places(given, np.zeros((0, 2)), on_earth, planar=True).customers
        crs = None if own is None or on_earth else own.crs
        return points_of(f"the {what}", places, on_earth, crs), checks.index_names(given, None)

    def between(
        self, customers: list[Where], sites: list[Where], radius: Any, direction: str, max_snap: Any
    ) -> tuple[Trips, str, list[str]]:
        """The trips between some tables, a remark on the longest snap, and any warnings."""
        if direction not in DIRECTIONS:
            raise InputError(f"the direction must be {' or '.join(DIRECTIONS)}, not {direction!r}")
        reach = math.inf if radius is None else in_unit(radius, self.unit, "the radius")
        snapping = Snapping(self._roads, [*customers, *sites], max_snap)
        ends = [snapping.of(range(len(customers)), "customers")]
        ends.append(snapping.of(range(len(customers), len(customers) + len(sites)), "sites"))
        notes = [note for own in ends for note in own.notes(self._is_island, snapping)]
        graph = self._graph if direction == "from-site" else self._graph.T.tocsr()
        matrix = trips_along(graph, ends[1].junctions, ends[0].junctions, reach)
        longest = max(float(own.lengths.max(initial=0)) for own in ends)
        counts = {
            "longest_snap": longest,
            "too_far": sum(int((own.lengths > snapping.far).sum()) for own in ends),
            "on_islands": sum(own.islands(self._is_island) for own in ends),
        }
        remark = f"the longest snap to a junction is {with_unit(longest, snapping.unit)}" * (
            longest > 0
        )
        places = snapping.places(*ends)
        return Trips(matrix, reach, self.unit, places, counts, None, None), remark, notes


def _is_file(source: Any) -> bool:
    return isinstance(source, str) or hasattr(source, "__fspath__")
