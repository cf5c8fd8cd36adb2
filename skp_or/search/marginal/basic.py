"""Basic branching under each of the paper's bounds, depth-first or best-first.

A node's child i takes the candidate with the i-th best gain per cost, and leaves out those before
it. On the path that is one level, which hands out its candidates for as long as the fractional
knapsack of the rest can beat the incumbent.
"""

from functools import partial
from typing import NamedTuple

from skp_or.compiled.arrays import Record
from skp_or.compiled.jit import entry, kernel
from skp_or.problem import Problem
from skp_or.result import Outcome
from skp_or.run import Run
from skp_or.search.driver import explore
from skp_or.search.greedy import greedy_choice
from skp_or.search.incumbent import discards
from skp_or.search.marginal import bounding
from skp_or.search.marginal.bounding import Bounding, begin_bound, new_bounding, pack, refine_bound
from skp_or.search.marginal.gains import exact_gain, rewind
from skp_or.search.marginal.node_queue import NodeQueue, new_node_queue, park, resume_best
from skp_or.search.marginal.reductions import drop_hopeless
from skp_or.search.path import CLOSED, backtrack, descend, node, room
from skp_or.search.subtree import Subtree
from skp_or.search.tree import Tree, path_for


class _BasicState(Record):
    unbounded: bool = False  # Whether the path's node is a new child.


class _Basic(NamedTuple):
    bounding: Bounding
    queue: NodeQueue  # Has no room at all in a depth-first search.
    at: _BasicState


@kernel
def _next_child(state: Bounding) -> bool:
    path, gains = state.path, state.gains
    rewind(gains, path.at.depth)
    level = node(path)
    level.bound = min(level.bound, level.value + pack(state, room(path, path.at.depth)))
    if discards(path.best, level.bound):
        return False
    drop_hopeless(path, gains.upper, state.knapsack)
    position = greedy_choice(path, gains.upper, state.knapsack)
    if position < 0:
        level.bound = CLOSED
        return False
    descend(path, position, exact_gain(gains, path, path.order[position]))
    return True


@entry
def _advance(search: _Basic, work_limit: int, node_limit: int) -> None:
    """Work through nodes until a limit, or until the queue is full."""
    state, queue, path = search.bounding, search.queue, search.bounding.path
    while path.at.work < work_limit:
        if state.at.level >= 0:
            done = not refine_bound(state)
            if done and len(queue.slots) and not discards(path.best, node(path).bound):
                park(queue, path)
        elif search.at.unbounded:
            if path.at.nodes >= node_limit or 0 < len(queue.slots) == queue.at.count:
                return
            path.at.nodes, search.at.unbounded = path.at.nodes + 1, False
            begin_bound(state)
        elif backtrack(path):
            search.at.unbounded = _next_child(state)
        elif queue.at.count > 0 and not discards(path.best, queue.bounds[0]):
            rewind(state.gains, -1)
            resume_best(queue, path)
        else:
            queue.at.count = 0
            return


class BasicSearch(Tree):
    """Basic branching under one of the paper's bounds."""

    def __init__(self, problem: Problem, run: Run, kind: int) -> None:
        super().__init__(path_for(problem, run, direct=True))
        queue = new_node_queue(problem.f.n, 0)
        self._state = _Basic(new_bounding(self.path, kind), queue, _BasicState())

    def enter(self, subtree: Subtree) -> None:
        rewind(self._state.bounding.gains, -1)
        super().enter(subtree)
        self._state.at.unbounded = True

    def advance(self, work: int, nodes: int) -> None:
        _advance(self._state, self.path.at.work + work, self.path.at.nodes + nodes)

    @property
    def in_node(self) -> bool:
        return bool(self._state.bounding.at.level >= 0)


def _basic(kind: int, problem: Problem, run: Run) -> Outcome:
    return explore(problem, run, BasicSearch(problem, run, kind))


basic_k = partial(_basic, bounding.KNAPSACK)
basic_fk = partial(_basic, bounding.FRACTIONAL)
basic_dom = partial(_basic, bounding.DOMINATION)
basic_rs = partial(_basic, bounding.REFINED_SUBSET)
