"""Runs a search in short slices, so that limits and Ctrl-C are seen between them."""

import math
from collections.abc import Callable

import numpy as np

from skp_or.problem import Problem, gain_of, spending_limit
from skp_or.result import Outcome, Stop
from skp_or.run import Run
from skp_or.search import parameters
from skp_or.search.subtree import Search, Subtree, whole_tree
from skp_or.stops import Stopped

# Called after each slice with the reason to stop, if there is one. It may return one of its own.
AfterSlice = Callable[[Stop | None], Stop | None]


def explore(
    problem: Problem,
    run: Run,
    search: Search,
    subtrees: list[Subtree] | None = None,
    after_slice: AfterSlice | None = None,
) -> Outcome:
    """Search some subtrees, or else the whole problem, until that is done or the run has to stop.

    A search that gives up stops as "restart".
    """
    f, entered = problem.f, False
    origin = f.origin()
    for start in (run.start, problem.required):
        if not problem.violation(start, rounding=len(start) * 2.0**-52):
            search.adopt(start, gain_of(problem, start))
            break
    audit(problem, run)
    try:
        with f.evaluating():
            for subtree in [whole_tree(problem)] if subtrees is None else subtrees:
                search.enter(subtree)
            entered = True
            stop = _run_slices(search, run, origin, after_slice)
    except (KeyboardInterrupt, Stopped) as cause:
        if not entered:
            raise
        stop = run.stop_reason() or "interrupted"
        if after_slice and isinstance(cause, Stopped):  # That comes only where the state is whole.
            after_slice(stop)
    if search.value == -math.inf:
        if stop == "optimal":
            return Outcome(None, -math.inf, "infeasible", search.nodes)
        return Outcome(None, origin + search.bound, stop, search.nodes)
    # A search takes the required candidates one by one, and keeps the first set of the best value.
    selection = sorted({*search.selection, *problem.required})
    return Outcome(selection, origin + search.bound, stop, search.nodes)


def _run_slices(search: Search, run: Run, origin: float, after_slice: AfterSlice | None) -> Stop:
    while True:
        search.advance(parameters.SLICE, int(min(run.node_limit - search.nodes, parameters.SLICE)))
        stop: Stop | None = "optimal"
        if not search.finished:
            run.report(origin + search.value, origin + search.bound, search.nodes)
            gives_up = search.gives_up or origin + search.value > run.restart_above
            stop = run.stop_reason(search.nodes - search.in_node)
            stop = stop or ("restart" if gives_up else None)
        if stop := after_slice(stop) if after_slice else stop:
            return stop


def audit(problem: Problem, run: Run) -> None:
    """Have an oracle check itself along a few selections that fit, the same every time."""
    if not problem.f.is_oracle:
        return
    generator = np.random.default_rng(0)
    left = spending_limit(problem.budget) - problem.cost_of(problem.required)
    for _ in range(parameters.AUDITS):
        order = generator.permutation(problem.free_candidates())
        chain = order[np.cumsum(problem.costs[order]) <= left]
        problem.f.audit([*problem.required, *chain.tolist()], run.raise_if_stopped)
