"""How the searches use that copies are interchangeable. docs/bounds.md has the proofs."""

import numpy as np

from skp_or.compiled.arrays import Floats, Ints
from skp_or.compiled.jit import entry
from skp_or.functions.base import Evaluator
from skp_or.problem import Problem, ProblemOfCopies
from skp_or.search.subtree import Subtree

NO_COPIES: Ints = np.zeros(0, np.int64)


def copy_classes(problem: Problem) -> Ints:
    """A number for each candidate, which interchangeable copies share. Empty if there are none.

    The numbers never fall. Copies that a reduction treats differently get different ones.
    """
    if not isinstance(problem, ProblemOfCopies):
        return NO_COPIES
    states = np.zeros(problem.f.n)
    states[list(problem.required)], states[list(problem.excluded)] = 1, 2
    differs = np.diff([problem.originals, states, problem.costs, problem.charges]).any(axis=0)
    if problem.limits:
        weights = problem.limits.rows.matrix(problem.f.n).tocsc()
        differs |= (weights[:, 1:] != weights[:, :-1]).sum(axis=0) > 0
    return np.append(0, np.cumsum(differs))


def with_first_copies(subtree: Subtree, classes: Ints) -> Subtree:
    """The same subtree, with the first copies of each class as its taken, and the next as free."""
    if not len(classes):
        return subtree
    ranks = np.arange(len(classes)) - np.searchsorted(classes, classes)
    taken, free = (
        np.bincount(classes[own], minlength=len(classes))[classes] for own in subtree[:2]
    )
    is_free = (ranks >= taken) & (ranks < taken + free)
    return Subtree(np.flatnonzero(ranks < taken), np.flatnonzero(is_free), subtree.bound)


@entry
def lower_later_gains(
    evaluator: Evaluator, order: Ints, classes: Ints, depth: int, gains: Floats
) -> None:
    """Lower each copy's gain to what it adds to the copies before it in `order`.

    The copies of a class follow one another there. The evaluator has room for `depth` pushes.
    """
    first = pushed = 0
    for k in range(1, len(order) + 1):
        if k == len(order) or classes[order[k]] != classes[order[first]]:
            for position in range(first + pushed - 1, first - 1, -1):
                evaluator.pop(order[position])
            first, pushed = k, 0
        elif pushed < depth:
            evaluator.push(order[k - 1])
            gains[order[k]], pushed = evaluator.gain_of(order[k]), pushed + 1
        else:
            gains[order[k]] = gains[order[k - 1]]
