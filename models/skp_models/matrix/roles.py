"""Tells a linear model's sites from the helper variables that they enable, by the matrix alone.

A link row says that some helpers are 0 unless one of its sites is open. An assignment row lets a
customer use one of its helpers. A helper may be in no other kind of row.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import NoReturn

import numpy as np
from scipy.sparse import csr_array, diags_array

from skp_models.matrix.model import MatrixModel, ModelInfeasible, with_whole_bounds
from skp_models.matrix.rows import NEAR, binary_columns, count_in_rows, rows_of_cells, snapped
from skp_or import InputError
from skp_or.extend.programs import Flags, Ints, Milp


class NotRecognised(InputError):
    """The model is linear, but no submodular knapsack. The message names what is in the way."""


@contextmanager
def faults_as_obstacles(model: MatrixModel) -> Iterator[None]:
    """Turn a fault of our own into `NotRecognised`, so that HiGHS can still solve the model.

    With the environment variable SKP_OR_RAISE_FAULTS set, as in the tests, the fault is raised.
    """
    try:
        yield
    except (InputError, ModelInfeasible):
        raise
    except Exception as fault:
        if os.environ.get("SKP_OR_RAISE_FAULTS") or not model.is_linear:
            raise
        raise NotRecognised(f"skp-or has failed on it, by a fault of its own: {fault!r}") from fault


@dataclass(frozen=True)
class Roles:
    """Which columns of a model are sites or helpers, and which rows are links or assignments.

    In `milp`, flipped columns stand for 1 - v, and each link row reads helpers - sites <= 0.
    """

    model: MatrixModel  # With single-variable rows turned into bounds.
    milp: Milp
    flipped: Flags
    sites: Flags
    helpers: Flags
    lone: Flags  # In no row with another variable, and not binary.
    links: Ints
    assignments: Ints
    bounds: Ints  # The rows that became bounds.

    def decline(self, row: int, why: str) -> NoReturn:
        raise NotRecognised(f"the constraint '{self.model.constraints[row].name}' {why}")


def find_roles(model: MatrixModel, priced: Flags | None = None) -> Roles:
    """Find the role of each column and row, or raise `NotRecognised`.

    `priced` marks columns that are known to be sites, unless they are fixed.
    """
    model, bounds = with_rows_as_bounds(model)
    milp = model.milp
    live = (np.diff(milp.matrix.indptr) > 1) & (
        np.isfinite(milp.row_lower) | np.isfinite(milp.row_upper)
    )
    priced = (
        np.zeros(len(milp.gain), bool) if priced is None else priced & (milp.lower < milp.upper)
    )
    milp, flipped = _flip_shortfalls(as_upper_limits(milp, live), priced)
    matrix, fixed = milp.matrix, milp.lower == milp.upper
    column, row = matrix.indices, rows_of_cells(matrix)
    binary = binary_columns(milp)

    def columns_with(cells: Flags) -> Flags:
        return np.bincount(column[cells], minlength=len(binary)) > 0

    def rows_with(cells: Flags) -> Flags:
        return count_in_rows(matrix, cells) > 0

    enabling, (linking, sites) = matrix.data < 0, find_sites(milp)
    sites |= priced
    helpers = columns_with(linking[row] & ~enabling) & ~sites & ~fixed
    helped = rows_with(helpers[column])
    assigning = helped & ~linking
    helpers |= columns_with(assigning[row]) & ~sites & ~fixed  # These need no site: dummies.
    used = columns_with(np.ones(len(column), dtype=bool))
    sites |= binary & ~helpers & ~fixed
    lone = ~used & ~sites & ~fixed
    helped = rows_with(helpers[column])
    links, assignments = np.flatnonzero(helped & linking), np.flatnonzero(helped & ~linking)
    return Roles(model, milp, flipped, sites, helpers, lone, links, assignments, bounds)


def find_sites(milp: Milp) -> tuple[Flags, Flags]:
    """The rows that look like links and the columns that are sites, if rows are upper limits."""
    matrix, binary = milp.matrix, binary_columns(milp)
    column, row, enabling = matrix.indices, rows_of_cells(matrix), matrix.data < 0

    def rows_with(cells: Flags) -> Flags:
        return count_in_rows(matrix, cells) > 0

    linking = (milp.row_upper == 0) & rows_with(enabling) & rows_with(~enabling)
    linking &= ~rows_with(enabling & ~binary[column])
    enablers = np.bincount(column[linking[row] & enabling], minlength=len(binary)) > 0
    # A binary variable that stands on the same side as a site, as in a budget, is a site too.
    beside = np.where(
        enabling,
        rows_with(enablers[column] & enabling)[row],
        rows_with(enablers[column] & ~enabling)[row],
    )
    return linking, enablers | (binary & (np.bincount(column[beside], minlength=len(binary)) > 0))


def with_rows_as_bounds(model: MatrixModel) -> tuple[MatrixModel, Ints]:
    """The model with each row of one variable as a bound, and the indices of those rows."""
    milp = model.milp
    rows = np.flatnonzero(np.diff(milp.matrix.indptr) == 1)
    rows = rows[~np.isin(rows, [own.row for own in model.nonlinear_rows])]
    columns, weights = (
        part[milp.matrix.indptr[rows]] for part in (milp.matrix.indices, milp.matrix.data)
    )
    ends = np.sort([milp.row_lower[rows] / weights, milp.row_upper[rows] / weights], axis=0)
    crossed = milp.row_lower[rows] > milp.row_upper[rows]
    ends = snapped(ends)
    lower, upper = milp.lower.copy(), milp.upper.copy()
    np.maximum.at(lower, columns, ends[0])
    np.minimum.at(upper, columns, ends[1])
    _, lower, upper, *_ = with_whole_bounds(milp._replace(lower=lower, upper=upper))
    for row in rows[crossed | (lower[columns] > upper[columns] + NEAR * np.abs(upper[columns]))]:
        raise ModelInfeasible(f"nothing satisfies the constraint '{model.constraints[row].name}'")
    lower[columns] = np.minimum(lower[columns], upper[columns])
    return replace(model, milp=milp._replace(lower=lower, upper=upper)), rows


def as_upper_limits(milp: Milp, live: Flags) -> Milp:
    """Empty the rows that are not `live`, and negate those with only a lower limit that matters."""
    matrix = milp.matrix
    at_lower, at_upper = (matrix.data * ends[matrix.indices] for ends in (milp.lower, milp.upper))
    rows = rows_of_cells(matrix)
    least = np.bincount(rows, np.minimum(at_lower, at_upper), len(live))
    most = np.bincount(rows, np.maximum(at_lower, at_upper), len(live))
    lower = np.where(least >= milp.row_lower, -np.inf, milp.row_lower)
    negate = np.isinf(milp.row_upper) | (
        (most <= milp.row_upper) & np.isfinite(lower) & (milp.row_lower < milp.row_upper)
    )
    upper = np.where(negate, -milp.row_lower, milp.row_upper)
    matrix = csr_array(diags_array(np.where(negate, -1.0, 1.0) * live) @ matrix)
    matrix.eliminate_zeros()
    return milp._replace(matrix=matrix, row_lower=np.where(negate, -np.inf, lower), row_upper=upper)


def _flip_shortfalls(milp: Milp, priced: Flags) -> tuple[Milp, Flags]:
    """Rewrite u + the sum of some x >= 1, with u penalised, as 1 - u <= that sum."""
    matrix, column = milp.matrix, milp.matrix.indices
    row = rows_of_cells(matrix)
    suits = (np.bincount(column, minlength=len(milp.gain)) == 1) & (milp.gain <= 0)
    suits &= (milp.lower == 0) & (milp.upper >= 1) & ~priced
    demanding = (count_in_rows(matrix, matrix.data > 0) == 0) & np.isinf(milp.row_lower)
    matching = np.isclose(matrix.data, milp.row_upper[row], rtol=NEAR, atol=0)
    cells = np.flatnonzero(suits[column] & demanding[row] & matching)
    cells = cells[np.lexsort((milp.gain[column[cells]], milp.integer[column[cells]], row[cells]))]
    cells = cells[np.unique(row[cells], return_index=True)[1]]  # One a row.
    flipped, upper, data = (
        np.zeros(len(milp.gain), dtype=bool),
        milp.row_upper.copy(),
        matrix.data.copy(),
    )
    flipped[column[cells]], upper[row[cells]], data[cells] = True, 0.0, -data[cells]
    # Values of u above 1 are never needed, so 1 - u runs from 0 to 1.
    return milp._replace(
        gain=np.where(flipped, -milp.gain, milp.gain),
        upper=np.where(flipped, 1.0, milp.upper),
        matrix=csr_array((data, column, matrix.indptr), matrix.shape),
        row_upper=upper,
    ), flipped
