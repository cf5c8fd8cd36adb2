"""What every layout is read into."""

import re
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any
from unicodedata import normalize

from skp_or.compiled.arrays import Floats
from skp_or.io.sheets.form import Format
from skp_or.io.sheets.sheet import Sheet

TOTAL = re.compile(r"(grand )?totals?:?|sum:?", re.IGNORECASE)


@dataclass
class Table:
    """A matrix of customers by candidates, with their names and what else the file says."""

    values: Any  # An array, or a scipy.sparse.coo_array whose stored zeros count.
    customers: Sequence[Hashable] | None = None
    candidates: Sequence[Hashable] | None = None
    weights: Floats | None = None
    unit: str | None = None
    budget: float | None = None  # These are in some of the field's files.
    costs: Floats | None = None
    charges: Floats | None = None
    demands: Floats | None = None
    capacities: Floats | None = None


def told_apart(names: list[str]) -> list[str]:
    """Make names distinct: those that repeat or are empty get a number, as in "Mill #2"."""
    counts, seen, labels = Counter(names), Counter[str](), []
    for name in names:
        label = name
        while label in counts and (label != name or counts[name] > 1 or not name):
            seen[name] += 1
            label = f"{name} #{seen[name]}".lstrip()
        labels.append(label)
    return labels


def as_spoken(label: str) -> str:
    """A label without the differences that typing or a spreadsheet makes."""
    words = " ".join(normalize("NFKC", label).casefold().split()).rstrip(".,;")
    return re.sub(r"^(\d+)[.,]0+$", r"\1", words) if words.endswith("0") else words


def note_lookalikes(sheet: Sheet, form: Format, labels: Iterable[str]) -> None:
    """Note two labels that differ only as a slip of the hand would make them."""
    spellings: dict[str, str] = {}
    for label in labels:
        if (first := spellings.setdefault(as_spoken(label), label)) != label:
            form.notes.append(
                f"{first!a} and {label!a} in {sheet.name} count as two; if they are one, "
                "spell them alike"
            )
            return


class Labels:
    """Collects labels that must all differ."""

    def __init__(self, sheet: Sheet, hint: str = "") -> None:
        self._sheet, self._hint = sheet, hint
        self.lines: dict[str, int] = {}

    def add(self, cell: str, line: int, column: int) -> None:
        label = cell.strip()
        if not label:
            self._sheet.refuse(line, column, "the label is empty; fill it in")
        if label in self.lines:
            where = "in this line" if self.lines[label] == line else f"on line {self.lines[label]}"
            self._sheet.refuse(
                line,
                column,
                f"the label {label!r} is already used {where}; rename or remove one{self._hint}",
            )
        self.lines[label] = line

    def check_last(self, column: int) -> None:
        """Refuse a last row that looks like a row of totals."""
        if TOTAL.fullmatch(label := next(reversed(self.lines), "")):
            fault = f"{label!r} looks like a total; remove or rename the row"
            self._sheet.refuse(self.lines[label], column, fault)


def find_column(sheet: Sheet, header: list[str] | None, wanted: str, option: str) -> int:
    """Find a column by its name, whatever its case; or else by its number, from 1."""
    names, wanted = [cell.strip() for cell in header or []], str(wanted).strip()
    for fold in (str, str.casefold):
        found = [k for k, name in enumerate(names) if fold(name) == fold(wanted)]
        if len(found) > 1:
            sheet.refuse(
                sheet.head[0][0],
                found[1],
                f"two columns are named {wanted!r}; give {option} a number",
            )
        if found:
            return found[0]
    if wanted.isdecimal() and 1 <= int(wanted) <= max(sheet.width, len(names)):
        return int(wanted) - 1
    choices = f"one of {', '.join(names)}, or " if names else ""
    sheet.refuse(
        sheet.head[0][0],
        None,
        f"there is no column {wanted!r}; give {option} {choices}a number from 1",
    )


def has_column(sheet: Sheet, header: list[str], wanted: str) -> bool:
    """Whether `find_column` would find this column."""
    name = str(wanted).strip().casefold()
    return column_named(header, name) is not None or (
        name.isdecimal() and 0 < int(name) <= sheet.width
    )


def ignored_columns(sheet: Sheet, header: list[str] | None, form: Format) -> set[int]:
    """The columns that `--ignore-column` names.

    Each value is a heading or a number, or several with commas between.
    """
    given = [form.ignore_columns] if isinstance(form.ignore_columns, str) else form.ignore_columns
    names = [
        name
        for text in map(str, given)
        for name in ([text] if has_column(sheet, header or [], text) else text.split(","))
    ]
    return {find_column(sheet, header, name, "--ignore-column") for name in names}


def column_named(header: list[str], *names: str) -> int | None:
    """The first column that has one of these names."""
    return next((k for k, cell in enumerate(header) if cell.strip().casefold() in names), None)
