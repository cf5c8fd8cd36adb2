"""Solves a master problem with any of Pyomo's MILP solvers."""

import math
from typing import Any

import numpy as np
from pyomo import environ as pyo

from skp_models.building import row_expressions, weighted_sum
from skp_or import InputError
from skp_or.extend.programs import Floats, Milp, MilpOutcome, SolverFailure, Watch
from skp_pyomo.interface import find

_STOPS = {
    "optimal": "optimal",
    "infeasible": "infeasible",
    "unbounded": "unbounded",
    "maxTimeLimit": "time_limit",
    "userInterrupt": "interrupted",
    "resourceInterrupt": "interrupted",
}


class NamedSolver:
    """A Pyomo solver as the engine of a master, which only gains rows from one call to the next."""

    def __init__(self, name: str, milp: Milp) -> None:
        known = name in pyo.SolverFactory and not name.startswith("skp")
        self._solver: Any = pyo.SolverFactory(name) if known else None
        if self._solver is None or not self._solver.available(exception_flag=False):
            raise InputError(f"the option solver names {name!r}, which is no available MILP solver")
        if name in find("factory.SolverFactory", default=()):
            self._solver.config.rel_gap = self._solver.config.abs_gap = 0.0
        self._model = model = pyo.ConcreteModel("Nemhauser-Wolsey")
        model.v = pyo.Var(
            range(len(milp.gain)),
            domain=lambda _, k: pyo.Integers if milp.integer[k] else pyo.Reals,
            bounds=lambda _, k: (float(milp.lower[k]), float(milp.upper[k])),
        )
        model.rows = pyo.ConstraintList()
        gain = weighted_sum(milp.gain, model.v.values())
        model.objective = pyo.Objective(expr=gain, sense=pyo.maximize)
        self._rows = 0

    def _add_new_rows(self, milp: Milp) -> None:
        for row in row_expressions(milp, self._model.v, self._rows):
            self._model.rows.add(row)
        self._rows = len(milp.row_lower)

    def __call__(self, milp: Milp, watch: Watch, start: Floats | None) -> MilpOutcome:
        self._add_new_rows(milp)
        limit = {"timelimit": max(watch.seconds, 1e-3)} if watch.seconds < math.inf else {}
        results = self._solver.solve(self._model, load_solutions=False, **limit)
        condition = str(results.solver.termination_condition)
        if condition not in _STOPS:
            raise SolverFailure(f"the master problem ended with the condition {condition}")
        stop, values, bound = _STOPS[condition], None, math.inf
        if stop == "infeasible":
            bound = -math.inf
        elif len(results.solution) and stop != "unbounded":
            self._model.solutions.load_from(results)
            values = np.array([variable.value or 0.0 for variable in self._model.v.values()])
        if stop == "optimal":
            # A solver that stops at a gap of its own reports a bound above its value.
            claimed = results.problem.upper_bound
            bound = pyo.value(self._model.objective)
            bound = (
                max(bound, claimed) if isinstance(claimed, float) and claimed < math.inf else bound
            )
        return MilpOutcome(stop, values, bound, 0)
