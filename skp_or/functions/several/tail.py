"""The worst of several functions, and the mean of their worst tail."""

import copy
import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skp_or import checks
from skp_or.compiled.arrays import Flags, Floats, Ints
from skp_or.errors import InputError
from skp_or.functions.base import Evaluator, SubmodularFunction, check_function
from skp_or.functions.constant import Constant
from skp_or.functions.families.adding import common_labels, weighted_sum
from skp_or.functions.several.blend import Blend, can_blend
from skp_or.functions.several.values import tail_shares

Functions = Iterable[SubmodularFunction] | Mapping[Any, SubmodularFunction]


class CVaR(SubmodularFunction):
    """The mean of the worst `tail` of several functions' values: their conditional value at risk.

    It stands where f does in a `Problem`. A function on the tail's edge counts in part.

    Args:
        functions: a list of functions of the same candidates, or a dict of them by name.
        tail: the share of the probability that counts, above 0 and at most 1.
        probabilities: one for each function, in a list or by name; equal by default.

    Attributes:
        names: those of the dict, or else the positions.
        caps: the most that each function can count for.
        everyone: set it to the function of all the customers, for a report to say who serves them.
    """

    is_submodular = False
    everyone: SubmodularFunction | None = None
    aim = math.inf  # Greedy gives a function no credit for what it has above this.

    def __init__(self, functions: Functions, tail: float, probabilities: Any = None) -> None:
        self._take(*_named(functions))
        if not 0 < (share := checks.number(tail, "the tail")) <= 1:
            raise InputError(f"the tail is {share:g}, but must be above 0 and at most 1")
        chances = checks.amounts(probabilities, self.names, "probabilities", "function")
        if probabilities is not None and abs(chances.sum() - 1) > 1e-6:
            raise InputError(f"the probabilities add up to {chances.sum():.12g}, and not to 1")
        self.tail, self.probabilities = share, chances / math.fsum(chances)
        self.caps: Floats = np.minimum(self.probabilities / share, 1.0)

    def _take(self, names: list[Hashable], functions: list[SubmodularFunction]) -> None:
        for f in functions:
            if not f.is_submodular:
                raise InputError("a CVaR cannot hold a worst case or another CVaR")
        self.n, self.labels = functions[0].n, common_labels(functions, "compare")
        self.names, self.functions = names, functions
        self.is_oracle = any(f.is_oracle for f in functions)
        self.needs_gil = any(f.needs_gil for f in functions)
        self._known: dict[tuple[int, ...], Floats] = {}  # Thousands of functions are slow to value.

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {len(self.functions)} functions of {self.n} candidates>"

    def __call__(self, selection: Iterable[Hashable]) -> float:
        return self.of_values(self.values(selection))

    def values(self, selection: Iterable[Hashable]) -> Floats:
        """What a selection is worth to each function."""
        key, known = tuple(members := self.members_of(selection)), self._known
        if (values := known.get(key)) is None:
            if len(known) > 20:
                known.clear()
            values = known[key] = np.array([f(members) for f in self.functions])
        return values.copy()

    def shares(self, values: Floats) -> Floats:
        """What each function counts for, when they have these values."""
        return tail_shares(self.caps, values)

    def of_values(self, values: Floats) -> float:
        """The mean of the tail of these values."""
        return math.fsum(self.shares(values) * values)

    def mean(self) -> SubmodularFunction:
        """The mean of all the functions."""
        terms = zip(self.probabilities.tolist(), self.functions, strict=True)
        return weighted_sum(list(terms), self.labels)

    def of_each(self, change: Callable[[SubmodularFunction], SubmodularFunction]) -> Any:
        """The same tail of the functions after a change to each."""
        other = copy.copy(self)
        other._take(self.names, list(map(change, self.functions)))  # noqa: SLF001
        return other

    def __add__(self, other: SubmodularFunction | float) -> SubmodularFunction:
        if isinstance(other, CVaR):
            raise InputError("two worst cases or CVaRs cannot be added")
        return self.of_each(lambda f: f + other)  # type: ignore[no-any-return]

    def __mul__(self, factor: float) -> SubmodularFunction:
        return self.of_each(lambda f: f * factor)  # type: ignore[no-any-return]

    __radd__, __rmul__ = __add__, __mul__

    def shifted(self, constant: Constant) -> Any:
        return self.of_each(lambda f: f.shifted(constant)) if constant.exact else self

    def beside_charges(self, total: float) -> Any:
        least = float(self.caps[self.caps > 0].min())
        return self.of_each(lambda f: f.beside_charges(total / least))

    def with_copies(self, originals: Ints) -> Any:
        copied = self.of_each(lambda f: f.with_copies(originals))
        copied.everyone = self.everyone and self.everyone.with_copies(originals)
        return copied

    def with_bonus(self, bonus: Floats) -> Any:
        return self.of_each(lambda f: f.with_bonus(bonus))

    def useful_units(self) -> float:
        return max(f.useful_units() for f in self.functions)

    def whole(self) -> float:
        return self.of_values(np.array([f.whole() for f in self.functions]))

    def raw_value(self, selection: Sequence[int]) -> float:
        return self(selection)

    def fingerprint_numbers(self) -> list[ArrayLike]:
        return [self.caps, *(numbers for f in self.functions for numbers in f.defining_numbers())]

    def row_losses(self, selection: Sequence[int], usable: Sequence[int]) -> Floats:
        return np.concatenate([f.row_losses(selection, usable) for f in self.functions])

    def caps_parts_of_rows(self) -> Flags:
        return np.concatenate([f.caps_parts_of_rows() for f in self.functions])

    def capped(self, caps: Floats, required: Sequence[int], usable: Sequence[int]) -> Any:
        ends = np.cumsum([len(f.caps_parts_of_rows()) for f in self.functions])
        own = iter(np.split(caps, ends))
        return self.of_each(lambda f: f.capped(next(own), required, usable))

    def evaluator(self, depth: int, poll: Callable[[], None]) -> Evaluator:
        """An evaluator for greedy: that of the mean, with each function cut off at the `aim`."""
        if not can_blend(self.functions):
            return self.mean().evaluator(depth, poll)
        return Blend(self.functions, self.caps).saturating_evaluator(depth, self.aim)

    @contextmanager
    def evaluating(self) -> Iterator[None]:
        with ExitStack() as stack:
            for f in self.functions if self.is_oracle else ():
                stack.enter_context(f.evaluating())
            yield

    def marginal_gains(
        self, selection: Sequence[int], among: Ints, poll: Callable[[], None]
    ) -> Floats:
        """The most that each candidate adds to any function, and so to the tail later on."""
        return np.max([f.marginal_gains(selection, among, poll) for f in self.functions], axis=0)  # type: ignore[no-any-return]

    def audit(self, chain: Sequence[int], poll: Callable[[], None]) -> None:
        for f in self.functions:
            f.audit(chain, poll)


class WorstCase(CVaR):
    """The least of several functions' values. It stands where f does in a `Problem`.

    Args:
        functions: a list of functions of the same candidates, or a dict of them by name.
    """

    def __init__(self, functions: Functions) -> None:
        names: list[Hashable] = []
        plain: list[SubmodularFunction] = []
        for name, f in zip(*_named(functions), strict=True):
            names += [(name, own) for own in f.names] if isinstance(f, WorstCase) else [name]
            plain += f.functions if isinstance(f, WorstCase) else [f]
        self._take(names, plain)
        self.tail, self.caps = 1 / len(plain), np.ones(len(plain))
        self.probabilities = self.tail * self.caps


def _named(functions: Functions) -> tuple[list[Hashable], list[SubmodularFunction]]:
    if isinstance(functions, SubmodularFunction) or not isinstance(functions, Iterable):
        raise InputError(f"give a list or a dict of functions, not {type(functions).__name__}")
    pairs = functions.items() if hasattr(functions, "items") else enumerate(functions)
    if not (named := dict(pairs)):
        raise InputError("give at least one function")
    for f in named.values():
        check_function(f)
    return list(named), list(named.values())
