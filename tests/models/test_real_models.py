import chama
import pandas as pd
import pyomo.environ as pyo
import pytest

import skp_pyomo  # noqa: F401
from tests.models.real import highs_optimum, net3, san_francisco

STRICT = {"mip_solver_name": "skp", "solver_options": {"fallback": False}}


@pytest.mark.parametrize(("sensors", "impact"), [(5, 8655.806), (12, 4334.077)])
def test_chama_impact(data, sensors, impact):
    found = chama.optimize.ImpactFormulation().solve(**net3(data), sensor_budget=sensors, **STRICT)
    assert found["Objective"] == pytest.approx(impact, abs=1e-3)
    assert len(found["Sensors"]) == sensors


def test_chama_groups(data):
    formulation = chama.optimize.ImpactFormulation()
    formulation.create_pyomo_model(**net3(data), sensor_budget=5)
    formulation.add_grouping_constraint(["15", "16", "17"], select=2)
    formulation.add_grouping_constraint(["16", "17", "18"], max_select=1)
    formulation.solve_pyomo_model(**STRICT)
    assert formulation.create_solution_summary()["Objective"] == pytest.approx(9400.531, abs=1e-3)


@pytest.mark.parametrize(("redundancy", "covered"), [(0, 5), (1, 2)])
def test_chama_coverage(caplog, redundancy, covered):
    sees = {"A": ["1", "2", "3"], "B": ["2", "3"], "C": ["4", "5"], "D": ["3", "6"]}
    coverage = pd.DataFrame({"Sensor": list(sees), "Coverage": list(sees.values())})
    settings = {"sensor_budget": 2, "redundancy": redundancy, "mip_solver_name": "skp"}
    assert chama.optimize.CoverageFormulation().solve(coverage, **settings)["Objective"] == covered
    assert ("entity_covered" in caplog.text) == bool(redundancy)


@pytest.mark.parametrize("radius", [5000, None])
def test_san_francisco_for_every_p(data, radius):
    m = san_francisco(data, radius)
    for p in range(1, 17):
        m.p = p
        pyo.assert_optimal_termination(
            pyo.SolverFactory("skp").solve(m, options={"fallback": False})
        )
        ours = pyo.value(m.objective)
        assert sum(x.value for x in m.x.values()) == p
        assert ours == pytest.approx(highs_optimum(m), rel=1e-9)
