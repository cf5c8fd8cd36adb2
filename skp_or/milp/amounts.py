"""The linear program of rows that count an amount up to a cap, as in reserve selection."""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import block_array, csr_array, eye_array, vstack

from skp_or.compiled.arrays import Floats
from skp_or.functions.base import SubmodularFunction
from skp_or.functions.families.concave_sums import ConcaveSums
from skp_or.functions.families.coverage import WeightedCoverage
from skp_or.functions.several.stacking import parts_of
from skp_or.functions.storage.columns import to_scipy
from skp_or.milp.knapsack_rows import side_model_of, with_knapsack
from skp_or.milp.program import Milp
from skp_or.problem import Problem


class Amounts(NamedTuple):
    """A function as its value for no site + weights @ min(matrix @ x, 1) + bonuses @ x."""

    matrix: Any
    weights: Floats
    bonuses: Floats


def amounts_of(f: SubmodularFunction) -> Amounts | None:
    """The function as capped amounts, or None if it has other rows."""
    matrices, weights, bonuses = [csr_array((0, f.n))], [np.zeros(0)], np.zeros(f.n)
    for factor, part in parts_of(f):
        if isinstance(part, ConcaveSums) and part.shape == "cap":
            used = np.flatnonzero(part.weights)
            matrices.append(to_scipy(part.columns, len(part.weights)).tocsr()[used].minimum(1.0))
            weights.append(factor * part.weights[used])
        elif isinstance(part, WeightedCoverage) and part.size <= f.n * (
            1 + 8 * (part.columns.rows is None)
        ):
            covers = to_scipy(part.columns, len(part.empty_state))
            if np.bincount(covers.indices, minlength=1).max() > 1:
                return None
            bonuses += factor * (part.empty_state @ covers)
        else:
            return None
    return Amounts(csr_array(vstack(matrices)), np.concatenate(weights), bonuses)


def amounts_program(problem: Problem, each: list[Amounts], needs: list[float | None]) -> Milp:
    """The candidates' columns with the budget, charges and limits, and a column for each cap.

    A function with a need must gain so much. The gains of one without are the objective.
    """
    milp, n = with_knapsack(problem, side_model_of(problem)), problem.f.n
    caps = vstack([own.matrix for own in each], format="csr")
    count, first = caps.shape[0], n
    gain, rows, most = np.append(milp.gain, np.zeros(count)), [], []
    lower = np.append(milp.lower, np.zeros(count))
    for own, need in zip(each, needs, strict=True):
        span, first = slice(first, first + len(own.weights)), first + len(own.weights)
        gains = np.pad(own.bonuses, (0, count))
        gains[span] = own.weights
        if need is None:
            gain += gains
        elif need > 0:
            # No row can fall further short than the function has to spare.
            lower[span] = (1 - (gains.sum() - need) / own.weights).clip(0, 1)
            rows.append(csr_array(-gains[None] / need))
            most.append(-1.0)
    blocks = block_array(
        [[milp.matrix, csr_array((len(milp.row_upper), count))], [-caps, eye_array(count)]]
    )
    upper = np.concatenate([milp.row_upper, np.zeros(count), most])
    return Milp(
        gain,
        lower,
        np.append(milp.upper, np.ones(count)),
        np.arange(n + count) < n,
        csr_array(vstack([blocks, *rows])),
        np.full(len(upper), -np.inf),
        upper,
    )
