"""Finds which of the known forms a matrix model has."""

from contextlib import suppress

import numpy as np

from skp_models.matrix.capacities.form import with_capacities
from skp_models.matrix.least_cost import (
    ReadTerms,
    amount_targets,
    reaching_target,
    set_covering,
    target_row,
)
from skp_models.matrix.model import MatrixModel, ModelInfeasible
from skp_models.matrix.obstacles import commonest_feature
from skp_models.matrix.presolve import presolve
from skp_models.matrix.radius import radius_column, smallest_radius
from skp_models.matrix.reformulation import Reformulation, reformulate
from skp_models.matrix.roles import NotRecognised, Roles, find_roles
from skp_models.matrix.several.form import several_functions
from skp_models.matrix.several_covers import served_part
from skp_or import InputError


def reformulate_model(
    model: MatrixModel, read_terms: ReadTerms | None = None, keep_maximum: bool = False
) -> Reformulation:
    """Reformulate a model as one of our questions, or raise `NotRecognised`.

    Args:
        read_terms: finds the function in nonlinear terms.
        keep_maximum: whether to read the model as a maximum wherever that can be done, even with
            further variables. A MILP algorithm takes that form whole.
    """
    for column in np.flatnonzero(model.milp.lower > model.milp.upper):
        raise ModelInfeasible(f"the bounds of '{model.variables[column].name}' leave it no value")
    if model.is_linear:
        return _presolved_if_better(model, keep_maximum)
    assert read_terms is not None
    if not model.nonlinear_rows:
        return reformulate(model, read_terms(model))
    name, causes = model.constraints[model.nonlinear_rows[0].row].name, []
    try:
        if len(model.nonlinear_rows) == 1 and not model.nonlinear:
            return reaching_target(model, model.nonlinear_rows[0].row, read_terms)
    except InputError as cause:
        causes.append(cause)
    try:
        found = several_functions(model, read_terms)
        assert found is not None
    except InputError as cause:
        raise InputError(
            f"cannot honour the constraint '{name}': it is not linear, nor a floor or a target for "
            f"the cheapest sites, since {[*causes, cause][0]}"
        ) from None
    return found


def _presolved_if_better(model: MatrixModel, keep_maximum: bool) -> Reformulation:
    """Reformulate the model as it stands, or after presolve if that leaves less outside.

    A model that is the textbook's as it stands pays nothing for presolve.
    """
    direct: Reformulation | None = None
    try:
        direct = _linear(model, keep_maximum)
        if not any(_burden(direct)):
            return direct
    except NotRecognised as cause:
        obstacle = cause
    if (work := presolve(model)) is not None:
        try:
            found = _linear(work.model, keep_maximum)
            helpers = found.part.helpers[: -1 if found.is_radius else None]
            if work.keeps_whole(helpers) and (direct is None or _burden(found) < _burden(direct)):
                return found.after(work)
        except NotRecognised as cause:
            obstacle = cause
    if direct is None:
        raise obstacle
    return direct


def _burden(reformulation: Reformulation) -> tuple[int, int, int]:
    """What a reformulation leaves outside the knapsack, as counts to be compared.

    They are its further variables, its further rows, and the sites that rows rule out.
    """
    further = len(reformulation.side_columns) - len(reformulation.part.sites)
    allowed = reformulation.model.milp.upper[reformulation.part.sites] > 0
    barred = reformulation.knapsack.excluded & allowed
    return further, len(reformulation.side_rows), int(barred.sum())


def _linear(model: MatrixModel, keep_maximum: bool) -> Reformulation:
    """Reformulate a linear model with one plain function, unless another form leaves less over."""
    try:
        found = _of_one_function(model, keep_maximum)
    except NotRecognised as cause:
        if (other := _of_another_form(model, cause)) is None:
            raise
        return other
    is_whole = found.side is None and not len(found.side_rows)
    other = None if is_whole or keep_maximum else _of_another_form(model)
    return found if other is None or _burden(found) <= _burden(other) else other


def _of_another_form(model: MatrixModel, obstacle: Exception | None = None) -> Reformulation | None:
    """Reformulate the model with several functions or with capacities, or return None.

    If the obstacle so far is a capacity, it raises `NotRecognised` with what is wrong with that.
    """
    if model.plainly:
        return None
    with suppress(NotRecognised):
        if (found := several_functions(model)) is not None:
            return found
    try:
        return with_capacities(model)
    except NotRecognised as cause:
        if "is a capacity" in str(obstacle):
            raise NotRecognised(f"{str(obstacle).partition(':')[0]}, and {cause}") from None
    return None


def _of_one_function(model: MatrixModel, keep_maximum: bool) -> Reformulation:
    roles = find_roles(model)
    if keep_maximum:
        with suppress(NotRecognised):
            return _maximising(roles)
    if _may_be_a_cover(roles):
        with suppress(NotRecognised):
            if (found := set_covering(model)) is not None:
                return found
    try:
        found = _maximising(roles)
    except NotRecognised:
        if (found := _minimising(roles) or amount_targets(model)) is None:
            raise
        return found
    if found.side is not None or len(found.side_rows):
        with suppress(NotRecognised):
            return _minimising(roles) or found
    return found


def _may_be_a_cover(roles: Roles) -> bool:
    """Whether the model should be tried as set covering before anything else.

    A site that stands in just one covering row looks like the shortfall of a maximum coverage.

    So it is a cover if the rows without such a site are the most, or if they are all the rest and
    the sites have costs.
    """
    milp = roles.milp
    if (roles.helpers & ~roles.flipped).any():
        return False
    filled = np.diff(milp.matrix.indptr) > 0
    hard, soft = (
        int((filled & (milp.row_upper < 0) & np.isinf(milp.row_lower)).sum()),
        len(roles.links),
    )
    priced = bool((milp.gain[roles.sites] < 0).any())
    return hard > soft or (priced and 0 < hard == filled.sum() - soft)


def _minimising(roles: Roles) -> Reformulation | None:
    """Reformulate the model as a least radius or a least cost, or return None.

    Raises `NotRecognised` only if it looks like one of these and is not.
    """
    model = roles.model
    if (column := radius_column(model)) is not None:
        return smallest_radius(model, column)
    if (row := target_row(model)) is None:
        return None
    try:
        return reaching_target(model, row, None)
    except NotRecognised:
        if roles.helpers[model.milp.matrix[[row]].indices].any():
            raise
        return None


def _maximising(roles: Roles) -> Reformulation:
    is_further = ~roles.sites & ~roles.lone & (roles.milp.lower < roles.milp.upper)
    if is_further.any() and not roles.helpers.any() and (feature := commonest_feature(roles)):
        raise NotRecognised(feature)
    reformulation = reformulate(roles.model, served_part(roles))
    if (reformulation.side or reformulation.problem.has_side) and not roles.helpers.any():
        beyond = reformulation.beyond_knapsack()[0]
        raise NotRecognised(
            commonest_feature(roles)
            or f"no variable stands for a served customer, and {beyond} is no budget"
        )
    return reformulation
