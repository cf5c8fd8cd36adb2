"""Reads a list of candidates: a plan, or the sites that exist."""

from collections.abc import Hashable, Sequence
from unicodedata import normalize

from skp_or.headings import is_kind
from skp_or.io.sheets.sheet import Sheet

_NAMING = "candidate", "label", "identifier"


def read_candidates(sheet: Sheet, labels: Sequence[Hashable]) -> list[int]:
    """The candidates that a table names, once for each of any `units`. It need have no header."""
    index = {_key(str(label)): j for j, label in enumerate(labels)}
    index = {f"'{label}": j for label, j in index.items()} | index  # As our CSV files guard some.
    rows = [(line, [*map(_key, cells), *[""] * sheet.width]) for line, cells in sheet.rows()]
    first = rows[0][1][: sheet.width]
    if len(rows) == 1 and not sheet.typed:
        rows, first = [(rows[0][0], [cell]) for cell in first], first[:1]
    column = max(range(len(first)), key=lambda k: _merit(first[k], [c[k] for _, c in rows], index))
    is_heading = len(first) > 1 or is_kind(first[column], *_NAMING)
    header = rows.pop(0)[1] if sheet.typed or (is_heading and first[column] not in index) else []
    units = next((k for k, cell in enumerate(header) if cell.casefold() == "units"), None)
    sheet.reading.begin("a list of candidates", header[: sheet.width])
    sheet.reading.use("labels", column)
    sheet.reading.use("units", units)
    found = []
    for line, cells in rows:
        if cells[column] not in index:
            sheet.refuse(line, column, f"{cells[column]!r} is no candidate's label")
        if not (count := "1" if units is None else cells[units].removesuffix(".0")).isdecimal():
            sheet.refuse(line, units, f"{count!r} is no whole number of units")
        found += [index[cells[column]]] * int(count)
    return found


def _merit(heading: str, cells: list[str], index: dict[str, int]) -> tuple[bool, int]:
    """How well a column serves as that of the labels."""
    known = len(index.keys() & set(cells))
    return bool(known) and is_kind(heading, *_NAMING), known


def _key(text: str) -> str:
    return normalize("NFC", text.strip())
