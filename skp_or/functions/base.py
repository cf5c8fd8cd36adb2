"""What a search needs from a function: the only place where the two meet."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Protocol

from skp_or import checks
from skp_or.arrays import Floats


class Evaluator(Protocol):
    """Marginal gains at a set that grows and shrinks as a stack: a named tuple for kernels."""

    def gain_of(self, j: int) -> float:
        """What candidate j adds to the current set."""

    def push(self, j: int) -> None:
        """Add j to the current set."""

    def pop(self, j: int) -> None:
        """Undo the latest `push`, which was of j."""

    def effort(self, j: int) -> int:
        """The work of `gain_of(j)`, in about nanoseconds."""


class SubmodularFunction(ABC):
    """A monotone submodular function of the candidates 0 to n - 1."""

    n: int
    labels: Sequence[Hashable]
    _offset = 0.0
    _needs_audit = False

    def __init__(self, n: int, labels: Iterable[Hashable] | None) -> None:
        self.n = n
        self.labels = checks.names(labels, n, "candidate")

    def __call__(self, selection: Iterable[int]) -> float:
        """The value of a collection of candidate indices."""
        return self._offset + self._value(checks.candidates(selection, self.n, "the selection"))

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {self.n} candidates>"

    def _shifted(self, constant: float) -> "SubmodularFunction":
        """This function plus a constant, which changes what a relative gap means."""
        shifted = copy.copy(self)
        shifted._offset += constant
        return shifted

    @abstractmethod
    def _with_bonus(self, bonus: Floats) -> "SubmodularFunction":
        """This function plus a non-negative amount for each candidate chosen."""

    @abstractmethod
    def _value(self, selection: Sequence[int]) -> float:
        """The value from the user's data, computed apart from every kernel."""

    @abstractmethod
    def _evaluator(self, depth: int, checkpoint: Callable[[], None]) -> Evaluator:
        """A new evaluator at the empty set, with room for `depth` pushes.

        One whose gains can take long calls `checkpoint` before each; that raises to stop it.
        """

    @contextmanager
    def _evaluating(self) -> Iterator[None]:
        """Surrounds kernels that use an evaluator, to hand on what was raised inside them."""
        yield

    def _audit(self, chain: Sequence[int], checkpoint: Callable[[], None]) -> None:  # noqa: B027
        """Look along `chain` for signs that the function is not what it claims to be."""
