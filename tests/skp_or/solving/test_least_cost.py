"""`cheapest`, against brute force and HiGHS."""

import itertools
import math
import os
import signal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import skp_or
from skp_or.search.covering import parameters as covering
from skp_or.solving.strategies import falling_budget, first_selection
from tests.benchmarks import field_data, generators
from tests.benchmarks.covering import time_highs_cover
from tests.support import close, hard_problem
from tests.targets import assert_answers, assert_sound, questions, random_question

IN_REACH = "total", "a selection's", "a share", "nearly all"
BOTH = False, True
STOPS = {"node_limit": 0}, {"node_limit": 1}, {"node_limit": 3}, {"time_limit": 0}, {"rel_gap": 0.2}


@pytest.fixture
def bare_trees(monkeypatch, no_heuristics, tiny_slices):
    """Nothing but the tree lowers the budget, from that of all candidates down."""
    monkeypatch.setattr(first_selection, "_offer_greedy", lambda *_: None)
    monkeypatch.setattr(falling_budget, "_RESTART", 0.01)
    monkeypatch.setattr(covering, "LONGEST_TURN", 0)


@settings(max_examples=700)
@given(questions())
def test_equals_brute_force(question):
    assert_answers(question)


@settings(max_examples=300)
@given(questions(["cov", "loc", "inf", "dom"], limited=[True]))
def test_equals_brute_force_within_limits(question):
    assert_answers(question)


@settings(max_examples=40)
@given(questions(["oracle"], limited=[True], n=8))
def test_an_oracle_equals_brute_force_within_limits(question):
    assert_answers(question)


@settings(max_examples=200)
@given(
    question=questions(["cov", "loc", "inf"], IN_REACH, BOTH, n=12, rows=25),
    threads=st.sampled_from([1, 1, 3]),
)
def test_the_tree_alone_equals_brute_force(always_presolving, bare_trees, question, threads):
    assert_answers(question, threads=threads)


@settings(max_examples=50)
@given(question=questions(["oracle"], IN_REACH, n=10))
def test_an_oracles_tree_alone_equals_brute_force(bare_trees, question):
    assert_answers(question)


@settings(max_examples=80)
@given(question=questions(["loc"], IN_REACH, BOTH, n=12, rows=25))
def test_a_core_equals_brute_force(always_core, tiny_slices, question):
    assert_answers(question)


@settings(max_examples=80)
@given(question=questions(["cov", "loc"], IN_REACH, BOTH, n=13, rows=25))
def test_branch_and_cut_equals_brute_force(always_cutting, bare_trees, question):
    assert_answers(question)


@settings(max_examples=200)
@given(question=questions(kinds=IN_REACH, n=12, rows=25), stop=st.sampled_from(STOPS))
def test_the_bound_is_true_however_it_stops(no_heuristics, tiny_slices, question, stop):
    answer = question.ask(**stop)
    assert_sound(question, answer)
    assert answer.nodes <= stop.get("node_limit", math.inf)
    assert "rel_gap" not in stop or answer.gap <= 0.2 + 1e-9


@pytest.mark.parametrize("seed", range(40))
def test_a_total_distance_beside_missing_and_huge_ways(seed):
    random = np.random.default_rng(seed)
    distances = random.integers(0, 30, (12, 8)) / 10
    distances[random.random(distances.shape) < 0.4] = random.choice([np.inf, 1e12, 1e30])
    distances[np.arange(12), random.integers(0, 8, 12)] = random.choice([0, 1.5])
    weights, costs = random.integers(1, 9, 12), random.integers(0, 9, 8) / 10
    subsets = [list(s) for k in range(1, 9) for s in itertools.combinations(range(8), k)]
    totals = np.array([weights @ distances[:, s].min(axis=1) for s in subsets])
    most = random.choice([totals.min(), random.choice(totals[totals < 1e9])])
    least = np.array([costs[s].sum() for s in subsets])[totals <= most * (1 + 1e-9)].min()
    answer = skp_or.cheapest(skp_or.LeastDistance(distances, weights), costs, -most)
    assert (answer.status, answer.cost) == ("optimal", pytest.approx(least))


@pytest.mark.parametrize("share", [0.7, 0.95, 0.995, 1.0])
@pytest.mark.parametrize("unit", BOTH)
def test_demand_in_the_plane_agrees_with_highs(share, unit):
    problem = generators.coverage(400, 90, 8, unit, seed=3)
    target = share * problem.f(range(90))
    answer = skp_or.cheapest(problem.f, problem.costs, target)
    theirs = time_highs_cover(problem.f, problem.costs, target, 60)
    assert answer.status == "optimal" and theirs.proved and close(answer.cost, -theirs.value)


def test_places_without_a_matrix_agree_with_a_sweep():
    places = np.random.default_rng(0).random((1100, 2))
    f = skp_or.LeastDistance.from_coordinates(places, places)
    best = skp_or.solve(skp_or.Problem(f, None, 60), rel_gap=0.002)
    answer = skp_or.cheapest(f, None, best.value)
    assert (answer.status, answer.cost) == ("optimal", 60)
    assert "columns" not in vars(f)


def test_the_set_covering_files_have_their_published_optima(data):
    for row in field_data.known(data, "scp"):
        f, costs = field_data.scp(data, row["file"])
        answer = skp_or.cheapest(f, costs, len(f.customers))
        assert (answer.status, answer.cost) == ("optimal", float(row["optimum"]))


def test_open_candidates_cost_nothing_and_labels_are_matched():
    f = skp_or.WeightedCoverage(np.eye(3), [5, 3, 2], labels="abc")
    answer = skp_or.cheapest(f, {"c": 1, "b": 2, "a": 9}, 7, already_open=["a"])
    assert (answer.labels, answer.cost, answer.cost_bound, answer.value) == (["a", "c"], 1, 1, 7)


def test_what_is_required_and_what_is_free_can_be_enough():
    assert_answers(random_question("dom", 2927603538, "a share", limited=True))


def test_a_target_out_of_reach_names_the_most(caplog):
    f = skp_or.WeightedCoverage(np.eye(3), [5, 3, 2])
    answer = skp_or.cheapest(f, None, 9, limits=[skp_or.Limit([1, 1, 0], at_most=1)])
    assert (answer.status, answer.value, answer.cost_bound) == ("infeasible", 7, math.inf)
    assert "the most that can be had within the limits is 7" in caplog.text


def hard_question():
    problem = hard_problem()
    return problem.f, problem.costs, 0.95 * problem.f(range(300))


def test_progress_closes_in_until_the_time_limit():
    seen = []
    answer = skp_or.cheapest(*hard_question(), time_limit=0.5, progress=seen.append)
    assert answer.status == "time_limit" and 0.5 * answer.cost < answer.cost_bound < answer.cost
    assert [now.value for now in seen] == sorted((now.value for now in seen), reverse=True)
    assert [now.bound for now in seen] == sorted(now.bound for now in seen)
    assert seen[-1][:2] == (answer.cost, answer.cost_bound)


def test_ctrl_c_returns_the_cheapest_so_far():
    presses = []

    def press_once(_):
        presses or presses.append(os.kill(os.getpid(), signal.SIGINT))

    answer = skp_or.cheapest(*hard_question(), progress=press_once)
    assert answer.status == "interrupted" and answer.value >= answer.target * (1 - 1e-9)


def test_a_start_is_never_made_worse():
    first = skp_or.cheapest(*hard_question(), node_limit=50)
    assert skp_or.cheapest(*hard_question(), start=first.selection, node_limit=0).cost <= first.cost


@pytest.mark.parametrize(
    ("target", "keywords", "message"),
    [
        (math.nan, {}, "the target"),
        ("90%", {}, "the target must be a number"),
        (2, {"start": [0]}, "worth 1, less than the target"),
        (2, {"rel_gap": -1}, "rel_gap"),
    ],
)
def test_bad_input_is_named(target, keywords, message):
    with pytest.raises(skp_or.InputError, match=message):
        skp_or.cheapest(skp_or.WeightedCoverage(np.eye(3)), None, target, **keywords)
