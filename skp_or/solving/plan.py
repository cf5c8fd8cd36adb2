"""The plan: the one place that chooses the route from a question to a search.

A task goes to the first step that takes it. A step may solve subproblems, which go on down the
list, or it may do what it can and pass the task itself on.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from skp_or.compiled import helper
from skp_or.errors import InputError, TooLarge
from skp_or.functions.capacities.function import Capacitated
from skp_or.io.atomic import check_writable
from skp_or.options import read_options
from skp_or.result import Stop
from skp_or.run import Run
from skp_or.search.lagrangian.search import SHARED_CODE
from skp_or.search.lagrangian.warm_start import WarmStart
from skp_or.solving.answer import Answer, build_answer
from skp_or.solving.questions import LeastCost, LeastRadius, Maximum
from skp_or.solving.reductions import floors, set_covering, tightening
from skp_or.solving.reductions.units import Copies
from skp_or.solving.registry import TREES, Method, check_able, find_algorithm, method_for
from skp_or.solving.searches import algorithm, tree
from skp_or.solving.state import Partner, SolveState, Task
from skp_or.solving.strategies import (
    bisection,
    capacities,
    capping,
    fair_ties,
    falling_budget,
    first_selection,
    growing_core,
    lazy_limits,
    lazy_sets,
    tie_breaking,
)
from skp_or.standing import Question
from skp_or.stops import Stopped


class Step(NamedTuple):
    """A reduction, a strategy or a search, with the kind of task that it is for."""

    name: str  # Checkpoints know the step by it.
    question: type[Question]
    needs: Callable[[Method], bool]  # What the algorithm must be able to do.
    solve: Callable[[Task], Stop | None]  # None passes the task on to the next step.


def _any(method: Method) -> bool:
    return True


def _a_tree(method: Method) -> bool:
    return method.tree is not None


def _lagrangian(method: Method) -> bool:
    return method.is_lagrangian


def _with_capacities(method: Method) -> bool:
    return method.takes_capacities


def _without_capacities(method: Method) -> bool:
    return not method.takes_capacities


def _follows_a_goal(method: Method) -> bool:
    return _a_tree(method) and not method.takes_capacities


def _takes_limits(method: Method) -> bool:
    return method.is_lagrangian or method.takes_capacities


def _helped(method: Method) -> bool:
    return method.is_lagrangian and method.is_helped


STEPS = (
    Step("lazy sets", Question, _any, lazy_sets.solve_cascades),  # type: ignore[type-abstract]
    Step("radius bisection", LeastRadius, _any, bisection.bisect_radius),
    Step("growing core", LeastCost, _helped, growing_core.search_growing_core),
    Step("floors as target", LeastCost, _lagrangian, floors.fold_into_target),
    Step("first selection", LeastCost, _any, first_selection.reach_target),
    Step("set covering", LeastCost, _lagrangian, set_covering.solve_as_cover),
    Step("falling budget", LeastCost, _follows_a_goal, falling_budget.lower_budget_in_one_tree),
    Step("budget bisection", LeastCost, _any, falling_budget.bisect_budget),
    Step("fair ties", Maximum, _any, fair_ties.solve_and_break_ties),
    Step("growing core of a maximum", Maximum, _helped, growing_core.search_growing_core),
    Step("floors", Maximum, _lagrangian, floors.solve_with_floors),
    Step("service first", Maximum, _with_capacities, capacities.serve_first),
    Step("capping", Maximum, _without_capacities, capping.solve_capped),
    Step("tie-breaking", Maximum, _lagrangian, tie_breaking.solve_in_phases),
    Step("lazy limits", Maximum, _lagrangian, lazy_limits.solve_lazily),
    Step("tightening", Maximum, _takes_limits, tightening.solve_tightened),
    Step("tree", Maximum, _a_tree, tree.search_maximum),
    Step("algorithm", Maximum, _any, algorithm.run_algorithm),
)
_AFTER = {step.name: STEPS[k + 1 :] for k, step in enumerate(STEPS)}


def ask(
    question: Question,
    asked: str | Method,
    run: Run,
    warm_start: WarmStart | None = None,
    partner: Partner | None = None,
    cutoff: float = -math.inf,
) -> Answer:
    """Answer a question with an algorithm, under the run's settings. Every solve starts here.

    A search may leave out what is worth no more than the `cutoff`. Its bound then covers that.
    """
    asked = asked if isinstance(asked, Method) else find_algorithm(asked)
    if question.problem.units is not None:
        return _ask_of_copies(question, asked, run)
    if isinstance(f := question.problem.f, Capacitated) and not (f.split or f.improves):
        own = question.about(replace(question.problem, f=f.for_a_solve()))
        return ask(own, asked, run, warm_start, partner)._replace(question=question)
    _check(question, asked, run)
    with run.watching(question.problem, f"the algorithm {asked.name}"):
        state = SolveState(question, asked, run, dispatch, warm_start, partner, cutoff)
        if state.root.method.is_lagrangian:
            helper.expect(SHARED_CODE)
        try:
            if run.interrupted:
                raise Stopped
            stop = dispatch(state.root)
            state.finish()
        except (KeyboardInterrupt, Stopped) as cause:
            stop = cause.args[0] if cause.args else run.stop_reason() or "interrupted"
        except MemoryError:
            raise TooLarge(
                "the search has run out of memory; use fewer customers or sites"
            ) from None
        return build_answer(state, stop)


def _ask_of_copies(question: Question, asked: Method, run: Run) -> Answer:
    """Answer a question with units. Its selections list a site once for each unit."""
    copies = Copies(question.problem)
    found = ask(
        question.about(copies.problem), asked, run.derived(start=copies.of_units(run.start))
    )
    units = None if found.selection is None else copies.as_units(found.selection)
    flows = found.flows and found.flows.at(copies.originals)
    return found._replace(question=question, selection=units, flows=flows)


def dispatch(task: Task) -> Stop:
    """Hand a task to each step that takes it, until one has ended it."""
    if task.is_proved and (task.selection is not None or isinstance(task.question, Maximum)):
        return "optimal"
    if task.value > task.terms.restart_above:
        return "restart"
    for step in STEPS if task.parent is None else _AFTER[task.parent.step]:
        if isinstance(task.question, step.question) and step.needs(task.method):
            task.begin(step.name)
            if (stop := step.solve(task)) is not None:
                return stop
    raise AssertionError("the last step for each question takes every task")


def _check(question: Question, asked: Method, run: Run) -> None:
    """Refuse, before any work, what the algorithm cannot do."""
    check_able(method := method_for(asked, question), question)
    read_options(method.function, run.options)
    if (run.checkpoint is not None or run.client is not None) and method.tree is None:
        cause = f"one of {', '.join(TREES)}, not {method.name}"
        if asked.tree is not None:
            cause = f"a search of our own, but only {method.name} can take this problem"
        raise InputError(f"a checkpoint or a cluster needs {cause}")
    if (run.checkpoint is not None or run.client is not None) and question.problem.f.improves:
        raise InputError("a checkpoint or a cluster cannot hold the assignments of whole customers")
    if run.checkpoint is not None:
        check_writable(run.checkpoint)
