"""Turns the sites that a bound has chosen into solutions."""

import math
from typing import NamedTuple

import numpy as np

from skp_or.compiled.arrays import Flags, Floats, Ints
from skp_or.functions.capacities.arcs import Arcs, Flows
from skp_or.functions.capacities.transport import transport
from skp_or.problem import Problem
from skp_or.search.capacitated import parameters
from skp_or.search.capacitated.assignment import begin, new_assignment, sweep
from skp_or.stops import check_stop

_REMEMBERED = 100_000


class Solution(NamedTuple):
    """A selection that serves all that it must, and its cost with the charges."""

    cost: float
    selection: list[int]
    flows: Flows


class Heuristic:
    """Solves the transportation problem of a set of sites, and then assigns any whole customers.

    Attributes:
        work: all that it has done.
    """

    def __init__(self, problem: Problem, arcs: Arcs, whole: Arcs | None) -> None:
        """`whole` has the capacities with their slack, if customers cannot be split."""
        self._problem, self._arcs, self.work = problem, arcs, 0
        self._search = whole and new_assignment(whole)
        self._least: dict[bytes, float] = {}  # A bound on what more can be had from those sites.

    def tried(self, chosen: Flags, shares: Floats, cutoff: float, spare: float) -> Solution | None:
        """A solution with these sites, if one below the cutoff is found with the `spare` work."""
        if self._least.get(key := chosen.tobytes(), -math.inf) >= cutoff:
            return None
        if len(self._least) > _REMEMBERED:
            self._least.clear()
        if self._problem.violation(self._selection(chosen), rounding=chosen.sum() * 2.0**-52):
            return None
        solved = transport(self._arcs, chosen, may_stop=True)
        self._least[key] = math.inf
        self.work += int(solved.at.work) + parameters.TRY_WORK
        found = None if solved.at.is_short else self._solution(chosen, solved.flows(len(chosen)))
        if found is None or self._search is None or found.cost >= cutoff:
            return found if self._search is None else None
        self._least[key] = found.cost
        return self._assigned(chosen, solved.sites["price"].copy(), shares, cutoff, spare)

    def _assigned(
        self, chosen: Flags, prices: Floats, shares: Floats, cutoff: float, spare: float
    ) -> Solution | None:
        """Search for an assignment, while even one with overloaded sites is below the cutoff."""
        search, allowed = self._search, max(parameters.LEAST_TRY, spare)
        assert search is not None
        cutoff -= float(self._problem.charges @ chosen[: self._problem.f.n])
        search.at.work, misses = 0, 0
        begin(search, chosen, prices, shares)
        while search.at.work < allowed and misses < parameters.MISSES:
            sweep(search, parameters.SWEEPS)
            misses = misses + 1 if search.at.cost >= min(cutoff, search.at.best) else 0
            search.at.work += parameters.CALL_WORK
            check_stop(search.at.work)
        self.work += int(search.at.work)
        used = search.customers["best_arc"]
        return self.along(chosen, used[used >= 0]) if search.at.best < math.inf else None

    def along(self, chosen: Flags, used: Ints) -> Solution | None:
        """The solution that sends whole customers along these arcs, if its sites are feasible."""
        if self._problem.violation(self._selection(chosen), rounding=chosen.sum() * 2.0**-52):
            return None
        return self._solution(
            chosen, Flows.along(self._arcs, used, np.ones(len(used)), len(chosen))
        )

    def _selection(self, chosen: Flags) -> list[int]:
        selection: list[int] = np.flatnonzero(chosen[: self._problem.f.n]).tolist()
        return selection

    def _solution(self, chosen: Flags, flows: Flows) -> Solution:
        selection, missing = self._selection(chosen), flows.missing(len(self._arcs.demands))
        unserved = (missing * np.where(missing > 0, self._arcs.unserved, 0.0))[missing > 0]
        terms = flows.costs * flows.shares, unserved, self._problem.charges[selection]
        real = flows.sites < self._problem.f.n
        cost = math.fsum(np.concatenate(terms).tolist())
        return Solution(cost, selection, flows.only(real))
