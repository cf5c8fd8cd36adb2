"""One Pyomo model as HiGHS, PuLP and a file see it, by way of none of our own code."""

import highspy
import numpy as np
import pulp
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn


class Plain:
    """Bounds, rows and an objective. A fixed variable is one whose bounds meet."""

    def __init__(self, model):
        variables = list(model.component_data_objects(pyo.Var))
        fixed = [variable for variable in variables if variable.fixed]
        self.bounds = [(v.value, v.value) if v.fixed else v.bounds for v in variables]
        self.whole = [variable.is_integer() for variable in variables]
        self._place = {id(variable): j for j, variable in enumerate(variables)}
        for variable in fixed:
            variable.unfix()
        self.rows = [(row.lb, *self._terms(row.body), row.ub) for row in _rows(model)]
        self.gain, self.constant = self._terms(model.objective.expr)
        self.maximise = model.objective.sense == pyo.maximize
        for variable in fixed:
            variable.fix()

    def _terms(self, expression):
        form = generate_standard_repn(expression)
        places = [self._place[id(variable)] for variable in form.linear_vars]
        return dict(zip(places, map(float, form.linear_coefs), strict=True)), float(form.constant)

    def highs(self):
        highs = highspy.Highs()
        for name, value in {"output_flag": False, "mip_rel_gap": 0.0, "presolve": "off"}.items():
            highs.setOptionValue(name, value)
        for j, (lower, upper) in enumerate(self.bounds):
            highs.addCol(self.gain.get(j, 0), *_ends(lower, upper), 0, [], [])
            highs.changeColIntegrality(j, highspy.HighsVarType(int(self.whole[j])))
        for lower, terms, constant, upper in self.rows:
            ends = np.subtract(_ends(lower, upper), constant)
            highs.addRow(*ends, len(terms), list(terms), list(terms.values()))
        highs.changeObjectiveOffset(self.constant)
        highs.changeObjectiveSense(highspy.ObjSense(-1 if self.maximise else 1))
        return highs

    def optimum(self):
        """Or "infeasible" or "unbounded"."""
        (highs := self.highs()).run()
        if highs.getModelStatus().name == "kOptimal":
            return highs.getObjectiveValue()
        highs.changeColsCost(n := len(self.bounds), np.arange(n), np.zeros(n))
        highs.run()
        return "unbounded" if highs.getModelStatus().name == "kOptimal" else "infeasible"

    def pulp(self):
        lp = pulp.LpProblem("model", pulp.LpMaximize if self.maximise else pulp.LpMinimize)
        kinds = [pulp.LpInteger if whole else pulp.LpContinuous for whole in self.whole]
        v = [new_variable(lp, f"v{j}", *ends, kinds[j]) for j, ends in enumerate(self.bounds)]
        lp += pulp.lpSum(w * v[j] for j, w in self.gain.items()) + self.constant
        for lower, terms, constant, upper in self.rows:
            body = pulp.lpSum(w * v[j] for j, w in terms.items()) + constant
            lp += (
                body == upper
                if lower == upper
                else body <= upper
                if lower is None
                else body >= lower
            )
        return lp


def new_variable(lp, *arguments):
    """In PuLP 3 or 4."""
    return getattr(lp, "add_variable", pulp.LpVariable)(*arguments)


def pulp_status(outcome):
    return pulp.LpStatus[outcome] if isinstance(outcome, int) else outcome.status.name


def _rows(model):
    return model.component_data_objects(pyo.Constraint, active=True)


def _ends(lower, upper):
    return -np.inf if lower is None else lower, np.inf if upper is None else upper
