"""Floors, the worst case and CVaR, against brute force and HiGHS."""

import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import skp_or
from skp_or import CVaR, Floor, Problem, WorstCase
from tests.benchmarks import fair_shapes
from tests.models.roads import Plain
from tests.several import FAMILIES, Case, assert_finds_the_cheapest, assert_solves, tail_mean
from tests.support import close

SEEDS = st.integers(0, 2**32)
STOPS = {"node_limit": 0}, {"node_limit": 2}, {"time_limit": 0}, {"rel_gap": 0.2}
# Sites a and b serve the north, and c and d the south.
COVERS = pd.DataFrame(np.eye(4), columns=list("abcd"), index=list("klmn"))
REGIONS = {"k": "north", "l": "north", "m": "south", "n": "south"}


def regions(weights=(9, 8, 2, 1)):
    f = skp_or.WeightedCoverage(COVERS, weights)
    return f, f.by_group(REGIONS)


def test_a_few_cases():
    for seed in range(15):
        assert_solves(Case(seed, "cov"))
        assert_finds_the_cheapest(Case(seed, "cov"))


@pytest.mark.parametrize("family", [*FAMILIES, None])
@settings(max_examples=25)
@given(seed=SEEDS)
def test_every_family_with_every_stop(family, seed):
    for stop in ({}, STOPS[seed % 4]):
        assert_solves(Case(seed, family), **stop)
        assert_finds_the_cheapest(Case(seed, family), **stop)


@settings(max_examples=150)
@given(SEEDS)
def test_the_bounds_alone(no_heuristics, always_presolving, tiny_slices, seed):
    assert_solves(Case(seed, n=9, m=25), threads=1 + (seed % 7 < 2))
    assert_finds_the_cheapest(Case(seed, n=9, m=25))


@settings(max_examples=25)
@given(SEEDS)
def test_an_oracle_goes_to_scip(seed):
    assert assert_solves(Case(seed, oracle=True)).algorithm == "scip"
    assert_finds_the_cheapest(Case(seed, oracle=True))


@settings(max_examples=20)
@given(SEEDS)
def test_ctrl_c_leaves_a_true_bound(no_heuristics, tiny_slices, seed):
    def interrupt(_):
        if not seen:
            seen.append(True)
            raise KeyboardInterrupt

    case, seen = Case(seed, n=9, m=25), []
    try:
        assert_solves(case, progress=interrupt)
    except KeyboardInterrupt:  # The only report was the last one, after the solve.
        assert_solves(case)


@pytest.mark.long
@pytest.mark.parametrize("family", fair_shapes.SIZES)
@pytest.mark.parametrize("question", fair_shapes.QUESTIONS)
def test_medium_cases_equal_highs(no_heuristics, short_slices, tmp_path, family, question):
    where = fair_shapes.region(family, 3, (300, 40, 9) if family == "coverage" else (50, 20, 6))
    best, saved = Plain(fair_shapes.model(where, question)).optimum(), tmp_path / "file"
    fair_shapes.answer(where, question, node_limit=3, checkpoint=saved)
    found = fair_shapes.answer(where, question, checkpoint=saved, threads=1 + len(question) % 2)
    assert found.status == "optimal"
    assert close(-found.cost if question == "cheapest" else found.value, best, 1e-7)


@pytest.mark.long
def test_thousands_of_scenarios():
    random = np.random.default_rng(0)
    covers, weights = random.random((40, 12)) < 0.15, random.lognormal(0, 1, (2000, 40))
    each = [skp_or.WeightedCoverage(covers, own) for own in weights]
    values = (weights @ covers[:, own].any(axis=1) for own in itertools.combinations(range(12), 3))
    best = max(np.sort(own)[:100].mean() for own in values)
    assert close(skp_or.solve(Problem(CVaR(each, 0.05), None, 3)).value, best)


@pytest.mark.long
@pytest.mark.parametrize("huge", [1e12, 1e30, np.inf])
@pytest.mark.parametrize("seed", range(8))
def test_huge_distances_hide_no_better_selection(seed, huge):
    random = np.random.default_rng(seed)
    lengths = np.where(random.random((12, 8)) < 0.25, huge, random.random((12, 8)))
    lengths[:, 0] = 2.0
    groups = np.arange(12) % 3
    totals = [
        np.bincount(groups, lengths[:, own].min(axis=1))
        for own in itertools.combinations(range(8), 3)
    ]
    least = min(map(max, totals))
    each = (f := skp_or.LeastDistance(lengths)).by_group(groups)
    result = skp_or.solve(Problem(WorstCase(each), None, 3))
    assert result.status == "optimal" and close(result.value, -least)
    result = skp_or.solve(Problem(f, None, 3, limits=[Floor(WorstCase(each), -1.1 * least)]))
    best = min(sum(own) for own in totals if max(own) <= 1.1 * least)
    assert result.status == "optimal" and close(result.value, -best)


def test_a_tail_counts_the_function_on_its_edge_in_part():
    each = [skp_or.WeightedCoverage([[1]], [value]) for value in (30, 10, 20)]
    chances = np.array([0.5, 0.1, 0.4])
    assert CVaR(each, 0.25, chances)([0]) == pytest.approx((0.1 * 10 + 0.15 * 20) / 0.25)
    assert CVaR(each, 0.7, chances)([0]) == pytest.approx(
        tail_mean(np.array([30, 10, 20]), chances, 0.7)
    )


@pytest.mark.parametrize("family", FAMILIES)
def test_the_groups_add_up_to_the_whole(family):
    f = Case(5, family, n=6, m=12).functions[0].built()
    each = f.by_group(list("xyzxyzxxxxyy"))
    assert list(each) == ["x", "y", "z"]
    for selection in ([0], [1, 4], range(6)):
        assert sum(g(selection) for g in each.values()) == pytest.approx(f(selection))


def test_ties_go_to_the_best_total():
    _, each = regions((8, 9, 1, 0))
    result = skp_or.solve(Problem(WorstCase(each), None, 2), start=["a", "c"])
    assert (result.labels, result.value, result.details["ties_settled"]) == (["b", "c"], 1, True)


def test_the_report_says_which_floors_bind():
    f, each = regions()
    floors = [Floor(each["north"], 5, "north"), Floor(each["south"], 1.5, "south")]
    found = skp_or.report(problem := Problem(f, None, 2, limits=floors), skp_or.solve(problem))
    assert [(row["floor"], row["value"], row["binds"]) for row in found.floors] == [
        ("north", 9, False),
        ("south", 2, True),
    ]
    found = skp_or.report(problem := Problem(WorstCase(each), None, 2), skp_or.solve(problem))
    assert [(row["function"], row["in_tail"]) for row in found.functions] == [
        ("north", False),
        ("south", True),
    ]


@pytest.mark.parametrize(
    ("north", "south", "budget", "words"),
    [
        (1, 4, 4, "'south', which asks for 4; the most that it can have is 3"),
        (1, 3, 1, "'south', which asks for 3; the most that it can have is 2"),
        (10, 1, 2, "all the floors together"),
    ],
)
def test_a_floor_that_cannot_be_met_is_named(north, south, budget, words):
    f, each = regions()
    floors = [Floor(each["north"], north, "north"), Floor(each["south"], south, "south")]
    result = skp_or.solve(Problem(f, None, budget, limits=floors))
    assert result.status == "infeasible" and words in result.reason


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda f: CVaR([f, f], 0), "above 0"),
        (lambda f: CVaR([f, f], 0.5, [0.5, 0.7]), "add up to 1.2"),
        (lambda f: WorstCase([]), "at least one"),
        (lambda f: WorstCase(f), "list or a dict"),
        (lambda f: WorstCase([f, skp_or.WeightedCoverage(np.eye(3))]), "candidates"),
        (lambda f: Floor(f, np.nan), "at_least"),
        (lambda f: Floor(CVaR([f, f], 0.7), 1), "cannot have a floor"),
        (lambda f: f.by_group(["north"]), "customer"),
        (lambda f: skp_or.cheapest(f, None), "target"),
        (lambda f: skp_or.solve(Problem(WorstCase([f, f]), None, 1), "dual-rs"), "dual-rs"),
    ],
)
def test_bad_input_is_named(call, cause):
    with pytest.raises(skp_or.InputError, match=cause):
        call(regions()[0])
