"""Runs a search that can hand over its open subtrees: to threads, a cluster or a checkpoint."""

import math
from contextlib import closing
from functools import partial

from skp_or.parallel.checkpoint import Checkpoint
from skp_or.parallel.pool import Pool, SearchState, state_of
from skp_or.parallel.threads import ThreadedSearch
from skp_or.problem import Problem
from skp_or.result import Outcome, Status
from skp_or.run import Run
from skp_or.search.driver import explore
from skp_or.search.subtree import NewSearch, Search


def divided(problem: Problem, run: Run, new_search: NewSearch) -> Search:
    """A search on the run's threads or cluster."""
    if run.client is not None:
        from skp_or.parallel.cluster import ClusterSearch

        return ClusterSearch(problem, run, new_search)
    threads = 1 if problem.f.needs_gil else run.threads
    if threads == 1 and run.checkpoint is None:
        return new_search(problem, run)
    return ThreadedSearch(partial(new_search, problem, run), threads, run.node_limit)


def explore_divided(
    problem: Problem, run: Run, search: Search, given: Problem | None = None
) -> Outcome:
    """`explore`, from and to the run's checkpoint. With one, `search` is a pool.

    `given` is the problem as it was before any tightening. The checkpoint belongs to that.
    """
    if not isinstance(search, Pool):
        return explore(problem, run, search)
    path = run.checkpoint
    checkpoint = None if path is None else Checkpoint(path, given or problem, run)
    saved = checkpoint.load() if checkpoint else None
    before, subtrees = saved or (SearchState([], -math.inf, -math.inf, 0), None)
    due = run.checkpoint_seconds

    def save(stop: Status | None) -> None:
        nonlocal due
        if checkpoint and (stop or run.seconds >= due):
            still_open = search.open_subtrees()
            progress = state_of(search)._replace(nodes=before.nodes + search.nodes)
            checkpoint.save(progress, still_open)
            due = run.seconds + run.checkpoint_seconds

    with closing(search):
        search.absorb(before._replace(nodes=0))
        outcome = explore(problem, run, search, subtrees, save if checkpoint else None)
    return outcome._replace(details={"resumed_after_nodes": before.nodes}) if saved else outcome
