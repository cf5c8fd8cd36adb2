"""Functions that are a sum over rows. A family supplies only the rule for one row."""

import copy
from abc import abstractmethod
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from skp_or import simd
from skp_or.arrays import Floats, Record, record
from skp_or.functions.base import Evaluator, SubmodularFunction
from skp_or.functions.columns import Columns, to_columns, to_scipy
from skp_or.jit import methods, signed
from skp_or.simd import lane_sum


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
        columns, start = self.columns, signed(self.columns.starts[j])
        total = columns.zero()
        for k in columns.cells(j):
            i, entry = columns.cell(start, k)
            total += self.rule.row_gain(self.state[i], entry)
        return lane_sum(total)

    def push(self, j: int) -> None:
        columns, start, top = self.columns, signed(self.columns.starts[j]), self.at.top
        for k in columns.cells(j):
            i, entry = columns.cell(start, k)
            self.trail[columns.place(top, k)] = self.state[i]
            self.state[i] = self.rule.row_after(self.state[i], entry)
        self.at.top += self.effort(j)

    def pop(self, j: int) -> None:
        self.at.top -= self.effort(j)
        columns, start, top = self.columns, signed(self.columns.starts[j]), self.at.top
        for k in columns.cells(j):
            self.state[columns.cell(start, k)[0]] = self.trail[columns.place(top, k)]

    def effort(self, j: int) -> int:
        return signed(self.columns.starts[j + 1] - self.columns.starts[j])


def row_evaluator(rule: Rule, columns: Columns, state: Floats, depth: int) -> RowEvaluator:
    """An evaluator that starts from a copy of `state` and has room for `depth` pushes."""
    longest = int(np.diff(columns.starts).max(initial=0))
    trail = simd.zeros(min(depth * longest, int(columns.starts[-1])))
    return RowEvaluator(rule, columns, simd.blocks(state), trail, record(top=0))


class RowSum(SubmodularFunction):
    """A function given by a matrix whose rows are served and whose columns are the candidates."""

    def __init__(
        self, rule: Rule, columns: Columns, state: Floats, labels: Iterable[Hashable] | None
    ) -> None:
        super().__init__(len(columns.starts) - 1, labels)
        self._rule = rule
        self._columns = columns
        self._empty_state = simd.blocks(state)
        self._row_count = len(state)

    @abstractmethod
    def _row_values(self, selection: Sequence[int]) -> Floats:
        """What each row is worth under `selection`, by the family's definition."""

    @abstractmethod
    def _own_rows(self, bonus: Floats) -> tuple[Floats, Floats]:
        """The entries and states of rows that are each worth a bonus, to one candidate alone."""

    def _with_bonus(self, bonus: Floats) -> SubmodularFunction:
        from scipy.sparse import coo_array, vstack

        owners = np.flatnonzero(bonus)
        entries, states = self._own_rows(bonus[owners])
        own = coo_array((entries, (np.arange(len(owners)), owners)), (len(owners), self.n))
        matrix = vstack([to_scipy(self._columns, len(self._empty_state)), own])
        extended = copy.copy(self)
        extended._columns = to_columns(matrix, "the bonus")[0]
        extended._empty_state = simd.blocks(np.concatenate([self._empty_state, states]))
        return extended

    def _value(self, selection: Sequence[int]) -> float:
        return float(self._row_values(selection).sum())

    def _evaluator(self, depth: int, checkpoint: Callable[[], None]) -> Evaluator:
        return row_evaluator(self._rule, self._columns, self._empty_state, depth)
