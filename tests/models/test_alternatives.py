"""The best plans of a model, against HiGHS with the sites fixed in every way."""

import itertools

import pulp
import pyomo.environ as pyo
import pytest

import skp_models
import skp_or
import skp_pulp
from tests.models.roads import Plain, new_variable
from tests.models.spellings import MINIMISING, random_model


def objectives(model, sites):
    """For each way to fix the sites that is feasible, the objective to be maximised."""
    plain, found = Plain(model), {}
    places = [plain._place[id(site)] for site in sites]
    bounds, sign = list(plain.bounds), 1 if plain.maximise else -1
    for values in itertools.product((0, 1), repeat=len(sites)):
        if all(
            (bounds[j][0] or 0) <= own <= (1 if bounds[j][1] is None else bounds[j][1])
            for j, own in zip(places, values, strict=True)
        ):
            for j, own in zip(places, values, strict=True):
                plain.bounds[j] = own, own
            if not isinstance(best := plain.optimum(), str):
                found[frozenset(s.name for s, own in zip(sites, values, strict=True) if own)] = (
                    sign * best
                )
    return found, sign


@pytest.mark.long
@pytest.mark.parametrize("form", [None, *MINIMISING])
def test_no_plan_is_hidden(form):
    for seed in range(8 if form else 25):
        model = random_model(seed, form=form) if form else random_model(seed)
        plans, sites = skp_models.alternatives(model, 4), skp_models.recognise(model).sites
        values, sign = objectives(model, sites) if plans else ({}, 1)
        assert plans or Plain(model).optimum() == "infeasible", seed
        listed = {frozenset(site.name for site in own.sites): sign * own.objective for own in plans}
        assert listed == pytest.approx({key: values[key] for key in listed}, abs=1e-5), seed
        least = min(listed.values()) if len(plans) == 4 else -1e99
        for key in (key for key, value in values.items() if value > least + 1e-5):
            smaller = (values.get(key - {name}, -1e99) for name in key)
            assert key in listed or max(smaller, default=-1e99) > values[key] - 1e-5, seed


def test_every_least_cover_in_pulp():
    lp = pulp.LpProblem("cover", pulp.LpMinimize)
    x = [new_variable(lp, f"x{j}", 0, 1, pulp.LpInteger) for j in range(4)]
    lp += pulp.lpSum(x)
    for sites in ([0, 1], [1, 2], [2, 3], [3, 0]):
        lp += pulp.lpSum(x[j] for j in sites) >= 1
    plans = skp_pulp.alternatives(lp, 5, within=0)
    assert sorted(plans.to_frame()["labels"]) == [["x0", "x2"], ["x1", "x3"]]
    assert plans.status == "optimal" and set(plans.appearances().values()) == {1}
    plans[1].load()
    assert [own.name for own in x if own.varValue] == plans.rows()[1]["labels"]


def test_a_model_that_is_not_recognised_is_refused():
    m = pyo.ConcreteModel()
    m.v = pyo.Var(range(2), bounds=(0, 9))
    m.rows = pyo.Constraint(range(2), rule=lambda m, k: 2 * m.v[k] + m.v[1 - k] <= 4)
    m.objective = pyo.Objective(expr=-m.v[0] - m.v[1])
    with pytest.raises(skp_or.InputError, match="alternatives"):
        skp_models.alternatives(m, 2)
