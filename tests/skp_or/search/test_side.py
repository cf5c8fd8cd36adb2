"""Charges and limits, against brute force and HiGHS."""

import math
import os
import signal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import skp_or
from tests.benchmarks import field_data, generators, side_shapes
from tests.benchmarks.harness import time_highs
from tests.sides import assert_solves, assert_sound, instance_with_side, instances_with_side
from tests.support import close, hard_problem

STOPS = [
    {"node_limit": 0},
    {"node_limit": 1},
    {"node_limit": 3},
    {"time_limit": 0},
    {"rel_gap": 0.1},
]


@settings(max_examples=1200)
@given(instances_with_side())
def test_auto_equals_brute_force(instance):
    assert_solves(instance)


@settings(max_examples=200)
@given(instance=instances_with_side(n=13, rows=25), count=st.sampled_from([1, 1, 4]))
def test_the_tree_alone_equals_brute_force(
    always_presolving, no_heuristics, tiny_slices, instance, count
):
    assert_solves(instance, "lagrangian", threads=count)


@settings(max_examples=100)
@given(instance=instances_with_side(["loc"], n=12, rows=25))
def test_a_core_equals_brute_force(always_core, tiny_slices, instance):
    assert_solves(instance)


@settings(max_examples=100)
@given(instance=instances_with_side(["cov", "loc"], n=13, rows=25))
def test_branch_and_cut_equals_brute_force(always_cutting, no_heuristics, tiny_slices, instance):
    assert_solves(instance)


@settings(max_examples=120)
@given(instance=instances_with_side())
def test_every_stop_is_honest(tiny_slices, instance):
    for stop in STOPS:
        assert_sound(instance, skp_or.solve(instance.problem(), **stop), instance.optimum())


@pytest.mark.parametrize("seed", [81, 395, 603, 1226, 1249])
def test_limits_that_force_worthless_picks_are_not_called_infeasible(seed):
    assert assert_solves(instance_with_side("loc", seed)).value == 0


@pytest.mark.long
@pytest.mark.parametrize("algorithm", ["scip", "ilp", "compact-highs", "compact-scip"])
def test_the_milp_algorithms_take_them_from_the_problem(algorithm):
    for family in ("cov", "loc") if "compact" in algorithm else ("cov", "loc", "inf"):
        for seed in range(25):
            assert_solves(instance_with_side(family, seed), algorithm)


def test_an_oracle_goes_to_scip():
    for seed in range(25):
        instance = instance_with_side("oracle", seed)
        assert assert_solves(instance).algorithm == "scip" or not instance.problem().has_side


def test_stopping_again_and_again_reaches_the_optimum(tmp_path):
    for seed in range(60):
        instance = instance_with_side(("cov", "loc", "inf")[seed % 3], seed, n=11)
        for _ in range(2000):
            result = skp_or.solve(instance.problem(), node_limit=3, checkpoint=tmp_path / str(seed))
            assert_sound(instance, result, instance.optimum())
            if result.status != "node_limit":
                break
        assert result.status in ("optimal", "infeasible")


def test_a_checkpoint_belongs_to_its_limits(tmp_path):
    f, path = skp_or.FacilityLocation(np.eye(4)), tmp_path / "search.json"
    skp_or.solve(skp_or.Problem(f, None, 2, 0.1), checkpoint=path)
    for side in ({}, {"charges": 0.2}, {"charges": 0.1, "limits": [skp_or.Limit([1] * 4, 1)]}):
        with pytest.raises(skp_or.InputError, match="belongs to another problem"):
            skp_or.solve(skp_or.Problem(f, None, 2, **side), checkpoint=path)


def test_ctrl_c_returns_a_selection_within_the_limits():
    plain, presses = hard_problem(), []
    limits = [skp_or.Limit(np.arange(300) % 6 == k, 2 + k, 2 + k) for k in range(6)]
    problem = skp_or.Problem(plain.f, plain.costs, plain.budget, 0.01, limits)

    def press_once(now):
        if now.value > 0 and not presses:
            presses.append(os.kill(os.getpid(), signal.SIGINT))

    result = skp_or.solve(problem, progress=press_once)
    assert result.status == "interrupted" and result.value < result.bound < math.inf
    assert np.bincount(np.array(result.selection) % 6).tolist() == [2, 3, 4, 5, 6, 7]


@pytest.mark.long
@pytest.mark.parametrize("seed", range(16))
def test_medium_instances_equal_highs(seed):
    make, sizes = [(generators.facility, (80, 40, 6)), (generators.coverage, (300, 70, 8))][
        seed % 2
    ]
    _, problem = side_shapes.with_random_side(make(*sizes, seed % 4 < 2, seed), seed)
    ours, theirs = skp_or.solve(problem), time_highs(problem, 300)
    assert theirs.proved and ours.status in ("optimal", "infeasible")
    assert close(ours.value, theirs.value, 1e-6)


def test_thousands_of_conflicts_equal_highs():
    plain, random = generators.coverage(400, 150, 5, True, 0), np.random.default_rng(0)
    pairs = [random.choice(150, 2, replace=False).tolist() for _ in range(2500)]
    limits = [skp_or.Limit(dict.fromkeys(pair, 1), at_most=1) for pair in pairs]
    problem = skp_or.Problem(plain.f, plain.costs, plain.budget, limits=limits)
    ours = skp_or.solve(problem)
    assert ours.status == "optimal" and close(ours.value, time_highs(problem, 300).value, 1e-6)
    assert ours.value < skp_or.solve(plain).value


@pytest.mark.parametrize("seed", range(40))
def test_everyone_is_served_however_high_the_charges(seed):
    random = np.random.default_rng(seed)
    distances = np.where(random.random((12, 8)) < seed % 2 * 0.4, np.inf, random.random((12, 8)))
    distances[:, seed % 8] = np.minimum(distances[:, seed % 8], 5)
    charges = random.random(8) * 10.0 ** random.integers(-1, 10)
    masks = (np.arange(1, 256)[:, None] >> np.arange(8)) & 1
    totals = np.where(masks[:, None], distances, np.inf).min(axis=2).sum(axis=1) + masks @ charges
    result = skp_or.solve(skp_or.Problem(skp_or.LeastDistance(distances), None, None, charges))
    assert (result.status, result.unserved) == ("optimal", 0) and close(-result.value, totals.min())


def test_published_uncapacitated_facility_location(data):
    for row in field_data.known(data, "ufl"):
        result = skp_or.solve(field_data.ufl(data, row["file"]))
        assert result.status == "optimal" and close(-result.value, float(row["optimum"]), 1e-6)
