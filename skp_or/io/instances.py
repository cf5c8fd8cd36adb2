"""`read`: from a file to a function."""

import math
import os
import re
from collections.abc import Hashable
from typing import Any

import numpy as np

from skp_or import checks
from skp_or.errors import InputError
from skp_or.functions.cascades.function import IN_DEGREE, IndependentCascade
from skp_or.functions.families.coverage import WeightedCoverage
from skp_or.functions.families.coverage_within import CoverageWithin
from skp_or.functions.families.domination import PartialDominatingSet
from skp_or.functions.families.facility import FacilityLocation
from skp_or.functions.families.influence import BipartiteInfluence
from skp_or.functions.families.least_distance import LeastDistance
from skp_or.functions.families.market_share import MarketShare
from skp_or.functions.rowsum import RowSum
from skp_or.functions.storage.distances import Distances
from skp_or.io import doubts
from skp_or.io.atomic import FilePath
from skp_or.io.attractions import MarketOptions
from skp_or.io.formats.opening import open_source, open_table
from skp_or.io.formats.or_library import read_library
from skp_or.io.places import from_places, on_network
from skp_or.io.request import Instance, Request, weights_of
from skp_or.io.sheets.form import Format
from skp_or.io.sheets.numbers import Wanted
from skp_or.io.sheets.sheet import Sheet
from skp_or.io.sheets.table import Table
from skp_or.io.sheets.units import checked_unit, in_unit
from skp_or.io.tables.edges import read_edges
from skp_or.io.tables.layouts import layout_of
from skp_or.io.tables.long import read_long
from skp_or.io.tables.matrix import read_matrix
from skp_or.io.tables.plans import read_candidates
from skp_or.io.tables.same_places import add_own_pairs, note_own_pairs
from skp_or.io.tables.sites import SiteTable
from skp_or.naming import ByIndex

FUNCTIONS = ("cov", "inf", "loc", "dom", "median", "share", "cascade")
_OF_NETWORKS = "length_column", "junctions", "direction", "max_snap"
_SAMPLES = 500  # Of a cascade, by default.
_FAMILIES: dict[str, Any] = {
    "cov": WeightedCoverage,
    "inf": BipartiteInfluence,
    "loc": FacilityLocation,
    "median": LeastDistance,
}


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
) -> Any:
    """Read the function in a file. docs/formats.md describes the layouts and the options.

    The log `skp_or` says how each file was read. A pandas frame or series may stand for any file.

    Args:
        path: a file, or "-" for standard input.
        function: "cov", "inf", "loc", "dom", "median", "share" or "cascade".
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
            Those for networks and cascades are among them, such as network or probability.
    """
    further = {key: form.pop(key) for key in Request._fields[8:-1] if key in form}
    reading = Format.of(form, "read")
    request = Request(
        function, radius, sites, weights, rivals, decay, size_column, existing, **further
    )
    f = read_instance(path, request, reading).f
    reading.log_readings()
    reading.log_notes()
    return f


def read_instance(path: Any, request: Request, form: Format) -> Instance:
    """Read a file and those that come with it into an `Instance`."""
    _check(request)
    placed = request.sites is not None and not request.further_columns
    most = 1.0 if request.function == "inf" else checks.LARGEST
    is_graph, is_own_network = (
        request.function in ("dom", "cascade"),
        _is_same(path, request.network),
    )
    source = None if is_own_network else open_source(path, form, None if is_graph else most)
    sites = None if request.sites is None else open_table(request.sites, form, "candidates")
    if form.merge_cells is not None and getattr(source, "cells", None) is None:
        raise InputError("--merge-cells is for a raster")
    if source is None or request.network is not None:
        if isinstance(source, Table):
            raise InputError("beside --network, give a table of places or of junctions")
        instance = on_network(source, sites, request, form)
    elif is_graph:
        instance = Instance(_read_graph(source, request, form, placed))
    elif (
        layout := _layout(source, form, request.by_distance, sites if placed else None)
    ) == "places":
        assert isinstance(source, Sheet)
        instance = from_places(source, sites, request, form)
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
    for key in (key for key in _OF_NETWORKS if getattr(request, key) is not None):
        if request.network is None:
            raise InputError(f"--{key.replace('_', '-')} needs --network")
    if (function == "cascade") == (request.probability is None):
        raise InputError(
            f"--function cascade and --probability go together; give such as 0.1 or {IN_DEGREE}"
        )
    if function != "cascade" and (
        request.samples is not None or (request.directed and request.network is None)
    ):
        raise InputError(
            "--samples is for --function cascade, and --directed for that or a --network"
        )


def _is_same(path: Any, other: Any) -> bool:
    return path is other or (isinstance(other, str | os.PathLike) and str(path) == str(other))


def _layout(source: Sheet | Table, form: Format, by_distance: bool, sites: Sheet | None) -> str:
    if getattr(source, "cells", None) is not None:
        return "places"
    return layout_of(source, form, by_distance, sites) if isinstance(source, Sheet) else "matrix"


def _read_graph(source: Sheet | Table, request: Request, form: Format, placed: bool) -> Any:
    named = form.candidate_column, form.customer_column, form.value_column, form.weight_column
    if placed or request.weights is not None or any(named):
        raise InputError(
            "an edge list is read from its first two columns, and takes no weights or sites"
        )
    chance: Any = request.probability
    edges: Any
    is_column = isinstance(chance, str) and chance != IN_DEGREE and not _is_chance(chance)
    if isinstance(source, Sheet):
        edges, names, chances = read_edges(source, form, chance if is_column else None)
    else:
        from scipy.sparse import coo_array

        edges, names, chances = coo_array(source.values), {"labels": source.candidates}, None
    if request.function == "dom":
        return PartialDominatingSet(edges, **names)
    chance = float(chance) if isinstance(chance, str) and _is_chance(chance) else chance
    samples = _SAMPLES if request.samples is None else request.samples
    directed = request.directed or not isinstance(source, Sheet)  # A matrix has each way's entry.
    given = chance if chances is None else chances, samples, request.seed, directed
    return IndependentCascade(edges, *given, **names)


def _is_chance(text: str) -> bool:
    """Whether this is a probability, and not the name or the number of a column."""
    return bool(re.fullmatch(r"[01]|-?\d*\.\d+|[\d.]+e-\d+", text.strip()))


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
    table.weights = weights_of(table.weights, request.weights, labels, form, unlisted)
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
