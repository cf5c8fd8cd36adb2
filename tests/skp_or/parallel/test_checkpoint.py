import dataclasses
import itertools
import json
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import skp_or
import skp_pyomo  # noqa: F401
from tests.huge import Siting, median_model
from tests.pyomo_versions import NewFactory, needs_new_factory
from tests.skp_or.parallel.stored import STORED, barred_distances, expected_covering
from tests.support import FAMILIES, ROOT, close, random_instance


def long_problem(budget=9):
    random = np.random.default_rng(0)
    matrix = random.random((60, 60)) * (random.random((60, 60)) < 0.3)
    return skp_or.Problem(skp_or.BipartiteInfluence(matrix), random.uniform(0.8, 1.2, 60), budget)


@pytest.mark.long
@pytest.mark.parametrize("algorithm", ["auto", "dual-rs"])
@pytest.mark.parametrize("family", FAMILIES)
def test_stopping_again_and_again_reaches_the_optimum(tmp_path, algorithm, family):
    for seed in range(8):
        instance, path = random_instance(family, seed, n=12, plain=seed % 2), tmp_path / str(seed)
        for _ in range(2000):
            result = skp_or.solve(instance.problem(), algorithm, node_limit=4, checkpoint=path)
            assert result.bound >= instance.optimum() or close(result.bound, instance.optimum())
            if result.status == "optimal":
                break
        assert result.status == "optimal" and close(result.value, instance.optimum())


@pytest.mark.long
@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGTERM, signal.SIGINT])
def test_a_killed_solve_resumes_without_starting_over(tmp_path, how):
    path = tmp_path / "search.json"
    script = (
        "import skp_or, sys, time; from tests.skp_or.parallel.test_checkpoint import long_problem\n"
        "result = skp_or.solve(long_problem(7), 'dual-rs', checkpoint=sys.argv[1],"
        "checkpoint_seconds=0, progress=lambda now: time.sleep(0.2))\n"
        "print(result.status)"
    )
    restore = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731
    command = [sys.executable, "-c", script, path]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, preexec_fn=restore) as process:
        while process.poll() is None and not (
            path.exists() and json.loads(path.read_text())["state"]["nodes"] > 3000
        ):
            time.sleep(0.01)
        process.send_signal(how)
        assert process.stdout.read().strip() == (b"" if how == signal.SIGKILL else b"interrupted")
    whole = skp_or.solve(long_problem(7), "dual-rs")
    resumed = skp_or.solve(long_problem(7), "dual-rs", checkpoint=path)
    assert resumed.status == "optimal" and close(resumed.value, whole.value)
    assert resumed.details["resumed_after_nodes"] > 3000 and resumed.nodes < whole.nodes - 2000


def test_threads_and_algorithms_share_the_format(tmp_path):
    path, problem = tmp_path / "search.json", long_problem()
    assert (
        skp_or.solve(problem, "dual-rs", threads=3, node_limit=5000, checkpoint=path).status
        == "node_limit"
    )
    assert close(
        skp_or.solve(problem, threads=2, checkpoint=path).value, skp_or.solve(problem).value
    )


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda text: text[:-20], "damaged"),
        (lambda text: "", "damaged"),
        (lambda text: "[1, 2]", "no checkpoint"),
        (lambda text: text.replace('"free": [', '"free": [1, ', 1), "damaged"),
        (lambda text: text.replace('"version": 3', '"version": 9'), "format version 9"),
    ],
)
def test_a_spoilt_file_is_refused_and_kept(tmp_path, spoil, message):
    path = tmp_path / "search.json"
    skp_or.solve(long_problem(), node_limit=5, checkpoint=path)
    path.write_text(text := spoil(path.read_text()))
    with pytest.raises(skp_or.InputError, match=message):
        skp_or.solve(long_problem(), checkpoint=path)
    assert path.read_text() == text


def test_another_problem_or_a_tighter_gap_is_refused(tmp_path):
    path, problem = tmp_path / "search.json", long_problem()
    skp_or.solve(problem, rel_gap=1e-4, node_limit=5, checkpoint=path)
    other = skp_or.BipartiteInfluence(np.full((60, 60), 0.5))
    for change in ({"budget": 8}, {"excluded": [1]}, {"costs": None}, {"f": other}):
        with pytest.raises(skp_or.InputError, match="another problem"):
            skp_or.solve(dataclasses.replace(problem, **change), rel_gap=1e-4, checkpoint=path)
    with pytest.raises(skp_or.InputError, match="smaller one"):
        skp_or.solve(problem, checkpoint=path)
    with pytest.raises(skp_or.InputError, match="not ilp"):
        skp_or.solve(problem, "ilp", checkpoint=path)


def stored_problem():
    return skp_or.Problem(
        skp_or.FacilityLocation(np.arange(120).reshape(10, 12) ** 2 % 23), None, 3
    )


def test_a_file_of_version_1_still_opens(tmp_path):
    path = shutil.copy(Path(__file__).with_name("checkpoint-1.json"), tmp_path)
    result = skp_or.solve(stored_problem(), checkpoint=path)
    assert result.details == {"resumed_after_nodes": 2}
    assert (result.status, result.value) == ("optimal", skp_or.solve(stored_problem()).value)


def stored_distances():
    distances = (np.arange(360).reshape(30, 12) ** 2 % 47) / 7
    distances[distances > 6] = np.inf
    return Siting(distances, np.arange(30) / 3, np.ones(12), 3, [], 1e3, False)


def solve_stored(kind, **options):
    """The status, the value and the details."""
    if kind == "distances":
        result = skp_or.solve(stored_distances().problem(), "dual-rs", **options)
        return result.status, -result.value, result.details
    model = median_model(stored_distances(), "barred")[0]
    model.objective.set_value(model.objective.expr + 0.1 - 0.3 * model.x[0])
    results = NewFactory("skp_dual_rs").solve(
        model, solver_options=options, raise_exception_on_nonoptimal_result=False
    )
    return results.extra_info.status, results.incumbent_objective, results.extra_info.details


@pytest.mark.parametrize("kind", ["distances", pytest.param("pyomo", marks=needs_new_factory)])
def test_version_1_with_penalties_still_opens(tmp_path, kind):
    path = shutil.copy(Path(__file__).with_name(f"checkpoint-1-{kind}.json"), tmp_path)
    status, value, details = solve_stored(kind, checkpoint=path)
    assert (status, details) == ("optimal", {"resumed_after_nodes": 3})
    assert close(value, solve_stored(kind)[1])


def copy_of_stored(name, folder):
    return Path(shutil.copy(Path(__file__).with_name(f"checkpoint-{name}.json"), folder))


@pytest.mark.parametrize("name", STORED)
def test_the_files_of_the_last_release_resume(tmp_path, caplog, name):
    (build, algorithm), path = STORED[name], copy_of_stored(name, tmp_path)
    stored = json.loads(path.read_text())
    assert stored["version"] == int(name[0]) and stored["state"]["open"]
    result = skp_or.solve(build(), algorithm, checkpoint=path)
    assert result.details["resumed_after_nodes"] == stored["state"]["nodes"]
    assert result.status == "optimal" and close(result.value, skp_or.solve(build()).value)
    assert ("cannot see changes" in caplog.text) == (name == "2-caps")
    assert json.loads(path.read_text())["version"] == 3


@pytest.mark.parametrize("kind", ["plain", "scaled", "in a sum", "oracle"])
def test_a_change_beside_huge_numbers_is_another_problem(tmp_path, kind):
    def problem(scale):
        f = barred_distances(scale).f
        others = {
            "scaled": lambda: 2 * f,
            "in a sum": lambda: f + skp_or.MarketShare(np.ones((1, f.n)), 1),
            "oracle": lambda: skp_or.SetFunction(f, f.n),
        }
        return skp_or.Problem(others.get(kind, lambda: f)(), None, 5)

    path = tmp_path / "search.json"
    for _ in range(2):
        skp_or.solve(problem(1.0), "dual-rs", node_limit=2, checkpoint=path)
    with pytest.raises(skp_or.InputError, match="another problem"):
        skp_or.solve(problem(0.5), "dual-rs", checkpoint=path)


def test_the_layout_of_the_distances_does_not_matter(tmp_path):
    siting, path = stored_distances(), tmp_path / "search.json"
    skp_or.solve(siting.problem(), "dual-rs", node_limit=3, checkpoint=path)
    sparse = dataclasses.replace(siting, sparse=True).problem()
    assert skp_or.solve(sparse, "dual-rs", checkpoint=path).details == {"resumed_after_nodes": 3}


def test_a_checkpoint_forms_no_matrix_of_places(tmp_path):
    problem = STORED["1-places"][0]()
    assert skp_or.solve(problem, checkpoint=tmp_path / "search.json").status == "optimal"
    assert "columns" not in vars(problem.f)


def test_an_oracle_is_saved_when_a_stop_comes_inside_it(tmp_path):
    problem, path, calls = STORED["1-oracle"][0](), tmp_path / "search.json", itertools.count()

    def pressing(members):
        if next(calls) == 600:
            signal.raise_signal(signal.SIGINT)
            time.sleep(0.01)
        return problem.f(members)

    slow = dataclasses.replace(problem, f=skp_or.SetFunction(pressing, problem.f.n))
    assert skp_or.solve(slow, checkpoint=path).status == "interrupted"
    resumed = skp_or.solve(slow, checkpoint=path)
    assert resumed.details["resumed_after_nodes"] > 0
    assert (resumed.status, resumed.value) == ("optimal", skp_or.solve(problem).value)


def test_a_model_that_is_now_read_in_another_form_goes_on(tmp_path):
    path, solver = copy_of_stored("1-expected", tmp_path), NewFactory("skp")
    stored = json.loads(path.read_text())["state"]
    found = solver.solve(expected_covering(), solver_options={"checkpoint": path})
    assert stored["open"] and found.extra_info.details["resumed_after_nodes"] == stored["nodes"]
    assert close(found.incumbent_objective, solver.solve(expected_covering()).incumbent_objective)
