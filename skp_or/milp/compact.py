"""The textbook MILPs of coverage and facility location."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import block_array, csr_array, eye_array, hstack, vstack

from skp_or.compiled.arrays import Floats, Ints
from skp_or.errors import Unsupported
from skp_or.functions.base import SubmodularFunction
from skp_or.functions.rowsum import RowSum
from skp_or.functions.storage.columns import to_scipy
from skp_or.milp.highs import run_highs
from skp_or.milp.milp_run import MilpAlgorithm, MilpRun
from skp_or.milp.program import Engine, Milp


class Compact(NamedTuple):
    """The textbook MILP of a function.

    A binary column x per candidate, and then the columns y. It has no budget.

    The first rows link each y to its candidates. For facility location, a row for each of
    `assigned` follows, in which that customer's y add up to at most 1.
    """

    milp: Milp
    customers: Ints  # Of each y.
    sites: Ints | None  # Of each y, for facility location.
    assigned: Ints

    def best_y(self, x: Floats) -> Floats:
        """The best values of y for a binary x."""
        size = len(self.customers)
        y: Floats = np.minimum(-(self.milp.matrix[:size, : len(x)] @ x), 1.0)
        order = np.lexsort((-y * self.milp.gain[len(x) :], self.customers))
        y[order[1:][np.diff(self.customers[order]) == 0]] = 0.0
        return y


def compact_form(f: SubmodularFunction) -> Compact:
    """The textbook MILP of f less its value for the empty set.

    Raises `Unsupported` if it has none.
    """
    if not (isinstance(f, RowSum) and f.best_only):
        raise Unsupported(
            f"{type(f).__name__} has no compact linear model: only coverage, facility location "
            "and domination do. The algorithms ilp and scip take any function"
        )
    matrix = to_scipy(f.columns, len(f.empty_state)).tocsr()
    lengths, n = np.diff(matrix.indptr), f.n
    if f.value_in_entries:  # y_ij <= x_j for each entry.
        customers, sites = np.repeat(np.arange(len(lengths)), lengths), matrix.indices
        arcs, ones, assigned = np.arange(matrix.nnz), np.ones(matrix.nnz), np.flatnonzero(lengths)
        site_of = csr_array((ones, (arcs, sites)), (len(arcs), n))
        customer_of = csr_array((ones, arcs, matrix.indptr), (len(lengths), len(arcs)))[assigned]
        rows = block_array([[-site_of, eye_array(len(arcs))], [None, customer_of]], format="csr")
        gain = matrix.data
    else:  # y_i <= the sum of the x_j that cover i.
        customers, sites = np.flatnonzero((lengths > 0) & (f.empty_state > 0)), None
        rows = block_array([[-matrix[customers], eye_array(len(customers))]], format="csr")
        gain, assigned = f.empty_state[customers], customers[:0]
    size, most = n + len(gain), np.append(np.zeros(len(gain)), np.ones(len(assigned)))
    columns = np.append(np.zeros(n), gain), np.zeros(size), np.ones(size), np.arange(size) < n
    return Compact(
        Milp(*columns, rows, np.full(len(most), -np.inf), most), customers, sites, assigned
    )


def solve_compact(milp_run: MilpRun, engine: Engine) -> None:
    """Join the compact model to the budget and the side, and solve it with `engine`."""
    compact, base, n = compact_form(milp_run.problem.f), milp_run.base, milp_run.problem.f.n
    own = compact.milp
    # A gain above every usable candidate's is out of reach, and may be more than a solver accepts.
    reachable = np.where(own.gain[n:] <= 2 * milp_run.largest, own.gain[n:], 0.0)
    no_y = csr_array((len(base.row_lower), len(own.gain) - n))
    no_extras = csr_array((len(own.row_lower), len(base.gain) - n))
    blocks = hstack([base.matrix, no_y]), hstack([own.matrix[:, :n], no_extras, own.matrix[:, n:]])
    milp = Milp(
        np.concatenate([base.gain, reachable / milp_run.unit]),
        np.concatenate([base.lower, own.lower[n:]]),
        np.concatenate([base.upper, own.upper[n:]]),
        np.concatenate([base.integer, own.integer[n:]]),
        csr_array(vstack(blocks)),
        np.concatenate([base.row_lower, own.row_lower]),
        np.concatenate([base.row_upper, own.row_upper]),
    )
    milp_run.solve_exactly(milp, engine, lambda best: np.append(best, compact.best_y(best[:n])))


@MilpAlgorithm
def compact_highs(milp_run: MilpRun) -> None:
    """Solve the textbook MILP with HiGHS."""
    solve_compact(milp_run, run_highs)
