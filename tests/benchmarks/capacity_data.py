"""Problems with capacities: the field's files, and generated ones."""

import csv
import gzip
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

import skp_or


class Plants(NamedTuple):
    """A problem of least cost, or with a radius one of coverage."""

    costs: np.ndarray  # Of each customer's whole demand at each site; for coverage the distances.
    demands: np.ndarray
    capacities: np.ndarray
    charges: np.ndarray | None = None
    picks: int | None = None
    radius: float | None = None

    def problem(self, split=True):
        f = skp_or.LeastDistance(self.costs)
        if self.radius is not None:
            f = skp_or.CoverageWithin(self.costs, self.radius, self.demands)
        f = skp_or.Capacitated(f, self.demands, self.capacities, split)
        return skp_or.Problem(f, None, self.picks, self.charges)


def known(data, sourcing):
    """The name, the capacity and the best known cost of each case in field/cflp."""
    with open(data / "field" / "cflp" / "known.csv") as table:
        rows = [row for row in csv.DictReader(table) if row["sourcing"] == sourcing]
    return [(row["file"], row["capacity"], row["best"] and float(row["best"])) for row in rows]


def plants(data, name, capacity=None):
    if not name.startswith("cap"):
        text = gzip.decompress((data / "field" / "cflp" / f"{name}.txt.gz").read_bytes())
        n, m, *numbers = map(float, text.split())
        capacities, charges, demands, costs = np.split(numbers, np.cumsum([n, n, m]).astype(int))
        return Plants(costs.reshape(int(m), -1), demands, capacities, charges)
    text = (data / "field" / ("ufl" if capacity else "cflp") / f"{name}.txt").read_text()
    n, _, *numbers = map(float, text.replace("capacity", "0").split())
    sites, rows = (
        np.reshape(numbers[: 2 * int(n)], (-1, 2)),
        np.reshape(numbers[2 * int(n) :], (-1, int(n) + 1)),
    )
    capacities = np.full(int(n), float(capacity)) if capacity else sites[:, 0]
    return Plants(rows[:, 1:], rows[:, 0], capacities, sites[:, 1])


def medians(data, number):
    """One of Osman and Christofides's capacitated p-medians, and its optimum."""
    text = (data / "field" / "cpmp" / f"pmedcap{number:02}.txt").read_text()
    _, best, n, picks, capacity, *numbers = map(float, text.split())
    rows = np.reshape(numbers, (-1, 4))
    lengths = np.floor(cdist(rows[:, 1:3], rows[:, 1:3]))
    return Plants(lengths, rows[:, 3], np.full(int(n), capacity), None, int(picks)), best


def generated(kind, m, n, is_tight, seed):
    """Location in the manner of Cornuéjols, Sridharan and Thizy, a p-median, or coverage."""
    random = np.random.default_rng(seed)
    lengths, demands = (
        cdist(random.random((m, 2)), random.random((n, 2))),
        random.integers(5, 36, m),
    )
    sizes, costs = random.integers(10, 161, n), (10 * lengths * demands[:, None]).round(2)
    if kind == "location":
        capacities = (sizes * (3 if is_tight else 10) * demands.sum() / sizes.sum()).round()
        charges = random.uniform(0, 90, n) + random.uniform(100, 110, n) * np.sqrt(sizes)
        return Plants(costs, demands, capacities, charges.round())
    picks, shares = max(n // 8, 2), random.uniform(0.7, 1.3, n)
    if kind == "p-median":
        capacities = (shares * (1.05 if is_tight else 1.5) * demands.sum() / picks).round()
        return Plants(costs, demands, capacities, None, picks)
    capacities = (shares * (0.7 if is_tight else 1.1) * demands.sum() / picks).round()
    return Plants(lengths, demands, capacities, None, picks, 0.52 / np.sqrt(picks))
