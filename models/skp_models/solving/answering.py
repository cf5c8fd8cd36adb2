"""Asks the question that a matrix model holds, and puts the answer back into the model's terms."""

import time
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import numpy as np

import skp_or
from skp_models.matrix.fit import poor_fit
from skp_models.matrix.forms import reformulate_model
from skp_models.matrix.least_cost import ReadTerms
from skp_models.matrix.model import MatrixModel, ModelInfeasible
from skp_models.matrix.reformulation import Reformulation
from skp_models.matrix.roles import NotRecognised, faults_as_obstacles
from skp_models.solving.answer import Answer, Say, writer_to
from skp_models.solving.fallback import add_duals, answer_by_highs
from skp_models.solving.rival import Rival
from skp_models.solving.settings import Settings
from skp_models.solving.transcript import Transcript
from skp_or import InputError, Run
from skp_or.extend import modelling
from skp_or.extend.algorithms import OPTIMALITY
from skp_or.extend.programs import FEASIBILITY, Floats

# These would apply to our own scaled objective, or relax the sites.
_ONLY_IN_FALLBACK = {"objective_bound", "objective_target", "solve_relaxation"}


def answer_model(
    model: MatrixModel, settings: Settings, streams: list[Any], read_terms: ReadTerms | None = None
) -> Answer:
    """Solve a model, natively if it is recognised and otherwise with HiGHS. Logs to `streams`."""
    say = writer_to(streams)
    try:
        try:
            answer = _answer_natively(model, settings, say, read_terms)
        except modelling.OtherProblem as mismatch:
            try:  # The checkpoint may be from a release that read the model more plainly.
                answer = _answer_natively(replace(model, plainly=True), settings, say, read_terms)
            except NotRecognised:
                raise mismatch from None
    except ModelInfeasible as cause:
        answer = Answer("infeasible", settings.algorithm, cause=str(cause))
    except NotRecognised as cause:
        if not settings.fallback:
            raise NotRecognised(f"the model is no submodular knapsack: {cause}") from None
        warning = "skp passes the model to HiGHS, as it is no submodular knapsack: %s"
        settings.log.warning(warning, cause)
        answer = answer_by_highs(model, settings, say)
        answer.obstacle = str(cause)
        if answer.doubt:
            warning = "skp cannot confirm that HiGHS's result is optimal: %s"
            settings.log.warning(warning, answer.doubt)
    say(answer.message + "\n")
    return answer


def _answer_natively(
    model: MatrixModel, settings: Settings, say: Say, read_terms: ReadTerms | None
) -> Answer:
    """Recognise a model and solve it. If the fallback is allowed, HiGHS may take part."""
    began, method = time.perf_counter(), modelling.find_algorithm(settings.algorithm)
    is_general = isinstance(method.function, modelling.GeneralAlgorithm)
    has_rival = settings.fallback and model.is_linear
    with faults_as_obstacles(model), ExitStack() as stack:
        reformulation = reformulate_model(model, read_terms, keep_maximum=is_general)
        if has_rival and not settings.long_solve and (fault := poor_fit(reformulation)):
            raise NotRecognised(fault)
        part, run, rival = reformulation.part, _new_run(reformulation, settings, say), None
        say(f"skp-or {skp_or.__version__}: {part.kind}, {part.f.n} candidates\n")
        if has_rival:
            own = replace(settings, highs=dict(run.highs_options))
            rival = stack.enter_context(Rival(reformulation, own, run, time.perf_counter() - began))
        answer = _in_the_models_terms(
            reformulation, _ask(reformulation, settings.algorithm, run, rival)
        )
        answer = answer if rival is None else rival.joint_answer(answer)
    answer.form = str(reformulation)
    answer.sites = np.unique(reformulation.own_sites).tolist()
    add_duals(answer, model)
    by_highs = "highs" in answer.algorithm or answer.algorithm == "ilp"
    settings.warn_unused(k for k in settings.highs if k in _ONLY_IN_FALLBACK or not by_highs)
    return answer


def _new_run(reformulation: Reformulation, settings: Settings, say: Say) -> Run:
    """The run of the native search, under the user's settings."""
    minimised, progress = reformulation.minimised, Transcript(say, reformulation.objective)
    run = modelling.new_run(**settings.limits, **settings.long_solve, progress=progress)
    run.start, run.options, run.highs_log = _start(reformulation, settings), settings.options, say
    run.highs_options = {k: v for k, v in settings.highs.items() if k not in _ONLY_IN_FALLBACK}
    if minimised is not None and minimised.constant > 0:
        run.rel_gap = 0.0  # The constant would make our gap seem smaller than the user's.
    return run


def _ask(
    reformulation: Reformulation, name: str, run: Run, rival: Rival | None
) -> modelling.Answer:
    """Ask the model's question of the algorithm of this name."""
    try:
        found = modelling.ask(reformulation.question(), name, run, partner=rival)
    except modelling.Unhonoured:
        # The Lagrangian search takes what holds only sites, and that is listed first.
        cause = reformulation.beyond_knapsack()[-1 if name == "lagrangian" else 0]
        raise InputError(f"{name} cannot honour {cause}; use the solver skp") from None
    if found.status == "gap_limit" and found.value < reformulation.lowest <= found.bound:
        # The value holds a penalty for an unserved customer, and a gap to that means nothing.
        again = run.derived(rel_gap=0.0, checkpoint=None)
        return modelling.ask(found.question, name, again, partner=rival)
    return found


def _in_the_models_terms(reformulation: Reformulation, found: modelling.Answer) -> Answer:
    """The answer with the model's own objective, and a value for each of its variables."""
    _check_feasible(reformulation, found)
    answer = Answer(found.status, found.algorithm, nodes=found.nodes, seconds=found.seconds)
    answer.details, answer.cause = found.details, found.reason or ""
    if "unbounded" in found.status or found.status == "infeasible":
        return answer
    answer.bound = reformulation.objective(found.bound)
    if found.selection is None:
        answer.status = "unknown" if found.status == "heuristic" else found.status
        return answer
    problem, value = reformulation.problem, found.value
    selection, extras = reformulation.completed(found.selection), None
    if found.columns is not None:
        selection, extras = found.selection, found.columns[problem.f.n :]
    elif reformulation.minimised is None and selection != found.selection:
        value = problem.value_of(selection)
    if value < reformulation.lowest:
        return answer
    values = reformulation.values(selection, extras)
    if reformulation.is_radius:  # Sites that were added to make up the count may shorten it.
        value = float(values[reformulation.part.helpers[-1]])
    if found.question.sign * (value - found.bound) > 0:
        answer.bound = reformulation.objective(value)
    fill(answer, reformulation, values, value, has_extras=extras is not None and len(extras) > 0)
    return answer


def _check_feasible(reformulation: Reformulation, found: modelling.Answer) -> None:
    """Raise `ModelInfeasible`, with the cause in the model's terms, if the answer proves that."""
    minimised, limited = reformulation.minimised, bool(reformulation.problem.limits)
    if found.status == "infeasible" and reformulation.problem.floors and found.reason:
        raise ModelInfeasible(found.reason)
    if found.status == "infeasible" and minimised is not None and minimised.target is not None:
        asked = reformulation.constraint_names(minimised.rows[:1])[0]
        asked += " and its like" * (len(minimised.rows) > 1) + " beside the others" * limited
        raise ModelInfeasible(f"no selection satisfies {asked}")
    if found.status == "infeasible" and found.reason:
        raise ModelInfeasible(found.reason)
    if found.bound < reformulation.lowest:
        within = " and the further constraints" * limited
        f, short = reformulation.problem.f, ""
        if isinstance(f, skp_or.Capacitated) and found.flows and found.status == "optimal":
            within = " and the capacities" + within
            short = f"; a demand of {f.shortfall(found.flows):.10g} is left"
        raise ModelInfeasible(f"the budget{within} cannot serve every customer{short}")


def _start(reformulation: Reformulation, settings: Settings) -> list[int]:
    """The selection that the variables hold, if it is wanted and feasible."""
    if settings.start is not None:
        start = reformulation.selection_in(settings.start)
        if not (fault := reformulation.problem.violation(start)):
            return start
        settings.log.warning("the warm start is not used: it %s", fault)
    return list(reformulation.problem.required)


def fill(
    answer: Answer, reformulation: Reformulation, values: Floats, value: float, has_extras: bool
) -> None:
    """Put a solution in the answer, once it is seen to satisfy the user's own model."""
    matrix_model, values = reformulation.original, reformulation.restored(values)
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
        # Postsolve may improve a solution that is not the best, as by closing an idle site.
        assert answer.bound is not None
        low, high = sorted((answer.objective, answer.bound))
        sizes = np.abs(milp.gain) @ (np.abs(values) + 1e-6)  # Penalties that are not paid cancel.
        if max(low - own, own - high) > 1e-7 * (sizes + abs(own)):
            raise RuntimeError(f"the solution is worth {own}, not {answer.objective}")
        if answer.bound == answer.objective or matrix_model.sign * (own - answer.bound) > 0:
            answer.bound = own
        answer.objective = own
