"""Places sensors where they tell the most about a Gaussian process, with a function of our own.

The information that noisy readings at S give is half of log det(I + K[S, S] / noise).
"""

import numba
import numpy as np

import skp_or
from skp_or.extend.programs import Floats, Ints

places = np.random.default_rng(0).random((30, 2))
squared = ((places[:, None] - places) ** 2).sum(axis=2)
kernel, noise = np.exp(-squared / (2 * 0.25**2)), 0.1


def log_det(selection: frozenset[int]) -> float:
    chosen = list(selection)
    return float(np.linalg.slogdet(np.eye(len(chosen)) + kernel[np.ix_(chosen, chosen)] / noise)[1])


def gains(selection: frozenset[int], candidates: Ints) -> Floats:
    """A sensor adds log(1 + the variance that is left at its place / noise)."""
    chosen = np.array(list(selection), np.int64)
    across = kernel[np.ix_(chosen, candidates)]
    readings = kernel[np.ix_(chosen, chosen)] + noise * np.eye(len(chosen))
    explained = (across * np.linalg.solve(readings, across)).sum(axis=0)
    return np.asarray(np.log1p((kernel[candidates, candidates] - explained) / noise))


@numba.njit  # type: ignore[untyped-decorator]
def compiled_log_det(selection: Ints, scaled: Floats) -> float:
    """By Cholesky's method, row by row."""
    lower, total = np.zeros((len(selection), len(selection))), 0.0
    for a, i in enumerate(selection):
        for b in range(a + 1):
            rest = scaled[i, selection[b]] + (a == b)
            for c in range(b):
                rest -= lower[a, c] * lower[b, c]
            lower[a, b] = np.sqrt(rest) if a == b else rest / lower[b, b]
        total += 2 * np.log(lower[a, a])
    return total


ways = {
    "plain Python": skp_or.SetFunction(log_det, len(places)),
    "with gains": skp_or.SetFunction(log_det, len(places), gains),
    "compiled": skp_or.CompiledFunction(compiled_log_det, len(places), kernel / noise),
}
for name, f in ways.items():
    result = skp_or.solve(skp_or.Problem(f, costs=None, budget=5))
    print(f"{result.value:.6f} {result.status} {result.selection} {result.seconds:.3f} s, {name}")
