"""Tables that leave something out: a place's own pair, far customers, or all but the roads."""

import itertools

import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import skp_or
from tests.skp_or.io.test_reading import read  # noqa: F401

# ruff: noqa: F811

SPOTS = [0, 2, 3, 30, 31, 34]  # On a line. Two sites give a total of 7.
LENGTHS = np.abs(np.subtract.outer(SPOTS, SPOTS)).astype(float)
NAMES = ["Alp", "Bay", "Col", "Dam", "Elm", "Fir"]


def trips(names, own=None, longest=np.inf):
    pairs = itertools.product(range(6), repeat=2)
    cells = [(i, j, LENGTHS[i, j] or own) for i, j in pairs if LENGTHS[i, j] <= longest]
    lines = [f"{names[i]},{names[j]},{length}" for i, j, length in cells if length is not None]
    return "\n".join(["from,to,km", *lines])


def best_total(f):
    return skp_or.solve(skp_or.Problem(f, None, 2)).total_distance


@pytest.mark.parametrize("names", [NAMES, range(1, 7)])
@pytest.mark.parametrize("spelling", [{}, {"own": ""}, {"own": "NULL"}, {"longest": 4}])
def test_a_place_is_no_distance_from_itself(read, caplog, names, spelling):
    assert best_total(read(trips(names, **spelling), "median")) == 7
    assert "6 places to themselves" in caplog.text
    assert read(trips(names, **spelling), "cov", radius=0)(range(6)) == 6


def test_that_can_be_switched_off(read):
    assert best_total(read(trips(NAMES), "median", same_places=False)) > 50


def test_numbers_that_customers_and_sites_share_by_chance_are_only_noted(read, caplog):
    text = "from,to,km\n1,2,5\n2,3,6\n3,1,7\n4,1,2\n5,2,3\n6,3,1\n7,3,4\n8,1,1\n"
    assert read(text, "median")(range(3)) == -29 and "give --same-places" in caplog.text
    assert read(text, "median", same_places=True)(range(3)) == -11


def test_a_sparse_matrix_gets_its_diagonal_back(caplog):
    for lengths in (LENGTHS, LENGTHS * (LENGTHS < 5), LENGTHS + np.eye(6, k=5)):
        assert best_total(skp_or.LeastDistance(scipy.sparse.csr_array(lengths))) == 7
    assert skp_or.CoverageWithin(scipy.sparse.csr_array(LENGTHS), 0)([0]) == 1
    assert "have no diagonal" in caplog.text
    barred = scipy.sparse.csr_array(LENGTHS + np.diag([np.inf] * 6))
    assert best_total(skp_or.LeastDistance(barred)) > 50


def test_a_sparse_matrix_that_may_have_lost_its_zeros_is_warned_of(caplog):
    skp_or.LeastDistance(scipy.sparse.csr_array(LENGTHS[:, :3]))
    assert "each site lacks one" in caplog.text


@pytest.mark.parametrize("both_ways", [False, True])
def test_the_edges_of_a_network_are_no_table_of_trips(read, both_ways):
    edges = [(a, b, 3) for a, b in itertools.pairwise(NAMES)] + [("Alp", "Dam", 8)]
    edges += [(b, a, length) for a, b, length in edges] * both_ways
    text = "\n".join(["from,to,km", *(",".join(map(str, edge)) for edge in edges)])
    with pytest.raises(skp_or.InputError, match=r"edges of a network.*shortest paths"):
        read(text, "median")
    assert read(text, "cov", radius=3, layout="long")(["Bay"]) == 2 + both_ways


PEOPLE = pd.Series({"u": 10, "v": 30, "far": 60, "empty": 0}, name="people")
CUT_OFF = {"long": "customer,site,km\nu,a,1\nv,a,2\nv,b,1\n", "matrix": "id,a,b\nu,1,\nv,2,1\n"}


@pytest.mark.parametrize("layout", CUT_OFF)
@pytest.mark.parametrize("source", ["file", "series", "frame"])
def test_customers_beyond_the_table_are_out_of_reach(read, tmp_path, caplog, layout, source):
    (path := tmp_path / "people.csv").write_text(PEOPLE.to_csv() + "Total,100\n")
    weights = {"file": path, "series": PEOPLE, "frame": PEOPLE.to_frame()}[source]
    f = read(CUT_OFF[layout], "cov", radius=5, weights=weights)
    assert (f(range(2)), f.whole(), list(f.customers)) == (40, 100, ["u", "v", "far"])
    assert "60.0% of all weight; they count as out of reach" in caplog.text
    assert read(CUT_OFF[layout], "median", weights=weights).service([0]) == (1, 70)
    assert read(CUT_OFF[layout], "cov", radius=5, weights=weights, listed_only=True).whole() == 40


def test_they_count_in_the_market_too(read):
    rivals = pd.Series({"u": 1, "v": 2})
    f = read(CUT_OFF["long"], "share", weights=PEOPLE, rivals=rivals)
    assert (f([0]), f.whole()) == (20, 100)


def test_a_function_warns_of_weights_without_a_row(caplog):
    skp_or.CoverageWithin(pd.DataFrame([[1], [2]], ["u", "v"]), 5, PEOPLE)
    assert "2 labels without a row" in caplog.text


@pytest.mark.parametrize("noise", [-2.2e-16, -1.2e-7])
def test_rounding_below_zero_is_zero(read, noise):
    table = np.array([[noise, 0.25], [0.5, 1 - noise]])
    assert (
        skp_or.LeastDistance(table)([0])
        == -0.5
        == read(pd.DataFrame(table, columns=["a", "b"]).to_csv(index=False), "median")([0])
    )
    assert skp_or.BipartiteInfluence(table)([1]) == 1.25
    with pytest.raises(skp_or.InputError, match="must not be negative"):
        skp_or.LeastDistance([[-1.0, 1e9], [1e9, 1e9]])
