"""Distances between places in the plane, or on the Earth."""

import copy
import logging
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from skp_or import checks
from skp_or.compiled.arrays import Flags, Floats, Ints
from skp_or.errors import InputError, TooLarge
from skp_or.headings import axes_in
from skp_or.memory import check_memory
from skp_or.stops import check_stop, equal_parts

EARTH_RADIUS = 6_371_008.8  # The mean, in metres.
MOST_PAIRS = 50_000_000  # In a matrix that is formed from places.
MOST_DIMENSIONS = 8  # With more, a k-d tree is slower than all the distances.
_REMEMBERED = 4  # Selections whose nearest sites are kept.
_QUERY_WORK = 4  # What finding one more neighbour counts as, in entries of a matrix.
_BYTES_PER_PAIR = 24  # While a matrix is formed.
_BYTES_PER_OFFER = 80  # For all the forms in which a search holds it.
_BLOCK, _BLOCK_PAIRS = 64, 1 << 17  # The customers, and about the pairs, that are done at once.


class Places(NamedTuple):
    """The coordinates of the customers and the sites.

    Rows of any number of dimensions; or if `geographic`, of latitude and longitude in degrees.
    """

    customers: Floats
    sites: Floats
    geographic: bool
    crs: str | None = None  # Of x and y in metres, as pyproj knows it.
    roads: Floats | None = None  # The two ends of each edge, if distances are along a network.


class Pairs(NamedTuple):
    """Pairs of a customer and a site, with the distance between them."""

    customers: Ints
    sites: Ints
    lengths: Floats

    @classmethod
    def joined(cls, parts: Sequence["Pairs"]) -> "Pairs":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def only(self, kept: Flags) -> "Pairs":
        return Pairs(self.customers[kept], self.sites[kept], self.lengths[kept])


def _by_name(data: Any, geographic: bool) -> Any:
    """A frame's two coordinates, in the order that their names call for."""
    if hasattr(data, "geometry"):
        raise InputError("places with a geometry are for skp_or.read, which honours their CRS")
    if len(pairs := axes_in(list(getattr(data, "columns", ())))) != 1:
        return data
    [(first, second, named_geographic)], log = pairs, logging.getLogger("skp_or")
    if named_geographic and not geographic:
        log.warning("skp-or: latitude and longitude are taken as a plane; give geographic=True")
    if geographic and not named_geographic:
        first, second = sorted((first, second))
        log.warning("skp-or: the column %r is taken for latitude", data.columns[first])
    return data.iloc[:, [first, second]]


def checked_places(customers: Any, sites: Any, geographic: bool, planar: bool = False) -> Places:
    """Check a user's coordinates, and return them as `Places`. If `planar`, each has two."""
    given = (_by_name(data, geographic) for data in (customers, sites))
    both = [np.array(checks.as_floats(data, "coordinates")) for data in given]
    for name, points in zip(("customers", "sites"), both, strict=True):
        if (geographic or planar) and points.shape[1:] != (2,):
            raise InputError(f"the {name} need two coordinates each, not shape {points.shape}")
        if points.ndim != 2 or points.shape[1:] != both[0].shape[1:] or not points.shape[1]:
            raise InputError(
                "the customers and the sites need a row each, with the same number of "
                f"coordinates, not the shapes {both[0].shape} and {both[1].shape}"
            )
        valid = np.abs(points) <= ((90, 360) if geographic else 1e100)
        for i, k in np.argwhere(~valid)[:1]:
            hint = "; latitude comes first" if geographic else ""
            raise InputError(f"{name}[{i}, {k}] is {points[i, k]}, which is no coordinate{hint}")
    return Places(both[0], both[1], geographic)


def _in_space(points: Floats, geographic: bool) -> Floats:
    """The points in three dimensions, if they are on the Earth.

    Straight chords there rank places just as great circles do.
    """
    if not geographic:
        return points
    latitude, longitude = np.radians(points.T)
    ring = np.cos(latitude)
    axes = [ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)]
    return np.column_stack([EARTH_RADIUS * axis for axis in axes])


def _along_surface(chords: Floats, geographic: bool) -> Floats:
    if not geographic:
        return chords
    return 2 * EARTH_RADIUS * np.arcsin(np.minimum(chords / (2 * EARTH_RADIUS), 1.0))


def check_pairs(pairs: int, remedy: str) -> None:
    """Raise `TooLarge` unless a matrix can hold so many pairs of customer and site."""
    if pairs > MOST_PAIRS:
        raise TooLarge(
            f"that makes {pairs:,} pairs of customer and site, "
            f"and the limit is {MOST_PAIRS:,}; {remedy}"
        )
    check_memory(
        _BYTES_PER_PAIR * pairs, f"that makes {pairs:,} pairs of customer and site", remedy
    )


def between_pairs(pairs: Floats, geographic: bool) -> Floats:
    """The distance between the two points of each pair."""
    chords = _in_space(pairs[:, 0], geographic) - _in_space(pairs[:, 1], geographic)
    return _along_surface(np.linalg.norm(chords, axis=1), geographic)


def all_distances(places: Places) -> Floats:
    """The whole matrix of distances. Raises `TooLarge` if it would not fit."""
    from scipy.spatial.distance import cdist

    pairs = len(places.customers) * len(places.sites)
    check_pairs(pairs, "only the algorithms auto and lagrangian need no matrix")
    ends = [_in_space(points, places.geographic) for points in places[:2]]
    return _along_surface(cdist(ends[0], ends[1]), places.geographic)


def distances_within(places: Places, radius: float) -> Any:
    """A scipy.sparse.coo_array of the pairs that are at most about `radius` apart."""
    from scipy.sparse import coo_array
    from scipy.spatial import KDTree

    pairs = len(places.customers) * len(places.sites)
    if places.sites.shape[1] > MOST_DIMENSIONS and pairs <= MOST_PAIRS:
        near = np.nonzero((lengths := all_distances(places)) <= radius * (1 + 1e-9))
        return coo_array((lengths[near], near), lengths.shape)
    customers, sites = (KDTree(_in_space(points, places.geographic)) for points in places[:2])
    reach = min(radius * (1 + 1e-9), 1e150)  # No chord is longer than its arc.
    check_pairs(int(customers.count_neighbors(sites, reach)), "use a smaller radius")
    found = customers.sparse_distance_matrix(sites, reach, output_type="ndarray")
    distances = _along_surface(found["v"], places.geographic)
    return coo_array((distances, (found["i"], found["j"])), (customers.n, sites.n))


def check_offers_fit(offers: int) -> None:
    """Raise `TooLarge` unless a search can hold so many pairs of customer and site."""
    what = f"the search needs about {offers:.1e} pairs of customer and site"
    check_memory(_BYTES_PER_OFFER * offers, what, "merge nearby customers, or use fewer sites")


class Space:
    """Answers questions about the distances between places, without a matrix of them."""

    def __init__(self, places: Places) -> None:
        self._customers, self._sites = (_in_space(ends, places.geographic) for ends in places[:2])
        self._geographic = places.geographic
        self._recent: dict[bytes, tuple[Floats, Ints]] = {}
        self.fits_a_matrix = len(self._customers) * len(self._sites) <= MOST_PAIRS

    def defining_numbers(self) -> list[Any]:
        """The coordinates, as lists of numbers for a checkpoint's digest."""
        return [[self._geographic], self._customers.ravel(), self._sites.ravel()]

    def with_copies(self, originals: Ints) -> "Space":
        """The space whose site k stands where the site `originals[k]` of this one does."""
        other = copy.copy(self)
        vars(other).update(_sites=self._sites[originals], _recent={})
        other.fits_a_matrix = len(self._customers) * len(originals) <= MOST_PAIRS
        return other

    def _query(self, among: Ints, ranks: list[int], rows: Any = slice(None)) -> tuple[Floats, Ints]:
        """The distances from some customers to their sites of these ranks, and those sites."""
        from scipy.spatial import KDTree

        tree = KDTree(self._sites[among])
        chords, places = map(np.asarray, tree.query(self._customers[rows], ranks))
        lengths = np.where(chords < np.inf, _along_surface(chords, self._geographic), np.inf)
        return lengths, np.append(among, -1)[places]

    def nearest(self, selection: Sequence[int], barred: Ints | None = None) -> tuple[Ints, Floats]:
        """Each customer's nearest chosen site but its `barred` one, and how far that is."""
        among = np.array(selection, np.int64)
        if barred is not None:
            lengths, sites = self._query(among, [1, 2])
            own = np.arange(len(sites)), (sites[:, 0] == barred).astype(int)
            return sites[own], lengths[own]
        # A solve asks again and again for all its sites, and for its best selection.
        recent, key = dict(self._recent), np.sort(among).tobytes()
        lengths, sites = recent[key] = recent.pop(key) if key in recent else self._query(among, [1])
        self._recent = dict(list(recent.items())[-_REMEMBERED:])
        return sites[:, 0].copy(), lengths[:, 0].copy()

    def at_rank(self, among: Ints, rank: int) -> Floats:
        """Each customer's distance to its site of that rank."""
        everyone = np.arange(len(self._customers))
        work = _QUERY_WORK * rank * len(everyone)
        return np.concatenate(
            [self._query(among, [rank], rows)[0][:, 0] for rows in equal_parts(everyone, work)]
        )

    def longest(self) -> Floats:
        """Each customer's distance to its farthest site. Beyond a matrix's size, a bound on it."""
        from scipy.spatial.distance import cdist

        if self.fits_a_matrix:  # A checkpoint's numbers rest on its being exact.
            parts = np.array_split(self._customers, len(self._customers) // _BLOCK + 1)
            squares = [cdist(part, self._sites, "sqeuclidean").max(axis=1) for part in parts]
            return _along_surface(np.sqrt(np.concatenate(squares)), self._geographic)
        sides = self._customers - self._sites.min(axis=0), self._sites.max(axis=0) - self._customers
        return _along_surface(np.linalg.norm(np.maximum(*sides), axis=1), self._geographic)

    def blocks(self, radii: Floats, among: Ints, always: Ints) -> Iterator[tuple[Ints, Ints]]:
        """Groups of neighbouring customers, each with the sites that may be within their radii.

        Those are all of `among` that are within a customer's radius, a few more, and `always`.
        """
        from scipy.spatial import KDTree

        tree, order = KDTree(self._sites[among]), KDTree(self._customers, _BLOCK).indices
        order = order[radii[order] >= 0] if not len(always) else order
        for rows in np.split(order, range(_BLOCK, len(order), _BLOCK)) if len(order) else ():
            points = self._customers[rows]
            centre = points.mean(axis=0)
            # No chord is longer than its arc.
            reach = (np.linalg.norm(points - centre, axis=1) + radii[rows]).max() * (1 + 1e-9)
            near = tree.query_ball_point(centre, min(max(reach, 0.0), 1e150), return_sorted=False)
            yield rows, np.append(among[np.array(near, np.int64)], always)

    def between(self, customers: Ints, sites: Ints) -> Floats:
        """The distances between a few customers and sites, by customer and site."""
        from scipy.spatial.distance import cdist

        chords = cdist(self._customers[customers], self._sites[sites])
        return _along_surface(chords, self._geographic)

    def distances(self, sites: Ints, customers: Ints) -> Iterator[tuple[Ints, Floats]]:
        """Some of the sites at a time, with their distances by site and customer."""
        from scipy.spatial.distance import cdist

        for part in np.array_split(sites, len(sites) * len(customers) // _BLOCK_PAIRS + 1):
            chords = cdist(self._sites[part], self._customers[customers])
            yield part, _along_surface(chords, self._geographic)

    def pairs_below(self, customers: Ints, radius: float) -> Pairs:
        """The pairs of these customers and any site that are closer than the radius."""
        parts = []
        for sites, lengths in self.distances(np.arange(len(self._sites)), customers):
            check_stop(len(self._sites) * len(customers))
            near = np.nonzero(lengths < radius)
            parts.append(Pairs(customers[near[1]], sites[near[0]], lengths[near]))
        return Pairs.joined(parts)
