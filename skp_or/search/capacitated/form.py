"""A function with capacities, in the form that the search takes."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
from numpy.typing import ArrayLike

from skp_or.compiled.arrays import Floats
from skp_or.functions.capacities.arcs import Arcs
from skp_or.functions.capacities.function import Capacitated
from skp_or.functions.capacities.transport import CAPACITY_SLACK
from skp_or.functions.multiples import MOST_STEPS, granularity_of


class ServedInFull(Capacitated):
    """The same values, for a search that looks only at selections which serve all that they must.

    Its gains hold no penalty, so they keep their digits.

    Attributes:
        allowance: None, or the demand that is known to stay unserved under any selection.
        needed: no selection of a lower value is of any use.
        hard_arcs: those of the search. An allowance is a further site, which is always open.
    """

    needs_gil = False

    def __init__(self, f: Capacitated, allowance: float | None, needed: float = -math.inf) -> None:
        vars(self).update(f.__getstate__())
        self.allowance, self.needed, self.hard_arcs = allowance, needed, f.arcs
        if allowance is not None:  # A customer without demand may then go unserved too.
            unserved = np.where(f.demands > 0, f.arcs.unserved, f.penalties)
            self.hard_arcs = f.arcs._replace(unserved=unserved).with_allowance(allowance)

    def origin(self) -> float:
        return self.constant_term.plus([-self.rate * (self.allowance or 0.0)])

    def gain(self, selection: Sequence[int]) -> float:
        flows = self.checked_flows(selection)
        missing, is_priced = flows.missing(len(self.demands)), self.must_serve & (self.demands > 0)
        beyond = self.shortfall(flows) - (self.allowance or 0.0)
        beyond *= abs(beyond) > CAPACITY_SLACK * (self.allowance or 0.0)
        costs = flows.costs * flows.shares, (missing * self.penalties)[~is_priced]
        return -math.fsum([*np.concatenate(costs), self.rate * beyond])

    def ceiling(self, charges: Floats) -> float:
        """The cost, counted from the origin, from which on the search leaves selections out."""
        without_demand = self.penalties[self.must_serve & (self.demands == 0)].sum()
        own = super().ceiling(charges) + (0.0 if self.allowance is None else without_demand)
        size = abs(self.origin()) + abs(self.needed)
        return min(own, self.origin() - self.needed + 1e-12 * size) if 0 < size < math.inf else own

    def fingerprint_numbers(self) -> list[ArrayLike]:
        return [
            *super().fingerprint_numbers(),
            [-1.0 if self.allowance is None else self.allowance, self.needed],
        ]

    @contextmanager
    def evaluating(self) -> Iterator[None]:
        yield


def cost_step(arcs: Arcs, charges: Floats, split: bool) -> float:
    """The step between the costs of the best flows, with the charges; 0 if there is none."""
    finite = arcs.unserved < math.inf
    costs = np.append(arcs.costs, arcs.unserved[finite])
    if split:  # The best flows come in the steps of the demands and the capacities.
        demands = np.append(arcs.demands[arcs.customers], arcs.demands[finite])
        if not (unit := granularity_of(np.append(arcs.demands, arcs.capacities))):
            return 0.0
        costs = costs / np.where(demands > 0, demands / unit, 1.0)
    step = granularity_of(np.abs(np.append(charges, costs)))
    size = np.abs(arcs.dearest()).sum() + np.abs(arcs.cheapest()).sum() + np.abs(charges).sum()
    return step if size < MOST_STEPS * step else 0.0
