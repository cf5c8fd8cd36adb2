"""A sum of facility location and influence, beside the published values and times."""

from tests.benchmarks import field_data
from tests.benchmarks.harness import compile_first, figure, table, targets, time_ours

LIMIT = 10
METHOD = """\
Wang, Chen and Ljubić's probabilistic covering of OR-Library's graphs: theta x facility location
plus (1 - theta) x influence. Their times are from another machine, at a gap of 0.01%. We have one
thread."""


def problem_of(bench, row):
    return field_data.mixed(bench.data, row["file"], int(row["p"]), float(row["theta"]))


def run_ours(bench, row, limit=2 * LIMIT):
    ours, published = time_ours(problem_of(bench, row), time_limit=limit), float(row["optimum"])
    if ours.bound < published - 5e-4 or ours.value > published * (1 + 1e-4) + 5e-4:
        raise SystemExit(f"we disagree with the published value of {row}: {ours!r}")
    return ours


def run(bench):
    known = field_data.known(bench.data, "pmed", "mixed")
    compile_first(problem_of(bench, known[-1]))
    runs = [(row, run_ours(bench, row)) for row in known]
    longest = max(ours.seconds if ours.proved else float("inf") for _, ours in runs)
    rows = [
        [row["file"], row["p"], row["theta"], f"{ours.value:.3f}", ours, row["published_seconds"]]
        for row, ours in runs
    ]
    checks = targets(("the longest proof", f"{figure(longest)} s", f"{LIMIT} s", longest <= LIMIT))
    header = ["file", "p", "theta", "optimum", "our s", "published s"]
    bench.write("mixed", "A sum of functions", METHOD, checks, table(header, rows))
