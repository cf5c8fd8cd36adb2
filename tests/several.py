"""Random problems with floors, a worst case or a CVaR, and their answers by brute force."""

import itertools
import math
from typing import NamedTuple

import numpy as np

import skp_or

FAMILIES = "cov", "loc", "median", "inf", "share", "sqrt", "cap"


class Own(NamedTuple):
    """A function, with a plain evaluation that shares no code with it."""

    family: str
    matrix: np.ndarray
    weights: np.ndarray

    def built(self):
        matrix, weights = self.matrix, self.weights
        if self.family in ("sqrt", "cap"):
            return skp_or.ConcaveSums(matrix, self.family, weights)
        if self.family == "share":
            return skp_or.MarketShare(matrix, 0.7, weights)
        kinds = skp_or.WeightedCoverage, skp_or.FacilityLocation, skp_or.LeastDistance
        return (*kinds, skp_or.BipartiteInfluence)[FAMILIES.index(self.family)](matrix, weights)

    def __call__(self, counts):
        chosen = np.repeat(self.matrix, counts, axis=1)
        if self.family == "median" and not chosen.size:
            return self.built()(())
        sums = chosen.sum(axis=1)
        rows = {
            "median": lambda: -chosen.min(axis=1),
            "inf": lambda: 1 - (1 - chosen).prod(axis=1),
            "share": lambda: sums / (sums + 0.7),
            "sqrt": lambda: np.sqrt(sums),
            "cap": lambda: np.minimum(sums, 1),
        }.get(self.family, lambda: chosen.max(axis=1, initial=0))()
        return math.fsum(self.weights * rows)


def random_functions(random, family, count, m, n):
    """Groups of customers, scenarios of their weights, or functions that have nothing in common."""

    def matrix():
        cells = random.integers(1, 9, (m, n)) / 8
        present = random.random((m, n)) < random.choice([0.15, 0.3, 0.8])
        return {"cov": 1.0 * present, "median": 40 * cells}.get(family, cells * present)

    first, kind, weights = matrix(), random.integers(3), random.integers(0, 9, (count, m))
    if kind == 0:
        weights = weights * np.equal.outer(np.arange(count), random.integers(count, size=m))
    weights = weights * random.choice([1, 1, 0.37, 1e6])
    return [Own(family, matrix() if kind == 2 else first, own) for own in weights]


def tail_mean(values, chances, tail):
    """By the definition of Rockafellar and Uryasev."""
    return max(edge - chances @ (edge - values).clip(0) / tail for edge in values)


class Case:
    """One problem. `oracle` hides its functions."""

    def __init__(self, seed, family=None, n=None, m=None, oracle=False):
        self.random = random = np.random.default_rng(seed)
        self.n = n = n or int(random.integers(2, 9))
        m, self.oracle = m or int(random.integers(1, 14)), oracle
        families = [family or random.choice(FAMILIES) for _ in range(2)]
        self.kind = random.choice(["one", "worst", "worst", "cvar"])
        count = 1 if self.kind == "one" else int(random.choice([2, 3, 5, 11]))
        self.functions = random_functions(random, families[0], count, m, n)
        self.chances = random.dirichlet(np.ones(count)) if random.random() < 0.5 else None
        self.tail = random.choice([0.05, 0.2, 0.5, 1.0])
        self.units = 2 if n <= 5 and not oracle and random.random() < 0.4 else None
        self.costs = random.integers(0, 5, n) if random.random() < 0.6 else np.ones(n)
        self.budget = round(self.costs.sum() * random.choice([0.2, 0.4, 0.6, 3]))
        some = random.random(n) < 0.4
        floored = random_functions(random, families[1], int(random.integers(1, 4)), m, n)
        has_floors = self.kind == "one" or random.random() < 0.4
        self.floors = [
            (g, g(some) - random.choice([0, 0.2]) * abs(g(some))) for g in floored if has_floors
        ]
        size = abs(self.objective(np.ones(n, int))) / n
        self.charges = (size * random.uniform(-0.1, 0.5, n)).round(1) * (random.random() < 0.3)
        self.limit = random.integers(-1, 3, n) * (random.random() < 0.3)
        self.excluded = [n - 1] * (random.random() < 0.2)

    def objective(self, counts):
        values = np.array([f(counts) for f in self.functions])
        if self.kind != "cvar":
            return values.min()
        even = np.full(len(values), 1 / len(values))
        return tail_mean(values, even if self.chances is None else self.chances, self.tail)

    def allows(self, counts):
        met = all(g(counts) >= least - 1e-9 * abs(least) for g, least in self.floors)
        return met and self.limit @ counts <= 2 and not counts[self.excluded].any()

    def everything(self):
        each = itertools.product(range((self.units or 1) + 1), repeat=self.n)
        return filter(self.allows, map(np.array, each))

    def value(self, counts):
        fits = self.costs @ counts <= self.budget and self.allows(counts)
        return self.objective(counts) - self.charges @ counts if fits else -math.inf

    def _built(self, own):
        f = own.built()
        return skp_or.SetFunction(lambda chosen: f(chosen), f.n) if self.oracle else f

    def f(self):
        each = list(map(self._built, self.functions))
        if self.kind == "cvar":
            return skp_or.CVaR(each, self.tail, self.chances)
        return each[0] if self.kind == "one" else skp_or.WorstCase(each)

    def terms(self):
        limits = [skp_or.Floor(self._built(g), least) for g, least in self.floors]
        limits += [skp_or.Limit(self.limit, at_most=2)] * bool(self.limit.any())
        return {"limits": limits, "excluded": self.excluded, "units": self.units}

    def problem(self):
        return skp_or.Problem(self.f(), self.costs, self.budget, self.charges, **self.terms())


def near(one, other, case):
    size = max(abs(f(np.ones(case.n, int))) for f in case.functions)
    return one == other or abs(one - other) <= 2e-9 * abs(other) + 1e-12 * size


def assert_solves(case, algorithm="auto", **stop):
    """The answer is the optimum; or after a stop it is feasible, and its bound is true."""
    best = max(map(case.value, case.everything()), default=-math.inf)
    result = skp_or.solve(case.problem(), algorithm, **stop)
    if result.reason is None:
        assert near(result.value, case.value(np.array(result.counts)), case)
    assert result.bound >= best or near(result.bound, best, case)
    if not stop or result.status in ("optimal", "infeasible"):
        assert near(result.value, best, case)
        assert result.status == ("optimal" if best > -math.inf else "infeasible")
    return result


def assert_finds_the_cheapest(case, algorithm="auto", **stop):
    reached = case.objective(case.random.random(case.n) < 0.5)
    target = None if case.floors and case.random.random() < 0.5 else reached - 1e-7 * abs(reached)
    enough = (own for own in case.everything() if target is None or case.objective(own) >= target)
    least = min((case.costs @ own for own in enough), default=math.inf)
    f = None if target is None else case.f()
    answer = skp_or.cheapest(f, case.costs, target, algorithm=algorithm, **case.terms(), **stop)
    assert answer.cost_bound <= least <= answer.cost
    assert answer.reason or case.allows(np.array(answer.counts))
    if not stop or answer.status in ("optimal", "infeasible"):
        assert (answer.cost, answer.status) == (
            least,
            "optimal" if least < math.inf else "infeasible",
        )
