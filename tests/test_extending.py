"""Follows docs/extending.md: its samples become another distribution, whose names are then used."""

import re
import sys
from importlib import import_module

import numpy as np
import pyomo.environ as pyo
import pytest

import skp_or
from tests.plugins.skp_pyomo.test_habits import model_of
from tests.support import ROOT, assert_solves, close, random_instance


@pytest.fixture
def my_solvers(tmp_path, monkeypatch):
    page = (ROOT / "docs" / "extending.md").read_text()
    samples = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    (tmp_path / "my_solvers.py").write_text("\n".join(samples))
    [(group, names)] = re.findall(
        r'```toml\n\[project.entry-points."(.*?)"\]\n(.*?)```', page, re.DOTALL
    )
    (info := tmp_path / "my_solvers-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: my_solvers\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(f"[{group}]\n" + names.replace('"', ""))
    monkeypatch.syspath_prepend(tmp_path)
    yield import_module("my_solvers")
    del sys.modules["my_solvers"]


@pytest.mark.parametrize("algorithm", ["enumerate", "compact-scipy"])
def test_a_registered_algorithm_equals_brute_force(my_solvers, algorithm):
    for seed in range(20):
        assert_solves(random_instance("loc", seed, n=7, plain=True), algorithm)


def test_its_option_is_read(my_solvers):
    problem = skp_or.Problem(skp_or.WeightedCoverage(np.eye(4)), None, 3)
    result = skp_or.solve(problem, "enumerate", options={"most_members": "1"})
    assert (result.status, result.value) == ("heuristic", 1)


def test_a_milp_plugin_honours_a_side(my_solvers):
    m = model_of(skp_or.Problem(skp_or.WeightedCoverage(np.eye(4), [4, 3, 2, 1]), None, 2))
    m.conflict = pyo.Constraint(expr=m.x[0] + m.x[1] <= 1)
    results = pyo.SolverFactory("skp").solve(m, options={"algorithm": "compact-scipy"})
    assert pyo.check_optimal_termination(results) and pyo.value(m.gain) == 6


@pytest.mark.long
def test_a_new_family_equals_brute_force(my_solvers):
    for seed in range(5):
        distances = np.random.default_rng(seed).random((40, 10))
        problem = skp_or.Problem(my_solvers.GradualCoverage(distances, 0.1, 0.6), None, 3)
        optimum = skp_or.solve(problem, "enumerate").value
        for algorithm in ("auto", "compact-highs"):
            result = skp_or.solve(problem, algorithm)
            assert result.status == "optimal" and close(result.value, optimum)
