"""Any table as rows of text: delimited files, workbooks and data frames."""

import csv
import io
import re
import zipfile
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Sequence
from itertools import accumulate, chain, compress, islice
from operator import itemgetter
from typing import Any, NamedTuple, NoReturn, TypeAlias

from skp_or.compiled.arrays import Floats
from skp_or.errors import InputError
from skp_or.io.sheets.form import Format, Reading
from skp_or.io.sheets.source import find_encoding
from skp_or.naming import with_index

Row: TypeAlias = tuple[int, list[str]]  # Its line, and its cells without the empty ones at the end.
Batch: TypeAlias = tuple[Sequence[int], list[list[str]]]  # The lines and cells of some rows.
# Rows at a time: too few to set off Python's garbage collector, and enough to judge a layout by.
_SAMPLE = 500
_NUMBER = re.compile(
    r"[-+\u2212]?[$€£]? ?(\d[\d.,' \u00a0\u202f]*|[.,]\d+)([eE][-+]?\d+)? ?[%$€£]?"
)
# A geometry in well-known text, whose own semicolon, spaces and commas delimit nothing.
_WKT = re.compile(r"(SRID=\d+;)?(MULTI)?(POINT|POLYGON|LINESTRING)[ ZM]*\([-+\d.e,() ]*\)", re.I)
_ERROR = re.compile(r"#[A-Z/0]+[!?]")  # A spreadsheet's, such as #DIV/0!.
_MISSING = {"nan", "na", "n/a", "#n/a", "null", "none", "inf", "-inf", "infinity", "-", "?", "<na>"}


def is_number(cell: str) -> bool:
    """Whether it is written as a number, in any country."""
    return _NUMBER.fullmatch(cell.strip()) is not None


def is_text(cell: str) -> bool:
    """Whether it can only be a name, and not a number that is missing or bad."""
    cell = cell.strip()
    return bool(cell) and not (
        is_number(cell) or cell.lower() in _MISSING or _ERROR.fullmatch(cell)
    )


class Shapes(NamedTuple):
    """A point for each row of a GIS table, with their coordinate system."""

    points: Floats  # Rows of x and y.
    crs: Any
    others: int  # How many were no points.
    crs_assumed: bool = False  # Whether the file names none, and its format implies this one.
    geometries: Any = None  # Shapely's.


class _Trimmed(list[str]):
    """A row's cells without the empty ones at its end. `full` counts those too."""

    full = 0


def full_width(cells: list[str]) -> int:
    """How many cells a row had, with the empty ones at its end."""
    return cells.full if isinstance(cells, _Trimmed) else len(cells)


class Sheet:
    """A table as rows of text: those that hold anything, below any title. `head` is the first few.

    Attributes:
        typed: whether it had columns of its own, and so has a header and decimal points.
        shapes: a place for each row, beside its cells.
        index: a frame's, which is also the `index_column` if it says more than the order.
    """

    shapes: Shapes | None = None
    cells: Floats | None = None  # A raster has no rows, but a value for each of its shapes.
    index: list[Hashable] | None = None
    index_column: int | None = None

    def __init__(
        self, reading: Reading, batches: Iterator[Batch], delimiter: str = ",", typed: bool = False
    ) -> None:
        self.reading, self.name, self.delimiter, self.typed = (
            reading,
            reading.name,
            delimiter,
            typed,
        )
        self.head: list[Row] = []
        self._rest: Iterator[Batch] = (
            batches if typed else filter(itemgetter(1), map(_trimmed, batches))
        )
        while len(self.head) < _SAMPLE and (batch := next(self._rest, None)):
            self.head += zip(*batch, strict=True)
        if margin := 0 if typed else min((_indent(cells) for _, cells in self.head), default=0):
            self.head = [(line, _without(margin, cells)) for line, cells in self.head]
            self._rest = (
                (lines, [_without(min(margin, _indent(cells)), cells) for cells in rows])
                for lines, rows in self._rest
            )
        self._margin = margin
        self.width = _usual_width([cells for _, cells in self.head])
        while len(self.head) > 1 and not typed and self._is_title(self.head[0][1]):
            del self.head[0]
        if not self.head:
            raise InputError(f"{self.name}: there is no data")

    def _is_title(self, cells: list[str]) -> bool:
        if cells[0].lstrip()[:1] in ("#", "%") and len(cells) != self.width:
            return True
        if not is_text(cells[0]) or len(cells) == self.width:
            return False
        # A title may hold the delimiter, and so look like a few cells, or with spaces like many.
        if (
            self.delimiter == " "
            and len(cells) > 1
            and is_text(cells[1])
            and len(cells) > self.width
        ):
            return True
        return len(cells) == 1 or (len(cells) < self.width - 1 and sum(map(is_number, cells)) <= 1)

    def batches(self, skip: int = 0) -> Iterator[Batch]:
        """All the rows in batches, but for the first `skip`. They can be read only once."""
        head = self.head[skip:]
        first = [line for line, _ in head], [cells for _, cells in head]
        return chain([first] if head else [], self._rest)

    def rows(self) -> Iterator[Row]:
        """All the rows, one by one. They can be read only once."""
        return (row for batch in self.batches() for row in zip(*batch, strict=True))

    def kept(self) -> "Sheet":
        """Load all the rows into `head`, so that they can be read again, and return the sheet."""
        self.head = list(self.rows())
        return self

    def refuse(self, line: int, column: int | None, message: str) -> NoReturn:
        """Raise `InputError` for a place in the sheet. `column` counts from 0."""
        place = (
            f"line {line}" if column is None else f"line {line}, column {self._margin + column + 1}"
        )
        raise InputError(f"{self.name}, {place}: {message}")

    def filled(self, row: Row, width: int, needed: int) -> Row:
        """The row filled up to `width` cells. It must have had the first `needed`, empty or not."""
        line, cells = row
        if len(cells) == width:
            return row
        if len(cells) > width or full_width(cells) < needed:
            self.check_width(row, width)
        return line, cells + [""] * (width - len(cells))

    def keyed(
        self, labels: Sequence[Hashable] | None, lines: Sequence[int], column: int | None
    ) -> Sequence[Hashable] | None:
        """The labels of these rows from that column, with a frame's index."""
        if self.index is None:
            return labels
        keys = [self.index[line - 2] for line in lines]
        if (labels is None or column == self.index_column) and len(set(keys)) == len(keys):
            return keys
        return with_index(labels or range(len(keys)), keys)

    def check_width(self, row: Row, width: int) -> None:
        line, cells = row
        if len(cells) != width:
            remedy = (
                "fill in what is missing"
                if len(cells) < width
                else "remove the extra, or quote a label"
            )
            self.refuse(
                line,
                min(len(cells), width),
                f"the row has {len(cells)} cells where {width} are expected; {remedy}",
            )


def _indent(cells: list[str]) -> int:
    return next((k for k, cell in enumerate(cells) if cell.strip()), 0)


def _without(margin: int, cells: list[str]) -> list[str]:
    rest = _Trimmed(cells[margin:])
    rest.full = full_width(cells) - margin
    return rest


def _usual_width(rows: list[list[str]]) -> int:
    """The commonest width of these rows; of equally common ones, the largest."""
    longest = max(map(len, rows), default=0)
    # Empty cells at the end count, below a header or another line that has something there.
    if rows and (sum(len(cells) == longest for cells in rows) > 1 or longest in map(len, rows[:3])):
        widths = [min(full_width(cells), longest) for cells in rows]
    else:
        widths = list(map(len, rows))
    return max(((count, width) for width, count in Counter(widths).items()), default=(0, 0))[1]


def _trimmed(batch: Batch) -> Batch:
    lines, rows = batch
    if all(rows) and all(map(str.strip, map(itemgetter(-1), rows))):
        return batch
    for k, cells in enumerate(rows):
        if cells and not cells[-1].strip():
            rows[k] = rest = _without(0, cells)
            while rest and not rest[-1].strip():
                rest.pop()
    return list(compress(lines, rows)), list(filter(None, rows))


def _batched(rows: Iterator[list[str]]) -> Iterator[Batch]:
    """Put rows that take a line each into batches, with their line numbers."""
    line = 1
    while batch := list(islice(rows, _SAMPLE)):
        yield range(line, line + len(batch)), batch
        line += len(batch)


def workbook_sheet(name: str, content: bytes, form: Format) -> Sheet:
    """Open an xlsx workbook."""
    return Sheet(form.reading_of(name), _batched(_workbook_rows(name, content, form.sheet)))


def text_sheet(name: str, content: bytes, form: Format) -> Sheet:
    """Open delimited text."""
    encoding = find_encoding(name, content, form.encoding, form.notes)
    text = io.TextIOWrapper(io.BytesIO(content), encoding, newline="")
    first = list(islice(text, _SAMPLE))
    hint = re.fullmatch(r'"?sep=(.)"?[\r\n]*', first[0]) if first else None
    if hint:
        first[0] = "\n"
    delimiter = form.delimiter or (hint[1] if hint else _find_delimiter(first, form.decimal))
    delimiter = {"tab": "\t", "\\t": "\t", "space": " "}.get(delimiter, delimiter)
    if len(delimiter) != 1 or delimiter in '"\r\n':
        raise InputError(f"--delimiter must be one character, tab or space, not {delimiter!r}")
    return Sheet(form.reading_of(name), _split(name, chain(first, text), delimiter), delimiter)


def _split(name: str, lines: Iterator[str], delimiter: str) -> Iterator[Batch]:
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != "\t")
    try:
        before = 0
        while rows := list(islice(reader, _SAMPLE)):
            if reader.line_num - before == len(rows):
                yield range(before + 1, reader.line_num + 1), rows
            else:  # A quoted cell runs over several lines.
                heights = (1 + "".join(cells).count("\n") for cells in rows[:-1])
                yield list(accumulate(heights, initial=before + 1)), rows
            before = reader.line_num
    except csv.Error as error:
        raise InputError(
            f"{name}, line {reader.line_num}: {error}; look for a stray quote"
        ) from None


def _find_delimiter(lines: list[str], decimal: str | None) -> str:
    """The first delimiter that splits most lines.

    A comma comes late, as it may be a decimal mark.
    """
    lines = [line for line in lines if line.strip() and line.lstrip()[0] not in "#%"][-50:]
    lines = [_WKT.sub("shape", line) for line in lines]
    for delimiter in "\t;|, ":
        rows = [cells for _, batch in _split("the file", iter(lines), delimiter) for cells in batch]
        if delimiter != decimal and 2 * sum(len(cells) > 1 for cells in rows) >= max(len(rows), 1):
            return delimiter
    return "\t"  # There is one column.


def _workbook_rows(name: str, content: bytes, wanted: str | None) -> Iterator[list[str]]:
    import openpyxl

    try:
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    except (zipfile.BadZipFile, KeyError, OSError, ValueError, SyntaxError):
        raise InputError(
            f"{name}: this is no readable xlsx workbook; save it as .xlsx or CSV"
        ) from None
    for page in book.worksheets:
        page.reset_dimensions()  # Some programs write them wrong.
    filled = [
        p.title for p in book.worksheets if any(c is not None for row in p.values for c in row)
    ]
    if (wanted is None and len(filled) > 1) or (wanted is not None and wanted not in filled):
        raise InputError(f"{name}: choose one of the sheets {', '.join(filled)} with --sheet")
    for title in [wanted] if wanted else filled:
        for cells in book[title].iter_rows():
            row = _Trimmed(map(_shown, cells))
            row.full = 16_384  # A workbook has every cell, written or not.
            yield row


def _shown(cell: Any) -> str:
    """A workbook's cell as text. A number keeps the leading zeros that its format shows."""
    value = cell.value
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(int(value) if isinstance(value, bool) else value)
    if zeros := re.fullmatch(r"(00+)(?:\.(0+))?", cell.number_format):
        decimals = len(zeros[2] or "")
        padded = f"{value:0{len(zeros[0])}.{decimals}f}"
        return padded if float(padded) == value else repr(value)
    return repr(value)


def untitled_sheet(name: str, rows: list[list[Any]], form: Format) -> Sheet:
    """A sheet of rows that have cells of their own, and may or may not begin with a header."""
    cells = (["NA" if cell is None else _text(cell) for cell in row] for row in rows)
    if not any(isinstance(cell, str) for row in rows for cell in row):
        form.header, form.labels = form.header or False, form.labels or False
    return Sheet(form.reading_of(name), _batched(cells))


def typed_sheet(
    name: str,
    header: Iterable[Any],
    rows: Iterable[Any],
    form: Format,
    shapes: Shapes | None = None,
) -> Sheet:
    """A sheet of a frame or a layer, with its header as line 1."""
    if not (names := list(map(str, header))) and shapes is not None:
        names, rows = ["feature"], zip(range(len(shapes.points)), strict=True)
    cells = ([c if type(c) is str else _text(c) for c in row] for row in rows)
    sheet = Sheet(form.reading_of(name), _batched(chain([names], cells)), typed=True)
    if not names:
        raise InputError(f"{name}: there is no data")
    sheet.shapes = shapes
    return sheet


def _text(value: Any) -> str:
    text = str(value)
    return {"True": "1", "False": "0", "None": "", "nan": "", "<NA>": ""}.get(text, text)
