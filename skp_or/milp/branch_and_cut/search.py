"""Branch-and-cut on what the Lagrangian root leaves.

With many picks, the relaxation is fractional in several places that have little to do with one
another. Branching multiplies their trees, where a cut for each closes them all at once.
"""

import heapq
import math
from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from skp_or.compiled.arrays import Flags, Floats, Ints
from skp_or.errors import SolverFailure
from skp_or.functions.storage.offers import sorted_rows
from skp_or.milp.branch_and_cut import parameters
from skp_or.milp.branch_and_cut.relaxation import LayerRelaxation
from skp_or.search.incumbent import discards, round_down
from skp_or.search.lagrangian.heuristics import interchange
from skp_or.search.lagrangian.heuristics.usage import new_usage
from skp_or.search.lagrangian.root import RootSearch
from skp_or.search.parameters import SLICE

LEAVE, TAKE = 0, 1


class _Node(NamedTuple):
    """An open node. Those with the highest bound sort first, and of those the latest."""

    minus_bound: float
    minus_number: int
    fixed: bytes  # The bits of the sites taken, and then of those allowed.
    site: int = -1  # The branching that made it: on which site,
    direction: int = LEAVE  # which way,
    move: float = 0.0  # and how far that moved its fraction.


class BranchAndCut:
    """Branch-and-cut on the residual problem of a Lagrangian root, whose incumbent it shares.

    Values are gains over f(empty set).

    Attributes:
        nodes: those whose linear program has been solved.
        finished: whether it can do no more. Only its bound tells whether it has a proof.
        progress: how much of the gap doubling its work has lately closed, beside the usual.
    """

    def __init__(self, root: RootSearch) -> None:
        """Start from a root that has converged."""
        self._root, self._best, self._residual = root, root.context.best, root.residual()
        residual = self._residual
        offers, n = sorted_rows(residual.columns, len(residual.levels)), len(residual.costs)
        self._ceiling, self._now, self._unresolved = root.bound, root.bound, -math.inf
        slack = max(self._best.at.cutoff - root.value, 1e-300)
        self._relaxation = LayerRelaxation(offers, residual, slack)
        self._descent = interchange.new_interchange(
            residual.columns,
            offers,
            0 * residual.levels,
            residual.costs,
            0.0,
            new_usage(residual.side),
        )
        self._room = math.inf
        self._follow_budget()
        self._queue: list[_Node] = []
        self._moves, self._falls = np.zeros((2, n, 2))
        self._cut_pause = self._next_cuts = self._numbered = self.nodes = 0
        self._steps, self.finished = self._search(), False
        simplex = self._relaxation.simplex
        self.progress, self._marked = 1.0, root.bound
        self._next_mark: float = parameters.PIVOTS_PER_ROW * len(simplex.most) * simplex.pivot_work

    @property
    def work(self) -> float:
        return self._relaxation.simplex.work

    @property
    def _highest_open(self) -> float:
        return max(self._now, -self._queue[0].minus_bound if self._queue else -math.inf)

    @property
    def bound(self) -> float:
        highest = max(self._highest_open, self._unresolved, self._best.at.discarded)
        return max(min(round_down(self._best, highest), self._ceiling), self._root.value)

    def advance(self, work: int) -> None:
        end = self.work + work
        try:
            while self.work < end:
                next(self._steps)
        except (StopIteration, SolverFailure):
            self.finished = True
        if self.work >= self._next_mark:
            self._mark_progress()

    def _mark_progress(self) -> None:
        highest, cutoff = self._highest_open, self._best.at.cutoff
        closed = (self._marked - highest) / (self._marked - cutoff) if highest > cutoff else 1.0
        self.progress += parameters.LATEST_PROGRESS * (
            closed / parameters.USUAL_PROGRESS - self.progress
        )
        self._next_mark, self._marked = 2 * self.work, highest

    def _search(self) -> Iterator[None]:
        """Plunges down one side of each branching, and then goes on from the best open node."""
        n = len(self._residual.costs)
        node: _Node | None = self._new_node(np.zeros(n, bool), np.ones(n, bool))
        while node is not None:
            self._now = -node.minus_bound
            node = yield from self._process(node)
            if node is None and self._queue:
                node = heapq.heappop(self._queue)
        self._now = -math.inf

    def _new_node(self, taken: Flags, allowed: Flags) -> _Node:
        self._numbered += 1
        return _Node(-self._now, -self._numbered, np.packbits([taken, allowed], axis=1).tobytes())

    def _process(self, node: _Node) -> Generator[None, None, _Node | None]:
        """Bound a node with rounds of cuts. Returns the child to go on with, if it branches."""
        packed, costs = np.frombuffer(node.fixed, np.uint8).reshape(2, -1), self._residual.costs
        taken, allowed = np.unpackbits(packed, axis=1, count=len(costs)).astype(bool)
        gaps: list[float] = []
        self._follow_budget()
        while costs[taken].sum() <= self._room * (1 + 1e-15):
            if discards(self._best, self._now):
                break
            self._relaxation.restrict(taken, allowed)
            yield from self._solve()
            if not gaps:
                self._learn(node)
            if not discards(self._best, self._now):
                self._round(allowed)
            if discards(self._best, self._now):
                break
            if self._follow_budget():
                continue
            self._fix_by_reduced_gain(taken, allowed)
            gaps.append(self._now - self._best.at.cutoff)
            if self._cuts_pay(gaps) and self._relaxation.add_cuts():
                continue
            if (chosen := self._whole_solution(taken, allowed)) is None:
                return self._branch(taken, allowed)
            if not self._is_cut_off(chosen):
                # What is left is rounding, or a customer below its floor. Branching mends neither.
                if not discards(self._best, self._now):
                    self._unresolved = max(self._unresolved, self._now)
                break
        return None

    def _whole_solution(self, taken: Flags, allowed: Flags) -> Ints | None:
        fractions = self._relaxation.fractions
        if not (allowed & ~taken).any():
            return np.flatnonzero(taken)
        whole = (np.abs(fractions - 0.5) > 0.5 - 1e-9).all()
        return np.flatnonzero(fractions > 0.5) if whole else None

    def _is_cut_off(self, chosen: Ints) -> bool:
        """Offer a whole solution. Whether the node has to be solved again without it."""
        if self._residual.costs[chosen].sum() > self._room * (1 + 1e-15):
            self._relaxation.forbid(chosen)
            return True
        self._offer(chosen)
        return self._follow_budget()

    def _follow_budget(self) -> bool:
        """Follow a budget that has fallen, as in a search for the cheapest selection.

        False if it has not.
        """
        self._root.follow_goal()
        room = self._root.context.max_cost - self._residual.spent
        if fallen := room < self._room:
            self._room, self._descent.at.room = room, max(room, 0.0)
            self._descent.at.best_value = -math.inf
            self._relaxation.set_room(room)
        return fallen

    def _solve(self) -> Iterator[None]:
        relaxation = self._relaxation
        while True:
            while not relaxation.simplex.run(4 * SLICE):
                yield
            self._now = min(self._now, self._residual.base + relaxation.bound)
            yield
            if self._now <= self._best.at.cutoff or not relaxation.add_missed_layers():
                return

    def _cuts_pay(self, gaps: list[float]) -> bool:
        """Whether another round of cuts is worth its time.

        `gaps` are the node's, before each round and now.
        """
        rounds, progress = parameters.NODE_ROUNDS, parameters.NODE_PROGRESS
        if self.nodes == 1:
            rounds, progress = parameters.ROOT_ROUNDS, parameters.ROOT_PROGRESS
        if len(gaps) <= rounds:
            if len(gaps) == 1 and self.nodes >= self._next_cuts:
                self._cut_pause = min(2 * self._cut_pause + 1, parameters.LONGEST_CUT_PAUSE)
                self._next_cuts = self.nodes + self._cut_pause
                return True
            return len(gaps) > 1
        if pays := gaps[-1] < (1 - progress) * gaps[-1 - rounds]:
            self._cut_pause = self._next_cuts = 0
        return pays

    def _round(self, allowed: Flags) -> None:
        """Round the solution, by local search from the sites with the highest fractions."""
        relaxation, descent, residual = self._relaxation, self._descent, self._residual
        order = np.lexsort((-relaxation.reduced_gains / residual.costs, -relaxation.fractions))
        picks = math.ceil(relaxation.fractions.sum())
        core = order[allowed[order]][: parameters.CORE_PER_PICK * picks + parameters.LEAST_CORE]
        before, descent.at.work = descent.at.best_value, 0
        interchange.restart(descent, core[: 2 * picks + 1 if residual.side is None else picks])
        interchange.begin_descent(descent, core)
        interchange.run_interchange(descent, 10 * SLICE)
        relaxation.simplex.work += descent.at.work
        if descent.at.best_value > max(before, self._root.value - residual.base):
            self._offer(descent.best[: descent.at.best])

    def _offer(self, sites: Ints) -> None:
        self._root.offer([*self._residual.taken, *self._residual.candidates[sites].tolist()])

    def _fix_by_reduced_gain(self, taken: Flags, allowed: Flags) -> None:
        reduced, best = self._relaxation.reduced_gains, self._best.at
        otherwise = self._residual.base + self._relaxation.bound - np.abs(reduced)
        settled = allowed & ~taken & (otherwise <= best.cutoff)
        best.discarded = otherwise[settled].max(initial=best.discarded)
        taken |= settled & (reduced > 0)
        allowed &= ~settled | taken

    def _learn(self, node: _Node) -> None:
        self.nodes += 1
        if node.site >= 0 and self._now > -math.inf:
            self._moves[node.site, node.direction] += node.move
            self._falls[node.site, node.direction] += -node.minus_bound - self._now

    def _scores(self, fractions: Floats) -> Floats:
        """The product of the falls that the pseudo-costs expect on the two sides."""
        average = self._falls.sum(axis=0) / (self._moves.sum(axis=0) + 1e-9) + 1e-200
        strengths = (self._falls / average + parameters.PRIOR) / (self._moves + parameters.PRIOR)
        scores: Floats = fractions * (1 - fractions) * strengths.prod(axis=1)
        return scores

    def _branch(self, taken: Flags, allowed: Flags) -> _Node:
        fractions, free = self._relaxation.fractions.clip(0, 1), np.flatnonzero(allowed & ~taken)
        site = int(free[self._scores(fractions)[free].argmax()])
        others = np.arange(len(taken)) != site
        children = self._new_node(taken, allowed & others), self._new_node(taken | ~others, allowed)
        leaving, taking = (
            child._replace(site=site, direction=direction, move=abs(direction - fractions[site]))
            for direction, child in enumerate(children)
        )
        heapq.heappush(self._queue, leaving)
        return taking
