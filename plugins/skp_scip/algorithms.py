"""`scip`, one branch-and-cut tree with the hooks, and `compact-scip`."""

import math
from typing import Any

import numpy as np
from pyscipopt import SCIP_EVENTTYPE, SCIP_PARAMSETTING, SCIP_STAGE, Eventhdlr, Model, quicksum

from skp_or.algorithms import with_options
from skp_or.arrays import Floats
from skp_or.background import Background
from skp_or.compact import solve_compact
from skp_or.ledger import Ledger, MilpAlgorithm
from skp_or.milp import Milp, MilpOutcome, Watch
from skp_or.run import Stopped
from skp_scip.hooks import Hooks
from skp_scip.link import Link, interrupt

_STOPS = {
    "optimal": "optimal",
    "infeasible": "infeasible",
    "unbounded": "unbounded",
    "inforunbd": "infeasible_or_unbounded",
    "timelimit": "time_limit",
    "totalnodelimit": "node_limit",
    "userinterrupt": "interrupted",
}


class _Loaded:
    """A program as a SCIP model."""

    def __init__(self, milp: Milp, watch: Watch, start: Floats | None) -> None:
        self.model = model = Model()
        model.hideOutput()
        model.setParam("misc/catchctrlc", False)
        model.setParam("limits/time", min(max(watch.seconds, 0.0), 1e20))
        model.setParam("limits/totalnodes", int(min(watch.nodes, 2**62)))
        self.variables = [
            model.addVar(vtype="I" if whole else "C", lb=_side(lower), ub=_side(upper), obj=gain)
            for gain, lower, upper, whole in zip(*(a.tolist() for a in milp[:4]), strict=True)
        ]
        model.setMaximize()
        rows = milp.matrix.tolil()
        for columns, weights, lower, upper in zip(rows.rows, rows.data, *milp[5:], strict=True):
            body = quicksum(w * self.variables[k] for k, w in zip(columns, weights, strict=True))
            model.addCons((max(float(lower), -1e20) <= body) <= min(float(upper), 1e20))
        self._start, self._values, self._solutions = start, None, 0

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
            self._values = np.array([model.getSolVal(best, v) for v in self.variables])  # type: ignore[assignment]
        bound = model.getDualbound() if model.getStage() >= SCIP_STAGE.SOLVING else math.inf
        bound = math.copysign(math.inf, bound) if abs(bound) >= 1e20 else bound
        if bound == -math.inf and stop != "infeasible":
            bound = math.inf
        return MilpOutcome(stop, self._values, bound, model.getNTotalNodes())

    def outcome(self) -> MilpOutcome:
        if (status := self.model.getStatus()) not in _STOPS:
            raise RuntimeError(f"SCIP failed with the status {status}")
        return self.state(_STOPS[status])


def _side(bound: float) -> float | None:
    return bound if math.isfinite(bound) else None


class _Reporter(Eventhdlr):  # type: ignore[misc]
    def __init__(self, loaded: _Loaded, background: Background) -> None:
        self._loaded, self._background = loaded, background

    def eventinit(self) -> None:
        for kind in (
            SCIP_EVENTTYPE.BESTSOLFOUND,
            SCIP_EVENTTYPE.LPSOLVED,
            SCIP_EVENTTYPE.NODEFOCUSED,
        ):
            self.model.catchEvent(kind, self)

    def eventexec(self, event: Any) -> None:
        self._background.note(**self._loaded.state()._asdict())
        if self._background.cancelled:
            interrupt(self.model)


def _run_plain(milp: Milp, watch: Watch, start: Floats | None) -> MilpOutcome:
    background, outcomes = Background(watch), []

    def work() -> None:
        loaded = _Loaded(milp, watch, start)
        loaded.give_start()
        loaded.model.includeEventhdlr(_Reporter(loaded, background), "skp-or", "progress")
        if not background.cancelled:
            loaded.model.optimizeNogil()
            outcomes.append(loaded.outcome())

    return background.run(work) or outcomes[0]


@MilpAlgorithm
def compact_scip(ledger: Ledger) -> None:
    solve_compact(ledger, _run_plain)


@with_options(greedy=True, refined_subset=True, row_cuts=True, fractional_cuts=True)
@MilpAlgorithm
def scip(ledger: Ledger) -> None:
    def engine(milp: Milp, watch: Watch, start: Floats | None) -> MilpOutcome:
        return _run_hooked(ledger, _Loaded(milp, watch, start), watch)

    ledger.settle(ledger.base.with_column(1.0, 0.0, math.inf), engine, ledger.with_z)


def _run_hooked(ledger: Ledger, loaded: _Loaded, watch: Watch) -> MilpOutcome:
    """In the caller's thread, where an oracle expects to be called. Every callback polls."""
    model, f = loaded.model, ledger.problem.f
    if ledger.side is None:  # On a budget and dense cuts, these cost time and find nothing.
        model.setSeparating(SCIP_PARAMSETTING.OFF)
        model.setHeuristics(SCIP_PARAMSETTING.OFF)
        model.setParams({"separating/maxrounds": -1, "separating/maxroundsroot": -1})
    model.setParams({"separating/maxstallroundsroot": 50, "presolving/maxrestarts": 0})
    link = Link(model, f, loaded.variables[: f.n], loaded.variables[-1], ledger.run)
    link.origin, link.unit, link.problem = ledger.origin, ledger.unit, ledger.problem
    link.usable, link.on_cut = ledger.base.upper[: f.n], ledger.check
    reached = [MilpOutcome("", None, math.inf, 0)]

    def poll() -> None:
        if model.getStage() == SCIP_STAGE.SOLVING:
            reached[0] = loaded.state()
        if watch.poll(reached[0]._replace(nodes=max(reached[0].nodes - 1, 0))):
            raise Stopped

    link.on_callback = poll
    hooks = Hooks(link, **ledger.run.options)
    loaded.give_start()
    try:
        hooks.optimize()
        return loaded.outcome()
    except Stopped:
        # What SCIP did after our callbacks began to refuse is not to be trusted.
        return reached[0]._replace(stop=ledger.done() or "interrupted")
    finally:
        ledger.details.update(hooks.statistics)
        model.freeProb()
