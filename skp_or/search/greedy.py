"""The step of GreedyAdd."""

from skp_or.arrays import Floats
from skp_or.bounds.fractional import Knapsack
from skp_or.jit import kernel
from skp_or.search.path import Path, fits, node, position_of


@kernel
def greedy_choice(path: Path, gains: Floats, sack: Knapsack) -> int:
    """The position of the best gain per cost among the candidates that fit; -1 if none gains."""
    for k in range(sack.at.count):
        j = sack.items[k]
        position = position_of(path, j) if fits(path, j) and gains[j] > 0.0 else -1
        if position >= 0:
            return position
    choice, best_ratio = -1, 0.0
    for position in range(node(path).count):
        j = path.order[position]
        ratio = gains[j] / path.costs[j] if fits(path, j) else 0.0
        if ratio > best_ratio:
            choice, best_ratio = position, ratio
    return choice
