"""Reads roads from an edge table, from GraphML, or from a GIS layer of lines."""

import io
import re
from dataclasses import replace
from typing import Any
from xml.etree.ElementTree import ParseError

import numpy as np

from skp_or.compiled.arrays import Floats, Ints
from skp_or.errors import InputError
from skp_or.functions.storage.geometry import between_pairs
from skp_or.headings import is_kind, of_kind, plain
from skp_or.io.formats import signatures
from skp_or.io.formats.gis import import_for_geo, shapes_in_text
from skp_or.io.formats.opening import is_pandas, open_source, open_table
from skp_or.io.networks.roads import (
    BACKWARD,
    BOTH,
    FORWARD,
    Roads,
    length_name,
    of_graph,
    points_of,
)
from skp_or.io.sheets.form import Format
from skp_or.io.sheets.numbers import Numbers
from skp_or.io.sheets.sheet import Sheet, is_text
from skp_or.io.sheets.source import load, name_of
from skp_or.io.sheets.table import as_spoken, find_column, told_apart
from skp_or.io.sheets.units import unit_in
from skp_or.io.tables.crs import in_one_system
from skp_or.io.tables.layouts import shape_column
from skp_or.io.tables.points import Points, checked_shapes, read_points

_ENDS = (
    re.compile(
        r"u|a|tail|f_?node|(from|source|src|start|origin)(_?(node|junction))?(_?id)?|node_?1"
    ),
    re.compile(
        r"v|b|head|t_?node|(to|target|dst|dest|end|destination)(_?(node|junction))?(_?id)?|node_?2"
    ),
)
_WAYS = dict.fromkeys(("", "0", "no", "n", "false", "b", "both", "reversible", "alternating"), BOTH)
_WAYS |= dict.fromkeys(("1", "yes", "y", "true", "ft", "f"), FORWARD)
_WAYS |= dict.fromkeys(("-1", "reverse", "tf", "t"), BACKWARD)
_LINES = 1, 2, 5  # Shapely's numbers for a line, a ring and several lines.


def read_roads(source: Any, length_column: str | None, directed: bool, form: Format) -> Roads:
    """Read a file or a pandas frame of roads."""
    if not is_pandas(source):
        kind, content = signatures.format_of(name := name_of(source), load(source))
        if kind == signatures.GRAPHML:
            roads = of_graph(_graph_in(name, content), length_column, directed, name)
            form.reading_of(name).begin("a network in GraphML")
            return roads
    sheet = open_source(source, form, None, "network")
    if not isinstance(sheet, Sheet) or sheet.cells is not None:
        raise InputError(
            f"{source}: a network must be a table of edges, GraphML or a layer of lines"
        )
    table = _Table(sheet, form)
    if sheet.shapes is None and (column := shape_column(sheet)) is not None and not table.ends:
        sheet.shapes = shapes_in_text(sheet.kept(), column)
    if sheet.shapes is not None:
        return _of_lines(table, length_column, directed, form)
    if not table.ends:
        sheet.refuse(sheet.head[0][0], None, "name the columns of an edge's ends from and to")
    return _of_table(table, length_column, directed)


def _graph_in(name: str, content: bytes) -> Any:
    networkx = import_for_geo("networkx", f"{name}: reading GraphML")
    try:
        return networkx.read_graphml(io.BytesIO(content), force_multigraph=True)
    except (ParseError, networkx.NetworkXError, ValueError, KeyError) as error:
        raise InputError(f"{name}: the GraphML is cut short or damaged: {error}") from None


class _Table:
    """The columns of a table with a row for each edge. Without a header: from, to and length."""

    def __init__(self, sheet: Sheet, form: Format) -> None:
        self.sheet, self._form, first = sheet, form, sheet.head[0][1]
        self._has_header = sheet.typed or (
            all(map(is_text, first[-1:])) and any(map(is_text, first[:2]))
        )
        self.header = first if self._has_header else ["from", "to", "length"][: sheet.width]
        if len(self.header) < sheet.width and not self._has_header:
            sheet.refuse(sheet.head[0][0], None, "add a header that names from, to and the length")
        found = (
            [k for k, own in enumerate(self.header) if end.fullmatch(plain(own))] for end in _ENDS
        )
        self.ends = [own[0] for own in found if own]
        self.ends = self.ends if len(self.ends) == 2 else []
        self._lines: list[int] = []

    def load(self, *columns: int | None) -> list[list[str]]:
        """Read some columns. A row must reach as far as the last of the first three."""
        needed = max((k for k in columns[:3] if k is not None), default=-1) + 1
        found: list[list[str]] = [[] for _ in columns]
        for lines, rows in self.sheet.batches(skip=int(self._has_header)):
            if set(map(len, rows)) != {width := len(self.header)}:
                rows = [
                    self.sheet.filled(row, width, needed)[1]
                    for row in zip(lines, rows, strict=True)
                ]
            self._lines += lines
            for cells, k in zip(found, columns, strict=True):
                cells += [] if k is None else [row[k] for row in rows]
        if not self._lines:
            self.sheet.refuse(self.sheet.head[0][0], None, "there are no edges")
        return found

    def column(self, name: str) -> int:
        return find_column(self.sheet, self.header, name, "--length-column")

    @property
    def one_way(self) -> int | None:
        return next(
            (k for k, own in enumerate(self.header) if plain(own) in ("oneway", "one_way")), None
        )

    def lengths(self, cells: list[str], k: int) -> Floats:
        return Numbers(self.sheet, self._form.decimal).read(
            cells, lambda i: (self._lines[i], k), 0.0, 1e100
        )

    def refuse(self, cells: list[str], cell: str, k: int | None, fault: str) -> None:
        self.sheet.refuse(self._lines[cells.index(cell)], k, fault)

    def ways(self, cells: list[str], directed: bool) -> Ints:
        """Which way each edge may be travelled. F and T are Geofabrik's, beside its B."""
        if directed or not cells:
            return np.full(len(self._lines), FORWARD if directed else BOTH)
        words = {cell: as_spoken(cell).replace("-1.0", "-1") for cell in set(cells)}
        for cell in sorted(cell for cell, word in words.items() if word not in _WAYS):
            self.refuse(cells, cell, self.one_way, f"{cell!r} is no direction; write yes, no or -1")
        for cell in sorted(cell for cell, word in words.items() if word in ("f", "t")):
            if "b" not in words.values():
                fault = f"{cell!r} may be a truth or a direction; write yes, no or -1"
                self.refuse(cells, cell, self.one_way, fault)
        self.sheet.reading.use("one-way edges", self.one_way)
        return np.array([_WAYS[words[cell]] for cell in cells])


def _of_table(table: _Table, length_column: str | None, directed: bool) -> Roads:
    sheet, header = table.sheet, table.header
    others = [own for k, own in enumerate(header) if k not in table.ends]
    k = table.column(length_column or length_name(others, sheet.name))
    *ends, cells, ways = table.load(*table.ends, k, table.one_way)
    sheet.reading.begin("a table of edges", header)
    sheet.reading.use("junctions", *table.ends)
    sheet.reading.use("lengths", k)
    index: dict[Any, int] = {}
    number = {
        cell: index.setdefault(junction_name(cell), len(index))
        for cell in dict.fromkeys(ends[0] + ends[1])
    }
    for column, own in zip(table.ends, ends, strict=True) if "" in index else ():
        for cell in (cell for cell in own if not cell.strip()):
            table.refuse(own, cell, column, "a junction is missing; fill it in")
    pairs = np.array([list(map(number.__getitem__, own)) for own in ends]).T
    given = table.lengths(cells, k), table.ways(ways, directed)
    are_numbers = all(
        name.isascii() and name.isdecimal() and name == str(int(name)) for name in index
    )
    return Roads(
        pairs, *given, list(map(int, index) if are_numbers else index), None, unit_in(header[k])
    )


def junction_name(cell: Any) -> str:
    """A junction's name as text, without what a spreadsheet adds to a whole number."""
    name = str(cell).strip()
    return name[:-2] if name.endswith((".0", ",0")) and name[:-2].isdecimal() else name


def _of_lines(table: _Table, length_column: str | None, directed: bool, form: Format) -> Roads:
    """Every corner of a line is a junction, so lines meet wherever they share one."""
    sheet, shapely = table.sheet, import_for_geo("shapely", "reading lines")
    shapes = checked_shapes(sheet, form)
    for k in np.flatnonzero(~np.isin(shapely.get_type_id(shapes.geometries), _LINES))[:1]:
        raise InputError(f"{sheet.name}: feature {k + 1} is no line, and a network needs lines")
    parts, features = shapely.get_parts(shapes.geometries, return_index=True)
    corners, owners = shapely.get_coordinates(parts, return_index=True)
    places, numbers = np.unique(np.ascontiguousarray(corners).view(complex), return_inverse=True)
    firsts = np.flatnonzero(owners[1:] == owners[:-1])
    ends, features = (
        numbers.ravel()[np.column_stack([firsts, firsts + 1])],
        features[owners[firsts]],
    )
    points = points_of(sheet.name, places.view(float).reshape(-1, 2), crs=shapes.crs)
    [true] = in_one_system([points])
    lengths = between_pairs(true.coordinates[ends], true.geographic)
    unit, k = "m" if shapes.crs else None, table.column(length_column) if length_column else None
    cells, ways = table.load(k, None, None, table.one_way)[::3]
    sheet.reading.begin("a network of lines", table.header)
    if k is None:
        sheet.reading.remarks.append("lengths as they are drawn")
    else:  # A line's own length is shared among its pieces.
        sheet.reading.use("lengths", k)
        lengths = lengths + 1e-100
        lengths *= table.lengths(cells, k)[features] / np.bincount(features, lengths)[features]
        unit = unit_in(table.header[k])
    return Roads(
        ends, lengths, table.ways(ways, directed)[features], range(len(places)), points, unit
    )


def read_junctions(roads: Roads, source: Any, form: Format) -> Roads:
    """The roads with their junctions' places from a table, which is matched by label."""
    sheet = open_table(source, form, "junctions")
    named = [own for own in sheet.head[0][1] if is_kind(own, "junction")]
    points = read_points(sheet, replace(form, label_column=named[0] if named else None), "junction")
    labels = points.labels or range(len(points.coordinates))
    rows = {junction_name(label): k for k, label in enumerate(labels)}
    for name in (own for own in roads.junctions if junction_name(own) not in rows):
        raise InputError(f"{sheet.name} has no place for the junction {name!r}")
    order = [rows[junction_name(name)] for name in roads.junctions]
    return roads._replace(points=points._replace(coordinates=points.coordinates[order]))


def read_junction_list(
    sheet: Sheet, form: Format, role: str, column: int | None, numbers: dict[Any, int]
) -> tuple[Points, Ints]:
    """A table with a junction in each row: its labels and weights, and those junctions' numbers."""
    if not sheet.typed and column is None and junction_name(sheet.head[0][1][0]) in numbers:
        sheet.head.insert(0, (sheet.head[0][0], ["junction", *[""] * (sheet.width - 1)]))
    header, column = sheet.head[0][1], column or 0
    weight = None
    if role == "customer" and form.weight_column:
        weight = find_column(sheet, header, form.weight_column, "--weight-column")
    rows = [sheet.filled(row, len(header), max(column, weight or 0) + 1) for row in sheet.head[1:]]
    if not rows:
        sheet.refuse(sheet.head[0][0], None, "there is no data below the header")
    named = next((k for k in of_kind(header, "label") if k != column), column)
    sheet.reading.begin("junctions", header)
    for use, k in {"junctions": column, "labels": named, "weights": weight}.items():
        sheet.reading.use(use, k)
    for line, cells in (row for row in rows if junction_name(row[1][column]) not in numbers):
        remedy = "name one, or give coordinates as x and y, or lat and lon"
        sheet.refuse(line, column, f"{cells[column]!r} is no junction of the network; {remedy}")
    weights = None
    if weight is not None:
        listed = [cells[weight] for _, cells in rows]
        weights = Numbers(sheet, form.decimal).read(listed, lambda i: (rows[i][0], weight))
    labels = told_apart([junction_name(cells[named]) for _, cells in rows])
    junctions = np.array([numbers[junction_name(cells[column])] for _, cells in rows], np.int64)
    return Points(sheet, np.zeros((len(rows), 0)), False, None, labels, weights), junctions
