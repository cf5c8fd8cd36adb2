import numpy as np
import pytest

import skp_or
from skp_or.functions.storage.columns import to_scipy
from skp_or.functions.storage.offers import sorted_rows

RANDOM = np.random.default_rng(0)
MATRICES = {
    "smooth": RANDOM.random((30, 400)),
    "ties": RANDOM.integers(0, 3, (30, 400)).astype(float),
    "crowded": 10 ** RANDOM.uniform(-200, 90, (30, 400)),
    "sparse": RANDOM.random((30, 400)) * (RANDOM.random((30, 400)) < 0.004),
}


@pytest.mark.parametrize("kind", MATRICES)
def test_rows_are_sorted_and_whole(kind):
    f = skp_or.FacilityLocation(matrix := MATRICES[kind])
    rows = sorted_rows(f.offers(f.empty_state, np.zeros(f.n)), len(f.empty_state))
    for i, row in enumerate(matrix):
        span = slice(int(rows.starts[i]), int(rows.starts[i + 1]))
        assert rows.entries[span].tolist() == sorted(row[row > 0], reverse=True)
        assert (row[rows.sites[span]] == rows.entries[span]).all()
        assert sorted(rows.sites[span]) == np.flatnonzero(row).tolist()


@pytest.mark.parametrize("kind", MATRICES)
def test_offers_above_floors_and_surcharges(kind):
    f, random = skp_or.FacilityLocation(matrix := MATRICES[kind]), np.random.default_rng(1)
    floors, surcharges = random.random(32), random.choice([0, 0.2, np.inf, -np.inf], 400)
    expected = np.where(matrix >= floors[:30, None] + surcharges, matrix, 0)
    assert (to_scipy(f.offers(floors, surcharges), 32).toarray()[:30] == expected).all()
    assert (f.offers_at_rank(np.arange(400), 3)[:30] == np.sort(matrix)[:, -3]).all()
