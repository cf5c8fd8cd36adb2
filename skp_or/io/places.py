"""From tables of places to a function, with straight distances or along a network."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from skp_or.errors import InputError
from skp_or.functions.families.coverage_within import CoverageWithin
from skp_or.functions.families.least_distance import LeastDistance
from skp_or.functions.families.market_share import MarketShare
from skp_or.functions.rowsum import RowSum
from skp_or.functions.storage import geometry
from skp_or.functions.storage.distances import Distances
from skp_or.headings import axes_in, extent_in, of_kind, plain
from skp_or.io import doubts
from skp_or.io.attractions import MarketOptions
from skp_or.io.formats.opening import open_table
from skp_or.io.networks.files import read_junction_list
from skp_or.io.networks.network import DIRECTIONS, Network
from skp_or.io.networks.roads import points_of
from skp_or.io.networks.snapping import Where
from skp_or.io.request import Instance, Request, weights_of
from skp_or.io.sheets.form import Format
from skp_or.io.sheets.sheet import Sheet
from skp_or.io.sheets.units import checked_unit, in_unit
from skp_or.io.tables.crs import in_one_system
from skp_or.io.tables.layouts import shape_column
from skp_or.io.tables.points import Points, read_points
from skp_or.io.tables.sites import SiteTable
from skp_or.naming import ByIndex


def from_places(sheet: Sheet, site_sheet: Sheet | None, request: Request, form: Format) -> Instance:
    """Read tables of places, between which distances are straight."""
    if not request.by_distance:
        raise InputError(
            f"{sheet.name}: coordinates need --function median, cov with --radius, or share with "
            "--decay; for a matrix give --layout matrix"
        )
    market = MarketOptions(request.rivals, request.decay, request.size_column, form)
    rival_sheet = open_table(request.rivals, form, "rivals") if market.has_places else None
    others = {"candidate": site_sheet, "rival": rival_sheet}
    if request.existing is not None:
        others["existing"] = open_table(request.existing, form, "existing")
    tables = _places(sheet, others, form)
    customers, existing = tables["customer"], tables.get("existing")
    sites, rivals = (tables.get(role, customers) for role in ("candidate", "rival"))
    unit, labels = _unit_of(customers, form), customers.labels or range(len(customers.coordinates))
    own = [sites] if existing is None else [sites, existing]
    form.notes.extend(doubts.about_places([customers, *own], unit))
    weights = weights_of(customers.weights, request.weights, labels, form)
    names: Any = {"labels": _joint_labels(sites, existing), "customers": customers.labels}
    ends = customers.coordinates, np.concatenate([table.coordinates for table in own])
    places = geometry.Places(*ends, on_earth := customers.geographic, customers.crs)
    f: RowSum
    if request.function == "share":
        f = MarketShare(*market.of_places(places, own, rivals), weights, **names)
    elif request.radius is not None:
        radius = in_unit(request.radius, unit, "the radius")
        f = CoverageWithin.from_coordinates(*ends, radius, weights, geographic=on_earth, **names)
    else:
        f = LeastDistance.from_coordinates(*ends, weights, geographic=on_earth, **names)
    f.places, f.unit = places, unit
    return _instance(f, customers, sites, existing)


def _instance(f: RowSum, customers: Points, sites: Points, existing: Points | None) -> Instance:
    f.existing = ByIndex(range(len(sites.coordinates), f.n))
    return Instance(
        f,
        SiteTable(sites.sheet, True),
        customers=SiteTable(customers.sheet, True),
        existing=existing and SiteTable(existing.sheet, True),
    )


def _places(sheet: Sheet, others: dict[str, Sheet | None], form: Format) -> dict[str, Points]:
    """Read the places of the customers and of those others that have a table, by their role."""
    tables, further = {"customer": read_points(sheet, form, "customer")}, replace(form, header=None)
    for role, own in others.items():
        if own is not None:
            tables[role] = read_points(own, further, role)
    return dict(zip(tables, in_one_system(list(tables.values())), strict=True))


def _joint_labels(sites: Points, existing: Points | None) -> Sequence[Hashable] | None:
    """The candidates' labels and then the existing sites', told apart from those."""
    if existing is None:
        return sites.labels
    first = list(sites.labels or range(len(sites.coordinates)))
    taken, further = set(map(str, first)), existing.labels or range(len(existing.coordinates))
    is_distinct = existing.labels is not None and taken.isdisjoint(map(str, further))
    return [*first, *(further if is_distinct else (f"existing {label}" for label in further))]


def _unit_of(points: Points, form: Format) -> str | None:
    given = checked_unit(form.unit) if form.unit else None
    if not (points.geographic or points.crs):
        return given
    if given not in (None, "m"):
        raise InputError(
            f"places on the Earth have distances in metres; write a radius as 5{given}"
        )
    return "m"


def on_network(
    sheet: Sheet | None, sites: Sheet | None, request: Request, form: Format
) -> Instance:
    """Read tables of places or of junctions, between which distances are along a network.

    Without a table of customers, every junction is one.
    """
    if request.function == "share" or not request.by_distance:
        raise InputError("--network needs --function median or center, or cov with --radius")
    network, further = request.network, replace(form, header=None)
    if not isinstance(network, Network):
        given = {
            "coordinates": request.junctions,
            "unit": form.unit,
            "reading": form.for_another_file(),
        }
        network = Network(network, request.length_column, request.directed, **given)
    customers, where = _on(network, sheet, form, "customer")
    tables = [(customers, where) if sites is None else _on(network, sites, further, "candidate")]
    if request.existing is not None:
        tables.append(
            _on(network, open_table(request.existing, form, "existing"), further, "existing")
        )
    terms = request.radius, request.direction or DIRECTIONS[0], request.max_snap
    trips, remark, notes = network.between([where], [own for _, own in tables], *terms)
    form.notes.extend(notes)
    customers.sheet.reading.remarks.extend(filter(None, [remark]))
    first, existing = tables[0][0], tables[1][0] if len(tables) > 1 else None
    labels = customers.labels or range(len(customers.coordinates))
    weights = weights_of(customers.weights, request.weights, labels, form)
    names: Any = {"labels": _joint_labels(first, existing), "customers": customers.labels}
    f: RowSum
    if request.radius is None:
        f = LeastDistance(Distances(trips.matrix), weights, **names)
    else:
        f = CoverageWithin(Distances(trips.matrix), trips.radius, weights, **names)
    return _instance(trips.attach_to(f), customers, first, existing)


def _on(network: Network, sheet: Sheet | None, form: Format, role: str) -> tuple[Points, Where]:
    """A table's rows, and where they are: at the junctions that it names, or at its places."""
    if sheet is None:
        everyone = points_of("the junctions", np.zeros((len(network.junctions), 0)))
        return everyone._replace(labels=network.junctions), np.arange(len(network.junctions))
    header = sheet.kept().head[0][1]
    named = [k for k in of_kind(header, "junction") if not plain(header[k]).startswith("osm_")]
    is_placed = (
        sheet.shapes or axes_in(header) or extent_in(header) or form.x_column or form.lat_column
    )
    named = [] if isinstance(network.junctions, range) else named  # Lines have no such names.
    if (is_placed or shape_column(sheet) is not None) and not named:
        return (points := read_points(sheet, form, role)), points
    return read_junction_list(sheet, form, role, named[0] if named else None, network.numbers)
