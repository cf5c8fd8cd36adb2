"""spopt's four classic models under `SKP` and PuLP's HiGHS."""

import math
import statistics
import time

import pulp

from skp_models.matrix.forms import reformulate_model
from skp_pulp import SKP
from skp_pulp.reading import constraints_of, read_problem
from tests.benchmarks.harness import figure, table, targets, times
from tests.models.spopt_models import build

LIMIT, SEED, ROUNDS = 60, 801, 5
SIZES = {  # Customers, sites and picks.
    "MCLP": (2000, 300, 15),
    "LSCP": (2000, 300, 15),
    "PMedian": (500, 100, 10),
    "PCenter": (205, 50, 6),
}
METHOD = f"""\
Demand lies in eight towns. A time is spopt's whole `solve(solver, results=False)`, with reading the
model and loading the solution. HiGHS has one thread, zero gap and {LIMIT} s. Recognition is our
reading of the model and all that follows up to the search; extraction is PuLP's building of the
same model for HiGHS; each is the median of {ROUNDS}. No setting was chosen on the seed, {SEED}."""


def seconds(function, *arguments, **settings):
    began = time.perf_counter()
    function(*arguments, **settings)
    return time.perf_counter() - began


def recognition_and_extraction(lp):
    (solver := pulp.HiGHS(msg=False)).createAndConfigureSolver(lp)
    ours = seconds(lambda: reformulate_model(read_problem(lp, constraints_of(lp), True)))
    return ours, seconds(solver.buildSolverModel, lp)


def run(bench):
    rows, ratios, reading = [], [], []
    for kind, size in SIZES.items():
        for predefined in (False, True):
            build(kind, *size, 0, predefined).solve(SKP(), results=False)  # It may compile.
            model, solver = build(kind, *size, SEED, predefined), SKP(fallback=False)
            ours = seconds(model.solve, solver, results=False)
            value = model.problem.objective.value()
            peer = pulp.HiGHS(msg=False, gapRel=0, threads=1, timeLimit=LIMIT)
            theirs = seconds(model.solve, peer, results=False)
            proved = model.problem.sol_status == pulp.LpSolutionOptimal
            if proved and not math.isclose(value, model.problem.objective.value(), rel_tol=1e-6):
                raise SystemExit(f"the solvers disagree on {kind}")
            ratios.append(theirs / ours)
            rounds = [recognition_and_extraction(model.problem) for _ in range(ROUNDS)]
            read, extracted = map(statistics.median, zip(*rounds, strict=True))
            reading.append(read / extracted)
            cells = (
                figure(ours),
                "> " * (not proved) + figure(theirs),
                figure(read),
                figure(extracted),
            )
            rows.append([kind, f"{size[0]:,} x {size[1]}", 2 * predefined, *cells])
    checks = targets(
        ("speed over HiGHS", times(ratios), "5x", statistics.geometric_mean(ratios) >= 5),
        ("recognition over extraction, at most", figure(max(reading)), "1", max(reading) <= 1),
    )
    header = ["model", "size", "predefined", "our s", "HiGHS s", "recognition s", "extraction s"]
    bench.write("spopt", "spopt's models", METHOD, checks, table(header, rows))
