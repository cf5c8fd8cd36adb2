"""Turns cells into numbers, with a decimal point or a decimal comma."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from skp_or import checks
from skp_or.compiled.arrays import Floats
from skp_or.errors import InputError
from skp_or.io.sheets.sheet import Sheet

# Gives the line and the column of a position among the cells.
Place = Callable[[int], tuple[int, int]]
_EITHER = re.compile(r"-?[1-9]\d{0,2}[.,]\d{3}")  # 1.234 and 1,234 are a thousand times apart.
_GAPS = {
    spell(word)
    for word in ("", "NA", "N/A", "#N/A", "<NA>", "Null", "None")
    for spell in (str, str.lower, str.upper)
}
_DRESSING = re.compile(r"^[\s$€£]+|[\s$€£]+$")
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}([{other}' \u00a0\u202f]\d{{3}})+(\{mark}\d*)?")
    for mark, other in (".,", ",.")
}


class Wanted(NamedTuple):
    """What a table's values may be."""

    most: float = checks.LARGEST
    binary: bool = False
    gaps: bool = False  # Whether one may be missing, which is read as infinite.


class Numbers:
    """Reads one sheet's numbers. Its decimal mark is settled by the first cells that have one."""

    def __init__(self, sheet: Sheet, decimal: str | None) -> None:
        if decimal not in (None, ".", ","):
            raise InputError(f"--decimal must be . or , and not {decimal!r}")
        self._sheet, self._mark = sheet, "." if sheet.typed else decimal

    def read(
        self,
        cells: Sequence[str],
        place: Place,
        least: float = 0.0,
        most: float = checks.LARGEST,
        gaps: bool = False,
    ) -> Floats:
        if gaps and not _GAPS.isdisjoint(cells):
            cells = ["inf" if cell in _GAPS else cell for cell in cells]
        joined = "\n".join(cells)
        if self._mark is None and ("." in joined or "," in joined):
            self._mark = self._find_mark(cells, place)
        try:
            if "_" in joined or ("," if self._mark != "," else ".") in joined:
                raise ValueError
            plain = joined.replace(",", ".").split("\n") if self._mark == "," else cells
            numbers = np.fromiter(map(float, plain), float).reshape(len(cells))
        except ValueError:
            numbers = np.array(
                [
                    np.inf if gaps and cell.strip() in _GAPS else self._dressed(cell, place, k)
                    for k, cell in enumerate(cells)
                ]
            )
        if least == 0:
            checks.clear_noise(numbers, most)
        valid = (numbers >= least) & (numbers <= most)
        if gaps:
            numbers[np.isnan(numbers)] = np.inf
            valid |= numbers == np.inf
        for k in np.flatnonzero(~valid)[:1]:
            fault = checks.complaint(numbers[k], most)
            if least < 0 and np.isfinite(numbers[k]):
                fault = f"is {numbers[k]:g}, but must be from {least:g} to {most:g}"
                fault += "; latitude and longitude may be swapped" * (most == 90)
            self._sheet.refuse(*place(int(k)), f"the value {fault}; correct it")
        return numbers

    def _find_mark(self, cells: Sequence[str], place: Place) -> str:
        doubtful = None
        for k, cell in enumerate(cells):
            bare = _DRESSING.sub("", cell).rstrip("% ")
            if marks := re.findall(r"[.,]", bare):
                if not _EITHER.fullmatch(bare):
                    grouping = len(marks) > 1 and marks[-1] == marks[0]
                    return {".": ",", ",": "."}[marks[-1]] if grouping else str(marks[-1])
                doubtful = k if doubtful is None else doubtful
        assert doubtful is not None
        if "," in cells[doubtful] or self._sheet.delimiter == ";":
            shown = cells[doubtful].strip()
            self._sheet.refuse(
                *place(doubtful),
                f"{shown!r} may or may not be thousands; give --decimal . or --decimal ,",
            )
        return "."

    def _dressed(self, cell: str, place: Place, k: int) -> float:
        """Read a number that has thousands separators, a currency or a percent sign."""
        mark, text = self._mark or ".", _DRESSING.sub("", cell).replace("\u2212", "-")
        scale, text = (100, text[:-1].rstrip()) if text.endswith("%") else (1, text)
        if _GROUPED[mark].fullmatch(text):
            text = re.sub(rf"[^-+\d\{mark}]", "", text)
        try:
            if "_" not in text and {".": ",", ",": "."}[mark] not in text:
                return float(text.replace(",", ".")) / scale
        except ValueError:
            pass
        if not text:
            self._sheet.refuse(*place(k), "the cell is empty; fill it in")
        remedy = f"the file's decimal mark is {mark!r}; keep to it, or give --decimal"
        if not re.fullmatch(r"[-\d.,]+", text):
            remedy = (
                "correct it, or describe the table with --header, --labels or --candidate-column"
            )
        self._sheet.refuse(*place(k), f"{cell.strip()[:40]!r} is not a number; {remedy}")
