import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import skp_or
from skp_or.compiled.jit import entry
from skp_or.search.lagrangian.dual.bound import focus, reduced_gain
from skp_or.search.lagrangian.search import LagrangianSearch
from skp_or.search.subtree import Subtree
from tests.support import BUILT_IN, instances


@entry
def bound_here(method, dual, path, reduced):
    focus(dual, path)
    method.step(dual, path)
    for j in range(len(reduced)):
        reduced[j] = reduced_gain(dual, j)
    return dual.at.bound


@pytest.mark.parametrize("family", BUILT_IN)
@settings(max_examples=200)
@given(st.data(), st.integers(0, 2**32))
def test_holds_at_any_node_and_any_multipliers(family, draw, seed):
    instance, random = draw.draw(instances([family])), np.random.default_rng(seed)
    subproblem = LagrangianSearch(instance.problem(), skp_or.Run()).subproblems[0]
    masks = instance.feasible_masks()
    inside = masks[random.integers(len(masks))] * (random.random(instance.n) < 0.5) > 0
    inside[instance.required] = True
    free = np.setdiff1d(instance.problem().free_candidates(), np.flatnonzero(inside))
    subproblem.enter(Subtree(np.flatnonzero(inside), free[random.random(len(free)) < 0.8], np.inf))

    multipliers = subproblem.dual.relaxation.multipliers
    size = (
        random.choice([1e-9, 0.3, 3, 40])
        if family == "inf"
        else np.abs(multipliers).max() + instance.matrix.max() * (family == "loc")
    )
    multipliers[:] = size * random.uniform(-0.2, 1.2, len(multipliers))
    subproblem.dual.at.price = random.random() * subproblem.dual.gains.max() * 4
    reduced = np.zeros(instance.n)
    subproblem.dual.at.root = random.random() < 0.5
    bound = bound_here(subproblem.method, subproblem.dual, subproblem.path, reduced)

    taken = subproblem.here.taken
    barred = np.setdiff1d(np.arange(instance.n), [*taken, *subproblem.live])
    masks = masks[masks[:, taken].all(axis=1) & ~masks[:, barred].any(axis=1)]
    # Each selection is bounded less the reduced gain of all that it has against the knapsack.
    lost = (masks[:, subproblem.live] != (reduced[subproblem.live] > 0)) @ np.abs(
        reduced[subproblem.live]
    )
    assert (instance.values_of(masks) <= bound * (1 + 1e-12) - lost).all()
