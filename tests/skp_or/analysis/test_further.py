"""Alternatives, replacement costs, roll-outs, rankings and the greedy curve."""

import copy
import dataclasses
import gc
import itertools
import pickle
import weakref

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import skp_or
from tests import capacities
from tests.benchmarks.expected import daskin_data
from tests.further import (
    Case,
    about,
    assert_lists_the_best,
    assert_prices_each_site,
    assert_rolls_out,
)
from tests.support import hard_problem, random_instance

SEEDS = st.integers(0, 2**32)
STOPS = st.sampled_from([{"node_limit": 1}, {"node_limit": 4}, {"time_limit": 0}, {"rel_gap": 0.2}])
SUMMED = st.sampled_from(["cov", "loc", "median", "inf", "oracle"])
# A alone is best, and B with C is the best pair.
COVERS = skp_or.WeightedCoverage(
    [[1, 1, 0], [1, 0, 1], [0, 1, 0], [0, 0, 1]], [4, 4, 3, 2], labels="ABC"
)


def test_a_few_equal_enumeration():
    for seed in range(12):
        assert_lists_the_best(Case(seed, "loc"), differ_by=1 + seed % 3)
        assert_prices_each_site(Case(seed, "loc"))
        assert_rolls_out(Case(seed, "loc", "value"))


@settings(max_examples=250)
@given(SEEDS, st.sampled_from([1, 1, 2, 3]), st.sampled_from([None, None, 0, 0.2]))
def test_alternatives_equal_enumeration(seed, differ_by, within):
    assert_lists_the_best(Case(seed), differ_by=differ_by, within=within)


@settings(max_examples=200)
@given(SEEDS)
def test_replacement_costs_equal_enumeration(seed):
    assert_prices_each_site(Case(seed))


@settings(max_examples=200)
@given(SEEDS, SUMMED)
def test_roll_outs_equal_enumeration(seed, family):
    assert_rolls_out(Case(seed, family, "value"))


@settings(max_examples=100)
@given(SEEDS, SUMMED, STOPS)
def test_a_stop_leaves_true_figures(seed, family, stop):
    assert_lists_the_best(Case(seed), **stop)
    assert_prices_each_site(Case(seed), **stop)
    assert_rolls_out(Case(seed, family, "value"), **stop)


@pytest.mark.long
@pytest.mark.parametrize("family", ["cov", "loc", "inf"])
def test_medium_problems_without_heuristics(family, no_heuristics, always_presolving):
    for seed in range(3):
        instance = random_instance(family, seed, n=24, rows=100, plain=True)
        f = instance.function()
        values = {own: instance.value(own) for own in itertools.combinations(range(24), 3)}
        found = skp_or.alternatives(problem := skp_or.Problem(f, None, 3), 12)
        assert [own.value for own in found] == about(sorted(values.values())[:-13:-1])
        for j, loss in skp_or.replacement_costs(problem, found[0]).items():
            assert found[0].value - loss == about(max(v for k, v in values.items() if j not in k))


@pytest.mark.long
def test_with_capacities():
    for case in (capacities.Case(seed) for seed in range(60)):
        best = skp_or.solve(problem := case.problem())
        found = skp_or.alternatives(problem, 3)
        assert found.status == best.status and (not found or found[0].value == about(best.value))
        for own in found:
            assert case.rank_of(own)[:2] == case.best(own.counts)[:2]
        if case.split and found and not best.shortfall and not best.unserved:
            [plan] = skp_or.roll_out(problem, [min(problem.budget, 99)])
            assert plan.value == about(best.value)


def test_a_large_budget_needs_no_search_among_useless_sites():
    f = skp_or.WeightedCoverage(np.hstack([np.eye(3), np.zeros((3, 300))]))
    found = skp_or.alternatives(skp_or.Problem(f, None, 50), 5, differ_by=2, node_limit=100)
    assert found.status == "optimal" and [len(own.selection) for own in found] == [3, 1, 1, 1]


def test_the_tables():
    problem = skp_or.Problem(COVERS, None, 2)
    plans = skp_or.alternatives(problem, 3)
    assert plans.to_frame()[["value", "adds", "drops"]].values.tolist() == [
        [13, [], []],
        [11, ["A"], ["C"]],
        [10, ["A"], ["B"]],
    ]
    assert plans.to_frame("appearances")["plans"].tolist() == [2, 2, 2]
    costs = skp_or.replacement_costs(problem, plans[0])
    assert costs == {"B": 3, "C": 2} and costs.to_frame()["step_in"].tolist() == [["A"], ["A"]]
    frame = skp_or.report(problem, plans[0], replacement_costs=costs).to_frame()
    assert frame[["lost_without", "replacement_cost"]].values.tolist() == [[7, 3], [6, 2]]
    assert plans[1].to_frame()[["candidate", "rank"]].values.tolist() == [["A", 1], ["B", 2]]
    assert skp_or.sweep(problem, [1, 2]).to_frame()["drops"].tolist() == [[], ["A"]]


def test_the_weights_decide_a_roll_out():
    problem = skp_or.Problem(COVERS, None, None)
    even, early = (skp_or.roll_out(problem, [1, 2], own) for own in (None, [3, 1]))
    assert ([own.labels for own in even], even.nesting_cost) == ([["B"], ["B", "C"]], 1)
    assert ([own.labels for own in early], early.nesting_cost) == ([["A"], ["A", "B"]], 2)
    assert early.to_frame()["nesting_cost"].tolist() == [0, 2]


def test_a_floor_holds_in_every_period():
    last = skp_or.Floor(skp_or.WeightedCoverage([[0, 0, 1]], labels="ABC"), 1)
    plans = skp_or.roll_out(skp_or.Problem(COVERS, None, None, limits=[last]), [1, 2])
    assert (plans.status, [own.labels for own in plans]) == ("optimal", [["C"], ["B", "C"]])


def test_a_time_limit_holds_for_the_whole_call():
    problem, seen = hard_problem(), []
    plans = skp_or.alternatives(problem, 3, time_limit=0.3, progress=seen.append)
    assert plans.status == plans[0].status == "time_limit" and plans[0].bound > plans[0].value
    costs = skp_or.replacement_costs(problem, plans[0], time_limit=0.2)
    assert seen and not any(row["proved"] for row in costs.rows)
    assert skp_or.roll_out(problem, [20, 30], time_limit=0.3).status == "time_limit"


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda p: skp_or.alternatives(p, 2, differ_by=0), "differ_by"),
        (lambda p: skp_or.alternatives(p, -1), "count"),
        (lambda p: skp_or.alternatives(p, 2, within=-1), "within"),
        (lambda p: skp_or.alternatives(p.f, 2), "needs a skp_or.Problem"),
        (lambda p: skp_or.roll_out(p, [2, 1]), "cumulative"),
        (lambda p: skp_or.roll_out(p, [1, 2], [1]), "weights"),
        (lambda p: skp_or.replacement_costs(p, [0]), "the result of solving"),
        (lambda p: skp_or.evaluate(p, ["D"]), "no candidate's label"),
    ],
)
def test_bad_input_is_named(call, cause):
    with pytest.raises(skp_or.InputError, match=cause):
        call(skp_or.Problem(COVERS, None, 2))


@pytest.mark.parametrize("family", ["cov", "median", "oracle", "worst"])
def test_the_ranking_is_greedy(family):
    for case in (Case(seed, family, "value", n=7, plain=True) for seed in range(8)):
        case.costs, case.opened = case.random.uniform(0.5, 1, 7), [6]
        result, f = skp_or.solve(case.problem()), case.f()
        order = result.ranking
        assert sorted(order) == result.selection and order[0] == 6
        for k in range(1, len(order)):
            ratios = [(f([*order[:k], j]) - f(order[:k])) / case.costs[j] for j in order[k:]]
            assert ratios[0] == about(max(ratios))
        for other in (pickle.loads(pickle.dumps(result)), copy.copy(result)):
            assert dataclasses.replace(other, nodes=0).ranking == order and other == result


@pytest.mark.parametrize("family", ["cov", "inf", "loc", "oracle"])
def test_the_greedy_curve_is_greedy_at_each_budget(family):
    for seed in range(15):
        instance = random_instance(family, seed, plain=seed < 10)
        least = instance.costs[instance.required].sum()
        budgets = np.linspace(
            least, min(1.1 * instance.costs.sum(), 9 * instance.budget + least), 7
        )
        before = -np.inf
        for budget, own in zip(
            budgets, skp_or.sweep(instance.problem(), budgets, "greedy"), strict=True
        ):
            instance.budget = budget
            assert not instance.problem().violation(own.selection)
            assert own.value == pytest.approx(instance.value(own.selection), rel=1e-11)
            assert own.bound >= instance.optimum() - 1e-11 * abs(own.bound)
            if seed < 10:  # Without ties.
                before = max(before, skp_or.solve(instance.problem(), "greedy").value)
                assert own.value == about(before)


def test_the_greedy_curve_of_distances_and_of_a_stop():
    lengths = np.random.default_rng(0).random((30, 9))
    for own in skp_or.sweep(
        skp_or.Problem(skp_or.LeastDistance(lengths), None, 1), [1, 4], "greedy"
    ):
        assert own.total_distance == about(lengths[:, own.selection].min(axis=1).sum())
    problem = skp_or.Problem(skp_or.WeightedCoverage(*daskin_data(300, 40, 0)), None, 1)
    stopped = skp_or.sweep(problem, [2, 5], "greedy", time_limit=0)
    assert stopped[1].bound >= skp_or.sweep(problem, [5])[0].value >= stopped[1].value


@pytest.mark.parametrize("family", [skp_or.WeightedCoverage, skp_or.FacilityLocation])
def test_a_result_does_not_keep_the_matrix_for_its_ranking(family):
    f = family(np.triu(np.ones((6, 6)))[:, ::-1])
    result, gone = skp_or.solve(skp_or.Problem(f, None, 1)), weakref.ref(f)
    del f
    gc.collect()
    assert gone() is None and result.ranking == [0]
