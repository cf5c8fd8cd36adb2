"""The rows and bounds that a `Problem` puts on the candidates' binary columns."""

import numpy as np
from scipy.sparse import csr_array

from skp_or.compiled.arrays import Floats
from skp_or.milp.program import FEASIBILITY, Milp
from skp_or.problem import Problem, spending_limit


def _bare(n: int) -> Milp:
    """The candidates' columns, and nothing else."""
    none, ones = np.zeros(0), np.ones(n)
    return Milp(0 * ones, 0 * ones, ones, ones > 0, csr_array((0, n)), none, none)


def side_model_of(problem: Problem, side: Milp | None = None) -> Milp | None:
    """The side model with the problem's charges and limits added.

    Its first columns are the candidates.
    """
    if not problem.has_side:
        return side
    n, rows = problem.f.n, problem.limits.halves
    side = side or _bare(n)
    gain = np.append(side.gain[:n] - problem.charges, side.gain[n:])
    return side._replace(gain=gain).with_rows(rows.matrix(n), rows.most)


def with_knapsack(problem: Problem, side: Milp | None) -> Milp:
    """A side model with the candidates' domains and the budget added."""
    n = problem.f.n
    side = side or _bare(n)
    required = np.isin(np.arange(n), problem.required)
    usable = required | np.isin(np.arange(n), problem.free_candidates())
    milp = side._replace(
        lower=np.concatenate([required, side.lower[n:]]),
        upper=np.concatenate([usable, side.upper[n:]]),
        integer=np.concatenate([np.ones(n, dtype=bool), side.integer[n:]]),
    )
    costs, limit = problem.costs * usable, spending_limit(problem.budget)
    milp = _without_misfits(milp, n) if len(milp.row_lower) else milp
    return milp if costs.sum() <= limit else milp.with_row(costs / limit, 1.0)


def _without_misfits(milp: Milp, n: int) -> Milp:
    """Take out the candidates that alone break a row. Their weight there may be 1e30."""
    cells, upper = milp.matrix.tocoo(), milp.upper.copy()
    free = (cells.col < n) & (milp.lower[cells.col] == 0)
    for weights, most in ((cells.data, milp.row_upper), (-cells.data, -milp.row_lower)):
        least = weights * np.where(weights > 0, milp.lower[cells.col], milp.upper[cells.col])
        rounding = FEASIBILITY * (1 + np.abs(most) + np.bincount(cells.row, abs(least), len(most)))
        room = most + rounding - np.bincount(cells.row, least, len(most))
        upper[cells.col[free & (weights > np.maximum(room, 0)[cells.row])]] = 0.0
    kept = ~free | (upper[cells.col] > 0)
    matrix = csr_array((cells.data[kept], (cells.row[kept], cells.col[kept])), cells.shape)
    return milp._replace(upper=upper, matrix=matrix)


def no_good_cut(problem: Problem, selection: list[int]) -> tuple[Floats, float]:
    """The row weights @ x <= most that cuts off a selection which has been dealt with.

    For one beyond the budget, it also cuts off all that hold as many of its costliest kind.
    """
    inside = np.isin(np.arange(problem.f.n), selection)
    if problem.cost_of(selection) > spending_limit(problem.budget):
        paid, dearest = inside & (problem.costs > 0), problem.costs[inside].max()
        return (paid | (problem.costs >= dearest)).astype(float), paid.sum() - 1.0
    return np.where(inside, 1.0, -1.0), len(selection) - 1.0
