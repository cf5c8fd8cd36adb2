"""Solves the Pyomo master again and again: with persistent HiGHS, or any other MILP solver."""

import math
from typing import Any

import numpy as np
from pyomo import environ as pyo
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.solvers.highs import Highs

from skp_or.arrays import Floats
from skp_or.errors import InputError
from skp_or.highs import run_loaded
from skp_or.milp import MilpOutcome, Watch

_STOPS = {
    "optimal": "optimal",
    "infeasible": "infeasible",
    "unbounded": "unbounded",
    "maxTimeLimit": "time_limit",
    "userInterrupt": "interrupted",
    "resourceInterrupt": "interrupted",
}


class PersistentHighs:
    """Pyomo keeps HiGHS in step with the model, and we start it.

    Pyomo's own `solve` takes over the process's output and reports Ctrl-C as an error.
    """

    def __init__(self, model: Any, variables: list[Any]) -> None:
        self._solver = Highs()
        self._solver.set_instance(model)
        known = self._solver._pyomo_var_to_solver_var_map
        self._solver.add_variables([v for v in variables if id(v) not in known])
        self._columns = [known[id(variable)] for variable in variables]

    def solve(
        self, new_rows: list[Any], watch: Watch, start: Floats | None
    ) -> tuple[MilpOutcome, list[Floats]]:
        """The outcome, and the solutions met on the way."""
        self._solver.add_constraints(new_rows)
        if start is not None:
            start = start[np.argsort(self._columns)]
        pool: list[Floats] = []
        translated = watch._replace(nodes=math.inf, poll=lambda now: watch.poll(self._ours(now)))
        outcome = run_loaded(self._solver._solver_model, translated, start, pool)
        return self._ours(outcome), [values[self._columns] for values in pool]

    def _ours(self, outcome: MilpOutcome) -> MilpOutcome:
        values = None if outcome.values is None else outcome.values[self._columns]
        return outcome._replace(values=values, nodes=0)


class NamedSolver:
    def __init__(self, name: str, model: Any, variables: list[Any]) -> None:
        self._model, self._variables = model, variables
        known = name in pyo.SolverFactory and not name.startswith("skp")
        self._solver = pyo.SolverFactory(name) if known else None
        if self._solver is None or not self._solver.available(exception_flag=False):
            raise InputError(f"the option solver names {name!r}, which is no available MILP solver")
        if name in SolverFactory:
            self._solver.config.rel_gap = self._solver.config.abs_gap = 0.0

    def solve(
        self, new_rows: list[Any], watch: Watch, start: Floats | None
    ) -> tuple[MilpOutcome, list[Floats]]:
        assert self._solver is not None
        limit = {"timelimit": max(watch.seconds, 1e-3)} if watch.seconds < math.inf else {}
        results = self._solver.solve(self._model, load_solutions=False, **limit)
        condition = str(results.solver.termination_condition)
        if condition not in _STOPS:
            raise RuntimeError(f"the master problem ended with the condition {condition}")
        stop, values, bound = _STOPS[condition], None, math.inf
        if stop == "infeasible":
            bound = -math.inf
        elif len(results.solution) and stop != "unbounded":
            self._model.solutions.load_from(results)
            values = np.array([variable.value or 0.0 for variable in self._variables])
        if stop == "optimal":
            # A solver that stops at a gap of its own reports a bound above its value.
            claimed = results.problem.upper_bound
            bound = pyo.value(self._model.objective)
            bound = (
                max(bound, claimed) if isinstance(claimed, float) and claimed < math.inf else bound
            )
        return MilpOutcome(stop, values, bound, 0), []
