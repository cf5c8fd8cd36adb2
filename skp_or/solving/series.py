"""Several searches that together minimise something else than any of them reports."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from skp_or.answers import gap_below
from skp_or.result import Outcome
from skp_or.run import Progress, Run


class Series:
    """Counts their nodes against one limit, and shows the user the progress of the whole.

    Attributes:
        standing: gives the least value so far, and a bound below it.
    """

    def __init__(self, run: Run, standing: Callable[[], tuple[float, float]]) -> None:
        self.run, self.standing, self._progress = run, standing, run.progress
        run.progress = run.progress and self._report
        self.nodes, self.algorithm = 0, "lagrangian"
        self.details: dict[str, Any] = {}

    @contextmanager
    def at_most(self, nodes: float) -> Iterator[None]:
        """Allows only so many more nodes for a while."""
        limit = self.run.node_limit
        self.run.node_limit = min(limit, self.nodes + nodes)
        try:
            yield
        finally:
            self.run.node_limit = limit

    @contextmanager
    def next_search(self) -> Iterator[Run]:
        """The run, set up for one search."""
        run = self.run
        before = run.node_limit, run.rel_gap, run.start, run.goal
        run.node_limit = max(run.node_limit - self.nodes, 0)
        run.rel_gap, run.start = 0.0, ()
        try:
            yield run
        finally:
            run.node_limit, run.rel_gap, run.start, run.goal = before

    def count(self, outcome: Outcome) -> Outcome:
        self.nodes += outcome.nodes
        self.algorithm = outcome.algorithm or self.algorithm
        for key, count in (outcome.details or {}).items():
            self.details[key] = self.details.get(key, 0) + count
        return outcome

    def _report(self, now: Progress) -> None:
        self.show(now.nodes)

    def tick(self) -> None:
        """Show the progress between two searches, if that is due."""
        self.run.report(0.0, 0.0, 0)

    def show(self, further_nodes: int = 0) -> None:
        if self._progress is not None:
            value, bound = self.standing()
            gap, nodes = gap_below(value, bound), self.nodes + further_nodes
            self._progress(Progress(value, bound, gap, nodes, self.run.seconds))
