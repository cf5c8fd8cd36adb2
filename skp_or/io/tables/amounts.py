"""Reads a number for each candidate or customer, from a plain list or from a table by label."""

from collections.abc import Collection, Hashable, Sequence
from os import PathLike
from typing import Any
from unicodedata import normalize

import numpy as np

from skp_or import checks
from skp_or.compiled.arrays import Floats
from skp_or.errors import InputError
from skp_or.functions.base import SubmodularFunction
from skp_or.headings import NAMING, axes_in, is_kind, of_kind
from skp_or.io.atomic import FilePath
from skp_or.io.formats.opening import is_pandas, open_source
from skp_or.io.formats.or_library import library_layout, read_library
from skp_or.io.sheets.form import Format
from skp_or.io.sheets.numbers import Numbers
from skp_or.io.sheets.sheet import Row, Sheet, is_number, is_text
from skp_or.io.sheets.table import TOTAL, Labels, column_named, find_column, told_apart
from skp_or.naming import WithIndex


def read_costs(
    path: FilePath | Any, f: SubmodularFunction, column: str | None = None, **form: Any
) -> Floats:
    """Read the costs of f's candidates from a file, a frame or a series.

    `form` takes encoding, delimiter, decimal and sheet.
    """
    reading = Format(**form)
    costs = read_amounts(path, f.labels, "cost", column, reading)
    reading.log_readings()
    reading.log_notes()
    return costs


def read_amounts(
    source: Any,
    labels: Sequence[Hashable],
    what: str,
    column: str | None,
    form: Format,
    unlisted: dict[Hashable, float] | None = None,
) -> Floats:
    """Read a number for each label. `what` is "cost", "weight" or "rival".

    The positive numbers of any further labels go to `unlisted`, if that is given.
    """
    is_table = isinstance(source, str | PathLike) or (is_pandas(source) and source.ndim == 2)
    if not is_table:
        if unlisted is not None and hasattr(source, "keys"):
            unlisted.update(_beyond(source, labels))
        return checks.amounts(source, labels, f"the {what}s", "label")
    if not isinstance(sheet := open_source(source, form, None, f"frame of {what}s"), Sheet):
        raise InputError(f"{source}: the {what}s must be a list or a table")
    if what == "cost" and (layout := library_layout(sheet.kept())) in ("scp", "cap"):
        table = read_library(sheet, layout or "")
        return _listed(
            sheet, np.asarray(table.charges if table.costs is None else table.costs), labels, what
        )
    rows, numbers = list(sheet.kept().head), Numbers(sheet, form.decimal)
    line, first = rows[0]
    if len(rows) == 1 and all(map(is_number, first)) and (len(labels) > 1 or len(first) == 1):
        return _listed(sheet, numbers.read(first, lambda k: (line, k)), labels, what)
    headed = sheet.typed or is_text(first[-1]) or (len(first) > 1 and not first[0].strip())
    header = rows.pop(0)[1] if headed else None
    if not rows:
        sheet.refuse(line, None, "there is no data below the header")
    width = len(header) if header else max(len(cells) for _, cells in rows)
    rows = padded(sheet, rows, width)
    k = 0 if width == 1 else _value_column(sheet, header, width, what, column)
    if width == 1 and sheet.index is None:
        return _listed(
            sheet, numbers.read([c[0] for _, c in rows], lambda i: (rows[i][0], 0)), labels, what
        )
    sheet.reading.begin(f"a table of {what}s", header or [""] * width)
    sheet.reading.use(f"{what}s", k)
    rows, further = matched_rows(sheet, header, rows, k, labels, what)

    def read(own: list[Row]) -> Floats:
        return numbers.read([cells[k] for _, cells in own], lambda j: (own[j][0], k))

    amounts = read(rows)
    if unlisted is not None:
        counted = [key for key, row in further.items() if _is_entry(key, row[1][k])]
        found = zip(counted, read([further.pop(key) for key in counted]).tolist(), strict=True)
        unlisted.update((key, amount) for key, amount in found if amount > 0)
    note_unmatched(sheet, further, form)
    return amounts


def _is_entry(label: str, cell: str) -> bool:
    """Whether a line has a label and its number, and is no total or footnote."""
    return is_number(cell) and not TOTAL.fullmatch(label)


def _beyond(keyed: Any, labels: Sequence[Hashable]) -> dict[Hashable, float]:
    """The positive numbers in a dict or series, by label, that belong to none of these labels."""
    known = {str(key) for key in (*labels, *getattr(labels, "frame_index", ()))}
    if len(keyed) <= len(labels):
        return {}
    return {
        key: float(amount)
        for key, amount in keyed.items()
        if str(key) not in known and _is_entry(str(key), str(amount)) and float(amount) > 0
    }


def note_unmatched(sheet: Sheet, labels: Collection[str], form: Format) -> None:
    """Note the labels of a table that belong to no candidate or customer."""
    if labels:
        example = min(labels)
        form.notes.append(
            f"{len(labels)} labels in {sheet.name} match nothing, such as {example!r}"
        )


def _value_column(
    sheet: Sheet, header: list[str] | None, width: int, what: str, given: str | None
) -> int:
    if given:
        return find_column(sheet, header, given, f"--{what}-column")
    if (exact := column_named(header or [], what, f"{what}s")) is not None:
        return exact
    named = of_kind(header or [], what) if what != "rival" else []
    if len(named) != 1 and width > 2:
        option = f", or give --{what}-column" * (what == "cost")
        sheet.refuse(sheet.head[0][0], None, f"name the column of {what}s '{what}'{option}")
    return named[0] if len(named) == 1 else int(sheet.index_column != 1)


def _listed(sheet: Sheet, amounts: Floats, labels: Sequence[Hashable], what: str) -> Floats:
    """The amounts of a plain list, which must have one for each label.

    As in the published costs, numbered candidates take the first of a longer list.
    """
    numbered = what == "cost" and labels == range(len(labels))
    if len(amounts) < len(labels) or (len(amounts) > len(labels) and not numbered):
        raise InputError(
            f"{sheet.name}: there are {len(amounts)} {what}s where {len(labels)} are needed; "
            f"give one for each, or a table of label and {what}"
        )
    sheet.reading.begin(f"a list of {what}s, in the order of the labels")
    return amounts[: len(labels)]


def padded(sheet: Sheet, rows: list[Row], width: int) -> list[Row]:
    """The rows with so many cells each, all stripped."""
    for row in rows:
        if len(row[1]) > width:
            sheet.check_width(row, width)
    return [
        (line, [normalize("NFC", cell.strip()) for cell in cells] + [""] * (width - len(cells)))
        for line, cells in rows
    ]


def _in_order(header: list[str] | None, rows: list[Row], keys: list[int], labels: Any) -> bool:
    """Whether a table's rows belong to the candidates in the order in which they stand.

    Unnamed candidates take the rows as they come, unless a column numbers those otherwise.
    """
    n = len(labels)
    if labels != range(n) or len(rows) != n or header is None:
        return False
    numbered = [[str(j + first) for j in range(n)] for first in (0, 1)]
    columns = ([cells[k] for _, cells in rows] for k in keys)
    return all(own in numbered for own in columns if set(own) in map(set, numbered))


def _names_rows(sheet: Sheet, heading: str, k: int, cells: list[list[str]]) -> bool:
    """Whether a frame's column says more of who its rows are than the index does."""
    own = [row[k] for row in cells]
    named = is_kind(heading, *NAMING, "candidate") or any(map(is_text, own))
    return named and sheet.index is not None and k != sheet.index_column and len({*own}) == len(own)


def _by_index(sheet: Sheet, rows: list[Row], labels: Sequence[Hashable]) -> list[Row] | None:
    """A frame's row for each label, matched by its index as pandas would. None if that fails."""
    index = list(getattr(labels, "frame_index", labels))
    if sheet.index is None or index == sheet.index:
        return None if sheet.index is None else rows
    by_key = dict(zip(sheet.index, rows, strict=True))
    return (
        [by_key[own] for own in index]
        if len(by_key) == len(rows) and by_key.keys() >= {*index}
        else None
    )


def matched_rows(
    sheet: Sheet,
    header: list[str] | None,
    rows: list[Row],
    value: int,
    labels: Sequence[Hashable],
    what: str,
) -> tuple[list[Row], dict[str, Row]]:
    """The row of each label, and the remaining rows by their own labels.

    The labels are in whichever column holds most of them, apart from the column of the `value`.
    """
    cells, wanted = [own for _, own in rows], [normalize("NFC", str(label)) for label in labels]
    names = header or [""] * len(cells[0] if cells else ())
    amounts = {value, *of_kind(names, "weight", "cost", "open")}
    amounts |= {k for pair in axes_in(names) for k in pair[:2]}
    others = [k for k in range(len(names)) if k not in amounts]
    matches = {k: len(set(wanted).intersection(row[k] for row in cells)) for k in others}
    naming = [k for k in others if matches[k] and _names_rows(sheet, names[k], k, cells)]
    if not naming and (indexed := _by_index(sheet, rows, labels)):
        sheet.reading.use("labels", sheet.index_column)
        lines, keyed = {line for line, _ in indexed}, zip(sheet.index or (), rows, strict=True)
        return indexed, {str(own): row for own, row in keyed if row[0] not in lines}
    plain_frame = sheet.index == list(range(len(labels))) and not isinstance(labels, WithIndex)
    if _in_order(header, rows, others, labels) or (plain_frame and not others):
        sheet.reading.remarks.append("its lines in the order of the candidates")
        return rows, {}
    if not others:
        sheet.refuse(sheet.head[0][0], None, f"give a label beside each {what}")
    key = max(naming or others, key=lambda k: (matches[k], is_kind(names[k], *NAMING)))
    sheet.reading.use("labels", key)
    keys = [own[key] for own in cells]
    keys = told_apart(keys) if set(told_apart(keys)) >= set(wanted) - set(keys) > set() else keys
    doubt = sheet.delimiter == "," and all((row[key] + row[value]).isdecimal() for row in cells)
    comma = ", or for one column with decimal commas give --decimal ," if doubt else ""
    given = Labels(sheet, comma)
    for (line, _), own in zip(rows, keys, strict=True):
        given.add(own, line, key)
    by_label = dict(zip(given.lines, rows, strict=True))
    if missing := [label for label in wanted if label not in by_label]:
        more = f" and {len(missing) - 1} more" if len(missing) > 1 else ""
        sheet.refuse(
            rows[-1][0] + 1,
            key,
            f"the table ends without a {what} for {missing[0]!r}{more}; add a line for each{comma}",
        )
    matched = set(wanted)
    further = {label: row for label, row in by_label.items() if label not in matched}
    return [by_label[label] for label in wanted], further
