"""What PuLP users do without thinking about it, in PuLP 3 and 4."""

import subprocess
import sys

import numpy as np
import pulp
import pytest

import skp_or
from skp_models.files import solve_file
from skp_pulp import SKP
from skp_pulp.reading import constraints_of
from tests.models.roads import new_variable, pulp_status

REACH = {"a": [0, 1], "b": [1, 2], "c": [3]}


def covering(reach=REACH, n=4, picks=2):
    lp = pulp.LpProblem("cover", pulp.LpMaximize)
    x = [new_variable(lp, f"x{j}", 0, 1, pulp.LpInteger) for j in range(n)]
    y = {i: new_variable(lp, f"y{i}", 0, 1) for i in reach}
    lp += pulp.lpSum(y.values()) + 10
    for i, sites in reach.items():
        lp += y[i] <= pulp.lpSum(x[j] for j in sites)
    lp += pulp.lpSum(x) <= picks, "budget"
    return lp, x, y


def hard():
    random = np.random.default_rng(0)
    return covering({i: random.choice(200, 8, replace=False) for i in range(900)}, 200, 30)[0]


def test_the_one_line_change(capsys, caplog):
    (lp, x, _), solver = covering(), SKP()
    assert solver.available() and pulp_status(lp.solve(solver)) == "Optimal"
    assert [v.value() for v in x] == [0, 1, 0, 1] and pulp.value(lp.objective) == solver.bound == 13
    assert solver.algorithm == "lagrangian" and not capsys.readouterr().out
    assert "HiGHS" not in caplog.text


def test_solving_again_sees_every_change():
    (lp, x, _), solver = covering(), SKP()
    lp.solve(solver)
    x[1].upBound = 0
    lp.solve(solver)
    assert pulp.value(lp.objective) == 12
    lp += pulp.lpSum(x) >= 3
    assert pulp_status(lp.solve(solver)) == "Infeasible" and x[0].value() is None


def test_another_kind_falls_back_with_one_warning(caplog):
    (lp, _, y), solver = covering(), SKP()
    lp += 2 * y["a"] + 3 * y["b"] <= 4
    assert pulp_status(lp.solve(solver)) == "Optimal" and solver.algorithm == "highs"
    assert pulp.value(lp.objective) == pytest.approx(12 + 2 / 3)
    [warning] = [record for record in caplog.records if record.name == "skp_pulp"]
    assert "passes the model to HiGHS" in warning.getMessage() and "'_C4'" in warning.getMessage()
    for error in (pulp.PulpSolverError, skp_or.InputError):
        with pytest.raises(error, match="no submodular knapsack"):
            lp.solve(SKP(fallback=False))


def test_a_relaxation_has_duals_and_slacks():
    lp = pulp.LpProblem("relaxed", pulp.LpMaximize)
    a, b = (new_variable(lp, name, 0, 3, pulp.LpInteger) for name in "ab")
    lp += 2 * a + b
    lp += 2 * a + 2 * b <= 7, "tight"
    lp += a - b >= 1, "loose"
    lp.solve(SKP(mip=False))
    rows = lp.constraints() if callable(lp.constraints) else lp.constraints.values()
    assert (a.value(), b.value(), a.dj) == (3, 0.5, 1)
    assert [(row.pi, row.slack) for row in rows] == [(0.5, 0), (0, -1.5)]  # Signs as CBC's.


def test_unbounded_and_without_an_objective():
    lp = pulp.LpProblem("open")
    a, b = new_variable(lp, "a", 0), new_variable(lp, "b", 0)
    lp += a - b >= 1
    assert pulp_status(lp.solve(SKP())) == "Optimal" and a.value() - b.value() >= 1
    lp.setObjective(-a)
    assert pulp_status(lp.solve(SKP())) == "Unbounded"


@pytest.mark.parametrize(
    ("settings", "status"),
    [
        ({"timeLimit": 0.1}, "TimeLimit"),
        ({"maxNodes": 2}, "NodeLimit"),
        ({"options": ["sec 0.1"]}, "TimeLimit"),
        ({"gapRel": 0.5, "threads": 2}, "Optimal"),
    ],
)
def test_limits(settings, status, caplog):
    lp, solver = hard(), SKP(**settings).copy()
    outcome = lp.solve(solver)
    assert pulp.value(lp.objective) < solver.bound and "ignores" not in caplog.text
    if isinstance(outcome, int):  # PuLP 3 calls any solution optimal, and has a second status.
        assert (lp.sol_status == pulp.LpSolutionOptimal) == (status == "Optimal")
        assert ("has not proved" in caplog.text) == (status != "Optimal")
    else:
        assert (pulp_status(outcome), outcome.has_solution) == (status, True)


def test_the_log_a_warm_start_and_an_unknown_option(tmp_path, capsys, caplog):
    lp = hard()
    lp.solve(SKP(maxNodes=300))
    first = pulp.value(lp.objective)
    lp.solve(SKP(msg=True, logPath=tmp_path / "log", warmStart=True, maxNodes=0, colour="red"))
    assert pulp.value(lp.objective) >= first and "unknown option 'colour'" in caplog.text
    assert "maximum coverage" in (tmp_path / "log").read_text() == capsys.readouterr().out


def test_neither_modeller_imports_the_other():
    script = """
import sys, pulp, skp_pulp
lp = pulp.LpProblem()
lp += getattr(lp, "add_variable", pulp.LpVariable)("x", 0, 1, "Integer")
lp.solve(skp_pulp.SKP())
print("pyomo" in sys.modules)"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "False"
    script = "import sys, skp_pyomo, skp_pyomo.answering; print('pulp' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "False"


def test_slacks_are_cbc_s_and_go_with_their_solution():
    lp = pulp.LpProblem("m", pulp.LpMaximize)
    lp += (x := new_variable(lp, "x", 0, 9))
    lp += x <= 4, "top"
    lp += x >= 1, "low"
    lp.solve(SKP())
    assert [row.slack for row in constraints_of(lp)] == [0, -3]
    lp += x >= 8
    lp.solve(SKP())
    left = {str(own) for row in constraints_of(lp) for own in (row.slack, row.pi)}
    can_clear = pulp.__version__.startswith("3")
    assert left == ({"None"} if can_clear else {"None", "nan"})


def test_pulp_can_rebuild_the_solver():
    again = pulp.getSolverFromDict(SKP(timeLimit=5, threads=2).toDict())
    assert (type(again), again.timeLimit, again.optionsDict["threads"]) == (SKP, 5, 2)
    assert pulp_status(covering()[0].solve(again)) == "Optimal"


def test_its_own_mps_file_is_solved_in_its_sense(tmp_path):
    covering()[0].writeMPS(path := str(tmp_path / "m.mps"))
    found = solve_file(path, [], [])
    assert (found["sense"], found["objective"]) == ("maximize", 3)  # PuLP drops the constant.


@pytest.mark.parametrize("shortfall", [False, True])
def test_set_covering_with_a_variable_that_has_no_upper_bound(shortfall):
    lp, top = pulp.LpProblem("m", pulp.LpMinimize), 1 if shortfall else None
    x = [new_variable(lp, f"x{j}", 0, top, pulp.LpInteger) for j in range(5)]
    missed = new_variable(lp, "missed", 0, None) if shortfall else 0
    lp += pulp.lpSum(x) + 0.5 * missed
    for j in range(5):
        lp += x[j] + x[j - 1] + (missed if j == 0 else 0) >= 1
    assert pulp_status(lp.solve(SKP(fallback=False))) == "Optimal"
    assert lp.objective.value() == 3 - shortfall / 2


def test_a_fault_in_recognition_ends_in_the_fallback(monkeypatch, caplog):
    monkeypatch.setattr("skp_models.matrix.forms.find_roles", lambda model: 1 / 0)
    (lp, _, _), solver = covering(), SKP()
    with pytest.raises(ZeroDivisionError):
        lp.solve(solver)
    monkeypatch.delenv("SKP_OR_RAISE_FAULTS")
    assert pulp_status(lp.solve(solver)) == "Optimal" and lp.objective.value() == 13
    assert solver.algorithm == "highs" and "a fault of its own: ZeroDivisionError" in caplog.text
