import itertools

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from skp_or.functions.storage.offers import sorted_rows
from skp_or.search.lagrangian.heuristics import interchange
from tests.support import close, random_instance


def search_of(instance):
    f, everything = instance.function(), np.arange(instance.n)
    columns = f.gains_as_offers(f.columns, f.empty_state, everything)
    rows = sorted_rows(columns, len(f.empty_state))
    search = interchange.new_interchange(
        columns, rows, 0 * f.empty_state, instance.costs, instance.budget
    )
    interchange.restart(search, everything)
    interchange.begin_descent(search, everything)
    return search


def members(search):
    return search.members[: search.at.count].tolist()


@settings(max_examples=100)
@given(st.sampled_from(["cov", "loc"]), st.integers(0, 2**32))
def test_no_exchange_improves_on_a_descent(family, seed):
    instance = random_instance(family, seed, n=15, rows=60, plain=True)
    instance.costs, instance.budget = np.ones(15), 4.0
    search = search_of(instance)
    assert interchange.run_interchange(search, 10**9)
    chosen, value = set(members(search)), instance.value(members(search))
    assert close(search.at.best_value, value) and len(chosen) <= 4
    for leaving, entering in itertools.product(chosen, range(15)):
        assert instance.value(chosen - {leaving} | {entering}) <= value * (1 + 1e-12)


@settings(max_examples=100)
@given(st.sampled_from(["cov", "loc"]), st.integers(0, 2**32))
def test_annealing_keeps_its_books_through_ties_and_overspending(family, seed):
    instance = random_instance(family, seed, n=8, rows=300, plain=True)
    instance.matrix = np.ceil(instance.matrix * (2 if family == "loc" else 1))
    at = (search := search_of(instance)).at
    at.heat, at.refund, at.penalty = 20.0, 10.0, 30.0
    interchange.run_interchange(search, 300_000)
    chosen, best = members(search), search.best[: at.best].tolist()
    assert abs(at.value - instance.value(chosen)) < 1e-9
    for j in chosen:
        assert abs(search.losses[j] - at.value + instance.value(set(chosen) - {j})) < 1e-9
    assert abs(at.best_value - instance.value(best)) < 1e-9
    assert instance.costs[best].sum() <= instance.budget
