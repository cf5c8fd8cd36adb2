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
