import numpy as np
import pytest

import skp_or
from tests.support import BUILT_IN, random_instance


@pytest.mark.parametrize("family", [*BUILT_IN, "cap", "oracle"])
@pytest.mark.parametrize("budget", [0, 2, 100])
def test_every_free_candidate_that_is_chosen_adds_something(family, budget):
    for seed in range(15):
        instance = random_instance(family, seed, n=9, rows=6, plain=True)
        instance.costs, instance.budget = np.arange(9) % 2 * 1.0, budget
        if family == "inf":
            instance.matrix = instance.matrix.round()
        result = skp_or.solve(instance.problem(), "dual-rs")
        assert result.value == pytest.approx(instance.optimum())
        for j in (j for j in result.selection if budget == 100 or not instance.costs[j]):
            assert instance.value(set(result.selection) - {j}) < result.value


def test_in_every_question():
    distances, costs = [[1, 1, 9], [5, 1, 9]], [0, 3, 0]
    f = skp_or.CoverageWithin(distances, 2)
    assert skp_or.solve(skp_or.Problem(f, costs, 3)).selection == [1]
    assert skp_or.cheapest(f, costs, 2).selection == [1]
    assert skp_or.smallest_radius(distances, costs, 3).selection == [1]


def test_one_that_is_required_or_meets_a_limit_stays():
    f, limits = skp_or.WeightedCoverage([[1, 1, 1], [0, 1, 0]]), [skp_or.Limit([0, 0, 1], 1)]
    problem = skp_or.Problem(f, [0, 1, 0], 1, limits=limits, required=[0])
    assert skp_or.solve(problem).selection == [0, 1, 2]
