"""Names, in the modeller's terms, what keeps a model without customers from being recognised."""

import numpy as np

from skp_models.matrix.roles import Roles
from skp_models.matrix.rows import NEAR, binary_columns, count_in_rows, row_extremes

ON_INTEGER_SITES = "rests on integer sites whose units are too many, or tied to other variables"
_COVERS = {2: "a second cover", 3: "a third cover"}


def covers_asked(need: float, weakest: float) -> str:
    """Words for a row that takes more than one site to meet."""
    count = int(np.ceil(need / weakest * (1 - NEAR)))
    return f"asks for {_COVERS.get(count, f'{count} covers')}"


def commonest_feature(roles: Roles) -> str | None:
    """The feature outside our forms that most rows have, if any row has one that we can name."""
    milp, matrix = roles.milp, roles.milp.matrix
    columns, providing = matrix.indices, matrix.data < 0
    asks = (milp.row_upper <= 0) & (count_in_rows(matrix, providing) > 0)
    wide = providing & (~binary_columns(milp) & (milp.lower < milp.upper))[columns]
    by_units, by_amounts = (
        asks & (count_in_rows(matrix, wide & kind[columns]) > 0)
        for kind in (milp.integer, ~milp.integer)
    )
    weakest = row_extremes(matrix, np.where(providing, -matrix.data, np.inf), np.minimum, np.inf)
    strongest = row_extremes(matrix, -matrix.data, np.maximum, 0.0)
    need = row_extremes(matrix, matrix.data, np.maximum, 0.0).clip(0) - milp.row_upper
    several = asks & ~by_amounts & (need > weakest * (1 + NEAR))
    equal = strongest <= weakest * (1 + NEAR)
    features = {"covers": several & equal, "amounts": several & ~equal}
    features |= {"units": by_units, "continuous": by_amounts}
    kind = max(features, key=lambda name: features[name].sum())
    if not len(rows := np.flatnonzero(features[kind])):
        return None
    row, name = rows[0], f"the constraint '{roles.model.constraints[rows[0]].name}'"
    like_it = f", as do {len(rows) - 1} more" if len(rows) > 2 else ""
    if kind == "covers":
        return f"{name} {covers_asked(need[row], weakest[row])}{like_it}"
    if kind == "amounts":
        return f"{name} sets a target for an amount that several sites add up to{like_it}"
    span = slice(*matrix.indptr[row : row + 2])
    own = columns[span][wide[span] & (milp.integer[columns[span]] == (kind == "units"))]
    variable = f"the variable '{roles.model.variables[own[0]].name}'"
    if kind == "continuous":
        return f"{name} rests on {variable}, which is continuous and so is no site"
    return f"{name} {ON_INTEGER_SITES}"
