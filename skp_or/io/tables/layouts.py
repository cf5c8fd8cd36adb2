"""Tells a table's layout by what it shows. Where two are plausible, the user has to say."""

import itertools
import re
from collections import Counter
from collections.abc import Iterable

import numpy as np

from skp_or.errors import InputError
from skp_or.headings import axes_in, extent_in, is_kind, of_kind
from skp_or.io.formats.or_library import library_layout
from skp_or.io.sheets.form import Format
from skp_or.io.sheets.sheet import Sheet, is_number, is_text

LAYOUTS = ("matrix", "long", "places", "pmed", "scp", "cap")
ATTRIBUTES = "weight", "cost", "open", "other", "identifier", "shape"
_KEYS = "candidate", "customer", "from", "to"
_SITE_LIKE = re.compile(r"[A-WZ]|(?i:(site|facility|store|candidate|dist(ance)?|[sfd])[ _]?\d+)")
_SHAPE = re.compile(r"\s*(SRID=\d+;)?\s*(MULTI)?(POINT|POLYGON|LINESTRING)( ?ZM?| M)?\s*\(", re.I)
# So many pairs would have come twice if two columns were unrelated, and so none is no accident.
_TELLING_REPEATS = 7
_WIDEST_LONG = 12


def headings_of(sheet: Sheet) -> list[str]:
    """The first line, if it may be a header."""
    first = sheet.head[0][1]
    return first if sheet.typed or any(map(is_text, first)) else []


def sample(sheet: Sheet, k: int) -> list[str]:
    """A column's first cells, below any heading."""
    rows = sheet.head[bool(headings_of(sheet)) :][:500]
    return [cells[k].strip() if k < len(cells) else "" for _, cells in rows]


def may_name(cells: list[str]) -> bool:
    """Whether they are text, whole numbers, or numbers with a leading zero."""
    named = (is_text(cell) or re.fullmatch(r"\d+(\.0)?|0\d[\d.]*", cell) for cell in cells)
    return bool(cells) and all(named)


def layout_of(sheet: Sheet, form: Format, by_distance: bool, sites: Sheet | None) -> str:
    """Decide a table's layout. `sites` is a table that may hold the candidates' coordinates."""
    if form.layout is not None:
        if form.layout not in LAYOUTS:
            raise InputError(f"unknown layout {form.layout!r}; choose from {', '.join(LAYOUTS)}")
        return form.layout
    header = headings_of(sheet)
    if any((form.x_column, form.y_column, form.lat_column, form.lon_column)):
        return "places"
    placed = sheet.shapes or axes_in(header) or extent_in(header) or shape_column(sheet) is not None
    if form.value_column or _has_named_keys(sheet, header, bool(placed)):
        return "long"
    if sites is not None and not _names_sites(sheet, header, sites, bool(placed)):
        return "places"
    if sites is not None and placed:
        return "matrix"
    if placed and (by_distance or sheet.shapes or (sheet.width <= 4 and form.header is None)):
        return _places_or_matrix(sheet, header)
    if form.candidate_column or form.customer_column:
        return "long"
    if library := library_layout(sheet):
        return library
    if form.labels is None and (_has_one_value(header) or key_pairs(sheet)):
        return "long"
    if by_distance:
        _check_not_coordinates(sheet, header)
    return "matrix"


def _names_sites(sheet: Sheet, header: list[str], sites: Sheet, placed: bool) -> bool:
    """Whether a table has a column for each of the sites, or a column that repeats their names."""
    rows = [[cell.strip() for cell in cells] for _, cells in sites.head[1:]]
    headings = {name.strip() for name in header}
    pairs = [] if placed else key_pairs(sheet)
    keys = [set(sample(sheet, k)) for pair in pairs for k in pair]
    for names in map(set, itertools.zip_longest(*rows)):
        if 2 * len(names & headings) > max(len(headings), 2) or {""} != names <= headings:
            return True
        if any(own <= names for own in keys):
            return True
    return False


def _has_one_value(header: list[str]) -> bool:
    """Whether just one heading names a value, as in a long table.

    No site is called "distance", unless all are called something of the kind.
    """
    named = [k for k in of_kind(header, "value") if not is_kind(header[k], "cost")]
    return len(header) > 2 and len(named) == 1 and len(header[named[0]].strip()) > 1


def shape_column(sheet: Sheet) -> int | None:
    """The column that holds geometries as well-known text, judged by its first cells."""
    cells = (own for _, row in sheet.head[1:6] for own in enumerate(row))
    return next((k for k, cell in cells if _SHAPE.match(cell)), None)


def _has_named_keys(sheet: Sheet, header: list[str], placed: bool) -> bool:
    """Whether the headings name a candidate's and a customer's column, as in a long table.

    A matrix may have its customers under "client", and a site that is called Target.
    """
    if {"candidate", "customer"} <= {name.strip().casefold() for name in header} and not placed:
        return True
    if (pair := named_pair(sheet, header)) is None:
        return False
    columns = [sample(sheet, k) for k in pair]
    repeated = [len(set(cells)) < len(cells) for cells in columns]
    valued = bool(set(of_kind(header, "value")) - set(pair))
    if placed or (sheet.width > 2 and _are_binary(columns)):
        return valued and any(repeated)
    twice = sheet.width > 4 and len(set(zip(*columns, strict=True))) < len(columns[0])
    return (
        valued
        or (all(repeated) and not twice)
        or all(any(map(is_text, cells)) for cells in columns)
    )


def _are_binary(columns: Iterable[list[str]]) -> bool:
    return all(cell in ("0", "1") for cells in columns for cell in cells)


def named_pair(sheet: Sheet, header: list[str]) -> tuple[int, int] | None:
    """Two columns whose headings call them the ends of a pair."""
    firsts = [own[0] for kind in _KEYS if (own := of_kind(header, kind))]
    usable = [k for k in firsts if may_name(sample(sheet, k)) or is_kind(header[k], "identifier")]
    return (usable[0], usable[1]) if len(usable) > 1 else None


def key_pairs(sheet: Sheet) -> list[tuple[int, int]]:
    """The pairs of columns whose values repeat, though no pair of their values does."""
    if not 2 <= sheet.width <= _WIDEST_LONG:
        return []
    header, columns = headings_of(sheet), {k: sample(sheet, k) for k in range(sheet.width)}
    labelled = len(set(columns[0])) == len(columns[0])
    if _are_binary(list(columns.values())[labelled:]):
        return []
    named = {k for k in of_kind(header, *_KEYS) if k in columns}
    amounts = set(of_kind(header, "value", "cost", "other")) - named
    keys = [
        k
        for k, cells in columns.items()
        if k not in amounts and 1 < len(set(cells)) < len(cells) and (may_name(cells) or k in named)
    ]
    hinted = bool(named and of_kind(header, "value"))
    return [
        (a, b)
        for a, b in itertools.combinations(
            keys[: 8 if named or any(map(is_text, sheet.head[-1][1])) else 4], 2
        )
        if _are_keys(columns[a], columns[b], hinted and bool({a, b} & named))
    ]


def _are_keys(one: list[str], other: list[str], hinted: bool) -> bool:
    rows = len(one)
    if len(set(zip(one, other, strict=True))) < rows:
        return False
    counts = [np.array(list(Counter(cells).values())) for cells in (one, other)]
    whole_grid = len(counts[0]) * len(counts[1]) == rows
    runs = [len(list(itertools.groupby(cells))) for cells in (one, other)]
    grouped = any(run == len(own) <= rows / 2 for run, own in zip(runs, counts, strict=True))
    ties = [float((own * (own - 1)).sum()) / 2 for own in counts]
    expected = ties[0] * ties[1] / (rows * (rows - 1) / 2)
    return hinted or whole_grid or expected >= (1.5 if grouped else _TELLING_REPEATS)


def _places_or_matrix(sheet: Sheet, header: list[str]) -> str:
    """Decide whether a table with coordinates is one of places, or a matrix.

    Beside the coordinates there may be a distance to each site.
    """
    axes = {*extent_in(header), *(k for pair in axes_in(header) for k in pair[:2])}
    columns = {k: sample(sheet, k) for k in range(len(header)) if k not in axes}
    amounts = [
        header[k].strip()
        for k, cells in columns.items()
        if any(map(is_number, cells)) and not is_kind(header[k], *ATTRIBUTES)
    ]
    if any(
        len(set(cells).intersection(amounts)) > 1 for cells in columns.values() if may_name(cells)
    ):
        return "matrix"
    if len(sites := [name for name in amounts if _SITE_LIKE.fullmatch(name)]) > 1:
        sheet.refuse(
            sheet.head[0][0],
            None,
            f"this may be places, or a matrix of distances to {sites[0]}, {sites[1]} and so on; "
            "give --layout places or --layout matrix",
        )
    return "places"


def _check_not_coordinates(sheet: Sheet, header: list[str]) -> None:
    """Refuse a matrix that seems to hold coordinates.

    Two neighbouring columns that keep far from 0 and from each other are hardly distances.
    """
    if len(sheet.head) < 3 + bool(header) or sheet.width > 8:
        return
    ranges, widest = {}, min(1 + 0.02 * (len(sheet.head) - 2), 1.25)
    for k in range(sheet.width):
        cells = [cell.replace(",", ".") for cell in sample(sheet, k)]
        if all(re.fullmatch(r"-?\d+\.\d+|\d{5,}", cell) for cell in cells):
            low, high = sorted(np.abs([f(map(float, cells)) for f in (min, max)]))
            ranges[k] = (low, high) if low < high < widest * low else None
    for k, one in ranges.items():
        if one and (other := ranges.get(k + 1)) and (one[1] < other[0] or other[1] < one[0]):
            sheet.refuse(
                sheet.head[0][0],
                k,
                "this column and the next may be coordinates, or distances to two sites; name them "
                "with --x-column and --y-column or --lat-column and --lon-column, or give "
                "--layout matrix",
            )
