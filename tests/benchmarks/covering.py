"""Times `cheapest` and HiGHS on covering problems. A timing's value is minus the cost."""

import numpy as np
from scipy.sparse import csr_array

import skp_or
from skp_or.functions.storage.columns import to_scipy
from skp_or.milp.compact import compact_form
from skp_or.milp.program import Milp
from tests.benchmarks import generators
from tests.benchmarks.harness import Timing, plain_highs, time_call


def compile_first():
    """So that no long case has to be run twice."""
    for picks, share in ((2, 0.9), (30, 0.99), (30, 1.0), (2, 1.0)):
        f = generators.coverage(2000, 500, picks).f
        skp_or.cheapest(f, np.linspace(1, 2, f.n), share * f(range(f.n)), time_limit=1)


def time_cheapest(f, costs, target, limit):
    seconds, answer = time_call(lambda: skp_or.cheapest(f, costs, target, limit))
    proved = answer.status == "optimal"
    return Timing(seconds, proved, -answer.cost, answer.nodes, answer.algorithm, -answer.cost_bound)


def is_loss(ours, theirs):
    return theirs.proved and (not ours.proved or ours.seconds > 1.25 * theirs.seconds + 0.05)


def set_covering_model(covers, costs):
    (m, n), rows = covers.shape, csr_array(covers, dtype=float)
    columns = -np.asarray(costs, float), np.zeros(n), np.ones(n), np.ones(n, bool)
    return Milp(*columns, rows, np.ones(m), np.full(m, np.inf))


def time_highs_cover(f, costs, target, limit):
    if target >= f(range(f.n)):
        covers = to_scipy(f.columns, len(f.empty_state)).tocsr()
        milp = set_covering_model(covers[np.flatnonzero(f.row_values(range(f.n)))], costs)
    else:
        milp = compact_form(f).milp
        milp = milp.with_row(-milp.gain, -target)
        milp = milp._replace(gain=np.append(-costs, 0 * milp.gain[f.n :]))
    seconds, proved, values, nodes = plain_highs(milp, limit)
    chosen = np.flatnonzero(values[: f.n] > 0.5)
    reaches = f(chosen) >= target * (1 - 1e-9)
    return Timing(seconds, proved and reaches, -costs[chosen].sum() if reaches else -np.inf, nodes)
