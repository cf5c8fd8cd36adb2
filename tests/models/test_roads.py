"""Models near every recognised form give HiGHS's answer through Pyomo, PuLP and a file alike."""

import pyomo.environ as pyo
import pytest

import skp_pyomo  # noqa: F401
from skp_models import recognise
from skp_models.files import solve_file
from skp_pulp import SKP
from tests.models.roads import Plain, pulp_status
from tests.models.spellings import MINIMISING, ROUNDABOUT, WITH_SIDE, random_model


def by_pyomo(model, plain, folder):
    status = str(pyo.SolverFactory("skp").solve(model).solver.termination_condition)
    if status != "optimal":
        return status
    for variable in model.component_data_objects(pyo.Var):
        variable.value = variable.value or 0  # Those that no row mentions are left alone.
    for row in model.component_data_objects(pyo.Constraint):
        assert min(row.lslack(), row.uslack()) > -1e-5
    return pyo.value(model.objective)


def by_pulp(model, plain, folder):
    status = pulp_status((lp := plain.pulp()).solve(SKP())).lower()
    return lp.objective.valueOrDefault() if status == "optimal" else status


def by_file(model, plain, folder):
    plain.highs().writeModel(path := str(folder / "model.mps"))
    found = solve_file(path, [], [])
    return found["objective"] if found["status"] == "optimal" else found["status"]


def assert_all_agree(model, folder, seed, roads=(by_pyomo, by_pulp, by_file)):
    plain = Plain(model)
    if not isinstance(expected := plain.optimum(), str):
        expected = pytest.approx(expected, rel=1e-6, abs=1e-3)
    assert [road(model, plain, folder) for road in roads] == [expected] * len(roads), seed


@pytest.mark.long
@pytest.mark.parametrize("form", [*MINIMISING, *ROUNDABOUT])
def test_every_spelling_is_solved_natively(form, tmp_path):
    for seed in range(60):
        found = recognise(model := random_model(seed, form=form))
        assert found or "infeasible" in found.reason, seed
        if found and form not in MINIMISING:
            assert len(set(map(id, found.sites))) < 8, seed
            is_native = found.whole or found.target is not None  # Floors may be all it asks for.
            assert is_native if form in WITH_SIDE else not found.beyond, seed
        assert_all_agree(model, tmp_path, seed, [by_pyomo])


@pytest.mark.long
@pytest.mark.parametrize("form", ["most", *MINIMISING, *ROUNDABOUT])
def test_a_changed_model_is_solved_rightly_or_passed_on(form, tmp_path):
    for seed in range(80):
        assert_all_agree(random_model(seed, True, form), tmp_path, seed)
