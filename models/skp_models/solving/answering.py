"""Takes a matrix model to the algorithm that suits it, and the answer back into its terms."""

from functools import partial
from typing import Any

import numpy as np

import skp_or
from skp_models.matrix.forms import reformulate_model
from skp_models.matrix.least_cost import ReadTerms
from skp_models.matrix.model import MatrixModel, ModelInfeasible
from skp_models.matrix.reformulation import Reformulation
from skp_models.matrix.roles import NotRecognised, faults_as_obstacles
from skp_models.solving.answer import Answer, Say, writer_to
from skp_models.solving.fallback import add_duals, answer_by_highs
from skp_models.solving.settings import LONG_SOLVE, Settings
from skp_models.solving.transcript import Transcript
from skp_or import InputError, Run
from skp_or.extend.algorithms import OPTIMALITY
from skp_or.extend.families import RowSum
from skp_or.extend.milp import MilpAlgorithm
from skp_or.extend.modelling import (
    MILP_PRECISION,
    cheapest_run,
    final_status,
    find_algorithm,
    new_run,
    read_options,
    service,
    smallest_radius_run,
    solve_capped,
    solve_run,
    trivial_bound,
    warn_if_unproved,
)
from skp_or.extend.programs import FEASIBILITY, Floats

# These would apply to our own scaled objective, or relax the sites.
_ONLY_IN_FALLBACK = {"objective_bound", "objective_target", "solve_relaxation"}


def answer_model(
    model: MatrixModel, settings: Settings, streams: list[Any], read_terms: ReadTerms | None = None
) -> Answer:
    """The log goes to `streams`."""
    say = writer_to(streams)
    try:
        with faults_as_obstacles(model):
            reformulation = reformulate_model(model, read_terms, settings.algorithm == "auto")
            part = reformulation.part
            say(f"skp-or {skp_or.__version__}: {part.kind}, {part.f.n} candidates\n")
            _check_able(reformulation, settings.algorithm)
            route = _sites_only if reformulation.side is None else _with_side
            answer = (_minimised if reformulation.minimised else route)(
                reformulation, settings, say
            )
        answer.form, answer.sites = (
            str(reformulation),
            part.sites[part.sites < len(model.variables)].tolist(),
        )
        add_duals(answer, model)
        by_highs = "highs" in answer.algorithm or answer.algorithm == "ilp"
        settings.warn_unused(k for k in settings.highs if k in _ONLY_IN_FALLBACK or not by_highs)
    except ModelInfeasible as cause:
        answer = Answer("infeasible", settings.algorithm, cause=str(cause))
    except NotRecognised as cause:
        if not settings.fallback:
            raise NotRecognised(f"the model is no submodular knapsack: {cause}") from None
        warning = "skp passes the model to HiGHS, as it is no submodular knapsack: %s"
        settings.log.warning(warning, cause)
        answer = answer_by_highs(model, settings, say)
        answer.obstacle = str(cause)
    say(answer.message + "\n")
    return answer


def _check_able(reformulation: Reformulation, name: str) -> None:
    if reformulation.side is None and (name == "lagrangian" or not reformulation.problem.has_side):
        return
    if name != "auto" and not isinstance(find_algorithm(name), MilpAlgorithm):
        # The Lagrangian search takes what holds only sites, and that is listed first.
        cause = reformulation.beyond_knapsack()[-1 if name == "lagrangian" else 0]
        raise InputError(f"{name} cannot honour {cause}; use the solver skp")


def _new_run(reformulation: Reformulation, settings: Settings, say: Say) -> Run:
    run = new_run(**settings.limits, progress=Transcript(say, reformulation.objective))
    run.start, run.options = _start(reformulation, settings), settings.options
    run.highs_options = {k: v for k, v in settings.highs.items() if k not in _ONLY_IN_FALLBACK}
    run.highs_log = say
    return run


def _sites_only(reformulation: Reformulation, settings: Settings, say: Say) -> Answer:
    run = _new_run(reformulation, settings, say)
    run.options = {key: value for key, value in settings.options.items() if key not in LONG_SOLVE}
    vars(run).update({key: settings.options[key] for key in LONG_SOLVE if key in settings.options})
    result = solve_run(reformulation.problem, settings.algorithm, run)
    if result.status == "infeasible":
        raise ModelInfeasible(result.reason)
    if result.bound < reformulation.lowest:
        within = " and the further constraints" * bool(reformulation.problem.limits)
        raise ModelInfeasible(f"the budget{within} cannot serve every customer")
    answer = Answer(result.status, result.algorithm, nodes=result.nodes, seconds=result.seconds)
    if result.reason is not None:
        answer.bound, answer.cause = reformulation.objective(result.bound), result.reason
        return answer
    if result.value < reformulation.lowest and result.status == "gap_limit":
        settings.limits["rel_gap"] = 0.0  # A gap to a penalty means nothing.
        return _sites_only(reformulation, settings, say)
    selection = reformulation.completed(result.selection)
    value = (
        result.value if selection == result.selection else reformulation.problem.value_of(selection)
    )
    answer.bound, answer.details = reformulation.objective(max(result.bound, value)), result.details
    if value >= reformulation.lowest:
        _fill(answer, reformulation, reformulation.values(selection), value, has_extras=False)
    return answer


def _minimised(reformulation: Reformulation, settings: Settings, say: Say) -> Answer:
    problem, minimised = reformulation.problem, reformulation.minimised
    assert minimised is not None
    for key in settings.options:
        settings.log.warning(
            "%s ignores the option %r for a model of this kind", settings.name, key
        )
    run = _new_run(reformulation, settings, say)
    run.options = {}
    if minimised.constant > 0:  # It would make our gap seem smaller than the user's.
        run.rel_gap = 0.0
    found: skp_or.Cheapest | skp_or.SmallestRadius
    if minimised.target is None:
        found = smallest_radius_run(problem, run)
        value, bound, cause = found.radius, found.radius_bound, found.reason
    else:
        found = cheapest_run(problem, minimised.target, run)
        value, bound, names = found.cost, found.cost_bound, minimised.rows[:1]
        asked = reformulation.constraint_names(names)[0] + " and its like" * (
            len(minimised.rows) > 1
        )
        cause = f"no selection satisfies {asked}" + " beside the others" * bool(problem.limits)
    if found.status == "infeasible":
        raise ModelInfeasible(cause)
    answer = Answer(found.status, found.algorithm, nodes=found.nodes, seconds=found.seconds)
    answer.details, answer.cause = found.details, found.reason or ""
    if found.reason is not None:
        answer.bound = reformulation.objective(bound)
        return answer
    values = reformulation.values(reformulation.completed(found.selection))
    if minimised.target is None:  # Sites that were added to make up the count may shorten it.
        value = float(values[reformulation.part.helpers[-1]])
    answer.bound = reformulation.objective(min(bound, value))
    _fill(answer, reformulation, values, value, has_extras=False)
    return answer


def _with_side(reformulation: Reformulation, settings: Settings, say: Say) -> Answer:
    f, side, name = reformulation.problem.f, reformulation.side, settings.algorithm
    assert side is not None
    if name == "auto":
        # Sparse rows make a small LP that HiGHS's own cuts suit. Otherwise our cuts are faster.
        sparse = (
            isinstance(f, RowSum)
            and f.best_only
            and not f.value_in_entries
            and f.columns.rows is not None
        )
        name = "compact-highs" if sparse else "scip"
    algorithm = find_algorithm(name)
    assert isinstance(algorithm, MilpAlgorithm)
    run = _new_run(reformulation, settings, say)
    run.options = read_options(algorithm, settings.options)
    with run.watching(reformulation.problem, f"the algorithm {name}"):
        attempt = partial(algorithm.with_side, run)
        outcome, columns = solve_capped(reformulation.problem, side, run, attempt, MILP_PRECISION)
    answer = Answer(outcome.stop, name, nodes=outcome.nodes, seconds=run.seconds)
    answer.details = dict(outcome.details or {})
    if "unbounded" in answer.status or answer.status == "infeasible":
        return answer
    bound = outcome.bound
    if bound == np.inf:
        bound = side.worth(side.best_alone(), trivial_bound(reformulation.problem))
    answer.bound = reformulation.objective(bound)
    if columns is None:
        answer.status = "unknown" if outcome.stop == "optimal" else outcome.stop
        return answer
    selection = list(outcome.selection or ())
    value = side.worth(columns, reformulation.problem.value_of(selection))
    answer.status = final_status(value, bound, outcome.stop, run.rel_gap)
    warn_if_unproved(outcome, value, run.rel_gap)
    service(f, selection)
    _fill(
        answer,
        reformulation,
        reformulation.values(selection, columns[f.n :]),
        value,
        len(columns) > f.n,
    )
    return answer


def _start(reformulation: Reformulation, settings: Settings) -> list[int]:
    """The selection that the variables hold, if it is wanted and feasible."""
    if settings.start is not None:
        chosen = settings.start.take(reformulation.part.sites, mode="clip") > 0.5
        start: list[int] = np.flatnonzero(chosen | reformulation.knapsack.required).tolist()
        if not (fault := reformulation.problem.violation(start)):
            return start
        settings.log.warning("the warm start is not used: it %s", fault)
    return list(reformulation.problem.required)


def _fill(
    answer: Answer, reformulation: Reformulation, values: Floats, value: float, has_extras: bool
) -> None:
    """Put a solution in the answer, once it is seen to satisfy the user's own model."""
    matrix_model = reformulation.model
    if (work := reformulation.presolved) is not None:
        matrix_model, values = work.original, work.restored(values)
    milp = matrix_model.milp
    # Further variables are only as exact as the MILP solver's own tolerance.
    tolerances = (2 * FEASIBILITY, 2 * FEASIBILITY) if has_extras else (2 * OPTIMALITY, 0.0)
    for row in milp.broken_rows(values, *tolerances):
        raise RuntimeError(
            f"the solution breaks the constraint '{matrix_model.constraints[row].name}'"
        )
    for column in np.flatnonzero(values != milp.rounded(values)):
        raise RuntimeError(
            f"the solution breaks the domain of '{matrix_model.variables[column].name}'"
        )
    answer.values = values
    answer.objective = reformulation.objective(value)
    if not matrix_model.nonlinear:
        own = matrix_model.sign * matrix_model.worth(values)
        if abs(own - answer.objective) > 1e-7 * (np.abs(milp.gain * values).sum() + abs(own)):
            raise RuntimeError(f"the solution is worth {own}, not {answer.objective}")
        answer.bound = own if answer.bound == answer.objective else answer.bound
        answer.objective = own
