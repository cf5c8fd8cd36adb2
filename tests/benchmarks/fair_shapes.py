"""Clustered demand with districts and scenarios, and the questions about them."""

from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo
from scipy.spatial.distance import cdist

import skp_or

SIZES = {"coverage": (2500, 200, 12), "p-median": (250, 80, 8)}  # Customers, sites and picks.
QUESTIONS = "scenarios", "districts", "floors", "cheapest", "cvar"
RADIUS, TAIL, DISTRICTS, SCENARIOS = 0.1, 0.2, 6, 30


class Region(NamedTuple):
    family: str
    distances: np.ndarray
    people: np.ndarray
    districts: np.ndarray  # Of each customer.
    scenarios: np.ndarray  # A line of demands for each.
    costs: np.ndarray
    picks: int

    def function(self, weights):
        if self.family == "coverage":
            return skp_or.WeightedCoverage(self.distances <= RADIUS, weights)
        return skp_or.LeastDistance(self.distances, weights)

    def shares(self):
        """For each district, its people as shares of its total."""
        own = np.equal.outer(np.arange(DISTRICTS), self.districts) * self.people
        return own / own.sum(axis=1, keepdims=True)

    def floor(self):
        """A covered share, or minus a mean distance, a little below what all districts can have."""
        worst = skp_or.WorstCase(list(map(self.function, self.shares())))
        value = skp_or.solve(skp_or.Problem(worst, None, self.picks), node_limit=300).value
        return round(value - 0.06 * abs(value), 3)


def region(family, seed, size=None):
    (m, n, picks), random = size or SIZES[family], np.random.default_rng(seed)
    towns = random.random((15, 2))
    town = random.choice(15, m, p=random.dirichlet(np.full(15, 2.0)))
    places = towns[town] + random.normal(0, 0.07, (m, 2))
    sites = places[random.permutation(m)[:n]] + random.normal(0, 0.02, (n, 2))
    people = random.integers(1, 100, m)
    districts = cdist(places, places[random.permutation(m)[:DISTRICTS]]).argmin(axis=1)
    swings = random.lognormal(0, 0.5, (SCENARIOS, 15))[:, town] * random.uniform(
        0.5, 1.5, (SCENARIOS, m)
    )
    scenarios = people * swings
    scenarios = (scenarios * people.sum() / scenarios.sum(axis=1, keepdims=True)).round(1)
    distances, costs = cdist(places, sites).round(4), random.integers(8, 13, n)
    return Region(family, distances, people, districts, scenarios, costs, picks)


def answer(where, question, **settings):
    """The question as a call of skp-or's own."""
    f = where.function
    if question in ("floors", "cheapest"):
        least = where.floor()
        floors = [skp_or.Floor(f(own), least) for own in where.shares()]
        if question == "cheapest":
            return skp_or.cheapest(None, where.costs, limits=floors, **settings)
        return skp_or.solve(
            skp_or.Problem(f(where.people), None, where.picks, None, floors), **settings
        )
    each = list(map(f, where.shares() if question == "districts" else where.scenarios))
    tail = skp_or.CVaR(each, TAIL) if question == "cvar" else skp_or.WorstCase(each)
    return skp_or.solve(skp_or.Problem(tail, None, where.picks), **settings)


def model(where, question):
    """The question as a plain Pyomo model."""
    m, (customers, sites) = pyo.ConcreteModel(), map(range, where.distances.shape)
    m.x, m.rows = pyo.Var(sites, domain=pyo.Binary), pyo.ConstraintList()
    if where.family == "coverage":
        m.y = pyo.Var(customers, bounds=(0, 1))
        for i, near in enumerate(where.distances <= RADIUS):
            m.rows.add(m.y[i] <= sum(m.x[j] for j in np.flatnonzero(near).tolist()))
        worths = np.ones((len(customers), 1))
    else:
        m.y = pyo.Var(customers, sites, bounds=(0, 1))
        for i in customers:
            m.rows.add(sum(m.y[i, j] for j in sites) == 1)
        for i, j in m.y:
            m.rows.add(m.y[i, j] <= m.x[j])
        worths = -where.distances

    def value(weights):
        terms = zip((weights[:, None] * worths).ravel().tolist(), m.y.values(), strict=True)
        return pyo.quicksum(weight * y for weight, y in terms if weight)

    each = list(
        map(value, where.scenarios if question in ("scenarios", "cvar") else where.shares())
    )
    if question != "cheapest":
        m.rows.add(sum(m.x.values()) <= where.picks)
    if question in ("floors", "cheapest"):
        least = where.floor()
        for own in each:
            m.rows.add(own >= least)
        spent = sum(int(cost) * m.x[j] for j, cost in enumerate(where.costs))
        gain = value(where.people) if question == "floors" else -spent
    else:
        m.z, m.short = pyo.Var(), pyo.Var(range(len(each)), bounds=(0, None))
        for k, own in enumerate(each):
            m.rows.add(m.z - m.short[k] <= own if question == "cvar" else m.z <= own)
        gain = m.z - sum(m.short.values()) / (TAIL * len(each)) if question == "cvar" else m.z
    m.objective = pyo.Objective(expr=gain, sense=pyo.maximize)
    return m
