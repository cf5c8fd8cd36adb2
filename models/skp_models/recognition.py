"""Finds the submodular knapsack in a Pyomo model."""

from dataclasses import dataclass, field
from typing import Any

from skp_models.core import term_core
from skp_models.flat import Flat, ModelInfeasible, flatten
from skp_models.posing import Posed, pose
from skp_models.reach import influence_core
from skp_models.roles import NotRecognised, find_roles
from skp_models.service import service_core
from skp_or.errors import InputError
from skp_or.problem import Problem


@dataclass(frozen=True)
class Recognition:
    """What `recognise` found. It is true if the model was recognised; print it to see why.

    Attributes:
        kind: "maximum coverage", "facility location", "influence", "knapsack" or
            "submodular term"; None if the model was not recognised.
        problem: the knapsack. The model's objective is `scale` x `problem.f`.
        sites: the model's variable for each candidate.
        beyond: the constraints and objective terms that `problem` leaves out.
        reason: why there is no problem.
    """

    kind: str | None = None
    problem: Problem | None = None
    sites: list[Any] = field(default_factory=list, repr=False)
    scale: float = 1.0
    beyond: list[str] = field(default_factory=list)
    reason: str | None = None

    def __bool__(self) -> bool:
        return self.problem is not None

    def __str__(self) -> str:
        if self.problem is None:
            return f"not recognised: {self.reason}"
        text = (
            f"{self.kind} with {len(self.sites)} candidates and a budget of {self.problem.budget:g}"
        )
        more = f" and {len(self.beyond) - 1} more" if len(self.beyond) > 1 else ""
        return f"{text}, plus {self.beyond[0]}{more}" if self.beyond else text


def recognise(model: Any) -> Recognition:
    """Say which submodular knapsack `skp` sees in a model, or why it sees none."""
    try:
        posed = pose_model(flatten(model))
    except ModelInfeasible as cause:
        return Recognition(reason=f"the model is infeasible: {cause}")
    except InputError as cause:
        return Recognition(reason=str(cause))
    sites = [posed.flat.variables[column] for column in posed.core.sites]
    return Recognition(
        posed.core.kind, posed.problem, sites, posed.objective(1.0), posed.beyond_knapsack()
    )


def pose_model(flat: Flat) -> Posed:
    """Raises `NotRecognised` for a linear model of another kind."""
    if flat.nonlinear:
        return pose(flat, term_core(flat) or influence_core(flat))
    roles = find_roles(flat)
    posed = pose(roles.flat, service_core(roles))
    if posed.side is not None and not roles.helpers.any():
        raise NotRecognised(
            f"no variable is served by binary sites, and {posed.beyond_knapsack()[0]} is no budget"
        )
    return posed
