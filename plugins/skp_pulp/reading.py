"""Reads a PuLP problem into arrays."""

import itertools
import math
from operator import attrgetter
from typing import Any

import numpy as np
import pulp
from scipy.sparse import csr_array

from skp_models.matrix.model import MatrixModel, Named, plain_model
from skp_or import InputError
from skp_or.extend.programs import Milp


def constraints_of(lp: Any) -> list[Any]:
    """The problem's constraints as a list, on PuLP 3 or 4."""
    return list(lp.constraints() if callable(lp.constraints) else lp.constraints.values())


def read_problem(lp: Any, constraints: list[Any], mip: bool) -> MatrixModel:
    """Read a PuLP problem into a matrix model.

    Unless `mip` is true, all variables are continuous.
    """
    if lp.has_sos() if hasattr(lp, "has_sos") else lp.sos1 or lp.sos2:
        raise InputError("cannot honour the problem's special ordered sets")
    variables, sign = list(lp.variables()), 1.0 if lp.sense == pulp.LpMaximize else -1.0
    for variable in (v for v in variables if v.cat not in (pulp.LpContinuous, pulp.LpInteger)):
        raise InputError(f"cannot honour the category {variable.cat} of '{variable.name}'")
    objective = pulp.LpAffineExpression() if lp.objective is None else lp.objective
    gain, matrix = (_matrix(rows, variables) for rows in ([objective], constraints))
    senses = np.array([row.sense for row in constraints], float)
    sides = 0.0 - np.array([row.constant for row in constraints], float)
    milp = Milp(
        sign * gain.toarray()[0],
        np.array([-math.inf if v.lowBound is None else v.lowBound for v in variables], float),
        np.array([math.inf if v.upBound is None else v.upBound for v in variables], float),
        np.array([mip and v.cat == pulp.LpInteger for v in variables], bool),
        matrix,
        np.where(senses == pulp.LpConstraintLE, -np.inf, sides),
        np.where(senses == pulp.LpConstraintGE, np.inf, sides),
    )
    unnamed = (Named(f"_C{k}") for k in itertools.count(1))  # As PuLP 3 files them.
    names = [row if row.name else next(unnamed) for row in constraints]
    return plain_model(milp, variables, names, sign, objective.constant)


def _matrix(rows: list[Any], variables: list[Any]) -> Any:
    # PuLP 4 makes a new object each time that it hands out a variable.
    key: Any = attrgetter("id") if variables and hasattr(variables[0], "id") else id
    column_of = {key(variable): column for column, variable in enumerate(variables)}
    mentioned: list[Any] = []
    weights: list[float] = []
    starts = [0]
    for row in rows:
        mentioned += row.keys()
        weights += row.values()
        starts.append(len(weights))
    columns = np.fromiter(map(column_of.__getitem__, map(key, mentioned)), np.int64, len(weights))
    cells = np.fromiter(weights, float, len(weights)), columns, np.array(starts)
    return csr_array(cells, (len(rows), len(variables)))
