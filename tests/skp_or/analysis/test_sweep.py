import dataclasses
import json

import numpy as np
import pytest
from hypothesis import given, settings

import skp_or
from skp_or.cli.main import main
from skp_or.cli.options import parse_budgets
from skp_or.search.lagrangian.search import LagrangianSearch
from tests import sides
from tests.benchmarks import generators
from tests.support import BUILT_IN, FAMILIES, assert_sound, cli_runner, close, random_instance


@pytest.mark.parametrize("family", BUILT_IN)
def test_agrees_with_twenty_separate_solves(family):
    problem = random_instance(family, 2, n=30, rows=60, plain=True).problem()
    budgets = [*range(20, 0, -1), 7]
    for budget, result in zip(budgets, skp_or.sweep(problem, budgets), strict=True):
        alone = skp_or.solve(dataclasses.replace(problem, budget=budget))
        assert result.status == "optimal" and close(result.value, alone.value)
        assert result.cost <= budget


def awkward_sweep(family, seed, **settings):
    """Each result beside its instance. Budgets lie close, far apart, and on sums of the costs."""
    instance, random = random_instance(family, seed, n=11), np.random.default_rng(seed)
    costs = instance.costs
    sums = [costs[random.random(11) < share].sum() for share in (0.2, 0.4, 0.6, 1)]
    budgets = [total * factor for total in sums for factor in (1 - 3e-9, 1, 1.04, 1.3)]
    budgets = [budget for budget in budgets if budget >= costs[instance.required].sum()]
    results = skp_or.sweep(instance.problem(), budgets, **settings)
    for budget, result in zip(budgets, results, strict=True):
        yield dataclasses.replace(instance, budget=budget), result


@pytest.mark.long
@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("threads", [1, 3])
def test_equals_brute_force(request, family, threads):
    for seed in range(30):
        if seed == 15:
            request.getfixturevalue("always_presolving")
        for instance, result in awkward_sweep(family, seed, threads=threads):
            assert_sound(instance, result, instance.optimum())
            assert result.status == "optimal"


@pytest.mark.long
@pytest.mark.parametrize("family", BUILT_IN)
@pytest.mark.parametrize("settings", [{"rel_gap": 0.1}, {"time_limit": 0}, {"algorithm": "greedy"}])
def test_bounds_stay_true_without_a_proof(family, settings):
    for seed in range(12):
        for instance, result in awkward_sweep(family, seed, **settings):
            assert_sound(instance, result, instance.optimum())


def test_a_budget_that_buys_no_more_is_not_searched():
    f = random_instance("inf", 2, n=30, rows=60, plain=True).function()
    three, same, four = skp_or.sweep(skp_or.Problem(f, None, 0), [3, 3.9, 4])
    assert (same.status, same.selection, same.nodes) == ("optimal", three.selection, 0)
    assert same.selection is not three.selection
    assert four.nodes > 0 and four.value > three.value


@pytest.mark.long
@pytest.mark.parametrize("make", [generators.coverage, generators.facility, generators.influence])
def test_does_less_work_than_separate_solves(monkeypatch, make):
    searches, begin = [], LagrangianSearch.__init__

    def noting(search, *arguments):
        searches.append(search)
        begin(search, *arguments)

    monkeypatch.setattr(LagrangianSearch, "__init__", noting)
    problems = [make(500, 100, 20, seed=seed) for seed in range(4)]
    for problem in problems:
        skp_or.sweep(problem, range(1, 21))
    swept = sum(search.work for search in searches)
    searches.clear()
    for problem in problems:
        for budget in range(1, 21):
            skp_or.solve(dataclasses.replace(problem, budget=budget))
    assert 0 < swept < sum(search.work for search in searches)


def test_ctrl_c_between_two_solves_keeps_the_results():
    def interrupt(budget, result):
        raise KeyboardInterrupt

    problem = random_instance("inf", 2, n=30, rows=60, plain=True).problem()
    first, second = skp_or.sweep(problem, [2, 5], on_result=interrupt)
    assert (first.status, second.status) == ("optimal", "interrupted")
    assert second.value == first.value


def test_ctrl_c_leaves_a_true_result_for_every_budget():
    def oracle(members):
        if len(members) == 3:
            oracle.calls += 1
            if oracle.calls == 1:
                raise KeyboardInterrupt
        return sum(j + 1 for j in members) ** 0.5

    oracle.calls = 0
    results = skp_or.sweep(skp_or.Problem(skp_or.SetFunction(oracle, 9), None, 0), [1, 3, 5])
    assert [result.status for result in results] == ["optimal", "interrupted", "interrupted"]
    assert results[2].value >= 3 and results[2].bound >= 35**0.5


def test_the_command(tmp_path):
    (tmp_path / "data.csv").write_text("1,5,0\n4,0,2\n")
    arguments = ["sweep", str(tmp_path / "data.csv"), "--function=loc", "--budgets=0:2"]
    files = [f"--csv={tmp_path}/table.csv", f"--plot={tmp_path}/plot.svg"]
    outcome = cli_runner().invoke(main, [*arguments, *files, "--json"])
    assert [(row["budget"], row["value"]) for row in json.loads(outcome.stdout)] == [
        (0, 0),
        (1, 5),
        (2, 9),
    ]
    assert len((tmp_path / "table.csv").read_text().splitlines()) == 4
    assert "<svg" in (tmp_path / "plot.svg").read_text()
    assert cli_runner().invoke(main, arguments).stdout.count("optimal") == 3


def test_budgets_as_text():
    assert parse_budgets("0.1:0.3:0.1,5") == [0.1, 0.2, 0.3, 5]
    for text in ("3:1", "1:5:0", "a", "1:1e99", "nan", ""):
        with pytest.raises(skp_or.InputError, match="cannot read the budgets"):
            parse_budgets(text)


@settings(max_examples=100)
@given(sides.instances_with_side())
def test_charges_and_limits_at_every_budget(instance):
    least = instance.costs[instance.required].sum()
    budgets = least + np.median(instance.costs) * np.array([0, 1, 1.01, 2.5, 4, 20])
    for budget, result in zip(budgets, skp_or.sweep(instance.problem(), budgets), strict=True):
        instance.budget = budget
        sides.assert_sound(instance, result, instance.optimum())
        assert result.status in ("optimal", "infeasible") or result.gap < 1e-3
