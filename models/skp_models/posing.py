"""From a Pyomo model to a `Problem`, and from a selection back to the model's variables."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from skp_models.core import Core
from skp_models.flat import Flat
from skp_models.limits import Infeasible, Limits, read_limits
from skp_or.arrays import Floats, Ints
from skp_or.milp import Milp
from skp_or.problem import Problem


class ModelInfeasible(Exception):
    """The model has no solution. The message names the cause."""


@dataclass(frozen=True)
class Posed:
    """A flat model's objective is sign x scale x (problem.f + the side's linear objective)."""

    flat: Flat
    core: Core
    problem: Problem
    limits: Limits
    # What the knapsack leaves out, if anything. Its first columns are the sites.
    side: Milp | None
    side_rows: Ints
    side_columns: Ints

    def objective(self, value: float) -> float:
        return self.flat.sign * self.core.scale * value

    def beyond_knapsack(self) -> list[str]:
        """Names for what the side holds."""
        if self.side is None:
            return []
        flat, costly = self.flat, self.side_columns[self.side.gain != 0]
        return [f"the constraint '{flat.constraints[row].name}'" for row in self.side_rows] + [
            f"the objective's term in '{flat.variables[column].name}'" for column in costly
        ]

    def completed(self, selection: Sequence[int]) -> list[int]:
        """The selection, with the cheapest sites added that "at least so many" asks for."""
        unused = self.limits.free
        missing = self.limits.fewest - int(unused[list(selection)].sum())
        unused[list(selection)] = False
        spare = np.flatnonzero(unused)
        spare = spare[np.argsort(self.limits.costs[spare], kind="stable")]
        return sorted([*selection, *spare[: max(missing, 0)].tolist()])

    def values(self, selection: Sequence[int], extras: Floats | None = None) -> Floats:
        """A value for every column of the flat model."""
        milp, core = self.flat.milp, self.core
        values: Floats = np.clip(0.0, milp.lower, milp.upper)
        chosen = np.zeros(len(core.sites), dtype=bool)
        chosen[list(selection)] = True
        if extras is not None:
            values[self.side_columns[len(core.sites) :]] = extras
        values[core.sites] = chosen
        values[core.helpers] = core.helper_values(chosen)
        return values


def pose(flat: Flat, core: Core) -> Posed:
    """Split what the core leaves of the model into a knapsack and a side."""
    milp = flat.milp
    for column in np.flatnonzero(milp.lower > milp.upper):
        raise ModelInfeasible(f"the bounds of '{flat.variables[column].name}' leave it no value")
    outside = np.ones(len(milp.gain), dtype=bool)
    outside[core.sites] = outside[core.helpers] = False
    fixed = outside & (milp.lower == milp.upper)
    constant = flat.constant + core.constant + float(milp.gain[fixed] @ milp.lower[fixed])
    used = (milp.gain != 0) | (np.bincount(milp.matrix.indices, minlength=len(outside)) > 0)
    extras = np.flatnonzero(outside & ~fixed & used)

    rows = np.setdiff1d(np.arange(len(flat.constraints)), core.rows, assume_unique=True)
    has_extra = np.diff(milp.matrix[rows][:, extras].indptr) > 0
    site_rows = rows[~has_extra]
    try:
        limits = read_limits(milp.part(site_rows, core.sites))
    except Infeasible as error:
        name = flat.constraints[site_rows[error.args[0]]].name
        raise ModelInfeasible(f"no selection satisfies the constraint '{name}'") from None

    # A bonus keeps f monotone, and a fixed site's term is a constant. A charge is left over.
    site_gain = milp.gain[core.sites]
    constant += float(site_gain[limits.required].sum())
    site_gain = np.where(limits.free, site_gain, 0.0) / core.scale
    f = core.f._with_bonus(np.maximum(site_gain, 0.0)) if (site_gain > 0).any() else core.f
    problem = Problem(
        f._shifted(constant / core.scale),
        limits.costs,
        limits.budget,
        required=np.flatnonzero(limits.required).tolist(),
        excluded=np.flatnonzero(limits.excluded).tolist(),
    )

    side_rows = np.concatenate([site_rows[limits.others], rows[has_extra]])
    side_columns = np.concatenate([core.sites, extras])
    side = None
    if len(side_rows) or len(extras) or (site_gain < 0).any():
        counted = site_rows[[] if limits.fewest_row is None else [limits.fewest_row]]
        gain = np.concatenate([np.minimum(site_gain, 0.0), milp.gain[extras] / core.scale])
        side = milp.part(np.concatenate([side_rows, counted]), side_columns)._replace(gain=gain)
    return Posed(flat, core, problem, limits, side, side_rows, side_columns)
