"""The submodular part of a model, however it was written."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from skp_models.matrix.model import MatrixModel
from skp_or import Floor
from skp_or.extend.families import Constant, SubmodularFunction
from skp_or.extend.programs import Flags, Floats, Ints


def _nothing() -> Ints:
    return np.zeros(0, np.int64)


@dataclass(frozen=True)
class SubmodularPart:
    """Some rows, columns and terms of a model that together are worth scale x f + constant."""

    kind: str
    f: SubmodularFunction
    sites: Ints  # The column of each candidate.
    scale: float = 1.0
    constant: Constant = field(default_factory=Constant)
    rows: Ints = field(default_factory=_nothing)
    helpers: Ints = field(default_factory=_nothing)  # Columns whose values follow from the sites'.
    helper_values: Callable[[Flags], Floats] = lambda chosen: np.zeros(0)
    residue_kept: Ints = field(default_factory=_nothing)  # Columns whose residue f accounts for.
    covering: Any = None  # Customers by sites. f is right only if each has one of its sites open,
    must_serve_rows: Ints = field(default_factory=_nothing)  # as these rows ask.
    floors: tuple[Floor, ...] = ()


def site_names(model: MatrixModel, sites: Ints) -> list[str] | None:
    """The names of the sites' variables, or None if they are not distinct."""
    variables = [model.variables[column] for column in sites.tolist()]
    if len(set(map(id, variables))) < len(variables):
        return None
    names = [variable.name for variable in variables]
    return names if len(set(names)) == len(names) else None
