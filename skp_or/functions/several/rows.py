"""One family's rows in a blend: what each row gains, and each row's linear bound."""

from typing import Any, NamedTuple, Protocol

from skp_or.compiled.arrays import Floats, Indices
from skp_or.compiled.jit import kernel, methods, signed
from skp_or.compiled.simd import WIDTH, block
from skp_or.functions.parts import GAIN, LOAD, PUSH, SETTLE, SLOPE, TAKE
from skp_or.functions.storage.columns import Columns, SparseColumns

ROW_SLOPES = TAKE + 1  # A further request: a candidate's coefficient in each of its rows.


class RowAmounts(NamedTuple):
    """What the latest candidate would add to each of its rows, or to each one's bound."""

    rows: Indices
    amounts: Floats


@kernel
def add_rows(weights: Columns, found: RowAmounts, count: int, sums: Floats) -> None:
    """Add so many rows' amounts, times their weights, to each function's sum."""
    for position in range(count):
        row, amount = found.rows[position], found.amounts[position]
        start = signed(weights.starts[row])
        for cell in weights.cells(row):
            k, weight = weights.cell(start, cell)
            sums[k] += weight * amount


class _RowEvaluator(Protocol):
    def gain_in_row(self, i: Any, entry: float) -> float: ...
    def push(self, j: int) -> None: ...
    def pop(self, j: int) -> None: ...


@methods
class ServedRowGains(NamedTuple):
    """An evaluator that, asked for a gain, writes the rows' gains and returns their number."""

    evaluator: _RowEvaluator
    columns: SparseColumns
    first: int  # The blend's number for its first row.
    found: RowAmounts

    def serve(self, request: int, j: int, amount: float) -> float:
        count = 0
        if request == GAIN:
            columns, start = self.columns, signed(self.columns.starts[j])
            for k in columns.cells(j):
                i, entry = columns.cell(start, k)
                gain = self.evaluator.gain_in_row(i, entry)
                self.found.rows[count], self.found.amounts[count] = self.first + i, gain
                count += gain > 0.0
        elif request == PUSH:
            self.evaluator.push(j)
        else:
            self.evaluator.pop(j)
        return float(count)


class _RowRelaxation(Protocol):
    def settle(self, state: Floats, step_size: float) -> float: ...
    def load(self, j: int, fraction: float) -> None: ...
    def take(self, j: int) -> None: ...
    def row_intercept(self, i: Any, state: float) -> float: ...
    def row_slope(self, i: Any, place: Any, entry: float) -> float: ...


class RowBounds(NamedTuple):
    """The rows' linear bounds at the fractions, and their weights in the blend."""

    intercepts: Floats
    held: Floats  # The sum of the fractions times their coefficients.
    weights: Floats


class Batch(NamedTuple):
    """The candidates of a sweep, each with its fraction, and then its slope."""

    due: Indices
    amounts: Floats


@methods
class ServedRowBounds(NamedTuple):
    """A relaxation that is asked about the first j candidates of the batch at once."""

    relaxation: _RowRelaxation
    columns: SparseColumns
    state: Floats
    step: float
    rows: RowBounds
    batch: Batch
    first: int
    found: RowAmounts

    def serve(self, request: int, j: int, amount: float) -> float:
        if request == SETTLE:
            _settle_rows(self, j, self.step * amount)
        elif request == LOAD:
            _hold(self, j)
        elif request == SLOPE:
            for position in range(j):
                self.batch.amounts[position] += _weighted_slope(self, self.batch.due[position])
        elif request == ROW_SLOPES:
            return float(_write_slopes(self, j))
        else:
            self.relaxation.take(j)
        return 0.0


@kernel
def _settle_rows(part: ServedRowBounds, count: int, step_size: float) -> None:
    rows, relaxation, batch = part.rows, part.relaxation, part.batch
    for position in range(count):
        relaxation.load(batch.due[position], batch.amounts[position])
    relaxation.settle(part.state, step_size)
    for first in range(0, len(part.state), WIDTH):
        i = block(first)
        rows.intercepts[i], rows.held[i] = relaxation.row_intercept(i, part.state[i]), 0.0


@kernel
def _hold(part: ServedRowBounds, count: int) -> None:
    columns, batch = part.columns, part.batch
    for position in range(count):
        j, fraction = batch.due[position], batch.amounts[position]
        start = signed(columns.starts[j])
        for k in columns.cells(j):
            i, entry = columns.cell(start, k)
            slope = part.relaxation.row_slope(i, columns.place(start, k), entry)
            part.rows.held[i] += fraction * slope


@kernel
def _write_slopes(part: ServedRowBounds, j: int) -> int:
    columns, start, count = part.columns, signed(part.columns.starts[j]), 0
    for k in columns.cells(j):
        i, entry = columns.cell(start, k)
        slope = part.relaxation.row_slope(i, columns.place(start, k), entry)
        part.found.rows[count], part.found.amounts[count] = part.first + i, slope
        count += slope > 0.0
    return count


@kernel
def _weighted_slope(part: ServedRowBounds, j: int) -> float:
    columns, start, total = part.columns, signed(part.columns.starts[j]), 0.0
    for k in columns.cells(j):
        i, entry = columns.cell(start, k)
        total += part.rows.weights[i] * part.relaxation.row_slope(i, columns.place(start, k), entry)
    return total
