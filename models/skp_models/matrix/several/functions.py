"""Reads the functions that some rows of a model state, and the service that they have in common."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.sparse import csr_array, diags_array

from skp_models.matrix.least_cost import ReadTerms
from skp_models.matrix.model import MatrixModel, Terms
from skp_models.matrix.roles import NotRecognised, find_roles
from skp_models.matrix.rows import NEAR, count_in_rows
from skp_models.matrix.service import ServiceOptions, function_of, read_options, service_part
from skp_models.matrix.submodular_part import SubmodularPart
from skp_or.extend.families import Constant, SubmodularFunction
from skp_or.extend.programs import Flags, Floats

# Takes a line of weights on the model's columns with its nonlinear terms.
Reader = Callable[[Any, Terms], SubmodularFunction]


def by_service(model: MatrixModel, weights: Any, priced: Flags) -> tuple[SubmodularPart, Reader]:
    """For functions of helpers, each a line of `weights`. The last is the objective's.

    Returns the part whose helpers are best for them all, and the reader of each function.
    """
    sizes = abs(weights).max(axis=1).toarray().ravel() + 1e-300
    overall = (1 / sizes) @ weights
    roles = find_roles(replace(model, milp=model.milp._replace(gain=overall)), priced)
    part, helpers = service_part(roles), np.flatnonzero(roles.helpers)
    options = read_options(roles, part.sites, helpers)
    signs = np.where(roles.flipped[helpers], -1.0, 1.0)
    values = csr_array(weights[:, helpers] @ diags_array(signs * options.amount))
    _check_agreement(options, values)
    alone = part.helper_values(np.zeros(len(part.sites), bool))[len(helpers) :]
    given = np.where(roles.milp.lower == roles.milp.upper, roles.milp.lower, 0.0)
    given[part.helpers], given[part.sites] = np.append(roles.flipped[helpers], alone), 0.0
    is_known = roles.sites | roles.helpers | roles.lone | (roles.milp.lower == roles.milp.upper)
    if not is_known[weights[:-1].indices].all():
        raise NotRecognised("a function holds a variable that is no site, and is served by none")
    lone = part.helpers[len(helpers) :]
    if (weights[:, lone].multiply(np.where(overall[lone] > 0, 1, -1)) < 0).nnz:
        raise NotRecognised("its functions pull a variable in different directions")

    def read(line: Any, _: Terms) -> SubmodularFunction:
        dense = line.toarray()[0]
        own = options.valued(dense[helpers] * signs * options.amount)
        f, base = function_of(own, part.f.labels, bool(len(roles.assignments)))
        constant = Constant.sum_of(base) + Constant.sum_of(line.data * given[line.indices])
        return _with_bonus(f, dense[part.sites]).shifted(constant)

    return part, read


def _check_agreement(options: ServiceOptions, values: Any) -> None:
    """Decline unless all the functions rank each customer's options alike, not being served too."""
    count, optional = len(options.value), np.flatnonzero(~options.must_serve)
    customers = np.append(options.customer, optional)
    order = np.lexsort((-np.pad(options.value, (0, len(optional))), customers))
    pairs = np.flatnonzero(np.diff(customers[order]) == 0)
    padded = csr_array(
        (values.data, values.indices, values.indptr), (values.shape[0], count + len(optional))
    )
    better, worse = padded[:, order[pairs]], padded[:, order[pairs + 1]]
    if ((worse - better) > NEAR * abs(worse)).nnz:
        raise NotRecognised("its functions do not agree on which site is best for a customer")


def _with_bonus(f: SubmodularFunction, bonus: Floats) -> SubmodularFunction:
    if (bonus < 0).any():
        raise NotRecognised("opening a site counts against a floor, or against a scenario's value")
    return f.with_bonus(bonus) if bonus.any() else f


def by_terms(
    model: MatrixModel, weights: Any, terms: list[Terms], read_terms: ReadTerms
) -> tuple[SubmodularPart, Reader]:
    """The same as `by_service`, for functions that are nonlinear terms of the sites."""
    part = read_terms(replace(model, nonlinear=next(filter(None, terms))))
    given = np.where(model.milp.lower == model.milp.upper, model.milp.lower, np.nan)
    given[part.sites] = 0.0
    if count_in_rows(weights, np.isnan(given)[weights.indices]).any():
        raise NotRecognised("beside its terms, it holds a variable that is no site")

    def read(line: Any, own: Terms) -> SubmodularFunction:
        found = (
            read_terms(replace(model, nonlinear=own))
            if own
            else replace(part, scale=0.0, constant=Constant())
        )
        if not np.array_equal(found.sites, part.sites):
            raise NotRecognised("its terms do not all have the same variables in the same order")
        f = found.f if found.scale == 1 else found.scale * found.f
        constant = found.constant + Constant.sum_of(line.data * given[line.indices])
        return _with_bonus(f, line.toarray()[0][part.sites]).shifted(constant)

    return SubmodularPart(part.kind, part.f, part.sites), read
