"""A few instances of what the long runs check at length, so that `make test` touches it too."""

import pytest

import skp_or
from tests.models.spellings import MINIMISING, ROUNDABOUT, random_model
from tests.models.test_recognition import assert_agrees_with_highs
from tests.models.test_roads import assert_all_agree
from tests.sides import assert_solves as assert_solves_with_side
from tests.sides import instance_with_side
from tests.support import assert_solves, assert_sound, random_instance

EXACT = "auto lagrangian dual-rs basic-k basic-fk basic-dom basic-rs bfstc ilp scip"


def dense(instance):
    """One layout, since each further one has to be compiled."""
    instance.sparse = False
    return instance


@pytest.mark.parametrize("algorithm", [*EXACT.split(), "compact-highs", "compact-scip"])
def test_each_algorithm_equals_brute_force(algorithm):
    for seed in range(6):
        assert_solves(dense(random_instance("loc", seed)), algorithm)


@pytest.mark.parametrize("family", ["cov", "dom", "inf", "share", "sqrt", "oracle", "gains"])
def test_each_family_equals_brute_force(family):
    for seed in range(6):
        assert_solves(dense(random_instance(family, seed)), "auto")


def test_greedy_and_the_root_bounds_enclose_the_optimum():
    instance = dense(random_instance("loc", 1, n=10, plain=True))
    problem, optimum = instance.problem(), instance.optimum()
    assert_sound(instance, skp_or.solve(problem, "greedy"), optimum)
    for name in ("fractional_knapsack", "knapsack", "domination", "refined_subset", "lagrangian"):
        assert getattr(skp_or, f"{name}_bound")(problem) >= optimum * (1 - 1e-12)


def test_charges_and_limits_equal_brute_force():
    for seed in range(20):
        assert_solves_with_side(dense(instance_with_side("loc", seed)))


@pytest.mark.parametrize("changed", [False, True])
def test_spellings_of_a_model_agree_with_highs(changed):
    for seed in range(15):
        assert_agrees_with_highs(random_model(seed, changed=changed), "skp", seed)


@pytest.mark.parametrize("form", [*MINIMISING, *ROUNDABOUT])
def test_each_form_of_model_agrees_with_highs(form, tmp_path):
    for seed in range(2):
        assert_all_agree(random_model(seed, form=form), tmp_path, seed)
