import csv
import json

import pytest

import skp_or
from skp_or.cli.main import main
from skp_or.errors import Disagreement
from skp_or.solving import registry
from tests.support import cli_runner, random_instance


def braggart(problem, run):
    return skp_or.Outcome([], problem.f(()), "optimal")


def test_rows_are_saved_as_they_finish(tmp_path):
    problems = {
        family: random_instance(family, 1, n=9, plain=True).problem() for family in ("loc", "inf")
    }
    files, saved = {"csv": tmp_path / "rows.csv", "json": tmp_path / "rows.json"}, []

    def count(row):
        saved.append(len(json.loads(files["json"].read_text())))

    comparison = skp_or.compare(problems, ["auto", "compact-highs"], [2, 3], on_row=count, **files)
    assert saved == list(range(1, 9))
    statuses = [row["status"] for row in csv.DictReader(files["csv"].read_text().splitlines())]
    assert statuses == ["optimal"] * 4 + ["optimal", "unsupported"] * 2
    assert all(path.read_bytes()[1:4] == b"PNG" for path in comparison.plot(tmp_path / "plots"))


def test_a_disagreement_fails_loudly_and_keeps_the_rows(tmp_path, monkeypatch):
    monkeypatch.setitem(registry._FUNCTIONS, "braggart", f"{__name__}:braggart")
    (tmp_path / "data.csv").write_text("1,5\n4,2\n")
    arguments = [
        str(tmp_path / "data.csv"),
        "--function=loc",
        "--budget=1",
        f"--csv={tmp_path}/rows.csv",
    ]
    outcome = cli_runner().invoke(main, ["compare", *arguments, "--algorithms=auto,braggart"])
    assert outcome.exit_code == 1 and "auto found 7.0, but braggart claims" in outcome.stderr
    assert len((tmp_path / "rows.csv").read_text().splitlines()) == 3
    outcome = cli_runner().invoke(main, ["compare", *arguments, "--algorithms=auto,dual-rs"])
    assert outcome.exit_code == 0 and outcome.stdout.count("optimal") == 2


def test_a_misspelt_algorithm_fails_before_any_work():
    with pytest.raises(skp_or.InputError, match="'dual'"):
        skp_or.compare(random_instance("loc", 0).problem(), ["auto", "dual"], on_row=pytest.fail)


def test_ctrl_c_between_two_solves_returns_the_rows_and_still_checks_them(monkeypatch):
    monkeypatch.setitem(registry._FUNCTIONS, "braggart", f"{__name__}:braggart")
    problem = random_instance("loc", 1, n=9, plain=True).problem()

    def interrupt(row):
        if row["algorithm"] != "auto":
            raise KeyboardInterrupt

    rows = skp_or.compare(problem, ["auto", "dual-rs", "basic-rs"], on_row=interrupt).rows
    assert [row["algorithm"] for row in rows] == ["auto", "dual-rs"]
    with pytest.raises(Disagreement):
        skp_or.compare(problem, ["auto", "braggart"], on_row=interrupt)
