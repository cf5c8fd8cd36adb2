"""The Lagrangian search on one matrix, and the step from it to a smaller one."""

from typing import NamedTuple

import numpy as np

from skp_or import simd
from skp_or.arrays import Floats, Ints
from skp_or.bounds.lagrangian import new_lagrangian
from skp_or.functions.columns import Columns
from skp_or.functions.rowsum import RowSum, Rule, row_evaluator
from skp_or.jit import entry, signed
from skp_or.search.branching import age
from skp_or.search.dominance import twins_of
from skp_or.search.incumbent import Incumbent, round_down
from skp_or.search.lessons import Lessons, no_lessons
from skp_or.search.nodes import advance, new_nodes, reopen
from skp_or.search.path import CLOSED, new_path, node
from skp_or.search.presolve import Matrix, presolve
from skp_or.search.subtree import Subtree
from skp_or.search.tree import Tree, most_picks

# A matrix with fewer entries and rows than this is searched faster than it is rebuilt.
_WORTH_SHRINKING = 30_000
_SHRINKING_WORK = 2_000_000  # What a new frame costs, however small it is.


class Setting(NamedTuple):
    """What all the frames of a search share."""

    f: RowSum
    costs: Floats
    limit: float
    best: Incumbent  # Its picks are columns of the frame that found them.


class Prefix(NamedTuple):
    """Candidates that are taken already."""

    taken: list[int]
    spent: float
    value: float


@entry
def _survey(
    rule: Rule, columns: Columns, state: Floats, live: Ints, gains: Floats, full: Floats
) -> None:
    """Each live candidate's gain, and the rows' states with all of them chosen."""
    for j in live:
        start, gain = signed(columns.starts[j]), columns.zero()
        for k in columns.cells(j):
            i, value = columns.cell(start, k)
            gain += rule.row_gain(state[i], value)
            full[i] = rule.row_after(full[i], value)
        gains[j] = simd.lane_sum(gain)


class Frame(Tree):
    """Searches the selections that hold a prefix and some of a matrix's `live` columns."""

    def __init__(
        self,
        setting: Setting,
        matrix: Matrix,
        live: Ints,
        prefix: Prefix,
        lessons: Lessons | None = None,
    ) -> None:
        self.setting, self.matrix, self.prefix = setting, matrix, prefix
        f, columns, state, n = setting.f, matrix.columns, matrix.state, len(matrix.candidates)
        costs = setting.costs[matrix.candidates]
        depth = most_picks(costs[live], setting.limit - prefix.spent + 1e-12)
        evaluator = row_evaluator(f._rule, columns, state, depth)
        super().__init__(new_path(evaluator, costs, setting.limit, depth, setting.best))
        self.path.levels["spent"][0], self.path.levels["value"][0] = prefix.spent, prefix.value

        gains, full = np.zeros(n), simd.blocks(state)
        _survey(f._rule, columns, state, live, gains, full)
        # 1 - p loses the digits of a tiny p, hence the allowance where gains multiply.
        allowance = 0.0 if f._best_only else 1e-15 * len(live) * float(state.sum())
        self._ceiling = prefix.value + float(np.abs(full - state).sum()) + allowance
        relaxation = f._relaxation(columns, state, full)
        relaxation._follow(matrix.hints, state)
        self.dual = new_lagrangian(relaxation, f._tuning, evaluator.state, gains, n)
        twins = np.arange(n) if f._best_only else twins_of(columns, gains)
        lessons = lessons or no_lessons(n)
        self._nodes = new_nodes(self.path, self.dual, twins, lessons)
        self.at = self._nodes.at
        self.size = int(columns.starts[-1]) + len(state)
        self.at.small = n // 2 if self.size > _WORTH_SHRINKING else -1
        self.at.patience = _SHRINKING_WORK + 5 * self.size
        if lessons.shares.any():
            relaxation.points[:], self.dual.shares.now[:] = lessons.points, lessons.shares
            self.at.warm = True
            age(lessons.history)

    def enter(self, subtree: Subtree) -> None:
        super().enter(subtree._replace(bound=min(subtree.bound, self._ceiling)))
        self.at.depth, self.at.side, self.at.waste = self.path.at.depth, -1, 0

    def make_root(self) -> None:
        """Give the first node many steps, and a presolve even if it keeps all its candidates."""
        self.at.root = True
        if self.size > _WORTH_SHRINKING:
            self.at.small, self.at.waste = len(self.path.costs), -self.at.patience

    def advance(self, work: int, nodes: int) -> None:
        advance(self._nodes, self.path.at.work + work, self.path.at.nodes + nodes)

    @property
    def in_node(self) -> bool:
        return bool(self.at.open)

    @property
    def selection(self) -> list[int]:
        return self._named(super().selection)

    @property
    def live(self) -> Ints:
        """The node's candidates, as columns."""
        return self.path.order[: node(self.path).count].astype(np.int64)

    @property
    def here(self) -> Prefix:
        level, picks = node(self.path), self.path.levels["pick"][: self.path.at.depth]
        return Prefix(self._named(picks.tolist()), float(level.spent), float(level.value))

    def _subtree(self, depth: int) -> Subtree:
        taken, free, bound = super()._subtree(depth)
        named = np.array(self._named(taken.tolist()), np.int64)
        return Subtree(named, self.matrix.candidates[free], round_down(self.setting.best, bound))

    def _named(self, columns: list[int]) -> list[int]:
        return [*self.prefix.taken, *self.matrix.candidates[columns].tolist()]

    @property
    def wants_to_shrink(self) -> bool:
        return bool(self.at.open and self.at.waste > self.at.patience)

    def reopen(self, most: int) -> None:
        """Go back to the highest open branching with at most so many candidates, if any."""
        above = self.path.levels[: self.path.at.depth]
        if len(levels := np.flatnonzero((above["count"] < most) & (above["bound"] > CLOSED))):
            reopen(self._nodes, levels[0])

    def shrink(self) -> "Frame":
        """A new frame for the highest node that is small enough."""
        path, at = self.path, self.at
        self.reopen(most=at.small)
        state, level = self.dual.state, node(path)
        now = self.matrix._replace(state=state, hints=self.dual.relaxation._hints(state))
        matrix = presolve(self.setting.f, now, self.live, self.setting.costs)
        everything = np.arange(len(matrix.candidates))
        child = Frame(self.setting, matrix, everything, self.here)
        child.enter(Subtree(everything[:0], everything, float(level.bound)))
        child._inherit(self)
        return child

    def hand_over(self) -> None:
        """Close the node that `shrink` has passed on."""
        at = self.at
        node(self.path).bound = CLOSED
        at.open, at.root, at.first, at.waste = False, False, False, 0
        at.small = min(at.small, len(self.path.costs) // 2)

    def _inherit(self, parent: "Frame") -> None:
        column_of = np.empty(self.setting.f.n, np.int64)
        column_of[parent.matrix.candidates] = np.arange(len(parent.matrix.candidates))
        columns = column_of[self.matrix.candidates]
        self.dual.shares.now[: len(columns)] = parent.dual.shares.now[columns]
        self.dual.slopes[: len(columns)] = parent.dual.slopes[columns]
        histories = self._nodes.lessons.history, parent._nodes.lessons.history
        for own, theirs in zip(*histories, strict=True):
            own[:] = theirs[np.append(columns, -1)]
        self.dual.at.price, self.at.root = parent.dual.at.price, parent.at.root
        self.at.warm = True
