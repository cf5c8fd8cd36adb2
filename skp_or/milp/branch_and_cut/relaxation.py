"""The linear relaxation of the layers, with only those rows that turn out to matter.

A layer above its customer's multiplier is paid for by every chosen site that wins it, and one below
counts as won. That is the Lagrangian bound. Where a solution wins an upper layer twice, or a lower
one not at all, the layer gets a row, with a column that pays back what was counted too much.
"""

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array, hstack

from skp_or.compiled.arrays import Flags, Floats, Ints
from skp_or.errors import SolverFailure
from skp_or.functions.storage.offers import SortedRows
from skp_or.milp.branch_and_cut import parameters
from skp_or.milp.branch_and_cut.layers import Layers
from skp_or.milp.branch_and_cut.simplex import Simplex
from skp_or.milp.branch_and_cut.zero_half import zero_half_cuts
from skp_or.search.lagrangian.root import ResidualProblem
from skp_or.search.side_constraints import CANCELLATION
from skp_or.stops import check_stop


class LayerRelaxation:
    """The linear relaxation of a residual problem.

    The first columns are the sites, and the first rows are the budget and the limits.
    """

    def __init__(self, offers: SortedRows, residual: ResidualProblem, slack: float) -> None:
        """Build the first program from the residual problem's offers.

        Bounds must be exact to `slack`.
        """
        levels, gap, side = residual.levels, residual.gap, residual.side
        self._n = n = len(residual.costs)
        floors = np.maximum(levels - parameters.DEEPEST_LAYER * gap, 0.0)
        self._layers = layers = Layers(offers, floors, n)
        check_stop(len(offers.entries))
        above_level = layers.tops - levels[layers.rows]
        self._upper = (above_level > layers.thicknesses / 2) | (layers.counts == 1)
        lower = ~self._upper
        # An offer pays for the upper layers that it reaches.
        won = floors + np.bincount(layers.rows[lower], layers.thicknesses[lower], len(levels))
        beyond = np.maximum(offers.entries - won[offers.owners()], 0.0)
        gains = np.bincount(offers.sites, beyond, n).astype(float)
        self._constant = float(won.sum())
        if side is not None:
            gains -= side.charges - CANCELLATION * np.abs(side.charges)

        largest = max(np.abs(gains).max(initial=0), layers.thicknesses.max(initial=0))
        unit = max(slack / parameters.SCALED_SLACK, largest / parameters.LARGEST_COST)
        self.simplex = Simplex(unit)
        self.simplex.add_columns(gains, np.ones(n))
        self._add_budget(residual.costs * (residual.costs > 1e-30))
        whole = [self._whole_budget]
        if side is not None:
            self.simplex.add_rows(side.rows.matrix(n), side.rows.most)
            whole += (
                (side.rows.reduce(side.rows.weights % 1) == 0) & (side.rows.most % 1 == 0)
            ).tolist()
        self._unfit_for_cuts = np.flatnonzero(~np.array(whole))
        # By row: the rounds for which a cut has been slack.
        self._ages = np.full(len(whole), -np.inf)
        self._waiting = layers.counts > 1  # The layers that have no row, and may need one.
        near = parameters.FIRST_LAYERS * gap
        bracket = (above_level >= -near) & (above_level - layers.thicknesses <= near)
        self._add_layers(np.flatnonzero(self._waiting & bracket))

    def _add_budget(self, costs: Floats) -> None:
        """Add the budget's row, in small whole numbers if that can be done."""
        for multiple in range(1, parameters.LARGEST_WHOLE_COST + 1):
            unit = (costs.max(initial=0) or 1.0) / multiple
            if whole := (np.abs(np.rint(costs / unit) * unit - costs) <= 1e-14 * costs).all():
                break
        self._cost_unit, self._whole_budget = unit, bool(whole)
        weights = np.rint(costs / unit) if whole else costs / unit
        self.simplex.add_rows(csr_array(weights[None]), np.array([weights.sum()]))

    def set_room(self, room: float) -> None:
        """Set the budget. It may only fall, as the cuts rest on it."""
        most = room / self._cost_unit
        most = np.floor(most * (1 + 1e-13)) if self._whole_budget else most * (1 + 1e-15)
        self.simplex.set_most(0, most)

    def _add_layers(self, layers: Ints) -> None:
        simplex, upper = self.simplex, self._upper[layers]
        if simplex.matrix.nnz + self._layers.counts[layers].sum() > parameters.MOST_ENTRIES:
            raise SolverFailure("the linear program is too large to be of use")
        signs, earlier = np.where(upper, 1.0, -1.0), len(simplex.gain) - self._n
        most = np.where(upper, self._layers.counts[layers] - 1.0, 1.0)
        simplex.add_columns(-self._layers.thicknesses[layers], most)
        sites = diags_array(signs) @ self._layers.matrix(layers)
        check_stop(4 * sites.nnz)
        blocks = sites, csr_array((len(layers), earlier)), -eye_array(len(layers))
        simplex.add_rows(csr_array(hstack(blocks)), signs)
        self._waiting[layers] = False
        self._ages = np.append(self._ages, np.full(len(layers), -np.inf))

    @property
    def fractions(self) -> Floats:
        return self.simplex.values[: self._n]

    @property
    def reduced_gains(self) -> Floats:
        return self.simplex.reduced[: self._n]

    @property
    def bound(self) -> float:
        return self._constant + self.simplex.bound

    def restrict(self, taken: Flags, allowed: Flags) -> None:
        self.simplex.set_bounds(taken, allowed)

    def forbid(self, sites: Ints) -> None:
        """Forbid these sites together, which are over the budget by less than HiGHS's tolerance."""
        row = csr_array((np.ones(len(sites)), sites, [0, len(sites)]), (1, len(self.simplex.gain)))
        self.simplex.add_rows(row, np.array([len(sites) - 1.0]))
        self._ages = np.append(self._ages, -np.inf)

    def add_missed_layers(self) -> bool:
        """Add the rows of the layers that the solution has been counting on.

        False if there are none.
        """
        excess = self._layers.covers(self.fractions) - 1.0
        missed = np.flatnonzero(self._waiting & (np.where(self._upper, excess, -excess) > 1e-6))
        self.simplex.work += 5 * len(excess)
        if len(missed):
            self._add_layers(missed)
        return bool(len(missed))

    def add_cuts(self) -> bool:
        """Add violated cuts, and return whether there are any.

        They hold for all feasible selections, and so at every node.
        """
        simplex = self.simplex
        whole, upper = (
            np.delete(np.arange(len(simplex.most)), self._unfit_for_cuts),
            simplex.upper.copy(),
        )
        upper[: self._n] = 1.0
        cuts = zero_half_cuts(simplex.matrix[whole], simplex.most[whole], simplex.values, upper)
        simplex.work += cuts.work + 4 * parameters.RUN_WORK
        if not len(cuts.most):
            return False
        slack = simplex.most - simplex.matrix @ simplex.values > 1e-4
        self._ages = np.where(slack, self._ages + 1, np.minimum(self._ages, 0))
        if (old := self._ages > parameters.CUT_AGE).any():
            simplex.delete_rows(old)
        simplex.add_rows(cuts.matrix, cuts.most)
        self._ages = np.append(self._ages[~old], np.zeros(len(cuts.most)))
        return True
