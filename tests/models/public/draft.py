"""Generated places, and the rows that most siting models share, in PuLP."""

import numpy as np
import pulp
from scipy.spatial.distance import cdist

from tests.models.roads import new_variable


def dot(weights, variables):
    return pulp.LpAffineExpression(zip(variables, map(float, weights), strict=True))


class Draft:
    """A model that is being written. `scale` multiplies its numbers of customers and of sites."""

    def __init__(self, seed, scale=1.0):
        self.random, self.scale, self._count = np.random.default_rng(seed), scale, 0
        self.lp, self.sites, self.helpers = pulp.LpProblem("model"), [], []
        self.objective, self.count_row = None, None

    def places(self, customers, sites, kind="Binary", most=1):
        """Lay out customers around towns, and sites among them. Returns the distances."""
        m, n = (max(round(count * self.scale), 8) for count in (customers, sites))
        towns = self.random.random((10, 2))
        points = towns[self.random.integers(10, size=m)] + self.random.normal(0, 0.1, (m, 2))
        self.spots = points[:n] if m == n else points[self.random.permutation(m)[:n]] + 0.01
        self.demand, self.distance = self.random.integers(1, 100, m), cdist(points, self.spots)
        self.sites = self.variables(len(self.spots), kind, most)
        self.helpers = []
        return self.distance

    def variables(self, shape, kind="Binary", most=1):
        made = np.empty(shape, object)
        for place in np.ndindex(made.shape):
            self._count += 1
            made[place] = new_variable(self.lp, f"v{self._count}", 0, most, kind)
        self.helpers += list(made.ravel())
        return made

    def add(self, rows):
        for row in rows:
            self.lp += row

    def covers(self, radius, sites=None):
        """For each customer, the sum of the sites within a radius. The nearest always is."""
        near = self.distance <= np.maximum(radius, self.distance.min(axis=1))[:, None]
        return [pulp.lpSum((self.sites if sites is None else sites)[own]) for own in near]

    def covered(self, radius, kind="Binary"):
        """A variable for each customer that is 1 only if a site is within the radius."""
        served = self.variables(len(self.demand), kind)
        self.add(y <= cover for y, cover in zip(served, self.covers(radius), strict=True))
        return served

    def assigned(self, kind="Binary", linked=True):
        """A variable for each pair, with each customer assigned once."""
        arcs = self.variables(self.distance.shape, kind)
        self.add(pulp.lpSum(own) == 1 for own in arcs)
        self.add(y <= x for own in arcs if linked for y, x in zip(own, self.sites, strict=True))
        return arcs

    def travel(self, arcs, weights=None):
        weights = self.demand if weights is None else weights
        return dot((weights[:, None] * self.distance).round(3).ravel(), arcs.ravel())

    def picks(self, count, exactly=False):
        """Limit the number of sites, and return it."""
        count = max(round(count * self.scale), 2)
        self.count_row = pulp.lpSum(self.sites), count, exactly
        return count

    def charges(self, low, high):
        return dot(self.random.integers(low, high, len(self.sites)), self.sites)

    def aim(self, sense, objective):
        self.lp.sense, self.objective = sense, objective

    def finished(self):
        if self.count_row:
            total, count, exactly = self.count_row
            self.lp += total == count if exactly else total <= count
        self.lp.setObjective(self.objective)
        return self.lp
