"""Judges whether a recognised form suits the native search."""

import math

import numpy as np

from skp_models.matrix.reformulation import Reformulation
from skp_or.extend.modelling import ProblemOfCopies
from skp_or.extend.programs import Flags

_TOO_LARGE_FOR_HIGHS = 1e15  # It refuses a model with such a number in a row.


def poor_fit(form: Reformulation) -> str | None:
    """Why HiGHS should have the model at once, or None if the form is worth a try."""
    if np.abs(form.original.milp.matrix.data).max(initial=0) >= _TOO_LARGE_FOR_HIGHS:
        return None
    if form.side is not None and isinstance(form.problem, ProblemOfCopies):
        return f"it has integer sites, and {form.beyond_knapsack()[-1]} holds further variables"
    free = form.problem.free_candidates()
    followers = free[_follow_others(form)[free]]
    if 2 * len(followers) <= len(free):
        return None
    name = form.model.variables[form.part.sites[followers[0]]].name
    return f"customers are served through variables such as '{name}', which depend on the sites"


def _follow_others(form: Reformulation) -> Flags:
    """Which candidates are held back by other candidates, and by no cost, charge or budget.

    Any binary variable can be taken for a site. If most only stand for a choice about other sites,
    such as an arc or a pair, the problem lies in the limits, about which the search knows little.
    """
    problem, halves = form.problem, form.problem.limits.halves
    owners, rising = halves.owners(), halves.weights > 0
    is_tie = (halves.reduce(rising) > 0) & (halves.reduce(~rising) > 0)
    # A budget has room for several, which an assignment and a link have not.
    is_budgeted = rising & (halves.most[owners] >= 2 * halves.weights)
    tied, budgeted = (
        np.bincount(halves.sites, cells, problem.f.n) > 0
        for cells in (is_tie[owners] & rising, is_budgeted)
    )
    is_priced = (problem.charges != 0) | ((problem.costs > 0) & (problem.budget < math.inf))
    followers: Flags = tied & ~budgeted & ~is_priced
    return followers
