"""Reads the attractions of our sites and of the rivals for market share, perhaps from distances."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from skp_or import checks
from skp_or.compiled.arrays import Floats
from skp_or.errors import InputError
from skp_or.functions.storage.geometry import MOST_PAIRS, Places, all_distances
from skp_or.io.formats.opening import open_table
from skp_or.io.sheets.form import Format
from skp_or.io.sheets.numbers import Wanted
from skp_or.io.sheets.sheet import Sheet, is_number
from skp_or.io.sheets.table import Table
from skp_or.io.tables.amounts import read_amounts
from skp_or.io.tables.layouts import layout_of
from skp_or.io.tables.long import read_long
from skp_or.io.tables.matrix import read_matrix
from skp_or.io.tables.points import Points
from skp_or.io.tables.sites import SiteColumns, SiteTable

_LARGEST_EXPONENT = 340
_FORMS = "B for exp(-B x distance), or power:B for distance to the power of -B"


class Decay(NamedTuple):
    """How attraction falls with distance: exponentially, or as a power."""

    rate: float
    is_power: bool

    def logarithms(self, distances: Floats, sizes: Floats | None) -> Floats:
        """The logarithms of the attractions.

        Under a power, a site at the customer's door wins it all.
        """
        lengths = np.where(np.isinf(distances), 0.0, distances)
        with np.errstate(divide="ignore"):
            logs = -self.rate * (np.log(lengths.clip(1e-100)) if self.is_power else lengths)
            logs += 0.0 if sizes is None else np.log(sizes)
        return np.where(np.isinf(distances), -np.inf, logs)


def parse_decay(given: float | str) -> Decay:
    """Read `--decay`: a rate, or "power:" and an exponent."""
    form, _, digits = str(given).strip().lower().rpartition(":")
    try:
        rate = float(digits)
    except ValueError:
        rate = math.nan
    if form not in ("", "exp", "power") or not 0 <= rate < math.inf:
        raise InputError(f"cannot read the decay {given!r}; write {_FORMS}")
    return Decay(rate, form == "power")


def _attractions_and_rivals(ours: Floats, theirs: Floats) -> tuple[Floats, Floats]:
    """Our attractions and the rivals' sum, from logarithms.

    Only a customer's ratios matter, so its rivals' largest becomes 1.
    """
    top = theirs.max(axis=1, initial=-np.inf, keepdims=True)
    alone = np.isinf(top)  # Without a rival, our own largest does.
    top = np.where(alone, ours.max(axis=1, initial=-1e300, keepdims=True), top)
    odds = np.exp((ours - top).clip(None, _LARGEST_EXPONENT))
    odds[alone & np.isfinite(ours) & (odds == 0)] = 1e-300  # However far, it wins if alone.
    return odds, np.exp(theirs - top).sum(axis=1)


class MarketOptions:
    """The options of `--function share`. Its methods give the arguments of `MarketShare`."""

    def __init__(self, rivals: Any, decay: Any, size_column: str | None, form: Format) -> None:
        self._rivals, self._size_column, self._form = rivals, size_column, form
        self._decay = None if decay is None else parse_decay(decay)
        is_one = isinstance(rivals, Real) or (isinstance(rivals, str) and is_number(rivals))
        self._for_all = checks.amount(rivals, "the rivals' attraction") if is_one else None
        self.has_places = rivals is not None and not is_one
        if size_column and self._decay is None:
            raise InputError(
                "--size-column needs --decay; without that, the file holds attractions"
            )

    def of_places(
        self, places: Places, sites: list[Points], rivals: Points
    ) -> tuple[Floats, Floats]:
        """The attractions and the rivals for places. Our sites may come from several tables."""
        ends = np.cumsum([len(own.coordinates) for own in sites])[:-1]
        pairs = zip(np.hsplit(all_distances(places), ends), sites, strict=True)
        ours = np.hstack(
            [self._logarithms(d, SiteTable(own.sheet, True), own.labels) for d, own in pairs]
        )
        if not self.has_places:
            return self._against_all(ours)
        distances = all_distances(places._replace(sites=rivals.coordinates))
        theirs = self._logarithms(distances, SiteTable(rivals.sheet, True), rivals.labels)
        return _attractions_and_rivals(ours, theirs)

    def of_table(self, table: Table, listed: int, sites: Sheet | None) -> tuple[Any, Any]:
        """The attractions and the rivals for a table.

        The customers after the first `listed` have no site, so their rivals do not matter.
        """
        customers = table.customers or range(table.values.shape[0])
        if self._decay is None:
            if self._for_all is not None:
                return table.values, self._for_all
            own, more = self._form.for_another_file(), len(customers) - listed
            rivals = read_amounts(
                self._rivals, customers[:listed] if more else customers, "rival", None, own
            )
            return table.values, np.append(rivals, np.ones(more))
        if self._size_column and self.has_places:
            raise InputError("--size-column needs the rivals' places, which have their sizes")
        sizes = None if sites is None else SiteTable(sites)
        ours = self._logarithms(_dense(table), sizes, table.candidates)
        if not self.has_places:
            return self._against_all(ours)
        return _attractions_and_rivals(ours, self._logarithms(self._rivals_distances(customers)))

    def _against_all(self, ours: Floats) -> tuple[Floats, Floats]:
        with np.errstate(divide="ignore"):
            return _attractions_and_rivals(ours, np.log(np.full((len(ours), 1), self._for_all)))

    def _logarithms(
        self, distances: Floats, sites: SiteTable | None = None, labels: Any = None
    ) -> Floats:
        assert self._decay is not None
        sizes = None
        if self._size_column:
            columns = SiteColumns(
                [sites] if sites else [], labels or range(distances.shape[1]), self._form
            )
            sizes = columns.numbers(self._size_column, "size", signed=False)
        return self._decay.logarithms(distances, sizes)

    def _rivals_distances(self, customers: Sequence[Hashable]) -> Floats:
        """Read the distances to the rivals, from a table that is laid out as the sites' is."""
        sheet, form = (
            open_table(self._rivals, self._form, "rivals"),
            replace(self._form, weight_column=None),
        )
        if (layout := layout_of(sheet, form, True, None)) not in ("long", "matrix"):
            raise InputError(f"{sheet.name}: beside a table of distances, the rivals need one too")
        table = (read_long if layout == "long" else read_matrix)(sheet, form, Wanted(gaps=True))
        own = {
            str(label): i for i, label in enumerate(table.customers or range(table.values.shape[0]))
        }
        for label in sorted(own.keys() - set(map(str, customers)))[:1]:
            raise InputError(f"{sheet.name}: {label!r} is none of the customers")
        if alone := len(customers) - len(own):
            form.notes.append(f"{alone:,} customers are not in {sheet.name}, and so have no rival")
        padded = np.vstack([_dense(table), np.full(table.values.shape[1], np.inf)])
        return padded[[own.get(str(label), -1) for label in customers]]


def _dense(table: Table) -> Floats:
    if isinstance(values := table.values, np.ndarray):
        return values
    if values.shape[0] * values.shape[1] > MOST_PAIRS:
        raise InputError(f"a decay takes at most {MOST_PAIRS:,} pairs; give the attractions")
    dense = np.full(values.shape, np.inf)
    dense[values.row, values.col] = values.data
    return dense
