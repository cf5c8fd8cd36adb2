"""Problems with capacities: the field's files, and generated ones."""

import csv
import gzip
from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo
from scipy import sparse
from scipy.spatial.distance import cdist

import skp_or
from skp_or.milp.program import Milp
from tests.benchmarks.harness import Timing, plain_highs

KINDS = "location", "p-median", "coverage"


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

    def milp(self, split):
        """The textbook model, with a link for each pair. Its first columns are the sites."""
        (m, n), covers = self.costs.shape, self.radius is not None
        rows, sites = np.nonzero(self.costs <= (self.radius if covers else np.inf))
        pairs, ones = np.arange(len(rows)), np.ones(len(rows))
        at_site = sparse.csr_array((ones, (pairs, sites)), (len(rows), n))
        blocks = [
            [None, sparse.csr_array((ones, (rows, pairs)), (m, len(rows)))],
            [sparse.diags_array(-1.0 * self.capacities), at_site.T * self.demands[rows]],
            [-at_site, sparse.eye_array(len(rows))],
            [np.ones((1, n)), None],
        ]
        upper = np.concatenate([np.ones(m), np.zeros(n), 0 * ones, [self.picks or n]])
        lower = np.where((np.arange(len(upper)) < m) & (not covers), 1.0, -np.inf)
        charges = np.zeros(n) if self.charges is None else self.charges
        gain = np.append(-charges, self.demands[rows] if covers else -self.costs[rows, sites])
        whole = np.arange(len(gain)) < (n if split else len(gain))
        matrix = sparse.block_array(blocks, format="csr")
        bounds = {"lower": 0 * gain, "upper": 1 + 0 * gain, "row_lower": lower, "row_upper": upper}
        return Milp(gain=gain, integer=whole, matrix=matrix, **bounds)

    def by_highs(self, split, limit):
        seconds, proved, values, nodes = plain_highs(milp := self.milp(split), limit)
        values = milp.rounded(values)
        is_feasible = not len(milp.broken_rows(values, 1e-6, 1e-6))
        return Timing(seconds, proved, milp.gain @ values if is_feasible else -np.inf, nodes)

    def model(self, split):
        """The same model in Pyomo."""
        milp, m = self.milp(split), pyo.ConcreteModel()
        kinds = [pyo.Binary if whole else pyo.UnitInterval for whole in milp.integer]
        m.v, m.rows = pyo.Var(range(len(kinds)), domain=lambda _, k: kinds[k]), pyo.ConstraintList()
        rows = milp.matrix.tolil()
        for own, weights, least, most in zip(
            rows.rows, rows.data, milp.row_lower, milp.row_upper, strict=True
        ):
            body = sum(weight * m.v[k] for k, weight in zip(own, weights, strict=True))
            if own:
                m.rows.add(body == most if least == most else body <= most)
        gain = sum(weight * m.v[k] for k, weight in enumerate(milp.gain.tolist()))
        m.objective = pyo.Objective(expr=gain, sense=pyo.maximize)
        return m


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
