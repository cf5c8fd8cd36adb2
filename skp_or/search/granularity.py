"""Finds the step that a set of numbers comes in, such as whole people or cents."""

import math
from fractions import Fraction

import numpy as np

from skp_or.compiled.arrays import Floats
from skp_or.functions.base import SubmodularFunction
from skp_or.functions.rowsum import RowSum
from skp_or.functions.several.tail import WorstCase
from skp_or.problem import Problem, spending_limit

_DIGITS = 8
_CHUNK = 1 << 16
_MOST_STEPS = 1e9
_LARGEST_DENOMINATOR = 1_000_000


def granularity_of(numbers: Floats) -> float:
    """The largest decimal of which all the numbers are multiples, to rounding; 0 if none."""
    largest = float(numbers.max(initial=0))
    if largest < 1e-200:
        return 0.0
    unit = 10.0 ** (math.floor(math.log10(largest)) - _DIGITS)
    common = 0
    for first in range(0, len(numbers), _CHUNK):
        multiples = numbers[first : first + _CHUNK] / unit
        whole = np.rint(multiples)
        if (np.abs(multiples - whole) > 2e-15 * multiples).any():
            return 0.0
        counts = whole.astype(np.int64)
        common = math.gcd(common, int(np.gcd.reduce(counts[:64])))
        if common == 0 or (np.rint(whole / common) * common != whole).any():
            common = math.gcd(common, int(np.gcd.reduce(counts)))
    return unit * common


def unit_of(numbers: Floats) -> float:
    """The numbers' granularity, or else a decimal share of the least of them, such as of 1/21."""
    least = float(numbers[numbers > 0].min(initial=math.inf))
    if least == math.inf or numbers.max() > _MOST_STEPS * least:
        return 0.0
    return granularity_of(numbers) or least * granularity_of(numbers / least)


def step_of(f: SubmodularFunction) -> float:
    """The step between f's values; 0 if there is none, or if rounding could hide it."""
    if isinstance(f, WorstCase):
        return _common_step(f)
    if not (isinstance(f, RowSum) and f.best_only and f.is_stored):
        return 0.0
    step = granularity_of(_stored_values(f)) if f.value_in_entries else unit_of(_stored_values(f))
    return step if step and _highest(f) < _MOST_STEPS * step else 0.0


def _common_step(f: WorstCase) -> float:
    """The step that all the functions of a worst case share, as do their values for no site."""
    steps, first = [], f.values(())
    for own in f.functions:
        if not (step := step_of(own)):
            return 0.0
        steps.append(step)
    common = granularity_of(np.append(steps, first - first.min()))
    return common if max(map(_highest, f.functions)) < _MOST_STEPS * common else 0.0  # type: ignore[arg-type]


def _stored_values(f: RowSum) -> Floats:
    values = f.columns.entries if f.value_in_entries else f.empty_state
    assert values is not None
    return values


def _highest(f: RowSum) -> float:
    return float(_stored_values(f).max()) * len(f.empty_state)


def objective_granularity(problem: Problem) -> float:
    """The step between the values of f less the charges; 0 if there is none."""
    f, step = problem.f, step_of(problem.f)
    if not (step and problem.is_charged and isinstance(f, RowSum)):
        return 0.0 if problem.is_charged else step
    charges = np.abs(problem.charges[[*problem.required, *problem.free_candidates()]])
    if not (unit := unit_of(charges)):
        return 0.0 if charges.any() else step
    ratio = Fraction(unit / step).limit_denominator(_LARGEST_DENOMINATOR)
    common = step / ratio.denominator if abs(ratio - unit / step) <= 4e-15 * ratio else 0.0
    return common if _highest(f) + charges.sum() < _MOST_STEPS * common else 0.0


def usable_fraction(problem: Problem) -> float:
    """The share of the spending limit that a sum of the costs can reach."""
    max_cost = spending_limit(problem.budget)
    granularity = granularity_of(problem.costs[problem.costs <= max_cost])
    if granularity == 0 or max_cost >= problem.costs.sum():
        return 1.0
    return min(
        math.floor(max_cost / granularity * (1 + 1e-13)) * granularity / max_cost * (1 + 1e-13), 1.0
    )
