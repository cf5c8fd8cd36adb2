import gzip
import json

import pandas as pd
import pytest

from skp_or.cli.main import main
from tests.plugins.skp_pulp.test_solver import covering
from tests.support import cli_runner

LP = """\\ Two of four sites.
Maximize
 obj: 3 ya + 2 yb + yc + 10
Subject To
 a: ya - x0 - x1 <= 0
 b: yb - x1 - x2 <= 0
 c: yc - x3 <= 0
 budget: x0 + x1 + x2 + x3 <= 2
Bounds
 ya <= 1
 yb <= 1
 yc <= 1
Binaries
 x0 x1 x2 x3
End
"""


def run(path, content, *arguments):
    if content is not None:
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return cli_runner().invoke(
        main, ["solve", *map(str, (path, *arguments))], catch_exceptions=False
    )


@pytest.mark.parametrize("name", ["model.lp", "MODEL.LP", "model.lp.gz"])
def test_it_says_what_it_recognised_and_names_the_variables(tmp_path, name):
    content = gzip.compress(LP.encode()) if name.endswith("gz") else LP
    shown = run(tmp_path / name, content, "--solution", tmp_path / "out.sol").stdout
    assert "maximum coverage with 4 candidates" in shown and "x1, x3" in shown
    lines = (tmp_path / "out.sol").read_text().splitlines()
    assert lines[0] == "# Objective value = 16.0" and {"x1 1", "x0 0", "yc 1"} < set(lines)


def test_the_other_outputs(tmp_path):
    found = json.loads(
        run(tmp_path / "m.lp", LP, "--json", "--solution", tmp_path / "s.csv").stdout
    )
    assert (found["status"], found["objective"], found["labels"]) == ("optimal", 16, ["x1", "x3"])
    assert pd.read_csv(tmp_path / "s.csv", index_col=0).value.to_dict() == found["values"]


def test_the_sense_that_pulp_writes_as_a_comment(tmp_path):
    covering()[0].writeMPS(str(tmp_path / "m.mps"))
    assert json.loads(run(tmp_path / "m.mps", None, "--json").stdout)["values"]["x3"] == 1


def test_it_says_what_stood_in_the_way(tmp_path):
    capacity = LP.replace("Bounds", " load: 2 ya + 3 yb <= 4\nBounds")
    shown = run(tmp_path / "m.lp", capacity).stdout
    assert "no, since the constraint 'load'" in shown and "highs" in shown
    assert run(tmp_path / "m.lp", None, "--option", "fallback=false").exit_code == 2


def test_an_infeasible_model_leaves_the_last_solution(tmp_path):
    (kept := tmp_path / "out.sol").write_text("before")
    outcome = run(tmp_path / "m.lp", LP.replace("<= 2", "<= -1"), "--solution", kept)
    assert outcome.exit_code == 1 and "'budget'" in outcome.stdout and kept.read_text() == "before"


@pytest.mark.parametrize(
    ("content", "arguments", "message"),
    [
        (None, [], "No such file"),
        (LP[:-60], [], "cut short"),
        (gzip.compress(LP.encode())[:-20], [], "ended before"),
        ("Maximize\n x +* 3 <\nEnd", [], "cannot read"),
        (LP.replace("+ 10", "+ [ x0 * x1 ] / 2"), [], "quadratic"),
        (LP.replace("End", "Semi-continuous\n ya\nEnd"), [], "semi-continuous variable 'ya'"),
        (LP.replace("End", "SOS\n s: S1:: x1:1 x3:2\nEnd"), [], "SOS"),
        (LP, ["--budget", "3"], "--budget cannot be used with a model file"),
        (LP, ["--solution", "out.txt"], "must end in .sol"),
    ],
)
def test_bad_input_is_named(tmp_path, content, arguments, message):
    outcome = run(tmp_path / "m.lp", content, *arguments)
    assert outcome.exit_code == 2 and message in outcome.stderr


MPS = """NAME m
ROWS
 N  obj
 L  {row}
COLUMNS
    a  obj  {one}  {row}  1
    {column}  obj  {five}
    {column}  {row}  2
RHS
    RHS  {row}  4
BOUNDS
 UP BND  {column}  1
ENDATA
"""


def solved(path, content, *arguments):
    found = json.loads(run(path, content, "--json", *arguments).stdout)
    return found["sense"], found["objective"], found["values"]


def mps(one="-1", five="-5", column="b", row="c"):
    return MPS.format(one=one, five=five, column=column, row=row)


@pytest.mark.parametrize("name", ["name", "OBJSENSE", "RHS", "bounds", "max", "Endata", "Zürich"])
def test_any_name_in_an_mps_file(tmp_path, name):
    for text, column in ((mps(column=name), name), (mps(row=name), "b")):
        found = solved(tmp_path / "m.mps", text.encode("latin-1"))
        assert found == ("minimize", -7, {"a": 2, column: 1})


@pytest.mark.parametrize("name", ["x[0]", "x[a,-1][2]", "inflow", "Nancy", "é[1]"])
def test_any_name_in_an_lp_file(tmp_path, name):
    _, objective, values = solved(tmp_path / "m.lp", LP.replace("x3", name).encode("latin-1"))
    assert (objective, values[name]) == (16, 1)


@pytest.mark.parametrize(("sign", "exponent"), [("-", "e0"), ("", "e+00")])
def test_a_maximum_from_either_pulp(tmp_path, sign, exponent):
    numbers = (f"{sign}{digit}.000000000000{exponent}" for digit in (1, 5))
    assert solved(tmp_path / "m.mps", "*SENSE:Maximize\n" + mps(*numbers))[:2] == ("maximize", 7)


def test_a_sense_that_cannot_be_known_is_asked_for(tmp_path, caplog):
    path = tmp_path / "m.mps"
    assert "--sense max" in run(path, "*SENSE:Maximize\n" + mps("1", "5")).stderr
    assert solved(path, None, "--sense", "max")[:2] == ("maximize", 7)
    assert solved(path, mps("1", "5"))[:2] == ("minimize", 0) and "--sense max" in caplog.text
