"""The evaluator and the relaxation of a sum of parts, each of which is called through an address.

So a search is compiled once for all sums, curves and oracles. A part's own kernels are small.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from skp_or.compiled import indirect, simd
from skp_or.compiled.arrays import Floats, Ints, Record, Table, table
from skp_or.compiled.indirect import Address, call
from skp_or.compiled.jit import kernel, methods
from skp_or.functions.base import Evaluator, Relaxation

_GAIN, _PUSH, _POP, _EXPECT, _SLOPE, _LOAD, _SETTLE, _TAKE = range(8)
CALL_EFFORT = 10


class PartFailed(Exception):
    """A part has failed. This unwinds the kernel, and the part keeps the cause."""


class Part(Record):
    """A part of a sum: the addresses of its code and its data, and its factor."""

    code: int
    data: int
    factor: float


def _table_of(addresses: Sequence[Address], factors: Sequence[float], *more: Any) -> Table[Part]:
    parts = table(Part, len(addresses))
    for part, address, factor in zip(parts, addresses, factors, strict=True):
        part.code, part.data, part.factor = address.code, address.data, factor
    indirect.keep_with(parts, (addresses, *more))
    return parts


@kernel
def _ask_all(parts: Table[Part], request: int, j: int, amount: float) -> float:
    total = 0.0
    for part in parts:
        answer = call(part.code, part.data, request, j, amount)
        if math.isnan(answer):
            raise PartFailed
        total += part.factor * answer
    return total


@methods
class _ServedEvaluator(NamedTuple):
    evaluator: Evaluator

    def serve(self, request: int, j: int, amount: float) -> float:
        if request == _GAIN:
            return self.evaluator.gain_of(j)
        if request == _PUSH:
            self.evaluator.push(j)
        elif request == _POP:
            self.evaluator.pop(j)
        else:
            self.evaluator.expect(j)
        return 0.0


@methods
class SumEvaluator(NamedTuple):
    """The evaluator of a sum, which asks each part's own."""

    parts: Table[Part]
    efforts: Ints
    state: Floats  # That of the parts' rows, one part after another.

    def gain_of(self, j: int) -> float:
        return _ask_all(self.parts, _GAIN, j, 0.0)

    def push(self, j: int) -> None:
        _ask_all(self.parts, _PUSH, j, 0.0)

    def pop(self, j: int) -> None:
        _ask_all(self.parts, _POP, j, 0.0)

    def expect(self, j: int) -> None:
        _ask_all(self.parts, _EXPECT, j, 0.0)

    def effort(self, j: int) -> int:
        return self.efforts[j]  # type: ignore[no-any-return]


def sum_evaluator(
    evaluators: Sequence[Any], factors: Sequence[float], efforts: Ints, state: Floats | None = None
) -> SumEvaluator:
    """A new `SumEvaluator` of these evaluators, each with its factor."""
    addresses = [indirect.address_of(_ServedEvaluator(one)) for one in evaluators]
    efforts = efforts.astype(np.int64) + CALL_EFFORT * len(addresses)
    return SumEvaluator(
        _table_of(addresses, factors), efforts, simd.zeros(0) if state is None else state
    )


@methods
class _ServedRelaxation(NamedTuple):
    relaxation: Relaxation
    state: Floats  # A copy of the part's, as of the last `settle`.
    step: float

    def serve(self, request: int, j: int, amount: float) -> float:
        if request == _SLOPE:
            return self.relaxation.slope_of(j)
        if request == _SETTLE:
            return self.relaxation.settle(self.state, self.step * amount)
        if request == _LOAD:
            self.relaxation.load(j, amount)
        else:
            self.relaxation.take(j)
        return 0.0


@methods
class SumRelaxation(NamedTuple):
    """The linear bound of a sum, which is the sum of its parts' bounds."""

    parts: Table[Part]
    multipliers: Floats  # The parts' own are pieces of these two.
    state: Floats

    def settle(self, state: Floats, step_size: float) -> float:
        for first in range(0, len(state), simd.WIDTH):
            self.state[simd.block(first)] = state[simd.block(first)]
        return _ask_all(self.parts, _SETTLE, 0, step_size)

    def slope_of(self, j: int) -> float:
        return _ask_all(self.parts, _SLOPE, j, 0.0)

    def load(self, j: int, fraction: float) -> None:
        _ask_all(self.parts, _LOAD, j, fraction)

    def take(self, j: int) -> None:
        _ask_all(self.parts, _TAKE, j, 0.0)

    def additive_multipliers(self, state: Floats) -> Floats:
        pieces = indirect.kept_with(self.parts)[1]
        return np.concatenate([own.additive_multipliers(state[span]) for own, span in pieces])

    def set_multipliers(self, additive: Floats, state: Floats) -> None:
        for own, span in indirect.kept_with(self.parts)[1]:
            own.set_multipliers(additive[span], state[span])


def sum_relaxation(
    relaxations: Sequence[Any],
    spans: Sequence[slice],
    factors: Sequence[float],
    steps: Sequence[float],
) -> SumRelaxation:
    """A new `SumRelaxation` of these relaxations.

    `steps` has the length of each part's step, for a step size of 1.
    """
    multipliers = simd.blocks(np.concatenate([own.multipliers for own in relaxations]))
    state, pieces, addresses = simd.zeros(len(multipliers)), [], []
    for own, span, step in zip(relaxations, spans, steps, strict=True):
        pieces.append((own._replace(multipliers=multipliers[span]), span))
        addresses.append(indirect.address_of(_ServedRelaxation(pieces[-1][0], state[span], step)))
    return SumRelaxation(_table_of(addresses, factors, pieces), multipliers, state)
