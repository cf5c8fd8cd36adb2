"""Small random instances, and their optima by a brute force that shares no code with the solver."""

import csv
import math
from dataclasses import dataclass, field
from pathlib import Path

import numba
import numpy as np
import scipy.sparse
from click.testing import CliRunner
from hypothesis import strategies as st

import skp_or

ROOT = Path(__file__).parent.parent
BUILT_IN = ("cov", "loc", "inf", "dom")
FAMILIES = (*BUILT_IN, "oracle")
CURVES = {
    "share": lambda sums: sums / (1 + sums),
    "sqrt": np.sqrt,
    "log1p": np.log1p,
    "cap": lambda sums: np.minimum(sums, 1),
}
CURVED = (*CURVES, "sum")
OWN = ("compiled", "gains", "sum with an oracle")


@numba.njit
def _root_of_sums(selection, data):
    matrix, values, origin = data
    total = 0.0
    for i in range(len(values)):
        row = 0.0
        for j in selection:
            row += matrix[i, j]
        total += values[i] * row**0.5
    return origin + total


@dataclass
class Instance:
    family: str
    matrix: np.ndarray
    values: np.ndarray
    costs: np.ndarray
    budget: float
    sparse: bool = False
    origin: float = 0.0
    required: list = field(default_factory=list)
    excluded: list = field(default_factory=list)
    charges: np.ndarray | None = None
    limits: list = field(default_factory=list)  # Of weights, at least and at most.
    parts: list = field(default_factory=list)  # Of a sum: a factor and an instance.

    @property
    def n(self):
        return self.matrix.shape[1]

    def function(self):
        matrix = scipy.sparse.csr_array(self.matrix) if self.sparse else self.matrix
        if self.family == "cov":
            return skp_or.WeightedCoverage(matrix, self.values)
        if self.family == "loc":
            return skp_or.FacilityLocation(matrix)
        if self.family == "inf":
            return skp_or.BipartiteInfluence(matrix, self.values)
        if self.family == "dom":
            return skp_or.PartialDominatingSet(np.argwhere(self.matrix), n=self.n)
        if self.family == "share":  # The matrix holds the odds. Where they are vast, no rival is.
            rivals = 10.0 ** -(np.arange(len(self.values)) * 61 % 181) * (
                self.matrix.max(axis=1) < 1e50
            )
            attractions = self.matrix * np.where(rivals > 0, rivals, 1e-150)[:, None]
            matrix = scipy.sparse.csr_array(attractions) if self.sparse else attractions
            return skp_or.MarketShare(matrix, rivals, self.values)
        if self.family in CURVES:
            return skp_or.ConcaveSums(matrix, self.family, self.values)
        if self.parts:
            return sum(factor * part.function() for factor, part in self.parts)
        if self.family == "compiled":
            data = self.matrix, self.values, float(self.origin)
            return skp_or.CompiledFunction(_root_of_sums, self.n, data)
        return skp_or.SetFunction(
            self.value, self.n, self.gains if self.family == "gains" else None
        )

    def gains(self, selection, candidates):
        sums = self.matrix[:, selection].sum(axis=1, keepdims=True)
        return self.values @ (np.sqrt(sums + self.matrix[:, candidates]) - np.sqrt(sums))

    def problem(self):
        fixed = {"required": self.required, "excluded": self.excluded}
        limits = [skp_or.Limit(*limit, name=f"row {k}") for k, limit in enumerate(self.limits)]
        budget = None if self.budget == math.inf else self.budget
        return skp_or.Problem(self.function(), self.costs, budget, self.charges, limits, **fixed)

    def values_of(self, masks):
        """f at each row of a 0/1 matrix."""
        if self.parts:
            return sum(factor * part.values_of(masks) for factor, part in self.parts)
        cells = masks[:, None, :] * self.matrix[None]
        if self.family in CURVES:
            return CURVES[self.family](cells.sum(axis=2)) @ self.values
        if self.family in ("oracle", "compiled", "gains"):
            return self.origin + np.sqrt(cells.sum(axis=2)) @ self.values
        if self.family == "inf":
            with np.errstate(divide="ignore"):
                return -np.expm1(np.log1p(-cells).sum(axis=2)) @ self.values
        return cells.max(axis=2, initial=0) @ self.values

    def value(self, selection):
        return float(self.values_of(np.isin(np.arange(self.n), list(selection))[None])[0])

    def objectives_of(self, masks):
        return self.values_of(masks) - (0 if self.charges is None else masks @ self.charges)

    def are_feasible(self, masks):
        fits = masks @ self.costs <= self.budget * (1 + 1e-9)
        for weights, least, most in self.limits:
            use, rounding = masks @ weights, 1e-13 * (masks @ np.abs(weights))
            fits &= least is None or use >= least - 1e-9 * abs(least) - rounding
            fits &= most is None or use <= most + 1e-9 * abs(most) + rounding
        return fits & masks[:, self.required].all(axis=1) & ~masks[:, self.excluded].any(axis=1)

    def feasible_masks(self):
        masks = (np.arange(2**self.n)[:, None] >> np.arange(self.n)) & 1
        return masks[self.are_feasible(masks)]

    def optimum(self):
        return float(self.objectives_of(self.feasible_masks()).max(initial=-np.inf))

    def runner_up(self):
        """The best selection that is not optimal, if any. It leaves fixing the least room."""
        masks = self.feasible_masks()
        values = self.objectives_of(masks)
        values = np.where(values < values.max() - 1e-8 * abs(values.max()), values, -np.inf)
        return np.flatnonzero(masks[values.argmax()]).tolist()


def random_instance(family, seed, n=None, rows=None, plain=False):
    """Unless `plain`, it has ties, duplicates, empty lines, zero costs and extreme scales."""
    if family not in FAMILIES:
        return _further_instance(family, seed, n, rows, plain)
    random = np.random.default_rng(seed)

    def sometimes(chance):
        return not plain and random.random() < chance

    n = int(random.integers(1, 12)) if n is None else n
    m = n if family == "dom" else rows or int(random.integers(1, 30))
    matrix = random.random((m, n)) * (random.random((m, n)) < random.choice([0.15, 0.3, 0.6]))
    if family in ("loc", "oracle") and random.random() < 0.4:
        matrix = random.random((m, n))
    if sometimes(0.4):
        matrix = np.ceil(matrix * 3) / 3
    if sometimes(0.3):
        matrix[:, random.integers(n)] = matrix[:, random.integers(n)]
        matrix[random.integers(m)] = matrix[random.integers(m)]
    if sometimes(0.3):
        matrix[:, random.integers(n)] = matrix[random.integers(m)] = 0
    if family == "inf" and sometimes(0.1):
        matrix *= 1e-9
    if family == "cov":
        matrix = np.ceil(matrix)
    if family == "dom":
        matrix = ((matrix * matrix.T + np.eye(n)) > 0).astype(float)

    values = random.integers(0, 4, m).astype(float) if sometimes(0.4) else random.random(m)
    if sometimes(0.15):
        values *= 10.0 ** random.integers(-8, 3, m)
    scale = random.choice([1e-9, 1e12]) if sometimes(0.3) else 1.0
    if family == "loc":
        matrix = matrix * scale * (values[:, None] if sometimes(0.3) else 1)
    values = np.ones(m) if family in ("loc", "dom") else values * scale
    origin = random.normal() * scale if family == "oracle" and sometimes(0.6) else 0.0

    costs = random.uniform(0.4, 1.6, n)
    if sometimes(0.5):
        costs = random.integers(0, 4, n) / 10 if sometimes(0.6) else np.ones(n)
    budget = costs.sum() * random.uniform(0.15, 0.6)
    if sometimes(0.5):
        budget = round(costs[random.random(n) < random.choice([0, 0.3, 0.5, 1])].sum(), 12)
    unit = random.choice([1e-9, 1e12]) if sometimes(0.3) else 1.0
    instance = Instance(family, matrix, values, costs * unit, budget * unit, origin=origin)
    instance.sparse = bool(random.random() < 0.5)
    if n > 2 and sometimes(0.25):
        first, second = random.permutation(n)[:2].tolist()
        instance.excluded = [first]
        instance.required = [second] if costs[second] <= budget else []
    elif n > 2 and sometimes(0.3):
        require_redundant(instance, random)
    if family != "dom" and sometimes(0.25):
        add_huge_entries(instance, random)
    return instance


def _further_instance(family, seed, n, rows, plain):
    random = np.random.default_rng([seed, 7])
    instance = random_instance("oracle", seed, n, rows, plain)
    instance.family, (m, n) = family, instance.matrix.shape
    if family in CURVES:
        spread = random.choice([0, 1] if plain else [0, 1, 3, 20])
        instance.matrix = instance.matrix * 10.0 ** random.uniform(-spread, spread, (m, n))
    if family == "share" and not plain:
        instance.matrix[random.random(m) < 0.15] *= 1e90 / 10.0**spread
        instance.matrix[instance.matrix.max(axis=1) > 1e40] = 1e90 * (random.random(n) < 0.3)
    if family.startswith("sum"):
        kinds = random.choice(["cov", "loc", "inf", *CURVES], random.integers(1, 4)).tolist()
        kinds += [random.choice(["oracle", "compiled"])] * (family != "sum")
        parts = [random_instance(kind, seed + k, n, rows, plain) for k, kind in enumerate(kinds, 1)]
        instance.parts = [(random.choice([0.2, 1, 3.7]), part) for part in parts]
    return instance


def require_redundant(instance, random):
    """Several required candidates, of which one adds nothing to the others."""
    first, *others = instance.required = random.permutation(instance.n)[:3].tolist()
    if instance.family != "dom":
        instance.matrix[:, first] *= instance.family in ("cov", "loc")
        instance.matrix[:, first] = np.minimum(
            instance.matrix[:, first], instance.matrix[:, others[0]]
        )
    instance.budget = max(instance.budget, instance.costs[instance.required].sum())


def add_huge_entries(instance, random):
    """A row of huge worth, which only one candidate serves. Often that one cannot be had."""
    i, j = (int(random.integers(size)) for size in instance.matrix.shape)
    huge = random.choice([1e9, 1e12, 1e30])
    instance.matrix[i] = np.arange(instance.n) == j
    (instance.matrix if instance.family == "loc" else instance.values)[i] *= huge
    if j not in instance.required and random.random() < 0.7:
        instance.costs[j] = max(instance.budget, 1) * huge


def instances(families=FAMILIES, **sizes):
    seeds = st.integers(0, 2**32)
    return st.builds(lambda f, s: random_instance(f, s, **sizes), st.sampled_from(families), seeds)


def cli_runner(**settings):
    """With standard error apart, which is the only way from click 8.2 on."""
    apart = {"mix_stderr": False} if hasattr(CliRunner(), "mix_stderr") else {}
    return CliRunner(**apart, **settings)


def close(a, b, tolerance=1e-9):
    return math.isclose(a, b, rel_tol=tolerance, abs_tol=0)


def assert_sound(instance, result, optimum):
    """What holds however a solve ends."""
    assert math.fsum(instance.costs[result.selection]) <= instance.budget * (1 + 1e-9)
    assert set(instance.required) <= set(result.selection)
    assert not set(instance.excluded) & set(result.selection)
    assert close(result.value, instance.value(result.selection), 1e-11)
    assert result.bound >= optimum or close(result.bound, optimum, 1e-11)
    if result.status == "optimal":
        assert close(result.value, optimum)


def assert_solves(instance, algorithm, **settings):
    result = skp_or.solve(instance.problem(), algorithm, **settings)
    assert_sound(instance, result, instance.optimum())
    assert result.status == "optimal"
    return result


def hard_problem(seed=0):
    """No algorithm proves this within minutes."""
    random = np.random.default_rng(seed)
    probabilities = random.random((400, 300)) * (random.random((400, 300)) < 0.2)
    return skp_or.Problem(skp_or.BipartiteInfluence(probabilities), random.uniform(1, 1.1, 300), 30)


def published_file(data, function, name):
    return data / function / (name + (".edges" if function == "dom" else ".csv"))


def published_costs(data, scheme, n):
    return np.ones(n) if scheme == "unit" else np.loadtxt(data / "costs" / f"{scheme}.txt")[:n]


def proven_optima(data, function):
    """Each row of optima.csv for one family, with its problem."""
    functions = {}
    with open(data / "optima.csv") as table:
        for row in csv.DictReader(table):
            if row["function"] == function:
                name = row["file"]
                if name not in functions:
                    functions[name] = skp_or.read(published_file(data, function, name), function)
                f = functions[name]
                costs = published_costs(data, row["costs"], f.n)
                yield row, skp_or.Problem(f, costs, float(row["budget"]))
