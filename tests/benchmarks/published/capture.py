"""Market share: the 324 maximum capture cases, beside their published values and times."""

import statistics

from tests.benchmarks import field_data
from tests.benchmarks.harness import compile_first, figure, table, targets, time_ours

LIMIT, THEIR_GAP = 1, 1e-4
METHOD = """\
The instances are Haase and Müller's, with 800 customers. The published values and times are from
Legault's runs of multicut outer approximation, on another machine. We have one thread."""


def run_ours(bench, row, limit=10 * LIMIT):
    ours = time_ours(field_data.capture(bench.data, row), time_limit=limit)
    if ours.bound < float(row["optimum"]) * (1 - 1e-7):
        raise SystemExit(f"our bound is below the published value of {row}: {ours!r}")
    return ours


def run(bench):
    known = field_data.known(bench.data, "capture")
    compile_first(field_data.capture(bench.data, known[-1]))
    runs = [(row, run_ours(bench, row)) for row in known]
    longest = max(ours.seconds if ours.proved else float("inf") for _, ours in runs)
    rows = []
    for name in dict.fromkeys(row["file"] for row in known):
        own = [(o.seconds, float(r["published_seconds"])) for r, o in runs if r["file"] == name]
        sides = zip(*own, strict=True)
        rows.append([name, *(figure(f(side)) for side in sides for f in (statistics.median, max))])
    beaten = [row for row, ours in runs if ours.value > float(row["optimum"]) * (1 + THEIR_GAP)]
    kinds = sorted({f"beta {row['beta']} and alpha {row['alpha']}" for row in beaten})
    bench.write(
        "capture",
        "Market share",
        METHOD,
        targets(
            (f"the longest of {len(runs)} proofs", f"{figure(longest)} s", "1 s", longest <= 1)
        ),
        table(["file", "our median s", "longest", "published median s", "longest"], rows),
        f"Our selection beats the published value by more than 0.01% in {len(beaten)} cases, all "
        f"with {' or '.join(kinds)}. In the others the two agree to that.",
    )
