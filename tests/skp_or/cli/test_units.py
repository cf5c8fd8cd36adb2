"""A busy fraction, and several units at a site."""

import csv
import json

import pytest

from skp_or.cli.main import main
from tests.support import cli_runner

COVERS = "id,A,B,C\nk,1,0,0\nl,1,0,0\nm,1,1,0\nn,0,1,0\no,0,0,1\n"


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "m.csv").write_text(COVERS)
    (tmp_path / "s.csv").write_text("site,bays\nA,1\nB,3\nC,0\n")

    def invoke(words, command="solve"):
        return cli_runner().invoke(main, [command, "m.csv", "--function=cov", *words.split()])

    return invoke


@pytest.mark.parametrize(
    ("words", "counts", "value"),
    [
        ("--most-per-site 3", [2, 1, 0], 0.75 + 0.75 + 0.875 + 0.5),
        ("--most-per-site bays --sites s.csv", [1, 2, 0], 0.5 + 0.5 + 0.875 + 0.75),
        ("", None, 0.5 + 0.5 + 0.75 + 0.5 + 0.5),
    ],
)
def test_expected_coverage(run, words, counts, value):
    found = json.loads(run(f"--busy-fraction 0.5 --budget 3 --json {words}").stdout)
    assert (found.get("counts"), found["value"]) == (counts, pytest.approx(value))


def test_the_report_and_the_other_commands_count_units(run, tmp_path):
    words = "--busy-fraction 0.5 --most-per-site 3"
    assert run(f"{words} --budget 3 --report r.csv").exit_code == 0
    rows = list(csv.DictReader((tmp_path / "r.csv").read_text().splitlines()))
    assert [(row["candidate"], float(row["units"])) for row in rows] == [("A", 2), ("B", 1)]
    assert json.loads(run(f"{words} --target 2.8 --json", "cheapest").stdout)["counts"] == [2, 1, 0]
    swept = json.loads(run(f"{words} --budgets 1:3 --json", "sweep").stdout)
    assert [own["counts"] for own in swept] == [[1, 0, 0], [2, 0, 0], [2, 1, 0]]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--busy-fraction 1", "less than 1"),
        ("--busy-fraction 0.5 --function loc", "--function cov"),
        ("--most-per-site 1.5", "whole"),
        ("--most-per-site beds --sites s.csv", "beds"),
    ],
)
def test_bad_input_is_named(run, words, cause):
    done = run(f"--budget 2 {words}")
    assert done.exit_code == 2 and cause in done.output
