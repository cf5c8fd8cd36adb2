"""The submodular part of a model that writes influence out: a sum of 1 - prod(1 - p x)."""

import math
from typing import Any

import numpy as np
from pyomo.core.expr import NegationExpression, PowExpression, ProductExpression, value
from scipy.sparse import coo_array

from skp_models.matrix.model import MatrixModel
from skp_models.matrix.submodular_part import SubmodularPart, site_names
from skp_models.reading.linear import Terms, is_constant
from skp_models.reading.term_part import abridged, check_binary
from skp_or import BipartiteInfluence, InputError
from skp_or.extend.families import Constant


def influence_part(model: MatrixModel) -> SubmodularPart:
    """Read the nonlinear terms as influence.

    Each -w prod(1 - p x) is a target worth w, less the constant w.
    """
    values, rows, variables, chances = [], [], [], []
    for row, (factor, term) in enumerate(model.nonlinear):
        product = _read_product(term)
        if product is None or factor * product[0] > 0:
            raise InputError(
                f"cannot honour the objective's term {abridged(term)}: the only products "
                "understood are chances of a miss, prod(1 - p x) with p from 0 to 1, to be kept low"
            )
        values.append(-factor * product[0])
        for variable, chance in product[1].values():
            rows.append(row)
            variables.append(variable)
            chances.append(chance)
    columns, milp = model.columns_of(variables), model.milp
    check_binary(model, np.unique(columns))
    sites = np.union1d(
        columns, np.flatnonzero(milp.integer & (milp.lower >= 0) & (milp.upper <= 1))
    )
    cells = np.array(rows, dtype=np.int64), np.searchsorted(sites, columns)
    matrix = coo_array((np.array(chances), cells), (len(values), len(sites)))
    f = BipartiteInfluence(matrix, values, labels=site_names(model, sites))
    return SubmodularPart(
        "influence", f, sites, constant=Constant.sum_of(-np.array(values), -math.fsum(values))
    )


def _read_product(term: Any) -> tuple[float, dict[int, tuple[Any, float]]] | None:
    """The term as scale x prod(1 - p x): the scale, and each variable with its p."""
    scale, pending = 1.0, [term]
    chances: dict[int, tuple[Any, float]] = {}
    while pending:
        node = pending.pop()
        if is_constant(node):
            scale *= value(node)
        elif isinstance(node, ProductExpression) or node.is_named_expression_type():
            pending += node.args
        elif isinstance(node, NegationExpression):
            scale, pending = -scale, [*pending, *node.args]
        elif (factor := _read_factor(node)) is None or not 0 <= factor[2] <= 1:
            return None
        else:
            size, variable, chance = factor
            before = chances.get(id(variable), (variable, 0.0))[1]
            scale, chances[id(variable)] = scale * size, (variable, before + (1 - before) * chance)
    return scale, chances


def _read_factor(node: Any) -> tuple[float, Any, float] | None:
    """The node as size x (1 - p x): the size, x and p."""
    if isinstance(node, PowExpression) and is_constant(node.args[0]):
        base, exponent = node.args
        return (1.0, exponent, 1 - value(base)) if exponent.is_variable_type() else None
    terms = Terms()
    size = terms.add(node)
    if terms.nonlinear or len({id(variable) for variable in terms.variables}) != 1 or size == 0:
        return None
    return size, terms.variables[0], -sum(terms.coefficients) / size
