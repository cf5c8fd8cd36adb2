import dataclasses
import json

import pytest

import skp_or
from skp_or.cli.main import main
from tests.support import cli_runner

SAMPLES = {
    "loc": ("1,5,0\n4,0,2\n", [0, 1], 9),
    "cov": ("2,3,4\n1,0,0\n0,1,0\n0,0,1\n", [1, 2], 7),
    "inf": ("0.5,0.5,0.1\n0.5,0.2,0\n", [0, 1], 1.35),
    "dom": ("0 1\n0 2\n3 4\n3 5\n", [0, 3], 6),
}


def run(tmp_path, text, *arguments):
    (tmp_path / "data.csv").write_text(text)
    return cli_runner().invoke(main, ["solve", str(tmp_path / "data.csv"), *arguments])


@pytest.mark.parametrize("function", SAMPLES)
def test_json_is_all_that_is_printed(tmp_path, function):
    text, selection, value = SAMPLES[function]
    outcome = run(tmp_path, text, "--function", function, "--budget", "2", "--json")
    result = json.loads(outcome.stdout)
    assert outcome.exit_code == 0
    left_out = {field.name for field in dataclasses.fields(skp_or.Result)} - set(result)
    # Those do not apply.
    assert left_out == {"unserved", "total_distance", "reason", "counts", "flows", "shortfall"}
    assert (result["status"], result["selection"]) == ("optimal", selection)
    assert result["value"] == pytest.approx(value)


def test_costs_from_a_file(tmp_path):
    (costs := tmp_path / "costs.txt").write_text("2\n1\n1\n")
    arguments = ["--function", "loc", "--budget", "2", "--costs", str(costs)]
    outcome = run(tmp_path, SAMPLES["loc"][0], *arguments)
    assert "optimal" in outcome.stdout and " 7" in outcome.stdout


@pytest.mark.parametrize(
    ("text", "extra", "message"),
    [
        ("1,2\n3,-4\n", [], "negative"),
        ("", [], "no data"),
        ("1,2\n", ["--costs", "missing.txt"], "missing.txt"),
        ("1,2\n", ["--algorithm", "simplex"], "unknown algorithm"),
    ],
)
def test_bad_input_exits_with_2(tmp_path, text, extra, message):
    outcome = run(tmp_path, text, "--function", "loc", "--budget", "1", *extra)
    assert (outcome.exit_code, outcome.stdout) == (2, "")
    assert message in outcome.stderr and "Traceback" not in outcome.stderr


@pytest.mark.parametrize("command", ["solve --budget=1", "sweep --budgets=1"])
def test_a_label_that_the_output_cannot_encode_is_escaped(tmp_path, command):
    (tmp_path / "data.csv").write_text("id,Łódź,Bern\na,5,1\nb,4,2\n", "utf-8")
    arguments = [*command.split(), str(tmp_path / "data.csv"), "--function=loc"]
    outcome = cli_runner(charset="cp1252").invoke(main, arguments)
    assert outcome.exit_code == 0
    assert "optimal" in outcome.stdout and outcome.stdout.count("\\u0141ód\\u017a") == 2
