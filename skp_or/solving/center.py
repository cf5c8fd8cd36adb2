"""`smallest_radius`: the p-center, as a series of set covering problems.

Few customers decide the radius. So the covers are sought for some of them, and those that a cover
leaves too far away are added (Chen and Chen, 2009). A radius that cannot cover some cannot cover
all, and only the distances of those few are ever needed.
"""

import dataclasses
import logging
import math
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skp_or.answers import SmallestRadius, gap_below, minimum_status
from skp_or.compiled.arrays import Floats, Ints
from skp_or.functions.coverage import WeightedCoverage
from skp_or.functions.distances import LeastDistance
from skp_or.functions.geometry import Pairs
from skp_or.limits import Limit
from skp_or.problem import Problem
from skp_or.result import Status
from skp_or.run import Progress, Run, Stopped
from skp_or.search.goal import Goal
from skp_or.search.seeding import spread_out
from skp_or.solving.api import feasible_start, new_run
from skp_or.solving.no_selection import reason_for_none
from skp_or.solving.redundant import without_redundant
from skp_or.solving.series import Series

_BRIEF_NODES = 50  # For a radius in the bisection. Only the last is searched to the end.
_LEAST_ADDED, _GROWTH = 10, 0.2  # Customers at a time: so many, and this share of those there are.
_ANY_WILL_DO = 2.0  # As a gap.


def smallest_radius(
    distances: Any,
    costs: ArrayLike | Mapping[Any, float] | None,
    budget: float | None,
    time_limit: float | None = None,
    rel_gap: float = 0.0,
    threads: int = 1,
    *,
    limits: Iterable[Limit] = (),
    required: Iterable[Hashable] = (),
    excluded: Iterable[Hashable] = (),
    already_open: Iterable[Hashable] = (),
    node_limit: int | None = None,
    start: Iterable[Hashable] | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> SmallestRadius:
    """Choose sites within the budget so that the farthest customer is nearest, and prove it.

    If no selection gives everyone a way to a site, the status is "infeasible". The arguments not
    listed here are those of `Problem` and `solve`.

    Args:
        distances: customers by sites, as for `LeastDistance`; or a `LeastDistance`, such as one
            from coordinates. Its weights play no part, but a customer of weight 0 does not count.
        rel_gap: stop once (radius - radius_bound) / radius is at most this.
        progress: its value and bound are the radius and the bound on the radius.
    """
    f = distances if isinstance(distances, LeastDistance) else LeastDistance(distances)
    fixed = {"required": required, "excluded": excluded, "already_open": already_open}
    problem = Problem(f, costs, budget, None, limits, **fixed)
    run = new_run(time_limit, node_limit, rel_gap, threads, progress)
    run.start = feasible_start(problem, start)
    answer = smallest_radius_run(problem, run)
    if answer.reason is not None:
        logging.getLogger("skp_or").warning("skp-or: %s", answer.reason)
    return answer


def smallest_radius_run(problem: Problem, run: Run) -> SmallestRadius:
    """`smallest_radius`, for a `LeastDistance` without charges and a run that has been set up."""
    return _Center(problem, run).answer()


class _Center:
    def __init__(self, problem: Problem, run: Run) -> None:
        assert isinstance(problem.f, LeastDistance)
        self._problem, self._f, self._run = problem, problem.f, run
        self._series = Series(run, lambda: (self._radius, self._bound))
        self._best: list[int] = []
        self._radius = math.inf
        usable = [*problem.required, *problem.free_candidates().tolist()]
        self._least = self._lengths(usable)[1]
        self._bound = float(self._least.max(initial=0))
        # The customers that are covered so far, and their pairs below the radius.
        self._active: Ints = np.zeros(0, np.int64)
        self._pairs = Pairs(self._active, self._active, np.zeros(0))

    def _lengths(self, selection: Sequence[int]) -> tuple[Ints, Floats]:
        """Each customer's nearest site, and how far it is if that customer counts."""
        sites, lengths = self._f.distances.nearest(list(selection))
        return sites, np.where(self._f.row_weights > 0, lengths, 0.0)

    def answer(self) -> SmallestRadius:
        problem, run, series = self._problem, self._run, self._series
        with run.watching(problem, "the p-center"):
            try:
                stop = self._search()
            except (KeyboardInterrupt, Stopped):
                stop = run.stop_reason() or "interrupted"
            if self._radius == math.inf > self._bound and not problem.f.is_stored:
                for selection in filter(lambda s: not problem.violation(s), [spread_out(problem)]):
                    self._offer(selection)
            self._best = without_redundant(problem, self._best, run)
        status = minimum_status(self._radius, self._bound, stop, run.rel_gap)
        series.show()
        return SmallestRadius(
            status=status,
            selection=self._best,
            labels=[problem.f.labels[j] for j in self._best],
            cost=problem.cost_of(self._best),
            gap=gap_below(self._radius, self._bound),
            nodes=series.nodes,
            seconds=run.seconds,
            algorithm=series.algorithm,
            details=series.details,
            reason=None if self._radius < math.inf else self._reason(status),
            problem=problem,
            radius=self._radius,
            radius_bound=self._bound,
        )

    def _reason(self, status: Status) -> str:
        problem = self._problem
        if status != "infeasible":
            return "the solve stopped before it found any selection that serves every customer"
        for i in np.flatnonzero(self._least == np.inf).tolist():
            return f"the customer {self._f.customers[i]!r} has no way to any site that can be had"
        if problem.limits:
            from skp_or.milp.feasibility import any_selection

            if any_selection(problem, self._run).stop == "infeasible":
                return reason_for_none(problem, status, self._run)
        within = "the budget" + " and the limits" * bool(problem.limits)
        return f"no selection within {within} gives every customer a way to a site"

    def _search(self) -> Status:
        if self._bound == math.inf:
            return "infeasible"
        if not self._problem.violation(self._run.start):
            self._offer(self._run.start)
        self._activate(np.flatnonzero(self._f.row_weights * (self._least == self._bound))[:1])
        undecided = -math.inf  # The largest radius that a brief search has left open.
        while gap_below(self._radius, self._bound) > self._run.rel_gap and self._bound < math.inf:
            radii = np.unique(np.append(self._pairs.lengths, self._bound))
            wanted = (
                math.inf if self._radius == math.inf else self._radius * (1 - self._run.rel_gap)
            )
            radii = radii[(radii >= self._bound) & (radii <= wanted) & (radii < self._radius)]
            untried = radii[radii > undecided] if self._radius < math.inf else radii[:0]
            if len(untried) > 1:
                radius, nodes = float(untried[(len(untried) - 1) // 2]), float(_BRIEF_NODES)
            else:
                radius, nodes = float(radii[-1]), math.inf
            if not self._decide(radius, nodes):
                undecided = radius
                if stop := self._run.stop_reason(self._series.nodes):
                    return stop
                assert nodes < math.inf
        return "optimal"

    def _decide(self, radius: float, nodes: float) -> bool:
        """Cover the active customers, or show that it cannot be done. False if neither."""
        from skp_or.solving.set_cover import as_cover, solve_cover

        self._run.raise_if_stopped()
        problem = dataclasses.replace(self._problem, f=self._coverage(radius))
        goal = Goal(problem, len(self._active), _ANY_WILL_DO)
        stop: Status = "optimal"
        usable = [*problem.required, *problem.free_candidates().tolist()]
        if problem.f(usable) == len(self._active):
            cover = as_cover(problem, spare=0.5)
            assert cover is not None
            with self._series.at_most(nodes):
                stop = solve_cover(cover, goal, self._series)
        if goal.cost < math.inf:
            self._activate(self._farthest(*self._offer(goal.best), radius))
        elif stop == "optimal":
            beyond = self._pairs.lengths[self._pairs.lengths > radius]
            self._bound = float(beyond.min(initial=self._radius))
        self._series.tick()
        return goal.cost < math.inf or stop == "optimal"

    def _coverage(self, radius: float) -> WeightedCoverage:
        from scipy.sparse import coo_array

        customers, sites, _ = self._pairs.only(self._pairs.lengths <= radius)
        cells = np.searchsorted(self._active, customers), sites
        shape = len(self._active), self._f.n
        return WeightedCoverage(coo_array((np.ones(len(sites)), cells), shape))

    def _offer(self, selection: Sequence[int]) -> tuple[Ints, Floats]:
        sites, lengths = self._lengths(selection)
        if (radius := float(lengths.max(initial=0))) < self._radius:
            self._best, self._radius = list(selection), radius
            self._pairs = self._pairs.only(self._pairs.lengths < radius)
        return sites, lengths

    def _farthest(self, sites: Ints, lengths: Floats, radius: float) -> Ints:
        """Of the customers beyond the radius: each site's farthest, and then some at random."""
        beyond = np.flatnonzero(lengths > radius)
        beyond = beyond[np.argsort(-lengths[beyond], kind="stable")]
        firsts = beyond[np.unique(sites[beyond], return_index=True)[1]]
        more = max(_LEAST_ADDED, int(_GROWTH * len(self._active))) - len(firsts)
        drawn = np.random.default_rng(len(self._active)).permutation(beyond)[: max(more, 0)]
        return np.union1d(firsts, drawn)

    def _activate(self, customers: Ints) -> None:
        if len(customers):
            self._active = np.union1d(self._active, customers)
            added = self._f.distances.pairs_below(customers, self._radius)
            self._pairs = Pairs.joined([self._pairs, added])
