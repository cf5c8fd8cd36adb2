"""Recognises models that minimise the longest assigned distance: the p-center."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.sparse import coo_array, csr_array

from skp_models.matrix.model import MatrixModel
from skp_models.matrix.reformulation import MinimisedObjective, Reformulation, reformulate
from skp_models.matrix.roles import NotRecognised, find_roles, with_rows_as_bounds
from skp_models.matrix.rows import binary_columns, count_in_rows, row_extremes, rows_of_cells
from skp_models.matrix.service import ServiceOptions, idle_rows, read_options
from skp_models.matrix.submodular_part import SubmodularPart, site_names
from skp_or import LeastDistance
from skp_or.extend.families import Distances
from skp_or.extend.programs import Flags, Floats, Ints

_DENSE_FROM = 0.25  # This share of all pairs.


def radius_column(model: MatrixModel) -> int | None:
    """The column that may be a radius: the objective's only variable, minimised and not binary."""
    milp = model.milp
    columns = np.flatnonzero((milp.gain != 0) & (milp.lower < milp.upper))
    if len(columns) != 1 or milp.gain[columns[0]] > 0 or binary_columns(milp)[columns[0]]:
        return None
    return int(columns[0])


def smallest_radius(model: MatrixModel, radius: int) -> Reformulation:
    """Reformulate the model as a p-center.

    The rows that hold the radius give each helper a length, and are read as the objective.
    """
    model, _ = with_rows_as_bounds(model)
    rows, asked, lengths = _read_lengths(model, radius)
    swapped = model.maximising(np.zeros(len(lengths)), rows)
    ends = {end: getattr(swapped.milp, end).copy() for end in ("lower", "upper")}
    ends["lower"][radius] = ends["upper"][radius] = 0.0
    roles = find_roles(replace(swapped, milp=swapped.milp._replace(**ends)))
    sites, helpers = np.flatnonzero(roles.sites), np.flatnonzero(roles.helpers)
    options = replace(read_options(roles, sites, helpers), value=-lengths[helpers])
    _check_one_customer_a_row(model, rows, asked, helpers, options)
    if roles.flipped.any() or roles.lone[asked.indices].any() or not options.must_serve.any():
        raise NotRecognised("no customer is assigned exactly once")
    needed = options.must_serve[options.customer]
    for column in helpers[needed & ((np.diff(options.sites.indptr) == 0) | (options.value > 0))]:
        name = model.variables[column].name
        raise NotRecognised(f"the variable '{name}' needs no site, or has a negative distance")

    def helper_values(chosen: Flags) -> Floats:
        used = options.used(chosen) & needed
        return np.append(used, lengths[helpers[used]].max())

    customers = [model.constraints[row].name for row in roles.assignments]
    customers += [""] * (len(options.must_serve) - len(customers))
    distances = _distances(options, needed & (-options.value <= model.milp.upper[radius]))
    f = LeastDistance(
        Distances(distances), options.must_serve * 1.0, labels=site_names(model, sites)
    )
    f.customers = customers
    held = np.concatenate([roles.links, roles.assignments, roles.bounds, idle_rows(roles)])
    part = SubmodularPart("p-center", f, sites, rows=held)
    part = replace(part, helpers=np.append(helpers, radius), helper_values=helper_values)
    inner = reformulate(roles.model, part)
    if inner.side is not None:
        raise NotRecognised(f"{inner.beyond_knapsack()[-1]} holds more than sites")
    fixed = np.where(model.milp.lower == model.milp.upper, model.milp.lower, 0.0)
    minimised = MinimisedObjective(-float(model.milp.gain[radius]), model.worth(fixed), rows)
    return replace(inner, model=model, minimised=minimised)


def _read_lengths(model: MatrixModel, radius: int) -> tuple[Ints, Any, Floats]:
    """Read the rows that hold the radius.

    Returns those rows, their other free variables, and the radius that each of these asks for.
    """
    milp = model.milp
    rows = rows_of_cells(milp.matrix)[milp.matrix.indices == radius]
    rows = rows[np.diff(milp.matrix.indptr)[rows] > 1]
    weights = milp.matrix[rows][:, [radius]].toarray()[:, 0]
    others = np.flatnonzero((milp.lower < milp.upper) & (np.arange(len(milp.gain)) != radius))
    own = milp.part(rows, np.append(others, radius))
    floors, ceilings = np.sort([own.row_lower / weights, own.row_upper / weights], axis=0)
    cells = own.matrix[:, : len(others)]
    cells = -cells.data / weights[rows_of_cells(cells)], others[cells.indices], cells.indptr
    asked = csr_array(cells, (len(rows), len(milp.gain)))
    odd = (ceilings < np.inf) | np.isinf(floors) | (count_in_rows(asked, asked.data < 0) > 0)
    for row in rows[odd]:
        name = model.constraints[row].name
        raise NotRecognised(f"the constraint '{name}' does not keep a distance below the objective")
    lengths = np.full(len(milp.gain), floors.max(initial=milp.lower[radius]))
    np.maximum.at(lengths, asked.indices, asked.data + floors[rows_of_cells(asked)])
    return rows, asked, np.ceil(lengths - 1e-9) + 0.0 if milp.integer[radius] else lengths


def _check_one_customer_a_row(
    model: MatrixModel, rows: Ints, asked: Any, helpers: Ints, options: ServiceOptions
) -> None:
    """Decline the model if a customer's distance is spread over several rows.

    A customer with several rows could shorten each by sharing itself out, unless it is whole.
    """
    customer = np.full(asked.shape[1], -1.0)
    customer[helpers] = options.customer
    filled, owners = np.diff(asked.indptr) > 0, customer[asked.indices]
    first, last = (row_extremes(asked, owners, extreme, 0) for extreme in (np.minimum, np.maximum))
    for row in rows[(first != last) | (first < 0)]:
        name = model.constraints[row].name
        raise NotRecognised(f"the constraint '{name}' holds more than one customer's assignments")
    several = np.bincount(first[filled].astype(int), minlength=len(options.must_serve)) > 1
    for column in helpers[several[options.customer] & ~model.milp.integer[helpers]]:
        name = model.variables[column].name
        raise NotRecognised(f"a fraction of '{name}' would count as a shorter distance")


def _distances(options: ServiceOptions, kept: Flags) -> Any:
    reach, shape = options.sites.tocoo(), (len(options.must_serve), options.sites.shape[1])
    helpers, sites = reach.row[kept[reach.row]], reach.col[kept[reach.row]]
    cells, lengths = (options.customer[helpers], sites), 0.0 - options.value[helpers]
    if len(lengths) < _DENSE_FROM * shape[0] * shape[1]:
        return coo_array((lengths, cells), shape)
    dense = np.full(shape, np.inf)
    np.minimum.at(dense, cells, lengths)
    return dense
