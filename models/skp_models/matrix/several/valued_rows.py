"""Finds the rows that state a function's value: under the objective's variable, or over a floor."""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array

from skp_models.matrix.model import MatrixModel, Terms
from skp_models.matrix.roles import NotRecognised
from skp_models.matrix.rows import NEAR, binary_columns, count_in_rows, row_extremes, rows_of_cells
from skp_or.extend.programs import Flags, Floats, Ints, Milp


class TailColumns(NamedTuple):
    """The variables of edge - the sum of caps x shortfalls, with each shortfall >= edge - value."""

    edge: int
    factor: float  # Its gain. If that is negative, the edge is minus the variable.
    shortfalls: Ints  # By function; -1 where it has none.
    scales: Floats  # The shortfall variable's value for each unit that a function falls short.
    caps: Floats


class ValuedRows(NamedTuple):
    """Functions of a model, each written as weights @ v + a constant + nonlinear terms.

    Those of the tail come first. Each of the others must be at least 0.
    """

    rows: Ints
    weights: Any
    constants: Floats
    terms: list[Terms]
    tail: TailColumns | None


def valued_rows(model: MatrixModel) -> ValuedRows | None:
    """The rows that state functions, or None if the model has none."""
    milp, terms = _with_all_sides(model)
    signs = np.where(np.isfinite(milp.row_upper), -1.0, 1.0)  # Each row then reads "at least".
    sides = signs * np.where(signs < 0, milp.row_upper, milp.row_lower)
    one_sided = np.isfinite(milp.row_upper) != np.isfinite(milp.row_lower)
    for row in (row for row in terms if not one_sided[row]):
        raise NotRecognised(f"the constraint '{model.constraints[row].name}' needs one bound")
    matrix = csr_array(diags_array(signs) @ milp.matrix)
    edge = _edge_column(milp, matrix, one_sided, least_rows=1 if terms else 2)
    in_tail = (
        np.zeros(0, np.int64) if edge is None else rows_of_cells(matrix)[matrix.indices == edge]
    )
    is_floor = one_sided & _are_floors(milp, matrix, sides) & model.is_linear
    is_floor[list(terms)], is_floor[in_tail] = True, False
    if not len(rows := np.append(in_tail, np.flatnonzero(is_floor))):
        return None
    weights, scales, tail = matrix[rows], np.ones(len(rows)), None
    if edge is not None:
        scales[: len(in_tail)] = 1 / np.abs(weights[:, [edge]].data)
        weights = csr_array(diags_array(scales) @ weights)
        tail = _tail_columns(milp, edge, weights[: len(in_tail)])
        own = np.isin(np.arange(len(milp.gain)), [edge, *tail.shortfalls])
        weights = csr_array(weights @ diags_array(1.0 * ~own))
        weights.eliminate_zeros()
    scaled = [
        [(signs[row] * scale * factor, term) for factor, term in terms.get(row, ())]
        for row, scale in zip(rows.tolist(), scales, strict=True)
    ]
    return ValuedRows(rows, weights, -sides[rows] * scales, scaled, tail)


def _with_all_sides(model: MatrixModel) -> tuple[Milp, dict[int, Terms]]:
    """The program with the bounds of its nonlinear rows too, and those rows' terms."""
    lower, upper = model.milp.row_lower.copy(), model.milp.row_upper.copy()
    for own in model.nonlinear_rows:
        lower[own.row], upper[own.row] = own.lower, own.upper
    terms = {own.row: own.terms for own in model.nonlinear_rows}
    return model.milp._replace(row_lower=lower, row_upper=upper), terms


def _edge_column(milp: Milp, matrix: Any, one_sided: Flags, least_rows: int) -> int | None:
    """The one continuous variable in the objective that so many rows hold back, and none pushes."""
    columns, size = matrix.indices, len(milp.gain)
    holds = one_sided[rows_of_cells(matrix)] & (matrix.data * milp.gain[columns] < 0)
    held, others = (np.bincount(columns[cells], minlength=size) for cells in (holds, ~holds))
    found = np.flatnonzero(
        ~milp.integer & (milp.lower < milp.upper) & (held >= least_rows) & (others == 0)
    )
    found = found[milp.lower[found] < 0] if len(found) > 1 else found  # The others are helpers.
    return int(found[0]) if len(found) == 1 else None


def _tail_columns(milp: Milp, edge: int, rows: Any) -> TailColumns:
    """Read the shortfalls of rows in which the edge has a weight of size 1."""
    is_alone = np.bincount(milp.matrix.indices, minlength=len(milp.gain)) == 1
    suits = is_alone & ~milp.integer & (milp.gain < 0) & (milp.lower == 0) & (milp.upper == np.inf)
    cells = suits[rows.indices] & (rows.data > 0)
    cells &= (count_in_rows(rows, cells) == 1)[rows_of_cells(rows)]
    owners, count, factor = rows_of_cells(rows)[cells], rows.shape[0], float(milp.gain[edge])
    shortfalls, scales, caps = np.full(count, -1), np.zeros(count), np.full(count, np.inf)
    shortfalls[owners], scales[owners] = rows.indices[cells], 1 / rows.data[cells]
    caps[owners] = -milp.gain[shortfalls[owners]] * scales[owners] / abs(factor)
    return TailColumns(edge, factor, shortfalls, scales, caps)


def _are_floors(milp: Milp, matrix: Any, sides: Floats) -> Flags:
    """Which rows ask for an amount of service. They are no links, assignments or rows of sites."""
    sizes, free = np.abs(matrix.data), (milp.lower < milp.upper)[matrix.indices]
    low, high = (row_extremes(matrix, sizes, extreme, 0.0) for extreme in (np.minimum, np.maximum))
    once = (low >= np.abs(sides) * (1 - NEAR)) & (high <= np.abs(sides) * (1 + NEAR))
    is_plain = (once | (sides == 0))[rows_of_cells(matrix)]
    # A site stands where it helps a link or a covering row. A shortfall does so in just one.
    helps = (
        is_plain
        & (matrix.data > 0)
        & np.isinf(milp.row_upper - milp.row_lower)[rows_of_cells(matrix)]
    )
    weight = np.where(sides == 0, 2, 1)[rows_of_cells(matrix)]
    is_site = binary_columns(milp) & (
        np.bincount(matrix.indices, helps * weight, len(milp.gain)) > 1
    )
    linked = np.bincount(matrix.indices, is_plain, len(milp.gain)) > 0
    served = count_in_rows(matrix, free & (linked & ~is_site)[matrix.indices])
    floors: Flags = ~once & (sides != 0) & (served > count_in_rows(matrix, is_site[matrix.indices]))
    floors &= np.diff(matrix.indptr) > 1
    return floors
