"""Functions that are a sum over rows. A family supplies only the rule for one row."""

from abc import abstractmethod
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from skp_or.arrays import Floats, Record, record
from skp_or.functions.base import Evaluator, SubmodularFunction
from skp_or.functions.columns import Columns
from skp_or.jit import methods


class Rule(Protocol):
    """How one row responds to a candidate. One number, its state, sums up the set so far."""

    def row_gain(self, state: float, entry: float) -> float:
        """What a candidate with this entry adds to the row; 0 for an entry of 0."""

    def row_after(self, state: float, entry: float) -> float:
        """The row's state once that candidate is chosen."""


@methods
class RowEvaluator(NamedTuple):
    """The evaluator of every row-sum family, in either layout."""

    rule: Rule
    columns: Columns
    state: Floats
    trail: Floats  # The states that each push overwrote, so that pop restores them exactly.
    at: Record

    def gain_of(self, j: int) -> float:
        start, length = self.columns.span(j)
        total = 0.0
        for k in range(length):
            i, entry = self.columns.cell(start, k)
            total += self.rule.row_gain(self.state[i], entry)
        return total

    def push(self, j: int) -> None:
        start, length = self.columns.span(j)
        saved = self.trail[self.at.top :]
        for k in range(length):
            i, entry = self.columns.cell(start, k)
            saved[k] = self.state[i]
            self.state[i] = self.rule.row_after(self.state[i], entry)
        self.at.top += np.int64(length)

    def pop(self, j: int) -> None:
        start, length = self.columns.span(j)
        self.at.top -= np.int64(length)
        saved = self.trail[self.at.top :]
        for k in range(length):
            self.state[self.columns.cell(start, k)[0]] = saved[k]

    def effort(self, j: int) -> int:
        return np.int64(self.columns.span(j)[1])  # type: ignore[return-value]


def row_evaluator(rule: Rule, columns: Columns, state: Floats, depth: int) -> RowEvaluator:
    """An evaluator that starts from a copy of `state` and has room for `depth` pushes."""
    longest = int(np.diff(columns.starts).max(initial=0))
    trail = np.empty(min(depth * longest, int(columns.starts[-1])))
    return RowEvaluator(rule, columns, state.copy(), trail, record(top=0))


class RowSum(SubmodularFunction):
    """A function given by a matrix whose rows are served and whose columns are the candidates."""

    def __init__(
        self, rule: Rule, columns: Columns, state: Floats, labels: Iterable[Hashable] | None
    ) -> None:
        super().__init__(len(columns.starts) - 1, labels)
        self._rule = rule
        self._columns = columns
        self._empty_state = state

    @abstractmethod
    def _row_values(self, selection: Sequence[int]) -> Floats:
        """What each row is worth under `selection`, by the family's definition."""

    def _value(self, selection: Sequence[int]) -> float:
        return float(self._row_values(selection).sum())

    def _evaluator(self, depth: int, checkpoint: Callable[[], None]) -> Evaluator:
        return row_evaluator(self._rule, self._columns, self._empty_state, depth)
