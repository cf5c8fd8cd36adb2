"""Facility location as a user's own function: in Python, with `gains`, and compiled."""

import statistics
import time

import numba
import numpy as np

import skp_or
from tests.benchmarks.harness import Case, figure, table, targets, time_ours
from tests.support import published_file

NAME, BUDGET, ROUNDS = "L.60.5.1", 5, 3
METHOD = f"""\
{NAME} at budget {BUDGET}, with the paper's normal costs; the median of {ROUNDS} rounds. The Python
function is `profits[:, list(selection)].max(axis=1).sum()`. Our share is what is left of a solve
after the time that the same calls of that function take on their own."""


@numba.njit
def compiled(selection, by_site):
    best = np.zeros(by_site.shape[1])
    for j in selection:
        for i in range(len(best)):
            best[i] = max(best[i], by_site[j, i])
    return best.sum()


def run(bench):
    profits = np.loadtxt(published_file(bench.data, "loc", NAME), delimiter=",")
    given, n, calls = bench.problem(Case("loc", NAME, BUDGET)), profits.shape[1], []

    def value(selection):
        return profits[:, list(selection)].max(axis=1).sum() if selection else 0.0

    def gains(selection, candidates):
        best = profits[:, list(selection)].max(axis=1, initial=0, keepdims=True)
        return np.maximum(profits[:, candidates] - best, 0).sum(axis=0)

    def replay():
        began = time.perf_counter()
        for selection in calls:
            value(selection)
        return time.perf_counter() - began

    def timed(f, **settings):
        timing = time_ours(skp_or.Problem(f, given.costs, BUDGET), "dual-rs", **settings)
        assert timing.proved and np.isclose(timing.value, optimum, rtol=1e-9)
        return timing.seconds

    optimum, fast = (
        skp_or.solve(given).value,
        skp_or.CompiledFunction(compiled, n, profits.T.copy()),
    )
    noting = skp_or.SetFunction(lambda selection: calls.append(selection) or value(selection), n)
    skp_or.solve(skp_or.Problem(noting, given.costs, BUDGET))
    ways = {
        "Python": lambda: timed(skp_or.SetFunction(value, n)),
        "its calls alone": replay,
        "Python with `gains`": lambda: timed(skp_or.SetFunction(value, n, gains)),
        "compiled": lambda: timed(fast),
        "compiled, on two threads": lambda: timed(fast, threads=2),
        "built in, under `dual-rs`": lambda: timed(given.f),
    }
    rounds = [[way() for way in ways.values()] for _ in range(ROUNDS)]
    plain, alone, batched, own, *_ = seconds = list(
        map(statistics.median, zip(*rounds, strict=True))
    )
    checks = targets(
        ("compiled, over Python", f"{figure(plain / own)}x", "15x", plain / own >= 15),
        ("with `gains`, over Python", f"{figure(plain / batched)}x", "5x", plain / batched >= 5),
        ("our share in Python", f"{1 - alone / plain:.0%}", "25%", alone / plain > 0.75),
    )
    rows = [[name, figure(own)] for name, own in zip(ways, seconds, strict=True)]
    bench.write("own", "Your own function", METHOD, checks, table(["", "seconds"], rows))
