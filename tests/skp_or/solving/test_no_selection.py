import itertools
import math
import re

import numpy as np
import pytest

import skp_or
from skp_or import Limit, Problem
from tests.sides import assert_solves, instance_with_side

F = skp_or.FacilityLocation(np.diag([5.0, 4, 3, 2, 1]), labels=list("abcde"))
NORTH = Limit([1, 1, 0, 0, 0], at_most=1, name="north")


@pytest.mark.parametrize("algorithm", ["auto", "lagrangian", "scip", "ilp", "compact-highs"])
@pytest.mark.parametrize(
    ("limit", "fixed", "reason"),
    [
        (Limit([0, 0, 1, 1, 0], 3, name="south"), {}, "^no selection meets the limit 'south', "),
        (Limit([1] * 5, 4, name="all"), {}, "within the budget of 3 meets the limit 'all'"),
        (Limit([2] * 5, 3, 3), {}, r"meets limits\[1\], which asks for exactly 3"),
        (Limit([1] * 5, 2, 1), {}, r"meets limits\[1\]"),
        (Limit([1] * 5, 1), {"required": ["a", "b"]}, "required and excluded .* limit 'north'"),
        (Limit([1, 1, 0, 0, 0], 2), {}, "meets all the limits together"),
    ],
)
def test_the_cause_is_named(caplog, algorithm, limit, fixed, reason):
    result = skp_or.solve(Problem(F, None, 3, limits=[NORTH, limit], **fixed), algorithm)
    assert (result.status, result.selection, result.value) == ("infeasible", [], -math.inf)
    assert re.search(reason, result.reason) and result.reason in caplog.text


def test_seven_pigeons_do_not_fit_six_holes():
    places, f = np.arange(42).reshape(7, 6), skp_or.WeightedCoverage(np.eye(42))
    limits = [Limit(dict.fromkeys(row, 1), at_least=1) for row in places.tolist()]
    pairs = (pair for hole in places.T.tolist() for pair in itertools.combinations(hole, 2))
    limits += [Limit(dict.fromkeys(pair, 1), at_most=1) for pair in pairs]
    assert skp_or.solve(Problem(f, None, None, limits=limits)).status == "infeasible"


@pytest.mark.parametrize("stop", ["time_limit", "node_limit"])
def test_a_stop_without_a_selection_says_so(stop):
    random = np.random.default_rng(0)
    weights, witness = random.integers(100, size=(6, 50)), random.random(50) < 0.5
    limits = [Limit(row, *[row @ witness] * 2) for row in weights]
    problem = Problem(skp_or.WeightedCoverage(np.eye(50)), None, None, limits=limits)
    result = skp_or.solve(problem, **{stop: 0.2 if stop == "time_limit" else 2})
    assert (result.status, result.selection, result.value) == (stop, [], -math.inf)
    assert "before it found any selection" in result.reason and result.bound >= witness.sum()
    report = skp_or.report(problem, result)
    assert report.chosen == [] and report.limits[0]["use"] is None


@pytest.mark.long
@pytest.mark.parametrize("patience", ["_LP_PATIENCE", "_PATIENCE"])
def test_highs_decides_rightly_when_it_is_asked_at_once(monkeypatch, no_heuristics, patience):
    monkeypatch.setattr("skp_or.search.parameters.SLICE", 10)
    monkeypatch.setattr(f"skp_or.solving.searches.feasibility.{patience}", 1)
    statuses = {assert_solves(instance_with_side("cov", seed, n=11)).status for seed in range(200)}
    assert statuses >= {"optimal", "infeasible"}
