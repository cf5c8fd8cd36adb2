"""Huge numbers beside small ones, against brute force in exact arithmetic."""

import itertools
import json
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import skp_or
from skp_or.cli.main import main
from skp_or.result import MILP_PRECISION, NATIVE_PRECISION
from skp_or.solving import registry
from tests.huge import HUGE, Siting, assert_near, random_siting
from tests.skp_or.search.test_exactness import EXACT
from tests.support import cli_runner

MILPS = ["ilp", "scip", "compact-highs", "compact-scip"]
sitings = st.builds(random_siting, st.integers(0, 2**32))


def assert_sound(siting, result, proved=True):
    penalties = siting.penalties()
    least = min(siting.distance(selection, penalties) for selection in siting.selections())
    assert_near(-result.value, siting.distance(result.selection, penalties), 1e-14)
    assert -result.bound <= least * (1 + Fraction(1, 10**9))
    assert result.status == "optimal" or not proved
    if result.status == "optimal":
        assert_near(-result.value, least, 1e-9)


@pytest.mark.parametrize("algorithm", ["auto", *EXACT, *MILPS])
@settings(max_examples=150)
@given(sitings)
def test_least_distance_equals_brute_force(algorithm, siting):
    assert_sound(siting, skp_or.solve(siting.problem(), algorithm))


@pytest.mark.parametrize("algorithm", ["auto", "dual-rs", "greedy", "scip"])
@settings(max_examples=100)
@given(sitings, st.integers(0, 4), st.sampled_from([0, 0.05]))
def test_a_stop_leaves_a_true_bound(algorithm, siting, nodes, gap):
    seen = []
    result = skp_or.solve(
        siting.problem(), algorithm, None, gap, node_limit=nodes, progress=seen.append
    )
    assert_sound(siting, result, proved=False)
    assert all(now.bound >= result.value * (1 + 1e-9) for now in seen)


@settings(max_examples=100)
@given(sitings)
def test_root_bounds_are_true(siting):
    best = skp_or.solve(problem := siting.problem()).value
    for bound in (skp_or.refined_subset_bound, skp_or.knapsack_bound, skp_or.lagrangian_bound):
        assert bound(problem) >= best * (1 + 1e-9)


@pytest.mark.parametrize("algorithm", ["auto", "compact-highs"])
def test_a_cap_that_is_reached_is_raised(algorithm):
    # Many customers share the allowance, so that dropping the remote one looks cheap at first.
    assert max(NATIVE_PRECISION.most_range, MILP_PRECISION.most_range) < 5000
    distances = np.full((20_001, 4), 1e12)
    distances[:-1, 0], distances[:-1, 1] = 1.0, 0.5
    distances[-1, 0], distances[0, 2] = 1.0, 0.0
    result = skp_or.solve(skp_or.Problem(skp_or.LeastDistance(distances), None, 1), algorithm)
    assert (result.status, result.selection, result.value) == ("optimal", [0], -20_001)


@settings(max_examples=100)
@given(sitings)
def test_sweeps_and_reports(siting):
    problem = siting.problem()
    result = skp_or.sweep(problem, [siting.costs[siting.required].sum(), siting.budget])[1]
    assert_sound(siting, result)
    lengths, counted = siting.nearest(result.selection), siting.weights > 0
    served = counted & (lengths < np.inf)
    assert result.unserved == (counted & ~served).sum()
    assert result.total_distance == pytest.approx(
        siting.weights[served] @ lengths[served], rel=1e-12
    )
    for j, row in zip(result.selection, skp_or.report(problem, result).chosen, strict=True):
        without = siting.nearest([k for k in result.selection if k != j])
        lost = siting.weights[served] @ (without[served] - lengths[served])
        assert row["lost_without"] == (pytest.approx(lost, rel=1e-12) if lost < np.inf else None)


@pytest.mark.parametrize("seed", range(25))
def test_a_checkpoint_is_resumed_through_changes_of_caps(tmp_path, seed):
    siting, path = random_siting(seed, rows=30), tmp_path / "search.json"
    for _ in range(500):
        result = skp_or.solve(siting.problem(), "dual-rs", node_limit=2, checkpoint=path)
        assert_sound(siting, result, proved=False)
        if result.status == "optimal":
            return
    pytest.fail("the search never ended")


@pytest.mark.parametrize("huge", HUGE)
@pytest.mark.parametrize("algorithm", ["auto", "scip"])
def test_an_oracle_with_a_huge_loss_for_choosing_nothing(algorithm, huge):
    distances = np.random.default_rng(0).random((20, 8))
    siting = Siting(distances, np.ones(20), np.ones(8), 3, [], huge, False)
    f = skp_or.SetFunction(
        lambda chosen: -siting.nearest(list(chosen)).sum() if chosen else -huge, 8
    )
    result = skp_or.solve(skp_or.Problem(f, None, 3), algorithm)
    assert result.status == "optimal"
    assert_near(
        -result.value, min(siting.distance(s, [huge] * 20) for s in siting.selections()), 1e-9
    )


def test_what_rounding_hides_is_not_called_optimal(caplog):
    distances = np.random.default_rng(0).random((20, 8))
    distances[distances > 0.75] = 1e18
    f = skp_or.SetFunction(lambda s: -distances[:, list(s)].min(axis=1, initial=1e19).sum(), 8)
    result = skp_or.solve(skp_or.Problem(f, None, 3))
    best = skp_or.solve(skp_or.Problem(skp_or.LeastDistance(distances), None, 3)).value
    assert result.status == "heuristic" and result.bound >= best
    assert "not proved optimal" in caplog.text


def test_unserved_customers_are_counted_and_warned_of(caplog):
    table = "candidate,customer,value\na,one,3\na,two,4\nb,three,5\n"
    arguments = ["solve", "-", "--function=median", "--budget=1", "--json"]
    found = json.loads(cli_runner().invoke(main, arguments, input=table).stdout.splitlines()[-1])
    assert (found["unserved"], found["total_distance"], found["value"]) == (1, 7, -36)
    assert "1 of 3 customers have no way" in caplog.text


@pytest.mark.parametrize("seed", range(30))
def test_a_bound_is_true_before_any_selection_is_known(no_heuristics, seed):
    random = np.random.default_rng(seed)
    distances = random.random((8, 12)) * 1e-5
    distances[random.random((8, 12)) < 0.3] = np.inf
    distances[0, random.integers(12)] = 1e6
    weights = 10_000 + random.integers(0, 10, 12)
    limits = [skp_or.Limit(weights, *[weights[random.permutation(12)[:7]].sum()] * 2)]
    problem = skp_or.Problem(f := skp_or.LeastDistance(distances), None, None, limits=limits)
    subsets = (own for own in itertools.combinations(range(12), 7) if not problem.violation(own))
    optimum = max(map(f, subsets))
    assert skp_or.solve(problem, node_limit=1).bound >= optimum * (1 + 1e-9)
    assert skp_or.cheapest(f, None, optimum, limits=limits).status == "optimal"


def doubter(problem, run):
    return skp_or.Outcome([0], -np.inf, "infeasible")


@pytest.mark.parametrize(
    "ask", [skp_or.solve, lambda p, **more: skp_or.cheapest(p.f, None, 3, **more)]
)
def test_an_answer_that_contradicts_its_bound_is_never_given(monkeypatch, ask):
    monkeypatch.setitem(registry._FUNCTIONS, "doubter", f"{__name__}:doubter")
    problem = skp_or.Problem(skp_or.FacilityLocation(np.diag([2.0, 1, 1, 1])), None, 2)
    with pytest.raises(RuntimeError, match="below its own value"):
        ask(problem, algorithm="doubter")
