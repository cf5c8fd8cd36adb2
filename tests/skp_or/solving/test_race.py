"""`auto`, where branch-and-cut runs beside the tree."""

import json

import pytest

import skp_or
from skp_or.errors import SolverFailure
from skp_or.milp.branch_and_cut.simplex import Simplex
from tests.benchmarks import field_data, generators
from tests.benchmarks.harness import time_highs
from tests.support import close

CASES = [(generators.coverage, 1500, 300, 40), (generators.facility, 1500, 400, 60)]


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize(("seed", "threads"), [(0, 1), (1, 1), (2, 2), (3, 2)])
def test_cuts_finish_what_the_tree_began(always_cutting, short_slices, case, seed, threads):
    problem = case[0](*case[1:], seed=seed)
    result = skp_or.solve(problem, threads=threads)
    assert (result.status, result.algorithm) == ("optimal", "lagrangian+highs")
    assert result.details["branch_and_cut_nodes"] > 0
    assert close(result.value, skp_or.solve(problem, "lagrangian").value)


@pytest.mark.parametrize(("name", "p", "optimum"), [("rl1304", 500, 97024), ("u1432", 300, 123689)])
def test_proves_hundreds_of_picks_without_a_tree(data, name, p, optimum):
    problem = skp_or.Problem(field_data.tsplib(data, name), None, p)
    result, again = (skp_or.solve(problem, node_limit=1000) for _ in range(2))
    assert (result.status, result.value) == ("optimal", -optimum)
    assert result.algorithm == "lagrangian+highs"
    assert (again.selection, again.nodes) == (result.selection, result.nodes)


def test_a_proof_by_cuts_closes_the_checkpoint(always_cutting, tmp_path):
    problem, path = generators.coverage(1000, 600, 120, True), tmp_path / "state.json"
    result = skp_or.solve(problem, checkpoint=path)
    assert (result.status, result.algorithm) == ("optimal", "lagrangian+highs")
    assert result.value == time_highs(problem, 600).value
    assert json.loads(path.read_text())["state"]["open"] == []
    again = skp_or.solve(problem, checkpoint=path)
    assert (again.status, again.value, again.nodes) == ("optimal", result.value, 0)


def test_the_tree_goes_on_alone_if_highs_fails(always_cutting, monkeypatch):
    def fail(*_):
        raise SolverFailure("numerical trouble")

    problem = generators.coverage(1500, 300, 40, seed=1)
    monkeypatch.setattr(Simplex, "run", fail)
    result = skp_or.solve(problem)
    assert (result.status, result.algorithm) == ("optimal", "lagrangian+highs")
    assert result.value == skp_or.solve(problem, "lagrangian").value


def test_a_program_that_is_too_large_is_never_built(always_cutting, monkeypatch):
    problem = generators.coverage(1500, 300, 40, seed=1)
    expected = skp_or.solve(problem)
    monkeypatch.setattr("skp_or.milp.branch_and_cut.parameters.MOST_ENTRIES", 300)
    result = skp_or.solve(problem)
    assert (expected.algorithm, result.algorithm) == ("lagrangian+highs", "lagrangian")
    assert (result.status, result.value) == ("optimal", expected.value)
