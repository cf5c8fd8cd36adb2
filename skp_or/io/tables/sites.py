"""Further columns of the tables that describe the candidates: costs, charges, groups and more."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple
from unicodedata import normalize

import numpy as np

from skp_or import checks
from skp_or.compiled.arrays import Floats
from skp_or.errors import InputError
from skp_or.io.sheets.form import Format
from skp_or.io.sheets.numbers import Numbers
from skp_or.io.sheets.sheet import Row, Sheet, is_text
from skp_or.io.sheets.table import as_spoken, find_column
from skp_or.io.tables.amounts import matched_rows, note_unmatched, padded

_YES = "1", "yes", "y", "true", "t", "x", "open", "existing"
_NO = "0", "no", "n", "false", "f", "", "closed", "new", "candidate", "proposed"
_OF_EXISTING = {"cost": 0.0, "charge": 0.0, "units": 1.0}


class SiteTable(NamedTuple):
    """A table with a row for each candidate. Its sheet has a header, and all its rows are kept."""

    sheet: Sheet
    in_order: bool = False  # Whether the candidates are its own rows.

    @property
    def header(self) -> list[str]:
        return [normalize("NFC", cell.strip()) for cell in self.sheet.head[0][1]]

    def check_names(self, labels: Sequence[Hashable], form: Format) -> None:
        """Match the rows to the candidates of a table of distances, where no column is used."""
        sheet, header = self.sheet, self.header
        sheet.reading.begin("a table of sites", header)
        rows = padded(sheet, sheet.head[1:], len(header))
        note_unmatched(sheet, matched_rows(sheet, header, rows, -1, labels, "line")[1], form)


class _Column(NamedTuple):
    sheet: Sheet
    position: int
    rows: list[Row]  # By candidate.


class SiteColumns:
    """The further columns of the candidates, or of the customers if that is `who`.

    Each is taken from the first table that has its name.
    """

    def __init__(
        self,
        tables: list[SiteTable],
        labels: Sequence[Hashable],
        form: Format,
        who: str = "candidate",
    ) -> None:
        self._tables, self._labels, self._form, self._who = tables, labels, form, who

    def has(self, name: str) -> bool:
        return self._table_with(name) is not None

    def numbers(self, name: str, what: str, signed: bool, option: str = "") -> Floats:
        """A number for each candidate, from the named column.

        `what` is "cost", "charge", "capacity" or the like, and `option` has named the column.
        """
        role = (
            f"the scenario {name}"
            if what == "weight"
            else what.replace("y", "ie").removesuffix("s") + "s"
        )
        sheet, k, rows = self._column(name, what, option or f"--{what}-column", role)
        return Numbers(sheet, self._form.decimal).read(
            [cells[k] for _, cells in rows],
            lambda j: (rows[j][0], k),
            least=-checks.LARGEST if signed else 0.0,
        )

    def marked(self, name: str, option: str) -> list[int]:
        """The candidates that a column says yes to."""
        sheet, k, rows = self._column(name, name, option, "open sites")
        for line, cells in rows:
            if as_spoken(cells[k]) not in _YES + _NO:
                sheet.refuse(line, k, f"{cells[k]!r} is neither yes nor no; write 1 or 0")
        return [j for j, (_, cells) in enumerate(rows) if as_spoken(cells[k]) in _YES]

    def groups(self, name: str, option: str) -> dict[str, list[int]]:
        """The candidates by their value in the column. An empty cell puts one in no group."""
        sheet, k, rows = self._column(name, name, option, f"groups by {name}")
        groups: dict[str, list[int]] = {}
        for j, (_, cells) in enumerate(rows):
            groups.setdefault(cells[k], []).append(j)
        if blank := groups.pop("", []):
            self._form.notes.append(
                f"{len(blank)} {self._who}s have no {name} in {sheet.name}, such as "
                f"{self._labels[blank[0]]!r}, and count toward no limit on it"
            )
        spellings: dict[str, str] = {}
        for value, members in groups.items():
            if (first := spellings.setdefault(as_spoken(value), value)) != value:
                remedy = "spell them alike, or tell them further apart"
                fault = f"{value!r} may or may not be the same {name} as {first!r}; {remedy}"
                sheet.refuse(rows[members[0]][0], k, fault)
        return groups

    def _table_with(self, name: str) -> SiteTable | None:
        wanted = normalize("NFC", name.strip()).casefold()
        return next((t for t in self._tables if wanted in map(str.casefold, t.header)), None)

    def _column(self, name: str, what: str, option: str, role: str) -> _Column:
        if not self._tables:
            remedy = "give --sites" if self._who == "candidate" else "give --customers"
            raise InputError(f"{option} needs a table with a row for each {self._who}; {remedy}")
        table = self._table_with(name) or self._tables[0]
        sheet, header, labels = table.sheet, table.header, self._labels
        if not any(map(is_text, header)):
            sheet.refuse(sheet.head[0][0], None, f"{option} needs a header that names the columns")
        k = find_column(sheet, header, normalize("NFC", name), option)
        rows = padded(sheet, sheet.head[1:], max(len(header), k + 1))
        sheet.reading.begin(
            f"a table of {'sites' if self._who == 'candidate' else 'customers'}", header
        )
        sheet.reading.use(role, k)
        if not table.in_order:
            rows, further = matched_rows(sheet, header, rows, k, labels, what)
            note_unmatched(sheet, further, self._form)
        return _Column(sheet, k, rows)


class WithExisting(SiteColumns):
    """The further columns of the candidates, of which the last come from a table of their own.

    An existing site needs no cost or charge, and without a column of its own is in no group.
    """

    def __init__(
        self, tables: list[SiteTable], existing: SiteTable, labels: Sequence[Hashable], form: Format
    ) -> None:
        self._first = len(labels) - (len(existing.sheet.head) - 1)
        super().__init__(tables, labels[: self._first], form)
        self._existing = SiteColumns([existing], labels[self._first :], form)
        self._count = len(labels) - self._first

    def numbers(self, name: str, what: str, signed: bool, option: str = "") -> Floats:
        own, usual = super().numbers(name, what, signed, option), _OF_EXISTING.get(what)
        if usual is None or (usual and self._existing.has(name)):
            return np.append(own, self._existing.numbers(name, what, signed, option))
        return np.append(own, np.full(self._count, usual))

    def groups(self, name: str, option: str) -> dict[str, list[int]]:
        groups = super().groups(name, option)
        further = self._existing.groups(name, option) if self._existing.has(name) else {}
        for value, members in further.items():
            groups.setdefault(value, []).extend(self._first + j for j in members)
        return groups
