"""Capacities on the command line."""

import csv
import json

import pytest

from skp_or.cli.main import main
from tests.support import cli_runner

FILES = {
    "homes.csv": "name,x,y,people,visits\nk,0,0,2,1\nl,1,0,2,1\nm,4,0,2,1\n",
    "sites.csv": "name,x,y,beds\nA,0,0,3\nB,4,0,4\n",
    "cap.txt": "2 3\n3 10\n4 10\n2\n0 8\n2\n2 6\n2\n8 0\n",
}
PLACES = "homes.csv --sites sites.csv --weight-column people --budget 2"


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    return lambda words: cli_runner().invoke(main, ["solve", "--function=median", *words.split()])


@pytest.mark.parametrize(
    ("words", "value"),
    [
        (f"{PLACES} --capacity-column beds", -4),
        (f"{PLACES} --capacity-column beds --whole-customers", -6),
        (f"{PLACES} --capacity-column beds --demand-column visits", -2),
        (f"{PLACES} --capacity 3", -4),
        ("cap.txt --layout cap", -20),
        ("cap.txt --layout cap --capacity file", -24),
        ("cap.txt --layout cap --capacity file --whole-customers", -26),
    ],
)
def test_the_options(run, words, value):
    assert json.loads(run(f"{words} --json").stdout)["value"] == value


def test_the_report_has_the_loads_and_the_flows(run, tmp_path):
    done = run(f"{PLACES} --capacity-column beds --served flows.csv --map map.png")
    assert "6 of 6; 1 of 2 sites are full" in done.stdout and (tmp_path / "map.png").exists()
    rows = csv.DictReader((tmp_path / "flows.csv").read_text().splitlines())
    flows = {row["customer"] + row["candidate"]: float(row["demand"]) for row in rows}
    assert flows == {"kA": 2, "lA": 1, "lB": 1, "mB": 2}


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--whole-customers", "without --capacity-column"),
        ("--capacity-column rooms", "rooms"),
        ("--capacity file", "states no capacities"),
        ("--capacity many", "write a number"),
        ("--capacity 3 --function center", "--function center"),
    ],
)
def test_bad_input_is_named(run, words, cause):
    done = run(f"{PLACES} {words}")
    assert done.exit_code == 2 and cause in done.output
