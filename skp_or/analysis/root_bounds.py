"""Upper bounds on a problem's optimum, without a search. docs/bounds.md defines them."""

import math
from collections.abc import Callable

from skp_or import checks
from skp_or.errors import InputError, Unsupported
from skp_or.problem import Problem, least_charge
from skp_or.result import NATIVE_PRECISION
from skp_or.run import Run
from skp_or.search.lagrangian.core import root_search
from skp_or.search.marginal import bounding
from skp_or.search.marginal.node_bound import NodeBounder
from skp_or.search.parameters import SLICE
from skp_or.search.presolve.tightening import tightened
from skp_or.search.subtree import whole_tree
from skp_or.solving.reductions.units import without_units


def _probed(problem: Problem, kind: int, epsilon: float = 1.0) -> float:
    """One of the paper's bounds at the root.

    The paper's bounds know nothing of limits, and of the charges only those sure to help.
    """
    if not problem.f.is_submodular:
        raise Unsupported("this bound needs a submodular function; use lagrangian_bound")
    problem = without_units(problem)
    bound = NodeBounder(problem, Run(), kind, epsilon)(whole_tree(problem)).bound
    return _safe(problem, bound) - least_charge(problem)


def _safe(problem: Problem, bound: float) -> float:
    return NATIVE_PRECISION.safe(bound, bound - problem.f(()))


def fractional_knapsack_bound(problem: Problem) -> float:
    """The upper bound from the best fractional packing of the candidates' separate gains."""
    return _probed(problem, bounding.FRACTIONAL)


def knapsack_bound(problem: Problem, epsilon: float = 1.0) -> float:
    """The upper bound from the best whole packing of the candidates' separate gains.

    It over-estimates that packing by at most the share `epsilon`.
    """
    if checks.amount(epsilon, "epsilon") == 0:
        raise InputError("epsilon must be above 0")
    return _probed(problem, bounding.KNAPSACK, min(float(epsilon), 1e9))


def domination_bound(problem: Problem) -> float:
    """The upper bound from greedy's gain, divided by the share of the optimum
    that it must reach.
    """
    return _probed(problem, bounding.DOMINATION)


def refined_subset_bound(problem: Problem) -> float:
    """The lowest fractional knapsack bound at any of greedy's prefixes."""
    return _probed(problem, bounding.REFINED_SUBSET)


def lagrangian_bound(problem: Problem) -> float:
    """The bound of the Lagrangian search when it first branches. For built-in families."""
    if (tight := tightened(without_units(problem))) is None:
        return -math.inf
    search = root_search(tight, Run())
    search.offer(tight.required)
    search.enter(whole_tree(tight))
    while not (search.converged or search.finished):
        search.advance(SLICE, 1)
    bound = problem.f(()) + search.bound
    return bound if bound == -math.inf else _safe(problem, bound)


BOUNDS: dict[str, Callable[[Problem], float]] = {
    "knapsack": knapsack_bound,
    "fractional knapsack": fractional_knapsack_bound,
    "domination": domination_bound,
    "refined subset": refined_subset_bound,
    "Lagrangian": lagrangian_bound,
}
