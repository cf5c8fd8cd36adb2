"""Links that give more for a second and a third open site, at a falling rate: expected coverage.

Such a link's helpers share what its sites provide, the most rewarding first. That is a concave
function of a sum, with a corner where each helper is full, and so a sum of caps. Where each site
provides the same, it is a ladder of falling steps, which needs one row for all of those caps.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.sparse import csr_array, diags_array

from skp_models.matrix.roles import Roles
from skp_models.matrix.rows import (
    NEAR,
    count_in_rows,
    row_extremes,
    rows_of_cells,
    snapped,
    sums_before,
)
from skp_models.matrix.service import service_part
from skp_models.matrix.submodular_part import SubmodularPart
from skp_or import ConcaveSums
from skp_or.extend.families import Constant, FallingSteps, RowSum
from skp_or.extend.programs import Flags, Floats, Ints

_MOST_PADDING = 20  # Ladders are filled up to one length, and may hold so many steps a helper.


def served_part(roles: Roles) -> SubmodularPart:
    """The `service_part`, with what the links of several covers add to it."""
    if not len(rows := _sharing_links(roles)):
        return service_part(roles)
    shares, helpers = _Shares(roles, rows), roles.helpers.copy()
    helpers[shares.helpers] = False
    rest = service_part(replace(roles, links=np.setdiff1d(roles.links, rows), helpers=helpers))
    flipped = shares.helpers[roles.flipped[shares.helpers]]
    # A shortfall's penalty may be huge, and only a cap keeps it apart from the other gains.
    f: RowSum | None = None if len(flipped) or roles.model.plainly else shares.steps(rest.f.labels)
    f = shares.caps(rest.f.labels) if f is None else f
    return replace(
        rest,
        kind="expected coverage",
        f=f + rest.f if helpers.any() else f,
        constant=rest.constant - Constant.sum_of(roles.milp.gain[flipped]),
        rows=np.append(rest.rows, rows),
        helpers=np.append(shares.helpers, rest.helpers),
        helper_values=lambda chosen: np.append(shares.values(chosen), rest.helper_values(chosen)),
    )


def _sharing_links(roles: Roles) -> Ints:
    """The links that one site does not fill, and whose helpers stand in no other row."""
    milp = roles.milp
    links = milp.matrix[roles.links]
    columns, limited = links.indices, links.data > 0
    once = np.bincount(milp.matrix.indices, minlength=len(milp.gain)) == 1
    if not (once & roles.helpers).any():
        return roles.links[:0]
    plain = (once & roles.helpers & (milp.lower == 0) & (roles.model.residue == 0))[columns]
    weakest = row_extremes(links, np.where(limited, np.inf, -links.data), np.minimum, np.inf)
    room, owner = np.where(limited, links.data, 0.0), rows_of_cells(links)
    # Beside a whole helper, all that is provided or taken must come in that helper's units.
    unit = row_extremes(links, room * milp.integer[columns], np.maximum, 0.0)[owner]
    with np.errstate(divide="ignore", invalid="ignore"):
        room[limited] *= milp.upper[columns[limited]]
        units = snapped(np.where(limited, room, links.data) / unit)
    even = (unit == 0) | np.isinf(units) | (units == np.round(units))
    even &= ~(limited & milp.integer[columns]) | np.isclose(links.data, unit, NEAR, 0)
    odd = ~even | np.where(limited, ~plain, ~roles.sites[columns])
    several = np.bincount(owner, room, len(weakest)) > weakest * (1 + NEAR)
    several &= (np.diff(links.indptr) > 2) | (row_extremes(links, room, np.maximum, 0) < np.inf)
    chosen = several & (count_in_rows(links, odd) == 0) & np.isinf(milp.row_lower[roles.links])
    rows: Ints = roles.links[chosen]
    return rows


class _Shares:
    """The helpers of the sharing links, in the order of their links and then of their unit gain."""

    def __init__(self, roles: Roles, rows: Ints) -> None:
        milp, links = roles.milp, roles.milp.matrix[rows]
        self._provided: Any = -links[:, np.flatnonzero(roles.sites)]
        cells = np.flatnonzero(links.data > 0)
        link, columns = rows_of_cells(links)[cells], links.indices[cells]
        rates = milp.gain[columns].clip(0) / links.data[cells]
        order = np.lexsort((-rates, link))
        self._link, self.helpers, self._rates = link[order], columns[order], rates[order]
        self._weights, self._flipped = links.data[cells][order], roles.flipped[self.helpers]
        self._upper, everything = milp.upper[self.helpers], self._provided.sum(axis=1)[self._link]
        room = np.minimum(self._weights * self._upper, everything) * (self._rates > 0)
        self._room, self._before = room, sums_before(room, self._link)
        self._corners = np.minimum(self._before + room, everything)

    def steps(self, labels: Any) -> FallingSteps | None:
        """The function as ladders, if all sites of a link provide the same whole share of each."""
        provided, link = self._provided, self._link
        unit = row_extremes(provided, provided.data, np.maximum, 1.0)
        least = row_extremes(provided, provided.data, np.minimum, 1.0)
        counts = snapped(self._room / unit[link])
        lengths = np.bincount(link, counts, len(unit))
        if (least < unit).any() or (counts % 1).any():
            return None
        if not 0 < lengths.max() * len(unit) <= _MOST_PADDING * len(link):
            return None
        helper = np.repeat(np.arange(len(link)), counts.astype(np.int64))
        rows, ladders = link[helper], np.zeros((len(unit), int(lengths.max())))
        ladders[rows, np.arange(len(rows)) - np.searchsorted(rows, rows)] = self._rates[helper]
        return FallingSteps(provided, ladders, np.arange(len(unit)), unit, labels)

    def caps(self, labels: Any) -> ConcaveSums:
        last = np.append(self._link[1:] != self._link[:-1], True)
        full = np.append(self._corners[1:] <= self._corners[:-1], True) | last
        falls = self._rates - np.where(full, 0.0, np.roll(self._rates, -1))
        kept = np.flatnonzero((falls > 0) & (self._corners > self._before))
        corners = self._corners[kept]
        amounts = diags_array(1 / corners) @ csr_array(self._provided[self._link[kept]])
        return ConcaveSums(amounts, "cap", falls[kept] * corners, labels=labels)

    def values(self, chosen: Flags) -> Floats:
        left = (self._provided @ chosen.astype(float))[self._link] - self._before
        values = np.minimum(left.clip(0, self._room) / self._weights, self._upper)
        values = np.where(np.abs(values - np.round(values)) < 1e-10, np.round(values), values)
        return np.asarray(np.where(self._flipped, 1.0 - values, values))
