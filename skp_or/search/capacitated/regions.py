"""Improves a solution by solving one region again, with all the other sites and flows fixed.

A region is a few neighbouring open sites, the closed ones around them, and the demand that they
serve. This is Taillard and Voss's POPMUSIC.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from skp_or.compiled.arrays import Flags, Floats, Ints
from skp_or.functions.capacities.arcs import Arcs
from skp_or.functions.capacities.function import Capacitated
from skp_or.limits import Inequalities, Limits
from skp_or.naming import ByIndex
from skp_or.problem import Problem
from skp_or.search.capacitated import parameters
from skp_or.search.capacitated.form import ServedInFull
from skp_or.search.capacitated.heuristic import Solution
from skp_or.search.subtree import whole_tree


class Regions:
    """Draws regions and searches them. Their size follows what a search can finish.

    Attributes:
        work: all that it has done.
    """

    def __init__(self, problem: Problem, arcs: Arcs, new_search: Callable[[Problem], Any]) -> None:
        self._problem, self._arcs, self._new_search = problem, arcs, new_search
        self._random, self._nearness = np.random.default_rng(0), None
        self._size, self._failures, self.work = float(parameters.FIRST_REGION), 0.0, 0

    def is_due(self, best: Solution, other_work: int) -> bool:
        """Whether it has had less than its share, which falls while whole rounds gain nothing."""
        odds = parameters.REGION_ODDS / (1 + self._failures) ** 2
        allowed = max(odds, parameters.LEAST_REGION_ODDS) * (other_work - parameters.REGIONS_AFTER)
        return len(best.selection) >= 2 * parameters.FIRST_REGION and self.work < allowed

    def improved(self, best: Solution) -> tuple[Flags, Ints] | None:
        """The sites and arcs of a better solution, from solving a random region anew; or None."""
        arcs, flows, n = self._arcs, best.flows, self._problem.f.n
        is_open = np.bincount(best.selection, minlength=n) > 0
        inside = self._drawn(is_open)
        is_freed, count = inside[flows.sites], len(arcs.demands)
        missing = flows.missing(count)
        missing *= (
            np.bincount(arcs.customers, inside[arcs.sites], count) > 0 if missing.any() else 0
        )
        shares = np.bincount(flows.customers[is_freed], flows.shares[is_freed], count) + missing
        own, sources = _part_of(arcs, shares, inside)
        search = self._new_search(problem := self._problem_of(own, inside, is_open))
        cost = flows.costs[is_freed] @ flows.shares[is_freed]
        cost += missing[missing > 0] @ arcs.unserved[missing > 0]
        search.adopt([], -float(cost + self._problem.charges @ (inside & is_open)))
        search.enter(whole_tree(problem))
        search.advance(parameters.REGION_WORK, parameters.REGION_WORK)
        self.work += search.work + parameters.REGION_SETUP + len(arcs.sites)
        self._size *= parameters.REGION_FACTORS[search.finished]
        self._size = min(max(self._size, 2.0), len(best.selection) / 2)
        self._failures += self._size / len(best.selection) / parameters.REGION_ROUNDS
        if (found := search.solution) is None:
            return None
        self._failures /= 2
        chosen = is_open & ~inside
        chosen[np.flatnonzero(inside)[found.selection]] = True
        if problem.f.split:  # type: ignore[attr-defined]
            return chosen, sources[:0]
        kept = arcs.between(flows.customers[~is_freed], flows.sites[~is_freed])
        return chosen, np.append(kept, sources[own.between(*found.flows[:2])])

    def _drawn(self, is_open: Flags) -> Flags:
        """The sites of a region, which grows from a random open site."""
        if self._nearness is None:
            self._nearness = _nearness(self._arcs, len(is_open) / is_open.sum())
        inside, pull = np.zeros(len(is_open), bool), np.zeros(len(is_open))
        noise = self._random.uniform(0.5, 1.0, len(is_open))
        for _ in range(round(self._size)):
            inside[j := np.where(is_open & ~inside, (pull + 1e-9) * noise, -1.0).argmax()] = True
            span = slice(*self._nearness.indptr[j : j + 2])
            pull[self._nearness.indices[span]] += self._nearness.data[span]
        closed = np.flatnonzero(~is_open & (pull > 0))
        most = round(self._size * min(len(is_open) / is_open.sum() + 1, parameters.MOST_CLOSED))
        inside[closed[np.argsort(-(pull * noise)[closed], kind="stable")[:most]]] = True
        return inside

    def _problem_of(self, arcs: Arcs, inside: Flags, is_open: Flags) -> Problem:
        """The region's problem, with what the other sites leave of the budget and the limits."""
        given, sites, others = self._problem, np.flatnonzero(inside), is_open & ~inside
        f = Capacitated.of_arcs(arcs, None, given.f.split).for_a_solve()  # type: ignore[attr-defined]
        limits, left = given.limits, given.budget - given.costs @ others
        if limits:
            rows, use = (
                limits.rows.matrix(len(inside))[:, sites],
                limits.uses(np.flatnonzero(others).tolist()),
            )
            cells = rows.indptr.astype(np.int64), rows.indices.astype(np.int64), rows.data
            limits = Limits(f.labels, Inequalities(*cells, limits.rows.most - use), exact=True)
        return Problem(
            ServedInFull(f, None),
            given.costs[sites],
            None if left == np.inf else max(left, given.cost_of(np.flatnonzero(inside & is_open))),  # type: ignore[arg-type]
            given.charges[sites],
            limits,
            required=ByIndex(np.flatnonzero(np.isin(sites, given.required)).tolist()),
        )


def _nearness(arcs: Arcs, spacing: float) -> Any:
    """A sparse matrix of how far two sites are among the same customers' first choices."""
    from scipy.sparse import csr_array

    ranks = np.arange(len(arcs.sites)) - arcs.starts[arcs.customers]
    kept = ranks < 3 * spacing + 3
    cells = 1 / (spacing + ranks[kept]), (arcs.customers[kept], arcs.sites[kept])
    choices = csr_array(cells, (len(arcs.demands), len(arcs.capacities)))
    return csr_array(choices.T @ choices)


def _part_of(arcs: Arcs, shares: Floats, inside: Flags) -> tuple[Arcs, Ints]:
    """The arcs from these shares of the customers to some sites, and which arc each one was."""
    customers = np.flatnonzero(shares > 0)
    lengths = np.diff(arcs.starts)[customers]
    owners = np.repeat(np.arange(len(customers)), lengths)
    sources = np.arange(len(owners)) + (arcs.starts[customers + 1] - np.cumsum(lengths))[owners]
    kept = inside[arcs.sites[sources]]
    sources, owners, shares = sources[kept], owners[kept], shares[customers]
    part = Arcs(
        np.searchsorted(owners, np.arange(len(customers) + 1)),
        owners.astype(np.uint32),
        (np.cumsum(inside) - 1)[arcs.sites[sources]].astype(np.uint32),
        arcs.costs[sources] * shares[owners],
        arcs.demands[customers] * shares,
        arcs.unserved[customers] * shares,
        arcs.capacities[inside],
    )
    return part, sources
