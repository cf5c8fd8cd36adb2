"""The p-median on TSPLIB's points, beside a published Benders decomposition."""

import functools
import math
import statistics

import skp_or
from tests.benchmarks import field_data
from tests.benchmarks.harness import figure, percent, table, targets, time_ours

FILES = ("rl1304", "fl1400", "u1432", "pcb3038")
QUICK, LIMIT, NEAR = 30, 20, 0.0005
METHOD = f"""\
The points are Reinelt's, and distances are rounded down. The best values, LP bounds and
published times are those of Duran-Mateluna, Ales and Elloumi (EJOR 308, 2023), with CPLEX 20.1
on one thread of a Xeon W-2145. That is another machine, so the ratio of the times is a rough
one. We have one thread and {LIMIT} s a case. The last two columns are for the cases that we have
not proved by then."""


@functools.cache
def _function(data, name):
    return field_data.tsplib(data, name)


def run_ours(bench, row, limit):
    problem = skp_or.Problem(_function(bench.data, row["file"]), None, int(row["p"]))
    ours = time_ours(problem, time_limit=limit)
    field_data.check_known(row, ours, -float(row["best"]), row["proved"] == "yes")
    return ours


def run(bench):
    field_data.warm_up(bench.data)
    rows, ratios, values, bounds = [], [], [], []
    for row in (row for row in field_data.known(bench.data, "tsplib") if row["file"] in FILES):
        ours, published = run_ours(bench, row, LIMIT), float(row["published_seconds"] or math.inf)
        if published <= QUICK:
            ratios.append(ours.seconds / published if ours.proved else math.inf)
        values.append(-ours.value / float(row["best"]) - 1)
        bounds.append(1 + ours.bound / float(row["lp_bound"]))
        left = (
            ["", ""] if ours.proved else [percent(values[-1]), percent(1 - ours.bound / ours.value)]
        )
        rows.append([row["file"], row["p"], ours, row["published_seconds"] or "> 36000", *left])
    proved, mean = sum(map(math.isfinite, ratios)), statistics.geometric_mean(ratios)
    checks = targets(
        (
            f"proved, of those published at up to {QUICK} s",
            proved,
            len(ratios),
            proved == len(ratios),
        ),
        ("their time over the published, geometric mean", figure(mean), "1/3", mean <= 1 / 3),
        (
            "value above the best known, at worst",
            percent(max(values)),
            "0.05%",
            max(values) <= NEAR,
        ),
        ("bound below the LP's, at worst", percent(max(bounds)), "0.05%", max(bounds) <= NEAR),
    )
    header = ["file", "p", "our s", "published s", "above the best known", "gap"]
    bench.write("tsplib", "TSPLIB's p-medians", METHOD, checks, table(header, rows))
