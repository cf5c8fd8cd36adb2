"""Runs HiGHS in the background.

A new thread has its own HiGHS scheduler, so our thread count neither clashes with the one that
the user's own solves have fixed, nor fixes theirs.
"""

import math
from typing import Any

import highspy
import numpy as np

from skp_or.arrays import Floats
from skp_or.background import Background
from skp_or.errors import InputError
from skp_or.milp import Milp, MilpOutcome, Watch

_EXACT = {"mip_rel_gap": 0.0, "mip_abs_gap": 0.0, "threads": 1, "output_flag": False}
_STOPS = {
    "kOptimal": "optimal",
    "kModelEmpty": "optimal",
    "kInfeasible": "infeasible",
    "kUnbounded": "unbounded",
    "kTimeLimit": "time_limit",
    "kSolutionLimit": "node_limit",
    "kInterrupt": "interrupted",
}


def run_highs(milp: Milp, watch: Watch, start: Floats | None = None) -> MilpOutcome:
    return run_loaded(_loaded(milp), watch, start)


def run_loaded(
    highs: Any, watch: Watch, start: Floats | None, pool: list[Floats] | None = None
) -> MilpOutcome:
    """Solve the maximisation that `highs` holds. `pool` collects the solutions on the way."""
    for name, value in _EXACT.items():
        highs.setOptionValue(name, value)
    # Only a backstop, since the watch is polled: some solves count on the accumulated clock.
    highs.setOptionValue("time_limit", highs.getRunTime() + max(watch.seconds, 0.0))
    highs.setOptionValue("mip_max_nodes", int(min(watch.nodes, 2**31 - 1)))
    if start is not None:
        highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
    if cut_short := _run(highs, watch, [] if pool is None else pool):
        return cut_short
    status, info = highs.getModelStatus().name, highs.getInfo()
    if status == "kUnboundedOrInfeasible":
        columns = np.arange(highs.getNumCol())
        highs.changeColsCost(len(columns), columns, np.zeros(len(columns)))
        stop = run_loaded(highs, watch._replace(poll=lambda _: None), None).stop
        stop = "unbounded" if stop == "optimal" else stop
        return MilpOutcome(stop, None, -math.inf if stop == "infeasible" else math.inf, 0)
    if status not in _STOPS:
        raise RuntimeError(f"HiGHS failed with the status {status}")
    stop, found = _STOPS[status], info.primal_solution_status == 2 or status == "kModelEmpty"
    values = np.array(highs.getSolution().col_value) if found and stop != "unbounded" else None
    bound = {"infeasible": -math.inf, "optimal": info.objective_function_value}.get(stop, math.inf)
    if info.mip_node_count >= 0 and stop not in ("infeasible", "unbounded"):
        bound = info.mip_dual_bound if math.isfinite(info.mip_dual_bound) else bound
    return MilpOutcome(stop, values, bound, max(info.mip_node_count, 0))


def _loaded(milp: Milp) -> Any:
    highs, matrix, columns = highspy.Highs(), milp.matrix, np.arange(len(milp.gain))
    highs.setOptionValue("output_flag", False)
    highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
    sides = matrix.shape[0], milp.row_lower, milp.row_upper
    for status in (
        highs.addVars(len(columns), milp.lower, milp.upper),
        highs.changeColsCost(len(columns), columns, milp.gain),
        highs.changeColsIntegrality(len(columns), columns, milp.integer.astype(np.uint8)),
        highs.addRows(*sides, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data),
    ):
        if status == highspy.HighsStatus.kError:
            raise InputError("HiGHS refuses the model: it holds a number of 1e15 or more")
    return highs


def _run(highs: Any, watch: Watch, pool: list[Floats]) -> MilpOutcome | None:
    background = Background(watch)

    def on_progress(event: Any) -> None:
        background.note(bound=event.data_out.mip_dual_bound, nodes=event.data_out.mip_node_count)
        event.interrupt(background.cancelled)

    def on_solution(event: Any) -> None:
        pool.append(np.array(event.data_out.mip_solution))
        background.note(values=pool[-1])

    def work() -> None:
        highs.cbMipInterrupt.subscribe(on_progress)
        highs.cbMipImprovingSolution.subscribe(on_solution)
        highs.run()
        highs.cbMipInterrupt.unsubscribe(on_progress)
        highs.cbMipImprovingSolution.unsubscribe(on_solution)

    return background.run(work)
