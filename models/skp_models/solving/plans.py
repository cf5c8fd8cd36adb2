"""The best plans of a recognised model, each with a value for every variable."""

from collections import Counter
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from skp_models.matrix.forms import reformulate_model
from skp_models.matrix.least_cost import ReadTerms
from skp_models.matrix.model import MatrixModel, ModelInfeasible
from skp_models.matrix.reformulation import Reformulation
from skp_models.matrix.roles import NotRecognised, faults_as_obstacles
from skp_models.solving.answer import Answer
from skp_models.solving.answering import fill
from skp_models.solving.settings import Settings
from skp_or import Cheapest, InputError, Limit, Result
from skp_or.extend import modelling
from skp_or.extend.algorithms import OPTIMALITY


@dataclass(frozen=True)
class Plan:
    """One solution of a model.

    Attributes:
        status: "optimal" if no plan that is left is better, as for `skp_or.alternatives`.
        objective: in the model's own terms, as is the `bound`.
        sites: the variables of the sites that it opens.
        values: each variable of the model with its value.
    """

    status: str
    objective: float
    bound: float
    sites: list[Any]
    values: list[tuple[Any, float]] = field(repr=False)

    def load(self) -> None:
        """Put the values into the model's variables."""
        for variable, value in self.values:
            if hasattr(variable, "varValue"):
                variable.varValue = value
            else:
                variable.set_value(value, skip_validation=True)


class Plans(list[Plan]):
    """A list of plans, the best first.

    Attributes:
        status: "optimal" if the list is proved to be right and complete, or else why it is not.
    """

    status = "infeasible"

    def rows(self) -> list[dict[str, Any]]:
        """A row for each plan, with the names of its sites."""
        return [
            {"plan": k, "status": own.status, "objective": own.objective, "bound": own.bound}
            | {"labels": [site.name for site in own.sites]}
            for k, own in enumerate(self, 1)
        ]

    def appearances(self) -> dict[str, int]:
        """How many of the plans hold each site, by its name. The commonest is first."""
        return dict(Counter(site.name for own in self for site in own.sites).most_common())

    def to_frame(self) -> Any:
        """The `rows` as a pandas frame."""
        return modelling.frame_of(self.rows())


def plans_of(
    model: MatrixModel,
    settings: Settings,
    count: int,
    differ_by: int,
    within: float | None,
    read_terms: ReadTerms | None = None,
) -> Plans:
    """List a model's best plans. Raises `InputError` unless its sites are all that it decides."""
    try:
        with faults_as_obstacles(model):
            form = reformulate_model(model, read_terms)
    except ModelInfeasible:
        return Plans()
    except NotRecognised as cause:
        raise NotRecognised(f"alternatives need a model that is recognised: {cause}") from None
    if form.side is not None:
        raise InputError(f"alternatives cannot honour {form.beyond_knapsack()[-1]}")
    settings.warn_unused([*settings.highs, *settings.long_solve])
    run = modelling.new_run(**settings.limits, options=settings.options)
    is_shifted = form.minimised is not None and form.minimised.constant != 0
    given = count, differ_by, None if is_shifted else within, settings.algorithm, run
    found, plans = modelling.best_plans(_counted(form).question(), *given), Plans()
    plans.extend(filter(None, (_plan(form, result) for result in found)))
    if is_shifted and within is not None and plans:
        best = plans[0].objective
        plans[:] = (
            p for p in plans if abs(p.objective - best) <= (within + OPTIMALITY) * abs(best)
        )
    plans.status = found.status if plans or found.status != "optimal" else "infeasible"
    return plans


def _counted(form: Reformulation) -> Reformulation:
    """The form with "at least so many sites" as a limit. A solve only makes up the count."""
    problem, knapsack = form.problem, form.knapsack
    if not knapsack.fewest:
        return form
    row = modelling.checked_limits(Limit(knapsack.free, at_least=knapsack.fewest), problem.f.labels)
    return replace(form, problem=replace(problem, limits=problem.limits.joined(row)))


def _plan(form: Reformulation, result: Any) -> Plan | None:
    """A result in the model's terms. None if it leaves out a customer who must be served."""
    value, bound = modelling.value_and_bound(result)
    if isinstance(result, Result) and value < form.lowest:
        return None
    values, answer = form.values(result.selection), Answer(result.status, result.algorithm)
    if not isinstance(result, Result | Cheapest):
        value = float(values[form.part.helpers[-1]])
    answer.bound = form.objective(bound)
    fill(answer, form, values, value, has_extras=False)
    assert answer.values is not None and answer.objective is not None
    variables, numbers = form.original.variables, (answer.values + 0.0).tolist()
    sites = [variables[j] for j in np.unique(form.own_sites) if numbers[j] > 0.5]
    pairs = list(zip(variables, numbers, strict=True))
    return Plan(result.status, answer.objective, answer.bound, sites, pairs)
