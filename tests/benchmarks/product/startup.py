"""What a new process pays: compiling, starting and memory."""

import sys
import tempfile
from pathlib import Path

from tests.benchmarks.harness import in_new_process, targets
from tests.support import ROOT, published_file

SCRIPT = """
import numpy as np
from skp_or import BipartiteInfluence, FacilityLocation, LeastDistance, Limit, MarketShare, Problem
from skp_or import Capacitated, IndependentCascade, WeightedCoverage, WorstCase, cheapest, solve
random = np.random.default_rng(0)
homes, sites = random.random((600, 2)), random.random((200, 2))
lengths = np.linalg.norm(homes[:, None] - sites, axis=2)
quota = {{"charges": 0.3, "limits": [Limit(np.arange(200) < 150, at_most=5)]}}
halves = lambda: WeightedCoverage(lengths < 0.2).by_group(homes[:, 0] < 0.5)
assert {}.status == "optimal"
"""
KINDS = {
    "coverage": "solve(Problem(WeightedCoverage(lengths < 0.08), None, 25))",
    "p-median": "solve(Problem(LeastDistance(lengths), None, 20))",
    "influence": "solve(Problem(BipartiteInfluence(lengths[:40, :20] / 3), None, 4))",
    "market share": "solve(Problem(MarketShare(lengths[:40, :20], 2.0), None, 4))",
    "set covering": "cheapest(WeightedCoverage(lengths < 0.2), None, 600)",
    "p-median with a quota": "solve(Problem(LeastDistance(lengths), None, 20, **quota))",
    "worst case": "solve(Problem(WorstCase(halves()), None, 4))",
    "capacities": "solve(Problem(Capacitated(LeastDistance(lengths[:40]), 1, 9, False), None, 5))",
    "cascade": "solve(Problem(IndependentCascade(np.argwhere(lengths < 0.03), 0.1, 50), None, 3))",
    "dual-rs": "solve(Problem(FacilityLocation(lengths[:40, :20]), None, 3), 'dual-rs')",
}
METHOD = """\
Each figure is a whole process, from its start to its end. A first solve starts from an empty cache.
The further kinds are solved one after another with one cache, which holds coverage at the start. A
later run finds all its code there. The demo is `make demo` without the install."""


def row(name, seconds, target):
    return name, f"{seconds:.1f} s", f"{target:g} s", seconds <= target


def solve(kind, cache):
    return in_new_process(
        [sys.executable, "-c", SCRIPT.format(KINDS[kind])], NUMBA_CACHE_DIR=cache
    )[0]


def from_nothing(command):
    with tempfile.TemporaryDirectory() as cache:
        return in_new_process(command, NUMBA_CACHE_DIR=cache)[0]


def run(bench):
    rows, command = [], Path(sys.executable).with_name("skp-or")
    with tempfile.TemporaryDirectory() as cache:
        for kind in KINDS:
            alone = [sys.executable, "-c", SCRIPT.format(KINDS[kind])]
            seconds = solve(kind, cache) if kind == "coverage" else from_nothing(alone)
            rows.append(row(f"first solve: {kind}", seconds, 8))
        rows += [row(f"further kind: {kind}", solve(kind, cache), 5) for kind in list(KINDS)[1:]]
        rows.append(
            row("later run: coverage", sorted(solve("coverage", cache) for _ in range(3))[1], 1.5)
        )
        large = [
            command,
            "solve",
            published_file(bench.data, "dom", "ca-AstroPh"),
            "--function",
            "dom",
        ]
        peak = [in_new_process([*large, "--budget", 10], NUMBA_CACHE_DIR=cache) for _ in range(2)][
            1
        ][1]
        rows.append(("later run: memory on ca-AstroPh", f"{peak:.0f} MB", "500 MB", peak < 500))
    rows.append(
        row(
            "the demo", from_nothing([sys.executable, ROOT / "models/examples/swap_solvers.py"]), 15
        )
    )
    rows.append(row("`skp-or compile`", from_nothing([command, "compile"]), 60))
    bench.write("startup", "Start-up time and memory", METHOD, targets(*rows))
