"""GreedyAdd: its step, which the paper's searches take too, and a whole pass of it."""

import math
from contextlib import suppress

import numpy as np

from skp_or.compiled.arrays import Floats
from skp_or.compiled.jit import entry, kernel
from skp_or.problem import Problem
from skp_or.run import Run
from skp_or.search import parameters
from skp_or.search.knapsack import Knapsack
from skp_or.search.path import Path, descend, evaluate, fits, node, position_of
from skp_or.search.subtree import whole_tree
from skp_or.search.tree import path_for, start_at
from skp_or.stops import Stopped


@kernel
def best_ratio(path: Path, gains: Floats) -> int:
    """The position of the best gain per cost among the candidates that fit; -1 if none gains."""
    choice, best = -1, 0.0
    for position in range(node(path).count):
        j = path.order[position]
        ratio = gains[j] / path.costs[j] if fits(path, j) else 0.0
        if ratio > best:
            choice, best = position, ratio
    return choice


@kernel
def greedy_choice(path: Path, gains: Floats, knapsack: Knapsack) -> int:
    """The same position as `best_ratio`, found from the knapsack's sorted items if one of them
    fits.
    """
    for k in range(knapsack.at.count):
        j = knapsack.items[k]
        position = position_of(path, j) if fits(path, j) and gains[j] > 0.0 else -1
        if position >= 0:
            return position
    return best_ratio(path, gains)


@entry
def _add_greedily(path: Path, gains: Floats, enough: float, work_limit: int) -> bool:
    """Go on with a greedy pass, and return whether it is over.

    Only gains that may still be the best are brought up to date.
    """
    while path.at.work < work_limit:
        best = 0.0
        for position in range(node(path).count):
            j = path.order[position]
            if gains[j] >= best * path.costs[j] and gains[j] > 0.0 and fits(path, j):
                gains[j] = evaluate(path, j)
                best = max(best, gains[j] / path.costs[j] * (1 - 1e-12))
        position = best_ratio(path, gains)
        path.at.work += 4 * node(path).count
        if position < 0 or node(path).value >= enough:
            return True
        descend(path, position, gains[path.order[position]])
    return False


def greedy_picks(problem: Problem, run: Run, enough: float = math.inf) -> list[int]:
    """The required candidates and then GreedyAdd's, in its order, until they gain `enough`.

    Raises `Stopped` at a limit.
    """
    path = path_for(problem, run)
    path.best.at.value = float("inf")  # No incumbent is wanted.
    gains = np.full(problem.f.n, np.inf)
    with problem.f.evaluating():
        start_at(path, whole_tree(problem))
        while not _add_greedily(path, gains, enough, path.at.work + parameters.SLICE):
            run.raise_if_stopped()
    picks: list[int] = path.levels["pick"][: path.at.depth].tolist()
    return picks


def quick_greedy(problem: Problem, run: Run) -> list[int]:
    """GreedyAdd's selection, if that can be had within the run's grace; otherwise its start."""
    with run.grace(), suppress(Stopped):
        return sorted(greedy_picks(problem, run))
    return list(run.start)
