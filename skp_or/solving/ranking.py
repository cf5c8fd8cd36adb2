"""The order in which greedy would add the members of a selection."""

import heapq
from collections import Counter
from collections.abc import Callable
from functools import partial

import numpy as np

from skp_or.compiled.arrays import Floats, Ints
from skp_or.functions.base import SubmodularFunction, gains_at
from skp_or.functions.capacities.function import Capacitated
from skp_or.functions.rowsum import RowSum
from skp_or.problem import Problem


def ranker(problem: Problem, units: list[int]) -> Callable[[], list[int]]:
    """A call for the `greedy_order`. Of a stored function it keeps only the chosen columns."""
    if units and isinstance(problem.f, RowSum) and problem.f.is_stored:
        return partial(_ordered, *_restricted(problem, units))
    return partial(greedy_order, problem, units)


def greedy_order(problem: Problem, units: list[int]) -> list[int]:
    """The sites of a selection: first the required, and then by their gain per cost.

    A gain is net of the charge. A site with several units stands where its first one does.
    """
    return _ordered(*_restricted(problem, units)) if units else []


def _restricted(
    problem: Problem, units: list[int]
) -> tuple[SubmodularFunction, Ints, Floats, Floats, list[int]]:
    """The function on these units alone, their sites, costs and charges, and those required."""
    f = problem.f.with_copies(sites := np.array(units, np.int64))
    if isinstance(f, Capacitated):
        f = Capacitated.of_arcs(f.arcs, f.labels, split=True)
    required = [units.index(j) for j in problem.required if j in units]
    return f, sites, problem.costs[sites].clip(1e-100), problem.charges[sites], required


def _ordered(
    f: SubmodularFunction, sites: Ints, costs: Floats, charges: Floats, required: list[int]
) -> list[int]:
    order = list(required)
    with f.evaluating():
        gain_after = _gains(f)

        def entry(k: int) -> tuple[float, int, int]:
            return -(gain_after(order, k) - charges[k]) / costs[k], k, len(order)

        heapq.heapify(heap := [entry(k) for k in range(f.n) if k not in order])
        while heap:  # An old gain of a submodular function bounds the present one.
            _, k, age = heapq.heappop(heap)
            if age < len(order):
                heapq.heappush(heap, entry(k))
                continue
            order.append(k)
            heap = heap if f.is_submodular else sorted(entry(own[1]) for own in heap)
    return list(Counter(sites[order].tolist()))


def _gains(f: SubmodularFunction) -> Callable[[list[int], int], float]:
    """What a candidate adds to a list of others, which only ever grows."""
    if not (f.is_submodular and f.is_stored and f(()) >= 0):
        return lambda chosen, k: f([*chosen, k]) - f(chosen)
    evaluator, pushed = f.evaluator(f.n, lambda: None), list[int]()

    def gain_after(chosen: list[int], k: int) -> float:
        pushed.extend(further := chosen[len(pushed) :])
        return float(gains_at(evaluator, further, np.array([k]))[0])

    return gain_after
