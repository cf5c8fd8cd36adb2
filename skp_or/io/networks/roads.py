"""A network as plain arrays, and how a user's arrays or networkx graph become one."""

import re
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from skp_or import checks
from skp_or.compiled.arrays import Floats, Ints
from skp_or.errors import InputError
from skp_or.functions.storage.geometry import checked_places
from skp_or.headings import is_kind, plain
from skp_or.io.sheets.form import Format
from skp_or.io.sheets.sheet import typed_sheet
from skp_or.io.sheets.units import unit_in
from skp_or.io.tables.points import Points

BOTH, FORWARD, BACKWARD = 0, 1, -1  # Which way an edge may be travelled.
_OSMNX_UNITS = {"length": "m", "travel_time": "s"}


class Roads(NamedTuple):
    """Edges between numbered junctions."""

    ends: Ints  # A row for each edge.
    lengths: Floats
    ways: Ints
    junctions: Sequence[Hashable]
    points: Points | None = None  # Of the junctions.
    unit: str | None = None


def points_of(name: str, coordinates: Floats, geographic: bool = False, crs: Any = None) -> Points:
    """Coordinates that come from no table, in the form of those that do."""
    return Points(typed_sheet(name, ["x"], [], Format()), coordinates, geographic, crs, None, None)


def length_name(names: Sequence[str], where: str) -> str:
    """The one among some columns or attributes that holds a length or a time."""
    fitting = [own for own in names if is_kind(own, "value") or plain(own) == "weight"]
    plainest = [own for own in fitting if re.match(r"length|dist", plain(own))] or fitting
    if len(plainest) != 1:
        fault = "several that may be its lengths" if fitting else "no lengths"
        choices = ", ".join(fitting or names)
        remedy = (
            f"name one of {choices} with --length-column" if choices else "add a column of them"
        )
        raise InputError(f"{where} has {fault}; {remedy}")
    return plainest[0]


def checked_lengths(lengths: Any, count: int) -> Floats:
    """A length for each edge. One number stands for all."""
    given = [lengths] * count if np.isscalar(lengths) else getattr(lengths, "values", lengths)
    return checks.amounts(given, range(count), "lengths", "edge")


def of_arrays(edges: Any, lengths: Any, directed: bool) -> Roads:
    """The roads of pairs of junctions, whose names may be anything hashable."""
    if lengths is None:
        raise InputError("give a length for each edge, or 1 to count the edges")
    if isinstance(edges, np.ndarray) and edges.dtype.kind in "iu" and edges.shape[1:] == (2,):
        names, numbers = np.unique(edges.ravel(), return_inverse=True)
        junctions = names.tolist()
    else:
        index: dict[Hashable, int] = {}
        try:
            pairs = edges.tolist() if hasattr(edges, "tolist") else edges
            numbers = np.array([index.setdefault(v, len(index)) for a, b in pairs for v in (a, b)])
        except (TypeError, ValueError) as error:
            raise InputError(f"edges must be pairs of junctions: {error}") from None
        junctions = list(index)
    ends = numbers.astype(np.int64).reshape(-1, 2)
    ways = np.full(len(ends), FORWARD if directed else BOTH)
    return Roads(ends, checked_lengths(lengths, len(ends)), ways, junctions)


def of_graph(graph: Any, lengths: Any, directed: bool, name: str = "the graph") -> Roads:
    """The roads of a networkx graph. Its junctions' places are their `x` and `y`, or `pos`."""
    index, edges = {v: k for k, v in enumerate(graph.nodes)}, list(graph.edges(data=True))
    if directed and not graph.is_directed():
        raise InputError(f"{name} is undirected, so its edges have no direction to keep to")
    unit, crs = None, graph.graph.get("crs")
    if lengths is None or isinstance(lengths, str):
        known = list(dict.fromkeys(str(key) for *_, data in edges for key in data))
        key = lengths or length_name(known, name)
        for u, v, _ in (edge for edge in edges if key not in edge[2]):
            raise InputError(f"{name}: the edge from {u!r} to {v!r} has no {key!r}")
        lengths, unit = [data[key] for *_, data in edges], unit_in(key)
        unit = unit or (_OSMNX_UNITS.get(key) if crs else None)
    ends = np.array([(index[u], index[v]) for u, v, _ in edges], np.int64).reshape(-1, 2)
    ways = np.full(len(ends), FORWARD if graph.is_directed() else BOTH)
    places = [
        data.get("pos", (data["x"], data["y"]) if "x" in data and "y" in data else None)
        for _, data in graph.nodes(data=True)
    ]
    points = None
    if all(place is not None for place in places):
        points = points_of(name, checks.as_floats(places, "the junctions' places"), crs=crs)
    return Roads(ends, checked_lengths(lengths, len(ends)), ways, list(index), points, unit)


def with_coordinates(roads: Roads, given: Any, geographic: bool, crs: Any) -> Roads:
    """The roads with a place for each junction: by its name, or by its number in an array."""
    if hasattr(given, "iloc"):
        places = checked_places(given, np.zeros((0, 2)), geographic, planar=True).customers
        given = dict(zip(given.index, places, strict=True))
    elif not isinstance(given, Mapping):
        given = dict(enumerate(given))
    for name in (own for own in roads.junctions if own not in given):
        raise InputError(f"the junction {name!r} has no coordinates")
    listed = [given[name] for name in roads.junctions]
    places = checked_places(listed, np.zeros((0, 2)), geographic, planar=True).customers
    return roads._replace(points=points_of("the network", places, geographic, crs))
