"""Solves a program with HiGHS.

It runs in another process, so our thread count neither clashes with the one that the user's own
solves have fixed, nor fixes theirs.
"""

import math
from collections.abc import Mapping
from typing import Any

import highspy
import numpy as np

from skp_or.compiled.arrays import Floats
from skp_or.errors import InputError, SolverFailure
from skp_or.milp.process import Channel, run_solver
from skp_or.milp.program import Milp, MilpOutcome, Watch

_EXACT = {"mip_rel_gap": 0.0, "mip_abs_gap": 0.0, "threads": 1}
_STOPS = {
    "kOptimal": "optimal",
    "kModelEmpty": "optimal",
    "kInfeasible": "infeasible",
    "kUnbounded": "unbounded",
    "kTimeLimit": "time_limit",
    "kSolutionLimit": "node_limit",
    "kIterationLimit": "node_limit",
    "kObjectiveBound": "heuristic",
    "kObjectiveTarget": "heuristic",
    "kInterrupt": "interrupted",
}


def run_highs(
    milp: Milp, watch: Watch, start: Floats | None = None, sign: float = 1.0, constant: float = 0.0
) -> MilpOutcome:
    """Solve a program with HiGHS, in a process that can be stopped.

    HiGHS sees the objective sign x (gain @ v + constant), as its log and options should.
    """
    limits = {"time_limit": max(watch.seconds, 0.0), "mip_max_nodes": min(watch.nodes, 2**31 - 1)}
    options = _EXACT | limits | {"output_flag": watch.log is not None} | dict(watch.options)
    arguments = milp.portable(), options, start, sign, constant
    return run_solver("skp_or.milp.highs:solve_here", arguments, watch)


def accepts_option(name: str, value: Any) -> bool:
    """Whether HiGHS has an option of this name, and takes this value for it."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    if name.endswith("_file"):  # Setting such an option would create the file.
        return bool(highs.getOptionType(name)[0] == highspy.HighsStatus.kOk)
    return bool(highs.setOptionValue(name, _as_text(value)) == highspy.HighsStatus.kOk)


def _as_text(value: Any) -> str:
    """An option's value as text, which HiGHS reads as whichever type the option has."""
    whole = isinstance(value, float) and value.is_integer() and abs(value) < 2**31
    return str(value).lower() if isinstance(value, bool) else str(int(value) if whole else value)


def solve_here(
    channel: Channel,
    milp: Milp,
    options: Mapping[str, Any],
    start: Floats | None,
    sign: float,
    constant: float,
) -> MilpOutcome:
    """Solve a program with HiGHS in this process, and report through the channel.

    Each job runs in a new thread, which has a HiGHS scheduler of its own.
    """
    highs = _loaded(milp, options, sign, constant)
    if start is not None:
        highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)

    def on_progress(event: Any) -> None:
        now = event.data_out
        channel.progress(sign * now.mip_dual_bound - constant, now.mip_node_count)
        channel.rest()
        event.data_in.user_interrupt = channel.cancelled

    def on_request(event: Any) -> None:
        if channel.offered:
            event.data_in.setSolution(channel.offered.pop())

    highs.cbMipUserSolution.subscribe(on_request)
    highs.cbMipInterrupt.subscribe(on_progress)
    highs.cbMipImprovingSolution.subscribe(
        lambda event: channel.solution(np.array(event.data_out.mip_solution))
    )
    highs.cbLogging.subscribe(lambda event: channel.log(event.message))
    # The log reaches the callback only while it goes to the console too.
    highs.setOptionValue("log_to_console", True)
    highs.run()
    if highs.getModelStatus().name != "kUnboundedOrInfeasible":
        return _outcome(highs, sign, constant)
    feasibility = _loaded(milp._replace(gain=np.zeros(len(milp.gain))), options, sign, 0.0)
    feasibility.run()
    stop = _outcome(feasibility, sign, 0.0).stop
    stop = "unbounded" if stop == "optimal" else stop
    return MilpOutcome(stop, None, -math.inf if stop == "infeasible" else math.inf, 0)


def _outcome(highs: Any, sign: float, constant: float) -> MilpOutcome:
    status, info, solution = highs.getModelStatus().name, highs.getInfo(), highs.getSolution()
    if status not in _STOPS:
        raise SolverFailure(f"HiGHS failed with the status {status}")
    stop, nodes = _STOPS[status], max(info.mip_node_count, 0)
    if stop in ("infeasible", "unbounded"):
        return MilpOutcome(stop, None, -math.inf if stop == "infeasible" else math.inf, nodes)
    found = info.primal_solution_status == 2 or status == "kModelEmpty"
    bound = sign * info.objective_function_value - constant if stop == "optimal" else math.inf
    if info.mip_node_count >= 0 and math.isfinite(info.mip_dual_bound):
        bound = sign * info.mip_dual_bound - constant
    outcome = MilpOutcome(stop, np.array(solution.col_value) if found else None, bound, nodes)
    if status == "kModelEmpty":
        return outcome._replace(bound=0.0)
    if solution.dual_valid:
        return outcome._replace(duals=np.array(solution.row_dual))
    return outcome


def _loaded(milp: Milp, options: Mapping[str, Any], sign: float, constant: float) -> Any:
    highs, matrix, columns = highspy.Highs(), milp.matrix, np.arange(len(milp.gain))
    highs.setOptionValue("log_to_console", False)
    for name, value in options.items():
        if name != "log_to_console" and value != math.inf:
            highs.setOptionValue(name, _as_text(value))
    highs.changeObjectiveSense(highspy.ObjSense(-int(sign)))
    highs.changeObjectiveOffset(sign * constant)
    sides = len(milp.row_lower), milp.row_lower, milp.row_upper
    for status in (
        highs.addVars(len(columns), milp.lower, milp.upper),
        highs.changeColsCost(len(columns), columns, sign * milp.gain),
        highs.changeColsIntegrality(len(columns), columns, milp.integer.astype(np.uint8)),
        highs.addRows(*sides, len(matrix.data), matrix.indptr[:-1], matrix.indices, matrix.data),
    ):
        if status == highspy.HighsStatus.kError:
            raise InputError("HiGHS refuses the model: a constraint holds a number of 1e15 or more")
    return highs
