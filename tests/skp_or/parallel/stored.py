"""The problems whose checkpoints commit caa96d3 wrote after three nodes, by their files' names."""

import numpy as np

import skp_or


def _table(rows, n):
    return (np.arange(rows * n).reshape(rows, n) ** 3 % 97 + 1.0)[:, np.arange(n) * 7 % n]


def _covers():
    return skp_or.WeightedCoverage(_table(150, 30) < 14, np.arange(150) % 9 + 1)


def barred_distances(scale=1.0):
    distances = np.where(_table(40, 16) % 5 < 2, 1e30, _table(40, 16))
    distances[:, 3] = np.where(distances[:, 3] < 1e30, distances[:, 3] * scale, 1e30)
    return skp_or.Problem(skp_or.LeastDistance(distances), None, 5)


def _places():
    points = np.random.RandomState(3).rand(10_200, 2)
    f = skp_or.LeastDistance.from_coordinates(points[100:], points[:100])
    return skp_or.Problem(f, None, 2)


def _oracle():
    table = _table(30, 14)
    return skp_or.SetFunction(lambda s: float(np.sqrt(table[:, list(s)].sum(axis=1)).sum()), 14)


HALVES = [skp_or.Limit(np.arange(30) % 2, 2, 3)]
# With the algorithm that wrote each.
STORED = {
    "2-limits": (lambda: skp_or.Problem(_covers(), None, 6, 2.5, HALVES), "auto"),
    "2-tie-breaking": (lambda: skp_or.Problem(_covers(), None, 6, 1 / 21), "auto"),
    "2-caps": (barred_distances, "dual-rs"),
    "1-places": (_places, "dual-rs"),
    "1-share": (lambda: skp_or.Problem(skp_or.MarketShare(_table(50, 24), 90), None, 5), "dual-rs"),
    "1-oracle": (lambda: skp_or.Problem(_oracle(), None, 4), "auto"),
}


def expected_covering():
    """A Pyomo model, which commit caa96d3 read as a sum of caps."""
    import pyomo.environ as pyo

    m, near = pyo.ConcreteModel(), _table(150, 30) < 14
    m.x = pyo.Var(range(30), domain=pyo.Binary)
    m.y = pyo.Var(range(150), range(3), domain=pyo.Binary)
    m.count = pyo.Constraint(expr=sum(m.x.values()) <= 9)
    m.covers = pyo.Constraint(
        range(150), rule=lambda m, i: sum(m.y[i, :]) <= sum(m.x[j] for j in m.x if near[i, j])
    )
    m.gain = pyo.Objective(expr=sum((i % 9 + 1) * 0.25**k * m.y[i, k] for i, k in m.y), sense=-1)
    return m
