"""The program that SCIP solves with the hooks: a variable for each function, and rows on those."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from skp_or.extend.families import SubmodularFunction
from skp_or.extend.milp import MilpRun
from skp_or.extend.programs import SCALED_VALUE, Floats, Milp


class Term(NamedTuple):
    """A column that the hooks keep at or below (f - origin) / unit."""

    f: SubmodularFunction
    column: int
    origin: float
    unit: float


class Master(NamedTuple):
    """A program whose first columns are those of the run's `base`."""

    milp: Milp
    terms: list[Term]
    extend: Callable[[Floats], Floats]  # Turns a solution of `base` into one of the program.


def master_of(milp_run: MilpRun) -> Master:
    """The master program of a run.

    A tail is its edge, less what each function falls short of that, times the function's cap.
    """
    problem, milp, terms = milp_run.problem, milp_run.base, []
    caps: Floats = getattr(problem.f, "caps", np.zeros(0))
    for f in problem.functions[: max(len(caps), 1)]:
        terms.append(Term(f, len(milp.gain), milp_run.origin, milp_run.unit))
        milp = milp.with_column(0.0 if len(caps) else 1.0, milp_run.scaled(f(())), math.inf)
    for floor in problem.floors:
        if (need := floor.least_value - (origin := floor.g(()))) > 0:
            terms.append(Term(floor.g, len(milp.gain), origin, need / SCALED_VALUE))
            milp = milp.with_column(0.0, SCALED_VALUE * (1 - 1e-13), math.inf)
    if count := len(caps):
        edge, each = len(milp.gain), np.arange(count)
        top = max(milp_run.scaled(term.f(range(problem.f.n))) for term in terms[:count])
        milp = milp.with_column(1.0, -math.inf, top)
        for cap in caps:
            milp = milp.with_column(-cap, 0.0, math.inf if cap < 1 else 0.0)
        columns = np.column_stack([terms[0].column + each, np.full(count, edge), edge + 1 + each])
        cells = np.tile([-1.0, 1.0, -1.0], count), columns.ravel(), 3 * np.arange(count + 1)
        milp = milp.with_rows(csr_array(cells, (count, len(milp.gain))), np.zeros(count))

    def extend(values: Floats) -> Floats:
        chosen = milp_run.incumbent.chosen(values)
        own = np.array([(term.f(chosen) - term.origin) / term.unit for term in terms])
        if not count:
            return np.append(values, own)
        level = own[:count][problem.f.shares(own[:count]) > 0].max()  # type: ignore[attr-defined]
        return np.concatenate([values, own, [level], (level - own[:count]).clip(0) * (caps < 1)])

    return Master(milp, terms, extend)
