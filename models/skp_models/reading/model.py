"""Reads a whole Pyomo model into arrays, leaving nothing active out."""

import logging
import math
from typing import Any

import numpy as np
from pyomo.core import Block, Constraint, Objective, Suffix, maximize
from pyomo.core.base.component import ActiveComponent
from pyomo.core.expr import identify_variables
from pyomo.core.kernel.block import IBlock
from pyomo.version import version_info
from scipy.sparse import csr_array

from skp_models.matrix.model import MatrixModel, NonlinearRow, with_whole_bounds
from skp_models.reading.linear import Terms
from skp_or import InputError
from skp_or.extend.families import Constant
from skp_or.extend.programs import FEASIBILITY, Floats, Ints, Milp

_AT_ONCE = version_info >= (6, 9)  # Whether a constraint gives its three parts in one call.
_DWARFING = 1e5  # Below this ratio of two terms, the smaller keeps enough digits in their sum.


class ModelInactive(InputError):
    """The block that was given is switched off."""


def read_model(model: Any) -> MatrixModel:
    """Read a Pyomo model into a matrix model.

    Raises `InputError` for a component that is no linear constraint or single objective.
    """
    _check_components(model)
    objective = Terms()
    sign, constant = _read_objective(model, objective)
    constraints = list(model.component_data_objects(Constraint, active=True))
    body = Terms()
    starts, row_bounds, special = _read_rows(constraints, body)

    mentioned = [*body.variables, *objective.variables]
    for _, term in [*objective.nonlinear, *(term for row in special for term in row.terms)]:
        mentioned += identify_variables(term)
    index: dict[int, int] = {}
    columns = np.array([index.setdefault(id(v), len(index)) for v in mentioned], dtype=np.int64)
    variables = list({id(v): v for v in mentioned}.values())

    in_rows, in_objective = len(body.variables), len(objective.variables)
    entries = np.array(body.coefficients, dtype=float)
    matrix = csr_array((entries, columns[:in_rows], starts), (len(constraints), len(variables)))
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    factors = [factor for factor, _ in objective.nonlinear]
    if not np.isfinite([constant, *factors, sum(map(abs, objective.coefficients))]).all():
        raise InputError("the objective holds a number that is not finite")
    gain, residue = _added_up(
        columns[in_rows : in_rows + in_objective],
        np.array(objective.coefficients, float),
        len(variables),
    )
    lower, upper, integer = _read_domains(variables)
    milp = with_whole_bounds(Milp(sign * gain, lower, upper, integer > 0, matrix, *row_bounds))
    nonlinear = [(sign * factor, term) for factor, term in objective.nonlinear]
    fixed = Constant.sum_of(sign * np.array(objective.constants, float), sign * constant)
    matrix_model = MatrixModel(
        milp, variables, constraints, sign, fixed, sign * residue, nonlinear, special
    )
    matrix_model.check_numbers()
    return matrix_model


def _added_up(columns: Ints, terms: Floats, size: int) -> tuple[Floats, Floats]:
    """Each column's sum, and what rounding takes from it where one term dwarfs another."""
    sums, residue, least = np.zeros(size), np.zeros(size), np.full(size, np.inf)
    np.add.at(sums, columns, terms)
    np.minimum.at(least, columns[terms != 0], np.abs(terms[terms != 0]))
    lossy = np.bincount(columns, np.abs(terms), size) > _DWARFING * least
    order = np.flatnonzero(lossy[columns])
    order = order[np.argsort(columns[order], kind="stable")]
    owners, firsts = np.unique(columns[order], return_index=True)
    for column, own in zip(owners, np.split(terms[order], firsts[1:]), strict=False):
        sums[column] = math.fsum(own)
        residue[column] = math.fsum([*own, -sums[column]])
    return sums, residue


def _check_components(model: Any) -> None:
    if isinstance(model, IBlock):
        raise InputError("a model of pyomo.kernel is not supported; build it with pyomo.environ")
    if not hasattr(model, "component_data_objects"):
        raise InputError(f"expected a model of pyomo.environ, not {type(model).__name__}")
    if not model.is_constructed():
        raise InputError("the model is abstract; solve the result of its create_instance()")
    if not model.active:
        raise ModelInactive(f"the block '{model.name}' is deactivated")
    for kind in model.collect_ctypes(active=True) - {Block, Constraint, Objective, Suffix}:
        if issubclass(kind, ActiveComponent):
            for component in model.component_data_objects(kind, active=True):
                raise InputError(f"cannot honour the {kind.__name__} '{component.name}'")
    for suffix in model.component_objects(Suffix, active=True):
        if suffix.local_name == "sosno" and len(suffix):
            raise InputError(f"cannot honour the special ordered sets in '{suffix.name}'")


def _read_objective(model: Any, terms: Terms) -> tuple[float, float]:
    objectives = list(model.component_data_objects(Objective, active=True))
    if len(objectives) > 1:
        names = ", ".join(f"'{objective.name}'" for objective in objectives)
        raise InputError(f"the model must have one active objective, but has {names}")
    if not objectives:
        return 1.0, 0.0
    return 1.0 if objectives[0].sense == maximize else -1.0, terms.add(objectives[0].expr)


def _read_rows(
    constraints: list[Any], terms: Terms
) -> tuple[list[int], Floats, list[NonlinearRow]]:
    """Read the constraints' terms and bounds, and set their nonlinear terms aside."""
    starts, bounds, special = [0], [], []
    for constraint in constraints:
        lower, body, upper = _bounded(constraint)
        constant = terms.add(body)
        starts.append(len(terms.variables))
        bounds.append(-math.inf if lower is None else lower - constant)
        bounds.append(math.inf if upper is None else upper - constant)
        if terms.nonlinear:
            special.append(NonlinearRow(len(starts) - 2, terms.nonlinear, *bounds[-2:]))
            bounds[-2:], terms.nonlinear = [-math.inf, math.inf], []
    return starts, np.array(bounds, dtype=float).reshape(-1, 2).T.copy(), special


def _bounded(constraint: Any) -> tuple[Any, Any, Any]:
    if _AT_ONCE:
        return constraint.to_bounded_expression(evaluate_bounds=True)  # type: ignore[no-any-return]
    return constraint.lb, constraint.body, constraint.ub


def _read_domains(variables: list[Any]) -> tuple[Floats, Floats, Floats]:
    """Lower bounds, upper bounds, and 1 for each integer variable."""
    steps: dict[int, int] = {}
    table = []
    for variable in variables:
        if variable.fixed:
            if variable.value is None:
                raise InputError(f"the variable '{variable.name}' is fixed, but has no value")
            _warn_if_beyond_bounds(variable)
            table.append((variable.value, variable.value, 0))
            continue
        domain = id(variable.domain)
        if domain not in steps:
            if not (variable.is_integer() or variable.is_continuous()):
                raise InputError(f"cannot honour the domain of '{variable.name}'")
            steps[domain] = int(variable.is_integer())
        low, high = variable.bounds
        low, high = -math.inf if low is None else low, math.inf if high is None else high
        table.append((low, high, steps[domain]))
    lower, upper, integer = np.array(table, dtype=float).reshape(-1, 3).T.copy()
    return lower, upper, integer


def _warn_if_beyond_bounds(variable: Any) -> None:
    """Warn of a fixed value outside its bounds. It counts all the same, as with HiGHS and CBC."""
    value, (low, high) = variable.value, variable.bounds
    slack = FEASIBILITY * max(abs(value), 1.0)  # The value may be another solver's.
    if (low is not None and value < low - slack) or (high is not None and value > high + slack):
        warning = "the variable '%s' is fixed to %g, outside its bounds; skp ignores those bounds"
        logging.getLogger("skp_pyomo").warning(warning, variable.name, value)
