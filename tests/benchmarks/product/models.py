"""Plain Pyomo models under the names skp and highs."""

import time

import chama
import pyomo.environ as pyo
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat

import skp_pyomo  # noqa: F401
from skp_models import compact_model, recognise
from tests.benchmarks import generators
from tests.benchmarks.harness import Case, figure, table, targets
from tests.models.real import net3


def seconds(function, *arguments, repeats=3, **settings):
    """The median."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        function(*arguments, **settings)
        times.append(time.perf_counter() - began)
    return sorted(times)[repeats // 2]


def solve(name, model, **options):
    pyo.assert_optimal_termination(pyo.SolverFactory(name).solve(model, options=options))


def run(bench):
    models = {
        "Chama's Net3, 5 sensors": (
            chama.optimize.ImpactFormulation().create_pyomo_model(
                **net3(bench.data), sensor_budget=5
            ),
            5,
        )
    }
    for budget in (5, 10):
        models[f"L.60.5.1 at {budget}"] = (
            compact_model(bench.problem(Case("loc", "L.60.5.1", budget))),
            30,
        )
    checks = []
    for name, (model, target) in models.items():
        ours = seconds(solve, "skp", model, fallback=False, repeats=5)
        theirs = seconds(solve, "highs", model, repeats=1 if target == 30 else 3, mip_rel_gap=0)
        result = f"{figure(theirs / ours)}x ({figure(ours)} s against {figure(theirs)} s)"
        checks.append((name, result, f"{target}x", theirs / ours >= target))
    rows = []
    for points in (400, 4000):
        problem = generators.facility(points, 500, 50)
        model, nonzeros = compact_model(problem), 3 * int(problem.f.columns.starts[-1])
        ours = seconds(recognise, model)
        theirs = seconds(
            LinearStandardFormCompiler().write,
            model,
            format=StandardFormFormat.MIXED_STANDARD_FORM,
            set_sense=None,
        )
        rows.append([f"{nonzeros:,}", figure(ours), figure(ours * 1e6 / nonzeros), figure(theirs)])
        checks.append(
            (
                f"recognition over extraction, {nonzeros:,} nonzeros",
                f"{ours / theirs:.2f}",
                "2",
                ours < 2 * theirs,
            )
        )
    bench.write(
        "models",
        "Existing Pyomo models",
        "The whole `solve(model)` call, reading and loading included; HiGHS with zero gap.",
        targets(*checks),
        table(["nonzeros", "recognition s", "µs a nonzero", "Pyomo's matrix extraction s"], rows),
    )
