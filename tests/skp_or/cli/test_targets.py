"""`cheapest`, `--function center`, and the shares of a sweep."""

import itertools
import json

import pandas as pd
import pytest

from skp_or.cli.main import main
from tests.models.real import SAN_FRANCISCO
from tests.support import cli_runner

PLACES = "homes.csv --sites sites.csv --weight-column people"
WAYS = "ways.csv --function median --candidate-column site --customer-column who --value-column km"
COVER = f"{PLACES} --function cov --radius 1"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "homes.csv").write_text("name,x,y,people\nh1,0,0,100\nh2,10,0,200\nh3,30,0,300\n")
    (tmp_path / "sites.csv").write_text("name,x,y,rent\nA,0,0,1\nB,10,0,1\nC,30,0,5\n")
    (tmp_path / "ways.csv").write_text("who,site,km\nu,A,1\nv,B,2\n")


def run(command):
    return cli_runner().invoke(main, command.split(), catch_exceptions=False)


@pytest.mark.parametrize(
    ("arguments", "labels", "cost"),
    [
        (f"{COVER} --target 90%", "ABC", 3),
        (f"{COVER} --target 50%", "C", 1),
        (f"{COVER} --target 50% --cost-column rent", "AB", 2),
        (f"{COVER} --target 500 --open C --cost-column rent", "BC", 1),
        (f"{COVER} --target 0", "", 0),
        (f"{PLACES} --function median --target 2", "BC", 2),
        (f"{PLACES} --function median --target 1e9 --exclude A,B", "C", 1),
        (f"{PLACES} --function center --target 20", "B", 1),
        (f"{WAYS} --target 1e9", "AB", 2),
    ],
)
def test_cheapest(arguments, labels, cost):
    found = json.loads(run(f"cheapest {arguments} --json").stdout)
    assert (found["status"], "".join(found["labels"])) == ("optimal", labels)
    assert found["cost"] == found["cost_bound"] == cost


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        (f"{COVER} --target 90% --exclude A", "can be had is 500 (83.3333% of the total)"),
        (f"{PLACES} --function median --target 1 --exclude C", "of 1; the best has 10"),
        (f"{WAYS} --target 50 --exclude A", "every customer a way"),
    ],
)
def test_a_target_out_of_reach_exits_with_1(arguments, reason):
    outcome = run(f"cheapest {arguments}")
    assert outcome.exit_code == 1 and "infeasible" in outcome.stdout and reason in outcome.stdout


@pytest.mark.parametrize(
    ("command", "field", "figure"),
    [
        (f"cheapest {COVER} --target 80%", "cost_bound", 2),
        (f"solve {PLACES} --function center --budget 2 --require B", "radius", 10),
    ],
)
def test_the_report_and_the_map(tmp_path, command, field, figure):
    outcome = run(f"{command} --report all.json --served served.csv --map map.svg")
    assert f"{figure} (bound {figure})" in outcome.stdout
    report = json.loads((tmp_path / "all.json").read_text())
    assert report[field] == figure and [row["candidate"] for row in report["chosen"]] == ["B", "C"]
    assert len(pd.read_csv("served.csv")) == 3 and "<svg" in (tmp_path / "map.svg").read_text()


@pytest.mark.parametrize(
    ("command", "message"),
    [
        (f"cheapest {COVER} --target most", "cannot read --target"),
        (f"cheapest {COVER} --target -5%", "cannot read --target"),
        (f"cheapest {PLACES} --function median --target 90%", "is a mean distance"),
        (f"cheapest {COVER} --target 1 --charge-column rent", "--charge-column cannot"),
        (
            f"solve {PLACES} --function center --budget 1 --charge-column rent",
            "--charge-column cannot",
        ),
        (f"cheapest {COVER} --target 1 --algorithm ilp --checkpoint x", "needs one of auto"),
        (f"sweep {PLACES} --function center --targets 5,6", "only one target"),
        (f"sweep {COVER} --targets 50%,3", "mixes units"),
        (f"sweep {COVER} --targets 9:1%", "cannot read the targets"),
        (f"sweep {COVER} --targets 3 --budgets 1", "either --budgets or --targets"),
        (f"compare {COVER} --target 3 --budget 1 --algorithms auto", "--budgets cannot"),
    ],
)
def test_what_cannot_be_honoured_is_refused(command, message):
    outcome = run(command)
    assert outcome.exit_code == 2 and message in outcome.stderr


def test_a_sweep_shows_shares_and_where_more_buys_nothing():
    shown = run(f"sweep {COVER} --budgets 1:4 --csv table.csv").stdout
    assert all(share in shown for share in ("50.0%", "83.3%", "100.0%", "nothing beyond 3"))
    assert pd.read_csv("table.csv").share.tolist() == pytest.approx([1 / 2, 5 / 6, 1, 1])
    shown = run(f"sweep {COVER} --budgets 1:6 --cost-column rent").stdout
    assert "nothing from 2 to 5." in shown and "beyond" not in shown


def test_a_sweep_of_radii():
    found = json.loads(run(f"sweep {PLACES} --function center --budgets 0:3 --json").stdout)
    assert [row["radius"] for row in found] == [None, 20, 10, 0]
    assert "nothing beyond 3" in run(f"sweep {PLACES} --function center --budgets 0:4").stdout


def test_how_few_stores_reach_most_of_san_francisco(data):
    table = pd.read_csv(path := data / "real" / SAN_FRANCISCO)
    near = table.pivot(index="DestinationName", columns="name", values="distance") <= 5000
    demand = table.groupby("DestinationName").demand.first()
    enough = (
        k
        for k in range(17)
        for stores in itertools.combinations(range(16), k)
        if demand.values @ near.values[:, list(stores)].any(axis=1) >= 0.8 * demand.sum()
    )
    columns = "--candidate-column name --customer-column DestinationName --value-column distance"
    options = f"{columns} --weight-column demand --function cov --radius 5000 --target 80% --json"
    found = json.loads(cli_runner().invoke(main, ["cheapest", str(path), *options.split()]).stdout)
    assert (found["status"], found["cost"]) == ("optimal", next(enough))
