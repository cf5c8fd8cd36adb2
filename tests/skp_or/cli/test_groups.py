"""Groups and scenarios on the command line."""

import json

import pytest

from skp_or.cli.main import main
from tests.support import cli_runner

HOMES = """name,x,y,people,area,dry,wet
k,0,0,90,north,9,0
l,0,10,80,north,8,1
m,10,0,20,south,0,7
n,10,10,10,south,1,1
"""
COVER = "--function cov --radius 1 "
GROUPS = COVER + "--weight-column people --group-column area "


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "homes.csv").write_text(HOMES)
    return lambda words, command="solve": cli_runner().invoke(
        main, [command, "homes.csv", *words.split()]
    )


@pytest.mark.parametrize(
    ("words", "labels", "value"),
    [
        (GROUPS, "kl", 170),
        (GROUPS + "--floor 50%", "km", 110),
        (GROUPS + "--floor 50% --floor south=0", "kl", 170),
        (GROUPS + "--objective worst", "km", 90 / 170),
        (COVER + "--scenario-columns dry,wet --objective worst", "lm", 8),
        (COVER + "--scenario-columns dry,wet --objective tail:100%", "kl", 9),
    ],
)
def test_each_objective(run, words, labels, value):
    found = json.loads(run(f"{words} --budget 2 --json").stdout)
    assert ("".join(found["labels"]), found["value"]) == (labels, pytest.approx(value))


def test_the_report_has_each_group(run, tmp_path):
    assert "south" in run(GROUPS + "--floor 50% --budget 2 --report r.json").stdout
    rows = json.loads((tmp_path / "r.json").read_text())["floors"]
    assert [(row["floor"], row["value"], row["binds"]) for row in rows] == [
        ("north", 90, False),
        ("south", 20, True),
    ]


def test_floors_alone_are_a_target(run):
    assert json.loads(run(GROUPS + "--floor 60% --json", "cheapest").stdout)["cost"] == 3


def test_a_cap_on_the_mean_distance_gives_no_stray_warning(run, caplog):
    done = run("--function median --weight-column people --group-column area --floor 5", "cheapest")
    assert "optimal" in done.stdout and "no way" not in done.stderr + caplog.text


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (COVER + "--floor 50%", "--group-column"),
        (GROUPS + "--floor east=1", "'east', which is no group"),
        (GROUPS + "--objective fair", "total, worst"),
        (GROUPS + "--scenario-columns dry", "--group-column"),
        (COVER + "--scenario-columns dry,damp", "damp"),
    ],
)
def test_bad_input_is_named(run, words, cause):
    done = run(f"--budget 2 {words}")
    assert done.exit_code == 2 and cause in done.output
