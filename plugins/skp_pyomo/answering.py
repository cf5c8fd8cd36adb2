"""Takes a Pyomo model to the algorithm that suits it, and the answer back into its terms."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

import skp_or
from skp_models.flat import Flat, ModelInfeasible, flatten
from skp_models.posing import Posed
from skp_models.recognition import pose_model
from skp_models.roles import NotRecognised
from skp_or.algorithms import find_algorithm, read_options
from skp_or.arrays import Floats
from skp_or.errors import InputError
from skp_or.functions.rowsum import RowSum
from skp_or.ledger import Ledger, MilpAlgorithm
from skp_or.milp import MilpOutcome, Watch
from skp_or.result import OPTIMALITY, relative_gap
from skp_or.run import Stopped
from skp_or.solving import new_run
from skp_pyomo.settings import LONG_SOLVE, Settings, log
from skp_pyomo.transcript import Transcript

Say = Callable[[str], None]


@dataclass
class Answer:
    status: str  # That of `skp_or.Result`, "infeasible", "unbounded" or "infeasible_or_unbounded".
    algorithm: str
    values: list[tuple[object, float]] | None = None
    objective: float | None = None
    bound: float | None = None
    nodes: int = 0
    seconds: float = 0.0
    details: dict[str, Any] = field(default_factory=dict)
    cause: str = ""

    @property
    def message(self) -> str:
        return f"{self.status}: {self.cause or f'{self.algorithm} searched {self.nodes} nodes'}"


def answer_model(model: object, settings: Settings, say: Say) -> Answer:
    flat = flatten(model)
    try:
        posed = pose_model(flat)
        say(f"skp-or {skp_or.__version__}: {posed.core.kind}, {posed.core.f.n} candidates")
        answer = (_plain if posed.side is None else _with_side)(posed, settings, say)
    except ModelInfeasible as cause:
        answer = Answer("infeasible", settings.algorithm, cause=str(cause))
    except NotRecognised as cause:
        if not settings.fallback:
            raise NotRecognised(f"the model is no submodular knapsack: {cause}") from None
        log.warning("skp passes the model to HiGHS, as it is no submodular knapsack: %s", cause)
        answer = _by_highs(flat, settings)
    say(answer.message)
    return answer


def _plain(posed: Posed, settings: Settings, say: Say) -> Answer:
    options = dict(settings.options)
    result = skp_or.solve(
        posed.problem,
        settings.algorithm,
        start=_start(posed, settings),
        progress=Transcript(say, posed.objective),
        **{key: options.pop(key) for key in LONG_SOLVE if key in options},
        options=options,
        **settings.limits,
    )
    if result.bound < posed.lowest:
        raise ModelInfeasible("the budget cannot serve every customer")
    if result.value < posed.lowest and result.status == "gap_limit":
        settings.limits["rel_gap"] = 0.0  # A gap to a penalty means nothing.
        return _plain(posed, settings, say)
    selection = posed.completed(result.selection)
    value = result.value if selection == result.selection else posed.problem.f(selection)
    answer = Answer(result.status, result.algorithm, nodes=result.nodes, seconds=result.seconds)
    answer.bound, answer.details = posed.objective(max(result.bound, value)), result.details
    if value >= posed.lowest:
        _fill(answer, posed, posed.values(selection), value, tolerance=2 * OPTIMALITY)
    return answer


def _with_side(posed: Posed, settings: Settings, say: Say) -> Answer:
    f, name = posed.problem.f, settings.algorithm
    if name == "auto":
        # Sparse rows make a small LP that HiGHS's own cuts suit. Otherwise our cuts are faster.
        sparse = (
            isinstance(f, RowSum)
            and f._best_only
            and not f._worth_in_entries
            and f._columns.rows is not None
        )
        name = "compact-highs" if sparse else "scip"
    algorithm = find_algorithm(name)
    if not isinstance(algorithm, MilpAlgorithm):
        raise InputError(f"{name} cannot honour {posed.beyond_knapsack()[0]}; use the solver skp")
    run = new_run(**settings.limits, progress=Transcript(say, posed.objective))
    run.start = _start(posed, settings) or posed.problem.required
    run.options = read_options(algorithm, settings.options)
    with run._watching():
        try:
            ledger = Ledger(posed.problem, run, posed.side)
        except (KeyboardInterrupt, Stopped):
            return Answer(run.stop_reason() or "interrupted", name)
        ledger.carry_out(algorithm.method)
    status, bound = ledger.stop or "interrupted", max(ledger.bound, ledger.value)
    answer = Answer(status, name, nodes=ledger.nodes, seconds=run.seconds, details=ledger.details)
    if "unbounded" not in status and status != "infeasible":
        answer.bound = posed.objective(bound)
        if ledger.best is not None:
            if (
                status == "optimal"
                and run.rel_gap
                and relative_gap(ledger.value, bound) > OPTIMALITY
            ):
                answer.status = "gap_limit"
            # Further variables are only as exact as the MILP solver's own tolerance.
            values = posed.values(ledger.selection, ledger.best[f.n :])
            _fill(
                answer,
                posed,
                values,
                ledger.value,
                2 * OPTIMALITY if len(ledger.best) == f.n else 1e-5,
            )
    return answer


def _by_highs(flat: Flat, settings: Settings) -> Answer:
    from skp_or.highs import run_highs

    run, milp = new_run(**settings.limits), flat.milp

    def poll(now: MilpOutcome) -> str | None:
        if now.values is not None and run.rel_gap:
            value = flat.constant + float(milp.gain @ now.values)
            if relative_gap(value, flat.constant + now.bound) <= run.rel_gap:
                return "gap_limit"
        return run.stop_reason(now.nodes)

    with run._watching():
        found = run_highs(milp, Watch(run.time_limit, run.node_limit, poll))
    answer = Answer(found.stop, "highs", nodes=found.nodes, seconds=run.seconds)
    if found.values is not None:
        values = np.where(milp.integer, np.round(found.values), found.values)
        answer.values = _pairs(flat, values.clip(milp.lower, milp.upper))
        answer.objective = flat.sign * float(flat.constant + milp.gain @ values)
        answer.bound = flat.sign * (flat.constant + found.bound)
    return answer


def _start(posed: Posed, settings: Settings) -> list[int] | None:
    """The selection that the variables hold, if it is wanted and feasible."""
    if not settings.warmstart:
        return None
    values = [posed.flat.variables[column].value or 0 for column in posed.core.sites]
    start: list[int] = np.flatnonzero((np.array(values) > 0.5) | posed.limits.required).tolist()
    if fault := posed.problem._fault(start):
        log.warning("the warm start is not used: it %s", fault)
        return None
    return start


def _fill(answer: Answer, posed: Posed, values: Floats, value: float, tolerance: float) -> None:
    """Put a solution in the answer, once it is seen to satisfy the user's own model."""
    flat, milp = posed.flat, posed.flat.milp
    for row in milp.broken_rows(values, tolerance, floor=1.0 if tolerance > 1e-6 else 0.0):
        raise RuntimeError(f"the solution breaks the constraint '{flat.constraints[row].name}'")
    outside = (values < milp.lower) | (values > milp.upper)
    for column in np.flatnonzero(outside | (milp.integer & (values != np.round(values)))):
        raise RuntimeError(f"the solution breaks the domain of '{flat.variables[column].name}'")
    answer.values, answer.objective = _pairs(flat, values), posed.objective(value)
    if not flat.nonlinear:
        own = flat.sign * (flat.constant + math.fsum(milp.gain * values))
        if abs(own - answer.objective) > 1e-7 * (np.abs(milp.gain).sum() + abs(flat.constant)):
            raise RuntimeError(f"the solution is worth {own}, not {answer.objective}")
        answer.bound = own if answer.bound == answer.objective else answer.bound
        answer.objective = own


def _pairs(flat: Flat, values: Floats) -> list[tuple[object, float]]:
    pairs = zip(flat.variables, (values + 0.0).tolist(), strict=True)
    return [(variable, value) for variable, value in pairs if not variable.fixed]
