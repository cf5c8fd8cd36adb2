"""Brings tables of places into one system, in which their distances are true."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from skp_or.compiled.arrays import Floats
from skp_or.errors import InputError
from skp_or.functions.storage.geometry import Places
from skp_or.io.formats.gis import import_for_geo
from skp_or.io.tables.points import Points

_WGS_84 = ("4326", "epsg:4326", "wgs84", "ogc:crs84")
_MOST_DISTORTION = 0.01
_SAMPLE = 200


def _system(crs: Any, name: str) -> Any:
    pyproj = import_for_geo("pyproj", f"{name}: honouring a CRS")
    try:
        return pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError:
        raise InputError(
            f"{name}: the CRS {str(crs)[:60]!r} is not known; try EPSG:25832"
        ) from None


def _longitudes_and_latitudes(xy: Floats, crs: Any, name: str) -> Floats:
    if str(crs).lower() not in _WGS_84:
        pyproj, system = import_for_geo("pyproj", f"{name}: honouring a CRS"), _system(crs, name)
        if not (system.is_geographic or system.is_projected):
            raise InputError(f"{name}: the CRS {system.name!r} has no place on the Earth")
        xy = np.column_stack(
            pyproj.Transformer.from_crs(system, 4326, always_xy=True).transform(*xy.T)
        )
    for k in np.flatnonzero(~(np.abs(xy) <= (360, 90)).all(axis=1))[:1]:
        raise InputError(f"{name}: place {k + 1} lies outside its CRS; correct that, or give --crs")
    return xy


def is_geographic(points: Points) -> bool:
    """Whether a table's coordinates are degrees."""
    if points.geographic or points.crs is None or str(points.crs).lower() in _WGS_84:
        return points.geographic or points.crs is not None
    return bool(_system(points.crs, points.sheet.name).is_geographic)


def _is_faithful(tables: Sequence[Points]) -> bool:
    """Whether all are in one projection that keeps their distances, as Web Mercator does not."""
    if any(own.crs is None or str(own.crs).lower() in _WGS_84 for own in tables):
        return False
    first, *others = (_system(own.crs, own.sheet.name) for own in tables)
    if not first.is_projected or not all(
        first.equals(own, ignore_axis_order=True) for own in others
    ):
        return False
    xy = np.concatenate([own.coordinates[:: len(own.coordinates) // _SAMPLE + 1] for own in tables])
    degrees = _longitudes_and_latitudes(xy, first, tables[0].sheet.name)
    factors = import_for_geo("pyproj", "a CRS").Proj(first).get_factors(*degrees.T)
    scales = np.array([factors.tissot_semimajor, factors.tissot_semiminor])
    return bool((np.abs(scales - 1) <= _MOST_DISTORTION).all())


def in_one_system(tables: Sequence[Points]) -> list[Points]:
    """The tables in one system: plain x and y, metres in one projection, or
    latitude and longitude.
    """
    plain = [own for own in tables if own.crs is None and not own.geographic]
    if len(plain) == len(tables):
        return list(tables)
    for own in plain:
        raise InputError(
            f"{own.sheet.name}: one table has x and y and the other lat and lon or a CRS; "
            "use one kind, or give --crs for the x and y"
        )
    faithful = _is_faithful(tables)
    return [own if own.crs is None else _converted(own, faithful) for own in tables]


def _converted(points: Points, to_metres: bool) -> Points:
    name, xy, remarks = points.sheet.name, points.coordinates, points.sheet.reading.remarks
    if to_metres:
        system = _system(points.crs, name)
        remarks.append(f"in {system.name}, with straight distances in metres")
        return points._replace(coordinates=xy * _metres(system), crs=system.to_wkt())
    called = "WGS 84" if str(points.crs).lower() in _WGS_84 else _system(points.crs, name).name
    remarks.append(f"in {called}, with great-circle distances in metres")
    degrees = _longitudes_and_latitudes(xy, points.crs, name)
    return points._replace(coordinates=degrees[:, ::-1], geographic=True, crs=None)


def _metres(system: Any) -> float:
    return float(system.axis_info[0].unit_conversion_factor)


def as_in_geojson(points: Floats, places: Places) -> Floats:
    """Points as GeoJSON wants them: longitude and latitude, or without a CRS, x and y as given."""
    if places.crs is None:
        return points[:, ::-1] if places.geographic else points
    scale = _metres(_system(places.crs, "the places"))
    return _longitudes_and_latitudes(points / scale, places.crs, "the places")
