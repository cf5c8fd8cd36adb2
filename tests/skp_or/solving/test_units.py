"""Several units at a site, against a brute force over the counts."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

import skp_or
from tests.benchmarks.expected import daskin_data, daskin_model
from tests.models.roads import Plain
from tests.support import CURVED, FAMILIES, OWN, close, random_instance

EVERY_FAMILY = (*FAMILIES, *CURVED, *OWN, "expected")


def worth(instance, counts):
    """f with so many copies of each candidate. To an oracle, a copy adds nothing."""
    if instance.parts:
        return sum(factor * worth(part, counts) for factor, part in instance.parts)
    if instance.family in ("oracle", "compiled", "gains"):
        counts = np.minimum(counts, 1)
    copied = replace(instance, matrix=np.repeat(instance.matrix, counts, axis=1))
    return float(copied.values_of(np.ones((1, copied.n)))[0])


class Case:
    def __init__(self, family, seed, with_side, n=4):
        random = np.random.default_rng([seed, 1])
        self.own = own = random_instance(family.replace("expected", "inf"), seed, n, 9, plain=True)
        if family == "expected":
            own.matrix = (own.matrix > 0) * random.choice([0.2, 0.7, 1.0], (9, 1))
        self.units, self.costs = random.integers(0, 4, n), random.integers(0, 4, n) / 2
        self.budget = float(random.integers(2, 9)) / 2
        usable = np.flatnonzero(self.units)
        self.opened = usable[:1].tolist() if random.random() < 0.3 else []
        self.required = [j for j in usable[1:2].tolist() if self.costs[j] <= 1 and seed % 3 == 0]
        self.charges = random.uniform(-0.2, 0.6, n) * with_side * (seed % 2)
        self.limit = random.integers(-1, 3, n), *sorted(random.integers(0, 7, 2))
        self.limits = [skp_or.Limit(*self.limit)] if with_side else []
        self.fixed = {"required": self.required, "already_open": self.opened, "units": self.units}

    def problem(self):
        given = self.own.function(), self.costs, self.budget, self.charges, self.limits
        return skp_or.Problem(*given, **self.fixed)

    def paid(self, counts):
        return counts - np.isin(np.arange(len(counts)), self.opened)

    def value(self, counts):
        return worth(self.own, counts) - self.charges @ self.paid(counts)

    def allowed(self, budget):
        weights, least, most = self.limit
        for counts in map(np.array, itertools.product(*(range(k + 1) for k in self.units))):
            holds = counts[self.opened + self.required].all()
            holds &= not self.limits or least <= weights @ counts <= most
            if holds and self.costs @ self.paid(counts) <= budget:
                yield counts


def assert_solves(case, algorithm="auto", **limits):
    allowed = list(case.allowed(case.budget))
    result = skp_or.solve(problem := case.problem(), algorithm, **limits)
    if not allowed:
        assert result.reason and (limits or result.status == "infeasible")
        return
    best, counts = max(map(case.value, allowed)), np.array(result.counts)
    assert result.bound >= best - 1e-9 * abs(best) - 1e-12
    assert limits or result.status == "optimal"
    if result.reason is None:
        assert any((counts == own).all() for own in allowed)
        assert result.selection == np.flatnonzero(counts).tolist()
        assert result.value == pytest.approx(case.value(counts), rel=1e-10, abs=1e-12)
        assert result.cost == case.costs @ case.paid(counts)
        units = np.repeat(np.arange(len(counts)), counts).tolist()
        assert problem.violation(units) is None
        assert problem.value_of(units) == pytest.approx(result.value, rel=1e-10, abs=1e-12)
        assert result.status != "optimal" or result.value >= best - 1e-9 * abs(best) - 1e-12


@pytest.mark.parametrize("family", ["inf", "expected", "cov"])
def test_a_few_cases(family):
    for seed in range(8):
        assert_solves(Case(family, seed, with_side=seed > 3))


@pytest.mark.parametrize("family", EVERY_FAMILY)
@settings(max_examples=30)
@given(seed=st.integers(0, 2**32), with_side=st.booleans())
def test_every_family(family, seed, with_side):
    assert_solves(case := Case(family, seed, with_side))
    assert_solves(case, node_limit=1)


@settings(max_examples=150)
@given(st.sampled_from(["inf", "expected", "cap", "share", "sum", "loc"]), st.integers(0, 2**32))
def test_the_bounds_alone(no_heuristics, always_presolving, tiny_slices, family, seed):
    assert_solves(Case(family, seed, seed % 5 < 2, n=6), threads=1 + (seed % 7 < 2))


@settings(max_examples=40)
@given(st.sampled_from(["dual-rs", "basic-rs", "bfstc", "scip"]), st.integers(0, 2**32))
def test_other_algorithms(algorithm, seed):
    assert_solves(Case("inf", seed, with_side=algorithm == "scip"), algorithm)


@settings(max_examples=60)
@given(st.sampled_from(["inf", "expected", "sqrt", "cov"]), st.integers(0, 2**31))
def test_the_cheapest(family, seed):
    case = Case(family, 2 * seed, with_side=seed % 2)
    target = worth(case.own, case.units) * (0.3 + seed % 7 / 10.5)
    enough = (own for own in case.allowed(math.inf) if worth(case.own, own) >= target)
    least = min((case.costs @ case.paid(own) for own in enough), default=math.inf)
    answer = skp_or.cheapest(
        case.own.function(), case.costs, target, limits=case.limits, **case.fixed
    )
    assert answer.cost == least
    assert least == math.inf or close(answer.value, worth(case.own, np.array(answer.counts)))


@pytest.mark.long
@pytest.mark.parametrize("seed", range(6))
def test_expected_coverage_equals_highs(no_heuristics, short_slices, tmp_path, seed):
    (covers, weights), busy = daskin_data(300, 25, seed, radius=0.25), (0.3, 0.6, 0.85)[seed % 3]
    best = Plain(daskin_model(300, 25, 14, seed, busy, radius=0.25)).optimum()
    problem = skp_or.Problem(
        skp_or.BipartiteInfluence((1 - busy) * covers, weights), None, 14, units=14
    )
    skp_or.solve(problem, node_limit=3, checkpoint=tmp_path / "file")
    result = skp_or.solve(problem, checkpoint=tmp_path / "file", threads=1 + seed % 2)
    assert result.status == "optimal" and close(result.value, best)


@pytest.mark.parametrize("algorithm", ["lagrangian", "dual-rs"])
def test_each_number_of_copies_is_tried_once(no_heuristics, algorithm):
    f = skp_or.BipartiteInfluence(np.random.default_rng(0).uniform(0.05, 0.1, (20, 3)))
    result = skp_or.solve(skp_or.Problem(f, None, 12, units=12), algorithm)
    assert result.status == "optimal" and result.nodes <= math.comb(12 + 3, 3)


def test_a_limit_can_ask_for_units_that_add_nothing(monkeypatch):
    monkeypatch.setattr("skp_or.functions.families.least_distance.LARGEST_FORMED", 0)
    places = np.random.default_rng(0).random((40, 2))
    asked = {"limits": [skp_or.Limit([1, 0, 0, 0, 0], at_least=3)], "units": 3}
    lengths = cdist(places, places[:5])
    pairs = [lengths[:, [0, j]].min(axis=1) for j in range(5)]
    for f in (
        skp_or.LeastDistance.from_coordinates(places, places[:5]),
        skp_or.LeastDistance(lengths),
    ):
        result = skp_or.solve(problem := skp_or.Problem(f, None, 4, **asked))
        assert result.counts[0] == 3 and close(result.total_distance, min(map(sum, pairs)))
        assert close(skp_or.smallest_radius(f, None, 4, **asked).radius, min(map(max, pairs)))
        assert sum(row["customers"] for row in skp_or.report(problem, result).chosen) == 40


def test_a_report_and_a_sweep():
    f = skp_or.MarketShare([[1, 0], [0, 1]], 1, [12, 2], labels=["a", "b"])
    problem = skp_or.Problem(f, [2, 1], 5, already_open=["a"], units={"a": 3, "b": 2})
    found = skp_or.report(problem, result := skp_or.solve(problem, start=["a", "b", "b"]))
    assert (result.counts, result.value, found.summary["counts"]) == ([3, 1], 10, [3, 1])
    assert found.chosen[0] == pytest.approx(
        {"candidate": "a", "units": 3, "cost": 4, "lost_without": 1, "open": True}
        | {"customers": 0.75, "weight": 9, "sales": 9, "sales_before": 6}
    )
    assert [row["share"] for row in found.served] == [0.75, 0.5]
    counts = [own.counts for own in skp_or.sweep(problem, [0, 2, 4, 6, 9])]
    assert counts == [[1, 0], [2, 0], [2, 2], [3, 2], [3, 2]]
    assert skp_or.lagrangian_bound(problem) >= 10 <= skp_or.refined_subset_bound(problem)


def test_without_units_each_count_is_0_or_1():
    result = skp_or.solve(skp_or.Problem(skp_or.WeightedCoverage(np.eye(3), [1, 3, 2]), None, 2))
    assert result.counts == [0, 1, 1]


@pytest.mark.parametrize(
    ("units", "cause"),
    [(1.5, "whole number"), (-1, "units"), ([1, 2], "one number per"), (1e9, "fewer units")],
)
def test_bad_units(units, cause):
    with pytest.raises(skp_or.InputError, match=cause):
        skp_or.solve(
            skp_or.Problem(skp_or.BipartiteInfluence(np.eye(3) / 2), None, None, units=units)
        )
