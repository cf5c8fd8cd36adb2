"""Daskin's maximum expected covering, on generated places."""

import numpy as np
import pyomo.environ as pyo
from scipy.sparse import csr_array
from scipy.spatial.distance import cdist


def daskin_data(customers, sites, seed, radius=0.15):
    """Who covers whom, and the demands. An odd seed gives towns, and an even one a plain."""
    random = np.random.default_rng(seed)
    places, stations = random.random((customers, 2)), random.random((sites, 2))
    if seed % 2:
        places = places[random.integers(12, size=customers)] + random.normal(0, 0.08, places.shape)
        stations = random.permutation(places)[:sites]
    return 1.0 * csr_array(cdist(places, stations) <= radius), random.integers(1, 100, customers)


def daskin_model(customers, sites, vehicles, seed, busy=0.3, radius=0.15):
    """The number of vehicles at each site, and a variable for each cover of each customer."""
    covers, weights = daskin_data(customers, sites, seed, radius)
    m, near = pyo.ConcreteModel(), covers.tolil().rows
    m.x = pyo.Var(range(sites), domain=pyo.NonNegativeIntegers)
    m.y = pyo.Var(range(customers), range(vehicles), domain=pyo.Binary)
    m.fleet = pyo.Constraint(expr=sum(m.x.values()) <= vehicles)
    m.covers = pyo.Constraint(
        range(customers),
        rule=lambda m, i: sum(m.y[i, k] for k in range(vehicles)) <= sum(m.x[j] for j in near[i]),
    )
    expected = sum(float(weights[i]) * (1 - busy) * busy**k * m.y[i, k] for i, k in m.y)
    m.objective = pyo.Objective(expr=expected, sense=pyo.maximize)
    return m
