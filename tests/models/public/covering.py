"""The mathematics of public covering models, written anew. Each docstring names the source."""

import numpy as np
from pulp import LpMaximize, LpMinimize, lpSum

from tests.models.public.draft import dot


def access_with_a_tiny_charge(d):
    """Analytics-for-a-Better-World/Public-Infrastructure-Service-Access"""
    d.places(3000, 400)
    served, count = d.covered(0.07), d.picks(30)
    d.aim(LpMaximize, dot(d.demand, served) - lpSum(d.sites) / (count + 1))


def cell_towers(d):
    """Gurobi/modeling-examples"""
    d.places(2000, 300)
    d.add([d.charges(30, 70) <= 1000 * d.scale + 70])
    d.aim(LpMaximize, dot(d.demand, d.covered(0.09)))


def exactly_p_circles(d):
    """cyang-kth/maximum-coverage-location"""
    d.places(1500, 500)
    d.picks(20, exactly=True)
    d.aim(LpMaximize, lpSum(d.covered(0.08)))


def mandatory_closeness(d):
    """adrianpaivaa/Maximal-Covering-Location-Problem-MCLP-"""
    d.places(1000, 200)
    d.picks(20, exactly=True)
    d.add(cover >= 1 for cover in d.covers(0.25 / d.scale**0.5))
    d.aim(LpMaximize, dot(d.demand, d.covered(0.08)))


def coverage_by_assignment(d):
    """nhsathe/Facility-location-selection"""
    near = d.places(200, 60) <= 0.12
    d.picks(8, exactly=True)
    d.aim(LpMaximize, dot((d.demand[:, None] * near).ravel(), d.assigned().ravel()))


def flow_interception(d):
    """HIGISX/hispot"""
    distance = d.places(1500, 150)
    ends = d.random.permutation(distance)
    detour = distance + ends - (distance + ends).min(axis=1, keepdims=True)
    paths = d.variables(len(distance))
    d.add(y <= lpSum(d.sites[own]) for y, own in zip(paths, detour <= 0.01, strict=True))
    d.picks(10, exactly=True)
    d.aim(LpMaximize, dot(d.demand, paths))


def set_covering(d):
    """HIGISX/hispot"""
    d.places(1500, 500)
    d.add(cover >= 1 for cover in d.covers(0.09))
    d.aim(LpMinimize, lpSum(d.sites))


def weighted_backup(d):
    """HIGISX/hispot"""
    m = len(d.places(800, 150))
    once, twice = d.variables(m), d.variables(m)
    d.add(y + u <= cover for y, u, cover in zip(once, twice, d.covers(0.12), strict=True))
    d.add(u <= y for y, u in zip(once, twice, strict=True))
    d.picks(15, exactly=True)
    d.aim(LpMaximize, 0.7 * dot(d.demand, once) + 0.3 * dot(d.demand, twice))


def expected_covering(d):
    """HIGISX/hispot"""
    m, fleet = len(d.places(600, 100, "Integer", None)), d.picks(10)
    levels = d.variables((m, fleet))
    d.add(lpSum(own) <= cover for own, cover in zip(levels, d.covers(0.15), strict=True))
    worths = np.outer(d.demand, 0.6 * 0.4 ** np.arange(fleet))
    d.aim(LpMaximize, dot(worths.ravel(), levels.ravel()))


def backup_once_all_are_covered(d):
    """pysal/spopt"""
    twice = d.variables(len(d.places(800, 200)))
    d.add(cover >= 1 + u for u, cover in zip(twice, d.covers(0.2 / d.scale**0.5), strict=True))
    d.picks(22, exactly=True)
    d.aim(LpMaximize, lpSum(twice))


def backup_with_stacked_units(d):
    """apulverizer/pyspatialopt"""
    twice = d.variables(len(d.places(600, 120, "Integer", None)))
    d.add(cover - u >= 1 for u, cover in zip(twice, d.covers(0.2 / d.scale**0.5), strict=True))
    d.picks(24)
    d.aim(LpMaximize, dot(d.demand, twice))


def coverage_threshold(d):
    """apulverizer/pyspatialopt"""
    d.places(1500, 250)
    d.add([dot(100 * d.demand / d.demand.sum(), d.covered(0.1)) >= 80])
    d.aim(LpMinimize, lpSum(d.sites))


def complementary_coverage(d):
    """apulverizer/pyspatialopt"""
    shares = (1.3 - d.places(1000, 200) / 0.08).clip(0, 1)
    areas = (d.demand[:, None] * shares).round(2)
    served = d.variables(len(areas), "Continuous", None)
    d.add(y <= dot(own[own > 0], d.sites[own > 0]) for y, own in zip(served, areas, strict=True))
    d.add(y <= most for y, most in zip(served, d.demand, strict=True))
    d.picks(15)
    d.aim(LpMaximize, lpSum(served))


def trauma_centres_and_helicopters(d):
    """apulverizer/pyspatialopt"""
    distance = d.places(200, 20)
    depots, pairs = d.variables(len(d.sites)), d.variables((len(d.sites),) * 2)
    for (j, k), pair in np.ndenumerate(pairs):
        d.add([pair <= depots[j], pair <= d.sites[k]])
    served, by_road, by_air = (d.variables(len(distance)) for _ in range(3))
    for i, (own, cover) in enumerate(zip(distance, d.covers(0.08), strict=True)):
        d.add([served[i] <= by_road[i] + by_air[i], by_road[i] <= cover])
        d.add([by_air[i] <= lpSum(pairs[own[:, None] + own <= 0.35])])
    d.add([lpSum(depots) == d.picks(4, exactly=True)])
    d.aim(LpMaximize, dot(d.demand, served))


def open_only_if_used(d):
    """no one source: coverage by arcs, with a big M"""
    near = d.places(400, 80) <= 0.12
    served, arcs = d.variables(len(near)), np.zeros(near.shape, object)
    arcs[near] = d.variables(near.sum())
    d.add(y <= lpSum(own) for y, own in zip(served, arcs, strict=True))
    for x, load in zip(d.sites, map(lpSum, arcs.T), strict=True):
        d.add([load - 1 >= -1e4 * (1 - x), load - 0.999 <= 1e4 * x])
    d.aim(LpMaximize, lpSum(served) - 10 * d.scale * lpSum(d.sites))


def ambulances_by_scenario(d):
    """lauraalbert/Scenario-Based-Ambulance-Location-"""
    distance, worth = d.places(120, 25, "Integer", None), 0
    d.picks(10)
    for _ in range(15):
        calls = distance[d.random.integers(len(distance), size=round(10 * d.scale) + 1)]
        sent = d.variables(calls.shape)
        d.add(lpSum(own) <= 1 for own in sent)
        d.add(lpSum(own) <= x for own, x in zip(sent.T, d.sites, strict=True))
        worth += dot((calls <= 0.15).ravel() - 0.1 * calls.round(2).ravel(), sent.ravel())
    d.aim(LpMaximize, worth)


MODELS = (
    access_with_a_tiny_charge, cell_towers, exactly_p_circles, mandatory_closeness,
    coverage_by_assignment, flow_interception, set_covering, weighted_backup, expected_covering,
    backup_once_all_are_covered, backup_with_stacked_units, coverage_threshold,
    complementary_coverage, trauma_centres_and_helicopters, open_only_if_used,
    ambulances_by_scenario,
)  # fmt: skip
