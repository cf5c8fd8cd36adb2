"""Which candidate the Lagrangian search branches on."""

from typing import NamedTuple

import numpy as np

from skp_or.arrays import Floats, scratch
from skp_or.bounds.lagrangian import Lagrangian, reduced_gain
from skp_or.jit import kernel
from skp_or.search.path import Path, evaluate, fits, node

LEAVE, TAKE = 0, 1
# How many branchings the average over all candidates counts for, in a candidate's own history.
_PRIOR = 0.3
# What the branchings at one budget of a sweep count for at the next.
_MEMORY = 0.3


class History(NamedTuple):
    """By candidate and side: how far branching has moved its share, and so lowered the bound.

    The last row holds the totals.
    """

    moves: Floats
    falls: Floats
    earlier: Floats  # The falls at earlier budgets, each as a multiple of that budget's average.


def new_history(n: int) -> History:
    return History(*scratch(6 * (n + 1)).reshape(3, -1, 2))


def age(history: History) -> None:
    """Turn to another budget, where bounds fall on another scale."""
    moves, falls, earlier = history
    if falls[-1].all():
        earlier[:] = _MEMORY * (earlier + falls / falls[-1] * moves[-1])
        moves *= _MEMORY
        falls[:], moves[-1] = 0.0, 0.0


@kernel
def remember(history: History, j: int, side: int, move: float, fall: float) -> None:
    for row in (j, len(history.moves) - 1):
        history.moves[row, side] += move
        history.falls[row, side] += fall


@kernel
def _strength(history: History, j: int, side: int) -> float:
    """The fall per share moved, as a multiple of the average."""
    average = history.falls[-1, side] / (history.moves[-1, side] + 1e-9) + 1e-200
    falls = history.falls[j, side] / average + history.earlier[j, side]
    own: float = (falls + _PRIOR) / (history.moves[j, side] + _PRIOR)
    return own


@kernel
def choose_branch(dual: Lagrangian, history: History, path: Path) -> int:
    """A position among the node's candidates; -1 if none fits.

    A curved bound falls most when a large holding is left out. A piecewise linear one falls only
    when the shares have no equally good way round, which the gain predicts. Past branchings
    correct both guesses.
    """
    choice, best = -1, -np.inf
    for position in range(node(path).count):
        j = path.order[position]
        share, surplus = dual.shares.now[j], reduced_gain(dual, j) / (dual.at.price + 1e-100)
        score = -1.0 / (1.0 + dual.slopes[j] / (dual.at.price * path.costs[j] + 1e-100))
        if share > 0.0 and dual.tuning.smooth:
            strength = _strength(history, j, LEAVE)
            score = share * (path.costs[j] + 0.3 * surplus) * np.sqrt(0.01 + strength)
        elif share > 0.0:
            strength = _strength(history, j, LEAVE) * _strength(history, j, TAKE)
            score = share * (1.4 - share) * evaluate(path, j) * np.sqrt(0.01 + strength)
        if (score > best or choice < 0) and fits(path, j):
            choice, best = position, score
    return choice
