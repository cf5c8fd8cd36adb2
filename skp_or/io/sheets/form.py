"""How files are to be read, and the record of how they were."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

from skp_or.errors import InputError
from skp_or.headings import is_kind

# What would put a column of each kind to use.
_USES = {"weight": "--weight-column", "cost": "--cost-column", "open": "--open-column"}
_MOST_NAMED = 12
FEATURE_ID = "feature id"  # The heading that a GIS layer's own numbering is given.


@dataclass
class Reading:
    """One file's layout, and what became of each of its columns."""

    name: str
    layout: str = ""
    headings: dict[int, str] = field(default_factory=dict)  # Of the columns to account for.
    roles: dict[str, list[int]] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)
    unused_rows: list[str] = field(default_factory=list)

    def begin(self, layout: str, header: Sequence[str] = ()) -> None:
        """Record the layout and the column headings with which the file is being read.

        A file that is read twice, say for the sites and for their costs, keeps the first layout.
        """
        self.layout = self.layout or layout
        self.headings = {k: name.strip() for k, name in enumerate(header)} | self.headings

    def use(self, role: str, *columns: int | None) -> None:
        if used := [k for k in columns if k is not None]:
            self.roles.setdefault(role, used)

    def _called(self, k: int) -> str:
        return self.headings.get(k) or f"column {k + 1}"

    @property
    def unused(self) -> list[str]:
        used = {k for columns in self.roles.values() for k in columns}
        left = [self._called(k) for k in self.headings if k not in used]
        return [name for name in left if name != FEATURE_ID] + self.unused_rows

    def __str__(self) -> str:
        roles = [
            f"{role} from {' and '.join(map(self._called, own))}"
            for role, own in self.roles.items()
        ]
        parts = [self.layout, ", ".join(roles), *dict.fromkeys(self.remarks)]
        unused = [_with_use(name) for name in self.unused[:_MOST_NAMED]]
        more = (
            f" and {len(self.unused) - len(unused)} more" if len(self.unused) > len(unused) else ""
        )
        text = f"{self.name}: {'; '.join(filter(None, parts))}."
        text += f" Not used: {', '.join(unused)}{more}." if unused else ""
        return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def _with_use(name: str) -> str:
    if name.casefold() == "capacity":
        return f"{name} (see --capacity-column)"
    option = next((option for kind, option in _USES.items() if is_kind(name, kind)), None)
    return f"{name} (see {option})" if option else name


@dataclass
class Format:
    """The options for reading a file. Those that are None are detected, by docs/formats.md."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    header: bool | None = None
    labels: bool | None = None
    transpose: bool = False
    candidate_column: str | None = None
    customer_column: str | None = None
    value_column: str | None = None
    weight_column: str | None = None
    layout: str | None = None
    label_column: str | None = None
    ignore_columns: Sequence[str] = ()
    x_column: str | None = None
    y_column: str | None = None
    lat_column: str | None = None
    lon_column: str | None = None
    crs: str | None = None
    unit: str | None = None
    same_places: bool | None = None
    listed_only: bool = False
    merge_cells: int | None = None
    wants_lines: bool = False  # Whether a layer of lines is meant, where a file has several.
    notes: list[str] = field(default_factory=list)  # What the reader assumed, or doubts.
    readings: dict[str, Reading] = field(default_factory=dict)

    @classmethod
    def of(cls, given: dict[str, Any], asker: str) -> "Format":
        """The format that a user's keywords describe."""
        known = {own.name for own in fields(cls)} - {"notes", "readings", "wants_lines"}
        given = {"sheet" if key == "layer" else key: own for key, own in given.items()}
        for name in given.keys() - known:
            raise InputError(
                f"{asker} takes no option {name!r}; choose from {', '.join(sorted(known))}"
            )
        return cls(**given)

    def for_another_file(self) -> "Format":
        """The options that also hold for the files that come with this one."""
        bare = Format(self.encoding, decimal=self.decimal, crs=self.crs)
        return replace(bare, notes=self.notes, readings=self.readings)

    def reading_of(self, name: str) -> Reading:
        return self.readings.setdefault(name, Reading(name))

    def log_notes(self) -> None:
        for note in dict.fromkeys(self.notes):
            logging.getLogger("skp_or").warning("skp-or: %s", note)

    def log_readings(self) -> None:
        """Log how each file was read, as a warning if something is left unused."""
        for reading in self.readings.values():
            level = logging.WARNING if reading.unused else logging.INFO
            logging.getLogger("skp_or").log(level, "skp-or: %s", reading)
