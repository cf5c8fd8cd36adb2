"""The questions that come after the optimum, beside the solves that they replace."""

import dataclasses
import statistics
import time

import numpy as np

import skp_or
from tests.benchmarks.expected import daskin_data
from tests.benchmarks.harness import figure, table, targets

SEEDS, RADII = range(100, 104), (0.06, 0.1)


def seconds(call):
    """The median of three calls, or the time of one that takes over a second."""
    times = []
    while len(times) < 3 and sum(times[:1]) < 1:
        began = time.perf_counter()
        call()
        times.append(time.perf_counter() - began)
    return statistics.median(times)


def ratios(seed, radius):
    f = skp_or.WeightedCoverage(*daskin_data(5000, 500, seed, radius))
    best = skp_or.solve(problem := skp_or.Problem(f, None, 15))
    without = [dataclasses.replace(problem, excluded=(j,)) for j in best.selection]
    one = seconds(lambda: skp_or.solve(problem))
    separate = seconds(lambda: list(map(skp_or.solve, without)))
    return (
        one,
        seconds(lambda: skp_or.alternatives(problem, 10)) / one,
        seconds(lambda: skp_or.replacement_costs(problem, best)) / separate,
        greedy_ratio(f, seed, 50),
    )


def greedy_ratio(f, seed, most):
    problem = skp_or.Problem(f, np.random.default_rng(seed).uniform(0.4, 1.6, f.n), most)
    curve = seconds(lambda: skp_or.sweep(problem, np.linspace(most / 500, most, 500), "greedy"))
    return curve / seconds(lambda: skp_or.solve(problem, "greedy"))


def run(bench):
    ratios(1, 0.05)  # So that nothing is compiled.
    found = {(seed, radius): ratios(seed, radius) for radius in RADII for seed in SEEDS}
    names = "ten best plans, in solves", "replacement costs, over separate solves"
    names += ("greedy at 500 budgets, in greedy solves",)
    checks = []
    for name, own, most in zip(
        names, np.transpose([*found.values()])[1:], (10, 0.5, 3), strict=True
    ):
        result = f"{figure(statistics.geometric_mean(own))}, at most {figure(max(own))}"
        checks.append((name, result, most, max(own) <= most))
    large = greedy_ratio(skp_or.WeightedCoverage(*daskin_data(40_000, 4000, 100, 0.025)), 100, 500)
    checks.append(("the same at 40,000 x 4,000, up to 500", figure(large), 3, large <= 3))
    rows = [["towns" if k % 2 else "plain", r, *map(figure, own)] for (k, r), own in found.items()]
    bench.write(
        "further",
        "The questions after the optimum",
        "Coverage has 5,000 customers, 500 sites and 15 picks in a unit square. The greedy sweep "
        "has random costs around 1 and budgets up to 50, and is set beside one solve at that "
        "budget. The first figure of a result is the geometric mean.",
        targets(*checks),
        table(["demand", "radius", "one solve, s", *names], rows),
    )
