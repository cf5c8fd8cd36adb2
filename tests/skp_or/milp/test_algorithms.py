"""The MILP algorithms: alone, with the rest of a linear model, and when things go wrong."""

import itertools
import os
import signal

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import skp_or
from skp_pyomo import submodular
from tests.benchmarks import generators
from tests.plugins.skp_pyomo.test_habits import model_of
from tests.support import (
    FAMILIES,
    assert_solves,
    assert_sound,
    close,
    hard_problem,
    instances,
    random_instance,
)

LINEAR = ("cov", "loc", "dom")
TAKES = {"ilp": FAMILIES, "scip": FAMILIES, "compact-highs": LINEAR, "compact-scip": LINEAR}
HOOKS = ("greedy", "refined_subset", "row_cuts", "fractional_cuts")
switches = st.fixed_dictionaries(dict.fromkeys(HOOKS, st.booleans()))
OPTIONS = {"scip": switches, "ilp": st.fixed_dictionaries({"multi_cut": st.booleans()})}


@pytest.mark.parametrize("algorithm", TAKES)
@settings(max_examples=250)
@given(draw=st.data())
def test_equals_brute_force(algorithm, draw):
    options = draw.draw(OPTIONS.get(algorithm, st.just({})))
    assert_solves(draw.draw(instances(TAKES[algorithm])), algorithm, options=options)


def add_side(m, instance, random):
    """Adds random rows, terms and a variable. Returns any optimum, by brute force."""
    n, masks = instance.n, instance.feasible_masks()
    values = instance.values_of(masks)
    size = (values.max() - values.min()) / 3 or 1.0
    m.side, fits = pyo.ConstraintList(), np.ones(len(masks), dtype=bool)
    for _ in range(random.integers(1, 4)):
        group = np.isin(np.arange(n), random.choice(n, random.integers(2, n), replace=False))
        weights = group * random.choice(
            [np.ones(n), random.integers(1, 5, n), random.choice([-1, 1], n)]
        )
        most = int(random.integers(0, 4))
        least = random.choice([most, most - 1, -99, -99, -99])
        m.side.add((int(least), sum(int(w) * m.x[j] for j, w in enumerate(weights)), most))
        fits &= (least <= masks @ weights) & (masks @ weights <= most)
    if random.random() < 0.6:
        terms = random.normal(size=n) * size / 2
        m.gain.set_value(m.gain.expr + sum(float(t) * m.x[j] for j, t in enumerate(terms)))
        values = values + masks @ terms
    if random.random() < 0.5:
        m.overtime = pyo.Var(domain=random.choice([pyo.NonNegativeReals, pyo.NonNegativeIntegers]))
        m.side.add(sum(m.x.values()) <= 2 + m.overtime)
        m.gain.set_value(m.gain.expr - size / 2 * m.overtime)
        values = values - size / 2 * np.maximum(masks.sum(axis=1) - 2, 0)
    return values[fits].max() if fits.any() else None


@pytest.mark.parametrize("algorithm", [*TAKES, "auto"])
@settings(max_examples=150)
@given(draw=st.data(), seed=st.integers(0, 2**32))
def test_side_constraints_equal_brute_force(algorithm, draw, seed):
    instance = draw.draw(instances(TAKES.get(algorithm, FAMILIES), n=8))
    m = model_of(instance.problem())
    optimum = add_side(m, instance, np.random.default_rng(seed))
    options = {"algorithm": algorithm, **draw.draw(OPTIONS.get(algorithm, st.just({})))}
    results = pyo.SolverFactory("skp").solve(m, options=options)
    assert results.solver.termination_condition == ("infeasible" if optimum is None else "optimal")
    if optimum is not None:
        assert close(pyo.value(m.gain), optimum)


@pytest.mark.parametrize("algorithm", TAKES)
def test_symmetric_costs_do_not_hide_the_best(algorithm):
    for seed in range(8):
        instance = random_instance("cov", seed, n=9, rows=9, plain=True)
        instance.costs, instance.budget = np.ones(9), 3
        instance.matrix = sum(np.roll(np.eye(9), k, axis=0) for k in range(3))
        instance.values = np.ones(9) if seed % 2 else instance.values
        assert_solves(instance, algorithm)


@pytest.mark.parametrize("algorithm", TAKES)
def test_a_solvers_looser_tolerance_does_not_stretch_the_budget(algorithm):
    problem = skp_or.Problem(skp_or.WeightedCoverage(np.eye(12)), np.full(12, 1 + 1e-8), 4)
    result = skp_or.solve(problem, algorithm)
    assert (result.status, result.value) == ("optimal", 3)


def slow_problem(algorithm):
    return generators.coverage(4000, 400, 20) if "compact" in algorithm else hard_problem()


@pytest.mark.parametrize("algorithm", TAKES)
@pytest.mark.parametrize("status", ["time_limit", "interrupted"])
def test_a_stop_keeps_the_incumbent(algorithm, status):
    problem, presses = slow_problem(algorithm), []
    greedy = skp_or.solve(problem, "greedy")

    def press_once(now):
        if status == "interrupted" and now.seconds > 0.2 and not presses:
            presses.append(os.kill(os.getpid(), signal.SIGINT))

    limit = 0.3 if status == "time_limit" else None
    result = skp_or.solve(problem, algorithm, limit, start=greedy.selection, progress=press_once)
    assert result.status == status
    assert greedy.value <= result.value < result.bound < np.inf
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


@pytest.mark.parametrize("algorithm", ["ilp", "scip"])
@pytest.mark.parametrize("after", [150, 400, 900])
def test_an_oracle_that_raises_in_mid_solve(algorithm, after):
    instance, calls = random_instance("oracle", 4, n=16, rows=20, plain=True), itertools.count()

    def oracle(members):
        if next(calls) == after:
            raise ZeroDivisionError("mine")
        return instance.value(members)

    with pytest.raises(ZeroDivisionError, match="mine"):
        skp_or.solve(skp_or.Problem(skp_or.SetFunction(oracle, 16), None, 6), algorithm)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


@pytest.mark.parametrize("name", ["skp_ilp", "skp_scip"])
def test_an_unbounded_side(name):
    m = pyo.ConcreteModel()
    m.x, m.w = pyo.Var(range(2), domain=pyo.Binary), pyo.Var()
    m.gain = pyo.Objective(expr=submodular(skp_or.FacilityLocation([[1, 2]]), m.x) + m.w, sense=-1)
    condition = pyo.SolverFactory(name).solve(m).solver.termination_condition
    assert "unbounded" in str(condition).lower()


@pytest.mark.parametrize("solver", ["scip_direct", "appsi_highs"])
def test_ilp_on_another_solver(solver):
    if solver not in pyo.SolverFactory:
        pytest.skip(f"this release of Pyomo has no {solver}")
    assert_solves(random_instance("loc", 2, n=9, plain=True), "ilp", options={"solver": solver})
    with pytest.raises(skp_or.InputError, match="'nonesuch'"):
        skp_or.solve(hard_problem(), "ilp", options={"solver": "nonesuch"})


@pytest.mark.long
def test_several_cuts_a_round_take_fewer_rounds():
    problem = random_instance("loc", 1, n=14, rows=30, plain=True).problem()
    several, one = (skp_or.solve(problem, "ilp", options={"multi_cut": on}) for on in (True, False))
    assert close(several.value, one.value) and several.nodes < one.nodes


def test_the_users_own_highs_thread_count_does_not_matter():
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("threads", 3)
    highs.minimize(highs.addBinary())
    try:
        assert_solves(random_instance("cov", 2, n=10, plain=True), "compact-highs")
    finally:
        highs.resetGlobalScheduler(True)


@pytest.mark.parametrize("algorithm", ["compact-highs", "compact-scip"])
@pytest.mark.parametrize("family", ["inf", "oracle"])
def test_no_compact_model(algorithm, family):
    with pytest.raises(skp_or.InputError, match="no compact linear model"):
        skp_or.solve(random_instance(family, 0).problem(), algorithm)


@pytest.mark.long
@pytest.mark.parametrize("family", ["cov", "inf"])
def test_scip_stops_cleanly_in_whichever_callback_the_limit_falls(monkeypatch, family):
    instance = random_instance(family, 3, n=11, rows=25, plain=True)
    optimum = instance.optimum()
    for polls in itertools.count():
        answers = iter([None] * polls)
        monkeypatch.setattr(
            skp_or.Run, "stop_reason", lambda *_, answers=answers: next(answers, "time_limit")
        )
        result = skp_or.solve(instance.problem(), "scip")
        assert_sound(instance, result, optimum)
        if result.status == "optimal":
            break
        assert result.status == "time_limit"
    assert result.nodes > 0  # So every stage before the tree has had its turn.


@pytest.mark.parametrize("algorithm", [*TAKES, "auto", "dual-rs", "basic-k", "bfstc"])
def test_no_time_at_all_still_gives_greedy(algorithm):
    problem = generators.coverage(1000, 200, 20, unit=True)
    greedy = skp_or.solve(problem, "greedy").value
    assert skp_or.solve(problem, algorithm, time_limit=0).value >= greedy


@pytest.mark.parametrize("algorithm", TAKES)
@pytest.mark.parametrize("side", ["charges", "at most", "at least", "overtime"])
def test_a_side_starts_from_a_good_selection(algorithm, side):
    problem = generators.coverage(1000, 200, 20, unit=True)
    m, greedy = model_of(problem), skp_or.solve(problem, "greedy")
    favoured = sum(m.x[j] for j in greedy.selection)
    if side == "charges":
        m.gain.set_value(m.gain.expr - sum(m.x.values()) / 21)
    elif side == "at most":
        m.side = pyo.Constraint(expr=favoured <= 15)
    elif side == "at least":
        m.side = pyo.Constraint(expr=sum(m.x[j] for j in m.x if j not in greedy.selection) >= 2)
    else:
        m.overtime = pyo.Var(domain=pyo.NonNegativeReals)
        m.side = pyo.Constraint(expr=favoured == 3 + m.overtime)
    results = pyo.SolverFactory("skp").solve(m, options={"algorithm": algorithm, "node_limit": 0})
    least = greedy.value - 1 if side in ("charges", "overtime") else 0.9 * greedy.value
    assert least <= pyo.value(m.gain) <= results.problem.upper_bound < np.inf
