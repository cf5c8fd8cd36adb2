"""A linear model as arrays, with the user's own variables and constraints for their names."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from skp_or import InputError
from skp_or.extend.families import Constant
from skp_or.extend.programs import Floats, Ints, Milp

Terms = list[tuple[float, Any]]  # Expressions that only their modelling language can read.


class ModelInfeasible(Exception):
    """The model has no solution. The message names the cause."""


class Named(NamedTuple):
    """A variable or constraint of which only the name is known."""

    name: str


class NonlinearRow(NamedTuple):
    """A constraint with nonlinear terms.

    The matrix holds this row's linear part, without bounds.
    """

    row: int
    terms: Terms
    lower: float
    upper: float


@dataclass(frozen=True)
class MatrixModel:
    """A model as arrays.

    The user's objective is sign x (milp.gain @ v + constant + the nonlinear terms).

    A fixed variable is a column whose bounds meet. Variables and constraints have a `name`.

    A checkpoint belongs to one reformulation. `plainly` asks for the one that checkpoints up to
    version 2 were made for, with fewer steps of presolve.
    """

    milp: Milp
    variables: list[Any]
    constraints: list[Any]
    sign: float
    constant: Constant
    residue: Floats  # What a gain has lost where it is the sum of a huge and a small term.
    nonlinear: Terms = field(default_factory=list)
    nonlinear_rows: Sequence[NonlinearRow] = ()
    plainly: bool = False

    @property
    def is_linear(self) -> bool:
        return not self.nonlinear and not self.nonlinear_rows

    def check_numbers(self) -> None:
        milp = self.milp
        bad = np.isnan(milp.row_lower) | np.isnan(milp.row_upper)
        for row in np.flatnonzero(bad | ~np.isfinite(abs(milp.matrix).sum(axis=1))):
            name = self.constraints[row].name
            raise InputError(f"the constraint '{name}' holds a number that is not finite")
        for column in np.flatnonzero(np.isnan(milp.lower) | np.isnan(milp.upper)):
            name = self.variables[column].name
            raise InputError(f"a bound or the value of '{name}' is not a number")

    def worth(self, values: Floats) -> float:
        """The value of the objective's linear part at these values."""
        return self.constant.plus([self.milp.gain * values, self.residue * values])

    def columns_of(self, variables: list[Any]) -> Ints:
        index = {id(variable): column for column, variable in enumerate(self.variables)}
        return np.array([index[id(variable)] for variable in variables], dtype=np.int64)

    def maximising(self, gain: Floats, without: Ints) -> "MatrixModel":
        """The same model with another objective, and with some rows emptied."""
        milp = emptied(self.milp, without)._replace(gain=gain)
        return replace(
            self, milp=milp, sign=1.0, constant=Constant(), residue=0 * gain, nonlinear_rows=()
        )


def plain_model(
    milp: Milp, variables: list[Any], constraints: list[Any], sign: float, constant: float
) -> MatrixModel:
    """A checked linear model, whose objective in the user's own sense has this constant."""
    if not np.isfinite(np.abs(milp.gain).sum() + constant):
        raise InputError("the objective holds a number that is not finite")
    milp.matrix.sum_duplicates()
    milp.matrix.eliminate_zeros()
    fixed = Constant.sum_of([sign * constant])
    model = MatrixModel(with_whole_bounds(milp), variables, constraints, sign, fixed, 0 * milp.gain)
    model.check_numbers()
    return model


def with_whole_bounds(milp: Milp) -> Milp:
    """The program with the bounds of its integer variables rounded inwards."""
    return milp._replace(
        lower=np.where(milp.integer, np.ceil(milp.lower - 1e-9), milp.lower) + 0.0,
        upper=np.where(milp.integer, np.floor(milp.upper + 1e-9), milp.upper),
    )


def emptied(milp: Milp, rows: Ints) -> Milp:
    """The program with these rows emptied.

    They keep their places, but have no entries and no bounds.
    """
    matrix, kept = milp.matrix, np.ones(len(milp.row_lower), bool)
    kept[rows] = False
    lengths = np.diff(matrix.indptr)
    cells, starts = np.repeat(kept, lengths), np.append(0, np.cumsum(lengths * kept))
    return milp._replace(
        matrix=csr_array((matrix.data[cells], matrix.indices[cells], starts), matrix.shape),
        row_lower=np.where(kept, milp.row_lower, -np.inf),
        row_upper=np.where(kept, milp.row_upper, np.inf),
    )


def gain_of_row(milp: Milp, row: int) -> Floats:
    """A row as a dense vector."""
    dense: Floats = milp.matrix[[row]].toarray()[0]
    return dense
