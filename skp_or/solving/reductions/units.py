"""Several units at a site: each unit becomes a candidate of its own, a copy of its site.

The searches know that copies are interchangeable, and try each number of them only once.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from skp_or.compiled.arrays import Flags, Floats, Ints
from skp_or.errors import TooLarge
from skp_or.naming import ByIndex
from skp_or.problem import Problem, ProblemOfCopies, spending_limit

MOST_COPIES = 2_000_000


class Copies:
    """A problem with units as one without, and the way between their selections.

    Attributes:
        originals: for each candidate of `problem`, the site that it is a unit of.
    """

    def __init__(self, given: Problem, at_least: ArrayLike = 0) -> None:
        numbers = np.maximum(_copies_needed(given), at_least)
        self.originals: Ints = np.repeat(np.arange(given.f.n), numbers)
        self._firsts = np.cumsum(numbers) - numbers
        self.problem = self._copied(given)

    def _copied(self, given: Problem) -> Problem:
        originals, firsts = self.originals, self._firsts
        costs, charges = given.costs[originals], given.charges[originals]
        opened = firsts[list(vars(given)["already_open"])]
        costs[opened] = charges[opened] = 0.0
        if len(originals) == given.f.n:
            return replace(given, costs=costs, charges=charges, units=None)
        f = given.f.with_copies(originals)
        return ProblemOfCopies(
            f,
            costs,
            given.budget,
            charges,
            given.limits.with_copies(originals, f.labels),
            required=ByIndex(firsts[list(given.required)].tolist()),
            excluded=ByIndex(firsts[list(given.excluded)].tolist()),
            floors=tuple(replace(own, g=own.g.with_copies(originals)) for own in given.floors),
            originals=originals,
        )

    def of_units(self, selection: Sequence[int]) -> list[int]:
        """The copies that stand for these units, without any that can be of no use."""
        counts = np.bincount(np.array(selection, np.int64), minlength=len(self._firsts))
        ranks = np.arange(len(self.originals)) - self._firsts[self.originals]
        copies: list[int] = np.flatnonzero(ranks < counts[self.originals]).tolist()
        return copies

    def as_units(self, copies: Sequence[int]) -> list[int]:
        """The selection that lists the site of each of these copies."""
        units: list[int] = self.originals[list(copies)].tolist()
        return units


def without_units(problem: Problem) -> Problem:
    """The problem itself, or that of its copies if it has units."""
    return problem if problem.units is None else Copies(problem).problem


def _copies_needed(problem: Problem) -> Ints:
    """How many copies each site gets: at least one, and none that no best selection needs."""
    assert problem.units is not None
    is_open = np.isin(np.arange(problem.f.n), vars(problem)["already_open"])
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        affordable = np.floor(spending_limit(problem.budget) / problem.costs * (1 + 1e-12))
    most = np.fmin(problem.units, affordable + is_open)
    wanted, allowed = _under_the_limits(problem)
    gaining = max(f.useful_units() for f in problem.functions)
    useful = np.where(wanted | (problem.charges < 0), math.inf, gaining)
    numbers = np.minimum(most, np.minimum(useful, allowed)).clip(1)
    numbers[list(problem.excluded)] = 1
    if numbers.sum() > max(MOST_COPIES, problem.f.n):
        raise TooLarge(
            f"the sites could take {numbers.sum():,.0f} units together, and the limit is "
            f"{MOST_COPIES:,}; allow fewer units at a site"
        )
    return np.asarray(numbers, np.int64)


def _under_the_limits(problem: Problem) -> tuple[Flags, Floats]:
    """For each site, whether a further unit can help to meet a limit, and how many they allow."""
    halves, allowed = problem.limits.halves, np.full(problem.f.n, math.inf)
    owners = halves.owners()
    packing = (halves.reduce(halves.weights < 0) == 0)[owners]
    with np.errstate(over="ignore"):
        room = np.floor(halves.most[owners] / halves.weights * (1 + 1e-12))
    np.minimum.at(allowed, halves.sites[packing], room[packing])
    return np.bincount(halves.sites, halves.weights < 0, problem.f.n) > 0, allowed
