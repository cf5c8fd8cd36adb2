"""The form in which the Lagrangian search sees a tail of several functions, and floors.

Each function is a weighted sum of the same unit rows, so one sweep of the matrix serves all. The
state holds the rows' states and then the functions' values. The multipliers hold the rows' own and
then the functions' shares.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, cast

import numpy as np

from skp_or.compiled import indirect, simd
from skp_or.compiled.arrays import Floats, Ints, scratch
from skp_or.compiled.indirect import Address
from skp_or.functions.base import SubmodularFunction
from skp_or.functions.families.sums import RowSums, Stack
from skp_or.functions.parts import SumEvaluator, Sweeps, table_of
from skp_or.functions.rowsum import RowSum
from skp_or.functions.several import parameters, rows, shares, values
from skp_or.functions.several.rounding import Rounding
from skp_or.functions.several.stacking import parts_of, stacked
from skp_or.functions.storage.columns import Columns, SparseColumns, dense_columns

_NEARLY = 4e-13  # Rounding must not hide that a floor is met.
_ANY_GAIN = 1e150  # No gain at the root bounds a slope, since the shares move.


def can_blend(functions: Sequence[SubmodularFunction]) -> bool:
    """Whether every function has rows that a blend can weigh."""
    parts = (part for f in functions for _, part in parts_of(f))
    return all(isinstance(part, RowSum) and part.family() is not None for part in parts)


class WeightedStack(NamedTuple):
    """The matrices of a blend's families, with each row's weight in each function."""

    parts: list[RowSum]
    weights: Any  # A scipy.sparse.csr_array of rows by functions,
    by_row: Columns  # and the same for kernels.
    rows: tuple[()] = ()  # It is not dense.

    @property
    def starts(self) -> Any:
        return Stack(self.parts).starts

    @property
    def spans(self) -> list[slice]:
        return Stack(self.parts).spans

    @property
    def functions(self) -> slice:
        """Where the functions' own numbers are, among the states and the multipliers."""
        return slice(self.weights.shape[0], None)


class BlendRelaxation(NamedTuple):
    """The multipliers of a blend, with what its sweeps need."""

    multipliers: Floats
    parts: list[Any]  # Their multipliers are pieces of those.
    stack: WeightedStack
    at: shares.SharesState

    def additive_multipliers(self, state: Floats) -> Floats:
        pieces = zip(self.parts, self.stack.spans, strict=True)
        own = [part.additive_multipliers(state[span]) for part, span in pieces]
        return np.concatenate([*own, self.multipliers[self.stack.functions]])

    def set_multipliers(self, additive: Floats, state: Floats) -> None:
        for part, span in zip(self.parts, self.stack.spans, strict=True):
            part.set_multipliers(additive[span], state[span])
        if additive[self.stack.functions].any():
            self.multipliers[self.stack.functions] = additive[self.stack.functions]


class Blend(RowSums):
    """The tail of the first functions, less its value for the empty set. The others have floors.

    Args:
        caps: the most that each function of the tail can count for.
        least: the value that each further function must reach.
        charges: those of the problem, which help to set the scale of the floors' shares.
    """

    def __init__(
        self,
        functions: Sequence[SubmodularFunction],
        caps: Floats,
        least: Sequence[float] = (),
        charges: Floats | float = 0.0,
    ) -> None:
        parts, weights = stacked(functions)
        super().__init__([(1.0, part) for part in parts], functions[0].labels)
        self.caps, self.count = caps, len(functions)
        size = weights.shape[0] * simd.padded(self.count)
        self._is_dense = self.count <= simd.WIDTH or weights.nnz >= parameters.DENSE_FROM * size
        self.columns = self.stack_of(parts, weights)  # type: ignore[assignment]
        first = np.array([f(()) for f in functions])
        self._origin = self.tail(first)
        first -= np.append(np.full(len(caps), self._origin), least)
        self._sizes = np.abs(first)
        first[len(caps) :] += _NEARLY * self._sizes[len(caps) :]
        self.empty_state = simd.blocks(np.append(self.empty_state, first))
        self._has_ceiling = bool(caps.min() >= 1 and len(caps) > 1 and not np.any(charges))
        are_groups = weights.nnz <= parameters.MOST_FUNCTIONS_A_ROW * weights.shape[0]
        self._rounds = are_groups and (self._has_ceiling or len(least) > 0)
        self._set_steps(np.abs(charges))

    def stack_of(self, parts: list[RowSum], weights: Any) -> WeightedStack:
        """A stack of these parts, in the layout that the search is already compiled for."""
        if self._is_dense:
            return WeightedStack(parts, weights, dense_columns(weights.toarray().T))
        cells = weights.indptr.astype(np.uint64), weights.data, weights.indices.astype(np.uint32)
        return WeightedStack(parts, weights, SparseColumns(*cells))

    def _set_steps(self, charges: Floats | float) -> None:
        """Scale the shares' steps to how the candidates' gains differ between the functions."""
        from scipy.sparse import vstack

        stack: Any = self.columns
        in_tail, even = len(self.caps), self.caps / self.caps.sum()
        gains = (stack.weights.T @ vstack([part.first_gains() for part in stack.parts])).tocsr()
        mean, floors = even @ gains[:in_tail], gains[in_tail:]
        squares = floors.multiply(floors).sum(axis=1) + 1e-300
        like = floors @ (mean + charges + 1e-6 * ((mean + charges).max(initial=0) or 1.0)) / squares
        self.nudges = np.append(
            parameters.NUDGE * even, np.where(like > 0, like, 1.0).clip(0, 1e100)
        )
        self._tail_step = parameters.SHARE_STEP / _spread(gains[:in_tail], even)
        step = parameters.FRACTION_STEP * self.tuning.fraction_step
        self.tuning = self.tuning._replace(fraction_step=step, root_window=parameters.ROOT_WINDOW)

    def tail(self, own: Floats) -> float:
        """The mean of the tail, for a value of each function."""
        return float(values.tail_shares(self.caps, own) @ own[: len(self.caps)])

    def _new_tail(self) -> values.Tail:
        return values.Tail(self.caps, bool(self.caps.min() >= 1), np.arange(len(self.caps)))

    def values_at(self, selection: Sequence[int]) -> Floats:
        """Each function's value: in the tail from the `origin`, and otherwise from its floor."""
        stack: Any = self.columns
        first = self.empty_state[stack.functions][: self.count]
        return first + self.row_values(selection) @ stack.weights  # type: ignore[no-any-return]

    def raw_value(self, selection: Sequence[int]) -> float:
        return self.tail(self.values_at(selection))

    def meets_floors(self, selection: Sequence[int]) -> bool:
        return bool((self.values_at(selection)[len(self.caps) :] >= 0).all())

    def evaluator_on(
        self, columns: Any, state: Floats, depth: int, guide: values.Guide | None = None
    ) -> SumEvaluator:
        state, found = simd.blocks(state), rows.RowAmounts(*_by_row(len(state) + 1))
        own, tails, offset = state[columns.functions], scratch(depth + 2), scratch(1)
        tails[0], offset[0] = (
            self.tail(own),
            -math.inf if own[len(self.caps) :].min(initial=0) < 0 else 0,
        )
        server = values.ServedValues(
            _gain_parts(columns, state, depth, found),
            found,
            columns.by_row,
            self._new_tail(),
            guide or self.new_guide(),
            own,
            simd.zeros(len(own)),
            simd.zeros(len(own) * (depth + 1)),
            tails,
            scratch(depth + 2),
            offset,
            values.ValuesState(count=self.count, is_guided=guide is not None),
        )
        efforts = np.sum([part.efforts() for part in columns.parts], axis=0)
        efforts = (
            2 * efforts + self.count + int(columns.by_row.starts[-1]) // (8 * len(efforts) + 1)
        )
        return SumEvaluator(_table_of([server]), efforts + 30, state, offset)

    def new_guide(self) -> values.Guide:
        """A guide in which nothing gains yet."""
        return values.Guide(*(simd.zeros(self.count) for _ in range(3)))

    def saturating_evaluator(self, depth: int, aim: float) -> SumEvaluator:
        """The evaluator of the functions' mean, in which none counts for more than the aim."""
        guide = self.new_guide()
        guide.further_rates[: self.count] = self.caps / self.caps.sum()
        guide.levels[:] = aim - self._origin
        return self.evaluator_on(self.columns, self.empty_state, depth, guide)

    def survey(self, columns: Any, state: Floats, live: Ints, full: Floats) -> tuple[Floats, float]:
        reach = []
        for part, span in zip(columns.parts, columns.spans, strict=True):
            part.survey(part.columns, state[span], live, full[span])
            reach.append(part.row_gains(state[span], full[span], len(live)))
        now = state[columns.functions][: self.count]
        most = now + np.concatenate(reach) @ columns.weights
        return np.full(len(columns.starts) - 1, _ANY_GAIN), self.tail(most) - self.tail(now)

    def relaxation(self, columns: Any, state: Floats, full: Floats) -> Any:
        pieces = list(zip(columns.parts, columns.spans, strict=True))
        own = [part.relaxation(part.columns, state[span], full[span]) for part, span in pieces]
        first = np.pad(self.caps / self.caps.sum(), (0, self.count - len(self.caps)))
        multipliers = simd.blocks(np.concatenate([*(one.multipliers for one in own), first]))
        own = [
            one._replace(multipliers=multipliers[span])
            for one, span in zip(own, columns.spans, strict=True)
        ]
        kind = {"rounds": self._rounds, "has_ceiling": self._has_ceiling}
        at = shares.SharesState(count=self.count, tail_step=self._tail_step, **kind)
        return BlendRelaxation(multipliers, own, columns, at)

    def sweeps(self, relaxation: Any, state: Floats, n: int) -> tuple[Sweeps, Address]:
        stack, batch, headroom = relaxation.stack, rows.Batch(*_by_row(n + 1)), scratch(1)
        found = rows.RowAmounts(*_by_row(len(state) + 1))
        bounds = rows.RowBounds(*(simd.zeros(stack.weights.shape[0]) for _ in range(3)))
        parts = [
            rows.ServedRowBounds(
                own,
                part.columns,
                state[span],
                part.tuning.multiplier_step,
                rows.RowBounds(*(numbers[span] for numbers in bounds)),
                batch,
                span.start,
                found,
            )
            for own, part, span in zip(relaxation.parts, stack.parts, stack.spans, strict=True)
        ]
        by_function = *(simd.zeros(self.count) for _ in range(4)), self.nudges, self._sizes
        server = shares.ServedShares(
            _table_of(parts),
            _gain_parts(stack, state, 0, found),
            stack.by_row,
            self._new_tail(),
            state[stack.functions],
            relaxation.multipliers[stack.functions],
            bounds,
            shares.FunctionBounds(*by_function),
            batch,
            found,
            Rounding(*(simd.zeros(self.count) for _ in Rounding._fields)),
            headroom,
            relaxation.at,
        )
        address = indirect.address_of(server)
        return Sweeps(address.code, address.data, relaxation.multipliers, *batch, headroom), address


def _by_row(size: int) -> tuple[Any, Floats]:
    return scratch(size, np.uint32), scratch(size)


def _gain_parts(stack: WeightedStack, state: Floats, depth: int, found: rows.RowAmounts) -> Any:
    """An evaluator for each family's rows, which works on its piece of the state."""
    parts = []
    for part, span in zip(stack.parts, stack.spans, strict=True):
        evaluator = part.evaluator_on(part.columns, state[span], depth).working_on(state[span])
        parts.append(
            rows.ServedRowGains(evaluator, cast(SparseColumns, part.columns), span.start, found)
        )
    return _table_of(parts)


def _table_of(servers: Sequence[Any]) -> Any:
    return table_of([indirect.address_of(server) for server in servers], [1.0] * len(servers))


def _spread(gains: Any, even: Floats) -> float:
    """How strongly a move of the shares can change the slopes, from about 0 up to 1.

    It is 1 for groups that have no site in common, and small for scenarios that are much alike.
    """
    mean, totals = even @ gains, gains.sum(axis=1)
    move, largest = np.random.default_rng(0).normal(size=len(even)), 0.0
    for _ in range(8 if len(even) > 1 else 0):  # The power method.
        move = move - even @ move
        move /= math.sqrt(even @ (totals * move**2)) + 1e-300
        change = (even * move) @ gains / (mean + 1e-300)
        largest, move = float(mean @ change**2), gains @ change / (totals + 1e-300)
    return min(max(largest, parameters.LEAST_SPREAD), 1.0)
