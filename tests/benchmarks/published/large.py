"""Large p-medians from coordinates, with no matrix of distances."""

import sys

from tests.benchmarks import field_data
from tests.benchmarks.harness import figure, in_new_process, percent, table, targets

GAP, LIMIT, MEGABYTES = 0.002, 120, 2000
SCRIPT = """
from pathlib import Path
import skp_or
from tests.benchmarks.field_data import tsplib_points
points = tsplib_points(Path({data!r}), {name!r})
problem = skp_or.Problem(skp_or.LeastDistance.from_coordinates(points, points), None, {p})
print(skp_or.solve(problem, rel_gap={gap}, time_limit={limit}).gap)
"""
METHOD = f"""\
TSPLIB's rl5934, and usa13509 from p = 100, with unrounded distances. Each case is a process of its
own, with one thread, that stops at a proven gap of {GAP:.1%}. Time and memory are the process's."""


def run_ours(bench, name, p):
    script = SCRIPT.format(data=str(bench.data), name=name, p=p, gap=GAP, limit=LIMIT)
    seconds, peak, output = in_new_process([sys.executable, "-c", script])
    return seconds, peak, float(output)


def run(bench):
    field_data.warm_up(bench.data)
    cases = [(row["file"], int(row["p"])) for row in field_data.known(bench.data, "tsplib")]
    cases = [
        (name, p) for name, p in cases if name == "rl5934" or (name == "usa13509" and p >= 100)
    ]
    runs = [run_ours(bench, *case) for case in cases]
    seconds, peak, gap = map(max, zip(*runs, strict=True))
    checks = targets(
        ("the largest gap", percent(gap), f"{GAP:.1%}", gap <= GAP + 1e-9),
        ("the longest run", f"{figure(seconds)} s", f"{LIMIT} s", seconds <= LIMIT),
        ("the most memory", f"{figure(peak)} MB", f"{MEGABYTES:,} MB", peak <= MEGABYTES),
    )
    rows = [[*case, figure(own[0]), figure(own[1])] for case, own in zip(cases, runs, strict=True)]
    bench.write("large", "Large p-medians", METHOD, checks, table(["file", "p", "s", "MB"], rows))
