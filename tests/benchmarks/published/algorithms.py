"""All the algorithms side by side, and SCIP with and without each hook."""

import statistics

import skp_or
from tests.benchmarks.harness import Case, figure, table, targets, time_ours, times

LIMIT, SCIP_LIMIT = 3, 10
NAMES = (
    "lagrangian dual-rs basic-rs basic-fk basic-dom basic-k bfstc "
    "ilp scip compact-highs compact-scip"
)
CASES = [
    Case("cov", "C.40.5.1", 4),
    Case("cov", "C.100.5.1", 6),
    Case("loc", "L.20.5.1", 5),
    Case("loc", "L.60.5.1", 7),
    Case("inf", "inf_20_5_1", 4),
    Case("inf", "inf_100_5_1", 5),
    Case("dom", "ca-netscience", 15),
    Case("dom", "soc-wiki-Vote", 15),
]
HOOKED = [Case("loc", "L.30.5.1", 5), Case("inf", "inf_40_5_1", 4)]
VARIANTS = {
    "all on": [],
    "no greedy": ["greedy"],
    "no refined subset": ["refined_subset"],
    "no fractional cuts": ["fractional_cuts"],
    "no row cuts": ["row_cuts"],
    "no row cuts, no refined subset": ["row_cuts", "refined_subset"],
}


def run(bench):
    names = NAMES.split()
    problems = {case.name: bench.problem(case) for case in CASES}
    skp_or.compare(problems, names, time_limit=0.02)  # Imports and compiles.
    comparison = skp_or.compare(problems, names, time_limit=LIMIT)
    comparison.plot(bench.out)
    rows = {(row["algorithm"], row["instance"]): row for row in comparison.rows}
    pairs = [(rows["basic-rs", case], rows["dual-rs", case]) for case in problems]
    ratios = [
        a["seconds"] / b["seconds"]
        for a, b in pairs
        if a["status"] == "optimal" and a["seconds"] > 0.02
    ]
    gaps = [
        [name, f"{statistics.median(own):.2%}", f"{max(own):.2%}"]
        for name, own in comparison._root_gaps().items()
    ]
    checks = []
    for case in (Case("loc", "L.60.5.1", 10), Case("inf", "inf_100_5_1", 5)):
        timing = time_ours(bench.problem(case), "scip", time_limit=60)
        checks.append((f"scip, {case.name} at {case.budget}", f"{timing} s", "60 s", timing.proved))
    bench.write(
        "algorithms",
        "The algorithms side by side",
        f"Seconds to prove the optimum, with normal costs, one thread and a limit of {LIMIT} s.",
        table(
            ["", *(f"{case.name} at {case.budget}" for case in CASES)],
            [[name, *(cell(rows[name, case]) for case in problems)] for name in names],
        ),
        f"dual-rs is {times(ratios)} as fast as basic-rs, by geometric mean over the "
        f"{len(ratios)} cases that basic-rs proves in more than 20 ms.",
        "![Cases proved against time](solved-time.png)\n![against nodes](solved-nodes.png)\n"
        "![Bounds over time](bounds-time.png)",
        "## Root bounds",
        table(["bound", "median gap", "largest gap"], gaps),
        "![Root gap by bound](root-gap.png)",
        "## SCIP",
        targets(*checks),
        f"Seconds and nodes, with a limit of {SCIP_LIMIT} s.",
        table(
            ["hooks", *(f"{case.name} at {case.budget}" for case in HOOKED)], list(hook_rows(bench))
        ),
    )


def cell(row):
    if row["status"] == "unsupported":
        return "no model"
    return figure(row["seconds"]) if row["status"] == "optimal" else f"gap {row['gap']:.1%}"


def hook_rows(bench):
    for name, off in VARIANTS.items():
        settings = {"time_limit": SCIP_LIMIT, "options": dict.fromkeys(off, False)}
        timings = [time_ours(bench.problem(case), "scip", **settings) for case in HOOKED]
        yield [name, *(f"{timing} s, {timing.nodes:,}" for timing in timings)]
