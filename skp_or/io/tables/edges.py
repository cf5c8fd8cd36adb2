"""Reads an edge list: two vertices a line, and perhaps a number such as a probability."""

import re
from typing import Any

import numpy as np

from skp_or.compiled.arrays import Floats, Ints
from skp_or.io.sheets.form import Format
from skp_or.io.sheets.numbers import Numbers
from skp_or.io.sheets.sheet import Row, Sheet, is_number, is_text
from skp_or.io.sheets.table import find_column, note_lookalikes

_HEADINGS = re.compile(
    r"(source|target|from|to|src|dst|start|end|head|tail|node|vertex|id)"
    r"[ _]?(node)?[ _]?(id)?[12ab]?",
    re.I,
)
_SURELY_COUNTED = 10  # With so many edges, a first line does not state their number by chance.
_WHOLE = re.compile(r"(0|[1-9]\d{0,17})(\.0*)?")


def read_edges(
    sheet: Sheet, form: Format, chance_column: str | None = None
) -> tuple[Ints, dict[str, Any], Floats | None]:
    """Read an edge list: its pairs, the keywords `n` and `labels`, and any column of chances."""
    rows = [row for row in sheet.rows() if row[1][0].lstrip()[:1] not in ("#", "%")]
    sheet.reading.begin("an edge list", [""] * sheet.width)
    header, everything = None, rows
    columns, vertices = [0, 1], _counted_vertices(sheet, form, rows)
    if vertices:
        del rows[0]
        sheet.reading.remarks.append("its size from the first line")
    elif rows and (
        form.header or sheet.typed or (form.header is None and _has_header(sheet, rows))
    ):
        header = rows.pop(0)[1]
        sheet.reading.headings = dict(enumerate(map(str.strip, header)))
        named = [k for k, cell in enumerate(header) if _HEADINGS.fullmatch(cell.strip())]
        if len(named) == 2 and named != [0, 1]:
            rows = [(line, [(cells + [""] * named[1])[k] for k in named]) for line, cells in rows]
            columns = named
    sheet.reading.use("vertices", *columns)
    if not rows:
        sheet.refuse(sheet.head[0][0], None, "there are no edges")
    ends: list[str] = []
    for line, cells in rows:
        if len(cells) != 2:
            cells = _two_ends(sheet, line, cells)
        ends += cells
    ends = list(map(str.strip, ends))
    index = dict.fromkeys(ends, 0)
    for bad in index.keys() & {"", "nan", "NaN"}:
        k = ends.index(bad)
        sheet.refuse(rows[k // 2][0], k % 2, "a vertex is missing; fill it in or remove the line")
    labels: list[str] | list[int] | None
    if all(map(_WHOLE.fullmatch, index)):
        numbers = {name: int(name.partition(".")[0]) for name in index}
        labels = sorted(set(numbers.values()))
        if labels[0] > 0 and labels[-1] <= vertices < 2 * len(labels):
            labels = list(range(1, vertices + 1))
        # Numbering from 0 is the published format, where a number without an edge is a vertex.
        if labels[0] == 0 and labels[-1] < 2 * len(labels):
            if isolated := labels[-1] + 1 - len(labels):
                form.notes.append(f"{isolated} numbers without an edge count as vertices too")
            labels, index = None, numbers
        else:
            position = {number: k for k, number in enumerate(labels)}
            index = {name: position[number] for name, number in numbers.items()}
    else:
        labels, index = list(index), {name: k for k, name in enumerate(index)}
        note_lookalikes(sheet, form, index)
    pairs = np.array(list(map(index.__getitem__, ends))).reshape(-1, 2)
    known = vertices if labels is None and pairs.max() < vertices < 2 * len(index) else None
    chances = None
    if chance_column is not None:
        sheet.reading.use(
            "probabilities", k := find_column(sheet, header, chance_column, "--probability")
        )
        listed = [(cells + [""] * (k + 1))[k] for _, cells in everything]
        chances = Numbers(sheet, form.decimal).read(listed, lambda i: (everything[i][0], k), most=1)
    return pairs, {"n": known, "labels": labels}, chances


def _counted_vertices(sheet: Sheet, form: Format, rows: list[Row]) -> int:
    """The number of vertices, if the first line gives that and the number of edges; otherwise 0."""
    first = [cell.strip() for cell in rows[0][1]] if rows and form.header is None else []
    if len(rows) < 3 or len(first) not in (2, 3) or not all(map(str.isdecimal, first)):
        return 0
    vertices, edges = int(first[0]), int(first[-1] if first[0] == first[1] else first[1])
    if edges != len(rows) - 1:
        return 0
    ends = {cell.strip() for _, cells in rows[1:] for cell in cells[:2]}
    numbered = all(end.isdecimal() and int(end) <= vertices for end in ends)
    if len(ends) != vertices and not (numbered and len(ends) < vertices):
        return 0
    if edges < _SURELY_COUNTED and set(first[:2]) <= ends and len(first) == len(rows[1][1]):
        remedy = "give --header if it is counts, or --no-header"
        sheet.refuse(rows[0][0], None, f"this line may be the graph's size, or an edge; {remedy}")
    return vertices


def _two_ends(sheet: Sheet, line: int, cells: list[str]) -> list[str]:
    if len(cells) == 1:
        cells = cells[0].split()  # Lists that mix tabs and spaces are common.
    if len(cells) < 2:
        sheet.refuse(line, 1, "an edge needs two vertices; add the other, or check --delimiter")
    if sheet.delimiter == " " and len(cells) > 2 and is_text(cells[2]) and cells[2][0] not in "#%{":
        sheet.refuse(line, 2, f"{cells[2]!r} is no weight; quote names that hold a space")
    return cells[:2]


def _has_header(sheet: Sheet, rows: list[tuple[int, list[str]]]) -> bool:
    first, below = rows[0][1], [cells for _, cells in rows[1:50]]
    if len(first) < 2 or not all(map(is_text, first[:2])):
        return False
    if sum(bool(_HEADINGS.fullmatch(cell.strip())) for cell in first) >= 2:
        return True
    columns = range(min(len(first), *map(len, below))) if below else ()
    return any(is_text(first[k]) and all(is_number(cells[k]) for cells in below) for k in columns)
