import numpy as np
import pytest

import skp_or
from skp_or.parallel import threads
from skp_or.search import parameters
from skp_or.search.lagrangian import parameters as lagrangian_parameters
from tests.skp_or.search.test_stops import assert_stopped
from tests.support import BUILT_IN, assert_solves, close, hard_problem, random_instance

SEARCHES = ["lagrangian", "dual-rs"]


@pytest.fixture
def tiny_slices(always_presolving, monkeypatch):
    """So that even a small tree is split many times, and at awkward moments."""
    monkeypatch.setattr(parameters, "SLICE", 300)
    monkeypatch.setattr(threads, "SLICE", 300)
    monkeypatch.setattr(lagrangian_parameters, "PRESOLVE_WORK", 20_000)


@pytest.mark.long
@pytest.mark.parametrize("algorithm", SEARCHES)
@pytest.mark.parametrize("family", BUILT_IN)
def test_many_threads_equal_brute_force(tiny_slices, algorithm, family):
    for seed in range(25):
        assert_solves(
            random_instance(family, seed, n=13, rows=25, plain=seed % 2), algorithm, threads=7
        )


@pytest.mark.long
@pytest.mark.parametrize("algorithm", SEARCHES)
@pytest.mark.parametrize("family", ["cov", "inf"])
def test_many_threads_on_deep_trees(monkeypatch, algorithm, family):
    monkeypatch.setattr(threads, "SLICE", 50_000)
    monkeypatch.setattr(parameters, "SLICE", 50_000)
    for seed in range(6):
        random = np.random.default_rng(seed)
        matrix = random.random((80, 50)) * (random.random((80, 50)) < 0.15)
        f = (
            skp_or.BipartiteInfluence(matrix)
            if family == "inf"
            else skp_or.WeightedCoverage(matrix > 0)
        )
        problem = skp_or.Problem(f, random.uniform(0.8, 1.2, 50), 7)
        one, many = (skp_or.solve(problem, algorithm, threads=count) for count in (1, 5))
        assert many.status == "optimal" and close(one.value, many.value)


@pytest.mark.parametrize("algorithm", SEARCHES)
def test_limits_hold_across_threads(algorithm):
    problem = hard_problem()
    assert_stopped(problem, skp_or.solve(problem, algorithm, 0.3, threads=4), "time_limit")
    result = skp_or.solve(problem, algorithm, threads=4, node_limit=500)
    assert_stopped(problem, result, "node_limit")
    assert result.nodes == 500


@pytest.mark.parametrize("algorithm", SEARCHES)
def test_a_stopped_team_has_a_true_bound(tiny_slices, algorithm):
    instance = random_instance("inf", 3, n=15, rows=40, plain=True)
    optimum = instance.optimum()
    for nodes in range(1, 25):
        result = skp_or.solve(instance.problem(), algorithm, threads=5, node_limit=nodes)
        assert result.bound >= optimum * (1 - 1e-12)
