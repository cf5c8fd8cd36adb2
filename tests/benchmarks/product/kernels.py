"""The hot loops: whether they use vector instructions, how fast they run and how they scale."""

import re
import time
import tracemalloc

import numpy as np
from numba import njit

import skp_or
from skp_or.compiled.jit import entry
from skp_or.search.lagrangian.dual.bound import focus
from skp_or.search.lagrangian.search import LagrangianSearch
from skp_or.search.subtree import whole_tree
from tests.benchmarks import generators
from tests.benchmarks.harness import figure, table


@entry
def all_gains(evaluator, n, repeats):
    total = 0.0
    for k in range(n * repeats):
        total += evaluator.gain_of(k - k // n * n)
    return total


@entry
def all_slopes(relaxation, n, repeats):
    total = 0.0
    for k in range(n * repeats):
        total += relaxation.slope_of(k - k // n * n)
    return total


@njit(_nrt=False, fastmath=True)
def plain_sum(numbers, repeats):
    total = numbers[0] - numbers[0]
    for _ in range(repeats):
        for k in range(len(numbers)):
            total += numbers[k]
    return total


@entry
def steps(method, dual, path, count):
    focus(dual, path)
    for _ in range(count):
        method.step(dual, path)
        dual.at.steps += 1


def best_seconds(function, *arguments):
    function(*arguments)
    seconds = []
    for _ in range(5):
        began = time.perf_counter()
        function(*arguments)
        seconds.append(time.perf_counter() - began)
    return min(seconds)


def root_subproblem(problem):
    search = LagrangianSearch(problem, skp_or.Run())
    search.enter(whole_tree(problem))
    [root] = search.subproblems
    steps(root.method, root.dual, root.path, 5)
    return root


def widest_arithmetic(function):
    """The most numbers that one compiled addition handles."""
    code = function.inspect_llvm(function.signatures[-1])
    return max(map(int, re.findall(r"fadd[a-z ]* <(\d+) x", code)), default=1)


def rate_rows():
    matrix = np.random.default_rng(0).random((400, 100))
    problems = {
        "facility, dense": skp_or.Problem(skp_or.FacilityLocation(matrix[:80]), None, 5),
        "coverage, dense": skp_or.Problem(skp_or.WeightedCoverage(matrix < 0.3), None, 5),
        "influence, dense": skp_or.Problem(skp_or.BipartiteInfluence(matrix), None, 5),
        "facility, sparse": generators.facility(5000, 500, 50),
        "coverage, sparse": generators.coverage(10000, 500, 50),
        "influence, sparse": generators.influence(10000, 500, 50),
    }
    for name, problem in problems.items():
        subproblem, n = root_subproblem(problem), problem.f.n
        columns = subproblem.matrix.columns
        array = columns.rows if columns.entries is None else columns.entries
        row = [name, f"{len(array):,}"]
        for loop, owner in [
            (all_gains, problem.f.evaluator_on(columns, subproblem.matrix.state, 1)),
            (all_slopes, subproblem.relaxation),
        ]:
            fresh = entry(loop.py_func)
            rate = 200 * len(array) / best_seconds(fresh, owner, n, 200) / 1e9
            row += [figure(rate), widest_arithmetic(fresh)]
        yield [*row, figure(200 * len(array) / best_seconds(plain_sum, array, 200) / 1e9)]


def scaling_rows():
    for make in (generators.coverage, generators.facility, generators.influence):
        for points in (10_000, 100_000):
            problem = make(points, 2000, 200)
            skp_or.solve(problem, "lagrangian", node_limit=3, time_limit=1)
            subproblem, nonzeros = root_subproblem(problem), int(problem.f.columns.starts[-1])
            step = best_seconds(steps, subproblem.method, subproblem.dual, subproblem.path, 10) / 10
            tracemalloc.start()
            skp_or.solve(problem, "lagrangian", node_limit=3, time_limit=3)
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            per_entry = figure(step * 1e9 / nonzeros), figure(peak / nonzeros)
            yield [
                make.__name__,
                f"{nonzeros:,}",
                figure(step * 1e3),
                figure(peak / 1e6),
                *per_entry,
            ]


def run(bench):
    rates = ["matrix", "entries", "gains", "lanes", "slopes", "lanes", "plain sum"]
    scaling = ["family", "nonzeros", "ms a step", "MB", "ns a nonzero", "bytes a nonzero"]
    bench.write(
        "kernels",
        "The hot loops",
        "Billions of entries a second, the best of five, beside a compiled sum over the same "
        "array. Lanes is the widest addition in the loop's compiled code.",
        table(rates, list(rate_rows())),
        "## At ten times the size",
        "One bound step on the whole matrix, and the most memory that a solve has reserved by "
        "the end of its root, at 10,000 and 100,000 demand points.",
        table(scaling, list(scaling_rows())),
    )
