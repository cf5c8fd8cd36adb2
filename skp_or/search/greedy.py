"""GreedyAdd: its step, which the paper's searches take too, and a whole pass of it."""

import math
from contextlib import suppress

import numpy as np

from skp_or.compiled.arrays import Floats, Ints
from skp_or.compiled.jit import entry, kernel
from skp_or.problem import Problem
from skp_or.run import Run
from skp_or.search import parameters
from skp_or.search.knapsack import Knapsack
from skp_or.search.path import Path, descend, evaluate, fits, node, position_of, retreat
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


@kernel
def _next_pick(path: Path, gains: Floats) -> int:
    """The position of `best_ratio`, after updating only the gains that may still be the best."""
    best = 0.0
    for position in range(node(path).count):
        j = path.order[position]
        if gains[j] >= best * path.costs[j] and gains[j] > 0.0 and fits(path, j):
            gains[j] = evaluate(path, j)
            best = max(best, gains[j] / path.costs[j] * (1 - 1e-12))
    path.at.work += 4 * node(path).count
    return best_ratio(path, gains)


@entry
def add_greedily(path: Path, gains: Floats, enough: float, most: float, work_limit: int) -> float:
    """Go on with a greedy pass, until it gains `enough` or its next pick would spend over `most`.

    Returns what that pick would bring the spending to, infinity without one, and 0 at the limit.
    """
    while path.at.work < work_limit:
        position = _next_pick(path, gains)
        if position < 0 or node(path).value >= enough:
            return np.inf
        if node(path).spent + path.costs[path.order[position]] > most:
            return float(node(path).spent + path.costs[path.order[position]])
        descend(path, position, gains[path.order[position]])
    return 0.0


class GreedyPass:
    """GreedyAdd on one path, which can pause at rising budgets."""

    def __init__(self, problem: Problem, run: Run, keeps_costs: bool = False) -> None:
        self._run, self._gains = run, np.full(problem.f.n, np.inf)
        self.path = path_for(problem, run, keeps_costs=keeps_costs)
        self.path.best.at.value = math.inf  # No incumbent is wanted.
        self._further = np.zeros(len(self.path.levels), np.int64)
        start_at(self.path, whole_tree(problem))

    def add(self, enough: float = math.inf, most: float = math.inf) -> float:
        """Run `add_greedily` to its end. Raises `Stopped` at a limit."""
        path, gains = self.path, self._gains
        while not (due := add_greedily(path, gains, enough, most, path.at.work + parameters.SLICE)):
            self._run.raise_if_stopped()
        return due

    def picks(self) -> list[int]:
        """The candidates so far, in their order."""
        picks: list[int] = self.path.levels["pick"][: self.path.at.depth].tolist()
        return picks

    def filled_up(self, most: float) -> tuple[list[int], float]:
        """The further picks that a lower budget can buy, and the gain with them. None is kept."""
        gain = _fill_up(self.path, self._gains.copy(), most, self._further)
        further: list[int] = self._further[1 : self._further[0] + 1].tolist()
        return further, gain


@entry
def _fill_up(path: Path, gains: Floats, most: float, further: Ints) -> float:
    """Spend up to `most` and undo it. `further` gets the number of picks, and then those."""
    depth, max_cost, path.at.max_cost = path.at.depth, path.at.max_cost, most
    position, further[0] = _next_pick(path, gains), 0
    while position >= 0:
        further[0] += 1
        further[further[0]] = path.order[position]
        descend(path, position, gains[path.order[position]])
        position = _next_pick(path, gains)
    gain, path.at.max_cost = node(path).value, max_cost
    retreat(path, depth)
    return gain


def greedy_picks(problem: Problem, run: Run, enough: float = math.inf) -> list[int]:
    """The required candidates and then GreedyAdd's, in its order, until they gain `enough`.

    Raises `Stopped` at a limit.
    """
    with problem.f.evaluating():
        (greedy := GreedyPass(problem, run)).add(enough)
    return greedy.picks()


def quick_greedy(problem: Problem, run: Run) -> list[int]:
    """GreedyAdd's selection, if that can be had within the run's grace; otherwise its start."""
    with run.grace(), suppress(Stopped):
        return sorted(greedy_picks(problem, run))
    return list(run.start)
