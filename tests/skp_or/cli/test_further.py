"""The questions after the optimum, on the command line and in the report."""

import json
import re
from html.parser import HTMLParser

import pytest

import skp_or
from skp_or.analysis.page import table_section
from skp_or.cli.main import main
from tests.support import cli_runner

ODD = "<script>$a$ 诊"
FILES = {
    "homes.csv": "name,x,y,people,side\nk,0,0,10,W\nl,2,0,20,W\nm,10,0,30,E\nn,20,0,40,E\n",
    "sites.csv": f"name,x,y,cost,zone\nA,1,0,1,a\nB,10,0,1,b\n{ODD},20,0,1,b\nD,2,1,2,a\n",
    "old.csv": "name,x,y\nA,10,1\n",
    "covers.csv": "id,A,B,C\nk,1,0,0\nl,0,1,0\nm,0,1,1\n",
    "trap.csv": "id,A,B,C,people\nk,1,1,0,4\nl,1,0,1,4\nm,0,1,0,3\nn,0,0,1,2\n",
    "in.lp": "Maximize\n 5 u + 3 v\nSubject To\n u - a - b <= 0\n v - b - c <= 0\n a + b + c <= 1\n"
    "Binary\n a b c u v\nEnd\n",
}
PLACES = "homes.csv --sites sites.csv --weight-column people"
NEAR = f"{PLACES} --function cov --radius 1.5"


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        (tmp_path / name).write_text(text, "utf-8")
    return lambda words: cli_runner().invoke(main, words.split(), catch_exceptions=False)


def test_a_plan_stands_beside_the_optimum(run):
    found = json.loads(run(f"evaluate {NEAR} --plan A,D --json").stdout)
    assert (found["status"], found["value"], found["budget"]) == ("feasible", 30, 2)
    assert (found["optimum"], found["behind_optimum"], found["optimum_status"]) == (
        70,
        40,
        "optimal",
    )
    shown = run(f"evaluate {NEAR} --plan A,D --budget 1 --at-most zone=1 --exclude D").stdout
    assert len(re.findall(r"breaks +it", shown)) == 3 and "more than the budget of 1" in shown


@pytest.mark.parametrize(
    "text", ["B\nD\n", "B,D", "candidate,cost\nB,1\nD,1\n", "x;Site\n1;B\n2;D"]
)
def test_a_plan_from_a_file(run, tmp_path, text):
    (tmp_path / "plan.csv").write_text(text)
    found = json.loads(run(f"evaluate {NEAR} --plan-file plan.csv --json").stdout)
    assert found["labels"] == ["B", "D"]


@pytest.mark.parametrize("text", ["b\nD\n", "B,E", "site\nB\nE\n"])
def test_a_mistyped_site_is_never_passed_over(run, tmp_path, text):
    (tmp_path / "plan.csv").write_text(text)
    assert "is no candidate's label" in run(f"evaluate {NEAR} --plan-file plan.csv").output


def test_evaluate_counts_units_and_finds_an_optimal_plan():
    problem = skp_or.Problem(skp_or.BipartiteInfluence([[0.5, 0.1]]), None, 2, units=2)
    assert skp_or.evaluate(problem, [0, 0]).summary["status"] == "optimal"
    found = skp_or.evaluate(problem, [0, 0, 0])
    assert (found.summary["value"], found.chosen[0]["units"]) == (0.875, 3)
    assert len(found.summary["breaks"]) == 2 and found.summary["optimum"] == 0.75


def test_before_and_after_by_group(run, tmp_path):
    words = "--budget 1 --existing old.csv --by side --cost-column cost --report r.json"
    assert "weight 30 of 100 (30.0%)" in run(f"solve {NEAR} {words}").stdout
    found = json.loads((tmp_path / "r.json").read_text())
    assert found["labels"] == [ODD, "existing A"] and found["ranking"] == [4, 2]
    assert (found["weight_served_before"], found["weight_served"]) == (30, 70)
    shares = [(row["group"], row["share_before"], row["share"]) for row in found["groups"]]
    assert shares == [("W", 0, 0), ("E", 3 / 7, 1)]


def test_existing_sites_beside_a_matrix_are_named(run, tmp_path):
    (tmp_path / "open.csv").write_text("B\n")
    found = run("solve covers.csv --function cov --budget 1 --existing open.csv --json")
    assert json.loads(found.stdout)["labels"] == ["A", "B"]
    assert skp_or.read("covers.csv", "cov", existing="open.csv").existing == (1,)


def test_what_new_stores_take_from_the_old():
    f = skp_or.MarketShare([[1, 2]], rivals=1, weights=[100])
    problem = skp_or.Problem(f, None, 1, already_open=[0])
    found = skp_or.report(problem, skp_or.solve(problem))
    assert [(row["sales_before"], row["sales"]) for row in found.chosen] == [(50, 25), (0, 50)]
    assert (found.summary["taken_from_open"], found.summary["sales_of_new"]) == (25, 50)


def test_alternatives_and_replacement_costs(run):
    words = f"solve {NEAR} --budget 2 --alternatives 9 --within 15% --replacement-costs --json"
    found = json.loads(run(words).stdout)
    assert [row["value"] for row in found["alternatives"]] == [70, 70, 60, 60]
    costs = {row["candidate"]: row["replacement_cost"] for row in found["replacement_costs"]}
    assert sorted(costs.values()) == [0, 10] and costs[ODD] == 10
    rows = json.loads(run("solve in.lp --alternatives 3 --json").stdout)
    assert [(row["labels"], row["objective"]) for row in rows] == [
        (["b"], 8),
        (["a"], 5),
        (["c"], 3),
    ]


def test_a_sweep_says_what_changes_and_a_roll_out_is_nested(run):
    words = "sweep trap.csv --layout matrix --function cov --weight-column people --budgets 1,2"
    assert "not nested" in run(words).stdout
    assert "Nesting costs 1 over all periods" in run(f"{words} --nested").stdout
    first, second = json.loads(run(f"{words} --nested --period-weights 9,1 --json").stdout)
    assert (first["labels"], second["labels"]) == (["A"], ["A", "B"])


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = [], [], []
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for key, value in attributes if key.endswith(("href", "src"))]

    def handle_data(self, data):
        self.text.append(data)


@pytest.mark.parametrize(
    ("words", "mentions"),
    [
        (f"solve {NEAR} --budget 2 --by side --alternatives 2 --replacement-costs", 3),
        (f"sweep {NEAR} --budgets 1:3", 1),
        (f"evaluate {NEAR} --plan B", 0),
    ],
)
def test_the_page_needs_nothing_else_and_labels_stay_text(run, tmp_path, words, mentions):
    assert run(f"{words} --report r.html").exit_code == 0
    page = Page(tmp_path / "r.html")
    assert {"svg", "table"} <= set(page.tags) and "script" not in page.tags
    assert all(link.startswith(("#", "data:")) for link in page.links)
    assert page.text.count(ODD) >= mentions


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (f"evaluate {NEAR}", "give --plan"),
        (f"solve {NEAR} --budget 1 --within 2%", "without --alternatives"),
        (f"solve {NEAR} --budget 1 --alternatives 2 --within near", "cannot read --within"),
        (f"solve {NEAR} --budget 1 --by town", "town"),
        (f"sweep {NEAR} --budgets 2,1 --nested", "cumulative"),
        (f"sweep {NEAR} --budgets 1,2 --report r.pdf", "must end in .html"),
        ("solve in.lp --replacement-costs", "with a model file"),
    ],
)
def test_bad_input_is_named(run, words, cause):
    done = run(words)
    assert done.exit_code == 2 and cause in done.output


def test_a_label_that_is_a_number_is_not_written_as_a_figure():
    section = table_section("Left out", "", [{"customer": 70692, "weight": 1200.0}])
    assert ">70692<" in section and ">1,200<" in section
