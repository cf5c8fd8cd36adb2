"""The submodular part of a model whose objective holds `submodular(f, x)`."""

import numpy as np

from skp_models.matrix.model import MatrixModel
from skp_models.matrix.rows import binary_columns
from skp_models.matrix.submodular_part import SubmodularPart
from skp_models.term import term_parts
from skp_or import InputError, WeightedCoverage
from skp_or.extend.programs import Ints


def check_binary(model: MatrixModel, sites: Ints) -> None:
    for column in sites[~binary_columns(model.milp)[sites]]:
        variable = model.variables[column]
        fault = f"is fixed to {variable.value}" if variable.fixed else "is not binary"
        raise InputError(f"the variable '{variable.name}' chooses a candidate, but {fault}")


def term_part(model: MatrixModel) -> SubmodularPart | None:
    """None if it holds none."""
    terms = [(factor, parts) for factor, term in model.nonlinear if (parts := term_parts(term))]
    if not terms:
        return None
    for _, term in model.nonlinear:
        if term_parts(term) is None:
            raise InputError(f"cannot honour the objective's term {abridged(term)}")
    f, variables = terms[0][1]
    sites = model.columns_of(variables)
    for _, (other, its_variables) in terms[1:]:
        if other is not f or not np.array_equal(model.columns_of(its_variables), sites):
            raise InputError(
                "the objective holds two different submodular terms; stack their rows into one "
                "function, or add them in a SetFunction"
            )
    check_binary(model, sites)
    scale = sum(factor for factor, _ in terms)
    if scale < 0:
        raise InputError(
            "the objective minimises the submodular term; maximise it, or minimise its negation"
        )
    if scale == 0:
        f, scale = WeightedCoverage(np.zeros((0, f.n)), labels=f.labels), 1.0
    return SubmodularPart("submodular term", f, sites, scale)


def abridged(expression: object) -> str:
    text = str(expression)
    return text if len(text) <= 80 else text[:77] + "..."
