"""A Lagrangian search that stops where it would have to branch, so that another can go on."""

from typing import NamedTuple

import numpy as np

from skp_or.compiled.arrays import Floats, Ints
from skp_or.functions.storage.columns import SparseColumns
from skp_or.search.lagrangian.search import LagrangianSearch
from skp_or.search.lagrangian.subproblem import Subproblem
from skp_or.search.side_constraints import CANCELLATION, SideConstraints
from skp_or.search.subtree import Subtree


class ResidualProblem(NamedTuple):
    """What a root leaves, as facility location. It values no better selection too low."""

    columns: SparseColumns
    levels: Floats  # The multipliers.
    costs: Floats
    side: SideConstraints | None
    candidates: Ints  # Which candidate each column is.
    taken: list[int]  # Those that every selection holds besides,
    base: float  # what they are worth,
    spent: float  # and what they cost.
    gap: float  # Between the cutoff and the multipliers' bound.


class RootSearch(LagrangianSearch):
    """A Lagrangian search of the root alone.

    Once it has converged, any further work goes to the primal heuristic.
    """

    converged = False

    def enter(self, subtree: Subtree) -> None:
        super().enter(subtree)
        self.subproblems[0].at.holding = True

    def _resume(self, root: Subproblem, closer: bool) -> bool:
        self.converged = not closer
        if closer:
            root.resume(again=True)
        else:
            self.work *= 2  # The heuristic's share follows this.
        return closer

    def residual(self) -> ResidualProblem:
        """The problem that the root leaves. The family must be `best_only`."""
        root, context = self.subproblems[-1], self.context
        matrix, here = root.presolved_matrix(), root.here
        given = 0.0 if root.offers is None else (root.offers.floors - root.dual.state).clip(0).sum()
        everything = np.arange(len(matrix.candidates))
        return ResidualProblem(
            context.f.gains_as_offers(matrix.columns, matrix.state, everything),
            matrix.multipliers,
            context.costs[matrix.candidates],
            context.side and context.side.part(matrix.candidates, here.taken),
            matrix.candidates,
            here.taken,
            here.value + float(given) + CANCELLATION * here.paid,
            here.spent,
            max(float(root.dual.at.bound - context.best.at.cutoff), 0.0),
        )
