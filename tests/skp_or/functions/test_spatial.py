"""A p-median without a matrix must not differ from one with it."""

import pickle

import numpy as np
import pytest

import skp_or
from skp_or.functions.families import least_distance
from skp_or.functions.storage import geometry
from skp_or.functions.storage.columns import to_scipy
from skp_or.search.lagrangian import parameters
from tests.support import close


def both_forms(monkeypatch, seed, customers=150, sites=60):
    random, geographic = np.random.default_rng(seed), seed % 2 == 1
    ends = [random.uniform(-80, 80, (count, 2)) for count in (customers, sites)]
    if seed % 3 == 0:  # Far towns, in which distances are tiny beside those between them.
        ends = [np.round(points / 80) * 70 + points * 1e-6 for points in ends]
    ends[1][0], ends[0][1] = ends[1][1], ends[1][2]
    weights = random.integers(0, 9, customers) if seed % 4 else None
    stored = skp_or.LeastDistance.from_coordinates(*ends, weights, geographic=geographic)
    with monkeypatch.context() as patch:
        patch.setattr(least_distance, "LARGEST_FORMED", 0)
        spatial = skp_or.LeastDistance.from_coordinates(*ends, weights, geographic=geographic)
    assert stored.is_stored and not spatial.is_stored
    return stored, spatial


@pytest.fixture
def small_core(monkeypatch):
    monkeypatch.setattr(parameters, "SMALLEST_WITH_CORE", 0)


@pytest.mark.parametrize("seed", range(8))
def test_has_the_same_values_and_offers(monkeypatch, seed):
    (stored, spatial), random = both_forms(monkeypatch, seed), np.random.default_rng(seed)
    for selection in ([], [3], [0, 1, 7], range(60)):
        assert close(spatial(selection), stored(selection), 1e-12)
    floors = stored.offers_at_rank(np.arange(60), 9) * (1 - 1e-11)
    assert np.allclose(spatial.offers_at_rank(np.arange(60), 9), floors, rtol=1e-9)
    surcharges = random.choice([0, 0, 1e-3 * floors.mean(), np.inf, -np.inf], 60)
    ours, theirs = (to_scipy(f.offers(floors, surcharges), 152) for f in (spatial, stored))
    assert (ours != theirs).nnz == 0


@pytest.mark.parametrize("seed", range(12))
def test_solves_and_reports_without_a_matrix(monkeypatch, small_core, seed):
    costs = np.random.default_rng(seed).integers(0, 12, 60) if seed > 5 else None
    fixed = {"required": [4], "excluded": [9]} if seed % 2 else {}
    problem = skp_or.Problem(both_forms(monkeypatch, seed)[0], costs, 15, **fixed)
    expected = skp_or.solve(problem, "compact-highs")
    places, weights = problem.f.places, problem.f.row_weights
    monkeypatch.setattr(geometry, "MOST_PAIRS", 0)
    monkeypatch.setattr(least_distance, "LARGEST_FORMED", 0)
    f = skp_or.LeastDistance.from_coordinates(*places[:2], weights, geographic=places.geographic)
    spatial = pickle.loads(pickle.dumps(skp_or.Problem(f, costs, 15, **fixed)))
    result = skp_or.solve(spatial)
    assert result.status == expected.status == "optimal" and close(result.value, expected.value)
    ours, theirs = skp_or.report(spatial, result), skp_or.report(problem, result)
    assert ours.summary["greedy_value"] is None
    assert close(*(sum(row["lost_without"] for row in one.chosen) for one in (ours, theirs)), 1e-6)
    assert close(ours.summary["total_distance"], -result.value)
    with pytest.raises(skp_or.InputError, match="only the algorithms auto and lagrangian"):
        skp_or.solve(spatial, "dual-rs")


@pytest.mark.parametrize("seed", [1, 2])
def test_other_algorithms_and_bonuses_form_the_matrix(monkeypatch, seed):
    forms, bonus = both_forms(monkeypatch, seed, 40, 12), np.arange(12.0)
    for algorithm in ("dual-rs", "compact-highs"):
        assert close(*(skp_or.solve(skp_or.Problem(f, None, 3), algorithm).value for f in forms))
    assert close(*(skp_or.solve(skp_or.Problem(f.with_bonus(bonus), None, 3)).value for f in forms))


@pytest.mark.parametrize("seed", [1, 2, 4])
def test_a_checkpoint_of_the_stored_form_is_resumed(monkeypatch, small_core, tmp_path, seed):
    stored, spatial = (skp_or.Problem(f, None, 9) for f in both_forms(monkeypatch, seed))
    skp_or.solve(stored, "dual-rs", node_limit=40, checkpoint=tmp_path / "state.json")
    result = skp_or.solve(spatial, checkpoint=tmp_path / "state.json")
    assert result.details["resumed_after_nodes"] == 40
    assert result.status == "optimal" and close(result.value, skp_or.solve(stored).value)


def test_a_core_beyond_the_memory_is_refused(monkeypatch, small_core):
    spatial = both_forms(monkeypatch, 2)[1]
    monkeypatch.setattr(geometry, "_BYTES_PER_OFFER", 1e15)
    with pytest.raises(skp_or.InputError, match=r"do not fit in .* GB of memory"):
        skp_or.solve(skp_or.Problem(spatial, None, 5))
