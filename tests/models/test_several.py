"""Floors and tails in models."""

import math

import numpy as np
import pyomo.environ as pyo
import pytest

import skp_or
from skp_pyomo import submodular
from tests.benchmarks import fair_shapes
from tests.models.real import net3_cvar
from tests.models.roads import Plain
from tests.several import Case
from tests.support import close

NATIVE = {"options": {"fallback": False}}


def with_terms(case):
    m = pyo.ConcreteModel()
    m.x, m.rows = pyo.Var(range(case.n), domain=pyo.Binary), pyo.ConstraintList()
    m.rows.add(
        sum(float(cost + 1e-3) * m.x[j] for j, cost in enumerate(case.costs)) <= case.budget + 0.5
    )
    for g, least in case.floors:
        m.rows.add(submodular(g.built(), m.x) >= least)
    worst = submodular(case.functions[0].built(), m.x)
    if len(case.functions) > 1:
        m.z = worst = pyo.Var()
        for f in case.functions:
            m.rows.add(m.z <= submodular(f.built(), m.x))
    m.objective = pyo.Objective(expr=worst, sense=pyo.maximize)
    return m


@pytest.mark.parametrize("family", ["cov", pytest.param(None, marks=pytest.mark.long)])
def test_terms_in_any_number_of_constraints(family):
    for seed in range(8 if family else 80):
        case = Case(seed, family)
        case.kind, case.units, case.excluded = "worst", None, []
        case.charges, case.limit = np.zeros((2, case.n))
        best = max(map(case.value, case.everything()), default=-math.inf)
        results = pyo.SolverFactory("skp").solve(m := with_terms(case))
        if best == -math.inf:
            assert results.solver.termination_condition == "infeasible", seed
        else:
            pyo.assert_optimal_termination(results)
            assert pyo.value(m.objective) == pytest.approx(best, rel=1e-9, abs=1e-9), seed


@pytest.mark.long
@pytest.mark.parametrize("family", fair_shapes.SIZES)
@pytest.mark.parametrize("question", fair_shapes.QUESTIONS)
def test_the_usual_models_are_native(family, question):
    where = fair_shapes.region(family, 1, (150, 30, 8) if family == "coverage" else (40, 14, 5))
    best = Plain(model := fair_shapes.model(where, question)).optimum()
    pyo.assert_optimal_termination(pyo.SolverFactory("skp").solve(model, **NATIVE))
    assert close(pyo.value(model.objective), best, 1e-7)


def test_cvar_on_net3(data):
    model = net3_cvar(data, 5, 0.05)
    pyo.assert_optimal_termination(pyo.SolverFactory("skp").solve(model, **NATIVE))
    assert pyo.value(model.objective) == pytest.approx(26403.6186, abs=1e-3)


@pytest.mark.parametrize(
    ("row", "gain", "best"),
    [
        (lambda m, term: term + 5 * m.x[2] >= 5, lambda m, term: term, 5),
        (lambda m, term: term + 5 * m.x[2] >= 6, lambda m, term: -sum(m.x.values()), -1),
        (lambda m, term: m.z <= term + 5 * m.x[2], lambda m, term: 2 * m.z + 1, 21),
    ],
)
def test_a_lone_variable_beside_a_term_counts(row, gain, best):
    m = pyo.ConcreteModel()
    m.x, m.z = pyo.Var(range(3), domain=pyo.Binary), pyo.Var()
    term = submodular(skp_or.WeightedCoverage(np.eye(3), [4, 0.5, 1]), m.x)
    m.count, m.row = pyo.Constraint(expr=sum(m.x.values()) <= 2), pyo.Constraint(expr=row(m, term))
    m.objective = pyo.Objective(expr=gain(m, term), sense=pyo.maximize)
    pyo.assert_optimal_termination(pyo.SolverFactory("skp").solve(m))
    assert pyo.value(m.objective) == best
