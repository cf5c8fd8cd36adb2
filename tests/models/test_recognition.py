import itertools
import subprocess
import sys

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings

import skp_or
import skp_pyomo  # noqa: F401
from skp_models import compact_model, recognise
from tests.models.roads import Plain
from tests.models.spellings import random_model
from tests.pyomo_versions import HIGHS
from tests.support import ROOT, close, instances, random_instance


def assert_agrees_with_highs(model, name, seed):
    best, ours = Plain(model).optimum(), pyo.SolverFactory(name).solve(model)
    if isinstance(best, str):
        assert str(ours.solver.termination_condition) == best, seed
        return
    assert pyo.check_optimal_termination(ours), seed
    for variable in model.component_data_objects(pyo.Var):
        variable.value = variable.value or 0  # Those that no row mentions are left alone.
    for figure in (pyo.value(model.objective), ours.problem.lower_bound, ours.problem.upper_bound):
        assert figure == pytest.approx(best, rel=1e-6, abs=1e-3), seed
    for row in model.component_data_objects(pyo.Constraint):
        assert min(row.lslack(), row.uslack()) > -1e-6, seed


@pytest.mark.long
@pytest.mark.parametrize("first", range(0, 600, 200))
def test_every_spelling_is_solved_natively(first):
    for seed in range(first, first + 200):
        assert_agrees_with_highs(random_model(seed), "skp_dual_rs" if seed % 2 else "skp", seed)
        found = recognise(random_model(seed))
        assert (found and not found.beyond) or "infeasible" in found.reason, seed


@pytest.mark.long
@pytest.mark.parametrize("name", ["skp_ilp", "skp_scip"])
def test_the_milp_solvers_take_recognised_models(name):
    for seed in range(60):
        assert_agrees_with_highs(random_model(seed), name, seed)


@pytest.mark.long
@pytest.mark.parametrize("first", range(0, 1500, 250))
def test_a_changed_model_is_solved_rightly_or_passed_on(first):
    for seed in range(first, first + 250):
        assert_agrees_with_highs(random_model(seed, changed=True), "skp", seed)


@settings(max_examples=100)
@given(instances(["inf"], plain=True))
def test_influence_written_out(instance):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(instance.n), domain=pyo.Binary)
    m.p = pyo.Param(
        *map(range, instance.matrix.shape),
        initialize=lambda _, i, j: instance.matrix[i, j],
        mutable=True,
    )
    m.budget = pyo.Constraint(expr=sum(instance.costs * list(m.x.values())) <= instance.budget)
    spell = [lambda i, j: 1 - m.p[i, j] * m.x[j], lambda i, j: (1 - m.p[i, j]) ** m.x[j]]
    missed = [pyo.prod(spell[i % 2](i, j) for j in m.x) for i in range(len(instance.values))]
    m.x[instance.n - 1].fix(0)
    instance.excluded = [instance.n - 1]
    m.lost = pyo.Objective(
        expr=sum(float(v) * miss for v, miss in zip(instance.values, missed, strict=True))
    )
    if instance.n > 1:
        pyo.assert_optimal_termination(pyo.SolverFactory("skp_dual_rs").solve(m))
        assert close(pyo.value(m.lost), instance.values.sum() - instance.optimum())


def test_a_product_of_another_kind_is_named():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(2), domain=pyo.Binary)
    for term in (
        m.x[0] * m.x[1],
        (1 - m.x[0] / 2) * (1 - m.x[1] / 2),
        -(1 - 2 * m.x[0]) * (1 - m.x[1]),
    ):
        m.del_component("gain")
        m.gain = pyo.Objective(expr=term, sense=pyo.maximize)
        with pytest.raises(skp_or.InputError, match="cannot honour the objective's term"):
            pyo.SolverFactory("skp").solve(m)


def test_a_shared_capacity_goes_to_highs_with_one_warning(caplog):
    instance = random_instance("loc", 1, n=6, rows=12, plain=True)
    m = compact_model(instance.problem())
    found = recognise(m)
    assert str(found).startswith("facility location with 6 candidates")
    assert close(found.scale * skp_or.solve(found.problem).value, instance.optimum())

    m.capacity = pyo.Constraint(range(5), rule=lambda m, j: sum([*m.y[:, j], *m.y[:, j + 1]]) <= 3)
    assert_agrees_with_highs(m, "skp", 0)
    [warning] = caplog.records
    assert "'capacity[" in warning.getMessage() and "'capacity[" in recognise(m).reason
    for name, options in [("skp", {"fallback": False}), ("skp_dual_rs", {})]:
        with pytest.raises(skp_or.InputError, match="no submodular knapsack: the constraint 'cap"):
            pyo.SolverFactory(name).solve(m, options=options)


@pytest.mark.long
@pytest.mark.parametrize(
    ("example", "other"),
    [
        *itertools.product(["clinic_siting", "p_median", "sensor_placement"], [HIGHS]),
        ("advertising_reach", "skp_scip"),
    ],
)
def test_an_example_gives_the_same_under_another_name(example, other):
    script = [sys.executable, ROOT / "models" / "examples" / f"{example}.py"]
    ours, theirs = (
        subprocess.run([*script, name], capture_output=True, text=True, check=True)
        for name in ("skp", other)
    )
    assert "HiGHS" not in ours.stderr
    assert np.isclose(*(float(done.stdout.split()[0]) for done in (ours, theirs)), rtol=1e-4)
