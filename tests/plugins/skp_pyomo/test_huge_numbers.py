"""Models with huge numbers for "no way", against brute force in exact arithmetic."""

from fractions import Fraction

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import skp_or
from skp_pyomo import submodular
from tests.huge import HUGE, assert_near, median_model, random_siting, uncovered_model, with_side

MILPS = ["auto", "ilp", "scip", "compact-highs", "compact-scip"]
FORMS = [
    *((median_model, unserved) for unserved in ("barred", "dummy", "shortfall")),
    *((uncovered_model, shortfall) for shortfall in (True, False)),
]


def check(algorithm, seed, form, side):
    siting = random_siting(seed)
    m, objective = form[0](siting, form[1])
    if side:
        objective = with_side(m, objective, siting, seed)
    least = min((v for v in map(objective, siting.selections()) if v is not None), default=None)
    try:
        results = pyo.SolverFactory("skp").solve(m, options={"algorithm": algorithm})
    except ValueError as error:  # No site covers anyone, and presolve leaves something to decide.
        assert side and algorithm != "auto" and form[0] is uncovered_model
        assert siting.distances.min() >= 5 and "no variable is served by binary sites" in str(error)
        results = pyo.SolverFactory("skp").solve(m)
    assert results.solver.termination_condition == ("infeasible" if least is None else "optimal")
    if least is not None:
        assert_near(objective([j for j in m.x if m.x[j].value > 0.5]), least, 1e-9)
        for figure in (
            pyo.value(m.objective),
            *(results.problem[0][f"{end} bound"] for end in ("Lower", "Upper")),
        ):
            assert_near(figure, least, 1e-9)


@pytest.mark.parametrize("algorithm", [*MILPS, "dual-rs", "lagrangian", "basic-rs", "bfstc"])
@settings(max_examples=100)
@given(st.integers(0, 2**32), st.sampled_from(FORMS))
def test_a_plain_model(algorithm, seed, form):
    check(algorithm, seed, form, side=False)


@pytest.mark.parametrize("algorithm", MILPS)
@settings(max_examples=100)
@given(st.integers(0, 2**32), st.sampled_from(FORMS))
def test_a_model_with_a_side(algorithm, seed, form):
    check(algorithm, seed, form, side=True)


def test_a_model_that_presolve_leaves_nothing_of():
    check("compact-highs", 330289, (uncovered_model, True), side=True)


def test_presolve_adds_no_huge_penalty_to_the_charge_of_a_site():
    check("auto", 2244, (uncovered_model, True), side=True)


def test_huge_distances_that_required_sites_avoid_do_not_make_a_model_infeasible():
    check("auto", 3159, (median_model, "barred"), side=False)


@pytest.mark.parametrize("huge", HUGE)
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("algorithm", ["lagrangian", "highs"])
def test_a_model_with_capacities_or_one_that_falls_back(algorithm, seed, huge):
    def solved(no_way):
        siting = random_siting(seed, rows=12)
        siting.distances = np.random.default_rng(seed).random((12, siting.n))
        siting.distances[siting.distances > 0.85], siting.budget = no_way, 12
        m, _ = median_model(siting, "barred")
        m.capacity = pyo.Constraint(list(m.x), rule=lambda m, j: sum(m.y[:, j]) <= 3.5 * m.x[j])
        if algorithm == "highs":  # A capacity that two sites share.
            m.shared = pyo.Constraint(expr=sum(m.y[:, 0]) + sum(m.y[:, 1]) <= 6.5)
        options = {"fallback": algorithm == "highs"}
        results = pyo.SolverFactory("skp").solve(m, options=options)
        assert results.solver.algorithm == algorithm and pyo.check_optimal_termination(results)
        return pyo.value(m.objective)

    assert solved(huge) == pytest.approx(solved(np.inf), rel=1e-6)


def two_sites():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(3), domain=pyo.Binary)
    m.budget = pyo.Constraint(expr=sum(m.x.values()) <= 2)
    return m


@pytest.mark.long
@pytest.mark.parametrize("algorithm", MILPS)
def test_a_huge_gain_that_the_side_rules_out_counts_as_absent(algorithm):
    m, f = two_sites(), skp_or.FacilityLocation([[1e18, 0, 0], [0, 3, 0], [0, 0, 5]])
    m.side = pyo.Constraint([1, 2], rule=lambda m, j: m.x[0] <= m.x[j])
    m.gain = pyo.Objective(expr=submodular(f, m.x), sense=pyo.maximize)
    results = pyo.SolverFactory("skp").solve(m, options={"algorithm": algorithm})
    assert (results.solver.termination_condition, results.problem.upper_bound) == ("optimal", 8)


@pytest.mark.parametrize("algorithm", MILPS)
def test_a_huge_gain_that_a_charge_cancels_is_never_wrongly_optimal(algorithm, caplog):
    m, f = two_sites(), skp_or.FacilityLocation([[1e18, 0, 0], [0, 3, 0], [0, 0, 5]])
    m.gain = pyo.Objective(expr=submodular(f, m.x) - 1e18 * m.x[0], sense=pyo.maximize)
    results = pyo.SolverFactory("skp").solve(m, options={"algorithm": algorithm})
    assert results.solver.termination_condition == "feasible" and results.problem.upper_bound >= 8
    assert "not proved optimal" in caplog.text


@pytest.mark.parametrize("algorithm", MILPS)
@pytest.mark.parametrize("huge", [1e7, 1e9, 1e12])
def test_a_big_m_lets_nothing_through_a_closed_site(algorithm, huge):
    m, f = two_sites(), skp_or.FacilityLocation(np.diag([1, 30, 50]))
    m.sales = pyo.Var(bounds=(0, 10))
    m.side = pyo.Constraint(expr=m.sales <= huge * m.x[0])
    m.gain = pyo.Objective(expr=submodular(f, m.x) + m.sales, sense=pyo.maximize)
    pyo.assert_optimal_termination(
        pyo.SolverFactory("skp").solve(m, options={"algorithm": algorithm})
    )
    assert (Fraction(pyo.value(m.gain)), m.sales.value) == (80, 0)
