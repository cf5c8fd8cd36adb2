"""Shortest paths between some junctions of a network, by SciPy's Dijkstra, a few at a time."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from skp_or.compiled.arrays import Floats, Ints
from skp_or.errors import InputError
from skp_or.functions.storage.geometry import Places, check_pairs

_CELLS_AT_ONCE = 1_000_000


class Trips(NamedTuple):
    """The lengths of the trips between customers and sites, with what else a function keeps."""

    matrix: Any  # Sparse if there is a radius.
    radius: float
    unit: str | None
    places: Places | None
    snapping: dict[str, Any]  # The longest snap, and how many are too far off or on an island.
    customers: Any
    sites: Any

    def attach_to(self, f: Any) -> Any:
        """Give a function these trips' unit, places and snapping, and return it."""
        f.unit, f.places, f.snapping = self.unit, self.places, self.snapping
        return f


def trips_on(network: Any, *arguments: Any) -> Trips:
    """The trips that a `Network` finds for these arguments of `from_network`."""
    if not hasattr(network, "trips"):
        raise InputError(f"from_network needs a skp_or.Network, not {type(network).__name__}")
    trips: Trips = network.trips(*arguments)
    return trips


def _searches(graph: Any, sources: Ints, radius: float) -> Iterator[tuple[Ints, Floats]]:
    """Some positions among the sources, and their distances to every junction."""
    from scipy.sparse.csgraph import dijkstra

    on_network = np.flatnonzero(sources >= 0)
    step = _CELLS_AT_ONCE // graph.shape[0] + 1
    for first in range(0, len(on_network), step):
        part = on_network[first : first + step]
        yield part, dijkstra(graph, indices=sources[part], limit=radius * (1 + 1e-9))


def trips_along(graph: Any, sites: Ints, customers: Ints, radius: float) -> Any:
    """The distances from the sites' junctions to the customers', by customer and site.

    The junction -1 has no way. With a finite radius, only the pairs within it are searched for.
    """
    if radius < math.inf:
        return _within(graph, sites, customers, radius)
    check_pairs(len(sites) * len(customers), "merge nearby customers, or use fewer sites")
    if len(customers) < len(sites):
        return np.ascontiguousarray(trips_along(graph.T.tocsr(), customers, sites, radius).T)
    matrix = np.full((len(customers), len(sites)), np.inf)
    for part, lengths in _searches(graph, sites, radius):
        matrix[:, part] = np.where(customers >= 0, lengths[:, customers], np.inf).T
    return matrix


def _within(graph: Any, sites: Ints, customers: Ints, radius: float) -> Any:
    from scipy.sparse import coo_array

    order = np.argsort(customers, kind="stable").astype(np.int32)
    starts = np.searchsorted(customers[order], np.arange(graph.shape[0] + 1))
    cells: list[list[Any]] = [[np.zeros(0)], [order[:0]], [order[:0]]]
    total = 0
    for part, lengths in _searches(graph, sites, radius):
        reached = np.flatnonzero(lengths < np.inf)
        owners, junctions = np.divmod(reached, graph.shape[0])
        counts = starts[junctions + 1] - starts[junctions]
        check_pairs(total := total + int(counts.sum()), "use a smaller radius, or merge customers")
        positions = np.repeat(starts[junctions + 1] - np.cumsum(counts), counts)
        cells[0].append(np.repeat(lengths.ravel()[reached], counts))
        cells[1].append(order[positions + np.arange(len(positions))])
        cells[2].append(np.repeat(part[owners].astype(np.int32), counts))
    lengths, rows, columns = (np.concatenate(cells.pop(0)) for _ in range(3))
    return coo_array((lengths, (rows, columns)), (len(customers), len(sites)))
