"""Random problems with capacities, and their answers by enumeration."""

import itertools
import math

import numpy as np
import pytest
from scipy.optimize import linprog

import skp_or


class Case:
    """One problem. Solutions are ranked by shortfall, customers without a site, and cost."""

    def __init__(self, seed, split=None, n=None, m=None):
        self.random = random = np.random.default_rng(seed)

        def sometimes(chance):
            return random.random() < chance

        self.split = sometimes(0.5) if split is None else split
        self.n, self.m = n, m = n or int(random.integers(1, 5)), m or int(random.integers(1, 7))
        self.family = random.choice(["cov", "loc", "median", "median"])
        self.ways = random.random((m, n)) < random.choice([0.5, 0.8, 1])
        self.entries = (
            random.integers(1, 20, (m, n)) * 1.0 if sometimes(0.6) else random.random((m, n))
        )
        self.entries *= (scale := random.choice([1, 1, 1, 1e-6, 1e9]))
        self.weights, unit = random.integers(1, 4, m) * 1.0, random.choice([1, 1, 0.1, 1e7, np.pi])
        self.demands = random.integers(sometimes(0.7), 7, m) * unit
        self.capacities = random.integers(0, random.choice([5, 9, 20]) * max(m // 6, 1), n) * unit
        self.units = 2 if n <= 2 and sometimes(0.5) else None
        self.costs = random.integers(0, 4, n) if sometimes(0.5) else np.ones(n)
        self.budget = None if sometimes(0.3) else round(self.costs.sum() * random.uniform(0.3, 1))
        size = 1 if self.family == "cov" else self.entries.mean() / scale
        self.charges = (random.uniform(-0.3, 3, n) * size).round(1) * scale * sometimes(0.5)
        self.charges /= scale if self.family == "cov" else 1
        self.limit = random.integers(-1, 3, n) * sometimes(0.3), *sorted(random.integers(0, 4, 2))
        self.excluded = [n - 1] * sometimes(0.15)

    def f(self):
        if self.family == "median":
            f = skp_or.LeastDistance(np.where(self.ways, self.entries, np.inf), self.weights)
        elif self.family == "loc":
            f = skp_or.FacilityLocation(self.entries * self.ways, self.weights)
        else:
            f = skp_or.WeightedCoverage(self.ways, self.weights)
        return skp_or.Capacitated(f, self.demands, self.capacities, self.split)

    def terms(self):
        limits = [skp_or.Limit(*self.limit)] if self.limit[0].any() else []
        return {"limits": limits, "excluded": self.excluded, "units": self.units}

    def problem(self):
        return skp_or.Problem(self.f(), self.costs, self.budget, self.charges, **self.terms())

    @property
    def arc_costs(self):
        entries = {"cov": -1.0 * self.ways, "loc": -self.entries}.get(self.family, self.entries)
        return entries * self.weights[:, None] * self.ways

    def rank(self, shares, sites):
        """Of shares at these sites, which may repeat."""
        missing = (1 - shares.sum(axis=1)) * (self.family == "median")
        short = round(missing @ self.demands / (self.demands.max() or 1), 7)
        return (
            short,
            round(missing[self.demands == 0].sum()),
            (shares * self.arc_costs[:, sites]).sum(),
        )

    def best(self, counts):
        sites = np.repeat(np.arange(self.n), counts)
        return (self._by_lp if self.split and len(sites) else self._by_enumeration)(sites)

    def _by_enumeration(self, sites):
        places = np.array(list(itertools.product(range(len(sites) + 1), repeat=self.m)))
        shares = 1.0 * (places[:, :, None] == np.arange(len(sites)))
        fits = (self.demands @ shares <= self.capacities[sites] * (1 + 1e-9)).all(axis=1)
        shares = shares[fits & (shares <= self.ways[:, sites]).all(axis=(1, 2))]
        missing = (1 - shares.sum(axis=2)) * (self.family == "median")
        keys = (shares * self.arc_costs[:, sites]).sum(axis=(1, 2)), missing @ (self.demands == 0)
        short = (missing @ self.demands / (self.demands.max() or 1)).round(7)
        return self.rank(shares[np.lexsort((*keys, short))[0]], sites)

    def _by_lp(self, sites):
        k, top, costs = len(sites), self.demands.max() or 1, self.arc_costs[:, sites].ravel()
        rows = np.vstack(
            [np.kron(np.eye(self.m), np.ones(k)), np.kron(self.demands / top, np.eye(k))]
        )
        most = np.append(np.ones(self.m), self.capacities[sites] / top)
        bounds = [(0, way) for way in self.ways[:, sites].ravel() * 1.0]
        gains = costs / (np.abs(costs).max() or 1)
        if self.family == "median":
            gains -= 1e3 * np.repeat(np.where(self.demands > 0, self.demands / top, 1), k)
        return self.rank(linprog(gains, rows, most, bounds=bounds).x.reshape(self.m, k), sites)

    def everything(self, budget):
        weights, least, most = self.limit
        for counts in map(np.array, itertools.product(range((self.units or 1) + 1), repeat=self.n)):
            allowed = not counts[self.excluded].any() and (
                budget is None or self.costs @ counts <= budget
            )
            if allowed and (not weights.any() or least <= weights @ counts <= most):
                yield counts

    def charged(self, rank, counts):
        return (*rank[:2], rank[2] + self.charges @ counts)

    def rank_of(self, result):
        """From the result's flows, once they are seen to be feasible."""
        shares, counts = result.flows.toarray(), np.array(result.counts)
        assert (shares <= self.ways * (counts > 0) + 1e-12).all() and (shares >= 0).all()
        assert (shares.sum(axis=1) <= 1 + 1e-12).all()
        assert (self.demands @ shares <= self.capacities * counts * (1 + 2e-9)).all()
        assert self.split or np.isin(shares, (0, 1)).all()
        return self.rank(shares, np.arange(self.n))

    def about(self, cost):
        return pytest.approx(cost, rel=3e-9, abs=1e-11 * np.abs(self.arc_costs).max())


def assert_solves(case, algorithm="auto", **stop):
    """The answer is the optimum; or after a stop it is feasible, and its bound is true."""
    ranks = [case.charged(case.best(own), own) for own in case.everything(case.budget)]
    result = skp_or.solve(case.problem(), algorithm, **stop)
    if not ranks or result.reason:
        assert result.reason and (stop or (result.status == "infeasible" and not ranks))
        return
    best, own = min(ranks), case.charged(case.rank_of(result), np.array(result.counts))
    assert any(own[:2]) or -result.value == case.about(own[2])
    assert any(best[:2]) or -result.bound <= best[2] or -result.bound == case.about(best[2])
    if not stop or result.status == "optimal":
        assert result.status == "optimal" and own[:2] == best[:2]
        assert own[2] == case.about(best[2]) or (any(best[:2]) and algorithm != "auto")


def assert_finds_the_cheapest(case, **stop):
    ranks = [(case.costs @ own, case.best(own)) for own in case.everything(None)]
    values = [-rank[2] for _, rank in ranks if not any(rank[:2])]
    target = (
        case.random.choice([*values, 1e15]) - case.random.choice([0, 1e-3]) * case.entries.min()
    )
    least = min(
        (
            cost
            for cost, rank in ranks
            if not any(rank[:2]) and -rank[2] >= target - 1e-9 * abs(target)
        ),
        default=math.inf,
    )
    answer = skp_or.cheapest(case.f(), case.costs, target, **case.terms(), **stop)
    assert answer.cost_bound <= least <= answer.cost
    assert answer.reason or -case.rank_of(answer)[2] == case.about(answer.value)
    assert stop or (answer.cost, answer.status) == (
        least,
        "optimal" if least < math.inf else "infeasible",
    )
