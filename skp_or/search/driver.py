"""Runs a search in short slices, so that limits and Ctrl-C are seen between them."""

from collections.abc import Callable

import numpy as np

from skp_or.errors import InputError
from skp_or.problem import Problem, spending_limit
from skp_or.result import Outcome, Status
from skp_or.run import Run, Stopped
from skp_or.search.subtree import Search, whole_tree

# A few milliseconds. Slices are measured in work, not time, so that runs repeat exactly.
SLICE = 5_000_000
_AUDITS = 4


def explore(problem: Problem, run: Run, new_search: Callable[[Problem, Run], Search]) -> Outcome:
    """Search the whole problem, until it is solved or the run has to stop."""
    if run.options:
        raise InputError(f"this algorithm takes no option {next(iter(run.options))!r}")
    origin = problem.f(())
    search = new_search(problem, run)
    search.adopt(run.start, problem.f._value(run.start) - problem.f._value(()))
    _audit(problem, run)
    entered = False
    try:
        with problem.f._evaluating():
            search.enter(whole_tree(problem))
            entered = True
            stop = _run_slices(search, run, origin)
    except (KeyboardInterrupt, Stopped):
        if not entered:
            raise
        stop = run.stop_reason() or "interrupted"
    return Outcome(search.selection, origin + search.bound, stop, search.nodes)


def _run_slices(search: Search, run: Run, origin: float) -> Status:
    while True:
        search.advance(SLICE, int(min(run.node_limit - search.nodes, SLICE)))
        if search.finished:
            return "optimal"
        run.report(origin + search.value, origin + search.bound, search.nodes)
        if stop := run.stop_reason(search.nodes - search.in_node):
            return stop
        if search.gives_up:
            return "heuristic"


def _audit(problem: Problem, run: Run) -> None:
    """Have the function check itself along a few selections that fit, the same every time."""
    if not problem.f._needs_audit:
        return
    generator = np.random.default_rng(0)
    left = spending_limit(problem.budget) - problem._cost(problem.required)
    for _ in range(_AUDITS):
        order = generator.permutation(problem._free())
        chain = order[np.cumsum(problem.costs[order]) <= left]
        problem.f._audit([*problem.required, *chain.tolist()], run._checkpoint)
