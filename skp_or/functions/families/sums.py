"""Sums of functions over the same candidates, each with a positive factor."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from skp_or.compiled import simd
from skp_or.compiled.arrays import Flags, Floats, Ints
from skp_or.functions.base import Evaluator, Relaxation, SubmodularFunction, Tuning
from skp_or.functions.constant import Constant
from skp_or.functions.families.coverage import WeightedCoverage
from skp_or.functions.parts import sum_evaluator, sum_relaxation
from skp_or.functions.rowsum import RowSum
from skp_or.functions.storage.columns import Columns
from skp_or.naming import labels_of_copies

Terms = Sequence[tuple[float, SubmodularFunction]]


class Sum(SubmodularFunction):
    """A sum of functions, as `+` and `*` make it. If a part is an oracle, so is the sum."""

    def __init__(self, terms: Terms, labels: Any) -> None:
        SubmodularFunction.__init__(self, terms[0][1].n, labels)
        self.factors, self.parts = [float(factor) for factor, _ in terms], [f for _, f in terms]
        self.is_oracle = any(part.is_oracle for part in self.parts)
        self.needs_gil = any(part.needs_gil for part in self.parts)
        self._parts_constant = sum((f.constant_term * factor for factor, f in terms), Constant())
        self.constant_term = self._parts_constant

    @property
    def terms(self) -> list[tuple[float, Any]]:
        return list(zip(self.factors, self.parts, strict=True))

    @property
    def own_constant(self) -> Constant:
        return self.constant_term - self._parts_constant

    def with_terms(self, terms: Terms) -> Any:
        return sum_of(terms, self.labels).shifted(self.own_constant)

    def raw_value(self, selection: Sequence[int]) -> float:
        return math.fsum(factor * part.raw_value(selection) for factor, part in self.terms)

    def value_terms(self, selection: Sequence[int]) -> Floats:
        """Terms that add up to the value.

        Each part cancels its own constant, before its factor could round that.
        """
        terms = [k * part(selection) for k, part in self.terms]
        return np.array(terms + (Constant() - self._parts_constant).pieces())

    def whole(self) -> float:
        return self.own_constant.plus([factor * part.whole() for factor, part in self.terms])

    def fingerprint_numbers(self) -> list[ArrayLike]:
        own = [*self.factors, self.constant_term.rounded]
        return [own, *(numbers for part in self.parts for numbers in part.fingerprint_numbers())]

    def defining_numbers(self) -> list[ArrayLike]:
        parts = (numbers for part in self.parts for numbers in part.defining_numbers())
        return [self.factors, self.constant_term.pieces(), *parts]

    def with_bonus(self, bonus: Floats) -> SubmodularFunction:
        return self.with_terms([*self.terms, (1.0, modular(bonus))])  # type: ignore[no-any-return]

    def with_copies(self, originals: Ints) -> Any:
        terms = [(factor, part.with_copies(originals)) for factor, part in self.terms]
        return sum_of(terms, labels_of_copies(self.labels, originals)).shifted(self.own_constant)

    def useful_units(self) -> float:
        return max(part.useful_units() for part in self.parts)

    def row_losses(self, selection: Sequence[int], usable: Sequence[int]) -> Floats:
        return np.concatenate([k * part.row_losses(selection, usable) for k, part in self.terms])

    def losses_without(self, selection: Sequence[int]) -> Floats:
        return np.sum([k * part.losses_without(selection) for k, part in self.terms], axis=0)  # type: ignore[no-any-return]

    def caps_parts_of_rows(self) -> Flags:
        return np.concatenate([part.caps_parts_of_rows() for part in self.parts])

    def capped(self, caps: Floats, required: Sequence[int], usable: Sequence[int]) -> Any:
        terms = []
        for factor, part in self.terms:
            own, caps = np.split(caps, [len(part.caps_parts_of_rows())])
            terms.append((factor, part.capped(own / factor, required, usable)))
        return self.with_terms(terms)

    def evaluator(self, depth: int, poll: Callable[[], None]) -> Evaluator:
        evaluators = [part.own_evaluator(depth, poll) for part in self.parts]
        efforts = np.sum([part.efforts() for part in self.parts], axis=0)
        return sum_evaluator(evaluators, self.factors, efforts)

    @contextmanager
    def evaluating(self) -> Iterator[None]:
        with ExitStack() as stack:
            for part in self.parts:
                stack.enter_context(part.evaluating())
            yield

    def audit(self, chain: Sequence[int], poll: Callable[[], None]) -> None:
        for part in self.parts:
            part.audit(chain, poll)


class Stack(NamedTuple):
    """The matrices of a sum's parts, one below another. Each part holds its own."""

    parts: list[RowSum]
    rows: tuple[()] = ()  # It is not dense.

    @property
    def starts(self) -> Any:
        return np.sum([part.columns.starts for part in self.parts], axis=0)

    @property
    def spans(self) -> list[slice]:
        ends = itertools.accumulate((len(part.empty_state) for part in self.parts), initial=0)
        return list(itertools.starmap(slice, itertools.pairwise(ends)))


class RowSums(Sum, RowSum):
    """A sum whose parts all have a Lagrangian bound. Its `columns` are a `Stack`."""

    best_only = False

    def __init__(self, terms: Terms, labels: Any) -> None:
        Sum.__init__(self, terms, labels)
        parts: Any = self.parts
        stack: Any = Stack(parts)
        self.columns, self.tuning = stack, _joint_tuning([part.tuning for part in parts])
        self.empty_state = simd.blocks(np.concatenate([part.empty_state for part in parts]))
        self.customers, self.row_weights = (), np.zeros(0)

    def by_group(self, groups: Any) -> dict[Any, Any]:
        """The sum on each group. Its parts must have the same customers."""
        each = [part.by_group(groups) for part in self.parts]
        return {
            group: sum_of(
                [(k, own[group]) for k, own in zip(self.factors, each, strict=True)], self.labels
            )
            for group in each[0]
        }

    def row_values(self, selection: Sequence[int]) -> Floats:
        return np.concatenate([k * part.row_values(selection) for k, part in self.terms])

    def with_rows(self, covers: Any, weights: Floats) -> RowSum:
        return self.with_terms([*self.terms, (1.0, WeightedCoverage(covers, weights))])  # type: ignore[no-any-return]

    def evaluator(self, depth: int, poll: Callable[[], None]) -> Evaluator:
        return self.evaluator_on(self.columns, self.empty_state, depth)  # type: ignore[no-any-return]

    def evaluator_on(self, columns: Any, state: Floats, depth: int) -> Any:
        state = simd.blocks(state)
        evaluators = [
            part.evaluator_on(part.columns, state[span], depth).working_on(state[span])
            for part, span in zip(columns.parts, columns.spans, strict=True)
        ]
        efforts = np.sum([part.efforts() for part in columns.parts], axis=0)
        return sum_evaluator(evaluators, self.factors, efforts, state)

    def survey(self, columns: Any, state: Floats, live: Ints, full: Floats) -> tuple[Floats, float]:
        gains, reach = np.zeros(len(columns.starts) - 1), 0.0
        for factor, part, span in zip(self.factors, columns.parts, columns.spans, strict=True):
            own = part.survey(part.columns, state[span], live, full[span])
            gains, reach = gains + factor * own[0], reach + factor * own[1]
        return gains, reach

    def relaxation(self, columns: Any, state: Floats, full: Floats) -> Relaxation:
        pieces = zip(columns.parts, columns.spans, strict=True)
        own = [part.relaxation(part.columns, state[span], full[span]) for part, span in pieces]
        steps = [part.tuning.multiplier_step for part in columns.parts]
        return sum_relaxation(own, columns.spans, self.factors, steps)

    def multipliers_at(self, rows: Ints, entries: Floats, fractions: Floats) -> Floats:
        raise TypeError("each part of a sum has multipliers of its own")

    def layouts(self, columns: Any) -> list[Columns]:
        return [part.columns for part in columns.parts]


def _joint_tuning(tunings: list[Tuning]) -> Tuning:
    """The tuning of a sum.

    The most cautious part sets the steps of the fractions. Each sets those of its own rows.
    """
    return min(tunings, key=lambda own: own.fraction_step)._replace(multiplier_step=1.0)


def sum_of(terms: Terms, labels: Any) -> Sum:
    """The sum of these terms, with each part kept as it is."""
    bounded = all(isinstance(part, RowSum) for _, part in terms)
    return (RowSums if bounded else Sum)(terms, labels)


def modular(weights: Floats) -> WeightedCoverage:
    """The function in which each candidate is worth its own amount."""
    from scipy.sparse import eye_array

    return WeightedCoverage(
        eye_array(len(weights), format="csr")[np.flatnonzero(weights)], weights[weights != 0]
    )
