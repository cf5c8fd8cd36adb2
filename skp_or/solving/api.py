"""`solve`: checks the arguments, runs an algorithm and checks what it returns."""

import logging
import math
import os
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any

from skp_or import checks
from skp_or.compiled.arrays import Floats
from skp_or.errors import InputError
from skp_or.io.atomic import FilePath, check_writable
from skp_or.options import read_options
from skp_or.parallel.checkpoint import Checkpoint
from skp_or.problem import Problem, best_feasible
from skp_or.result import (
    MILP_PRECISION,
    NATIVE_PRECISION,
    Finding,
    Outcome,
    Result,
    build_result,
    checked_selection,
)
from skp_or.run import Progress, Run, Stopped
from skp_or.search.greedy import quick_greedy
from skp_or.search.seeding import spread_out
from skp_or.solving.capping import columns_of, solve_capped, warn_if_unproved
from skp_or.solving.no_selection import reason_for_none
from skp_or.solving.redundant import without_redundant
from skp_or.solving.registry import DIVISIBLE, able_algorithm, find_algorithm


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
        start: a feasible selection to improve on. Required candidates are added to it.
        progress: called with a `Progress` up to ten times a second, and at the end.
        options: settings that belong to the chosen algorithm.
        checkpoint: a file that keeps the search's state. If it exists, the solve resumes from it.
        checkpoint_seconds: how often it is written.
        client: a Dask client to spread the search over.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"solve needs a skp_or.Problem, not {type(problem).__name__}")
    run = new_run(time_limit, node_limit, rel_gap, threads, progress)
    run.start, run.options = feasible_start(problem, start), options or {}
    run.checkpoint, run.checkpoint_seconds, run.client = checkpoint, checkpoint_seconds, client
    result = solve_run(problem, algorithm, run)
    if result.reason is not None:
        logging.getLogger("skp_or").warning("skp-or: %s", result.reason)
    return result


def solve_run(problem: Problem, algorithm: str, run: Run) -> Result:
    """`solve`, for a run that has been set up already."""
    algorithm = able_algorithm(problem, algorithm)
    search = find_algorithm(algorithm)
    run.options = read_options(search, run.options)
    saved_caps = _check_long_solve(problem, algorithm, run)

    def attempt(stage: Problem, *_: Any) -> Finding:
        try:
            if run.interrupted:
                raise Stopped
            outcome = search(stage, run)
        except (KeyboardInterrupt, Stopped):
            start = None if problem.limits and problem.violation(run.start) else run.start
            outcome = Outcome(start, math.inf, run.stop_reason() or "interrupted")
        selection = checked_selection(problem, outcome.selection, algorithm)
        # A time limit may have come before the search's own first selection.
        if not stage.f.is_stored and outcome.stop in ("time_limit", "interrupted"):
            if len(selection or ()) <= len(problem.required):
                selection = best_feasible(problem, [selection, spread_out(problem)])
        elif outcome.stop == "time_limit":
            known = selection, best_feasible(problem, greedy_selections(stage, run))
            selection = max((s for s in known if s is not None), key=problem.value_of, default=None)
        columns = None if selection is None else columns_of(problem, selection)
        return Finding(outcome._replace(selection=selection), columns)

    precision = MILP_PRECISION if hasattr(search, "with_side") else NATIVE_PRECISION
    with run.watching(problem, f"the algorithm {algorithm}"):
        outcome = solve_capped(problem, None, run, attempt, precision, saved_caps).outcome
        if outcome.selection is not None:
            outcome = outcome._replace(
                selection=without_redundant(problem, sorted(outcome.selection), run)
            )
    reason = None if outcome.selection is not None else reason_for_none(problem, outcome.stop, run)
    result = build_result(problem, outcome, algorithm, run.rel_gap, run.seconds, reason)
    warn_if_unproved(outcome._replace(bound=result.bound), result.value, run.rel_gap)
    if run.progress is not None:
        run.progress(Progress(result.value, result.bound, result.gap, result.nodes, result.seconds))
    return result


def greedy_selections(problem: Problem, run: Run) -> list[list[int]]:
    """Those that the run's grace allows. With limits they need not be feasible."""
    if not problem.has_side:
        return [quick_greedy(problem, run)]
    from skp_or.milp.starts import greedy_within_limits

    return greedy_within_limits(problem, run)


def _check_long_solve(problem: Problem, algorithm: str, run: Run) -> Floats | None:
    """The caps of the search that the checkpoint holds, if it holds one."""
    run.checkpoint_seconds = checks.amount(run.checkpoint_seconds, "checkpoint_seconds")
    if (run.checkpoint is not None or run.client is not None) and algorithm not in DIVISIBLE:
        raise InputError(
            f"a checkpoint or a cluster needs one of {', '.join(DIVISIBLE)}, not {algorithm}"
        )
    if run.checkpoint is None:
        return None
    check_writable(run.checkpoint)
    return Checkpoint(run.checkpoint, problem, run).saved_caps()


def new_run(
    time_limit: float | None = None,
    node_limit: float | None = None,
    rel_gap: float | None = None,
    threads: int = 1,
    progress: Callable[[Progress], None] | None = None,
) -> Run:
    """A run with checked limits, whose clock has started."""
    return Run(
        time_limit=math.inf if time_limit is None else checks.amount(time_limit, "time_limit"),
        node_limit=math.inf if node_limit is None else checks.amount(node_limit, "node_limit"),
        rel_gap=checks.amount(rel_gap or 0.0, "rel_gap"),
        threads=checks.whole_number(threads, "threads") or _cores(),
        progress=progress,
    )


def _cores() -> int:
    usable = getattr(os, "sched_getaffinity", None)
    return len(usable(0)) if usable else os.cpu_count() or 1


def feasible_start(problem: Problem, start: Iterable[Hashable] | None) -> list[int]:
    given = problem.f.indices_of(() if start is None else start, "start")
    selection = sorted({*given, *problem.required})
    if start is not None and (fault := problem.violation(selection)):
        raise InputError(f"the starting selection {fault}")
    return selection
