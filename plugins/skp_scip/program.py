"""A program of plain arrays as a SCIP model, and the job that solves one without hooks."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise
from typing import Any

import numpy as np
from pyscipopt import SCIP_EVENTTYPE, SCIP_STAGE, Eventhdlr, Model, quicksum

from skp_or import InputError
from skp_or.extend.programs import (
    Channel,
    Floats,
    Milp,
    MilpOutcome,
    SolverFailure,
    Watch,
    run_solver,
)

_INFINITY = 1e20
_STOPS = {
    "optimal": "optimal",
    "infeasible": "infeasible",
    "unbounded": "unbounded",
    "inforunbd": "infeasible_or_unbounded",
    "timelimit": "time_limit",
    "totalnodelimit": "node_limit",
    "userinterrupt": "interrupted",
}


class Program:
    """A SCIP model built from a program of plain arrays."""

    def __init__(self, milp: Milp, seconds: float, nodes: float, start: Floats | None) -> None:
        self.model = model = Model()
        model.hideOutput()
        model.setParam("misc/catchctrlc", False)
        model.setParam("limits/time", min(max(seconds, 0.0), _INFINITY))
        model.setParam("limits/totalnodes", int(min(nodes, 2**62)))
        self.variables = [
            model.addVar(vtype="I" if whole else "C", lb=_side(lower), ub=_side(upper), obj=gain)
            for gain, lower, upper, whole in zip(*(a.tolist() for a in milp[:4]), strict=True)
        ]
        model.setMaximize()
        matrix = milp.matrix
        if np.abs(matrix.data).max(initial=0) >= _INFINITY:
            raise InputError("SCIP refuses the model: a constraint holds a number of 1e20 or more")
        columns, weights = matrix.indices.tolist(), matrix.data.tolist()
        for span, lower, upper in zip(pairwise(matrix.indptr.tolist()), *milp[5:], strict=True):
            body = quicksum(weights[k] * self.variables[columns[k]] for k in range(*span))
            model.addCons((max(float(lower), -_INFINITY) <= body) <= min(float(upper), _INFINITY))
        self._start, self._solutions = start, 0
        self._values: Floats | None = None

    def give_start(self) -> None:
        if self._start is not None:
            solution = self.model.createOrigSol()
            for variable, value in zip(self.variables, self._start.tolist(), strict=True):
                self.model.setSolVal(solution, variable, value)
            self.model.addSol(solution)

    def state(self, stop: str = "") -> MilpOutcome:
        model = self.model
        if model.getStage() < SCIP_STAGE.TRANSFORMED:
            return MilpOutcome(stop, None, math.inf, 0)
        if model.getNSols() and (found := model.getNBestSolsFound() + 1) > self._solutions:
            best, self._solutions = model.getBestSol(), found
            self._values = np.array([model.getSolVal(best, v) for v in self.variables])
        bound = model.getDualbound() if model.getStage() >= SCIP_STAGE.SOLVING else math.inf
        bound = math.copysign(math.inf, bound) if abs(bound) >= _INFINITY else bound
        if bound == -math.inf and stop != "infeasible":
            bound = math.inf
        return MilpOutcome(stop, self._values, bound, model.getNTotalNodes())

    def outcome(self) -> MilpOutcome:
        if (status := self.model.getStatus()) not in _STOPS:
            raise SolverFailure(f"SCIP failed with the status {status}")
        return self.state(_STOPS[status])


def _side(bound: float) -> float | None:
    return bound if abs(bound) < _INFINITY else None


def interrupt(model: Any) -> None:
    """Ask SCIP to stop.

    SCIP fails if it is interrupted while it sets up its tree. The next callback tries again.
    """
    if model.getStage() != SCIP_STAGE.INITSOLVE:
        model.interruptSolve()


@contextmanager
def naming_failures() -> Iterator[None]:
    """Turn SCIP's errors into `SolverFailure`.

    PySCIPOpt raises a bare `Exception`, for numerical trouble in the LP above all.
    """
    try:
        yield
    except Exception as error:
        if type(error) is Exception and str(error).startswith("SCIP:"):
            raise SolverFailure(str(error)) from error
        raise


class _Reporter(Eventhdlr):  # type: ignore[misc]
    def __init__(self, program: Program, channel: Channel) -> None:
        self._program, self._channel = program, channel
        self._sent: Floats | None = None

    def eventinit(self) -> None:
        for kind in (
            SCIP_EVENTTYPE.BESTSOLFOUND,
            SCIP_EVENTTYPE.LPSOLVED,
            SCIP_EVENTTYPE.NODEFOCUSED,
        ):
            self.model.catchEvent(kind, self)

    def eventexec(self, event: Any) -> None:
        now = self._program.state()
        if now.values is not self._sent:
            self._sent = now.values
            self._channel.solution(now.values)
        self._channel.progress(now.bound, now.nodes)
        if self._channel.cancelled:
            interrupt(self.model)


def run_scip(milp: Milp, watch: Watch, start: Floats | None) -> MilpOutcome:
    """Solve a program with SCIP, in a process that can be stopped."""
    arguments = milp.portable(), watch.seconds, watch.nodes, start
    return run_solver("skp_scip.program:solve_here", arguments, watch)


def solve_here(
    channel: Channel, milp: Milp, seconds: float, nodes: float, start: Floats | None
) -> MilpOutcome:
    """Solve a program with SCIP in this process, and report through the channel."""
    program = Program(milp, seconds, nodes, start)
    program.give_start()
    program.model.includeEventhdlr(_Reporter(program, channel), "skp-or", "progress")
    with naming_failures():
        program.model.optimizeNogil()
    return program.outcome()
