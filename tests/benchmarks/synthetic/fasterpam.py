"""How good our selection is in the time of ten runs of FasterPAM, the field's usual heuristic."""

import itertools
import time

import kmedoids
import numpy as np
from scipy.spatial.distance import cdist

import skp_or
from tests.benchmarks import field_data
from tests.benchmarks.harness import figure, table, targets, time_ours
from tests.benchmarks.random_shapes import points

RUNS, SEEDS = 10, range(102, 104)
CASES = list(itertools.product(["clusters", "uniform"], [1000, 3000], [5, 10, 20, 50, 100, 300]))
METHOD = f"""\
FasterPAM is that of the `kmedoids` package, on one thread, from {RUNS} random starts. Their
total time is our time limit, on the same matrix; building `LeastDistance` from it is not
counted. Each cell has {len(SEEDS)} seeds. A negative difference is a distance below FasterPAM's
best."""


def run_case(layout, count, p, seed):
    """FasterPAM's seconds, ours, and our distance as a share above its best."""
    random = np.random.default_rng([seed, count, p])
    places = points(random, layout, count, random.random((20, 3)))
    distances = cdist(places, places)
    began = time.perf_counter()
    runs = [kmedoids.fasterpam(distances, p, random_state=k, n_cpu=1) for k in range(RUNS)]
    seconds, f = time.perf_counter() - began, skp_or.LeastDistance(distances)
    ours = time_ours(skp_or.Problem(f, None, p), time_limit=seconds)
    return seconds, ours.seconds, ours.value / max(f(run.medoids.tolist()) for run in runs) - 1


def run(bench):
    field_data.warm_up(bench.data)
    rows, differences = [], []
    for case in CASES:
        theirs, ours, own = zip(*(run_case(*case, seed) for seed in SEEDS), strict=True)
        differences += own
        cells = map(figure, theirs), map(figure, ours), (f"{share:+.2%}" for share in own)
        rows.append([*case, *map("; ".join, cells)])
    good = sum(share <= 1e-12 for share in differences)
    checks = targets(("at least as good", good, len(differences), good == len(differences)))
    header = ["layout", "points", "p", "its s", "our s", "difference"]
    bench.write("fasterpam", "Beside FasterPAM", METHOD, checks, table(header, rows))
