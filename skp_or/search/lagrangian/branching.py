"""Which candidate the Lagrangian search branches on."""

from typing import NamedTuple

import numpy as np

from skp_or.compiled.arrays import Floats, scratch
from skp_or.compiled.jit import kernel
from skp_or.search.lagrangian import parameters
from skp_or.search.lagrangian.dual.bound import DualMethod, Lagrangian, priced_cost
from skp_or.search.path import Path, fits, node

LEAVE, TAKE = 0, 1


class PseudoCosts(NamedTuple):
    """For each candidate and direction, how far branching has moved its fraction and lowered the
    bound.

    The last row holds the totals.
    """

    moves: Floats
    falls: Floats
    earlier: Floats  # The falls at earlier budgets, each as a multiple of that budget's average.


def new_pseudo_costs(n: int) -> PseudoCosts:
    """Pseudo-costs that know nothing yet, for n candidates."""
    return PseudoCosts(*scratch(6 * (n + 1)).reshape(3, -1, 2))


def age(pseudo_costs: PseudoCosts) -> None:
    """Carry the pseudo-costs over to another budget, where bounds fall on another scale."""
    moves, falls, earlier = pseudo_costs
    if falls[-1].all():
        earlier[:] = parameters.MEMORY * (earlier + falls / falls[-1] * moves[-1])
        moves *= parameters.MEMORY
        falls[:], moves[-1] = 0.0, 0.0


@kernel
def record_branching(
    pseudo_costs: PseudoCosts, j: int, direction: int, move: float, fall: float
) -> None:
    """Record that a branching on j has moved its fraction and lowered the bound by so much."""
    for row in (j, len(pseudo_costs.moves) - 1):
        pseudo_costs.moves[row, direction] += move
        pseudo_costs.falls[row, direction] += fall


@kernel
def _strength(pseudo_costs: PseudoCosts, j: int, direction: int) -> float:
    """The fall per fraction moved, as a multiple of the average."""
    average = (
        pseudo_costs.falls[-1, direction] / (pseudo_costs.moves[-1, direction] + 1e-9) + 1e-200
    )
    falls = pseudo_costs.falls[j, direction] / average + pseudo_costs.earlier[j, direction]
    own: float = (falls + parameters.PRIOR) / (pseudo_costs.moves[j, direction] + parameters.PRIOR)
    return own


@kernel
def choose_branch(
    method: DualMethod, dual: Lagrangian, pseudo_costs: PseudoCosts, path: Path
) -> int:
    """The position of the node's candidate to branch on; -1 if none fits."""
    choice, best = -1, -np.inf
    for position in range(node(path).count):
        j = path.order[position]
        score = -1.0 / (1.0 + dual.slopes[j] / (max(priced_cost(dual, j), 0.0) + 1e-100))
        if dual.fractions[j] > 0.0:
            leaving, taking = _strength(pseudo_costs, j, LEAVE), _strength(pseudo_costs, j, TAKE)
            score = method.branching_score(dual, path, j, leaving, taking)
        if (score > best or choice < 0) and fits(path, j):
            choice, best = position, score
    return choice
