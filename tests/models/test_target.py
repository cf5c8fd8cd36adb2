"""A submodular term as the target of a model that minimises cost."""

import math

import pyomo.environ as pyo
import pytest
from hypothesis import given, settings

import skp_or
from skp_models import recognise
from skp_pyomo import submodular
from tests.support import close
from tests.targets import questions


def with_target(f, costs, target):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(f.n), domain=pyo.Binary)
    m.enough = pyo.Constraint(expr=target <= submodular(f, m.x))
    m.cost = pyo.Objective(expr=3 + sum(float(c) * m.x[j] for j, c in enumerate(costs)))
    return m


@settings(max_examples=100)
@given(questions(n=7))
def test_a_submodular_term_as_the_target(question):
    given = question.instance.problem()
    m, least = with_target(given.f, given.costs, question.target), question.least_cost()
    for j in (*given.required, *given.excluded):
        m.x[j].fix(int(j in given.required))
    results = pyo.SolverFactory("skp").solve(m)
    if least == math.inf:
        assert results.solver.termination_condition == "infeasible"
        assert "'enough'" in results.solver.termination_message
    else:
        pyo.assert_optimal_termination(results)
        assert close(pyo.value(m.cost), 3 + least) and close(results.problem.lower_bound, 3 + least)


def test_what_is_found_answers_the_same_question():
    m = with_target(skp_or.WeightedCoverage([[1, 0, 1], [0, 1, 1]]), [1, 1, 3], 2)
    found = recognise(m)
    assert str(found) == "submodular term with a target and 3 candidates"
    assert found.beyond == ["the constraint 'enough'"] and found.whole is None
    assert skp_or.cheapest(found.problem.f, found.problem.costs, found.target).cost == 2
    m.apart = pyo.Constraint(expr=m.x[0] + m.x[1] <= 1)
    pyo.assert_optimal_termination(pyo.SolverFactory("skp").solve(m))
    assert pyo.value(m.cost) == 6


@pytest.mark.parametrize("name", ["skp_ilp", "skp_dual_rs", "skp_scip"])
def test_every_solver_takes_a_target(name):
    m = with_target(skp_or.WeightedCoverage([[1, 0, 1], [0, 1, 1]]), [1, 1, 3], 2)
    pyo.assert_optimal_termination(pyo.SolverFactory(name).solve(m))
    assert [m.x[j].value for j in m.x] == [1, 1, 0]


def test_a_target_that_cannot_be_honoured_is_named():
    m = with_target(skp_or.WeightedCoverage([[1, 0], [0, 1]]), [1, 1], 2)
    m.z = pyo.Var(bounds=(0, 5))
    m.cost.expr += m.z
    with pytest.raises(skp_or.InputError, match=r"'enough'.*'z' has a cost"):
        pyo.SolverFactory("skp").solve(m)
