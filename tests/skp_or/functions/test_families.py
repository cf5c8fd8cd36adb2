import numpy as np
import pytest
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st

import skp_or
from skp_or import BipartiteInfluence, FacilityLocation, PartialDominatingSet, WeightedCoverage
from tests.support import close, instances


@given(instances(), st.randoms())
def test_values_follow_the_definition(instance, random):
    selection = [j for j in range(instance.n) if random.random() < 0.5]
    f, bonus = instance.function(), np.arange(instance.n) % 3 * instance.matrix.max()
    assert close(f(selection), instance.value(selection), 1e-12)
    assert close(f.with_bonus(bonus)(selection), f(selection) + bonus[selection].sum(), 1e-12)


def test_sparse_data_stays_sparse():
    size = 200_000  # Dense, this would take 320 GB.
    f = FacilityLocation(scipy.sparse.diags_array(np.arange(size, dtype=float)))
    assert skp_or.solve(skp_or.Problem(f, None, 2)).selection == [size - 2, size - 1]


def test_later_changes_to_the_data_do_not_reach_the_function():
    profits = np.ones((2, 2))
    f = FacilityLocation(profits)
    profits[:] = 5
    assert f([0]) == 2


def test_vertices_may_have_names_loops_and_repeats():
    f = PartialDominatingSet([("a", "b"), ("b", "a"), ("b", "c"), ("d", "d")])
    result = skp_or.solve(skp_or.Problem(f, None, 2))
    assert (result.labels, result.value) == (["b", "d"], 4)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: FacilityLocation([[1, -2]]), r"profits\[0, 1\] is -2"),
        (lambda: FacilityLocation([[1], [np.nan]]), r"profits\[1, 0\] is nan"),
        (lambda: FacilityLocation([[1, 2], [3]]), "regular array"),
        (lambda: FacilityLocation([1, 2]), "must be a matrix"),
        (lambda: FacilityLocation([[1, 2]], labels="aa"), "'a' is used twice"),
        (lambda: BipartiteInfluence(scipy.sparse.csr_array([[0, 1.5]])), "at most 1"),
        (lambda: WeightedCoverage([[1, 0.5]]), "must be 0 or 1"),
        (lambda: WeightedCoverage([[1, 0]], [1, 2]), r"one number per item \(1\)"),
        (lambda: PartialDominatingSet([(0, -1)]), "numbered from 0"),
        (lambda: PartialDominatingSet([(0, 10**12)]), "the limit is"),
        (lambda: PartialDominatingSet([(0, 1, 2)]), "not a pair"),
        (lambda: FacilityLocation([[1]])([True]), "flatnonzero"),
        (lambda: skp_or.Problem(len, None, 1), "SetFunction"),
        (lambda: skp_or.Problem(FacilityLocation([[1]]), [-1], 1), r"costs\[0\] is -1"),
        (lambda: skp_or.Problem(FacilityLocation([[1]]), None, -1), "the budget"),
        (lambda: skp_or.Problem(FacilityLocation([[1]]), [2], 1, required=[0]), "more than"),
    ],
)
def test_bad_data_is_named(build, message):
    with pytest.raises(skp_or.InputError, match=message):
        build()


def test_a_selection_may_be_given_by_label():
    f = skp_or.FacilityLocation([[1, 5, 2], [4, 0, 3]], labels=["a", "b", 7])
    assert f(["a", "b"]) == f([0, "b"]) == 9 and f("b") == f(skp_or.ByLabel([7])) == 5
    problem = skp_or.Problem(f, None, 2)
    assert skp_or.solve(problem, "dual-rs", start=["a", "b"], node_limit=0).value == 9
    assert skp_or.cheapest(f, None, 9, start=["a", "b"]).labels == ["a", "b"]
    with pytest.raises(skp_or.InputError, match="'c', which is no candidate's label"):
        f(["c"])
