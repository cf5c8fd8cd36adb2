import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

import skp_or
from skp_or.search.lagrangian import parameters
from tests.benchmarks.random_shapes import points
from tests.huge import random_siting
from tests.skp_or.solving.test_capping import assert_sound as assert_siting_sound
from tests.support import assert_solves, assert_sound, close, instances, random_instance


@pytest.mark.parametrize("threads", [1, 3])
@settings(max_examples=200)
@given(instance=instances(["loc"]))
def test_equals_brute_force(always_core, threads, instance):
    assert_solves(instance, "auto", threads=threads)


@settings(max_examples=300)
@given(instance=instances(["loc"], n=11, rows=40), near=st.booleans())
def test_the_reduction_keeps_the_optimum(always_core, no_heuristics, instance, near):
    assert_solves(instance, "lagrangian", start=instance.runner_up() if near else None)


@settings(max_examples=150)
@given(seed=st.integers(0, 2**32))
def test_huge_distances_and_missing_pairs(always_core, seed):
    siting = random_siting(seed)
    assert_siting_sound(siting, skp_or.solve(siting.problem()))


@settings(max_examples=150)
@given(instance=instances(["loc"], n=11), nodes=st.integers(0, 3), gap=st.sampled_from([0, 0.05]))
def test_a_stop_leaves_a_true_bound(always_core, no_heuristics, instance, nodes, gap):
    result = skp_or.solve(instance.problem(), rel_gap=gap, node_limit=nodes)
    assert_sound(instance, result, instance.optimum())
    assert result.nodes <= nodes and instance.optimum() >= result.value * (1 - 1e-9)


@pytest.mark.parametrize("seed", range(6))
def test_resumes_from_a_checkpoint_at_any_stage(always_core, no_heuristics, tmp_path, seed):
    instance = random_instance("loc", seed, n=14, rows=80, plain=True)
    problem, optimum = instance.problem(), instance.optimum()
    for nodes in (0, 1, 2, 3, 5, None, None):
        result = skp_or.solve(problem, node_limit=nodes, checkpoint=tmp_path / "state.json")
        assert_sound(instance, result, optimum)
    assert result.status == "optimal"


def test_a_sweep_agrees_with_brute_force(always_core):
    for seed in range(10):
        instance = random_instance("loc", seed, n=11, rows=40, plain=True)
        for budget, result in enumerate(skp_or.sweep(instance.problem(), range(7))):
            instance.budget = budget
            assert result.status == "optimal" and close(result.value, instance.optimum())


def test_a_root_that_leaves_too_much_keeps_improving(always_core, monkeypatch):
    monkeypatch.setattr(parameters, "MOST_REDUCED", 0)
    monkeypatch.setattr(parameters, "REDUCTION_SAMPLE", 10**6)
    instance = random_instance("loc", 1, n=14, rows=80, plain=True)
    result = skp_or.solve(instance.problem(), "lagrangian", time_limit=0.3)
    assert_sound(instance, result, instance.optimum())
    assert result.status == "time_limit" and close(result.value, instance.optimum())


def test_the_tree_rounds_bounds_by_the_step_of_the_whole_problem(always_core, no_heuristics):
    # The start's only odd profit is in a site that fixing removes.
    for seed in range(60):
        instance = random_instance("loc", seed, n=10, rows=30, plain=True)
        instance.matrix = 10 * np.ceil(instance.matrix * 3)
        masks = instance.feasible_masks()
        values = instance.values_of(masks)
        optimal = masks[values == values.max()].any(axis=0)
        others = np.flatnonzero((values == values.max() - 10) & masks[:, ~optimal].any(axis=1))
        for mask in masks[others[:1]]:
            bonus = 9.0 * (np.arange(10) == np.flatnonzero(mask & ~optimal)[0])
            instance.matrix, instance.values = np.vstack([instance.matrix, bonus]), np.ones(31)
            assert_solves(instance, "lagrangian", start=np.flatnonzero(mask))


def test_a_cluster_far_from_every_pick_is_seen_early(monkeypatch):
    monkeypatch.setattr("skp_or.run._REPORT_EVERY", 0)
    random, seen = np.random.default_rng([101, 1000, 50]), []
    places = points(random, "clusters", 1000, random.random((20, 3)))
    problem = skp_or.Problem(skp_or.LeastDistance(cdist(places, places)), None, 50)
    result = skp_or.solve(problem, progress=seen.append)
    assert result.status == "optimal"
    assert next(now.value for now in seen if now.value > 1.2 * result.value) > 1.01 * result.value


def test_a_core_deepens_where_offers_differ_in_their_last_digit(always_core):
    siting = random_siting(99999)
    assert_siting_sound(siting, skp_or.solve(siting.problem()))
