"""Puts a search on the run's threads or cluster."""

from functools import partial

from skp_or.parallel.threads import ThreadedSearch
from skp_or.problem import Problem
from skp_or.run import Run
from skp_or.search.goal import Goal, NewSearch
from skp_or.search.lagrangian.warm_start import WarmStart
from skp_or.search.subtree import Search


def on_workers(
    new_search: NewSearch,
    problem: Problem,
    run: Run,
    goal: Goal | None = None,
    warm_start: WarmStart | None = None,
) -> Search:
    """A search on all the run's workers. With a checkpoint, it takes many subtrees at once.

    A warm start is written in place, so only the search that begins at the root gets it.
    """
    first = new_search(problem, run, goal, warm_start)
    if run.client is not None:
        from skp_or.parallel.cluster import ClusterSearch

        return ClusterSearch(first, new_search, problem, run, goal)
    threads = 1 if problem.f.needs_gil else run.threads
    if threads == 1 and run.checkpoint is None:
        return first
    further = partial(new_search, problem, run, goal, None)
    return ThreadedSearch(first, further, threads, run.node_limit)
