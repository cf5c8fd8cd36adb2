"""Marxan's tables."""

import json

import pytest

import skp_or
from skp_or.cli.main import main
from tests.support import cli_runner

TABLES = {
    "pu.dat": "id,cost,status\n11,5,0\n12,1,3\n13,2,2\n14,4,0\n15,3,1\n",
    "spec.dat": "id\ttarget\tprop\tspf\tname\n1\t6\t0\t1\towl\n2\t0\t0.5\t10\tfern\n",
    "puvspr.dat": "species,pu,amount\n1,11,6\n1,12,9\n1,13,1\n1,15,4\n2,14,3\n2,15,3\n",
}


def project(folder, **changes):
    for name, text in TABLES.items():
        (folder / name).write_text(text.replace(*changes.get(name[:-4], ("", ""))))
    return folder


def test_targets_costs_and_locked_units(tmp_path):
    problem = skp_or.read_marxan(project(tmp_path))
    assert (problem.required, problem.excluded, problem.f.whole()) == ((2,), (1,), 11)
    assert list(problem.f.customers) == ["owl", "fern"]
    assert problem.f(["13", "15"]) == pytest.approx(5 / 6 + 10)


def test_the_commands_follow_the_settings_and_mention_boundaries(tmp_path, caplog):
    (tmp_path / "tables").mkdir()
    project(tmp_path / "tables").joinpath("pu.dat").rename(tmp_path / "tables" / "Units.csv")
    settings = "Input files\nINPUTDIR tables\nPUNAME units.csv\nBOUNDNAME bound.dat\nBLM 0.5\n"
    (tmp_path / "input.dat").write_text(settings)
    done = cli_runner().invoke(main, ["cheapest", str(tmp_path / "input.dat"), "--json"])
    assert json.loads(done.stdout)["labels"] == ["11", "13", "15"]
    assert "boundary penalties are not handled" in caplog.text
    done = cli_runner().invoke(main, ["solve", str(tmp_path), "--budget", "5", "--json"])
    assert json.loads(done.stdout)["labels"] == ["13", "15"]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"pu": ("12,1", "11,1")}, "line 3.*id 11 is used twice"),
        ({"pu": ("14,4,0", "14,4,7")}, "line 5"),
        ({"pu": ("id,", "unit,")}, "name 'id'"),
        ({"puvspr": ("2,14", "2,99")}, "pu.dat has no id 99"),
        ({"puvspr": ("2,14", "2,15")}, "amount already"),
        ({"spec": ("target\tprop", "a\tb")}, "name the targets"),
    ],
)
def test_bad_tables_are_named(tmp_path, changes, cause):
    with pytest.raises(skp_or.InputError, match=cause):
        skp_or.read_marxan(project(tmp_path, **changes))


def test_a_missing_table_is_named(tmp_path):
    project(tmp_path).joinpath("spec.dat").unlink()
    with pytest.raises(skp_or.InputError, match=r"spec\.dat is not here"):
        skp_or.read_marxan(tmp_path)
