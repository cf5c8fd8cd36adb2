"""What the three plugins share: the function, its variables, and a safe place for exceptions."""

import logging
import time
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar

import numpy as np
from pyscipopt import SCIP_STAGE

from skp_or import Problem, Run
from skp_or.extend.algorithms import spending_limit
from skp_or.extend.families import SubmodularFunction
from skp_or.extend.milp import Cut
from skp_or.extend.modelling import REFINED_SUBSET, NodeBound, NodeBounder, Subtree
from skp_or.extend.programs import Floats
from skp_scip.program import interrupt

Callback = TypeVar("Callback", bound=Callable[..., Any])
_WALL_CLOCK = 2


class Link:
    """Ties the function to a SCIP model, in which z <= (f(x) - origin) / unit."""

    def __init__(self, model: Any, f: SubmodularFunction, x: list[Any], z: Any, run: Run) -> None:
        self.model, self.f, self.x, self.z, self.run = model, f, x, z, run
        self.origin, self.unit = 0.0, 1.0
        self.problem: Problem | None = None  # Found in the model at each solve, if not given.
        self.failure: BaseException | None = None
        self.quiet = False  # Whether the failure is sure to be raised.
        self.usable = np.ones(f.n)  # 0 for a candidate that is ruled out, whose gain may be huge.
        self.on_cut: Callable[[Cut], None] = lambda cut: None
        self.on_callback: Callable[[], None] = lambda: None

    def begin(self) -> None:
        """Look up the variables in SCIP's working copy of the model, once it has made that."""
        self.failure = None
        self.working_x = [self.model.getTransformedVar(variable) for variable in self.x]
        self.working_z = self.model.getTransformedVar(self.z)
        self._knapsack = self.problem or _knapsack_in(self.model, self.f, self.x)
        self._probe: NodeBounder | None = None
        self._last: tuple[bytes, NodeBound | None] = (b"?", None)

    def scaled(self, value: float) -> float:
        return (value - self.origin) / self.unit

    def point(self, solution: Any = None) -> tuple[Floats, float]:
        """The values of x and z in a solution, by default in the node's own."""
        value = self.model.getSolVal
        return np.array([value(solution, v) for v in self.x]), value(solution, self.z)

    def probe(self) -> NodeBound | None:
        """GreedyAdd and its bound under the node's fixings; None if those do not fit."""
        bounds = np.array([(v.getLbLocal(), v.getUbLocal()) for v in self.working_x]) > 0.5
        if bounds.tobytes() != self._last[0]:
            problem, (taken, allowed) = self._knapsack, bounds.reshape(-1, 2).T
            finding = None
            if problem.costs[taken].sum() <= spending_limit(problem.budget):
                self._probe = self._probe or NodeBounder(problem, self.run, REFINED_SUBSET)
                finding = self._probe(
                    Subtree(np.flatnonzero(taken), np.flatnonzero(allowed & ~taken), np.inf)
                )
            self._last = bounds.tobytes(), finding
        return self._last[1]

    def try_solution(
        self, values: list[tuple[Any, float]], like: Any, heuristic: Any = None
    ) -> bool:
        """Offer a solution with these values. `like` gives all others; without it they are 0."""
        model = self.model
        solution = model.createOrigSol(heuristic)  # `createSol` aborts on a presolved variable.
        for variable in model.getVars(transformed=False) if like is not None else ():
            model.setSolVal(solution, variable, like(variable))
        for variable, value in values:
            model.setSolVal(solution, variable, value)
        return bool(model.trySol(solution, printreason=False))


def _knapsack_in(model: Any, f: SubmodularFunction, x: list[Any]) -> Problem:
    """The model's tightest budget on x. Any one will do, since it only relaxes the model."""
    index = {variable.ptr(): j for j, variable in enumerate(x)}
    best, tightest = Problem(f, None, np.inf), np.inf
    for row in model.getConss(transformed=False):
        if row.getConshdlrName() != "linear" or not row.isChecked() or row.isModifiable():
            continue
        columns = [index.get(variable.ptr(), -1) for variable in model.getConsVars(row)]
        weights = np.bincount(np.array(columns, int) + 1, model.getConsVals(row), f.n + 1)[1:]
        for costs, budget in ((weights, model.getRhs(row)), (-weights, -model.getLhs(row))):
            if (
                -1 not in columns
                and costs.min(initial=0) >= 0
                and costs.any()
                and 0 <= budget < 1e20
            ):
                share = (costs == 0).sum() / f.n + min(budget / costs.sum(), 1) * (costs > 0).mean()
                if share < tightest:
                    best, tightest = Problem(f, costs, budget), share
    return best


def is_solving(model: Any) -> bool:
    """Whether SCIP is at work now. The stage cannot tell, as it outlasts a stopped solve."""
    if not SCIP_STAGE.TRANSFORMED <= model.getStage() <= SCIP_STAGE.SOLVING:
        return False
    before = model.getSolvingTime()
    for pause in (1e-5, 0.02):  # The second is for a clock that ticks coarsely.
        time.sleep(pause)
        if model.getSolvingTime() > before:
            return True
    # A clock that is off, or counts processor time, says nothing.
    timed = model.getParam("timing/enabled") and model.getParam("timing/clocktype") == _WALL_CLOCK
    return not timed and model.getStatus() == "unknown"


def guarded(fallback: Any) -> Callable[[Callback], Callback]:
    """A decorator that keeps a callback's exception for later, since none can cross SCIP.

    SCIP is then stopped, and gets `fallback` as the result.
    """

    def decorate(callback: Any) -> Any:
        @wraps(callback)
        def safe(plugin: Any, *arguments: Any) -> Any:
            link = plugin.link
            try:
                if link.failure is None:
                    link.on_callback()
                    return {"result": callback(plugin, *arguments)}
            except BaseException as error:
                link.failure = error
                if not link.quiet:
                    logging.getLogger("skp_scip").error("stopping SCIP after %r", error)
            interrupt(link.model)
            return {"result": fallback}

        return safe

    return decorate
