"""From a matrix model to a `Problem`, and from a selection back to the model's variables."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, fields, replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack

from skp_models.matrix.knapsack import Infeasible, Knapsack, read_knapsack
from skp_models.matrix.model import MatrixModel, ModelInfeasible
from skp_models.matrix.must_serve import asks_for_any, open_covering_rows, with_penalties
from skp_models.matrix.presolve.working import PresolvedModel
from skp_models.matrix.submodular_part import SubmodularPart
from skp_or import Capacitated, Problem
from skp_or.extend.families import Constant, RowSum, exact_sum
from skp_or.extend.modelling import (
    Inequalities,
    LeastCost,
    LeastRadius,
    Limits,
    Maximum,
    ProblemOfCopies,
    Question,
)
from skp_or.extend.programs import Floats, Ints, Milp


class MinimisedObjective(NamedTuple):
    """The objective of a model that minimises a cost or a radius.

    Its gain is constant - factor x that cost or radius.
    """

    factor: float
    constant: float
    rows: Ints  # Those that set the target, or hold the radius.
    target: float | None = None


@dataclass(frozen=True)
class Reformulation:
    """A model as a `Problem`, with all that is needed to map an answer back.

    Unless it is `minimised`, the model's objective is sign x scale x (the problem's value + the
    side model's).
    """

    model: MatrixModel
    part: SubmodularPart
    problem: Problem
    knapsack: Knapsack
    # The further variables and their rows, if there are any. Its first columns are the sites.
    side: Milp | None
    side_rows: Ints  # Those, after the rows that became the problem's limits.
    side_columns: Ints
    lowest: float  # A value below this pays a penalty for a customer who is not served.
    minimised: MinimisedObjective | None = None
    presolved: PresolvedModel | None = None  # If `model` is not the user's own.

    @property
    def is_radius(self) -> bool:
        """Whether the model is a p-center. The radius is then the last of the part's helpers."""
        return self.minimised is not None and self.minimised.target is None

    @property
    def original(self) -> MatrixModel:
        """The user's own model."""
        return self.model if self.presolved is None else self.presolved.original

    @property
    def own_sites(self) -> Ints:
        """The user's column for each candidate. The units of an integer site share one."""
        sites = self.part.sites
        return sites if self.presolved is None else self.presolved.sources[sites]

    def after(self, work: PresolvedModel) -> "Reformulation":
        """This reformulation of a presolved model, as one of the user's."""
        found, given = replace(self, presolved=work), self.problem
        if not work.ranks[self.part.sites].any():
            return found
        originals = np.append(0, np.cumsum(np.diff(found.own_sites) != 0))
        terms = {field.name: getattr(given, field.name) for field in fields(given)}
        copies = ProblemOfCopies(**terms, originals=originals)
        return replace(found, problem=copies)

    def question(self) -> Question:
        """What the model asks of its problem."""
        if self.minimised is None:
            return Maximum(self.problem, self.side)
        target = self.minimised.target
        return LeastRadius(self.problem) if target is None else LeastCost(self.problem, target)

    def objective(self, value: float) -> float:
        """The model's objective, for a value, a cost or a radius of the question."""
        if self.minimised is not None:
            return self.model.sign * (self.minimised.constant - self.minimised.factor * value)
        return self.model.sign * self.part.scale * value

    def __str__(self) -> str:
        count, beyond = len(np.unique(self.own_sites)), self.beyond_knapsack()
        text = f"{self.part.kind} with {count} candidates"
        text += " of several units" * isinstance(self.problem, ProblemOfCopies)
        if self.minimised is None or self.is_radius:
            text += f" and a budget of {self.problem.budget:g}"
        more = f" and {len(beyond) - 1} more" if len(beyond) > 1 else ""
        text = text.replace("target with", "target and")
        text = f"{text}, plus {beyond[0]}{more}" if beyond else text
        return "; ".join([text, *(() if self.presolved is None else self.presolved.notes)])

    def constraint_names(self, rows: Ints) -> list[str]:
        return [f"the constraint '{self.model.constraints[row].name}'" for row in rows]

    def beyond_knapsack(self) -> list[str]:
        """Names for the problem's limits and charges, and for what the side holds."""
        extras = np.zeros(0) if self.side is None else self.side.gain[self.problem.f.n :]
        model, costly = self.model, self.side_columns[np.append(self.problem.charges, extras) != 0]
        floors = [f"the constraint '{floor.name}'" for floor in self.part.floors]
        return (
            floors
            + self.constraint_names(self.side_rows)
            + [f"the objective's term in '{model.variables[column].name}'" for column in costly]
        )

    def completed(self, selection: Sequence[int]) -> list[int]:
        """The selection, with the cheapest sites added that "at least so many" asks for."""
        unused = self.knapsack.free
        missing = self.knapsack.fewest - int(unused[list(selection)].sum())
        unused[list(selection)] = False
        spare = np.flatnonzero(unused)
        spare = spare[np.argsort(self.knapsack.costs[spare], kind="stable")]
        return sorted([*selection, *spare[: max(missing, 0)].tolist()])

    def values(self, selection: Sequence[int], extras: Floats | None = None) -> Floats:
        """A value for every column of `model`."""
        milp, part = self.model.milp, self.part
        values: Floats = np.clip(0.0, milp.lower, milp.upper)
        chosen = np.zeros(len(part.sites), dtype=bool)
        chosen[list(selection)] = True
        if extras is not None:
            values[self.side_columns[len(part.sites) :]] = extras
        values[part.sites] = chosen
        values[part.helpers] = part.helper_values(chosen)
        return values

    def restored(self, values: Floats) -> Floats:
        """The values of `model` as those of the user's own variables."""
        return values if self.presolved is None else self.presolved.restored(values)

    def selection_in(self, values: Floats) -> list[int]:
        """The selection that values of the user's own variables stand for."""
        ranks = 0 if self.presolved is None else self.presolved.ranks[self.part.sites]
        chosen = (values[self.own_sites] > ranks + 0.5) & ~self.knapsack.excluded
        selection: list[int] = np.flatnonzero(chosen | self.knapsack.required).tolist()
        return selection


def reformulate(model: MatrixModel, part: SubmodularPart) -> Reformulation:
    """Split what the submodular part leaves of the model into a problem and a side."""
    milp = model.milp
    for column in np.flatnonzero(milp.lower > milp.upper):
        raise ModelInfeasible(f"the bounds of '{model.variables[column].name}' leave it no value")
    outside = np.ones(len(milp.gain), dtype=bool)
    outside[part.sites] = outside[part.helpers] = False
    fixed = outside & (milp.lower == milp.upper)
    used = (milp.gain != 0) | (np.bincount(milp.matrix.indices, minlength=len(outside)) > 0)
    extras = np.flatnonzero(outside & ~fixed & used)
    rows = np.setdiff1d(np.arange(len(model.constraints)), part.rows)
    has_extra = np.diff(milp.matrix[rows][:, extras].indptr) > 0
    site_rows, site_gain = rows[~has_extra], milp.gain[part.sites] / part.scale
    with _naming(model, site_rows):
        knapsack = read_knapsack(milp.part(site_rows, part.sites))
    side_rows = np.concatenate([site_rows[knapsack.others], rows[has_extra]])
    covering = csr_array((0, len(part.sites)))
    if part.covering is not None:
        bound = abs(milp.matrix[side_rows][:, part.sites]).sum(axis=0) > 0
        with _naming(model, part.must_serve_rows):
            covering = open_covering_rows(part.covering, knapsack, ~bound & (site_gain >= 0))

    # A bonus keeps f monotone, and a fixed site's term is a constant. The rest are charges.
    gain, level = milp.gain[fixed], milp.lower[fixed]
    constant = model.constant + part.constant + Constant.sum_of(gain * level, gain @ level)
    constant = (constant + _residue(model, part)) / part.scale
    required_gain = milp.gain[part.sites][knapsack.required]
    constant += Constant(
        site_gain[knapsack.required].sum(), exact_sum(required_gain) / Fraction(part.scale)
    )
    bonus, charge = (
        np.where(knapsack.free, clip(site_gain, 0.0), 0.0) for clip in (np.maximum, np.minimum)
    )
    if part.f.has_flows:  # Its search takes a bonus as a negative charge.
        bonus, charge = 0 * bonus, bonus + charge
    f = (part.f.with_bonus(bonus) if bonus.any() else part.f).shifted(constant)
    side, side_columns, lowest = None, np.concatenate([part.sites, extras]), -np.inf
    plain = not (len(side_rows) or len(extras) or charge.any())
    # The native search meets many covering rows best as penalties.
    if covering.shape[0] and not len(extras) and (plain or covering.shape[0] > 1):
        if asks_for_any(covering, knapsack):
            knapsack.fewest, covering = max(knapsack.fewest, 1), covering[:0]
        elif isinstance(f, RowSum):
            f, lowest = with_penalties(f, covering, knapsack, -charge)
            covering = covering[:0]
    if len(extras):
        side = milp.part(rows[has_extra], side_columns)
        side = side._replace(gain=np.append(0 * charge, milp.gain[extras] / part.scale))
    counted = site_rows[[] if knapsack.fewest_row is None else [knapsack.fewest_row]]
    held = np.concatenate([site_rows[knapsack.others], counted])
    limits = () if plain and not covering.shape[0] else as_limits(model, part, held, covering)
    given: Any = knapsack.fixed() | {"floors": part.floors}
    problem = Problem(f, knapsack.costs, knapsack.budget, 0.0 - charge, limits, **given)
    if isinstance(f := problem.f, Capacitated) and f.must_serve.any():
        lowest = f.constant_term.plus([-f.ceiling(problem.charges) - f.least_penalty / 8])
    return Reformulation(model, part, problem, knapsack, side, side_rows, side_columns, lowest)


def as_limits(model: MatrixModel, part: SubmodularPart, rows: Ints, covering: Any) -> Limits:
    """Turn rows that hold only sites into limits, and add a limit for each covering row."""
    own, more = model.milp.part(rows, part.sites), covering.shape[0]
    matrix = csr_array(vstack([own.matrix, covering])) if more else own.matrix
    cells = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), matrix.data
    names = [model.constraints[row].name for row in rows] + ["every customer is served"] * more
    most, least = np.append(own.row_upper, [np.inf] * more), np.append(own.row_lower, [1.0] * more)
    return Limits(part.f.labels, Inequalities(*cells, most), least, names)


def _residue(model: MatrixModel, part: SubmodularPart) -> Constant:
    """The constant that rounding has taken from the objective's huge coefficients.

    A residue counts only while its huge gain is had, since otherwise that loss dwarfs it.
    """
    best = model.milp.best_alone()
    best[part.residue_kept] = 0.0
    return Constant.sum_of(model.residue * np.where(np.isfinite(best), best, 0.0), 0.0)


@contextmanager
def _naming(model: MatrixModel, rows: Ints) -> Iterator[None]:
    """Turns an infeasible position among `rows` into the name of its constraint."""
    try:
        yield
    except Infeasible as error:
        name = model.constraints[rows[error.args[0]]].name
        raise ModelInfeasible(f"no selection satisfies the constraint '{name}'") from None
