"""What Pyomo users do without thinking about it."""

import pickle
import shutil
import subprocess
import sys

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from pyomo import kernel
from pyomo.gdp import Disjunction

import skp_or
from skp_pyomo import submodular
from skp_pyomo.interface import error
from tests.pyomo_versions import HIGHS, NewFactory, needs_new_factory
from tests.support import ROOT, close, hard_problem, instances

NAMES = ["skp", "skp_dual_rs", "skp_ilp", "skp_scip"]
COSTS = {"north": 1, "east": 2, "south": 2, "west": 3}
F = skp_or.WeightedCoverage(np.eye(4), [3, 5, 5.5, 6], labels=list(COSTS))


@pytest.fixture
def m():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(sorted(COSTS), domain=pyo.Binary)
    m.money = pyo.Param(initialize=4, mutable=True)
    m.spent = pyo.Expression(expr=sum(COSTS[j] * m.x[j] for j in COSTS))
    m.budget = pyo.Constraint(expr=m.spent <= m.money)
    m.gain = pyo.Objective(expr=submodular(F, m.x), sense=pyo.maximize)
    return m


def model_of(problem):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(problem.f.n), domain=pyo.Binary)
    spent = sum(cost * m.x[j] for j, cost in enumerate(problem.costs.tolist()))
    m.budget = pyo.Constraint(expr=(None, spent, problem.budget))
    m.gain = pyo.Objective(expr=submodular(problem.f, m.x), sense=pyo.maximize)
    for j in problem.required + problem.excluded:
        m.x[j].fix(int(j in problem.required))
    return m


def chosen(m):
    return {j for j in m.x if m.x[j].value == 1}


def solved(m, name="skp", **settings):
    pyo.assert_optimal_termination(pyo.SolverFactory(name).solve(m, **settings))
    return pyo.value(m.gain)


@settings(max_examples=150)
@given(instances())
def test_a_model_has_its_problems_optimum(instance):
    assert close(solved(model_of(instance.problem())), instance.optimum())


@pytest.mark.parametrize("name", NAMES)
def test_the_classic_factory(m, name):
    assert pyo.SolverFactory(name).available()
    legacy = pyo.SolverFactory(name).solve(m)
    assert chosen(m) == {"east", "south"}
    assert (legacy.problem.lower_bound, legacy.problem.upper_bound) == pytest.approx((10.5, 10.5))


@needs_new_factory
@pytest.mark.parametrize("name", NAMES)
def test_the_new_factory(m, name):
    assert NewFactory(name).available()
    results = NewFactory(name).solve(m, load_solutions=False)
    assert m.x["east"].value is None and results.solution_loader.get_vars()[m.x["east"]] == 1
    results = NewFactory(name).solve(m)
    assert results.solution_status.name == "optimal" and chosen(m) == {"east", "south"}
    assert (results.incumbent_objective, results.objective_bound) == pytest.approx((10.5, 10.5))


@pytest.mark.parametrize("name", NAMES)
def test_solving_again_sees_every_change(m, name):
    solver = pyo.SolverFactory(name)
    values = []
    for change in (
        lambda: m.money.set_value(5),
        lambda: m.x["west"].fix(1),
        lambda: m.x["south"].setub(0),
        m.budget.deactivate,
    ):
        change()
        solver.solve(m)
        values.append(pyo.value(m.gain))
    assert values == [13.5, 11.5, 11, 14]


@pytest.mark.parametrize(
    "budget",
    [
        lambda m: m.money >= m.spent,
        lambda m: -m.spent >= -4,
        lambda m: m.spent / 10 + 0.1 <= 0.5,
        lambda m: (0, m.spent, 4),
        lambda m: m.spent - COSTS["west"] * m.x["west"] <= 4 - 3 * m.x["west"],
    ],
)
def test_a_budget_however_it_is_written(m, budget):
    m.budget.set_value(budget(m))
    m.looser = pyo.Constraint(expr=m.spent <= 7)
    assert solved(m, "skp_dual_rs") == 10.5


@pytest.mark.parametrize("name", NAMES)
def test_bounds_are_in_the_users_sense_and_scale(m, name):
    m.gain.set_value(100 - 2 * submodular(F, m.x))
    m.gain.sense = pyo.minimize
    results = pyo.SolverFactory(name).solve(m)
    assert pyo.value(m.gain) == results.problem.upper_bound == 79
    assert results.problem.lower_bound == pytest.approx(79)


@pytest.mark.parametrize("name", NAMES)
def test_a_bonus_and_an_exact_count(m, name):
    m.gain.set_value(submodular(F, m.x) + 4 * m.x["north"])
    m.budget.set_value(sum(m.x.values()) == 2)
    assert solved(m, name) == 13


def test_an_exact_count_is_met_with_useless_sites():
    m = model_of(skp_or.Problem(skp_or.WeightedCoverage(np.ones((1, 5))), None, 3))
    m.budget.set_value(sum(m.x.values()) == 3)
    assert (solved(m, "skp_dual_rs"), len(chosen(m))) == (1, 3)
    m.budget.set_value(sum(m.x.values()) == 2.5)
    assert pyo.SolverFactory("skp").solve(m).solver.termination_condition == "infeasible"


@pytest.mark.parametrize("name", NAMES)
def test_fixed_beyond_the_budget_is_infeasible(m, name):
    for site in COSTS:
        m.x[site].fix(site != "north")
    results = pyo.SolverFactory(name).solve(m)
    assert results.solver.termination_condition == "infeasible"
    assert "'budget'" in results.solver.termination_message


@needs_new_factory
@pytest.mark.parametrize("name", NAMES)
def test_infeasible_in_the_new_factory(m, name):
    m.money = -1
    with pytest.raises(error("NoOptimalSolutionError")):
        NewFactory(name).solve(m)
    quiet = {"load_solutions": False, "raise_exception_on_nonoptimal_result": False}
    condition = NewFactory(name).solve(m, **quiet).termination_condition
    assert condition.name == "provenInfeasible"


def test_loading_is_apart_from_solving(m):
    legacy = pyo.SolverFactory("skp").solve(m, load_solutions=False)
    assert m.x["east"].value is None
    m.solutions.load_from(legacy)
    assert chosen(m) == {"east", "south"}


def test_one_calls_settings_do_not_outlive_it(m):
    solver = pyo.SolverFactory("skp")
    greedy = solver.solve(m, options={"algorithm": "greedy"}, timelimit=9)
    assert greedy.solver.termination_condition == "feasible"
    assert greedy.problem.lower_bound == 8.5 < 10.5 <= greedy.problem.upper_bound
    assert pyo.check_optimal_termination(solver.solve(m))
    solver.options["algorithm"] = "greedy"
    assert not pyo.check_optimal_termination(solver.solve(m))


@pytest.mark.parametrize(
    ("settings", "condition"),
    [
        ({"timelimit": 0.2}, "maxTimeLimit"),
        ({"options": {"time_limit": 0.2}}, "maxTimeLimit"),
        ({"options": "node_limit=3"}, "maxIterations"),
        ({"options": {"mip_rel_gap": 0.5}}, "optimal"),
    ],
)
def test_limits(settings, condition):
    m = model_of(hard_problem())
    results = pyo.SolverFactory("skp").solve(m, **settings)
    assert results.solver.termination_condition == condition
    assert results.problem.lower_bound == pyo.value(m.gain) < results.problem.upper_bound


def test_settings_on_the_solver_itself():
    m = model_of(hard_problem())
    with pyo.SolverFactory("skp", options={"node_limit": 1}) as solver:
        assert solver.solve(m).solver.termination_condition == "maxIterations"
        solver.options, solver.config.time_limit = {}, 0.05
        assert solver.solve(m).solver.termination_condition == "maxTimeLimit"
        assert solver.solve(m, rel_gap=0.9, time_limit=60).solver.termination_condition == "optimal"
        with pytest.raises(ValueError, match="no argument 'colour'"):
            solver.solve(m, colour="red")


def test_warmstart(m, caplog):
    m.x.set_values({"north": 0, "east": 1, "south": 1, "west": 0})
    pyo.SolverFactory("skp").solve(m, warmstart=True, options={"algorithm": "greedy"})
    assert pyo.value(m.gain) == 10.5
    m.x["west"].value = 1
    assert solved(m, warmstart=True) == 10.5
    assert "warm start is not used" in caplog.text


def test_tee_logfile_and_unknown_options(m, capsys, caplog, tmp_path):
    solved(m)
    assert capsys.readouterr().out == ""
    solved(m, tee=True, logfile=str(tmp_path / "log"), options={"presolve": "off"})
    assert "10.5" in (tmp_path / "log").read_text() in capsys.readouterr().out
    assert "unknown option 'presolve'" in caplog.text


@pytest.mark.parametrize("copy", [lambda m: m.clone(), lambda m: pickle.loads(pickle.dumps(m))])
def test_a_copy_is_solved_apart(m, copy):
    other = copy(m)
    other.money = 1
    assert solved(other) == 3
    assert m.x["north"].value is None


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda m: pyo.Constraint(expr=m.x["east"] + m.x["south"] <= 1), "constraint 'extra'"),
        (lambda m: pyo.Constraint(expr=m.x["east"] * m.x["west"] == 0), "'extra': it is not lin"),
        (lambda m: pyo.Constraint(expr=submodular(F, m.x) <= 9), "'extra': it is not linear"),
        (lambda m: pyo.SOSConstraint(var=m.x, sos=1), "SOSConstraint 'extra'"),
        (lambda m: Disjunction(expr=[[m.x["east"] == 0], [m.x["south"] == 0]]), "Disjunct"),
        (lambda m: pyo.Objective(expr=m.spent), "one active objective"),
        (lambda m: m.gain.set_value(m.gain.expr - m.x["east"]), r"term in 'x\[east\]'"),
        (lambda m: m.gain.set_value(m.gain.expr + m.x["east"] ** 2), r"term x\[east\]\*\*2"),
        (lambda m: m.gain.set_value(-m.gain.expr), "minimises the submodular term"),
        (lambda m: setattr(m.x["east"], "domain", pyo.UnitInterval), "is not binary"),
        (lambda m: m.x["east"].fix(0.5, skip_validation=True), "is fixed to 0.5"),
    ],
)
def test_what_cannot_be_honoured_is_named(m, change, message):
    m.extra = change(m)
    with pytest.raises(skp_or.InputError, match=message):
        pyo.SolverFactory("skp_dual_rs").solve(m)


def test_variables_must_match_the_candidates(m):
    m.y = pyo.Var(["north", "east", "south", "wets"], domain=pyo.Binary)
    with pytest.raises(skp_or.InputError, match="but not 'west'"):
        submodular(F, m.y)
    with pytest.raises(skp_or.InputError, match="4 candidates, but x has 1"):
        submodular(F, [m.x["east"]])
    with pytest.raises(skp_or.InputError, match="same variable twice"):
        submodular(F, [m.x["east"]] * 4)


def test_the_pyomo_command(tmp_path):
    example = shutil.copy(ROOT / "models" / "examples" / "swap_solvers.py", tmp_path)
    command = [sys.executable, "-m", "pyomo.scripting.pyomo_main", "solve", "--solver=skp"]
    options = ["--solver-options=time_limit=60 algorithm=dual-rs", "--summary"]
    done = subprocess.run([*command, *options, example], cwd=tmp_path, capture_output=True)
    assert done.returncode == 0 and b"depot A" in done.stdout
    report = (tmp_path / "results.yml").read_text()
    assert "Termination condition: optimal" in report and "open[depot" in report


def test_registering_the_solvers_is_light():
    script = "import skp_pyomo, sys; print({'numba', 'pyscipopt', 'highspy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


@pytest.mark.parametrize(
    ("options", "condition"),
    [
        *(
            ({name: 0.1}, "maxTimeLimit")
            for name in ("sec", "seconds", "tmlim", "limits/time", "TimeLimit")
        ),
        *(
            ({name: 0.5}, "optimal")
            for name in (
                "ratioGap",
                "ratio",
                "mipgap",
                "limits/gap",
                "MIPGap",
                "mip_tolerances_mipgap",
            )
        ),
        *(({name: 2}, "maxIterations") for name in ("maxNodes", "limits/nodes", "NodeLimit")),
    ],
)
def test_other_solvers_names_for_the_limits(options, condition, caplog):
    results = pyo.SolverFactory("skp").solve(model_of(hard_problem()), options=options)
    assert results.solver.termination_condition == condition
    assert "ignores" not in caplog.text


def linear_model(sense=pyo.maximize):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var([0, 1], bounds=(0, 1)), pyo.Var([0, 1], bounds=(0, None))
    m.link = pyo.Constraint([0, 1], rule=lambda m, i: m.y[i] <= m.x[i])
    m.budget = pyo.Constraint(expr=m.x[0] + m.x[1] <= 1.5)
    m.gain = pyo.Objective(expr=-sense * (m.y[0] + 2 * m.y[1]), sense=sense)
    m.dual, m.rc = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(2))
    return m


@pytest.mark.parametrize("sense", [pyo.maximize, pyo.minimize])
def test_the_duals_of_a_linear_program(sense):
    solved(m := linear_model(sense))
    assert [m.dual[row] for row in (m.link[0], m.link[1], m.budget)] == [
        -sense * d for d in (1, 2, 1)
    ]
    assert [m.rc[m.x[0]], m.rc[m.x[1]]] == [0, -sense]


def test_the_duals_once_the_sites_are_fixed():
    m = linear_model()
    m.x[0].fix(0), m.x[1].fix(1)
    assert pyo.SolverFactory("skp").solve(m).solver.algorithm == "lagrangian"
    assert m.dual[m.link[1]] == 2


def test_stale_flags(m):
    m.unused = pyo.Var(initialize=3)
    solved(m)
    assert m.unused.stale and not m.x["east"].stale
    m.impossible = pyo.Constraint(expr=m.spent >= 9)
    pyo.SolverFactory("skp").solve(m, load_solutions=False)
    assert m.x["east"].stale


def test_a_deactivated_block_is_not_optimal(m):
    outer = pyo.ConcreteModel()
    outer.inner = m
    m.deactivate()
    results = pyo.SolverFactory("skp").solve(m, load_solutions=False)
    assert results.solver.termination_condition == "unknown"
    assert "deactivated" in results.solver.termination_message


def test_a_kernel_model_is_named():
    with pytest.raises(skp_or.InputError, match=r"pyomo\.kernel"):
        pyo.SolverFactory("skp").solve(kernel.block())


@pytest.mark.parametrize("algorithm", [None, "compact-highs", "ilp"])
def test_highs_shows_its_log_and_gets_its_options(m, algorithm, capsys, caplog):
    if algorithm is None:
        m = linear_model()
        m.y.domain = pyo.Integers
        m.capacity = pyo.Constraint(expr=2 * m.y[0] + 3 * m.y[1] <= 4)
    logs = []
    for presolve in ("on", "off"):
        solved(m, tee=True, options={"algorithm": algorithm, "presolve": presolve})
        logs.append(capsys.readouterr().out)
    assert all("Solving report" in log for log in logs) and "ignores" not in caplog.text
    assert ["Presolving model" in log for log in logs] == [True, False]


def test_a_solver_can_be_pickled_with_its_options(m):
    solver = pyo.SolverFactory("skp", options={"algorithm": "greedy"})
    assert pickle.loads(pickle.dumps(solver)).solve(m).solver.algorithm == "greedy"


@needs_new_factory
def test_so_can_one_of_the_new_factory():
    again = pickle.loads(pickle.dumps(NewFactory("skp_scip", time_limit=3)))
    assert (again.name, again.config.time_limit) == ("skp_scip", 3)


def test_a_weight_of_zero_switches_a_nonlinear_term_off(m):
    m.weight = pyo.Param(initialize=0, mutable=True)
    m.gain.expr = m.gain.expr - m.weight * m.spent**2
    pyo.SolverFactory("skp").solve(m)
    assert chosen(m) == {"east", "south"}


def test_options_under_appsi_s_names(m):
    solver = pyo.SolverFactory("skp")
    solver.highs_options = {"time_limit": 7}
    solver.cbc_options["algorithm"] = "greedy"
    assert solver.options["time_limit"] == 7 and solver.solve(m).solver.algorithm == "greedy"


@pytest.mark.parametrize(("value", "warned"), [(5, True), (-1, True), (4 + 1e-8, False)])
def test_a_value_fixed_beyond_its_bounds_counts_as_with_highs(caplog, value, warned):
    m = pyo.ConcreteModel()
    m.staff, m.vans = pyo.Var(bounds=(0, 4)), pyo.Var(bounds=(0, 4))
    m.room = pyo.Constraint(expr=m.staff + m.vans <= 6)
    m.gain = pyo.Objective(expr=2 * m.staff + m.vans, sense=pyo.maximize)
    m.staff.fix(value)
    for name in (HIGHS, "skp"):
        pyo.assert_optimal_termination(pyo.SolverFactory(name).solve(m))
        assert m.vans.value == pytest.approx(min(6 - value, 4))
    assert ("'staff' is fixed to" in caplog.text) == warned
