"""Models whose further rows and terms hold only sites."""

import math

import pyomo.environ as pyo
import pytest
from hypothesis import given, settings

import skp_or
import skp_pyomo  # noqa: F401
from skp_models import add_cut, compact_model, nemhauser_wolsey_model, recognise
from tests.benchmarks import generators, side_shapes
from tests.models.test_building import by_highs
from tests.pyomo_versions import NewFactory, needs_new_factory
from tests.sides import instance_with_side, instances_with_side
from tests.support import close

LENIENT = {"raise_exception_on_nonoptimal_result": False, "load_solutions": False}


@needs_new_factory
@settings(max_examples=250)
@given(instances_with_side(("cov", "loc", "dom"), plain=True))
def test_a_built_model_is_solved_as_by_brute_force(instance):
    model, optimum = compact_model(instance.problem()), instance.optimum()
    results = NewFactory("skp").solve(model, **LENIENT)
    if optimum == -math.inf:
        assert results.termination_condition.name == "provenInfeasible"
    else:
        assert results.incumbent_objective == pytest.approx(optimum, rel=1e-9, abs=1e-9)


@pytest.mark.parametrize("kind", side_shapes.KINDS)
def test_each_kind_goes_to_the_native_search(kind, capsys):
    plain, places = generators.facility(60, 30, 10, True, 1), generators.site_places(60, 30, 1)
    problem = side_shapes.with_side(plain, places, kind, 1)
    model = compact_model(problem)
    pyo.assert_optimal_termination(pyo.SolverFactory("skp").solve(model, tee=True))
    assert "optimal: lagrangian" in capsys.readouterr().out
    ours, found = pyo.value(model.objective), recognise(model)
    assert close(ours, problem.value_of(by_highs(model)), 1e-7)
    assert close(ours, found.scale * skp_or.solve(found.whole).value)
    assert found.beyond and not found.problem.has_side


def test_the_textbook_loop_heeds_charges_and_limits():
    f = skp_or.WeightedCoverage([[1, 1, 0], [0, 1, 0], [0, 0, 1]], [3, 2, 4])
    problem = skp_or.Problem(f, None, None, [1, 1, 0.5], [skp_or.Limit([0, 1, 1], at_most=1)])
    model = nemhauser_wolsey_model(problem)
    while f(selection := by_highs(model)) < model.z.value - 1e-6:
        add_cut(model, f, selection)
    assert selection == [0, 2] and pyo.value(model.objective) == pytest.approx(5.5)


@pytest.mark.parametrize("big", [1e3, 1e18, 1e30])
def test_a_big_m_does_not_swallow_its_row(big):
    f = skp_or.WeightedCoverage([[1, 0, 0], [0, 1, 0], [0, 0, 1]], [3, 2, 1])
    model = compact_model(skp_or.Problem(f, None, 2))
    model.needs_depot = pyo.Constraint(expr=model.x[0] + model.x[1] <= big * model.x[2])
    pyo.assert_optimal_termination(pyo.SolverFactory("skp").solve(model))
    assert pyo.value(model.objective) == 4


def test_a_model_that_highs_would_refuse_is_not_passed_to_it():
    instance = instance_with_side("dom", 399203, plain=True)  # Its sites depend on one another.
    model = compact_model(instance.problem())
    pyo.assert_optimal_termination(pyo.SolverFactory("skp").solve(model))
    assert pyo.value(model.objective) == instance.optimum()
