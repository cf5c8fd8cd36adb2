"""Many amount targets, against HiGHS."""

import numpy as np
import pyomo.environ as pyo
import pytest

import skp_or
import skp_pyomo  # noqa: F401
from skp_models import recognise
from tests.models.roads import Plain
from tests.support import close


def reserves(seed):
    random = np.random.default_rng(seed)
    amounts = random.integers(1, 30, (5, 220)) * (random.random((5, 220)) < 0.3)
    return amounts, np.ceil(0.2 * amounts.sum(axis=1)), random.integers(5, 40, 220)


def as_model(amounts, targets, costs, budget):
    m = pyo.ConcreteModel()
    m.x, m.rows = pyo.Var(range(len(costs)), domain=pyo.Binary), pyo.ConstraintList()
    m.short = pyo.Var(range(len(targets)), bounds=(0, None if budget else 0))
    spent = sum(int(cost) * m.x[j] for j, cost in enumerate(costs))
    for i, own in enumerate(amounts):
        held = sum(int(own[j]) * m.x[j] for j in np.flatnonzero(own).tolist())
        m.rows.add(held + m.short[i] >= targets[i])
    if budget:
        m.rows.add(spent <= budget)
    missed = sum(m.short[i] / target for i, target in enumerate(targets))
    m.objective = pyo.Objective(expr=missed if budget else spent)
    return m


@pytest.mark.parametrize("seed", [0, *(pytest.param(k, marks=pytest.mark.long) for k in (1, 2, 3))])
@pytest.mark.parametrize("budget", [None, 120])
def test_targets_and_shortfalls_equal_highs(seed, budget):
    amounts, targets, costs = reserves(seed)
    best = Plain(model := as_model(amounts, targets, costs, budget)).optimum()
    f = skp_or.ConcaveSums(amounts / targets[:, None], "cap")
    for stop in ({}, {"node_limit": 0}):
        if budget:
            found = skp_or.solve(skp_or.Problem(f, costs, budget), **stop)
            value, bound = 5 - found.value, 5 - found.bound
        else:
            found = skp_or.cheapest(f, costs, 5, **stop)
            value, bound = found.cost, found.cost_bound
        assert bound - 1e-8 <= best <= value + 1e-8
        assert stop or (found.status == "optimal" and close(value, best, 1e-7))
    assert recognise(model)
    pyo.SolverFactory("skp").solve(model, options={"fallback": False})
    assert close(pyo.value(model.objective), best, 1e-7)


def test_floors_on_amounts_beside_locked_units():
    amounts, targets, costs = reserves(4)
    model = as_model(amounts, targets, costs, None)
    model.x[0].fix(1), model.x[1].fix(0)
    each = skp_or.ConcaveSums(amounts / targets[:, None], "cap").by_group(range(5))
    floors = [skp_or.Floor(g, 1) for g in each.values()]
    found = skp_or.cheapest(None, costs, limits=floors, required=[0], excluded=[1])
    assert found.status == "optimal" and close(found.cost, Plain(model).optimum())
