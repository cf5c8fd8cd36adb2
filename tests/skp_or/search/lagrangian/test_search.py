import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

import skp_or
from skp_or.functions.multiples import granularity_of
from skp_or.search.lagrangian.presolve import Matrix, presolve
from tests.benchmarks import field_data, generators
from tests.benchmarks.harness import time_highs
from tests.support import BUILT_IN, assert_solves, close, instances, proven_optima, random_instance


@pytest.mark.parametrize("family", BUILT_IN)
@settings(max_examples=200)
@given(draw=st.data())
def test_shrinking_equals_brute_force(always_presolving, family, draw):
    assert_solves(draw.draw(instances([family], n=11)), "lagrangian")


@pytest.mark.long
@pytest.mark.parametrize("family", BUILT_IN)
@pytest.mark.parametrize("shrinking", [False, True])
def test_deep_trees_agree_with_dual_rs(request, family, shrinking):
    if shrinking:
        request.getfixturevalue("always_presolving")
    for seed in range(60):
        instance = random_instance(family, seed, n=26, rows=70, plain=seed % 2)
        instance.budget, instance.required = instance.budget * 0.6, []
        ours, other = (skp_or.solve(instance.problem(), name) for name in ("lagrangian", "dual-rs"))
        assert ours.status == other.status == "optimal"
        assert close(ours.value, other.value), seed


@pytest.mark.parametrize("function", BUILT_IN)
def test_matches_every_proven_optimum(data, function):
    for row, problem in proven_optima(data, function):
        result = skp_or.solve(problem)
        assert result.status == "optimal" and close(result.value, float(row["optimum"])), row


@pytest.mark.parametrize("make", [generators.coverage, generators.facility])
@pytest.mark.parametrize("unit", [False, True])
def test_agrees_with_highs_in_the_plane(make, unit):
    problem = make(300, 100, 30, unit)
    result = skp_or.solve(problem, "lagrangian")
    assert result.status == "optimal" and close(result.value, time_highs(problem, 600).value, 1e-7)


@pytest.mark.parametrize("family", ["cov", "loc"])
@settings(max_examples=200)
@given(draw=st.data())
def test_fixing_keeps_the_optimum_beside_the_runner_up(
    always_presolving, no_heuristics, family, draw
):
    instance = draw.draw(instances([family], n=11, rows=40))
    assert_solves(instance, "lagrangian", start=instance.runner_up())


@pytest.mark.parametrize("shape", [(250, 75), (90, 40)])
@pytest.mark.parametrize("seed", range(3))
def test_penalties_for_missing_pairs_do_not_stall_the_bound(shape, seed):
    random = np.random.default_rng(seed)
    distances = cdist(random.random((shape[0], 2)), random.random((shape[1], 2)))
    f = skp_or.LeastDistance(np.where(distances < 0.45, distances, np.inf))
    problem = skp_or.Problem(f, None, 10)
    result = skp_or.solve(problem, "lagrangian", node_limit=500)
    assert result.status == "optimal" and close(result.value, time_highs(problem, 600).value, 1e-6)


@pytest.mark.parametrize("name", ["pmed5", "pmed17", "pmed25", "pmed30", "pmed34", "pmed40"])
def test_proves_a_published_p_median(data, name):
    optimum = next(row for row in field_data.known(data, "pmed") if row["file"] == name)["optimum"]
    result = skp_or.solve(field_data.pmed(data, name), node_limit=2000)
    assert (result.status, result.value) == ("optimal", -int(optimum))


def test_auto_says_what_it_ran():
    assert skp_or.solve(random_instance("inf", 1).problem()).algorithm == "lagrangian"
    assert skp_or.solve(random_instance("oracle", 1).problem()).algorithm == "dual-rs"
    with pytest.raises(skp_or.InputError, match="use auto for an oracle"):
        skp_or.solve(random_instance("oracle", 1).problem(), "lagrangian")


@pytest.mark.parametrize(
    ("f", "optimum"),
    [
        (skp_or.BipartiteInfluence(np.full((10, 60), 0.1)), 10 * (1 - 0.9**20)),
        (skp_or.BipartiteInfluence(np.eye(60) / 3), 20 / 3),
        (skp_or.FacilityLocation(np.eye(60) * np.pi), 20 * np.pi),
        (skp_or.WeightedCoverage(np.tile(np.eye(30), 2), np.full(30, np.e)), 20 * np.e),
    ],
)
def test_symmetry_does_not_blow_up_the_tree(f, optimum):
    result = skp_or.solve(skp_or.Problem(f, None, 20.5), "lagrangian", node_limit=5000)
    assert result.status == "optimal" and close(result.value, optimum)


def test_presolve_removes_each_kind_of_redundancy():
    covers = [
        [1, 1, 1, 0, 0],  # Column 1 repeats column 0, which also beats column 2.
        [1, 1, 0, 1, 0],
        [1, 1, 0, 1, 0],  # Equal to the row above.
        [0, 0, 0, 1, 0],  # Column 3's alone, as is the next.
        [0, 0, 0, 1, 0],
        [0, 0, 0, 0, 0],
    ]
    f = skp_or.WeightedCoverage(covers, [1, 2, 4, 8, 16, 32])
    whole = Matrix(f.columns, f.empty_state, 0 * f.empty_state, np.arange(5))
    reduced = presolve(f, whole, np.arange(5), np.ones(5))
    assert reduced.candidates.tolist() == [0, 3]
    assert sorted(reduced.state[reduced.state > 0]) == [1, 6, 24]


@pytest.mark.parametrize(
    ("numbers", "granularity"),
    [([0.25, 0, 1.75], 0.25), ([3e12, 9e12], 3e12), ([1, np.pi], 0), ([1, 1e-12], 0), ([], 0)],
)
def test_granularity(numbers, granularity):
    assert granularity_of(np.array(numbers, dtype=float)) == pytest.approx(granularity)
