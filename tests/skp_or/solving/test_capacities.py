"""Sites with capacities, against enumeration, HiGHS and the published optima."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import skp_or
from skp_or.search.capacitated.heuristic import Heuristic
from tests.benchmarks import capacity_data
from tests.capacities import Case, assert_finds_the_cheapest, assert_solves
from tests.support import close

SEEDS = st.integers(0, 2**32)
STOPS = st.sampled_from([{"node_limit": 0}, {"node_limit": 1}, {"time_limit": 0}, {"rel_gap": 0.1}])
DISTANCES = [[1, 4], [1, 3], [2, 1]]


def test_a_few_equal_enumeration():
    for seed in range(20):
        assert_solves(Case(seed))
        assert_finds_the_cheapest(Case(seed))


@settings(max_examples=500)
@given(SEEDS)
def test_the_optimum_equals_enumeration(seed):
    assert_solves(Case(seed))


@settings(max_examples=200)
@given(SEEDS)
def test_the_cheapest_equals_enumeration(seed):
    assert_finds_the_cheapest(Case(seed))


@settings(max_examples=200)
@given(SEEDS, STOPS)
def test_every_stop_leaves_a_true_bound(seed, stop):
    assert_solves(Case(seed), **stop)
    assert_finds_the_cheapest(Case(seed), **stop)


@pytest.mark.long
@pytest.mark.parametrize("algorithm", ["dual-rs", "ilp", "scip"])
def test_other_algorithms_take_split_demand(algorithm):
    for case in (Case(seed, split=True) for seed in range(30)):
        if algorithm == "dual-rs":
            case.charges, case.limit = 0 * case.charges, (np.zeros(case.n), 0, 0)
        assert_solves(case, algorithm)


@pytest.mark.long
@pytest.mark.parametrize("muted", [False, True])
@pytest.mark.parametrize("split", [True, False])
@pytest.mark.parametrize("kind", capacity_data.KINDS)
def test_medium_problems_equal_highs(kind, split, muted, monkeypatch):
    if muted:  # Only a node that has no free site left is then tried.
        monkeypatch.setattr("skp_or.search.capacitated.parameters.HEURISTIC_SHARE", 0.0)
        tried = Heuristic.tried
        monkeypatch.setattr(Heuristic, "tried", tried if split else lambda *_: None)
    for seed in range(4):
        plants = capacity_data.generated(kind, 50 if split else 22, 16, seed % 2, seed)
        result, theirs = skp_or.solve(plants.problem(split)), plants.by_highs(split, 100)
        assert result.status == "optimal" and theirs.proved
        assert close(result.value, theirs.value, 1e-7), seed


def test_published_optima(data):
    for name, capacity, best in capacity_data.known(data, "multi"):
        if name.startswith("cap") and not capacity:
            result = skp_or.solve(capacity_data.plants(data, name).problem())
            assert result.status == "optimal" and close(-result.value, best, 1e-8), name
    for name, _, best in capacity_data.known(data, "single")[:24]:
        result = skp_or.solve(capacity_data.plants(data, name).problem(split=False))
        assert (result.status, -result.value) == ("optimal", best), name
    for plants, best in (capacity_data.medians(data, number) for number in range(1, 8)):
        assert -skp_or.solve(plants.problem(split=False)).value == best


@pytest.mark.parametrize(
    ("split", "distance", "flows"),
    [(True, 5, [[1, 0], [0.5, 0.5], [0, 1]]), (False, 6, [[1, 0], [0, 1], [0, 1]])],
)
def test_the_answer_holds_the_flows(split, distance, flows):
    f = skp_or.Capacitated(skp_or.LeastDistance(DISTANCES, [1, 1, 2]), 2, [3, 4], split)
    result = skp_or.solve(problem := skp_or.Problem(f, None, 2))
    assert (result.total_distance, result.shortfall) == (distance, 0)
    assert result.flows.toarray().tolist() == flows
    rows = skp_or.report(problem, result).chosen
    loads = [(3, True), (3, False)] if split else [(2, False), (4, True)]
    assert [(row["load"], row["full"]) for row in rows] == loads


@pytest.mark.parametrize(("split", "shortfall"), [(True, 1), (False, 2)])
def test_a_lack_of_capacity_is_measured(split, shortfall, caplog):
    f = skp_or.Capacitated(skp_or.LeastDistance(DISTANCES), 2, [3, 5], split)
    result = skp_or.solve(skp_or.Problem(f, None, 1))
    assert (result.status, result.selection, result.shortfall) == ("optimal", [1], shortfall)
    assert f"leave {shortfall} of the demand of 6 unserved" in caplog.text


def test_bad_input_is_named():
    f = skp_or.LeastDistance(DISTANCES)
    for given_, cause in [
        ((f, [1, 2], 3), "demands"),
        ((f, 1, [3, -1]), "capacities"),
        ((skp_or.BipartiteInfluence([[0.5]]), 1, 1), "not BipartiteInfluence"),
    ]:
        with pytest.raises(skp_or.InputError, match=cause):
            skp_or.Capacitated(*given_)
    whole = skp_or.Problem(skp_or.Capacitated(f, 1, 2, split=False), None, 2)
    with pytest.raises(skp_or.InputError, match="not submodular"):
        skp_or.solve(whole, "dual-rs")


def test_what_rounding_leaves_of_a_capacity_is_not_passed_round_for_ever():
    assert_solves(Case(4954), node_limit=0)
    assert_solves(Case(4954))
