"""Reads the demands and the capacities from the rows that hold each place's load."""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from skp_models.matrix.capacities.layout import Layout, pattern
from skp_models.matrix.roles import NotRecognised
from skp_models.matrix.rows import NEAR, row_extremes, rows_of_cells, snapped
from skp_or.extend.programs import Flags, Floats

_MOST_ROUNDS = 200


class Sizes(NamedTuple):
    """What each customer takes up and each site holds, and whether customers can be split."""

    demands: Floats
    capacities: Floats
    split: bool


def read_sizes(layout: Layout) -> Sizes:
    """Read the sizes, or raise `NotRecognised`."""
    milp, rows, count = layout.milp, layout.load_rows, len(layout.sites)
    held, enabling = milp.matrix[rows][:, layout.helpers], -milp.matrix[rows][:, layout.sites]
    held = csr_array(held.multiply(layout.amounts[None]))
    is_link = np.diff(enabling.indptr) > 0
    room = np.where(
        is_link, row_extremes(enabling, enabling.data, np.minimum, 0), milp.row_upper[rows]
    )
    places = row_extremes(held, layout.places[held.indices].astype(float), np.maximum, 0).astype(
        np.int64
    )
    binds, lengths = held.sum(axis=1) > room * (1 + NEAR), np.diff(held.indptr)
    if not binds.any():
        raise NotRecognised("no capacity can bind")
    # A place's longest row that binds is its capacity, and has to imply the others.
    order = np.flatnonzero(binds)[np.argsort(-lengths[binds], kind="stable")]
    own = order[np.unique(places[order], return_index=True)[1]]
    uses, limits = np.zeros(len(layout.helpers)), np.full(count + 1, np.inf)
    uses[held[own].indices], limits[places[own]] = held[own].data, room[own]
    capacities = limits[layout.site_places]
    capacities[enabling[own].indices] = enabling[own].data
    largest = np.zeros(count + 1)
    np.maximum.at(largest, layout.site_places, capacities)
    for k in np.setdiff1d(order, own).tolist():
        helper = held.indices[held.indptr[k]]
        load = held.data[held.indptr[k]] * largest[places[k]]
        if lengths[k] > 1 or load > room[k] * uses[helper] * (1 + NEAR):
            layout.decline(rows[k], "is a second capacity of its site")
    demands, scales = _demands(layout, uses, np.isfinite(limits))
    sizes = _with_integers(layout, demands, capacities / scales[layout.site_places])
    pooled = np.isin(layout.site_places, places[own][is_link[own]]) & sizes.split
    _check_one_size(layout, np.isfinite(capacities) & ~(pooled & (len(own) == len(order))))
    return sizes


def _demands(layout: Layout, uses: Floats, is_limited: Flags) -> tuple[Floats, Floats]:
    """Write what each arc uses as its customer's demand times a scale of its place's row."""
    arcs = np.flatnonzero(is_limited[layout.places] & (layout.amounts > 0))
    customers, places, uses = layout.customers[arcs], layout.places[arcs], uses[arcs]
    demands, scales = np.zeros(len(layout.must_serve)), np.ones(len(is_limited))
    demands[customers] = uses
    if not np.allclose(demands[customers], uses, rtol=NEAR, atol=0):
        demands[:], scales[places] = 0.0, 0.0
        for _ in range(_MOST_ROUNDS):
            if not (new := (scales[places] == 0) & (uses > 0)).any():
                break
            if (known := new & (demands[customers] > 0)).any():
                scales[places[known]] = uses[known] / demands[customers[known]]
            else:
                scales[places[new.argmax()]] = 1.0
            reached = (scales[places] > 0) & (demands[customers] == 0)
            demands[customers[reached]] = uses[reached] / scales[places[reached]]
    if not np.allclose(demands[customers] * scales[places], uses, rtol=NEAR, atol=0):
        raise NotRecognised("a customer takes up more of one site's capacity than of another's")
    return snapped(demands), scales


def _with_integers(layout: Layout, demands: Floats, capacities: Floats) -> Sizes:
    """The sizes of whole customers, of flows in whole units, or of any flows."""
    is_used, integer = layout.amounts > 0, layout.milp.integer[layout.helpers]
    if not integer[is_used].any():
        return Sizes(demands, snapped(capacities), True)
    amounts, customers = snapped(layout.amounts[is_used]), layout.customers[is_used]
    if integer[is_used & (layout.places >= 0)].all() and not (amounts % 1).any():
        if (amounts == 1).all():
            return Sizes(demands, snapped(capacities), False)
        # With whole demands and capacities, the best flows are whole anyway.
        units, unit = np.zeros(len(demands)), float((demands[customers] / amounts).max())
        units[customers] = amounts
        is_limited = np.isin(layout.places, layout.site_places[np.isfinite(capacities)])[is_used]
        if (units[customers] == amounts).all() and np.allclose(
            demands[customers[is_limited]], unit * amounts[is_limited], rtol=NEAR, atol=0
        ):
            return Sizes(units, np.floor(snapped(capacities / unit)), True)
    raise NotRecognised("only some of its flows must be whole")


def _check_one_size(layout: Layout, sites: Flags) -> None:
    """Decline unless a row allows at most one site at each place that has several of these."""
    counts = np.bincount(layout.site_places[sites], minlength=1)
    if not len(places := np.flatnonzero(counts > 1)):
        return
    milp = layout.milp
    rows = np.setdiff1d(np.arange(len(milp.row_upper)), layout.rows)
    matrix, sides = milp.matrix[rows][:, layout.sites], milp.row_upper[rows]
    signs = np.where((milp.row_lower[rows] == sides) & (sides < 0), -1.0, 1.0)
    least = row_extremes(matrix, matrix.data * signs[rows_of_cells(matrix)], np.minimum, 0.0)
    members: Any = csr_array(layout.site_places[:, None] == places)
    together = pattern(matrix[(least > 0) & (signs * sides < 2 * least * (1 - 1e-6))]) @ members
    if ((together.toarray() == counts[places]).sum(axis=0) == 0).any():
        raise NotRecognised("several sites can be open together behind one capacity")
