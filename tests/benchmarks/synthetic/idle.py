"""What a limit costs that does not bind, and a charge that only breaks ties."""

import statistics

import skp_or
from tests.benchmarks import side_shapes
from tests.benchmarks.harness import Case, figure, table, targets, time_ours

SEEDS, MOST = range(100, 106), 1.5
KINDS = ("idle quotas", "idle second budget", "tie-breaking charge")
PAPER = [
    *(Case("cov", "C.100.5.4", 6), Case("cov", "C.100.8.4", 6, "unit")),
    *(Case("loc", "L.60.8.4", 8), Case("loc", "L.60.8.5", 12, "unit")),
    *(Case("inf", "inf_100_8_2", 8), Case("inf", "inf_100_5_3", 10, "unit")),
    *(Case("dom", "ca-AstroPh", 15), Case("dom", "soc-advogato", 20, "unit")),
]
METHOD = """\
Each ratio is the time of `skp_or.solve` with the addition over that without it, as the median of
five turns. The quotas are five groups with a lower and an upper limit. The charge is 1/21 for each
site where values are whole numbers, and a ten-thousandth of that otherwise. The generated problems
are those of the `sides` suite, on seeds that were not used for tuning."""


def run_case(problem):
    """The plain solve's seconds, and a ratio for each kind."""
    best = skp_or.solve(problem).selection
    problems = [problem, *(side_shapes.with_idle_side(problem, kind, best) for kind in KINDS)]
    turns = [[time_ours(one, time_limit=30).seconds for one in problems] for _ in range(5)]
    ratios = [statistics.median(turn[k] / turn[0] for turn in turns) for k in (1, 2, 3)]
    return statistics.median(turn[0] for turn in turns), ratios


def run(bench):
    problems = {
        f"{family} {seed}": side_shapes.base_problem(family, seed)[0]
        for family in side_shapes.FAMILIES
        for seed in SEEDS
    }
    problems |= {f"{c.name} at {c.budget}, {c.costs} costs": bench.problem(c) for c in PAPER}
    runs, checks = {name: run_case(problem) for name, problem in problems.items()}, []
    for k, kind in enumerate(KINDS):
        ratios = [own[k] for _, own in runs.values()]
        for name, ratio in (
            ("geometric mean", statistics.geometric_mean(ratios)),
            ("at worst", max(ratios)),
        ):
            checks.append((f"{kind}, {name}", figure(ratio), MOST, ratio <= MOST))
    rows = [[name, figure(1000 * plain), *map(figure, own)] for name, (plain, own) in runs.items()]
    parts = METHOD, targets(*checks), table(["problem", "plain ms", *KINDS], rows)
    bench.write("idle", "Limits and charges that change nothing", *parts)
