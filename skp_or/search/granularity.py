"""Finds the step between a problem's values, to which its bounds can be rounded."""

import math
from fractions import Fraction

import numpy as np

from skp_or.compiled.arrays import Floats
from skp_or.functions.base import SubmodularFunction
from skp_or.functions.multiples import MOST_STEPS, granularity_of, unit_of
from skp_or.functions.rowsum import RowSum
from skp_or.functions.several.tail import WorstCase
from skp_or.problem import Problem, spending_limit

_LARGEST_DENOMINATOR = 1_000_000


def step_of(f: SubmodularFunction) -> float:
    """The step between f's values; 0 if there is none, or if rounding could hide it."""
    if isinstance(f, WorstCase):
        return _common_step(f)
    if not (isinstance(f, RowSum) and f.best_only and f.is_stored):
        return 0.0
    step = granularity_of(_stored_values(f)) if f.value_in_entries else unit_of(_stored_values(f))
    return step if step and _highest(f) < MOST_STEPS * step else 0.0


def _common_step(f: WorstCase) -> float:
    """The step that all the functions of a worst case share, as do their values for no site."""
    steps, first = [], f.values(())
    for own in f.functions:
        if not (step := step_of(own)):
            return 0.0
        steps.append(step)
    common = granularity_of(np.append(steps, first - first.min()))
    return common if max(map(_highest, f.functions)) < MOST_STEPS * common else 0.0  # type: ignore[arg-type]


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
    return common if _highest(f) + charges.sum() < MOST_STEPS * common else 0.0


def usable_fraction(problem: Problem) -> float:
    """The share of the spending limit that a sum of the costs can reach."""
    max_cost = spending_limit(problem.budget)
    granularity = granularity_of(problem.costs[problem.costs <= max_cost])
    if granularity == 0 or max_cost >= problem.costs.sum():
        return 1.0
    return min(
        math.floor(max_cost / granularity * (1 + 1e-13)) * granularity / max_cost * (1 + 1e-13), 1.0
    )
