"""A linear program of many rows, of which few bind. HiGHS is given only those that it breaks."""

from typing import NamedTuple

import numpy as np

from skp_or.compiled.arrays import Floats
from skp_or.milp.branch_and_cut.simplex import Simplex
from skp_or.milp.program import Milp
from skp_or.search.parameters import SLICE
from skp_or.stops import check_stop

_ROWS_AT_ONCE, _VIOLATION = 20, 1e-9


class Relaxed(NamedTuple):
    """A solved linear program. Its bound is from the duals, and so true whatever HiGHS did."""

    bound: float
    values: Floats
    reduced: Floats


def relaxed(milp: Milp) -> Relaxed | None:
    """Solve the relaxation of a program whose rows have only upper sides. None if infeasible."""
    lp, has = Simplex(float(np.abs(milp.gain).mean()) or 1.0), np.zeros(len(milp.row_upper), bool)
    lp.add_columns(milp.gain, milp.upper)
    lp.set_bounds(milp.lower, milp.upper)
    broken = np.arange(min(len(has), 1))
    while len(broken):
        has[broken] = True
        lp.add_rows(milp.matrix[broken], milp.row_upper[broken])
        while not lp.run(10 * SLICE):
            check_stop()
        if lp.bound == -np.inf:
            return None
        check_stop()
        excess = (milp.matrix @ lp.values - milp.row_upper) * ~has
        worst = np.argsort(-excess, kind="stable")[:_ROWS_AT_ONCE]
        broken = worst[excess[worst] > _VIOLATION]
    return Relaxed(lp.bound, lp.values, lp.reduced)
