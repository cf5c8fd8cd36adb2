"""Finds a model's sites, arcs and customers, and the rows that hold a site's load.

The sites that enable an arc are its *place*: one site, or the sizes of one.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from skp_models.matrix.model import MatrixModel
from skp_models.matrix.roles import NotRecognised, as_upper_limits, find_sites, with_rows_as_bounds
from skp_models.matrix.rows import NEAR, count_in_rows, row_extremes, rows_of_cells
from skp_or.extend.programs import Flags, Floats, Ints, Milp


class Layout(NamedTuple):
    """A model with capacities. In `milp`, each row that has only one side has an upper one."""

    model: MatrixModel
    milp: Milp
    sites: Ints
    helpers: Ints
    rows: Ints  # All those that hold helpers, or have become bounds.
    site_places: Ints  # By site; -1 for one that enables nothing.
    places: Ints  # By helper, as are the next two; -1 for one that needs no site.
    customers: Ints
    amounts: Floats  # The helper's value when it serves all of its customer.
    must_serve: Flags
    load_rows: Ints  # Links, and rows that hold only helpers of one place.

    def decline(self, row: int, why: str) -> None:
        raise NotRecognised(f"the constraint '{self.model.constraints[row].name}' {why}")


def find_layout(model: MatrixModel) -> Layout:
    """Read the layout, or raise `NotRecognised`."""
    model, bounds = with_rows_as_bounds(model)
    milp = model.milp
    live = (np.diff(milp.matrix.indptr) > 1) & np.isfinite([milp.row_lower, milp.row_upper]).any(
        axis=0
    )
    milp = as_upper_limits(milp, live)
    linking, is_site = find_sites(milp)
    used = np.bincount(milp.matrix.indices, minlength=len(is_site)) > 0
    is_helper = used & ~is_site & ((milp.lower != 0) | (milp.upper != 0))
    sites, helpers = np.flatnonzero(is_site), np.flatnonzero(is_helper)
    rows = np.flatnonzero(count_in_rows(milp.matrix, is_helper[milp.matrix.indices]))
    held, enabling, is_link = (
        milp.matrix[rows][:, helpers],
        -milp.matrix[rows][:, sites],
        linking[rows],
    )
    mixed = np.where(is_link, count_in_rows(enabling, enabling.data < 0), np.diff(enabling.indptr))
    if mixed.any() or np.isfinite(milp.row_lower[rows[is_link]]).any() or milp.lower[helpers].any():
        raise NotRecognised("service has rows or bounds of another kind too")
    site_places, places = _places(held[is_link], enabling[is_link])
    low, high = (
        row_extremes(held, places[held.indices], own, -1) for own in (np.minimum, np.maximum)
    )
    is_load = (low == high) & (low >= 0) & np.isinf(milp.row_lower[rows])
    is_load &= (count_in_rows(held, held.data < 0) == 0) & (milp.row_upper[rows] >= 0)
    customers = _customers(milp, rows[~is_load], held[~is_load], helpers)
    every = np.union1d(rows, np.union1d(bounds, np.flatnonzero(~live)))
    every = every[
        np.isin(every, np.append(rows, bounds)) | (np.diff(model.milp.matrix.indptr)[every] > 0)
    ]
    return Layout(
        model, milp, sites, helpers, every, site_places, places, *customers, rows[is_load]
    )


def _places(held: Any, enabling: Any) -> tuple[Ints, Ints]:
    """The place of each site and helper, from the links. A place has its first site's number."""
    firsts = row_extremes(enabling, enabling.indices, np.minimum, -1).astype(np.int64)
    site_places, places = np.full(enabling.shape[1], -1), np.full(held.shape[1], -1)
    pairs = (site_places, enabling), (places, held)
    for own, matrix in pairs:
        own[matrix.indices] = firsts[rows_of_cells(matrix)]
    sizes = np.bincount(site_places[site_places >= 0], minlength=len(site_places))
    if (sizes[firsts] != np.diff(enabling.indptr)).any() or any(
        (own[matrix.indices] != firsts[rows_of_cells(matrix)]).any() for own, matrix in pairs
    ):
        raise NotRecognised("its sites enable service in different groups")
    return site_places, places


def _customers(milp: Milp, rows: Ints, held: Any, helpers: Ints) -> tuple[Ints, Floats, Flags]:
    """Each helper's customer and full amount, and which customers must be served.

    A helper in none of these assignment rows is a customer of its own.
    """
    owners, lower, upper = rows_of_cells(held), milp.row_lower[rows], milp.row_upper[rows]
    customers, amounts = np.full(len(helpers), -1), milp.upper[helpers].copy()
    customers[held.indices], amounts[held.indices] = owners, upper[owners] / held.data
    at_least = np.isinf(lower) & (upper < 0)  # That is exactly once, if more never pays.
    is_odd = (np.isfinite(lower) & (lower != upper))[owners] | (amounts[held.indices] < 0)
    is_odd |= at_least[owners] & (milp.gain[helpers][held.indices] > 0)
    is_odd |= (upper == 0)[owners] & (held.data < 0)
    if is_odd.any() or np.bincount(held.indices, minlength=1).max() > 1:
        raise NotRecognised("service stands in a row that is no assignment of one customer")
    if (amounts * (1 - NEAR) > milp.upper[helpers]).any() or np.isinf(amounts).any():
        raise NotRecognised("some flows cannot carry all of their customer's demand")
    alone = np.flatnonzero(customers < 0)
    customers[alone] = len(rows) + np.arange(len(alone))
    must_serve = (at_least | (lower == upper)) & (upper != 0)
    return customers, amounts, np.append(must_serve, np.zeros(len(alone), bool))


def pattern(matrix: Any) -> Any:
    """The matrix with a 1 for each stored entry."""
    return csr_array((np.ones(matrix.nnz), matrix.indices, matrix.indptr), matrix.shape)
