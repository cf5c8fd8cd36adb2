"""Notes on data that can be solved, but is hardly what was meant."""

from collections.abc import Iterator, Sequence

import numpy as np

from skp_or.compiled.arrays import Floats
from skp_or.functions.families.coverage_within import CoverageWithin
from skp_or.functions.storage.geometry import Places, Space
from skp_or.io.sheets.table import Table
from skp_or.io.sheets.units import with_unit
from skp_or.io.tables.points import Points

_FAR = 1.0  # In degrees, between the middles of two tables.
_SETTLED = -60, 72  # Hardly anyone lives beyond these latitudes.


def about_places(tables: Sequence[Points], unit: str | None) -> Iterator[str]:
    """Notes on coordinates that look swapped, or like degrees in a plane."""
    first, last = tables[0], tables[-1]
    if not first.geographic:
        if unit is None and _look_like_degrees(np.concatenate([own.coordinates for own in tables])):
            yield (
                f"x and y in {first.sheet.name} look like degrees, but are taken as a plane; if "
                "they are longitude and latitude, give --crs EPSG:4326"
            )
        return
    one, other = (np.median(own.coordinates, axis=0) for own in (first, last))
    if (apart := np.abs(one - other).max()) > _FAR and np.abs(one - other[::-1]).max() < apart / 10:
        yield (
            f"the places of {first.sheet.name} and {last.sheet.name} lie far apart, but would not "
            "if latitude and longitude were swapped in one of them"
        )
    elif not _SETTLED[0] <= one[0] <= _SETTLED[1] and _SETTLED[0] <= one[1] <= _SETTLED[1]:
        yield f"{first.sheet.name} lies near a pole; are latitude and longitude swapped?"


def _look_like_degrees(xy: Floats) -> bool:
    """Whether coordinates are in the range of degrees, have decimals, and lie well away from 0."""
    if not (np.abs(xy) <= (180, 90)).all() and not (np.abs(xy) <= (90, 180)).all():
        return False
    spans, nearest = np.ptp(xy, axis=0), np.abs(xy).min(axis=0)
    return bool((xy % 1 != 0).any(axis=0).all() and (spans.clip(1) < nearest).any())


def about_radius(f: CoverageWithin) -> Iterator[str]:
    """Notes on a radius that reaches nobody, or everybody."""
    (m, n), lengths = f.distances.shape, f.distances.lengths
    radius, within = with_unit(f.radius, f.unit), int((lengths <= f.radius).sum())
    if within == 0 and m * n:
        nearest = (
            _nearest_pair(f.places)
            if f.places and not f.snapping
            else float(lengths.min(initial=np.inf))
        )
        unit = "; a radius without a unit is in metres" * (f.unit == "m")
        pair = (
            f": the nearest pair is {with_unit(nearest, f.unit)} apart" if nearest < np.inf else ""
        )
        yield f"no site is within the radius of {radius} of any customer{pair}{unit}"
    elif within == m * n and min(m, n) > 1:
        longest = with_unit(float(lengths.max()), f.unit)
        yield f"the radius of {radius} spans all the data, whose longest distance is {longest}"


def _nearest_pair(places: Places) -> float:
    return float(Space(places).nearest(range(len(places.sites)))[1].min())


def about_distances(table: Table) -> Iterator[str]:
    """Notes on a table of distances that looks misread."""
    (m, n), values = table.values.shape, table.values
    dense = isinstance(values, np.ndarray)
    if absent := m * n - int(np.isfinite(values if dense else values.data).sum()):
        yield f"{absent:,} pairs have no distance, and count as out of reach"
    zeros = (
        (values == 0).sum(axis=0)
        if dense
        else np.bincount(values.col[values.data == 0], minlength=n)
    )
    for j in np.flatnonzero(zeros == m)[:1].tolist() if m > 2 else ():
        name = j if table.candidates is None else table.candidates[j]
        yield f"every distance to {name!r} is 0; where there is no way, leave the cell empty"
