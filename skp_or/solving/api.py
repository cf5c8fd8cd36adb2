"""`solve`, `cheapest` and `smallest_radius`: each checks its arguments and asks its question."""

import logging
import math
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import Any, cast

from numpy.typing import ArrayLike

from skp_or import checks
from skp_or.answers import Cheapest, SmallestRadius
from skp_or.errors import InputError
from skp_or.floors import Floor
from skp_or.functions.base import SubmodularFunction, check_function
from skp_or.functions.capacities.arcs import Flows
from skp_or.functions.capacities.function import Capacitated
from skp_or.functions.families.least_distance import LeastDistance
from skp_or.io.atomic import FilePath
from skp_or.limits import Limit
from skp_or.machine import cores
from skp_or.naming import ByIndex, ByLabel
from skp_or.problem import Problem
from skp_or.result import Result
from skp_or.run import Progress, Run
from skp_or.solving.answer import Answer
from skp_or.solving.plan import ask
from skp_or.solving.questions import LeastCost, LeastRadius, Maximum
from skp_or.standing import Question


def solve(
    problem: Problem,
    algorithm: str = "auto",
    time_limit: float | None = None,
    rel_gap: float = 0.0,
    threads: int = 1,
    *,
    node_limit: int | None = None,
    start: Iterable[Hashable] | None = None,
    progress: Callable[[Progress], None] | None = None,
    options: Mapping[str, Any] | None = None,
    checkpoint: FilePath | None = None,
    checkpoint_seconds: float = 60.0,
    client: Any = None,
) -> Result:
    """Find the best selection and prove it.

    A limit or Ctrl-C ends the solve early, with the best selection so far and a true bound.
    If the problem's limits leave no selection, the status is "infeasible".

    Args:
        problem: what to solve.
        algorithm: the algorithm's name.
        time_limit: seconds, compilation aside.
        rel_gap: stop once (bound - value) / |value| is at most this.
        threads: the most threads to use; 0 for one per core.
        node_limit: the most nodes to search.
        start: a feasible selection to improve on. Required candidates are added to it. With
            units, it lists a candidate once for each.
        progress: called with a `Progress` up to ten times a second, and at the end.
        options: settings that belong to the chosen algorithm.
        checkpoint: a file that keeps the search's state. If it exists, the solve resumes from it.
        checkpoint_seconds: how often it is written.
        client: a Dask client to spread the search over.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"solve needs a skp_or.Problem, not {type(problem).__name__}")
    long_solve = checkpoint, checkpoint_seconds, client
    run = new_run(time_limit, node_limit, rel_gap, threads, progress, options, *long_solve)
    return cast(Result, answered(Maximum(problem), algorithm, run, start))


def cheapest(
    f: SubmodularFunction | None,
    costs: ArrayLike | Mapping[Any, float] | None,
    target: float | None = None,
    time_limit: float | None = None,
    rel_gap: float = 0.0,
    threads: int = 1,
    *,
    limits: Iterable[Limit | Floor] = (),
    required: Iterable[Hashable] = (),
    excluded: Iterable[Hashable] = (),
    already_open: Iterable[Hashable] = (),
    units: ArrayLike | Mapping[Any, int] | None = None,
    node_limit: int | None = None,
    start: Iterable[Hashable] | None = None,
    progress: Callable[[Progress], None] | None = None,
    algorithm: str = "auto",
    options: Mapping[str, Any] | None = None,
    checkpoint: FilePath | None = None,
    checkpoint_seconds: float = 60.0,
    client: Any = None,
) -> Cheapest:
    """Find the cheapest selection S with f(S) >= target, and prove it.

    A target out of reach gives the status "infeasible", with the most that can be had as the
    value. The arguments not listed here are those of `Problem` and `solve`.

    Args:
        f: the function. With floors alone as the target, it may be None.
        costs: a non-negative cost per candidate, or None for all 1.
        target: it is reached within 1e-9 of its size. For `LeastDistance`, minus a total distance.
            None if the floors among the `limits` are the whole target.
        rel_gap: stop once (cost - cost_bound) / cost is at most this.
        start: a selection that reaches the target. Required candidates are added to it.
        progress: its value and bound are the cost and the bound on the cost.
    """
    fixed: dict[str, Any] = {
        "required": required,
        "excluded": excluded,
        "already_open": already_open,
    }
    if f is None or target is None:
        limits = list(limits) if isinstance(limits, Iterable) else [limits]
        f, target = _with_floors_alone(f, target, limits)
    problem = Problem(f, costs, None, None, limits, **fixed, units=units)
    long_solve = checkpoint, checkpoint_seconds, client
    run = new_run(time_limit, node_limit, rel_gap, threads, progress, options, *long_solve)
    return cast(Cheapest, answered(LeastCost(problem, target), algorithm, run, start))


def _with_floors_alone(
    f: SubmodularFunction | None, target: float | None, limits: list[Any]
) -> tuple[SubmodularFunction, float]:
    """A function for the answer to report on, and a target that asks nothing of it."""
    floors = [limit for limit in limits if isinstance(limit, Floor)]
    if target is not None:
        raise InputError("a target needs a function")
    if not floors:
        raise InputError("give a target, or floors among the limits")
    f = 0 * getattr(floors[0].g, "functions", [floors[0].g])[0] if f is None else f
    check_function(f)
    return f, f(())


def smallest_radius(
    distances: Any,
    costs: ArrayLike | Mapping[Any, float] | None,
    budget: float | None,
    time_limit: float | None = None,
    rel_gap: float = 0.0,
    threads: int = 1,
    *,
    limits: Iterable[Limit | Floor] = (),
    required: Iterable[Hashable] = (),
    excluded: Iterable[Hashable] = (),
    already_open: Iterable[Hashable] = (),
    units: ArrayLike | Mapping[Any, int] | None = None,
    node_limit: int | None = None,
    start: Iterable[Hashable] | None = None,
    progress: Callable[[Progress], None] | None = None,
    algorithm: str = "auto",
    options: Mapping[str, Any] | None = None,
    checkpoint: FilePath | None = None,
    checkpoint_seconds: float = 60.0,
    client: Any = None,
) -> SmallestRadius:
    """Choose sites within the budget so that the farthest customer is nearest, and prove it.

    If no selection gives everyone a way to a site, the status is "infeasible". The arguments not
    listed here are those of `Problem` and `solve`.

    Args:
        distances: customers by sites, as for `LeastDistance`; or a `LeastDistance`, such as one
            from coordinates. Its weights play no part, but a customer of weight 0 does not count.
        rel_gap: stop once (radius - radius_bound) / radius is at most this.
        progress: its value and bound are the radius and the bound on the radius.
    """
    f = distances if isinstance(distances, LeastDistance) else LeastDistance(distances)
    fixed: dict[str, Any] = {
        "required": required,
        "excluded": excluded,
        "already_open": already_open,
    }
    problem = Problem(f, costs, budget, None, limits, **fixed, units=units)
    long_solve = checkpoint, checkpoint_seconds, client
    run = new_run(time_limit, node_limit, rel_gap, threads, progress, options, *long_solve)
    return cast(SmallestRadius, answered(LeastRadius(problem), algorithm, run, start))


def answered(
    question: Question, algorithm: str, run: Run, start: Iterable[Hashable] | None = None
) -> Result | Cheapest | SmallestRadius:
    """Ask a question, from a start that is checked first."""
    problem = question.problem
    selection = list(problem.required)
    if start is not None:
        given = listed_units(problem, start, "start")
        selection = sorted([*given, *set(selection).difference(given)])
        if fault := problem.violation(selection):
            raise InputError(f"the starting selection {fault}")
        if isinstance(question, LeastCost) and question.value_of(selection) == -math.inf:
            value = problem.value_of(selection)
            raise InputError(f"the starting selection is worth {value:.12g}, less than the target")
    return reported(ask(question, algorithm, run.derived(start=selection)))


def listed_units(problem: Problem, given: Iterable[Hashable], what: str) -> list[int]:
    """The indices of a selection. With units, a candidate is in it as often as it was given."""
    if problem.units is None or isinstance(given, str):
        return problem.f.indices_of(given, what)
    kind: Any = type(given) if isinstance(given, ByLabel | ByIndex) else list
    return [j for unit in given for j in problem.f.indices_of(kind([unit]), what)]


def reported(answer: Answer) -> Result | Cheapest | SmallestRadius:
    """An answer as the user gets it, with a warning in the log if it has no selection."""
    if answer.reason is not None:
        logging.getLogger("skp_or").warning("skp-or: %s", answer.reason)
    return answer.as_result()


def new_run(
    time_limit: float | None = None,
    node_limit: float | None = None,
    rel_gap: float | None = None,
    threads: int = 1,
    progress: Callable[[Progress], None] | None = None,
    options: Mapping[str, Any] | None = None,
    checkpoint: FilePath | None = None,
    checkpoint_seconds: float = 60.0,
    client: Any = None,
) -> Run:
    """A run with checked settings, whose clock has started. They are those of `solve`."""
    return Run(
        time_limit=math.inf if time_limit is None else checks.amount(time_limit, "time_limit"),
        node_limit=math.inf if node_limit is None else checks.amount(node_limit, "node_limit"),
        rel_gap=checks.amount(rel_gap or 0.0, "rel_gap"),
        threads=checks.whole_number(threads, "threads") or cores(),
        options=options or {},
        progress=progress,
        checkpoint=checkpoint,
        checkpoint_seconds=checks.amount(checkpoint_seconds, "checkpoint_seconds"),
        client=client,
    )


def best_assignment(f: Capacitated, selection: Sequence[int]) -> Flows:
    """The best assignment of whole customers to these sites."""
    others, own = sorted(set(range(f.n)).difference(selection)), f.for_a_solve()
    problem = Problem(own, None, None, required=ByIndex(selection), excluded=ByIndex(others))
    if (
        ask(Maximum(problem), "auto", Run(start=list(selection), warns=False)).status
        == "interrupted"
    ):
        raise KeyboardInterrupt
    return own.flows(selection)
