"""One search spread over a Dask cluster.

A task searches some subtrees for a moment and returns those that are still open. Until it has
returned, its subtrees count as open here, so a lost worker costs only time.
"""

import math
from contextlib import suppress
from typing import Any

from skp_or.parallel.pool import SearchState, SubtreePool, state_of
from skp_or.parallel.remote import RemoteProblem, first_done, slots_of
from skp_or.problem import Problem
from skp_or.run import Run
from skp_or.search.goal import Goal, NewSearch
from skp_or.search.parameters import SLICE
from skp_or.search.subtree import Search, Subtree

# A task's seconds: short while workers lack subtrees, then long enough to hide Dask's overhead.
_SHORT, _LONG = 0.1, 1.0


def work_on(
    given: tuple[Problem, Goal | None],
    new_search: NewSearch,
    subtrees: list[Subtree],
    best: SearchState,
    cheapest: list[int] | None,
    rel_gap: float,
    seconds: float,
    nodes: float,
) -> tuple[SearchState, list[Subtree], list[int] | None]:
    """Search some subtrees on a worker, for about so many seconds and at most so many nodes.

    Returns the search's state, the subtrees that are still open, and the goal's selection.
    """
    (problem, goal), run, waiting = given, Run(rel_gap=rel_gap), list(subtrees)
    goal = goal and goal.detached(cheapest)
    with run.watching(), problem.f.evaluating():
        search = new_search(problem, run, goal, None)
        search.adopt(best.selection, best.value)
        while waiting or not search.finished:
            if search.finished:
                search.enter(waiting.pop())
            search.advance(SLICE, int(min(nodes - search.nodes, SLICE)))
            # Stopping before a root has branched would hand the same subtree back for ever.
            moved = not search.at_root and search.nodes > search.in_node
            if (run.seconds >= seconds and moved) or search.nodes - search.in_node >= nodes:
                break
    return state_of(search), waiting + search.open_subtrees(), goal.selection if goal else None


class ClusterSearch(SubtreePool):
    """A search whose subtrees are spread over a Dask cluster.

    The root and the first moments are searched here, so that a short solve is never sent.
    """

    def __init__(
        self, first: Search, new_search: NewSearch, problem: Problem, run: Run, goal: Goal | None
    ) -> None:
        super().__init__()
        self._problem, self._run, self._goal, self._new_search = problem, run, goal, new_search
        self._slots, self._began = slots_of(run.client), run.seconds
        self._local: Search | None = first
        self._remote: RemoteProblem | None = None
        self._running: dict[Any, tuple[list[Subtree], float]] = {}  # With its quota of nodes.

    def advance(self, work: int, nodes: int) -> None:
        if self._local is not None:
            self._advance_here(self._local, work, nodes)
            return
        if self._remote is None:
            given = self._problem, self._goal and self._goal.detached(None)
            self._remote = RemoteProblem(given, self._run.client)
        self._submit(self._remote)
        for future in first_done(list(self._running), 0.05):
            if self._remote.is_lost(future):
                self._waiting += self._running[future][0]
            else:
                news, still_open, cheapest = future.result()
                if self._goal is not None and cheapest is not None:
                    self._goal.offer(cheapest)
                self.absorb(news)
                self._waiting += still_open
                self._slots = slots_of(self._run.client)
            del self._running[future]

    def _advance_here(self, search: Search, work: int, nodes: int) -> None:
        before = search.nodes
        search.adopt(self.selection, self.value)
        if search.finished and self._waiting:
            search.enter(self._waiting[-1])
            self._waiting.pop()
        search.advance(work, nodes)
        self.absorb(state_of(search)._replace(nodes=search.nodes - before))
        if self._run.seconds >= self._began + _SHORT and not search.at_root:
            self._waiting += search.open_subtrees()
            self._local = None

    def _submit(self, remote: RemoteProblem) -> None:
        """Keep one task queued behind each running one. Each gets large and small subtrees."""
        wanted = min(2 * self._slots - len(self._running), len(self._waiting))
        seconds = _LONG if len(self._running) + len(self._waiting) > 4 * self._slots else _SHORT
        self._waiting.sort(key=lambda subtree: -len(subtree.free))
        for tasks in range(wanted, 0, -1):
            spare = (
                self._run.node_limit
                - self.nodes
                - sum(q for _, q in self._running.values() if q < math.inf)
            )
            if spare < 1:
                return
            quota = spare if spare == math.inf else math.ceil(spare / tasks)
            # A share stays behind for the next free worker. A task does its smallest first.
            share = self._waiting[:: tasks + (len(self._waiting) > 2 * tasks)]
            best = self._state, self._goal and self._goal.selection
            limits = self._run.rel_gap, seconds, quota
            future = remote.submit(work_on, self._new_search, share, *best, *limits)
            self._running[future] = share, quota
            self._waiting = [
                tree for tree in self._waiting if not any(tree is sent for sent in share)
            ]

    def open_subtrees(self) -> list[Subtree]:
        here = self._local.open_subtrees() if self._local is not None else []
        return [
            *self._waiting,
            *here,
            *(tree for share, _ in self._running.values() for tree in share),
        ]

    def close(self) -> None:
        with suppress(OSError):
            self._run.client.cancel(list(self._running))

    @property
    def at_root(self) -> bool:
        return self._local is not None and self._local.at_root

    @property
    def in_node(self) -> bool:
        return self._local is not None and self._local.in_node

    @property
    def finished(self) -> bool:
        return (
            not self._waiting
            and not self._running
            and (self._local is None or self._local.finished)
        )

    @property
    def bound(self) -> float:
        here = [self._local.bound] if self._local is not None else []
        return self._bound_with(
            [*here, *(t.bound for share, _ in self._running.values() for t in share)]
        )
