"""A user's own function, which the compiled searches call and watch."""

import math
import time
from abc import abstractmethod
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skp_or import checks
from skp_or.compiled import indirect
from skp_or.compiled.arrays import Floats, Ints
from skp_or.compiled.indirect import CallFailed
from skp_or.errors import InputError
from skp_or.functions.base import Evaluator, SubmodularFunction, gains_at
from skp_or.functions.chain import NO_NUMBER, NOT_MONOTONE, Chain, new_chain
from skp_or.functions.families.sums import Sum, modular
from skp_or.functions.parts import sum_evaluator
from skp_or.naming import labels_of_copies

Poll = Callable[[], None]
_POLL_SECONDS = 0.002
_SAMPLED = 8  # The orders of candidates along which an oracle is sampled for a checkpoint.
_FIRST_CHECKED, _CHECKED_EVERY = 20, 50  # Calls of `gains` that are held against the oracle.


def _show(members: Iterable[int]) -> str:
    return "{" + ", ".join(map(str, sorted(members))) + "}"


class Oracle(SubmodularFunction):
    """A user's own function. This holds what a Python callable and a compiled one share."""

    is_oracle = True

    def __init__(self, n: int, labels: Iterable[Hashable] | None) -> None:
        super().__init__(checks.whole_number(n, "n"), labels)
        # An exception cannot cross compiled code, so it waits here while the kernel unwinds.
        self._failures: list[BaseException] = []

    @abstractmethod
    def _answer(self, selection: Sequence[int]) -> Any:
        """Whatever the user's function gives."""

    @abstractmethod
    def _answering(self, chain: Chain, poll: Poll) -> indirect.Address:
        """The address of a function that takes the chain's size and a count, and fills in the
        answers.
        """

    def raw_value(self, selection: Sequence[int]) -> float:
        return self._number(self._answer(selection), selection)

    def _number(self, answer: Any, selection: Iterable[int]) -> float:
        try:
            if abs(value := float(answer)) <= checks.LARGEST:
                return value
        except (TypeError, ValueError):
            pass
        raise InputError(f"the oracle gave {answer!r} for {_show(selection)}, not a finite number")

    def fingerprint_numbers(self) -> list[ArrayLike]:
        # Only a sample of its values can stand for an oracle.
        sets = [(), *((j,) for j in range(self.n)), *((j - 1, j) for j in range(1, self.n))]
        return [[self(members) for members in sets]]

    def defining_numbers(self) -> list[ArrayLike]:
        # Large sets too: a huge loss for what small sets leave out rounds their other digits away.
        orders = [np.random.RandomState(seed).permutation(self.n) for seed in range(_SAMPLED)]
        sizes = {self.n, *(self.n - (self.n >> k) for k in range(1, self.n.bit_length()))}
        sets = (order[:size].tolist() for order in orders for size in sorted(sizes))
        return [*super().defining_numbers(), [self(members) for members in sets]]

    def with_bonus(self, bonus: Floats) -> SubmodularFunction:
        return Sum([(1.0, self), (1.0, modular(bonus))], self.labels)

    def with_copies(self, originals: Ints) -> SubmodularFunction:
        # The user's function takes a set, to which a second copy adds nothing.
        def oracle(members: frozenset[int]) -> float:
            return self(originals[list(members)].tolist())

        return SetFunction(oracle, len(originals), labels=labels_of_copies(self.labels, originals))

    def row_losses(self, selection: Sequence[int], usable: Sequence[int]) -> Floats:
        return np.array([self.raw_value(usable) - self.raw_value(selection)])

    def capped(
        self, caps: Floats, required: Sequence[int], usable: Sequence[int]
    ) -> SubmodularFunction:
        # An oracle has no rows to cap. But a huge loss for choosing nothing can go: the function
        # stays submodular while each first candidate gains as much as any can after another.
        fixed, free = frozenset(required), frozenset(usable).difference(required)
        least = min((self(fixed | {j}) for j in free), default=self(fixed))
        empty = max(self(fixed), 2 * least - self(usable))

        def oracle(members: frozenset[int]) -> float:
            return self(fixed | (members & free)) if members & free else empty

        return SetFunction(oracle, self.n, labels=self.labels)

    def evaluator(self, depth: int, poll: Poll) -> Evaluator:
        return sum_evaluator([self.own_evaluator(depth, poll)], [1.0], self.efforts())

    def own_evaluator(self, depth: int, poll: Poll) -> Chain:
        chain = new_chain(self.n, depth, self.raw_value(()))
        arrays = chain._replace(marks=chain.marks[:0])  # Without the one that keeps the callbacks.

        def complain(_: int, fault: int, k: int, __: float) -> float:
            try:
                if not self._failures:
                    self._raise_for(arrays, fault, k)
            except BaseException as error:
                self._failures.append(error)
            return 0.0

        values, complaint = self._answering(arrays, poll), indirect.address_of_callback(complain)
        chain.at.values_code, chain.at.values_data = values.code, values.data
        chain.at.complaint_code = complaint.code
        indirect.keep_with(chain.marks, (values, complaint))
        return chain

    def _raise_for(self, chain: Chain, fault: int, k: int) -> None:
        size, j, value = int(chain.at.size), int(chain.asked[k]), float(chain.answers[k])
        members, base, before = chain.members[:size].tolist(), chain.values[size], chain.known[j]
        if fault == NO_NUMBER:
            self.raw_value([*members, j])  # From Python, it raises what it has to say.
            self._number(value, [*members, j])
        elif fault == NOT_MONOTONE:
            raise InputError(
                f"the oracle is not monotone: f({_show(members)}) = {base:.15g}, "
                f"but f({_show([*members, j])}) = {value:.15g}"
            )
        else:
            gain, subset = before.value - chain.values[before.size], members[: before.size]
            raise InputError(
                f"the oracle is not submodular: candidate {j} adds {gain:.15g} to {_show(subset)}"
                f", but {value - base:.15g} to the larger {_show(members)}"
            )

    @contextmanager
    def evaluating(self) -> Iterator[None]:
        try:
            yield
        except (CallFailed, KeyboardInterrupt):
            # Without a cause here, it was Ctrl-C, or another part of a sum, which is asked next.
            failures, self._failures[:] = [*self._failures, KeyboardInterrupt()], []
            raise failures[0] from None

    def audit(self, chain: Sequence[int], poll: Poll) -> None:
        # A search never returns to a candidate that looked useless, so it would not notice
        # two that are worth something only together.
        evaluator, members = self.evaluator(len(chain), poll), np.array(chain, np.int64)
        with self.evaluating():
            gains_at(evaluator, (), members)
            gains_at(evaluator, chain, members[:0])


class _Selection(frozenset[int]):
    """The selection that a user's function is given. NumPy can index with it."""

    def __array__(self, dtype: Any = None, copy: Any = None) -> Any:
        return np.fromiter(self, dtype or np.int64, len(self))


class SetFunction(Oracle):
    """Any monotone submodular function, given as a Python callable.

    The proof of optimality rests on both properties. Values that are seen to contradict either
    raise `InputError`, but a solve sees few of the 2^n sets.

    Args:
        oracle: takes a frozenset of candidate indices and returns its value. The empty set
            need not be worth 0.
        n: the number of candidates.
        gains: takes such a set and an array of other candidates, and returns what each of those
            would add to the set alone. The search then calls this, and seldom the oracle.
        labels: a name per candidate.
    """

    needs_gil = True

    def __init__(
        self,
        oracle: Callable[[frozenset[int]], float],
        n: int,
        gains: Callable[[frozenset[int], Ints], ArrayLike] | None = None,
        *,
        labels: Iterable[Hashable] | None = None,
    ) -> None:
        if not callable(oracle):
            raise InputError(f"oracle must be a function of a frozenset, not {oracle!r}")
        if not (gains is None or callable(gains)):
            raise InputError(f"gains must be a function of a frozenset and an array, not {gains!r}")
        super().__init__(n, labels)
        self._oracle, self._gains = oracle, gains

    def _answer(self, selection: Sequence[int]) -> Any:
        return self._oracle(frozenset(selection))

    def efforts(self) -> Ints:
        return np.full(self.n, 20_000 if self._gains is None else 2_000)

    def with_bonus(self, bonus: Floats) -> SubmodularFunction:
        if self._gains is not None:
            return super().with_bonus(bonus)

        def oracle(members: frozenset[int]) -> float:  # Checkpoints are keyed on its values.
            return self(members) + math.fsum(bonus[j] for j in members)

        return SetFunction(oracle, self.n, labels=self.labels)

    def _answering(self, chain: Chain, poll: Poll) -> indirect.Address:
        fill = (self._one_by_one if self._gains is None else self._all_at_once)(chain, poll)

        def answer(_: int, size: int, count: int, __: float) -> float:
            try:
                fill(size, count)
            except BaseException as error:
                self._failures.append(error)
                return math.nan
            return 1.0

        return indirect.address_of_callback(answer)

    def _one_by_one(self, chain: Chain, poll: Poll) -> Callable[[int, int], None]:
        members, asked, answers = chain.members.data, chain.asked.data, chain.answers.data
        oracle, clock, due = self._oracle, time.perf_counter, 0.0

        def fill(size: int, count: int) -> None:
            nonlocal due
            chosen = frozenset(members[:size])
            for k, j in enumerate(asked[:count]):
                if clock() > due:
                    poll()
                    due = clock() + _POLL_SECONDS
                answer: Any = oracle(chosen | {j})
                try:
                    answers[k] = answer
                except TypeError:
                    chain.answers[k] = self._number(answer, chosen | {j})

        return fill

    def _all_at_once(self, chain: Chain, poll: Poll) -> Callable[[int, int], None]:
        members, calls, due = chain.members.data, 0, 0.0
        gains: Any = self._gains

        def fill(size: int, count: int) -> None:
            nonlocal calls, due
            if time.perf_counter() > due:
                poll()
                due = time.perf_counter() + _POLL_SECONDS
            chosen, calls = _Selection(members[:size]), calls + 1
            found = np.asarray(gains(chosen, chain.asked[:count].copy()))
            if found.shape != (count,) or found.dtype.kind not in "fiub":
                raise InputError(
                    f"gains must give a number for each of {count} candidates: {found!r}"
                )
            np.add(found, chain.values[size], out=chain.answers[:count])
            if calls <= _FIRST_CHECKED or calls % _CHECKED_EVERY == 0:
                self._check_gain(chain, chosen, calls % count)

        return fill

    def _check_gain(self, chain: Chain, chosen: frozenset[int], k: int) -> None:
        j, base = int(chain.asked[k]), chain.values[len(chosen)]
        value, claimed = self.raw_value([*chosen, j]), chain.answers[k]
        if not abs(value - claimed) <= 1e-9 * max(abs(value), abs(base), abs(chain.values[0])):
            raise InputError(
                f"gains and the oracle disagree: candidate {j} adds {claimed - base:.15g} to "
                f"{_show(chosen)} by the one, and {value - base:.15g} by the other"
            )


class CompiledFunction(Oracle):
    """Any monotone submodular function that numba has compiled. It is checked as a `SetFunction`
    is, but the search calls it without Python or the GIL, from as many threads as you allow.

    Args:
        value: an `@numba.njit` function of an int64 array of candidates, in no particular order,
            and of `data`. It must not change `data`.
        n: the number of candidates.
        data: anything that numba takes, such as an array or a tuple of them.
        labels: a name per candidate.
    """

    def __init__(
        self, value: Any, n: int, data: Any = None, *, labels: Iterable[Hashable] | None = None
    ) -> None:
        if not indirect.is_compiled(value):
            raise InputError(
                f"value must be an @numba.njit function, not {value!r}; or use SetFunction"
            )
        super().__init__(n, labels)
        self._value, self._data = value, data
        self.own_evaluator(0, lambda: None)  # So that it compiles, or fails to, here.

    def _answer(self, selection: Sequence[int]) -> Any:
        with indirect.explaining_compilation():
            return self._value(np.array(selection, np.int64), self._data)

    def efforts(self) -> Ints:
        """The work of each gain, found by timing a call.

        That only sets the length of a slice, and so never changes a result.
        """
        selection, began = np.arange(min(self.n, 3)), time.perf_counter()
        self._value(selection, self._data)
        return np.full(self.n, int(1e9 * (time.perf_counter() - began)) // 4)

    def _answering(self, chain: Chain, poll: Poll) -> indirect.Address:
        arrays = chain.members, chain.asked, chain.answers
        with indirect.explaining_compilation():
            return indirect.address_of_values(self._value, self._data, *arrays)
