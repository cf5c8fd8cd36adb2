"""bfstc: basic branching under the domination bound, highest bound first (Sakaue and Ishihata)."""

from skp_or.options import with_options
from skp_or.problem import Problem
from skp_or.result import Outcome
from skp_or.run import Run
from skp_or.search.driver import explore
from skp_or.search.marginal.basic import BasicSearch
from skp_or.search.marginal.bounding import DOMINATION
from skp_or.search.marginal.node_queue import bytes_per_node, enlarged
from skp_or.search.path import CLOSED


class BestFirstSearch(BasicSearch):
    """Basic branching that always goes on from the node with the highest bound."""

    def __init__(self, problem: Problem, run: Run) -> None:
        super().__init__(problem, run, DOMINATION)
        self._n = problem.f.n
        # While the queue grows it exists twice, the old one at most half the size of the new.
        nodes = run.options["memory_limit"] * 1e6 / 1.5 / bytes_per_node(self._n)
        self._most = int(min(max(nodes, 1), 2**31))

    def advance(self, work: int, nodes: int) -> None:
        queue = self._state.queue
        if queue.at.count == len(queue.slots) < self._most:
            capacity = max(2 * len(queue.slots), 1024)
            capacity = self._most if 2 * capacity > self._most else capacity
            self._state = self._state._replace(queue=enlarged(queue, self._n, capacity))
        super().advance(work, nodes)

    @property
    def gives_up(self) -> bool:
        return bool(self._state.queue.at.count == self._most and self._state.at.unbounded)

    def open_bound(self) -> float:
        queue = self._state.queue
        return max(super().open_bound(), float(queue.bounds[0]) if queue.at.count else CLOSED)


@with_options(memory_limit=1000.0)
def bfstc(problem: Problem, run: Run) -> Outcome:
    """Best-first search under the domination bound.

    `memory_limit` is in megabytes; it limits the nodes that wait, and so gives the status
    "node_limit".
    """
    outcome = explore(problem, run, search := BestFirstSearch(problem, run))
    if outcome.stop == "restart" and search.gives_up:
        return outcome._replace(stop="node_limit", details={"memory_limit_reached": True})
    return outcome
