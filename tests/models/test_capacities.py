"""Models with capacities, against HiGHS."""

import pytest

from skp_models import recognise
from tests.models.capacity_spellings import random_model
from tests.models.test_recognition import assert_agrees_with_highs

SEEDS = [range(12), pytest.param(range(12, 250), marks=pytest.mark.long)]


@pytest.mark.parametrize("seeds", SEEDS)
def test_the_usual_spellings_are_native(seeds):
    for seed in seeds:
        assert_agrees_with_highs(random_model(seed), "skp", seed)
        found = recognise(random_model(seed))
        assert found or "infeasible" in found.reason, (seed, found.reason)


@pytest.mark.parametrize("seeds", SEEDS)
def test_a_changed_model_is_never_misread(seeds):
    for seed in seeds:
        assert_agrees_with_highs(random_model(seed, changed=True), "skp", seed)
