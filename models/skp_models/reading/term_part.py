"""The submodular part of a model whose objective holds `submodular(f, x)`."""

import numpy as np

from skp_models.matrix.model import MatrixModel
from skp_models.matrix.rows import binary_columns
from skp_models.matrix.submodular_part import SubmodularPart
from skp_models.term import term_parts
from skp_or import InputError
from skp_or.extend.families import SubmodularFunction, weighted_sum
from skp_or.extend.programs import Ints


def check_binary(model: MatrixModel, sites: Ints) -> None:
    """Raise `InputError` unless each of these columns is binary."""
    for column in sites[~binary_columns(model.milp)[sites]]:
        variable = model.variables[column]
        fault = f"is fixed to {variable.value}" if variable.fixed else "is not binary"
        raise InputError(f"the variable '{variable.name}' chooses a candidate, but {fault}")


def term_part(model: MatrixModel) -> SubmodularPart | None:
    """Read the `submodular` terms of the objective. Returns None if it holds none."""
    terms = [(factor, parts) for factor, term in model.nonlinear if (parts := term_parts(term))]
    if not terms:
        return None
    for _, term in model.nonlinear:
        if term_parts(term) is None:
            raise InputError(f"cannot honour the objective's term {abridged(term)}")
    f, variables = terms[0][1]
    sites = model.columns_of(variables)
    factors: dict[SubmodularFunction, float] = {}
    for factor, (own, its_variables) in terms:
        if not np.array_equal(model.columns_of(its_variables), sites):
            raise InputError(
                "submodular terms can be added only if they have the same variables, in the same "
                "order of candidates"
            )
        factors[own] = factors.get(own, 0.0) + factor
    check_binary(model, sites)
    if min(factors.values()) < 0:
        raise InputError(
            "the objective minimises the submodular term; maximise it, or minimise its negation"
        )
    if len(factors) == 1 and factors[f] > 0:
        return SubmodularPart("submodular term", f, sites, factors[f])
    added = weighted_sum([(factor, own) for own, factor in factors.items()], f.labels)
    return SubmodularPart("submodular term", added, sites)


def abridged(expression: object) -> str:
    """An expression as text of at most 80 characters, for a message."""
    text = str(expression)
    return text if len(text) <= 80 else text[:77] + "..."
