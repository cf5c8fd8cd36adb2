"""Reads Marxan's tables of planning units, features and amounts."""

from pathlib import Path

import numpy as np

from skp_or.compiled.arrays import Floats, Ints
from skp_or.errors import InputError
from skp_or.functions.families.concave_sums import ConcaveSums
from skp_or.io.atomic import FilePath
from skp_or.io.formats.opening import open_table
from skp_or.io.sheets.form import Format
from skp_or.io.sheets.numbers import Numbers
from skp_or.io.sheets.source import find_encoding, load
from skp_or.naming import ByIndex
from skp_or.problem import Problem

_FILES = {"PUNAME": "pu", "SPECNAME": "spec", "PUVSPRNAME": "puvspr", "BOUNDNAME": "bound"}
_LOCKED_IN, _LOCKED_OUT = 2, 3
_UNHANDLED = "target2", "targetocc", "sepnum"  # Clumps, occurrences and separation.


class _Table:
    """One of the tables, whose columns are found by name."""

    def __init__(self, path: Path, form: Format) -> None:
        self._sheet = sheet = open_table(path, form, "a Marxan table")
        (_, header), *rows = sheet.head
        self._names = [cell.strip().casefold() for cell in header]
        self._rows = [sheet.filled(row, len(header), len(header)) for row in rows]
        self._numbers = Numbers(sheet, form.decimal)
        sheet.reading.begin("a Marxan table", header)

    def __contains__(self, name: str) -> bool:
        return name in self._names

    def _place(self, name: str) -> int:
        if self._names.count(name) != 1:
            self._sheet.refuse(self._sheet.head[0][0], None, f"the header must name {name!r} once")
        self._sheet.reading.use(name, k := self._names.index(name))
        return k

    def texts(self, name: str) -> list[str]:
        k = self._place(name)
        return [cells[k].strip() for _, cells in self._rows]

    def numbers(self, name: str, default: float | None = None, most: float = 1e100) -> Floats:
        """A column of numbers. With a default, it may be missing."""
        if default is not None and name not in self:
            return np.full(len(self._rows), default)
        k = self._place(name)
        return self._numbers.read(self.texts(name), lambda i: (self._rows[i][0], k), 0.0, most)

    def refuse(self, row: int, name: str, message: str) -> None:
        self._sheet.refuse(self._rows[row][0], self._place(name), message)

    def whole_numbers(self, name: str, default: float | None = None, most: float = 1e15) -> Ints:
        numbers = self.numbers(name, default, most)
        for row in np.flatnonzero(numbers % 1).tolist():
            self.refuse(row, name, f"the {name} {numbers[row]:g} is no whole number")
        return numbers.astype(np.int64)

    def ids(self) -> Ints:
        """The column `id`, in which no number stands twice."""
        if not len(ids := self.whole_numbers("id")):
            raise InputError(f"{self._sheet.name}: there is no data below the header")
        for row in _repeats(ids):
            self.refuse(row, "id", f"the id {ids[row]} is used twice")
        return ids

    def places(self, name: str, ids: Ints, where: Path) -> Ints:
        """Which of the ids each row names in this column."""
        own, order = self.whole_numbers(name), np.argsort(ids)
        places: Ints = order[np.searchsorted(ids[order], own).clip(0, len(ids) - 1)]
        for row in np.flatnonzero(ids[places] != own).tolist():
            self.refuse(row, name, f"{where.name} has no id {own[row]}")
        return places


def _repeats(keys: Ints) -> Ints:
    """The positions of the keys that have stood before."""
    return np.setdiff1d(np.arange(len(keys)), np.unique(keys, return_index=True)[1])


def is_marxan(path: str) -> bool:
    """Whether this names a folder of Marxan's tables, or its file of settings."""
    return Path(path).is_dir() or Path(path).name.casefold() == "input.dat"


def read_marxan(path: FilePath) -> Problem:
    """Read a Marxan project as a problem without a budget. Boundary penalties are not handled.

    f counts the share of each feature's target that is held, up to 1, times the feature's `spf`.
    So `f.whole()` is the value of meeting every target. Locked units are required or excluded.

    Args:
        path: the project's input.dat, or a folder that holds it or the tables pu, spec and puvspr.
    """
    problem = marxan_problem(Path(path), form := Format())
    form.log_readings()
    form.log_notes()
    return problem


def marxan_problem(path: Path, form: Format) -> Problem:
    """The problem of `read_marxan`. The form keeps the record of how the tables were read."""
    from scipy.sparse import coo_array

    files = _files(path, form)
    units, features, held = (_Table(files[name], form) for name in ("pu", "spec", "puvspr"))
    unit_ids, feature_ids = units.ids(), features.ids()
    rows, columns = (
        held.places("species", feature_ids, files["spec"]),
        held.places("pu", unit_ids, files["pu"]),
    )
    for row in _repeats(rows * len(unit_ids) + columns):
        held.refuse(row, "pu", "this feature and unit have an amount already")
    amounts = held.numbers("amount")
    totals = np.bincount(rows, amounts, len(feature_ids)).astype(float)
    targets = _targets(features, totals, files["spec"], form)
    shares = np.divide(amounts, targets[rows], out=0 * amounts, where=targets[rows] > 0)
    names = features.texts("name") if "name" in features else []
    f = ConcaveSums(
        coo_array((shares.clip(0, 1), (rows, columns)), (len(feature_ids), len(unit_ids))),
        "cap",
        features.numbers("spf", 1.0) * (targets > 0),
        labels=list(map(str, unit_ids)),
        customers=names if len(set(names)) == len(feature_ids) else list(map(str, feature_ids)),
    )
    status = units.whole_numbers("status", 0, most=3)
    required, excluded = (
        ByIndex(np.flatnonzero(status == own).tolist()) for own in (_LOCKED_IN, _LOCKED_OUT)
    )
    return Problem(f, units.numbers("cost", 1.0), None, required=required, excluded=excluded)


def _targets(features: _Table, totals: Floats, file: Path, form: Format) -> Floats:
    """Each feature's target as an amount. A proportion goes before an amount, as in Marxan."""
    name = next((own for own in ("target", "amount") if own in features), "target")
    if name not in features and "prop" not in features:
        raise InputError(f"{file}: the header must name the targets, as 'prop' or 'target'")
    for own in (own for own in _UNHANDLED if features.numbers(own, 0.0).any()):
        form.notes.append(f"{file.name} sets {own}, which is not handled; only amounts count")
    shares = features.numbers("prop", 0.0, most=1.0)
    return np.where(shares > 0, shares * totals, features.numbers(name, 0.0))


def _files(path: Path, form: Format) -> dict[str, Path]:
    """Find the tables, by the settings if there are any, and otherwise by their usual names."""
    if not path.exists():
        raise InputError(f"{path}: there is no such file or folder")
    folder = path if path.is_dir() else path.parent
    settings = (
        _settings(own) if (own := _entry(folder, "input.dat") if path.is_dir() else path) else {}
    )
    inner = folder / settings.get("INPUTDIR", "input").replace("\\", "/")
    found: dict[str, Path] = {}
    for key, usual in _FILES.items():
        names = (
            [settings[key]]
            if key in settings
            else [f"{usual}.{end}" for end in ("dat", "csv", "txt")]
        )
        entries = (_entry(place, name) for place in (inner, folder) for name in names)
        if (file := next(filter(None, entries), None)) is not None:
            found[usual] = file
        elif usual != "bound":
            raise InputError(f"{folder}: Marxan's table {names[0]} is not here, nor in {inner}")
    if ("bound" in found or "BOUNDNAME" in settings) and not _is_zero(settings.get("BLM", "1")):
        form.notes.append("boundary penalties are not handled; the selection need not be compact")
    return found


def _is_zero(text: str) -> bool:
    return not text.upper().partition("E")[0].strip("0.+- ")


def _entry(folder: Path, name: str) -> Path | None:
    """The file of this name in a folder, whatever its case."""
    if (folder / name).is_file():
        return folder / name
    entries = sorted(folder.iterdir()) if folder.is_dir() else []
    return next((own for own in entries if own.name.casefold() == name.casefold()), None)


def _settings(path: Path) -> dict[str, str]:
    content = load(path)
    lines = content.decode(find_encoding(str(path), content, None, [])).splitlines()
    pairs = (line.split(maxsplit=1) for line in lines)
    return {pair[0]: pair[1].strip() for pair in pairs if len(pair) == 2}
