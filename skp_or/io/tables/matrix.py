"""Reads a matrix, with or without a header row, a column of labels and further columns."""

from dataclasses import replace
from itertools import islice
from operator import itemgetter

import numpy as np

from skp_or.compiled.arrays import Floats
from skp_or.headings import is_kind
from skp_or.io.sheets.form import Format
from skp_or.io.sheets.numbers import Numbers, Place, Wanted
from skp_or.io.sheets.sheet import Row, Sheet, full_width, is_number
from skp_or.io.sheets.table import TOTAL, Labels, Table, told_apart
from skp_or.io.tables.header import counts_from, has_header
from skp_or.io.tables.matrix_columns import Roles, roles_in_matrix

_CELLS_AT_ONCE = 200_000
_LONG = ", or for a long table give --candidate-column and --customer-column"


def read_matrix(sheet: Sheet, form: Format, wanted: Wanted) -> Table:
    """Read a sheet as a matrix.

    For coverage, a first line of the rows' values may stand above a bare matrix.
    """
    numbers, weights = Numbers(sheet, form.decimal), None
    bare = not (form.header or form.labels or sheet.typed) and all(map(is_number, sheet.head[0][1]))
    if bare and wanted.binary and _is_values_line(sheet, form, sheet.kept().head):
        line, cells = sheet.head.pop(0)
        if form.transpose:
            sheet.refuse(
                line, None, "a first line of values belongs to the rows; leave out --transpose"
            )
        weights = numbers.read(cells, lambda k: (line, k))
        form = replace(form, header=False, labels=False)
        sheet.reading.remarks.append("weights from the first line")
    elif bare:
        _drop_counts(sheet, form)
    header, width = _header_and_width(sheet, form, weights is None)
    roles = roles_in_matrix(sheet, form, header, width)
    _note_roles(sheet, form, header, roles, width)
    candidates = header and _candidates(sheet, header, roles.candidates)
    table = _Body(sheet, form, numbers, roles, wanted).read(header is not None, width)
    table.candidates, table.weights = candidates, table.weights if weights is None else weights
    if wanted.gaps:
        if np.isinf(table.values).all():
            sheet.refuse(sheet.head[0][0], None, "it holds no value at all; fill in the distances")
        _check_not_half_filled(sheet, table, form.same_places is None)
    if form.transpose:
        return Table(table.values.T, table.candidates, table.customers, table.weights)
    return table


def _drop_counts(sheet: Sheet, form: Format) -> None:
    """Drop a first line that gives the size of what follows."""
    line, first = sheet.head[0]
    if len(first) > 2 or not all(cell.strip().isdecimal() for cell in first) or len(sheet.head) < 3:
        return
    width, counts = len(sheet.head[1][1]), [int(cell) for cell in first]
    if width not in counts or form.header is False:
        return
    if sorted([counts[0], counts[-1]]) != sorted([len(sheet.kept().head) - 1, width]):
        return
    if width == len(first):
        if len(sheet.head) > 3:
            remedy = "remove it if it is counts, or give --no-header"
            sheet.refuse(line, None, f"this line may be the matrix's size, or data; {remedy}")
        return
    sheet.reading.remarks.append("its size from the first line")
    del sheet.head[0]


def _header_and_width(
    sheet: Sheet, form: Format, by_majority: bool
) -> tuple[list[str] | None, int]:
    first = sheet.head[0][1]
    if not (sheet.typed or (has_header(sheet) if form.header is None else form.header)):
        return None, sheet.width if by_majority and len(sheet.head) > 2 else len(first)
    # R leaves out the corner.
    cornerless = len(first) == sheet.width - 1 == full_width(first) and bool(first[0].strip())
    header = [""] * (cornerless and form.labels is not False) + first
    return header, len(header)


def _note_roles(
    sheet: Sheet, form: Format, header: list[str] | None, roles: Roles, width: int
) -> None:
    line, reading = sheet.head[0][0], sheet.reading
    if not roles.candidates or len(sheet.head) == bool(header):
        remedy = (
            "check --header and --delimiter, and for coordinates give --function median or --radius"
        )
        sheet.refuse(line, None, f"there are no values; {remedy}")
    reading.begin(f"a matrix with a {'row' if form.transpose else 'column'} for each candidate")
    apart = set(range(width)).difference(roles.candidates)
    reading.headings |= {k: header[k].strip() if header else "" for k in sorted(apart)}
    reading.use("labels", roles.label)
    reading.use("weights", roles.weight)


def _candidates(sheet: Sheet, header: list[str], columns: list[int]) -> list[str]:
    names, line = Labels(sheet), sheet.head[0][0]
    for k in columns:
        names.add(header[k], line, k)
    if TOTAL.fullmatch(last := next(reversed(names.lines))):
        sheet.refuse(line, columns[-1], f"{last!r} looks like a total; remove or rename the column")
    return list(names.lines)


class _Body:
    def __init__(
        self, sheet: Sheet, form: Format, numbers: Numbers, roles: Roles, wanted: Wanted
    ) -> None:
        self._sheet, self._form, self._numbers = sheet, form, numbers
        self._roles, self._wanted = roles, wanted
        self._weights: Floats | None = None  # Of the columns, from a row.

    def read(self, skip: int, width: int) -> Table:
        sheet, (label, weight, candidates) = self._sheet, self._roles
        rows, parts, weights, names = islice(sheet.rows(), skip, None), [], [], []
        lines: list[int] = []
        needed = max(label or 0, weight or 0, candidates[-1]) + 1
        while chunk := list(islice(rows, _CELLS_AT_ONCE // width + 1)):
            chunk = [row for row in chunk if not self._is_attribute(row, width)]
            chunk = [sheet.filled(row, width, needed) for row in chunk]
            lines += map(itemgetter(0), chunk)
            names += [] if label is None else [cells[label].strip() for _, cells in chunk]
            parts.append(self._cells(chunk, candidates, self._wanted))
            weights += [] if weight is None else [self._cells(chunk, [weight], Wanted())[:, 0]]
        if self._form.transpose and self._form.weight_column and self._weights is None:
            sheet.refuse(sheet.head[0][0], None, f"no row is labelled {self._form.weight_column!r}")
        if not lines:
            sheet.refuse(sheet.head[0][0], None, "there is no data below the header")
        customers = None if label is None else self._labels(names, lines, label)
        own = np.concatenate(weights) if weights else self._weights
        return Table(np.concatenate(parts), sheet.keyed(customers, lines, label), None, own)

    def _is_attribute(self, row: Row, width: int) -> bool:
        """Whether a row says something of each column, such as its cost, and so is no customer."""
        (label, _, candidates), form = self._roles, self._form
        name = row[1][label].strip() if label is not None and label < len(row[1]) else ""
        if form.transpose and name.casefold() == (form.weight_column or "\n").strip().casefold():
            self._weights = self._cells(
                [self._sheet.filled(row, width, width)], candidates, Wanted()
            )[0]
            self._sheet.reading.remarks.append(f"weights from the row {name}")
            return True
        plain = name.replace(" ", "").replace("_", "").isalpha()
        if attribute := plain and (
            name.casefold() == "capacity" or is_kind(name, "weight", "cost")
        ):
            self._sheet.reading.unused_rows.append(f"the row {name}")
        return attribute

    def _cells(self, chunk: list[Row], columns: list[int], wanted: Wanted) -> Floats:
        def place(k: int) -> tuple[int, int]:
            return chunk[k // len(columns)][0], columns[k % len(columns)]

        first, last = columns[0], columns[-1] + 1
        if last - first == len(columns):
            cells = [cell for _, own in chunk for cell in own[first:last]]
        else:
            cells = [own[k] for _, own in chunk for k in columns]
        return read_values(self._sheet, self._numbers, cells, place, wanted).reshape(
            -1, len(columns)
        )

    def _labels(self, names: list[str], lines: list[int], column: int) -> list[str]:
        """The rows' labels, made distinct. A few may repeat, as the names of places do."""
        labels = Labels(self._sheet, _LONG)
        few = 2 * len(set(names)) > len(names) and all(names) and not names[0].isdecimal()
        for name, line in zip(told_apart(names) if few else names, lines, strict=True):
            labels.add(name, line, column)
        labels.check_last(column)
        return list(labels.lines)


def read_values(
    sheet: Sheet, numbers: Numbers, cells: list[str], place: Place, wanted: Wanted
) -> Floats:
    """Read cells as numbers, and refuse any that is not what is `wanted`."""
    values = numbers.read(cells, place, most=wanted.most, gaps=wanted.gaps)
    for k in np.flatnonzero((values != 0) & (values != 1))[:1] if wanted.binary else ():
        remedy = "for distances give --radius; a first line of values needs one for each row below"
        sheet.refuse(*place(int(k)), f"the value is {values[k]:g}, but must be 0 or 1; {remedy}")
    return values


def _check_not_half_filled(sheet: Sheet, table: Table, with_diagonal: bool) -> None:
    """Refuse a matrix of which the diagonal or one half is empty.

    Between the same places, a diagonal or a triangle is left empty to save typing.
    """
    gaps, size = np.isinf(table.values), len(table.values)
    same = table.candidates is None or list(map(str, table.customers or ())) == table.candidates
    if gaps.shape == (size, size) and size > 2 and same and gaps.any():
        above = np.triu(np.ones(gaps.shape, bool), 1)
        if (with_diagonal and gaps.diagonal().all()) or any(
            gaps[own].all() and not gaps[own.T].any() for own in (above, above.T)
        ):
            remedy = "fill it in, since an empty cell means that there is no way"
            sheet.refuse(
                sheet.head[0][0], None, f"the diagonal or half the matrix is empty; {remedy}"
            )


def _is_values_line(sheet: Sheet, form: Format, rows: list[Row]) -> bool:
    line, first = rows[0]
    if len(first) != len(rows) - 1:
        return False
    numbered = len(first) == len(rows[1][1]) > 2 and counts_from(first, 0)
    if form.header is None and numbered:
        remedy = "give --header or --no-header"
        sheet.refuse(line, None, f"this may be a header or the rows' values; {remedy}")
    return True
