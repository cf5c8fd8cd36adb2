"""The mathematics of public location models, written anew. Each docstring names the source."""

import itertools

import numpy as np
from pulp import LpMaximize, LpMinimize, lpSum
from scipy.spatial.distance import cdist

from tests.models.public.draft import dot


def warehouses(d):
    """Gurobi/modeling-examples"""
    d.places(200, 60)
    d.aim(LpMinimize, d.charges(80, 160) + d.travel(d.assigned("Continuous")))


def weak_links(d):
    """mobook/MO-book"""
    m = len(d.places(100, 30))
    arcs = d.assigned(linked=False)
    d.add(lpSum(own) <= m * x for own, x in zip(arcs.T, d.sites, strict=True))
    d.aim(LpMinimize, d.charges(80, 160) + d.travel(arcs))


def _flows(d, demand, room):
    flows = d.variables(d.distance.shape, "Continuous", None)
    d.add(lpSum(own) == need for own, need in zip(flows, demand, strict=True))
    d.add(lpSum(own) <= most for own, most in zip(flows.T, room, strict=True))
    return d.travel(flows, np.ones(len(demand)))


def flows_in_units(d):
    """Gurobi/modeling-examples, without the capacities"""
    d.places(100, 30)
    d.aim(LpMinimize, d.charges(80, 160) + _flows(d, d.demand, int(d.demand.sum()) * d.sites))


def temporary_hospitals(d):
    """Gurobi/modeling-examples"""
    n = d.places(100, 30).shape[1]
    beds = (d.demand.sum() / n * d.random.uniform(2, 4, n)).round()
    d.aim(LpMinimize, d.charges(80, 160) + _flows(d, d.demand, beds * d.sites))


def stochastic_capacities(d):
    """hajibabaie/stochastic-facility-location"""
    n = d.places(40, 15).shape[1]
    room = round(4 * d.demand.sum() / n) * d.sites
    demands = (d.demand * d.random.uniform(0.5, 1.5, (6, len(d.demand)))).round()
    d.aim(LpMinimize, d.charges(60, 120) + lpSum(_flows(d, own, room) for own in demands) / 6)


def median_over_scenarios(d):
    """mhmoud-ashraf/P-median-facility-location"""
    d.places(80, 30)
    d.picks(6, exactly=True)
    demands = (d.demand * d.random.uniform(0.2, 1.8, (4, len(d.demand)))).round()
    d.aim(LpMinimize, lpSum(d.travel(d.assigned(), own) for own in demands) / 4)


def equitable_distances(d):
    """dskipper/equitable-facility-location"""
    distance = d.places(200, 60)
    d.picks(8, exactly=True)
    burdens = d.demand[:, None] * np.exp(5 * distance)
    d.aim(LpMinimize, dot(burdens.ravel(), d.assigned().ravel()))


def center(d):
    """HIGISX/hispot"""
    distance, arcs = d.places(60, 60).round(3), d.assigned()
    [radius] = d.variables(1, "Continuous", None)
    d.add(dot(lengths, own) <= radius for lengths, own in zip(distance, arcs, strict=True))
    d.picks(6, exactly=True)
    d.aim(LpMinimize, 1 * radius)


def center_then_median(d):
    """ily-R/Facility-Location-with-Gurobi"""
    distance, arcs = d.places(40, 15).round(3), d.assigned()
    [radius] = d.variables(1, "Continuous", None)
    d.add(length * y <= radius for length, y in zip(distance.flat, arcs.flat, strict=True))
    d.picks(4)
    d.aim(LpMinimize, radius + 1e-4 * d.travel(arcs))


def capacitated_median(d):
    """pysal/spopt"""
    d.places(60, 25)
    arcs, room = d.assigned(linked=False), 1.3 * d.demand.sum() / d.picks(5, exactly=True)
    d.add(dot(d.demand, own) <= round(room) * x for own, x in zip(arcs.T, d.sites, strict=True))
    d.aim(LpMinimize, d.travel(arcs))


def dispersion(d):
    """pysal/spopt"""
    d.places(40, 40)
    [least], apart = d.variables(1, "Continuous", None), cdist(d.spots, d.spots).round(3)
    for (j, x), (k, y) in itertools.combinations(enumerate(d.sites), 2):
        d.add([least <= apart[j, k] + apart.max() * (2 - x - y)])
    d.picks(5, exactly=True)
    d.aim(LpMaximize, 1 * least)


def pickup_points(d):
    """anrome2/Close-Enough-Facility-Location"""
    distance, apart = d.places(50, 25), cdist(d.spots, d.spots)
    lockers, direct = d.variables(len(d.sites)), d.variables(distance.shape)
    walks, loads = d.variables(distance.shape), d.variables(apart.shape, "Continuous", None)
    for own, walked, lengths in zip(direct, walks, distance, strict=True):
        d.add([lpSum(own) + lpSum(walked) == 1, lpSum(walked[lengths > 0.1]) == 0])
        d.add(y <= x for y, x in zip([*own, *walked], [*d.sites, *lockers], strict=True))
    d.add(dot(d.demand, own) == lpSum(load) for own, load in zip(walks.T, loads, strict=True))
    d.add(lpSum(own) <= int(d.demand.sum()) * x for own, x in zip(loads.T, d.sites, strict=True))
    d.add([lpSum(lockers) == d.picks(3, exactly=True)])
    d.aim(LpMinimize, d.travel(direct) + dot(0.5 * apart.round(3).ravel(), loads.ravel()))


MODELS = (
    warehouses, weak_links, flows_in_units, temporary_hospitals, stochastic_capacities,
    median_over_scenarios, equitable_distances, center, center_then_median, capacitated_median,
    dispersion, pickup_points,
)  # fmt: skip
