"""Reads a table of places: plane coordinates, latitude and longitude, or geometries."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from skp_or.compiled.arrays import Floats
from skp_or.errors import InputError
from skp_or.headings import axes_in, extent_in, is_kind, of_kind
from skp_or.io.formats.gis import shapes_in_text
from skp_or.io.sheets.form import Format
from skp_or.io.sheets.numbers import Numbers
from skp_or.io.sheets.sheet import Row, Shapes, Sheet, is_text
from skp_or.io.sheets.table import TOTAL, find_column, has_column, told_apart
from skp_or.io.tables.layouts import headings_of, may_name, sample, shape_column

_NAMING = "--x-column and --y-column, or --lat-column and --lon-column"


class Points(NamedTuple):
    """The places of one table, with their labels and weights."""

    sheet: Sheet
    coordinates: Floats
    geographic: bool
    crs: Any  # Of coordinates that are x and y, if they have one.
    labels: Sequence[Hashable] | None
    weights: Floats | None


def read_points(sheet: Sheet, form: Format, role: str) -> Points:
    """Read a table of places.

    `role` is "customer", "candidate" or "rival". The sheet is left with a header.
    """
    if sheet.cells is not None:
        if role == "customer" and form.weight_column:
            raise InputError(
                f"{sheet.name}: a raster's values are the weights; leave out --weight-column"
            )
        shapes = checked_shapes(sheet, form)
        return Points(sheet, shapes.points, False, shapes.crs, None, sheet.cells)
    _give_header(sheet.kept(), form)
    (line, header), *rows = sheet.head
    if not rows:
        sheet.refuse(line, None, "there is no data below the header")
    sheet.reading.begin("places", header)
    weight = None
    if role == "customer" and form.weight_column:
        weight = find_column(sheet, header, form.weight_column, "--weight-column")
    edges = _edges(sheet, form, header)
    axes = None if edges else _axes(sheet, form, header)
    named = _label_column(sheet, form, role, {weight, *edges, *(axes or ())[:2]})
    needed = max(*(axes or (0, 0))[:2], *edges, weight or 0) + 1
    rows = [sheet.filled(row, len(header), needed) for row in rows]
    sheet.reading.use("labels", named)
    labels = sheet.keyed(_labels(sheet, rows, named), [own for own, _ in rows], named)
    numbers = Numbers(sheet, form.decimal)

    def read(k: int, least: float, most: float) -> Floats:
        return numbers.read([cells[k] for _, cells in rows], lambda i: (rows[i][0], k), least, most)

    if edges:
        sheet.reading.use("the cells' centres", *edges)
        left, right, bottom, top = (read(k, -1e100, 1e100) for k in edges)
        coordinates = np.column_stack([left + right, bottom + top]) / 2
        geographic, crs = False, form.crs
    elif axes is None:
        shapes = checked_shapes(sheet, form)
        coordinates, geographic, crs = shapes.points, False, shapes.crs
    else:
        sheet.reading.use("latitude and longitude" if axes[2] else "coordinates", *axes[:2])
        geographic, limits = axes[2], (90.0, 360.0) if axes[2] else (1e100, 1e100)
        coordinates = np.column_stack(
            [read(k, -top, top) for k, top in zip(axes, limits, strict=False)]
        )
        crs = None if geographic else form.crs
    sheet.reading.use("weights", weight)
    weights = None if weight is None else read(weight, 0.0, 1e100)
    return Points(sheet, coordinates, geographic, crs, labels, weights)


def _give_header(sheet: Sheet, form: Format) -> None:
    """Give a sheet a header if it has none, and drop a first line that counts the rows."""
    line, first = sheet.head[0]
    if [cell.strip() for cell in first] == [str(len(sheet.head) - 1)] and sheet.width > 1:
        del sheet.head[0]
    first = sheet.head[0][1]
    named = headings_of(sheet) and sum(map(is_text, first)) > (sheet.width > 2 and not sheet.typed)
    if not (
        sheet.typed or (named if form.header is None else form.header) or shape_column(sheet) == 0
    ):
        given = any((form.x_column, form.lat_column))
        if form.layout is None and not given:
            sheet.refuse(
                line, None, f"name the coordinates x and y, or lat and lon, or give {_NAMING}"
            )
        usual = {2: ["x", "y"], 3: ["id", "x", "y"]}.get(0 if given else sheet.width)
        sheet.head.insert(0, (line, usual or [""] * sheet.width))


def _edges(sheet: Sheet, form: Format, header: list[str]) -> list[int]:
    """The columns of a grid cell's edges, if nothing else says where the places are."""
    placed = sheet.shapes or axes_in(header) or shape_column(sheet) is not None
    named = (name for name in (form.x_column, form.lat_column) if name)
    return [] if placed or any(has_column(sheet, header, n) for n in named) else extent_in(header)


def _axes(sheet: Sheet, form: Format, header: list[str]) -> tuple[int, int, bool] | None:
    """The two columns of coordinates, and whether they are degrees; None for geometries.

    Names that were given count for the tables that have them.
    """
    given = {False: (form.x_column, form.y_column), True: (form.lat_column, form.lon_column)}
    missing = None
    for geographic, (first, second) in given.items():
        options = ("--lat-column", "--lon-column") if geographic else ("--x-column", "--y-column")
        if bool(first) != bool(second):
            raise InputError(f"give both {options[0]} and {options[1]}")
        if (
            first
            and second
            and (has_column(sheet, header, first) or has_column(sheet, header, second))
        ):
            a, b = (
                find_column(sheet, header, *own)
                for own in zip((first, second), options, strict=True)
            )
            return a, b, geographic
        missing = (first, options[0]) if first else missing
    pairs = axes_in(header)
    if sheet.shapes or (not pairs and shape_column(sheet) is not None):
        return None
    if len(pairs) != 1 and missing:
        find_column(sheet, header, *missing)
    if len(pairs) != 1:
        fault = (
            "there are several pairs of coordinates"
            if pairs
            else "no columns are named x and y, or lat and lon"
        )
        sheet.refuse(sheet.head[0][0], None, f"{fault}; give {_NAMING}")
    return pairs[0]


def checked_shapes(sheet: Sheet, form: Format) -> Shapes:
    """A sheet's shapes, with the CRS that they have or are taken to have."""
    if (shapes := sheet.shapes) is None:
        column = shape_column(sheet) or 0
        shapes = shapes_in_text(sheet, column)
        sheet.reading.use("geometries", column)
    if shapes.others and not form.wants_lines:
        sheet.reading.remarks.append(f"{shapes.others:,} shapes are taken by a point inside")
    in_degrees = (np.abs(shapes.points) <= (360, 90)).all()
    crs = (
        form.crs
        if shapes.crs_assumed and not in_degrees and (form.crs or form.unit)
        else shapes.crs
    )
    crs = crs or form.crs
    if crs is None and (np.abs(shapes.points) <= (180, 90)).all() and form.unit is None:
        crs = "EPSG:4326"
        form.notes.append(
            f"{sheet.name} has no CRS, and is taken as longitude and latitude; if it is a plane, "
            "give --crs or --unit"
        )
    return shapes._replace(crs=crs)


def _label_column(sheet: Sheet, form: Format, role: str, taken: set[int | None]) -> int | None:
    header = sheet.head[0][1]
    own = {"customer": form.customer_column, "candidate": form.candidate_column}.get(role)
    if own:
        return find_column(sheet, header, own, f"--{role}-column")
    if form.label_column and (role == "customer" or has_column(sheet, header, form.label_column)):
        return find_column(sheet, header, form.label_column, "--label-column")
    if form.labels is False:
        return None
    named, taken = of_kind(header, "label"), taken | {shape_column(sheet)}
    cells = sample(sheet, 0)
    attribute = is_kind(header[0], "weight", "cost", "open", "other") and not is_text(cells[0])
    if not named and 0 not in taken and not attribute and (may_name(cells) or not sheet.typed):
        named = [0]
    others = [k for k in of_kind(header, "identifier") if k not in taken and header[k].strip()]
    if named or sheet.shapes:
        named += others
    distinct = (
        k for k in named if len({tuple(row[k : k + 1]) for _, row in sheet.head}) == len(sheet.head)
    )
    return next(distinct, named[0] if named else sheet.index_column)


def _labels(sheet: Sheet, rows: list[Row], column: int | None) -> list[str] | None:
    if column is None:
        return None
    names = [cells[column].strip() for _, cells in rows]
    if TOTAL.fullmatch(names[-1]):
        sheet.refuse(
            rows[-1][0], column, f"{names[-1]!r} looks like a total; remove or rename the row"
        )
    if (labels := told_apart(names)) != names:
        first = next(own for own, name in zip(labels, names, strict=True) if own != name)
        sheet.reading.remarks.append(
            f"names that repeat or are missing are numbered, as in {first}"
        )
    return labels
