"""Takes a Pyomo model through `skp_or.solve`, and the answer back into the model's terms."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

import skp_or
from skp_models.core import term_core
from skp_models.flat import Flat, flatten
from skp_models.posing import ModelInfeasible, Posed, pose
from skp_or.arrays import Floats
from skp_or.errors import InputError
from skp_pyomo.settings import Settings, log
from skp_pyomo.transcript import Transcript


@dataclass
class Answer:
    status: str  # A status of `skp_or.Result`, or "infeasible".
    message: str
    algorithm: str
    values: list[tuple[object, float]] | None = None
    objective: float | None = None
    bound: float | None = None
    nodes: int = 0
    seconds: float = 0.0


def answer_model(model: object, settings: Settings, say: Callable[[str], None]) -> Answer:
    try:
        answer = _answer(flatten(model), settings, say)
    except ModelInfeasible as cause:
        answer = Answer("infeasible", f"infeasible: {cause}", settings.algorithm)
    say(answer.message)
    return answer


def _answer(flat: Flat, settings: Settings, say: Callable[[str], None]) -> Answer:
    core = term_core(flat)
    if core is None:
        raise InputError("the objective holds no term submodular(f, x)")
    posed = pose(flat, core)
    if posed.side is not None:
        raise InputError(f"{settings.algorithm} cannot honour {posed.beyond_knapsack()[0]}")
    say(f"skp-or {skp_or.__version__}: {core.kind}, {core.f.n} candidates")
    result = skp_or.solve(
        posed.problem,
        settings.algorithm,
        start=_start(posed) if settings.warmstart else None,
        progress=Transcript(say, posed.objective),
        **settings.limits,
    )
    selection = posed.completed(result.selection)
    value = result.value if selection == result.selection else posed.problem.f(selection)
    return Answer(
        result.status,
        f"{result.status}: {result.algorithm} searched {result.nodes} nodes",
        result.algorithm,
        _checked(flat, posed.values(selection)),
        posed.objective(value),
        posed.objective(max(result.bound, value)),
        result.nodes,
        result.seconds,
    )


def _start(posed: Posed) -> list[int] | None:
    """The selection that the variables hold, unless it is infeasible."""
    values = [posed.flat.variables[column].value or 0 for column in posed.core.sites]
    start = np.flatnonzero((np.array(values) > 0.5) | posed.limits.required).tolist()
    if fault := posed.problem._fault(start):
        log.warning("the warm start is not used: it %s", fault)
        return None
    return start


def _checked(flat: Flat, values: Floats) -> list[tuple[object, float]]:
    """The free variables with their values, once these are seen to satisfy the user's model."""
    milp = flat.milp
    for row in milp.broken_rows(values, 2e-9):
        raise RuntimeError(f"the solution breaks the constraint '{flat.constraints[row].name}'")
    outside = (values < milp.lower) | (values > milp.upper)
    for column in np.flatnonzero(outside | (milp.integer & (values != np.round(values)))):
        raise RuntimeError(f"the solution breaks the domain of '{flat.variables[column].name}'")
    pairs = zip(flat.variables, (values + 0.0).tolist(), strict=True)
    return [(variable, value) for variable, value in pairs if not variable.fixed]
