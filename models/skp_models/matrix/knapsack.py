"""Reads the rows that hold only sites as a knapsack, as far as they are one."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from skp_or.extend.algorithms import BUDGET_SLACK, spending_limit
from skp_or.extend.modelling import ByIndex
from skp_or.extend.programs import Flags, Floats, Ints, Milp


class Infeasible(Exception):
    """No selection satisfies the row in `args[0]`."""


class _OneSidedRow(NamedTuple):
    """One side of a row: weights @ x[sites] <= most."""

    row: int
    sites: Ints
    weights: Floats
    most: float


@dataclass
class Knapsack:
    """What a model's rows say of its sites: which are fixed, their costs, and the budget."""

    required: Flags
    excluded: Flags
    costs: Floats
    budget: float = math.inf
    budget_row: int | None = None
    fewest: int = 0  # So many free sites must be chosen. Adding some to an optimum achieves it.
    fewest_row: int | None = None
    others: list[int] = field(default_factory=list)  # Rows that all the above does not imply.

    @property
    def free(self) -> Flags:
        return ~(self.required | self.excluded)

    def fixed(self) -> dict[str, ByIndex]:
        """The required and the excluded sites, as keywords of a `Problem`."""
        return {
            key: ByIndex(np.flatnonzero(getattr(self, key)).tolist())
            for key in ("required", "excluded")
        }

    @property
    def affordable(self) -> Flags:
        """The free sites that fit beside the required ones."""
        spent = math.fsum(self.costs[self.required])
        return self.free & (self.costs + spent <= spending_limit(self.budget))


def read_knapsack(milp: Milp) -> Knapsack:
    """Read a knapsack from a program that has a binary column for each site."""
    knapsack = Knapsack(milp.lower > 0.5, milp.upper < 0.5, np.ones(len(milp.lower)))
    halves = [half for half in _halves(milp) if not _only_fixes(half, knapsack)]
    budgets = [half for half in halves if (half.weights[knapsack.free[half.sites]] >= 0).all()]
    if budgets:
        _set_budget(_tightest(budgets, knapsack), knapsack)
    beyond = (half.row for half in halves if not _absorbed(half, knapsack))
    knapsack.others = sorted(set(beyond))
    return knapsack


def _halves(milp: Milp) -> list[_OneSidedRow]:
    matrix, halves = milp.matrix, []
    for row, (lower, upper) in enumerate(zip(milp.row_lower, milp.row_upper, strict=True)):
        span = slice(matrix.indptr[row], matrix.indptr[row + 1])
        for sign, most in ((1.0, upper), (-1.0, -lower)):
            if most < math.inf:
                halves.append(
                    _OneSidedRow(row, matrix.indices[span], sign * matrix.data[span], most)
                )
    return halves


def _over_free(half: _OneSidedRow, knapsack: Knapsack) -> _OneSidedRow:
    """The same condition on the free sites alone, with the budget's tolerance added."""
    free = ~(knapsack.required[half.sites] | knapsack.excluded[half.sites])
    fixed = half.weights[knapsack.required[half.sites]]
    slack = max(BUDGET_SLACK * abs(half.most), 1e-15 * np.abs(fixed).sum())
    most = half.most + slack - math.fsum(fixed) if half.most > -math.inf else -math.inf
    return _OneSidedRow(half.row, half.sites[free], half.weights[free], most)


def _only_fixes(half: _OneSidedRow, knapsack: Knapsack) -> bool:
    """Fix the sites that the row forces, if that is all that it says."""
    _, sites, weights, most = _over_free(half, knapsack)
    spare = most - math.fsum(weights[weights < 0])
    if spare < 0:
        raise Infeasible(half.row)
    forced = np.abs(weights) > spare
    is_budget = len(half.sites) > max(1, len(knapsack.costs) // 2) and (half.weights > 0).all()
    highest = math.fsum(weights[forced == (weights < 0)])  # Once those are fixed.
    if is_budget or highest > most:
        return False
    knapsack.required[sites[forced & (weights < 0)]] = True
    knapsack.excluded[sites[forced & (weights > 0)]] = True
    return True


def _tightest(budgets: list[_OneSidedRow], knapsack: Knapsack) -> _OneSidedRow:
    """The budget that admits the smallest share of its total, among those with most sites."""

    def slackness(half: _OneSidedRow) -> tuple[bool, int, float]:
        _, sites, weights, most = _over_free(half, knapsack)
        return weights.sum() <= most, -len(sites), most / (weights.sum() or 1.0)

    return min(budgets, key=slackness)


def _set_budget(half: _OneSidedRow, knapsack: Knapsack) -> None:
    if _over_free(half, knapsack).most < 0:
        raise Infeasible(half.row)
    refunds = np.minimum(half.weights, 0.0)  # Only fixed sites have any.
    knapsack.costs = np.zeros(len(knapsack.costs))
    knapsack.costs[half.sites] = half.weights - refunds
    knapsack.budget = max(half.most - math.fsum(refunds[knapsack.required[half.sites]]), 0.0)
    knapsack.budget_row = half.row


def _absorbed(half: _OneSidedRow, knapsack: Knapsack) -> bool:
    """Whether the knapsack implies the row, once it has taken over any lower limit on the count."""
    _, sites, weights, most = _over_free(half, knapsack)
    if most < math.fsum(weights[weights < 0]):
        raise Infeasible(half.row)
    if half.row == knapsack.budget_row and (weights >= 0).all():
        return True
    if _most_within_budget(sites, weights, knapsack) <= most:
        return True
    costs = knapsack.costs[knapsack.free]
    if len(sites) < len(costs) or not weights.min() == weights.max() < 0:
        return False
    fewest = math.ceil(most / weights[0])
    if fewest > 1 and costs.min() < costs.max() and costs.sum() > _left(knapsack):
        return False
    if math.fsum(np.sort(costs)[:fewest]) > _left(knapsack):
        raise Infeasible(half.row)
    if fewest > knapsack.fewest:
        knapsack.fewest, knapsack.fewest_row = fewest, half.row
    return True


def _left(knapsack: Knapsack) -> float:
    return spending_limit(knapsack.budget) - math.fsum(knapsack.costs[knapsack.required])


def _most_within_budget(sites: Ints, weights: Floats, knapsack: Knapsack) -> float:
    """An upper bound on weights @ x, from the fractional knapsack."""
    gains, costs, left = weights[weights > 0], knapsack.costs[sites[weights > 0]], _left(knapsack)
    if costs.sum() <= left:
        return float(gains.sum())
    order = np.argsort(costs / gains)
    whole = int(np.searchsorted(np.cumsum(costs[order]), left, side="right"))
    if whole == len(order):
        return float(gains.sum())
    share = (left - costs[order[:whole]].sum()) / costs[order[whole]]
    if costs.min() == costs.max():
        share = 0.0
    return float(gains[order[:whole]].sum() + share * gains[order[whole]])
