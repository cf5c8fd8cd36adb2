"""The Lagrangian search: a stack of ever smaller matrices, with local search beside it."""

from collections.abc import Sequence

import numpy as np

from skp_or import simd
from skp_or.errors import Unsupported
from skp_or.functions.rowsum import RowSum
from skp_or.problem import Problem
from skp_or.result import Outcome
from skp_or.run import Run
from skp_or.search.driver import explore
from skp_or.search.frame import Frame, Prefix, Setting
from skp_or.search.grain import usable_share, value_grain
from skp_or.search.incumbent import new_incumbent, raise_value, round_down
from skp_or.search.polish import Polisher
from skp_or.search.presolve import Matrix
from skp_or.search.subtree import SLICE, Search, Subtree
from skp_or.search.tree import scaled_costs


class LagrangianSearch(Search):
    def __init__(self, problem: Problem, run: Run) -> None:
        f = problem.f
        if not isinstance(f, RowSum):
            raise Unsupported(
                "lagrangian needs one of the built-in families; use dual-rs for an oracle"
            )
        costs, limit = scaled_costs(problem)
        self._best = new_incumbent(f.n, f(()), run.rel_gap, value_grain(f))
        setting = Setting(f, costs, limit * usable_share(problem), self._best)
        hints = simd.zeros(len(f._empty_state))
        whole = Matrix(f._columns, f._empty_state, hints, np.arange(f.n))
        live = np.concatenate([problem._free(), problem.required]).astype(np.int64)
        # They are written in place, so only the search that starts at the root may have them.
        lessons, run._lessons = run._lessons, None
        self.frames = [Frame(setting, whole, live, Prefix([], 0.0, 0.0), lessons)]
        self._polisher: Polisher | None = None
        self._selection: list[int] = []
        self._nodes = 0
        self.work = 0

    def enter(self, subtree: Subtree) -> None:
        root, before = self.frames[0], self.value
        root.enter(subtree)
        root.make_root()
        self._note(root, before)
        self._polisher = self._polisher or Polisher(root, self._selection)

    def advance(self, work: int, nodes: int) -> None:
        assert self._polisher is not None
        nodes += self._nodes
        while work > 0 and not self.finished and (self._nodes < nodes or self.in_node):
            frame = self.frames[-1]
            if self._polisher.wants_turn(frame, self.work):
                work -= self._polisher.work(work)
                found = self._polisher.best
                self.adopt(found.taken, found.value)
            else:
                work -= self._search(frame, min(work, self._polisher.next_turn - self.work), nodes)

    def advance_root(self) -> None:
        """One slice that stays within the first node. Call it while `at_root`."""
        self.advance(SLICE, 0 if self.in_node else 1)

    def _search(self, frame: Frame, work: int, node_limit: int) -> int:
        """Advance the top frame, and grow or shorten the stack; the work that it took."""
        before, at = self.value, frame.path.at
        at.work = at.nodes = 0
        frame.advance(max(work, 1), node_limit - self._nodes)
        self._note(frame, before)
        if frame.wants_to_shrink:
            self.frames.append(frame.shrink())
            frame.hand_over()
            at.nodes -= 1  # The new frame counts this node again.
            at.work += 1_000_000 + 40 * self.frames[-1].size
        elif frame.finished and len(self.frames) > 1:
            self.frames.pop()
        self.work, self._nodes = self.work + int(at.work), self._nodes + int(at.nodes)
        return int(at.work)

    def _note(self, frame: Frame, before: float) -> None:
        if self.value > before:
            self._selection = frame.selection

    def adopt(self, selection: Sequence[int], value: float) -> None:
        if value > self.value:
            self._selection = list(selection)
            raise_value(self._best, value)

    def open_subtrees(self) -> list[Subtree]:
        return [subtree for frame in self.frames for subtree in frame.open_subtrees()]

    def split(self) -> Subtree | None:
        return next(filter(None, (frame.split() for frame in self.frames)), None)

    @property
    def in_node(self) -> bool:
        return self.frames[-1].in_node

    @property
    def at_root(self) -> bool:
        """Whether the search has neither branched nor finished."""
        return bool(self.frames[-1].at.root) and not self.finished

    @property
    def finished(self) -> bool:
        return len(self.frames) == 1 and self.frames[0].finished

    @property
    def selection(self) -> list[int]:
        return self._selection

    @property
    def value(self) -> float:
        return float(self._best.at.value)

    @property
    def bound(self) -> float:
        return max(self.value, round_down(self._best, max(frame.bound for frame in self.frames)))

    @property
    def discarded(self) -> float:
        return round_down(self._best, float(self._best.at.discarded))

    @property
    def nodes(self) -> int:
        return self._nodes


def lagrangian(problem: Problem, run: Run) -> Outcome:
    return explore(problem, run, LagrangianSearch, divisible=True)
