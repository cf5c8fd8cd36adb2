import highspy
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings

import skp_or
import skp_pyomo  # noqa: F401
from skp_models import add_cut, compact_model, nemhauser_wolsey_model, recognise
from tests.pyomo_versions import HIGHS
from tests.support import close, instances, random_instance


def by_highs(model):
    pyo.assert_optimal_termination(
        pyo.SolverFactory(HIGHS).solve(model, options={"mip_rel_gap": 0})
    )
    return [j for j in model.x if model.x[j].value > 0.5]


@settings(max_examples=25)
@given(instances(plain=True, n=7))
def test_the_textbook_loop_reaches_the_optimum(instance):
    problem = instance.problem()
    model = nemhauser_wolsey_model(problem)
    while problem.f(selection := by_highs(model)) < model.z.value - 1e-5:
        assert model.z.value >= instance.optimum() - 1e-5
        add_cut(model, problem.f, selection)
    assert problem.f(selection) == pytest.approx(instance.optimum(), abs=1e-5)


@settings(max_examples=60)
@given(instances(("cov", "loc", "dom")))
def test_a_compact_model_is_recognised_again(instance):
    model = compact_model(instance.problem())
    assert recognise(model)
    pyo.assert_optimal_termination(pyo.SolverFactory("skp_dual_rs").solve(model))
    assert close(pyo.value(model.objective), instance.optimum())


@pytest.mark.parametrize("suffix", ["lp", "mps"])
@pytest.mark.parametrize("family", ["cov", "loc", "dom"])
def test_a_compact_model_can_be_written_out(tmp_path, suffix, family):
    instance, path = random_instance(family, 3, n=9, plain=True), str(tmp_path / f"model.{suffix}")
    compact_model(instance.problem()).write(path)
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(path)
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(instance.optimum(), rel=1e-4)


def test_influence_has_no_compact_model():
    with pytest.raises(skp_or.InputError, match="BipartiteInfluence has no compact"):
        compact_model(random_instance("inf", 0).problem())
