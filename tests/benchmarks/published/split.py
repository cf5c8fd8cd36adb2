"""Capacities with split demand: the field's files, Pyomo models, and a large case."""

import itertools
import json
import statistics
import sys

from tests.benchmarks import capacity_data
from tests.benchmarks.harness import (
    check_agreement,
    compile_first,
    figure,
    in_new_process,
    percent,
    table,
    targets,
    time_ours,
    times,
)
from tests.benchmarks.product.daskin import timed
from tests.support import close

SIZES, SEED, LIMIT = ((150, 64), (300, 100)), 100, 30
LARGE = """
import skp_or
from tests.benchmarks.capacity_data import generated
problem = generated({!r}, 5000, 500, True, 100).problem()
result = skp_or.solve(problem, time_limit=60, rel_gap=0.01)
print([result.gap, result.seconds])
"""


def _files(data):
    rows, longest = [], {"cap": 0.0, "i30": 0.0}
    for name, capacity, best in capacity_data.known(data, "multi"):
        ours = time_ours(capacity_data.plants(data, name, capacity).problem(), time_limit=60)
        if best and ours.proved and not close(-ours.value, best, 1e-7):
            raise SystemExit(f"{name} gives {-ours.value}, and not {best}")
        longest[name[:3]] = max(longest[name[:3]], ours.seconds)
        rows.append([f"{name} {capacity}".strip(), f"{-ours.value:,.3f}", ours, f"{ours.nodes:,}"])
    cap, i300 = longest.values()
    return rows, [
        ("the longest proof of a `cap` file", f"{figure(cap)} s", "5 s", cap <= 5),
        ("the longest proof of an `i300` file", f"{figure(i300)} s", "30 s", i300 <= 30),
    ]


def _models():
    rows, ratios = [], []
    for kind, size, is_tight in itertools.product(capacity_data.KINDS, SIZES, (True, False)):
        plants = capacity_data.generated(kind, *size, is_tight, SEED)
        ours = timed("skp", plants.model(split=True), LIMIT)
        theirs = timed("highs", plants.model(split=True), LIMIT, mip_rel_gap=0)
        check_agreement((kind, size, is_tight), ours, theirs)
        ratios.append(theirs.seconds / ours.seconds)
        rows.append([kind, "{} x {}".format(*size), "tight" if is_tight else "loose", ours, theirs])
    is_met = statistics.geometric_mean(ratios) >= 15
    return rows, ("Pyomo models beside `highs`, by geometric mean", times(ratios), "15x", is_met)


def _large(kind):
    _, peak, output = in_new_process([sys.executable, "-c", LARGE.format(kind)])
    gap, seconds = json.loads(output.replace("inf", "Infinity"))
    found = f"{percent(gap)} after {figure(seconds)} s, {peak:,.0f} MB"
    return f"5,000 x 500, {kind}: the gap", found, "1% in 60 s, 2 GB", gap <= 0.01 and peak < 2000


def run(bench):
    compile_first(capacity_data.generated("location", 30, 10, True, 0).problem())
    (files, checks), (models, check) = _files(bench.data), _models()
    bench.write(
        "split",
        "Capacities, with split demand",
        "The files are solved from Python. The generated models have a link for each pair, and "
        f"their times are of the whole `solve(model)` call. Both solvers stop after {LIMIT} s, and "
        "count as that in the mean. HiGHS has zero gap.",
        targets(*checks, check, *map(_large, capacity_data.KINDS)),
        table(["model", "customers x sites", "capacities", "skp s", "highs s"], models),
        table(["file and capacity", "cost", "seconds", "nodes"], files),
    )
