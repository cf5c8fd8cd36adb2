"""Recognises models that minimise the cost of their sites: set covering, and reaching a target."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.sparse import csr_array, diags_array

from skp_models.matrix.knapsack import Knapsack
from skp_models.matrix.model import MatrixModel, ModelInfeasible, gain_of_row
from skp_models.matrix.reformulation import (
    MinimisedObjective,
    Reformulation,
    as_limits,
    reformulate,
)
from skp_models.matrix.roles import NotRecognised, as_upper_limits, find_roles, with_rows_as_bounds
from skp_models.matrix.rows import NEAR, binary_columns, count_in_rows, row_extremes
from skp_models.matrix.several_covers import served_part
from skp_models.matrix.submodular_part import SubmodularPart, site_names
from skp_or import ConcaveSums, Problem, WeightedCoverage
from skp_or.extend.families import SubmodularFunction
from skp_or.extend.modelling import suits_a_core
from skp_or.extend.programs import Flags, Ints, Milp

ReadTerms = Callable[[MatrixModel], SubmodularPart]
_COVERS_A_LIMIT = 2  # With fewer covering rows for each other row, HiGHS is as fast.


def set_covering(model: MatrixModel) -> Reformulation | None:
    """Reformulate the model as set covering, if most rows ask for at least one of their sites.

    The other rows become limits.
    """
    model, bounds = with_rows_as_bounds(model)
    free = np.flatnonzero(model.milp.lower < model.milp.upper)
    own = model.milp.part(np.arange(len(model.constraints)), free)
    rows = as_upper_limits(own, np.ones(len(own.row_lower), bool))
    matrix, need, lengths = rows.matrix, -rows.row_upper, np.diff(rows.matrix.indptr)
    one_sided = np.isinf(rows.row_lower)
    weakest = row_extremes(matrix, -matrix.data, np.minimum, np.inf)
    covering = one_sided & (need > 0) & (weakest >= need * (1 - NEAR))
    met = (need == -np.inf) | (one_sided & (need <= 0) & (weakest > 0))
    met[bounds] = True
    covering, further = covering & ~met, np.flatnonzero(~covering & ~met)
    if covering.sum() <= _COVERS_A_LIMIT * len(further) or not _act_as_binary(rows, further):
        return None
    for row in np.flatnonzero(covering & (lengths == 0)):
        name = model.constraints[row].name
        raise ModelInfeasible(f"no selection satisfies the constraint '{name}'")
    covers = matrix[np.flatnonzero(covering)] < 0
    f = WeightedCoverage(covers, labels=site_names(model, free))
    part = SubmodularPart("set covering", f, free)
    return least_cost(model, part, f, float(covers.shape[0]), np.flatnonzero(covering), further)


def amount_targets(model: MatrixModel) -> Reformulation | None:
    """Reformulate the model as the cheapest way to hold some amounts, if those are few.

    With many rows for each site, or with few sites, HiGHS does better.
    """
    model, bounds = with_rows_as_bounds(model)
    milp, free = model.milp, np.flatnonzero(model.milp.lower < model.milp.upper)
    count = len(model.constraints) - len(bounds)
    if not (suits_a_core(count, len(free)) and binary_columns(milp)[free].all()) or model.plainly:
        return None
    rows = np.setdiff1d(np.arange(len(model.constraints)), bounds)
    own = as_upper_limits(milp.part(rows, free), np.ones(count, bool))
    asks = np.isinf(own.row_lower) & (count_in_rows(own.matrix, own.matrix.data > 0) == 0)
    if not len(targets := np.flatnonzero(asks & (own.row_upper < 0))):
        return None
    shares = diags_array(1 / own.row_upper[targets]) @ own.matrix[targets]
    f = ConcaveSums(shares, "cap", labels=site_names(model, free))
    part = SubmodularPart("amount targets", f, free)
    return least_cost(model, part, f, float(len(targets)), rows[targets], rows[~asks])


def _act_as_binary(rows: Milp, further: Ints) -> bool:
    """Whether every variable of a covering model may be taken for binary.

    A cover needs no more than 1 of anything, nor a fraction of what stands in just one row.
    """
    only_covers = np.bincount(rows.matrix[further].indices, minlength=len(rows.gain)) == 0
    once = np.bincount(rows.matrix.indices, minlength=len(rows.gain)) <= 1
    # Where its weight exceeds the need, a fraction would do.
    excess = -rows.matrix.data > -np.repeat(rows.row_upper, np.diff(rows.matrix.indptr)) * (
        1 + NEAR
    )
    once[rows.matrix.indices[excess]] = False
    harmless = only_covers & (rows.gain <= 0) & (rows.lower == 0) & (rows.upper >= 1)
    return bool((binary_columns(rows) | (harmless & (rows.integer | once))).all())


def target_row(model: MatrixModel) -> int | None:
    """The row that may set a target, in a model that puts costs only on its sites.

    It is the longest row that is no link or assignment.
    """
    milp = model.milp
    free, matrix = milp.lower < milp.upper, milp.matrix
    if not binary_columns(milp)[free & (milp.gain != 0)].all() or (milp.gain[free] > 0).any():
        return None
    side = np.abs(np.where(np.isfinite(milp.row_upper), milp.row_upper, milp.row_lower))
    sizes = np.abs(matrix.data)
    low, high = (row_extremes(matrix, sizes, extreme, 0.0) for extreme in (np.minimum, np.maximum))
    once = (low >= side * (1 - NEAR)) & (high <= side * (1 + NEAR))
    lengths = count_in_rows(matrix, (free & (milp.gain == 0))[matrix.indices])
    lengths *= ~once & (side > 0) & np.isfinite(side)
    return int(lengths.argmax()) if lengths.any() else None


def reaching_target(model: MatrixModel, row: int, read_terms: ReadTerms | None) -> Reformulation:
    """Reformulate the model as the cheapest selection that satisfies this row.

    The row is read as if it were the objective.
    """
    milp, name, special = (
        model.milp,
        model.constraints[row].name,
        next(iter(model.nonlinear_rows), None),
    )
    lower, upper = special[2:] if special else (milp.row_lower[row], milp.row_upper[row])
    if math.isfinite(lower) == math.isfinite(upper):
        raise NotRecognised(f"the constraint '{name}' is no target, which has one bound")
    sign, target = (1.0, lower) if math.isfinite(lower) else (-1.0, -upper)
    swapped = model.maximising(sign * gain_of_row(milp, row), np.array([row]))
    if special and read_terms:
        swapped = replace(swapped, nonlinear=[(sign * k, term) for k, term in special.terms])
        swapped, bounds = with_rows_as_bounds(swapped)
        part = replace(read_terms(swapped), rows=np.append(bounds, row))
    else:
        roles = find_roles(swapped, priced=milp.gain != 0)
        swapped, part = roles.model, served_part(roles)
    further = further_rows(swapped, part)
    inner = reformulate(swapped, replace(part, rows=np.arange(len(model.constraints))))
    if inner.problem.is_charged:
        raise NotRecognised(f"in the constraint '{name}', opening a site counts against the target")
    target = max(float(target) / part.scale, inner.lowest)
    model = replace(model, milp=milp._replace(lower=swapped.milp.lower, upper=swapped.milp.upper))
    part = replace(part, kind=f"{part.kind} with a target")
    # Where any one site serves all who must be served, f does not show that none is too few.
    f, some = inner.problem.f, inner.knapsack.free if inner.knapsack.fewest else None
    some = some if f(inner.problem.required) >= target - 1e-8 * abs(target) else None
    covering = None if some is None else csr_array(some[None].astype(float))
    return least_cost(model, part, f, target, np.array([row]), further, covering)


def further_rows(model: MatrixModel, part: SubmodularPart) -> Ints:
    """The rows outside the submodular part. They may hold only its sites."""
    milp, rows = model.milp, np.setdiff1d(np.arange(len(model.constraints)), part.rows)
    used = (milp.gain != 0) | (np.bincount(milp.matrix[rows].indices, minlength=len(milp.gain)) > 0)
    used[part.sites] = used[part.helpers] = False
    _refuse_any(model, used, "is no site, and is served by none")
    return rows


def _refuse_any(model: MatrixModel, columns: Flags, why: str) -> None:
    for column in np.flatnonzero(columns & (model.milp.lower < model.milp.upper)):
        raise NotRecognised(f"the variable '{model.variables[column].name}' {why}")


def least_cost(
    model: MatrixModel,
    part: SubmodularPart,
    f: SubmodularFunction,
    target: float,
    rows: Ints,
    further: Ints,
    covering: Any = None,
) -> Reformulation:
    """Build the reformulation of a least cost.

    Its f reaches the target if the `rows` hold, and each row of `covering` needs one of its sites.
    """
    milp, sites = model.milp, part.sites
    is_site = np.bincount(sites, minlength=len(milp.gain)) > 0
    _refuse_any(model, (milp.gain != 0) & ~is_site, "has a cost, but is no site")
    limited = np.bincount(milp.matrix[further].indices, minlength=len(is_site)) > 0
    _refuse_any(model, (milp.gain > 0) & limited, "has a negative cost")
    _refuse_any(model, model.residue != 0, "has a cost with a huge and a small part")
    excluded = milp.upper[sites] < 0.5
    required = (milp.lower[sites] > 0.5) | ((milp.gain[sites] > 0) & ~excluded)
    knapsack = Knapsack(required, excluded, np.where(required | excluded, 0.0, -milp.gain[sites]))
    given = np.where(milp.lower == milp.upper, milp.lower, 0.0)
    given[sites] = required
    covering = csr_array((0, f.n)) if covering is None else covering
    limits = as_limits(model, part, further, covering) if len(further) + covering.shape[0] else ()
    fixed: Any = knapsack.fixed() | {"floors": part.floors}
    problem = Problem(f, knapsack.costs + 0.0, None, None, limits, **fixed)
    minimised = MinimisedObjective(1.0, model.worth(given), rows, target)
    return Reformulation(model, part, problem, knapsack, None, further, sites, -np.inf, minimised)
