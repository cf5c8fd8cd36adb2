"""Branch-and-bound for sites with capacities. The node with the lowest bound comes first."""

import heapq
import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from skp_or.compiled.arrays import Flags
from skp_or.problem import Problem, usable_candidates
from skp_or.run import Run
from skp_or.search.capacitated import parameters
from skp_or.search.capacitated.ascent import ascend
from skp_or.search.capacitated.bound import UNDECIDED
from skp_or.search.capacitated.branching import Branching, Node
from skp_or.search.capacitated.form import ServedInFull, cost_step
from skp_or.search.capacitated.heuristic import Heuristic, Solution
from skp_or.search.capacitated.regions import Regions
from skp_or.search.capacitated.setting_up import new_ascent
from skp_or.search.copies import copy_classes
from skp_or.search.incumbent import new_incumbent, raise_value, round_down
from skp_or.search.side_constraints import FREE, OUT, TAKEN
from skp_or.search.subtree import Search, Subtree


class CapacitatedSearch(Search):
    """The Lagrangian search for a `ServedInFull`. The problem's limits must have been tightened.

    Within, it minimises a cost, which is minus the gain.

    Attributes:
        solution: the best that it has found itself.
    """

    def __init__(
        self,
        problem: Problem,
        run: Run,
        _goal: Any = None,
        _start: Any = None,
        is_region: bool = False,
    ) -> None:
        f = problem.f
        assert isinstance(f, ServedInFull)
        is_usable = np.isin(np.arange(f.n + 1), [*usable_candidates(problem), f.n])
        self._f, arcs = f, f.hard_arcs.only(is_usable[f.hard_arcs.sites])
        self._ascent = ascent = new_ascent(problem, arcs, f.split)
        ascent.at.cutoff = ascent.at.target = self._ceiling = f.ceiling(problem.charges)
        step = cost_step(arcs, problem.charges, f.split)
        self._best = new_incumbent(0, float(f.constant_term), run.rel_gap, step)
        self._branching = Branching(ascent, copy_classes(problem))
        self._heuristic = Heuristic(problem, arcs, None if f.split else ascent.node.arcs)
        self.solution: Solution | None = None
        self._regions: Regions | None = None
        if not is_region and f.allowance is None:
            self._regions = Regions(
                problem, arcs, partial(CapacitatedSearch, run=Run(), is_region=True)
            )
        self._heap: list[Node] = []
        self._stack: list[Node] = []  # These come before the heap.
        self._current: Node | None = None
        self._selection: list[int] = []
        self._nodes = self._rounds = 0
        self._is_diving, self._least_reach = True, 0.0
        self._most_open = parameters.OPEN_BYTES // (8 * len(ascent.centre) + 9 * f.n + 600)

    def enter(self, subtree: Subtree) -> None:
        states = np.full(len(self._ascent.node.states), OUT, np.int8)
        states[subtree.free], states[subtree.taken], states[self._f.n :] = FREE, TAKEN, TAKEN
        heapq.heappush(self._heap, Node(-subtree.bound, next(self._branching.numbers), states))

    @property
    def work(self) -> int:
        return self._tree_work + (self._regions.work if self._regions else 0)

    @property
    def _tree_work(self) -> int:
        return int(self._ascent.node.at.work) + self._heuristic.work

    def advance(self, work: int, nodes: int) -> None:
        work, nodes = work + self.work, nodes + self._nodes
        while self.work < work:
            if self._current is None and not self.finished and self._improve_a_region():
                continue
            if self._current is None and (self._nodes >= nodes or not self._begin_node()):
                return
            if ascend(self._ascent, work - self.work + int(self._ascent.node.at.work)):
                self._end_round()

    def _improve_a_region(self) -> bool:
        """Solve a region of the best solution again, and return whether that was due."""
        regions, best, heuristic = self._regions, self.solution, self._heuristic
        if regions is None or best is None or not regions.is_due(best, self._tree_work):
            return False
        if (found := regions.improved(best)) is not None:
            (chosen, used), before = found, heuristic.work
            shares = np.bincount(used, minlength=len(self._ascent.shares)).astype(float)
            self._take(None if self._f.split else heuristic.along(chosen, used))
            self._take(heuristic.tried(chosen, shares, self._ascent.at.cutoff, 0))
            regions.work, heuristic.work = regions.work + heuristic.work - before, before
        return True

    def _begin_node(self) -> bool:
        """Turn to the next node that can still hold a better selection, if there is one."""
        at = self._ascent.at
        while self._stack or self._heap:
            if not self._stack:
                self._is_diving = self._nodes % parameters.DIVE_EVERY == 0
            node = self._stack.pop() if self._stack else heapq.heappop(self._heap)
            if node.bound < at.cutoff:
                self._current, self._nodes = node, self._nodes + 1
                self._set_up(node)
                return True
            at.discarded = min(at.discarded, node.bound)
        return False

    def _set_up(self, node: Node) -> None:
        ascent, at, relaxed = self._ascent, self._ascent.at, self._ascent.node
        relaxed.states[:] = node.states
        if relaxed.at.is_whole:
            relaxed.barred[:], relaxed.decided[:], used = False, UNDECIDED, list(node.used)
            relaxed.barred[list(node.barred)], relaxed.decided[relaxed.arcs.customers[used]] = (
                True,
                used,
            )
        at.steps, at.failures, at.factor, self._rounds = 0, 0, parameters.FIRST_FACTOR, 1
        at.window, at.progress = parameters.WINDOW, parameters.PROGRESS
        if node.parent is not None:
            ascent.centre[:], relaxed.fractions[:] = node.parent.multipliers, node.parent.fractions
        elif self._nodes == 1:
            at.window, at.progress = parameters.ROOT_WINDOW, parameters.ROOT_PROGRESS
            self._rounds = parameters.ROOT_ROUNDS
        relaxed.at.work += parameters.NODE_WORK

    def _end_round(self) -> None:
        """Look for solutions, and then bound the node again, divide it or close it."""
        at, node = self._ascent.at, self._current
        assert node is not None
        self._current = node = node._replace(bound=max(node.bound, at.bound))
        has_time = self._heuristic.work < parameters.HEURISTIC_SHARE * self._tree_work
        if node.bound < at.cutoff and (has_time or at.is_tight or self._nodes == 1):
            if self._nodes == 1 and self._selection and not self._f.split:  # Such as a start.
                self._try(np.isin(np.arange(len(self._ascent.best_chosen)), self._selection))
            self._try(self._ascent.best_chosen)
            self._try(self._ascent.node.fractions > 0.5)
        self._rounds -= 1
        if self._rounds and node.bound < at.cutoff:
            at.steps, at.factor = 0, parameters.FIRST_FACTOR
            return
        self._branching.learn(node)
        self._adapt_reach(node)
        if node.bound >= at.cutoff:
            at.discarded = min(at.discarded, node.bound)
        elif children := self._branching.children(node):
            self._keep_open(children)
        else:
            self._settle_leaf(node)
        self._current = None

    def _adapt_reach(self, node: Node) -> None:
        """Scale the steps to what a node usually gains, in case the incumbent is far off."""
        at = self._ascent.at
        if self._nodes == 1:
            at.reach = self._least_reach = parameters.REACH_AFTER_ROOT * at.reach
        elif node.parent is not None and at.bound < at.cutoff:
            wanted = parameters.REACH * max(at.bound - node.parent.bound, 0.0)
            at.reach += 0.1 * (max(wanted, 1e-3 * self._least_reach) - at.reach)

    def _keep_open(self, children: list[Node]) -> None:
        stacked = 2 if len(self._heap) > self._most_open else int(self._is_diving)
        self._stack += children[2 - stacked :]
        for child in children[: 2 - stacked]:
            heapq.heappush(self._heap, child)

    def _settle_leaf(self, node: Node) -> None:
        """Value the one solution of a node in which everything is decided."""
        chosen = self._ascent.node.states == TAKEN
        if self._f.split:
            self._try(chosen)
        else:
            self._take(self._heuristic.along(chosen, np.array(node.used, np.int64)))

    def _try(self, liked: Flags) -> None:
        states = self._ascent.node.states
        chosen = (liked & (states == FREE)) | (states == TAKEN)
        spare = parameters.TRY_SHARE * self._tree_work - self._heuristic.work
        shares, cutoff = self._branching.shares(), self._ascent.at.cutoff
        self._take(self._heuristic.tried(chosen, shares, cutoff, spare))

    def _take(self, found: Solution | None) -> None:
        if found is not None and found.cost < min(-self.value, self._ceiling):
            self.solution = found
            self._f.note(found.selection, found.flows)
            self.adopt(found.selection, -found.cost)

    def adopt(self, selection: Sequence[int], value: float) -> None:
        if value > self.value:
            self._selection, at = list(selection), self._ascent.at
            raise_value(self._best, value)
            at.cutoff, at.target = min(at.cutoff, -self._best.at.cutoff), min(at.target, -value)

    def _subtree(self, node: Node) -> Subtree:
        states = node.states[: self._f.n]
        return Subtree(np.flatnonzero(states == TAKEN), np.flatnonzero(states == FREE), -node.bound)

    def open_subtrees(self) -> list[Subtree]:
        current = [] if self._current is None else [self._current]
        return list(map(self._subtree, [*self._heap, *self._stack, *current]))

    def split(self) -> Subtree | None:
        can_spare = len(self._heap) > 1 and self._f.split
        return self._subtree(heapq.heappop(self._heap)) if can_spare else None

    @property
    def at_root(self) -> bool:
        return self._nodes <= 1 and not self.finished

    @property
    def in_node(self) -> bool:
        return self._current is not None

    @property
    def finished(self) -> bool:
        return self._current is None and not self._stack and not self._heap

    @property
    def selection(self) -> list[int]:
        return self._selection

    @property
    def value(self) -> float:
        return float(self._best.at.value)

    @property
    def bound(self) -> float:
        bounds = [node.bound for node in (*self._heap[:1], *self._stack)]
        if self._current is not None:
            own = self._ascent.at.bound if self._ascent.at.steps else -math.inf
            bounds.append(max(self._current.bound, own))
        return max(
            round_down(self._best, -min(bounds, default=math.inf)), self.discarded, self.value
        )

    @property
    def discarded(self) -> float:
        return round_down(self._best, -float(self._ascent.at.discarded))

    @property
    def nodes(self) -> int:
        return self._nodes
