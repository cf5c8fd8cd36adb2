"""The evaluator of a user's own function: nested sets, whose values are watched as they come."""

from typing import NamedTuple

import numpy as np

from skp_or.checks import LARGEST
from skp_or.compiled.arrays import Floats, Ints, Record, Table, scratch, table
from skp_or.compiled.indirect import CallFailed, call
from skp_or.compiled.jit import methods

NO_NUMBER, NOT_MONOTONE, NOT_SUBMODULAR = range(3)
_ROUNDING = 1e-10  # A breach below this share of the values involved is taken for rounding.
_LONGEST_TRAIL = 2_000_000


class Known(Record):
    """A candidate's value beside the most members that it has been tried with."""

    candidate: int
    size: int  # -1 if it has not.
    value: float


class ChainState(Record):
    """The scalars of a `Chain`."""

    values_code: int = 0  # Of the function that gives the answers,
    values_data: int = 0
    complaint_code: int = 0  # and of the one that is told of a fault.
    size: int = 0
    waiting: int = 0
    top: int = 0


@methods
class Chain(NamedTuple):
    """The evaluator of a user's function, which remembers its values along the current chain of
    sets.
    """

    members: Ints
    values: Floats  # Of the first so many members,
    marks: Ints  # and how long the trail was then.
    asked: Ints  # The first at.waiting are to be tried beside the members,
    answers: Floats  # which gives these values.
    known: Table[Known]
    trail: Table[Known]  # What to put back there when the set shrinks.
    at: ChainState

    def expect(self, j: int) -> None:
        at = self.at
        if self.known[j].size != at.size and at.waiting < len(self.asked):
            self.asked[at.waiting] = j
            at.waiting += 1

    def value_with(self, j: int) -> float:
        at = self.at
        if self.known[j].size != at.size:
            if at.waiting == 0 or self.asked[0] != j:
                self.asked[0], at.waiting = j, 1
            count, at.waiting = at.waiting, 0
            # A signal can strike a callback outside its own guard. It then returns no 1.
            if call(at.values_code, at.values_data, at.size, count, 0.0) != 1.0:
                for k in range(count):
                    self.complain(NO_NUMBER, k)
                raise CallFailed
            for k in range(count):
                self.note(k)
        return self.known[j].value

    def note(self, k: int) -> None:
        """Record the k-th answer, and check it against the same candidate's gain at a subset."""
        at, value, before = self.at, self.answers[k], self.known[self.asked[k]]
        base, fault = self.values[at.size], -1
        slack = _ROUNDING * max(abs(value), abs(base), abs(self.values[0]))
        if not abs(value) <= LARGEST:
            fault = NO_NUMBER
        elif value - base < -slack:
            fault = NOT_MONOTONE
        elif before.size >= 0 and value - base > before.value - self.values[before.size] + slack:
            fault = NOT_SUBMODULAR
        if fault >= 0:
            self.complain(fault, k)
            raise CallFailed
        if at.top == len(self.trail):
            self.forget()
        saved, at.top = self.trail[at.top], at.top + 1
        saved.candidate, saved.size, saved.value = self.asked[k], before.size, before.value
        before.size, before.value = at.size, value

    def forget(self) -> None:
        """Forget the values at smaller sets.

        Those at the current set stay, for as long as it does.
        """
        at = self.at
        at.top = 0
        for size in range(at.size + 1):
            self.marks[size] = 0
        for j in range(len(self.known)):
            if self.known[j].size == at.size:
                self.trail[at.top].candidate, self.trail[at.top].size = j, -1
                at.top += 1
            else:
                self.known[j].size = -1

    def complain(self, fault: int, k: int) -> None:
        call(self.at.complaint_code, 0, fault, k, 0.0)

    def gain_of(self, j: int) -> float:
        return max(self.value_with(j) - self.values[self.at.size], 0.0)

    def push(self, j: int) -> None:
        at, value = self.at, self.value_with(j)
        self.members[at.size], at.size, at.waiting = j, at.size + 1, 0
        self.values[at.size], self.marks[at.size] = value, at.top

    def pop(self, j: int) -> None:
        at = self.at
        while at.top > self.marks[at.size]:
            at.top -= 1
            saved = self.trail[at.top]
            own = self.known[saved.candidate]
            own.size, own.value = saved.size, saved.value
        at.size, at.waiting = at.size - 1, 0


def new_chain(n: int, depth: int, empty_value: float) -> Chain:
    """A new evaluator of a user's function, at the empty set and with room for `depth` picks."""
    known, values = table(Known, n), scratch(depth + 2)
    known["size"][:], values[0] = -1, empty_value
    members, marks, asked = (scratch(size, np.int64) for size in (depth + 1, depth + 2, n + 1))
    trail = table(Known, min(n * (depth + 1), _LONGEST_TRAIL) + n + 1)
    return Chain(members, values, marks, asked, scratch(n + 1), known, trail, ChainState())
