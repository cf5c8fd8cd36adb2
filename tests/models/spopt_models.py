"""spopt's classic models, on demand in the plane."""

import numpy as np
from scipy.spatial.distance import cdist
from spopt import locate

KINDS = "MCLP", "PMedian", "LSCP", "PCenter"


def build(kind, customers, sites, picks, seed, predefined=False, **more):
    random = np.random.default_rng(seed)
    towns = random.random((8, 2))
    homes = towns[random.integers(8, size=customers)] + random.normal(0, 0.12, (customers, 2))
    distances = 1000 * cdist(homes, homes[random.choice(customers, sites, replace=False)])
    given = {
        "weights": random.integers(1, 200, customers),
        "p_facilities": picks,
        "service_radius": 350 / picks**0.5 if kind == "MCLP" else 1.01 * distances.min(1).max(),
    }
    unused = {"PMedian": ["service_radius"], "LSCP": ["weights", "p_facilities"]}
    for key in (unused | {"PCenter": ["weights", "service_radius"]}).get(kind, ()):
        del given[key]
    if predefined:
        given["predefined_facilities_arr"] = np.isin(np.arange(sites), [1, 4]).astype(int)
    return getattr(locate, kind).from_cost_matrix(distances, **given, **more)
