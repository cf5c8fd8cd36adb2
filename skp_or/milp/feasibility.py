"""Whether any selection meets the limits: a small integer program, since f plays no part."""

import math
from contextlib import suppress

import numpy as np
from scipy.sparse import csr_array

from skp_or.errors import SolverFailure
from skp_or.milp.branch_and_cut.simplex import Simplex
from skp_or.milp.highs import run_highs
from skp_or.milp.knapsack_rows import no_good_cut, side_model_of, with_knapsack
from skp_or.milp.program import Watch
from skp_or.problem import Problem, spending_limit
from skp_or.result import Outcome
from skp_or.run import Run
from skp_or.search.presolve.tightening import tightened

INFEASIBLE = Outcome(None, -math.inf, "infeasible")
_UNDECIDED = Outcome(None, math.inf)
_LP_WORK = 100_000_000


def not_even_fractions(problem: Problem) -> bool:
    """Whether some pivots show that not even fractions of candidates meet the tightened limits."""
    n, rows, simplex = problem.f.n, problem.limits.rows, Simplex(1.0)
    candidates = np.arange(n)
    simplex.add_columns(np.zeros(n), np.ones(n))
    simplex.set_bounds(
        np.isin(candidates, problem.required), ~np.isin(candidates, problem.excluded)
    )
    simplex.add_rows(rows.matrix(n), rows.most)
    if 0 < (limit := spending_limit(problem.budget)) < math.inf:
        simplex.add_rows(csr_array(np.minimum(problem.costs / limit, 2.0)[None]), np.ones(1))
    with suppress(SolverFailure):
        simplex.run(_LP_WORK)
    return simplex.bound == -math.inf


def any_selection(problem: Problem, run: Run) -> Outcome:
    """Look for any feasible selection with HiGHS.

    The outcome has one, or is `INFEASIBLE`, or is neither if the run stops first.
    """
    if (tight := tightened(problem)) is None:
        return INFEASIBLE
    if not tight.violation(tight.required):
        return Outcome(tight.required, math.inf)
    milp = with_knapsack(tight, side_model_of(tight))
    milp = milp._replace(gain=np.zeros(len(milp.gain)))
    while True:
        try:
            found = run_highs(milp, Watch(math.inf, math.inf, lambda _: run.stop_reason(nodes=-1)))
        except SolverFailure:
            return _UNDECIDED
        if found.values is None:
            return INFEASIBLE if found.stop == "infeasible" else _UNDECIDED
        selection = np.flatnonzero(found.values > 0.5).tolist()
        if not tight.violation(selection):
            return Outcome(selection, math.inf)
        milp = milp.with_row(*no_good_cut(tight, selection))
