"""A table is read as what it is, or refused with the cause. It is never read as something else."""

import json
import logging

import numpy as np
import pandas as pd
import pytest

import skp_or
from skp_or.cli.main import main
from tests.support import cli_runner


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(**files):
    for name, text in files.items():
        with open(name, "w", encoding="utf-8") as file:
            file.write(text)


def run(command, **files):
    write(**files)
    return cli_runner().invoke(main, command.split(), catch_exceptions=False)


def solved(arguments, **files):
    outcome = run(f"solve {arguments} --json", **files)
    assert outcome.exit_code == 0, outcome.stderr
    found = json.loads(outcome.stdout)
    return found["labels"], pytest.approx(abs(found["value"]), rel=1e-6)


MEDIAN = "data --function median --budget 1"


@pytest.mark.parametrize(
    ("text", "options", "labels", "value"),
    [
        ("home,people,N,S\na,1,2,9\nb,1,3,8\nc,5,7,1\n", "", ["N"], 12),
        ("home,people,N,S\na,1,2,9\nb,1,3,8\nc,5,7,1\n", "--weight-column people", ["S"], 22),
        ("site,a,b\nN,1,4\nS,3,1\ndemand,9,1\n", "--transpose --weight-column demand", ["N"], 13),
        ("N,S,name\n2,9,a\n3,1,b\n", "", ["N"], 5),
        (",N,S\na,2,9\nb,3,1\ncost,50,1\n", "", ["N"], 5),
        (",a,b,lat,lon\na,0,5,50,8\nb,4,0,51,8\n", "", ["a"], 4),
        ("id,W,X,Y\na,2,9,7\nb,3,1,7\n", "--layout matrix", ["W"], 5),
        ("id,S1,S2,age\na,2,9,1\nb,3,1,1\n", "--ignore-column age", ["S1"], 5),
        ("client,Target,Aldi\na,2,9\nb,3,1\n", "", ["Target"], 5),
        ("2 3\n4 1 7\n2 2 7\n", "", [1], 3),
        ("from_id,to_id,min\na,N,2\na,S,9\nb,N,3\nb,S,1\n", "", ["N"], 5),
        ("from_id,to_id,min\na,N,2\na,S,9\nb,N,3\nb,S,1\n", "--transpose", ["b"], 4),
        ("origin,dest,km,pop\nN,a,2,7\nS,a,9,7\nN,b,3,4\nS,b,1,4\n", "", ["N"], 5),
        ("who,E,N\na,0,0\nb,3,4\nc,6,8\n", "--x-column E --y-column N", ["b"], 10),
        ("3\n7 0 0\n8 3 4\n9 6 8\n", "--layout places", ["8"], 10),
        ("x,y,town\n0,0,a\n3,4,b\n6,8,c\n", "--label-column town", ["b"], 10),
        ("name,x,y\nMill,0,0\nMill,3,4\n,6,8\n", "", ["Mill #2"], 10),
        ("GEOID,INTPTLAT,INTPTLONG\n01,0,0\n02,0,1\n03,0,2\n", "", ["02"], 222390.16),
        ("3 3 1\n1 2 9\n2 3 4\n2 1 3\n", "", [2], 7),
        (
            "DIMENSION: 3\nEDGE_WEIGHT_TYPE : EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 3 4\n3 6 8\nEOF",
            "",
            ["2"],
            10,
        ),
    ],
)
def test_it_is_read_as_its_owner_meant(text, options, labels, value):
    assert solved(f"{MEDIAN} {options}", data=text) == (labels, value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,1,5\n1,2,7\n2,1,3\n2,2,9\n", "a long table .* or a matrix; give --candidate-column"),
        ("n,A,B\na,500100,4100200\nb,500900,4100300\nc,501700,4100250\n", "coordinates, or dist"),
        ("n,x,y,S1,S2\na,0,0,5,7\nb,1,1,3,9\n", "places, or a matrix.*--layout"),
        ("n,S1,S2,age\na,2,9,1\nb,3,1,1\n", "'age' may or may not be a candidate"),
        ("W,X,Y,Z\n1,2,3,4\n1,5,2,7\n", "places, or a matrix.*--layout"),
        ("id,1,2,3,4,5,6,age\n1,2,9,4,4,4,4,1\n2,3,1,4,4,4,4,1\n", "'age' may or may not"),
        ("n,a_lat,a_lon,b_lat,b_lon\nu,1,2,3,4\n", "several pairs of coordinates"),
        (",a,b,c\na,0,,\nb,4,0,\nc,5,6,0\n", "half the matrix is empty"),
        ("n,N,S\na,2,far\nb,3,1\n", "'far' is not a number"),
        ("n,N,S\na,2,3 km\nb,3,1 km\n", "'3 km' is not a number"),
        ("n,N,S\na,2\nb,3,1\nc,3,1\n", "the row has 2 cells"),
        ("lat,lon\n120,40\n", "may be swapped"),
        ("DIMENSION: 3\nEDGE_WEIGHT_TYPE: EXPLICIT\n", "EXPLICIT is not read"),
    ],
)
def test_a_doubt_names_the_readings(text, message):
    write(data=text)
    with pytest.raises(skp_or.InputError, match=message):
        skp_or.read("data", "median")


@pytest.mark.parametrize("gap", ["", "NaN", "NA", "null", "inf", "#N/A"])
@pytest.mark.parametrize(
    "layout",
    [
        "id,A,B\nu,5,{0}\nv,{0},7\nw,9,{0}\n",
        "from,to,time\nu,A,5\nu,B,{0}\nv,A,{0}\nv,B,7\nw,A,9\nw,B,{0}\n",
    ],
)
def test_a_missing_distance_is_no_way(layout, gap, caplog):
    found = solved("data --function cov --radius 10 --budget 1", data=layout.format(gap))
    assert found == (["A"], 2) and "3 pairs have no distance" in caplog.text


def test_a_workbook_with_empty_cells_at_the_ends():
    pd.DataFrame({"A": [5, None, 9], "B": [None, 7, None]}, list("uvw")).to_excel("data.xlsx")
    assert solved("data.xlsx --function cov --radius 10 --budget 1") == (["A"], 2)


@pytest.mark.parametrize(
    ("text", "vertices"),
    [("4 3\n11 12\n12 13\n13 14\n", 4), ("5 5 2\n1 2\n2 3\n", 5), ("1 2\n2 3\n3 4\n", 4)],
)
def test_a_line_of_counts_is_no_edge(text, vertices):
    write(data=text)
    assert skp_or.read("data", "dom").n == vertices


def test_or_librarys_files_bring_their_costs_and_charges():
    covering = run(
        "cheapest data --function cov --target 100% --json", data="2 3\n1 1 3\n2 1 3\n2\n2 3\n"
    )
    assert json.loads(covering.stdout)["labels"] == [1, 2]
    assert solved("data --function median", data="2 2\n9 7.\n9 1.\n5\n1 4\n5\n1 3\n") == ([2], 8)


def test_the_fields_files(data):
    field = data / "field"
    assert solved(f"{field}/pmed/pmed1.txt --function median")[1] == 5819
    assert solved(f"{field}/ufl/cap71.txt --function median")[1] == 932615.75
    f = skp_or.read(field / "scp" / "scp41.txt", "cov")
    assert skp_or.cheapest(f, skp_or.read_costs(field / "scp" / "scp41.txt", f), 200).cost == 429
    assert skp_or.read(field / "tsplib" / "rl1304.tsp", "median").n == 1304


HOMES = "name,x,y,people\nu,0,0,100\nv,10,0,200\nw,20,0,300\n"
COVER = "homes --sites sites --function cov --radius 1 --budget 2"


def test_each_file_is_accounted_for(caplog):
    sites = "name,x,y,cost,existing\nA,0,0,1,no\nA,10,0,1,\nC,20,0,5,yes\n"
    lines = run(f"solve {COVER} --json", homes=HOMES, sites=sites).stderr.splitlines()
    assert lines[1].startswith("homes: places") and "Not used: people" in lines[1]
    assert "Not used: cost (see --cost-column), existing (see --open-column)" in lines[2]
    everything = f"{COVER} --weight-column people --costs sites --open-column existing"
    assert solved(everything) == (["A #1", "A #2", "C"], 600)
    assert "Not used" not in run(f"solve {everything}").stdout
    with caplog.at_level(logging.INFO, "skp_or"):
        f = skp_or.read("homes", "median", sites="sites", weight_column="people")
    assert [record.levelname for record in caplog.records[-2:]] == ["INFO", "WARNING"]
    assert skp_or.read_costs("sites", f).tolist() == [1, 1, 5]


def test_unnamed_sites_take_their_own_costs():
    sites = "x,y,cost\n2,0,1\n1,5,1\n0,9,5\n"
    found = solved(f"{COVER} --costs costs", homes=sites, sites=sites, costs=sites)
    assert found == ([0, 1], 2)


@pytest.mark.parametrize(
    ("homes", "sites", "radius", "note"),
    [
        ("lat,lon\n52.5,13.4\n", "lat,lon\n52.51,13.4\n", "5", "1,111.951 m apart; a radius with"),
        ("lat,lon\n52.5,13.4\n", "lat,lon\n13.4,52.51\n", "5km", "were swapped"),
        ("lat,lon\n-74,40.7\n", "lat,lon\n-74,40.8\n", "5km", "near a pole"),
        ("X,Y\n13.4,52.5\n11.5,48.1\n", "X,Y\n13.4,52.5\n9.9,53.5\n", "5000", "look like degrees"),
        ("x,y\n0,0\n1,1\n", "x,y\n0,1\n1,0\n", "9", "spans all the data"),
    ],
)
def test_what_is_hardly_meant_gets_a_note(homes, sites, radius, note, caplog):
    solved(
        f"homes --sites sites --function cov --radius {radius} --budget 1", homes=homes, sites=sites
    )
    assert note in caplog.text


@pytest.mark.parametrize("function", ["cov", "dom"])
@pytest.mark.parametrize("slip", ["caf\u00e9", "Caf\u00e9.", "Cafe\u0301"])
def test_labels_that_nearly_agree_get_a_note(function, slip, caplog):
    write(data=f"from,to\nu,Caf\u00e9\nv,{slip}\n")
    skp_or.read("data", function)
    assert "count as two" in caplog.text


def test_units():
    write(data="customer,site,distance_km\nu,A,1.5\nv,A,1.7\nu,B,9\n", plain="x,y\n0,0\n")
    assert solved("data --function cov --radius 1mi --budget 1") == (["A"], 1)
    assert "1.6 km for those served" in run("cheapest data --function median --target 1700m").stdout
    assert (
        "the distances are in km"
        in run("solve data --function cov --radius 5min --budget 1").stderr
    )
    assert "give --unit" in run("solve plain --function cov --radius 5km --budget 1").stderr


FRAME = pd.DataFrame({"x": [0, 10, 20], "y": 0, "pop": [10, 20, 90], "cost": [1, 1, 9]})


@pytest.mark.parametrize("named", [False, True])
@pytest.mark.parametrize("costs", ["sorted", "unsorted", "frame"])
def test_a_sorted_frame_keeps_its_rows_costs(named, costs):
    given = FRAME.assign(name=list("abc")) if named else FRAME
    frame = given.sort_values("pop", ascending=False)
    f = skp_or.read(frame, "cov", radius=1, weights=given["pop"])
    own = {"sorted": frame["cost"], "unsorted": given["cost"]}.get(costs)
    result = skp_or.solve(skp_or.Problem(f, skp_or.read_costs(given, f) if own is None else own, 1))
    assert (result.labels, result.value) == (["b" if named else 1], 20)


@pytest.mark.parametrize(("column", "names"), [("name", list("abc")), ("id", [0, 1, 2])])
def test_a_column_of_names_counts_before_a_fresh_index(column, names):
    frame = FRAME.assign(**{column: names})
    f = skp_or.read(frame, "cov", radius=1)
    costs = frame[[column, "cost"]].iloc[::-1].reset_index(drop=True)
    assert skp_or.read_costs(costs, f).tolist() == [1, 1, 9]
    with pytest.raises(skp_or.InputError, match="without a cost for"):
        skp_or.read_costs(costs.replace({column: {"a": "A", 0: 7}}), f)


@pytest.mark.parametrize(
    "text",
    [
        "tv,Radio,Web\n0,1,1\n1,0,1\n1,1,0\n0,0,1\n",
        "York,Target,Depot\n0,1,1\n1,0,1\n1,1,0\n0,0,0\n",
        "village,A,B,C\nu,0,1,1\nv,1,0,1\nw,1,1,0\nz,0,0,0\n",
    ],
)
def test_zeros_and_ones_are_a_matrix_under_any_names(text):
    write(data=text)
    f = skp_or.read("data", "cov")
    assert (len(f.customers), f.n) == (4, 3)


def test_a_frames_index_labels_a_matrix_and_a_long_table():
    matrix = pd.DataFrame([[1, 5], [4, np.nan]], [7, 3], ["N", "S"])
    assert list(skp_or.read(matrix, "median").customers) == [7, 3]
    pairs = matrix.stack().rename_axis(["customer", "site"])
    assert skp_or.read(pairs, "median")([0]) == -5


def test_coordinates_are_taken_by_their_names():
    places = pd.DataFrame({"lon": [24, 24.08, 24], "lat": [60, 60, 60.5]})
    f = skp_or.CoverageWithin.from_coordinates(
        places, places[["lat", "lon"]], 5000, geographic=True
    )
    assert [f([j]) for j in range(3)] == [2, 2, 1]


def test_a_whole_number_stays_an_index_but_warns(caplog):
    f = skp_or.FacilityLocation(np.diag([9, 5, 2]), labels=[1, 2, 3])
    assert skp_or.solve(skp_or.Problem(f, None, 1, excluded=skp_or.ByLabel([1]))).labels == [2]
    skp_or.sweep(skp_or.Problem(f, None, 1, required=["2"]), [1, 2])
    assert "ByLabel" not in caplog.text
    assert skp_or.solve(skp_or.Problem(f, None, 1, excluded=np.array([1]))).labels == [1]
    assert caplog.text.count("ByLabel") == 1


SHARE = "--function share --budget 1 --weight-column people"


@pytest.mark.parametrize(
    ("options", "value"),
    [
        ("homes --sites sites --rivals rivals --decay power:2", None),
        ("homes --sites sites --rivals rivals --decay power:2 --size-column size", None),
        ("homes --sites sites --rivals rivals --decay 500", 200 / 2 + 300),
        ("ours --rivals theirs --decay 500", 200 / 2 + 300),
        ("ours --rivals 5", 100 * 15 / 20 + 200 / 2 + 300 / 2),
    ],
)
def test_market_share(options, value):
    files = {"homes": HOMES, "sites": "name,x,y,size\nA,15,0,3\n", "rivals": "x,y,size\n5,0,1\n"}
    files |= {
        "ours": "name,people,A\nu,100,15\nv,200,5\nw,300,5\n",
        "theirs": "n,R\nw,15\nv,5\nu,5\n",
    }
    if "power" in options:
        odds = (3 if "size" in options else 1) * np.array([1 / 9, 1, 9])
        value = np.array([100, 200, 300]) @ (odds / (1 + odds))
    assert solved(f"{options} {SHARE}", **files) == (["A"], value)


def test_help_groups_the_options():
    text = run("solve --help").stdout
    assert all(
        f"\n{group}:\n" in text for group in ("The question", "Reading the tables", "Examples")
    )
