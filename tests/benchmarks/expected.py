"""Daskin's maximum expected covering, on generated places."""

import numpy as np
from scipy.sparse import block_array, csr_array, eye_array, kron
from scipy.spatial.distance import cdist

from skp_or.milp.program import Milp


def daskin_data(customers, sites, seed, radius=0.15):
    """Who covers whom, and the demands. An odd seed gives towns, and an even one a plain."""
    random = np.random.default_rng(seed)
    places, stations = random.random((customers, 2)), random.random((sites, 2))
    if seed % 2:
        places = places[random.integers(12, size=customers)] + random.normal(0, 0.08, places.shape)
        stations = random.permutation(places)[:sites]
    return 1.0 * csr_array(cdist(places, stations) <= radius), random.integers(1, 100, customers)


def daskin_program(covers, weights, vehicles, busy):
    """The number of vehicles at each site, and then a variable for each cover of each customer."""
    m, n = covers.shape
    counted = kron(eye_array(m), np.ones((1, vehicles)))
    matrix = block_array([[-covers, counted], [csr_array(np.ones((1, n))), None]], format="csr")
    gain = np.append(np.zeros(n), np.outer(weights, (1 - busy) * busy ** np.arange(vehicles)))
    upper = np.append(np.full(n, float(vehicles)), np.ones(m * vehicles))
    sides = np.full(m + 1, -np.inf), np.append(np.zeros(m), vehicles)
    return Milp(gain, 0 * gain, upper, np.ones(len(gain), bool), matrix, *sides)
