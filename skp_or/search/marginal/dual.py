"""dual-rs: dual branching under the refined subset bound (Hao, Zhou, Xu and Fu, 2025).

A node runs GreedyAdd. Its child i keeps the first i picks and leaves out the next, which is just
the sibling that the path holds open at that level. So the greedy pass is a dive down the path,
and each prefix on the way bounds the node and all the children so far.
"""

from collections.abc import Sequence
from typing import NamedTuple

from skp_or.compiled.arrays import Record
from skp_or.compiled.jit import entry, kernel, optional_kernel
from skp_or.problem import Problem
from skp_or.result import Outcome
from skp_or.run import Run
from skp_or.search.driver import explore
from skp_or.search.goal import Goal, TargetCutoff
from skp_or.search.greedy import greedy_choice
from skp_or.search.incumbent import discards
from skp_or.search.knapsack import Knapsack, fill, new_knapsack, optimum
from skp_or.search.marginal.gains import Gains, exact_gain, new_gains, refresh, rewind
from skp_or.search.marginal.reductions import drop_barred, drop_hopeless, drop_useless
from skp_or.search.marginal.refined_subset_bound import tighten_levels
from skp_or.search.path import CLOSED, Path, backtrack, descend, fits, node, note_least_cost, room
from skp_or.search.side_constraints import SideConstraints
from skp_or.search.subtree import Subtree
from skp_or.search.tree import Tree, path_for

_NO_PASS = -1


class _DualState(Record):
    start: int = _NO_PASS  # The level of the node whose greedy pass is under way.


class _Dual(NamedTuple):
    path: Path
    gains: Gains
    knapsack: Knapsack
    at: _DualState


@optional_kernel(-1)
def _any_that_fits(side: SideConstraints, path: Path) -> int:
    """The position of any candidate that fits, since a limit may need one that gains nothing."""
    for position in range(node(path).count):
        if fits(path, path.order[position]):
            return position
    return -1


@kernel
def _extend_prefix(search: _Dual) -> bool:
    """Bound at the present greedy prefix, then add a pick. False when the pass is over."""
    path, gains, knapsack, base = search.path, search.gains, search.knapsack, search.at.start
    capacity = room(path, base)
    path.at.work += 16 * node(path).count + 4 * knapsack.at.count * (path.at.depth - base + 1) + 50
    refresh(gains, path, capacity)
    fill(knapsack, path.order[: node(path).count], gains.upper, path.costs, capacity)
    tighten_levels(path, base, gains.upper, knapsack)
    if path.at.nodes == 1:
        bound = node(path).value + optimum(knapsack, capacity, gains.upper, path.costs)
        note_least_cost(path, bound, knapsack.at.critical)
    if discards(path.best, path.levels[base].bound):
        return False
    if path.at.depth == base:
        drop_hopeless(path, gains.upper, knapsack)
    position = greedy_choice(path, gains.upper, knapsack)
    if position < 0:
        position = _any_that_fits(path.side, path)
    if position < 0:
        node(path).bound = CLOSED
        return False
    descend(path, position, exact_gain(gains, path, path.order[position]))
    return True


@entry
def _advance(search: _Dual, work_limit: int, node_limit: int) -> None:
    path = search.path
    while path.at.work < work_limit and not path.best.at.reached:
        if search.at.start == _NO_PASS:
            if not backtrack(path) or path.at.nodes >= node_limit:
                return
            path.at.nodes += 1
            rewind(search.gains, path.at.depth)
            if not drop_barred(path.side, path):
                node(path).bound = CLOSED
                continue
            drop_useless(path, search.gains.upper)
            search.at.start = path.at.depth
        if not _extend_prefix(search):
            search.at.start = _NO_PASS


class DualSearch(Tree):
    """The search of dual-rs. Only with a goal may its problem have limits, which are tightened."""

    def __init__(
        self, problem: Problem, run: Run, goal: Goal | None = None, warm_start: object = None
    ) -> None:
        limited = bool(goal and problem.limits)
        super().__init__(path_for(problem, run, with_side=limited, direct=not limited))
        self._target = None if goal is None else TargetCutoff(goal, problem, self.path.best)
        n, depth = problem.f.n, len(self.path.levels)
        self._state = _Dual(self.path, new_gains(n, depth), new_knapsack(n), _DualState())

    def enter(self, subtree: Subtree) -> None:
        rewind(self._state.gains, -1)
        super().enter(subtree)
        if self._target:
            self._target.enter(subtree)
            self._follow_goal()

    def advance(self, work: int, nodes: int) -> None:
        _advance(self._state, self.path.at.work + work, self.path.at.nodes + nodes)
        if self._target:
            self._follow_goal()

    def _follow_goal(self) -> None:
        assert self._target is not None
        self._target.collect(self)
        self.lower_budget(min(self._target.max_cost, self.path.at.max_cost))
        if self.in_node and self.path.levels[self._state.at.start].bound == CLOSED:
            self._state.at.start = _NO_PASS

    def adopt(self, selection: Sequence[int], value: float) -> None:
        if not self._target:
            super().adopt(selection, value)

    @property
    def _working_from(self) -> int:
        return int(self._state.at.start if self.in_node else self.path.at.depth)

    @property
    def in_node(self) -> bool:
        return bool(self._state.at.start != _NO_PASS)


def greedy(problem: Problem, run: Run) -> Outcome:
    """Run GreedyAdd, and certify it by the refined subset bound.

    That is the root node of dual-rs.
    """
    run = run.derived(node_limit=1, rel_gap=0.0)
    outcome = explore(problem, run, DualSearch(problem, run))
    return outcome._replace(stop="heuristic") if outcome.stop == "node_limit" else outcome
