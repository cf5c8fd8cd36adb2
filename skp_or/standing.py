"""A question, and how it stands: the best selection so far, and the lowest bound."""

import math
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable

from skp_or.compiled.arrays import Floats
from skp_or.problem import Problem

_LOCK = threading.Lock()  # Held only to compare and store, so one serves all standings.

# What a value and a bound of a subproblem say about the problem that it came from.
Meaning = Callable[[float, float], tuple[float, float]]


def the_same(value: float, bound: float) -> tuple[float, float]:
    """The meaning of an equivalent problem."""
    return value, bound


def only_the_bound(value: float, bound: float) -> tuple[float, float]:
    """The meaning of a relaxation, whose values may be out of reach."""
    return -math.inf, bound


def nothing(value: float, bound: float) -> tuple[float, float]:
    """The meaning of a subproblem that only finds selections."""
    return -math.inf, math.inf


class Question(ABC):
    """What is asked of a problem. Every question is a maximum: a cost or a radius is negated.

    Attributes:
        sign: turns its values into the user's. It is -1 where the user minimises.
    """

    problem: Problem
    sign = 1.0

    @abstractmethod
    def value_of(self, selection: list[int], columns: Floats | None = None) -> float:
        """A selection's value from the problem's own data, or minus infinity if it is infeasible.

        `columns` holds the values of a model's further variables, where there are any.
        """

    @abstractmethod
    def first_bound(self) -> float:
        """A bound that needs no search."""

    @abstractmethod
    def about(self, problem: Problem) -> "Question":
        """The same question about another problem."""

    def wins_tie(self, selection: list[int], other: list[int]) -> bool:
        """Whether a selection is better than another, although their values round to the same."""
        return False

    def defining_numbers(self) -> list[float]:
        """What tells this question from the others about its problem, for a checkpoint."""
        return []

    def is_feasible(self, selection: list[int]) -> bool:
        """Whether a selection keeps the budget and the limits, in any order of adding up."""
        return self.problem.violation(selection, rounding=len(selection) * 2.0**-52) is None


class Standing:
    """The incumbent and the bound of a question. Any thread may improve them.

    The standing of a subproblem has a `parent`. Each better selection is offered to that too, and
    each bound is passed on through the `meaning`.
    """

    def __init__(
        self, question: Question, parent: "Standing | None" = None, meaning: Meaning = nothing
    ) -> None:
        self.question, self.parent, self.meaning = question, parent, meaning
        self.selection: list[int] | None = None
        self.columns: Floats | None = None
        self.value, self.bound = -math.inf, math.inf

    @property
    def problem(self) -> Problem:
        return self.question.problem

    def offer(self, given: Iterable[int], columns: Floats | None = None) -> bool:
        """Keep a selection, with the required candidates added, if it is feasible and better."""
        selection = sorted({*given, *self.problem.required})
        if selection == self.selection and columns is None and not self.problem.f.improves:
            return False
        value = self.question.value_of(selection, columns)
        tied = self.selection if value == self.value else None
        wins = tied is not None and self.question.wins_tie(selection, tied)
        with _LOCK:
            if not (value > self.value or (wins and self.selection is tied)):
                return False
            self.selection, self.columns, self.value = selection, columns, value
        if self.parent is not None:
            self.parent.offer(selection, columns)
        return True

    def tighten(self, bound: float) -> None:
        """Keep a bound, if it is lower."""
        with _LOCK:
            self.bound = min(self.bound, float(bound))
        if self.parent is not None:
            # A subproblem may leave out the parent's incumbent, and bound only what beats it.
            self.parent.tighten(max(self.meaning(-math.inf, self.bound)[1], self.parent.value))
