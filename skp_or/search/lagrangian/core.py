"""The root of a large facility location problem, on a core of each customer's best offers.

The core grows where a multiplier reaches its edge, and shrinks as sites are fixed. In the end
reduced-cost fixing names the pairs that a better selection can use, and the tree needs only those.
So the whole matrix is read a few times, or never formed at all.
"""

import dataclasses

import numpy as np

from skp_or.functions.rowsum import RowSum
from skp_or.functions.storage.columns import SparseColumns
from skp_or.functions.storage.offers import only
from skp_or.problem import Problem
from skp_or.run import Run
from skp_or.search.lagrangian import parameters
from skp_or.search.lagrangian.context import Prefix
from skp_or.search.lagrangian.dual.proximal import Offers, new_offers, takes_proximal_steps
from skp_or.search.lagrangian.presolve import Matrix
from skp_or.search.lagrangian.root import RootSearch
from skp_or.search.lagrangian.search import Start
from skp_or.search.lagrangian.subproblem import Subproblem
from skp_or.search.lagrangian.warm_start import WarmStart
from skp_or.search.subtree import Subtree
from skp_or.search.tree import most_picks


def has_core(problem: Problem) -> bool:
    """Whether a problem is so large that its root is worked out on a core."""
    f = problem.f
    if not isinstance(f, RowSum) or f.size <= parameters.SMALLEST_WITH_CORE:
        return False
    return takes_proximal_steps(f)


def root_search(problem: Problem, run: Run) -> RootSearch:
    """A search of the problem's root alone, on a core if it is large."""
    return (CoreSearch if has_core(problem) else RootSearch)(problem, run)


class CoreSearch(RootSearch):
    """The search of a root on a core. Whatever subtree it enters, it bounds the whole problem."""

    def _first_subproblem(self, problem: Problem, warm_start: WarmStart | None) -> Subproblem:
        f, costs, free = self.context.f, self.context.costs, problem.free_candidates()
        self._fixed = np.array([*problem.required, *free[costs[free] == 0]], np.int64)
        self._live, self._refreshed = free[costs[free] > 0], 0
        self._state = state = f.row_values(self._fixed.tolist())
        charges = problem.charges[self._fixed]
        amounts = costs[self._fixed].sum(), state.sum() - charges.sum(), np.abs(charges).sum()
        prefix = Prefix(self._fixed.tolist(), *map(float, amounts))
        self.offer(prefix.taken)

        buying = costs[self._live], self.context.max_cost - prefix.spent
        self._rank = len(self._live) / self.context.expected_picks(buying[0], prefix)
        depth = int(parameters.CORE_DEPTH * self._rank) + parameters.LEAST_CORE_DEPTH
        self._floors = state.copy()
        # A node with room for one site is solved by that site's gain, which takes all its offers.
        # Nor does this one take any by propagation, since its problem has been tightened.
        if depth < len(self._live) and most_picks(buying[0], buying[1] * (1 - 1e-8)) > 1:
            self._floors = np.maximum(state, f.offers_at_rank(self._live, depth))
        matrix = Matrix(self._core(), state, 0 * state, np.arange(f.n))
        return Subproblem(self.context, matrix, self._live, prefix, warm_start, self._floors)

    def _core(self) -> SparseColumns:
        return self.context.f.offers(self._floors, only(self._live, self.context.f.n))

    @property
    def _offers(self) -> Offers:
        assert self.subproblems[0].offers is not None
        return self.subproblems[0].offers

    def enter(self, subtree: Subtree) -> None:
        super().enter(Subtree(self._fixed[:0], self._live, np.inf))

    def _after_steps(self, root: Subproblem) -> None:
        """Rebuild the core, if it holds a level back or has many sites that are gone."""
        steps, paused = root.dual.at.steps, root.at.paused
        self._refreshed = min(self._refreshed, steps)
        if not root.in_node or not (paused or steps >= self._refreshed + parameters.REFRESH_STEPS):
            return
        levels, floors, live = root.dual.relaxation.multipliers, self._floors, root.live
        pulled = (levels <= floors) & (root.loads < 1 - parameters.EDGE_PULL)
        held_back = (pulled & (floors > self._state)).any()
        if not held_back and len(live) >= parameters.LIVE_SHARE * len(self._live):
            return
        depths = np.maximum(self._offers.tops - floors, self._offers.spacings)
        lowered = np.where(depths > 0, floors - parameters.DEEPENING * depths, 0.0)
        lowered = np.minimum(lowered, np.nextafter(floors, 0))  # Rounding may swallow a tiny depth.
        if held_back and self.selection:
            # Across a gap in the offers, as between clusters, the incumbent shows how deep to go.
            served = self.context.f.row_values(self.selection)
            lowered = np.where(pulled & (served > 0), np.minimum(lowered, served), lowered)
        near_edge = levels <= floors + parameters.NEAR_EDGE * depths
        self._floors = np.where(near_edge, np.maximum(lowered, self._state), floors)
        self._refreshed, self._live = steps, live
        root.replace_offers(new_offers(self._core(), self._floors, self._rank))
        if held_back and paused:
            root.resume(again=True)

    def reduced(self, problem: Problem) -> tuple[Problem, Subtree, Start] | None:
        """The problem that is left for the tree, with its subtree and start; None while it is too
        large.

        It has the same candidates, and the same value for any selection that beats the incumbent.
        """
        f, root = self.context.f, self.subproblems[0]
        floors, surcharges = root.useful_pairs()
        most = max(parameters.MOST_REDUCED, 2 * len(self._offers.columns.rows))
        if len(root.live) * len(floors) > most and f.size > most:
            sample = surcharges + only(root.live[:: parameters.REDUCTION_SAMPLE], f.n)
            if len(f.offers(floors, sample).rows) * parameters.REDUCTION_SAMPLE > most:
                return None
        surcharges[self._fixed] = -np.inf
        rest = f.on_matrix(f.offers(floors, surcharges), f.empty_state)
        dual = root.dual
        start = dual.relaxation.multipliers, dual.fractions, float(dual.at.price)
        return (
            dataclasses.replace(problem, f=rest),
            Subtree(self._fixed, root.live, root.open_bound()),
            Start(*start, root.limit_multipliers, self.discarded, self.granularity),
        )
