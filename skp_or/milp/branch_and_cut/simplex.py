"""A linear program that HiGHS's dual simplex method keeps warm as rows come and go."""

import threading
from typing import Any

import highspy
import numpy as np
from scipy.sparse import csr_array, vstack

from skp_or.compiled.arrays import Flags, Floats
from skp_or.errors import SolverFailure
from skp_or.milp.branch_and_cut import parameters
from skp_or.stops import check_stop

_ROW_WORK = 10  # What an entry of a new row counts as, in entries of a pass over a matrix.
_PATIENCE = 0.05  # Seconds between two looks at the clock while HiGHS pivots.
_OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "solver": "simplex",
    "presolve": "off",
    "simplex_scale_strategy": 0,
    "simplex_dual_edge_weight_strategy": 1,  # Devex, which costs nothing to set up for new rows.
}


class Simplex:
    """Maximises gain @ v over matrix @ v <= most, with finite bounds on every variable.

    Attributes:
        values: the last solution. It is optimal if `run` said so.
        bound: holds whatever HiGHS did, since it is worked out here from the duals alone.
            Minus infinity if there is no solution.
        reduced: each column's reduced gain under those duals.
    """

    def __init__(self, unit: float) -> None:
        """Start with an empty program. HiGHS sees its gains as multiples of `unit`."""
        self._highs, self._unit = highspy.Highs(), unit
        for name, value in _OPTIONS.items():
            self._highs.setOptionValue(name, value)
        self.matrix: Any = csr_array((0, 0))
        self.most = self.gain = self.lower = self.upper = self.values = self.reduced = np.zeros(0)
        self.bound, self.work = np.inf, 0.0

    def add_columns(self, gain: Floats, upper: Floats) -> None:
        first, zeros = len(self.gain), np.zeros(len(gain))
        self._highs.addVars(len(gain), zeros, upper)
        self._highs.changeColsCost(len(gain), first + np.arange(len(gain)), -gain / self._unit)
        self.gain, self.upper = np.append(self.gain, gain), np.append(self.upper, upper)
        self.lower = np.append(self.lower, zeros)
        self.matrix.resize(len(self.most), len(self.gain))

    def add_rows(self, rows: Any, most: Floats) -> None:
        check_stop(_ROW_WORK * rows.nnz)
        free = np.full(len(most), -np.inf)
        self._highs.addRows(len(most), free, most, rows.nnz, rows.indptr, rows.indices, rows.data)
        self.matrix = csr_array(vstack([self.matrix, rows]))
        self.most = np.append(self.most, most)

    def set_most(self, row: int, most: float) -> None:
        self._highs.changeRowBounds(row, -np.inf, most)
        self.most[row] = most

    def delete_rows(self, which: Flags) -> None:
        self._highs.deleteRows(int(which.sum()), np.flatnonzero(which))
        self.matrix, self.most = self.matrix[np.flatnonzero(~which)], self.most[~which]

    def set_bounds(self, lower: Flags | Floats, upper: Flags | Floats) -> None:
        """Set the bounds of the first columns."""
        n = len(lower)
        changed = np.flatnonzero((lower != self.lower[:n]) | (upper != self.upper[:n]))
        self.lower[:n], self.upper[:n] = lower, upper
        ends = self.lower[changed], self.upper[changed]
        self._highs.changeColsBounds(len(changed), changed, *ends)

    @property
    def pivot_work(self) -> int:
        by_row = parameters.PIVOT_WORK + parameters.PIVOT_WORK_PER_ROW * len(self.most)
        return by_row + int(parameters.PIVOT_WORK_PER_ENTRY * self.matrix.nnz)

    def run(self, work: int) -> bool:
        """Pivot for about so much work. Whether the solution is now optimal, or there is none."""
        pivot = self.pivot_work
        limit = max(work // pivot, parameters.LEAST_PIVOTS)
        self._highs.setOptionValue("simplex_iteration_limit", limit)
        # HiGHS fixes a thread count for the thread that runs it, and that must not be the user's.
        runner = threading.Thread(target=self._highs.run, name="skp-or simplex")
        runner.start()
        runner.join(_PATIENCE)
        while runner.is_alive():  # After a stop it ends by itself, at its limit on the pivots.
            check_stop()
            runner.join(_PATIENCE)
        status: str = self._highs.getModelStatus().name
        if status == "kInfeasible" and self._is_refuted():
            self.bound = -np.inf
        elif status not in ("kOptimal", "kIterationLimit"):
            raise SolverFailure(f"HiGHS failed with the status {status}")
        self.work += pivot * self._highs.getInfo().simplex_iteration_count
        self.work += parameters.RUN_WORK + parameters.RUN_WORK_PER_ENTRY * self.matrix.nnz
        if status == "kOptimal":
            self._read_solution()
        return status != "kIterationLimit"

    def _is_refuted(self) -> bool:
        """Whether HiGHS's ray adds the rows up to one that nothing within the bounds meets."""
        _, found, ray = self._highs.getDualRay()
        for sign in (-1.0, 1.0) if found else ():
            duals = np.maximum(sign * np.array(ray), 0.0)
            weights = duals @ self.matrix
            least = weights @ np.where(weights > 0, self.lower, self.upper)
            size = duals @ (np.abs(self.most) + abs(self.matrix) @ self.upper)
            if least > duals @ self.most + 1e-12 * size:
                return True
        return False

    def _read_solution(self) -> None:
        solution = self._highs.getSolution()
        self.values = np.array(solution.col_value)
        duals = self._unit * np.maximum(-np.array(solution.row_dual), 0.0)
        self.reduced = self.gain - duals @ self.matrix
        best = np.where(self.reduced > 0, self.upper, self.lower)
        self.bound = float((duals * self.most).sum() + (self.reduced * best).sum())
