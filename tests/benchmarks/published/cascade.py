"""Independent cascades on two public networks, beside the published times of Benders codes."""

import csv
import gzip
import json
import statistics
import sys
import time

import numpy as np

import skp_or
from tests.benchmarks.harness import figure, in_new_process, percent, table, targets, times

LIMIT, SEED, EVERY = 120, 100, 4


def arcs_of(data, network):
    """Every arc has a toss of its own, as in the published runs."""
    with gzip.open(data / "field" / "cascade" / f"{network}.txt.gz", "rt") as file:
        arcs = np.loadtxt(file, np.int64, skiprows=1, usecols=(0, 1))
    return np.vstack([arcs, arcs[:, ::-1]]) if network == "GNU" else arcs


def timed(arcs, case, seed=SEED, limit=LIMIT):
    """The seconds for sampling, those in all, and the gap."""
    began, given = time.perf_counter(), (float(case["arc_probability"]), int(case["scenarios"]))
    f = skp_or.IndependentCascade(arcs, *given, seed, directed=True)
    sampling = time.perf_counter() - began
    left = max(limit - sampling, 0)
    result = skp_or.solve(skp_or.Problem(f, None, int(case["seeds"])), time_limit=left)
    return sampling, sampling + result.seconds, result.gap


def published(case):
    return min(float(case[key].replace("TL", "inf")) for key in ("benf_seconds", "benfr_seconds"))


def row(case, sampling, seconds, gap):
    theirs = figure(published(case)) if published(case) < np.inf else "over 3,600"
    ours = figure(seconds) if not gap else f"gap {percent(gap)}"
    return [*list(case.values())[:4], figure(sampling), ours, theirs]


def run(bench):
    with open(bench.data / "field" / "cascade" / "known.csv") as file:
        cases = list(csv.DictReader(file))
    arcs, rows, ratios = {name: arcs_of(bench.data, name) for name in ("MSG", "GNU")}, [], []
    timed(arcs["MSG"], cases[10], seed=0)  # So that nothing is compiled.
    for case in [own for own in cases if published(own) < np.inf][::EVERY]:
        rows.append(row(case, *(found := timed(arcs[case["network"]], case))))
        ratios.append(published(case) / found[1])
    proved = 0
    for case in (own for own in cases if published(own) == np.inf):
        command = [sys.executable, "-m", __name__, bench.data, json.dumps(case)]
        _, peak, output = in_new_process(command)
        rows.append(row(case, *(found := json.loads(output))))
        rows[-1][-2] += f" ({peak:,.0f} MB)"
        proved += not found[2] and found[1] <= LIMIT and peak < 4000
    is_met = statistics.geometric_mean(ratios) >= 20
    bench.write(
        "cascade",
        "Independent cascades",
        "The published times are the better of Güney, Leitner, Ruthmair and Sinnl's two Benders "
        "codes, on another machine and other samples. Nine of their 90 cases are open after an "
        f"hour. Of the others, every {EVERY}th is run here. Our times include the sampling.",
        targets(
            (f"open cases proved in {LIMIT} s and 4 GB", f"{proved} of 9", "6", proved >= 6),
            ("the others, by geometric mean", times(ratios), "20x", is_met),
        ),
        table(
            ["network", "seeds", "scenarios", "chance", "sampling s", "in all s", "published s"],
            rows,
        ),
    )


if __name__ == "__main__":
    from pathlib import Path

    one = json.loads(sys.argv[2])
    print(json.dumps(timed(arcs_of(Path(sys.argv[1]), one["network"]), one)))
