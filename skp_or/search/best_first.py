"""bfstc: basic branching under the domination bound, highest bound first (Sakaue and Ishihata)."""

from skp_or.algorithms import with_options
from skp_or.problem import Problem
from skp_or.result import Outcome
from skp_or.run import Run
from skp_or.search.basic import BasicSearch
from skp_or.search.bounding import DOMINATION
from skp_or.search.driver import explore
from skp_or.search.path import CLOSED
from skp_or.search.waiting import bytes_per_node, enlarged


class BestFirstSearch(BasicSearch):
    def __init__(self, problem: Problem, run: Run) -> None:
        super().__init__(problem, run, DOMINATION)
        self._n = problem.f.n
        # While the queue grows it exists twice, the old one at most half the size of the new.
        nodes = run.options["memory_limit"] * 1e6 / 1.5 / bytes_per_node(self._n)
        self._most = int(min(max(nodes, 1), 2**31))

    def advance(self, work: int, nodes: int) -> None:
        waiting = self._state.waiting
        if waiting.at.count == len(waiting.slots) < self._most:
            capacity = max(2 * len(waiting.slots), 1024)
            capacity = self._most if 2 * capacity > self._most else capacity
            self._state = self._state._replace(waiting=enlarged(waiting, self._n, capacity))
        super().advance(work, nodes)

    @property
    def gives_up(self) -> bool:
        return bool(self._state.waiting.at.count == self._most and self._state.at.unbounded)

    def open_bound(self) -> float:
        waiting = self._state.waiting
        return max(super().open_bound(), float(waiting.bounds[0]) if waiting.at.count else CLOSED)


@with_options(memory_limit=1000.0)
def bfstc(problem: Problem, run: Run) -> Outcome:
    """`memory_limit` is in megabytes. It limits the nodes that wait, hence the status."""
    outcome = explore(problem, run, BestFirstSearch)
    if outcome.stop == "heuristic":
        return outcome._replace(stop="node_limit", details={"memory_limit_reached": True})
    return outcome
