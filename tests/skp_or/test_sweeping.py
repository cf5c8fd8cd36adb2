import dataclasses
import json

import pytest
from click.testing import CliRunner

import skp_or
from skp_or.cli.main import main
from skp_or.cli.options import parse_budgets
from tests.support import BUILT_IN, close, random_instance


@pytest.mark.parametrize("family", BUILT_IN)
def test_agrees_with_twenty_separate_solves(family):
    problem = random_instance(family, 2, n=30, rows=60, plain=True).problem()
    budgets = [*range(20, 0, -1), 7]
    for budget, result in zip(budgets, skp_or.sweep(problem, budgets), strict=True):
        alone = skp_or.solve(dataclasses.replace(problem, budget=budget))
        assert result.status == "optimal" and close(result.value, alone.value)
        assert result.cost <= budget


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
    outcome = CliRunner().invoke(main, [*arguments, *files, "--json"])
    assert [(row["budget"], row["value"]) for row in json.loads(outcome.stdout)] == [
        (0, 0),
        (1, 5),
        (2, 9),
    ]
    assert len((tmp_path / "table.csv").read_text().splitlines()) == 4
    assert "<svg" in (tmp_path / "plot.svg").read_text()
    assert CliRunner().invoke(main, arguments).stdout.count("optimal") == 3


def test_budgets_as_text():
    assert parse_budgets("0.1:0.3:0.1,5") == [0.1, 0.2, 0.3, 5]
    for text in ("3:1", "1:5:0", "a", "1:1e99", "nan", ""):
        with pytest.raises(skp_or.InputError, match="cannot read the budgets"):
            parse_budgets(text)
