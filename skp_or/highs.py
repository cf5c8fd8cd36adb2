"""Runs HiGHS so that limits and Ctrl-C take effect at once.

HiGHS can go for minutes without looking up, so it runs in a thread of its own, which is left to
wind down if the solve has to stop. A new thread also has its own HiGHS scheduler, so our thread
count neither clashes with the one that the user's own solves have fixed, nor fixes theirs.
"""

import math
import threading
from collections.abc import Callable
from typing import Any

import highspy
import numpy as np

from skp_or.arrays import Floats
from skp_or.errors import InputError
from skp_or.milp import Milp, MilpOutcome, Watch

EXACT = {"mip_rel_gap": 0.0, "mip_abs_gap": 0.0, "threads": 1, "output_flag": False}
_STOPS = {
    "kOptimal": "optimal",
    "kModelEmpty": "optimal",
    "kInfeasible": "infeasible",
    "kObjectiveBound": "infeasible",
    "kUnbounded": "unbounded",
    "kTimeLimit": "time_limit",
    "kSolutionLimit": "node_limit",
    "kInterrupt": "interrupted",
}


def run_highs(milp: Milp, watch: Watch, start: Floats | None = None) -> MilpOutcome:
    highs = _loaded(milp)
    highs.setOptionValue("time_limit", float(max(watch.seconds, 0.0)))
    highs.setOptionValue("mip_max_nodes", int(min(watch.nodes, 2**31 - 1)))
    if start is not None:
        highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
    elif watch.cutoff > -math.inf:
        highs.setOptionValue("objective_bound", -watch.cutoff)
    if cut_short := supervise(highs, highs.run, watch, sign=-1.0):
        return cut_short
    status, info = highs.getModelStatus().name, highs.getInfo()
    if status == "kUnboundedOrInfeasible":
        feasible = run_highs(milp._replace(gain=0 * milp.gain), watch._replace(cutoff=-math.inf))
        stop = "unbounded" if feasible.stop == "optimal" else feasible.stop
        return MilpOutcome(stop, None, -math.inf if stop == "infeasible" else math.inf, 0)
    if status not in _STOPS:
        raise RuntimeError(f"HiGHS failed with the status {status}")
    stop, found = _STOPS[status], info.primal_solution_status == 2 or status == "kModelEmpty"
    values = np.array(highs.getSolution().col_value) if found and stop != "unbounded" else None
    if stop == "infeasible":
        return MilpOutcome(stop, None, -math.inf, max(info.mip_node_count, 0))
    if milp.integer.any() and stop != "unbounded":
        return MilpOutcome(stop, values, -info.mip_dual_bound, max(info.mip_node_count, 0))
    return MilpOutcome(
        stop, values, -info.objective_function_value if stop == "optimal" else math.inf, 0
    )


def _loaded(milp: Milp) -> Any:
    highs, matrix, columns = highspy.Highs(), milp.matrix, np.arange(len(milp.gain))
    for name, value in EXACT.items():
        highs.setOptionValue(name, value)
    sides = matrix.shape[0], milp.row_lower, milp.row_upper
    for status in (
        highs.addVars(len(columns), milp.lower, milp.upper),
        highs.changeColsCost(len(columns), columns, -milp.gain),
        highs.changeColsIntegrality(len(columns), columns, milp.integer.astype(np.uint8)),
        highs.addRows(*sides, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data),
    ):
        if status == highspy.HighsStatus.kError:
            raise InputError("HiGHS refuses the model: it holds a number of 1e15 or more")
    return highs


def supervise(
    highs: Any, solve: Callable[[], Any], watch: Watch, sign: float
) -> MilpOutcome | None:
    """Call `solve`, which runs `highs`. If the run stops it, the state that it had reached.

    `sign` is -1 if HiGHS minimises the negated gain.
    """
    state = [MilpOutcome("", None, math.inf, 0)]
    cancelled, failures = threading.Event(), []

    def on_progress(event: Any) -> None:
        bound, nodes = sign * event.data_out.mip_dual_bound, event.data_out.mip_node_count
        state[0] = state[0]._replace(bound=bound if math.isfinite(bound) else math.inf, nodes=nodes)
        event.interrupt(cancelled.is_set())

    def on_solution(event: Any) -> None:
        state[0] = state[0]._replace(values=np.array(event.data_out.mip_solution))

    def work() -> None:
        highs.cbMipInterrupt.subscribe(on_progress)
        highs.cbMipImprovingSolution.subscribe(on_solution)
        try:
            solve()
        except Exception as error:
            failures.append(error)
        finally:
            highs.cbMipInterrupt.unsubscribe(on_progress)
            highs.cbMipImprovingSolution.unsubscribe(on_solution)

    thread = threading.Thread(target=work, name="skp-or HiGHS", daemon=True)
    thread.start()
    try:
        while thread.is_alive():
            thread.join(0.02)
            if thread.is_alive() and (stop := watch.poll(state[0])):
                cancelled.set()
                reached = state[0]._replace(stop=stop)
                thread.join(0.05)
                return reached
    finally:
        cancelled.set()
    if failures:
        raise failures[0]
    return None
