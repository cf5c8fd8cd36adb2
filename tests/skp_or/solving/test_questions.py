"""Every question on every way of running it: alone, threads, a checkpoint, a cluster, a series."""

import itertools
import json
import math
from functools import cache
from typing import NamedTuple

import numpy as np
import pytest
from scipy import optimize
from scipy.spatial.distance import cdist

import skp_or
from skp_or.cli.main import main
from tests.support import ROOT, cli_runner, close

SITES, CUSTOMERS, PICKS = 36, 100, 6
RANDOM = np.random.default_rng(3)
LENGTHS = RANDOM.uniform(0, 100, (CUSTOMERS, SITES)).round(2)  # No geometry, so the trees are deep.
COSTS = RANDOM.integers(8, 13, SITES) / 10
COVERS = LENGTHS < 22
COVERAGE, MEDIAN = skp_or.WeightedCoverage(COVERS), skp_or.LeastDistance(LENGTHS)
QUOTA = skp_or.Limit(np.arange(SITES) < 24, at_most=2)


def by_milp(covers, budget=np.inf, target=None, charge=0.0, quota=False):
    """The most coverage less the charges, or with a target the least cost."""
    m = len(covers)
    rows = [(np.hstack([-1.0 * covers, np.eye(m)]), -np.inf, 0)]
    spent, covered = np.append(COSTS, np.zeros(m)), np.append(0 * COSTS, np.ones(m))
    rows += [(spent, 0, budget + 1e-9), (covered, target or 0, np.inf)]
    rows += [(np.append(QUOTA.weights, np.zeros(m)), 0, QUOTA.at_most)] * quota
    objective = spent if target else charge * (spent > 0) - covered
    found = optimize.milp(
        objective,
        integrality=spent > 0,
        bounds=(0, 1),
        constraints=rows,
        options={"mip_rel_gap": 0},
    )
    return abs(round(found.fun, 5))


def least_radius(budget):
    """By brute force. No selection within a budget of 4 has more than five sites."""
    sizes = (np.array(list(itertools.combinations(range(SITES), size))) for size in (3, 4, 5))
    fitting = (own[COSTS[own].sum(axis=1) <= budget + 1e-9] for own in sizes)
    return min(LENGTHS[:, own].min(axis=2).max(axis=0).min(initial=np.inf) for own in fitting)


class Question(NamedTuple):
    ask: object
    optimum: object
    figures: tuple[str, str] = "value", "bound"
    algorithms: tuple[str, ...] = "auto", "lagrangian", "dual-rs"


def maximum(**side):
    return lambda **settings: skp_or.solve(
        skp_or.Problem(COVERAGE, COSTS, PICKS, **side), **settings
    )


def least_cost(target):
    ask = lambda **settings: skp_or.cheapest(COVERAGE, COSTS, target, **settings)  # noqa: E731
    return Question(ask, cache(lambda: by_milp(COVERS, target=target)), ("cost", "cost_bound"))


QUESTIONS = {
    "maximum": Question(maximum(), cache(lambda: by_milp(COVERS, PICKS))),
    "lazy limits": Question(
        maximum(limits=[QUOTA]),
        cache(lambda: by_milp(COVERS, PICKS, quota=True)),
        algorithms=("auto",),
    ),
    "tie-breaking": Question(
        maximum(charges=0.01),
        cache(lambda: by_milp(COVERS, PICKS, charge=0.01)),
        algorithms=("auto",),
    ),
    "falling budget": least_cost(88),
    "set covering": least_cost(COVERS.any(axis=1).sum())._replace(
        algorithms=("auto", "lagrangian")
    ),
    "radius": Question(
        lambda **settings: skp_or.smallest_radius(MEDIAN, COSTS, 4, **settings),
        cache(lambda: least_radius(4)),
        ("radius", "radius_bound"),
    ),
}
CASES = [(name, algorithm) for name, own in QUESTIONS.items() for algorithm in own.algorithms]


def assert_brackets(question, result):
    value, bound = (getattr(result, name) for name in question.figures)
    low, high = (value, bound) if question.figures[0] == "value" else (bound, value)
    assert low - 1e-9 <= question.optimum() <= high + 1e-9
    assert result.status != "optimal" or close(value, question.optimum())


@pytest.mark.parametrize("workers", ["one thread", "threads", "cluster"])
@pytest.mark.parametrize(("name", "algorithm"), CASES)
def test_it_is_stopped_and_resumed(request, tmp_path, short_slices, name, algorithm, workers):
    question, settings = QUESTIONS[name], {"threads": 1 + (workers == "threads")}
    if workers == "cluster":
        settings["client"], sent = map(request.getfixturevalue, ("client", "tasks"))
    whole = question.ask(algorithm=algorithm)
    assert_brackets(question, whole)
    assert whole.status == "optimal" and whole.nodes > 8
    settings |= {"checkpoint": tmp_path / "state.json", "node_limit": whole.nodes // 6 + 1}
    results = []
    while not results or results[-1].status == "node_limit":
        results.append(question.ask(algorithm=algorithm, **settings))
        assert_brackets(question, results[-1])
        assert len(results) < 60, "it starts again each time"
    assert results[-1].status == "optimal" and len(results) > 1
    assert results[-1].details["resumed_after_nodes"] == sum(own.nodes for own in results[:-1])
    assert workers != "cluster" or sent
    again = question.ask(algorithm=algorithm, **settings)
    assert (again.status, again.nodes, again.selection) == ("optimal", 0, results[-1].selection)


@pytest.mark.parametrize(("name", "algorithm"), CASES)
def test_a_checkpoint_does_not_change_the_method(tmp_path, name, algorithm):
    plain, saving = (
        QUESTIONS[name].ask(algorithm=algorithm, checkpoint=path)
        for path in (None, tmp_path / "state")
    )
    assert (saving.selection, saving.nodes) == (plain.selection, plain.nodes)


@pytest.mark.parametrize(
    ("first", "second"), [("maximum", "falling budget"), ("falling budget", "set covering")]
)
def test_the_checkpoint_of_another_question_is_refused(tmp_path, first, second):
    QUESTIONS[first].ask(checkpoint=tmp_path / "state", node_limit=1)
    with pytest.raises(skp_or.InputError, match="belongs to another problem"):
        QUESTIONS[second].ask(checkpoint=tmp_path / "state")


SMALL = skp_or.Problem(
    skp_or.LeastDistance(cdist(*RANDOM.random((2, 12, 2))).round(3)), COSTS[:12], 3
)
SERIES = {
    "value": (
        {"budgets": [3, 1, 2.2]},
        lambda at: skp_or.solve(skp_or.Problem(SMALL.f, SMALL.costs, at)),
    ),
    "cost": (
        {"targets": [-2.9, -5, -4.9, 0]},
        lambda at: skp_or.cheapest(SMALL.f, SMALL.costs, at),
    ),
    "radius": (
        {"budgets": [3, 1, 2.2], "radius": True},
        lambda at: skp_or.smallest_radius(SMALL.f, SMALL.costs, at),
    ),
}


@pytest.mark.parametrize("on_cluster", [False, True])
@pytest.mark.parametrize("figure", SERIES)
def test_sweep_and_compare_agree_with_separate_solves(request, tmp_path, figure, on_cluster):
    (series, alone), client = (
        SERIES[figure],
        request.getfixturevalue("client") if on_cluster else None,
    )
    amounts = series.get("targets") or series["budgets"]
    expected = {at: (own.status, getattr(own, figure)) for at in amounts if (own := alone(at))}
    swept = skp_or.sweep(SMALL, **series, client=client)
    assert [(own.status, pytest.approx(getattr(own, figure))) for own in swept] == [
        *expected.values()
    ]
    names = ["auto", "dual-rs"] + ["basic-rs", "ilp", "scip"] * (not on_cluster)
    comparison = skp_or.compare(SMALL, names, **series, client=client)
    assert len(comparison.rows) == len(names) * len(amounts)
    for row in comparison.rows:
        at = row["target" if figure == "cost" else "budget"]
        assert (row["status"], pytest.approx(row["value"])) == expected[at], row
    assert on_cluster or len(comparison.plot(tmp_path)) == 3 + (figure == "value")


def test_a_sweep_keeps_a_selection_that_reaches_the_next_target_too():
    first, second = skp_or.sweep(skp_or.Problem(COVERAGE, None, 0), targets=[1, 2])
    assert (second.status, second.target, second.nodes) == ("optimal", 2, 0)
    assert second.selection == first.selection and second.selection is not first.selection


@pytest.mark.parametrize(
    ("series", "message"),
    [
        ({}, "needs budgets or targets"),
        ({"budgets": [1], "targets": [1]}, "together with budgets"),
        ({"targets": [1], "radius": True}, "together with radius"),
        ({"targets": [1, math.inf]}, "must be a finite number"),
        ({"budgets": [1], "radius": True}, "needs a LeastDistance"),
    ],
)
def test_a_series_that_makes_no_sense_is_refused(series, message):
    with pytest.raises(skp_or.InputError, match=message):
        skp_or.sweep(skp_or.Problem(COVERAGE, None, 1), **series, on_result=pytest.fail)


def test_the_command_asks_each_question_in_each_way(tmp_path, monkeypatch):
    def run(command):
        arguments = (
            f"{command} villages.csv --sites sites.csv --weight-column people --json".split()
        )
        return json.loads(cli_runner().invoke(main, arguments, catch_exceptions=False).stdout)

    monkeypatch.chdir(ROOT / "models" / "examples" / "data")
    cover, saving = "--function cov --radius 10", f"--algorithm dual-rs --checkpoint {tmp_path}"
    costs = [run(f"cheapest {cover} --target {share}%")["cost"] for share in (60, 70, 80)]
    assert [row["cost"] for row in run(f"sweep {cover} --targets 60:80:10%")] == costs
    rows = run(f"compare {cover} --target 80% --algorithms auto,dual-rs")
    assert [row["value"] for row in rows] == [costs[2]] * 2
    assert run(f"cheapest {cover} --target 80% {saving}/a")["algorithm"] == "dual-rs"
    radius = run(f"solve --function center --budget 3 {saving}/b")["radius"]
    rows = run("compare --function center --budget 3 --algorithms auto,ilp")
    assert [row["value"] for row in rows] == [radius] * 2
    assert run("sweep --function center --budgets 2,3 --algorithm dual-rs")[1]["radius"] == radius
    assert {file.name for file in tmp_path.iterdir()} == {"a", "b"}
