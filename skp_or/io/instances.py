"""`read`: from a file to a function."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import fields, replace
from typing import Any, NamedTuple

import numpy as np

from skp_or import checks
from skp_or.compiled.arrays import Floats
from skp_or.errors import InputError
from skp_or.functions.families.coverage import WeightedCoverage
from skp_or.functions.families.coverage_within import CoverageWithin
from skp_or.functions.families.domination import PartialDominatingSet
from skp_or.functions.families.facility import FacilityLocation
from skp_or.functions.families.influence import BipartiteInfluence
from skp_or.functions.families.least_distance import LeastDistance
from skp_or.functions.families.market_share import MarketShare
from skp_or.functions.rowsum import RowSum
from skp_or.functions.storage import geometry
from skp_or.functions.storage.distances import Distances
from skp_or.io import doubts
from skp_or.io.atomic import FilePath
from skp_or.io.attractions import MarketOptions
from skp_or.io.formats.opening import open_source, open_table
from skp_or.io.formats.or_library import read_library
from skp_or.io.sheets.form import Format
from skp_or.io.sheets.numbers import Wanted
from skp_or.io.sheets.sheet import Sheet
from skp_or.io.sheets.table import Table
from skp_or.io.sheets.units import checked_unit, in_unit
from skp_or.io.tables.amounts import read_amounts
from skp_or.io.tables.crs import in_one_system
from skp_or.io.tables.edges import read_edges
from skp_or.io.tables.layouts import layout_of
from skp_or.io.tables.long import read_long
from skp_or.io.tables.matrix import read_matrix
from skp_or.io.tables.plans import read_candidates
from skp_or.io.tables.points import Points, read_points
from skp_or.io.tables.same_places import add_own_pairs, note_own_pairs
from skp_or.io.tables.sites import SiteTable
from skp_or.naming import ByIndex

FUNCTIONS = ("cov", "inf", "loc", "dom", "median", "share")
_FAMILIES: dict[str, Any] = {
    "cov": WeightedCoverage,
    "inf": BipartiteInfluence,
    "loc": FacilityLocation,
    "median": LeastDistance,
}


class Request(NamedTuple):
    """The arguments of `read`. With `further_columns`, `sites` need not hold coordinates."""

    function: str
    radius: float | str | None = None
    sites: Any = None
    weights: Any = None
    rivals: Any = None
    decay: float | str | None = None
    size_column: str | None = None
    existing: Any = None
    further_columns: bool = False

    @property
    def by_distance(self) -> bool:
        return self.function == "median" or self.radius is not None or self.decay is not None


class Instance(NamedTuple):
    """A function that was read, with its table of candidates and what else the file says."""

    f: RowSum
    sites: SiteTable | None = None
    budget: float | None = None
    costs: Floats | None = None
    charges: Floats | None = None
    customers: SiteTable | None = None
    demands: Floats | None = None
    capacities: Floats | None = None
    existing: SiteTable | None = None  # Its rows are the last candidates.


def read(
    path: FilePath | Any,
    function: str,
    *,
    radius: float | str | None = None,
    sites: FilePath | Any = None,
    weights: FilePath | Any = None,
    rivals: FilePath | Any = None,
    decay: float | str | None = None,
    size_column: str | None = None,
    existing: FilePath | Any = None,
    **form: Any,
) -> RowSum:
    """Read the function in a file. docs/formats.md describes the layouts and the options.

    The log `skp_or` says how each file was read. A pandas frame or series may stand for any file.

    Args:
        path: a file, or "-" for standard input.
        function: "cov", "inf", "loc", "dom", "median" or "share".
        radius: makes "cov" read distances, and cover within this one. It may be text, as "5km".
        sites: the candidates' coordinates, if `path` has the customers' and they differ.
        weights: a weight for each customer.
        rivals: for "share", their attraction for each customer or for all; or with a decay,
            their places or distances.
        decay: makes "share" read distances. B for exp(-B x distance), or "power:B".
        size_column: with a decay, a factor on the attraction of each site and rival.
        existing: the sites that are there already. Beside places, it has their coordinates, and
            they become the last candidates. Otherwise it names candidates. `f.existing` lists
            them, for `already_open`.
        form: the command's options for reading, such as layout, decimal or weight_column.
    """
    known = {field.name for field in fields(Format)} - {"notes", "readings"}
    form |= {"sheet": form.pop("layer")} if "layer" in form else {}
    for name in form.keys() - known:
        raise InputError(f"read takes no option {name!r}; choose from {', '.join(sorted(known))}")
    reading = Format(**form)
    request = Request(function, radius, sites, weights, rivals, decay, size_column, existing)
    f = read_instance(path, request, reading).f
    reading.log_readings()
    reading.log_notes()
    return f


def read_instance(path: Any, request: Request, form: Format) -> Instance:
    """Read a file and those that come with it into an `Instance`."""
    _check(request)
    placed = request.sites is not None and not request.further_columns
    most = 1.0 if request.function == "inf" else checks.LARGEST
    source = open_source(path, form, None if request.function == "dom" else most)
    sites = None if request.sites is None else open_table(request.sites, form, "candidates")
    if request.function == "dom":
        instance = Instance(_read_graph(source, form, request.weights is not None or placed))
    elif (
        layout := _layout(source, form, request.by_distance, sites if placed else None)
    ) == "places":
        assert isinstance(source, Sheet)
        instance = _from_places(source, sites, request, form)
    else:
        table, name = _table(source, layout, request, form, most), next(iter(form.readings))
        if request.by_distance:
            add_own_pairs(name, table, form)
        elif layout == "long":
            note_own_pairs(name, table, form)
        instance = _from_table(table, sites, request, form)
        if placed and sites is not None:
            SiteTable(sites).check_names(instance.f.labels, form)
    if request.existing is not None and instance.existing is None:
        named = read_candidates(open_table(request.existing, form, "existing"), instance.f.labels)
        instance.f.existing = ByIndex(sorted(set(named)))
    if isinstance(instance.f, CoverageWithin):
        form.notes.extend(doubts.about_radius(instance.f))
    if instance.sites is None and sites is not None:
        return instance._replace(sites=SiteTable(sites))
    return instance


def _check(request: Request) -> None:
    function = request.function
    if function not in FUNCTIONS:
        raise InputError(f"unknown function {function!r}; choose from {', '.join(FUNCTIONS)}")
    if request.radius is not None and function != "cov":
        raise InputError("--radius is for coverage; give --function cov")
    if function == "share" and request.rivals is None:
        raise InputError("market share needs --rivals: a file, or one attraction such as 1 or 0")
    if function != "share" and not (request.rivals is request.decay is request.size_column is None):
        raise InputError("--rivals, --decay and --size-column are for --function share")


def _layout(source: Sheet | Table, form: Format, by_distance: bool, sites: Sheet | None) -> str:
    return layout_of(source, form, by_distance, sites) if isinstance(source, Sheet) else "matrix"


def _read_graph(source: Sheet | Table, form: Format, extras: bool) -> PartialDominatingSet:
    if extras or any(
        (form.candidate_column, form.customer_column, form.value_column, form.weight_column)
    ):
        raise InputError(
            "an edge list is read from its first two columns, and takes no weights or sites"
        )
    if isinstance(source, Sheet):
        return read_edges(source, form)
    from scipy.sparse import coo_array

    return PartialDominatingSet(coo_array(source.values), labels=source.candidates)


def _table(
    source: Sheet | Table, layout: str, request: Request, form: Format, most: float
) -> Table:
    if isinstance(source, Table):
        return (
            Table(source.values.T, source.candidates, source.customers)
            if form.transpose
            else source
        )
    wanted = Wanted(
        most, request.function == "cov" and not request.by_distance, request.by_distance
    )
    if layout in ("long", "matrix"):
        return (read_long if layout == "long" else read_matrix)(source, form, wanted)
    if not (wanted.binary if layout == "scp" else request.by_distance):
        suited = "--function cov" if layout == "scp" else "--function median, or cov with --radius"
        raise InputError(
            f"{source.name}: OR-Library's {layout} needs {suited}; or give --layout matrix"
        )
    return read_library(source, layout)


def _from_table(table: Table, sites: Sheet | None, request: Request, form: Format) -> Instance:
    listed, unlisted = table.values.shape[0], dict[Hashable, float]()
    labels = table.customers or range(listed)
    table.weights = _weights(table.weights, request.weights, labels, form, unlisted)
    if unlisted:
        _add_unlisted(table, unlisted, np.inf if request.by_distance else 0.0, form)
    names: Any = {"labels": table.candidates, "customers": table.customers}
    weights = table.weights
    unit = checked_unit(form.unit) if form.unit else table.unit
    f: RowSum
    if request.function == "share":
        market = MarketOptions(request.rivals, request.decay, request.size_column, form)
        f = MarketShare(*market.of_table(table, listed, sites), weights, **names)
    elif request.radius is not None:
        radius = in_unit(request.radius, unit, "the radius")
        f = CoverageWithin(Distances(table.values), radius, weights, **names)
    else:
        values = Distances(table.values) if request.by_distance else table.values
        f = _FAMILIES[request.function](values, weights, **names)
    if request.by_distance:
        form.notes.extend(doubts.about_distances(table))
        f.unit = unit
    return Instance(
        f, None, table.budget, table.costs, table.charges, None, table.demands, table.capacities
    )


def _add_unlisted(
    table: Table, unlisted: dict[Hashable, float], no_way: float, form: Format
) -> None:
    """Give a row without any site to each customer that has a weight but no row."""
    assert table.weights is not None
    more, (m, n) = math.fsum(unlisted.values()), table.values.shape
    who = (
        f"{len(unlisted):,} customers have a weight but no row, such as {next(iter(unlisted))!r}, "
        f"and are {more / (more + math.fsum(table.weights)):.1%} of all weight"
    )
    if form.listed_only:
        form.notes.append(f"{who}; they are left out")
        return
    form.notes.append(f"{who}; they count as out of reach, unless you give --listed-only")
    if isinstance(table.values, np.ndarray):
        table.values = np.vstack([table.values, np.full((len(unlisted), n), no_way)])
    else:
        table.values.resize(m + len(unlisted), n)
    table.customers = [*(table.customers or range(m)), *unlisted]
    table.weights = np.append(table.weights, list(unlisted.values()))


def _weights(
    own: Floats | None,
    source: Any,
    customers: Sequence[Hashable],
    form: Format,
    unlisted: dict[Hashable, float] | None = None,
) -> Floats | None:
    if source is None:
        return own
    if own is not None:
        raise InputError("the customers already have weights; leave out --weights")
    return read_amounts(source, customers, "weight", None, form.for_another_file(), unlisted)


def _from_places(
    sheet: Sheet, site_sheet: Sheet | None, request: Request, form: Format
) -> Instance:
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
    weights = _weights(customers.weights, request.weights, labels, form)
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
    f.places, f.unit, f.existing = places, unit, ByIndex(range(len(sites.coordinates), f.n))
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
