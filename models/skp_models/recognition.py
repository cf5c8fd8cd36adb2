"""Finds the submodular knapsack in a Pyomo model."""

import logging
from dataclasses import dataclass, field
from typing import Any

from skp_models.matrix.forms import reformulate_model
from skp_models.matrix.model import MatrixModel, ModelInfeasible
from skp_models.matrix.roles import faults_as_obstacles
from skp_models.matrix.submodular_part import SubmodularPart
from skp_models.reading.influence import influence_part
from skp_models.reading.model import read_model
from skp_models.reading.term_part import term_part
from skp_models.solving.plans import Plans, plans_of
from skp_models.solving.settings import read_settings
from skp_or import InputError, Problem


@dataclass(frozen=True)
class Recognition:
    """What `recognise` found. It is true if the model was recognised; print it to see why.

    Attributes:
        kind: "maximum coverage", "facility location", "influence", "knapsack" or
            "submodular term", each perhaps "with a target"; "set covering" or "p-center". None if
            the model was not recognised.
        problem: the knapsack. The model's objective is `scale` x `problem.f`.
        sites: the model's variable for each candidate.
        beyond: the constraints and objective terms that `problem` leaves out.
        reason: why there is no problem.
        whole: `problem` with those as its limits and charges. None unless they hold only sites.
        target: where the model minimises the cost of `problem`, the value that f must reach.
            There and for a p-center, `whole` is None and `beyond` begins with a row that says so.
    """

    kind: str | None = None
    problem: Problem | None = None
    sites: list[Any] = field(default_factory=list, repr=False)
    scale: float = 1.0
    beyond: list[str] = field(default_factory=list)
    reason: str | None = None
    whole: Problem | None = None
    target: float | None = None
    _words: str = field(default="", repr=False)

    def __bool__(self) -> bool:
        return self.problem is not None

    def __str__(self) -> str:
        return f"not recognised: {self.reason}" if self.problem is None else self._words


def recognise(model: Any) -> Recognition:
    """Say which submodular knapsack `skp` sees in a model, or why it sees none."""
    try:
        with faults_as_obstacles(matrix_model := read_model(model)):
            reformulation = reformulate_model(matrix_model, read_terms)
    except ModelInfeasible as cause:
        return Recognition(reason=f"the model is infeasible: {cause}")
    except InputError as cause:
        return Recognition(reason=str(cause))
    whole, minimised = reformulation.problem, reformulation.minimised
    asking = (
        [] if minimised is None or whole.floors else reformulation.constraint_names(minimised.rows)
    )
    sites = [reformulation.model.variables[column] for column in reformulation.part.sites]
    return Recognition(
        reformulation.part.kind,
        Problem(
            whole.f, whole.costs, whole.budget, required=whole.required, excluded=whole.excluded
        ),
        sites,
        reformulation.objective(1.0) - reformulation.objective(0.0),
        asking + reformulation.beyond_knapsack(),
        whole=whole if reformulation.side is None and minimised is None else None,
        target=None if minimised is None else minimised.target,
        _words=str(reformulation),
    )


def alternatives(
    model: Any, count: int, differ_by: int = 1, within: float | None = None, **options: Any
) -> Plans:
    """The best plans of a recognised Pyomo model, as from `skp_or.alternatives`.

    They differ in their sites. The model is not changed until you `load` one. The options are the
    solver's, such as `time_limit`.
    """
    settings = read_settings(options.items(), "skp", "auto", logging.getLogger("skp_pyomo"))
    return plans_of(read_model(model), settings, count, differ_by, within, read_terms)


def read_terms(model: MatrixModel) -> SubmodularPart:
    """The function that a Pyomo model's nonlinear terms stand for."""
    return term_part(model) or influence_part(model)
