import numpy as np
import pytest
from scipy.optimize import linprog

from skp_or.compiled.jit import entry
from skp_or.search.knapsack import fill, new_knapsack, optimum


@entry
def knapsack(sack, items, gains, costs, capacity, smaller):
    fill(sack, items, gains, costs, capacity)
    return optimum(sack, smaller, gains, costs)


@pytest.mark.parametrize("n", [1, 7, 8, 64, 65, 128, 129, 700])
def test_equals_the_linear_program(n):
    random, sack = np.random.default_rng(n), new_knapsack(n)
    for _ in range(20):  # The same sack, whose last critical ratio misleads the next guess.
        gains = random.integers(0, 6, n) * 10.0 ** random.integers(-2, 3)
        costs = random.choice([0.5, 1, random.random() + 0.1], n)
        capacity = costs.sum() * random.uniform(0, 1.1)
        smaller = capacity * random.choice([1, 0.4])
        expected = -linprog(-gains, [costs], [smaller], bounds=(0, 1)).fun
        items = random.permutation(n).astype(np.uint32)
        assert knapsack(sack, items, gains, costs, capacity, smaller) == pytest.approx(expected)
