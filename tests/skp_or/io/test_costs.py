import numpy as np
import pytest

from skp_or.io.cost_schemes import scheme_costs


@pytest.mark.parametrize("scheme", ["normal", "uniform"])
def test_reproduces_the_published_costs(data, scheme):
    published = np.loadtxt(data / "costs" / f"{scheme}.txt")
    assert np.abs(scheme_costs(scheme, len(published)) - published).max() < 2e-7


@pytest.mark.parametrize(("scheme", "spread"), [("normal", 0.2), ("uniform", 1.2 / 12**0.5)])
def test_any_seed_draws_from_the_same_distribution(scheme, spread):
    costs = scheme_costs(scheme, 20_000, seed=99)
    assert (costs.mean(), costs.std()) == pytest.approx((1, spread), abs=0.01)
    assert np.array_equal(costs[:7], scheme_costs(scheme, 7, seed=99))
    assert not np.array_equal(costs[:7], scheme_costs(scheme, 7, seed=98))
