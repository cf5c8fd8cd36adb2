"""A model in the course of presolve, and the way back to the user's variables."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array, vstack

from skp_models.matrix.model import MatrixModel, emptied
from skp_models.matrix.rows import (
    NEAR,
    binary_columns,
    count_in_rows,
    row_extremes,
    rows_of_cells,
    snapped,
)
from skp_or.extend.families import Constant
from skp_or.extend.programs import Flags, Floats, Ints, Milp


class CrossedBounds(Exception):
    """Presolve has found a lower bound above an upper bound."""


class OneSidedRows:
    """Each finite side of a row, called a half, in the form weights @ v <= most.

    `row` gives each half's row in the model, and `half` gives each cell's half.
    """

    def __init__(self, milp: Milp) -> None:
        self._milp, matrix = milp, milp.matrix
        upper, lower = (np.flatnonzero(np.isfinite(s)) for s in (milp.row_upper, milp.row_lower))
        self.matrix: Any = csr_array(vstack([matrix[upper], -matrix[lower]], format="csr"))
        self.most = np.append(milp.row_upper[upper], -milp.row_lower[lower])
        self.row, self.is_upper = np.append(upper, lower), np.arange(len(self.most)) < len(upper)
        self.half, self.lengths = rows_of_cells(self.matrix), np.diff(self.matrix.indptr)
        self.columns: Any = self.matrix.indices
        self.weights: Floats = self.matrix.data

    def sums(self, numbers: Floats | Flags) -> Floats:
        return np.bincount(self.half, numbers, len(self.most)).astype(float)

    def all_of(self, cells: Flags) -> Flags:
        """Which halves have only marked cells, and at least one."""
        return ~self.any_of(~cells) & self.any_of(cells)

    def any_of(self, cells: Flags) -> Flags:
        return count_in_rows(self.matrix, cells) > 0

    def by_column(self, cells: Flags) -> Ints:
        """How many of each column's cells are marked."""
        return np.bincount(self.columns[cells], minlength=self.matrix.shape[1])

    @cached_property
    def up_locks(self) -> Ints:
        """How many halves a column could break by rising."""
        return self.by_column(self.weights > 0)

    @cached_property
    def down_locks(self) -> Ints:
        return self.by_column(self.weights < 0)

    @cached_property
    def one_sided(self) -> Flags:
        one: Flags = np.bincount(self.row, minlength=1)[self.row] == 1
        return one

    @cached_property
    def links(self) -> Flags:
        """Which halves are links: they keep some variables at 0 unless a binary variable is 1."""
        enabling = self.weights < 0
        links: Flags = (
            self.one_sided & (self.most == 0) & self.any_of(enabling) & self.any_of(~enabling)
        )
        return links & ~self.any_of(enabling & ~binary_columns(self._milp)[self.columns])

    @cached_property
    def enablers(self) -> Flags:
        return self.by_column(self.links[self.half] & (self.weights < 0)) > 0

    @cached_property
    def enabled(self) -> Flags:
        return self.by_column(self.links[self.half] & (self.weights > 0)) > 0

    @cached_property
    def counts_to_one(self) -> Flags:
        """Which halves say that a sum of non-negative variables is at most 1, or at least 1."""
        most = self.most[self.half]
        same = np.abs(self.weights - most) <= NEAR * np.abs(most)
        return self.all_of(same & (self._milp.lower[self.columns] == 0))

    @cached_property
    def group(self) -> Ints:
        """For each column, the longest half in which it and others add up to at most 1, or -1."""
        cells = np.flatnonzero(
            (self.counts_to_one & (self.most > 0) & (self.lengths > 1))[self.half]
        )
        halves, count = self.half[cells], len(self.most)
        best = np.full(self.matrix.shape[1], -1)
        ranks = (2 * self.lengths + self.is_equality)[halves].astype(np.int64)
        np.maximum.at(best, self.columns[cells], ranks * count + halves)
        return np.where(best < 0, -1, best % max(count, 1))

    @cached_property
    def mixed(self) -> Flags:
        """Which halves have weights of both signs."""
        return self.any_of(self.weights > 0) & self.any_of(self.weights < 0)

    @cached_property
    def highest(self) -> Floats:
        """The most that each cell can add to its half, by the bounds."""
        milp, columns = self._milp, self.columns
        ends: Floats = np.where(self.weights > 0, milp.upper[columns], milp.lower[columns])
        return self.weights * ends

    @cached_property
    def lowest(self) -> Floats:
        milp, columns = self._milp, self.columns
        ends: Floats = np.where(self.weights > 0, milp.lower[columns], milp.upper[columns])
        return self.weights * ends

    def in_steps_of(self, units: Floats) -> Flags:
        """Which halves have only integer variables, with whole multiples of a unit as weights."""
        with np.errstate(over="ignore", invalid="ignore"):
            are_whole = snapped(self.weights / units[self.half]) % 1 == 0
        return self.all_of(self._milp.integer[self.columns] & are_whole)

    @cached_property
    def is_equality(self) -> Flags:
        equal: Flags = (self._milp.row_lower == self._milp.row_upper)[self.row]
        return equal

    def extremes(self, numbers: Floats, function: np.ufunc, empty: float) -> Floats:
        return row_extremes(self.matrix, numbers, function, empty)


class PresolvedModel:
    """A model in the course of presolve.

    Rows and columns keep their places: one that is removed is left empty, and a column is also
    fixed.

    Attributes:
        original: the user's model. `model` may have further rows and columns after those.
        undo: functions that, from the last to the first, mend a solution in place.
        wanted_whole: continuous columns that a whole variable was replaced by.
        sources: for each column, the user's column that it is named after.
        ranks: for each column, how many copies of the same integer variable come before it.
        notes: what the steps have found, in the modeller's terms.
    """

    def __init__(self, model: MatrixModel) -> None:
        self.original = self.model = model
        self.undo: list[Callable[[Floats], None]] = []
        self.wanted_whole: set[int] = set()
        self.sources: Ints = np.arange(len(model.variables))
        self.ranks: Ints = np.zeros_like(self.sources)
        self.notes: list[str] = []

    @property
    def milp(self) -> Milp:
        return self.model.milp

    @cached_property
    def halves(self) -> OneSidedRows:
        return OneSidedRows(self.milp)

    @property
    def rewarded_singletons(self) -> Flags:
        """The variables from 0 up that have a gain, and whose only half limits them."""
        milp, own = self.milp, self.halves
        alone = (own.up_locks == 1) & (own.down_locks == 0) & (self.model.residue == 0)
        rewarded: Flags = alone & (milp.gain > 0) & (milp.lower == 0)
        return rewarded

    def change(self, milp: Milp | None = None, /, **fields: Any) -> bool:
        """Replace the program or some of its fields.

        Returns True, so that a step can return that.
        """
        self.model = replace(self.model, milp=(milp or self.milp)._replace(**fields))
        vars(self).pop("halves", None)
        return True

    def add_to_constant(self, terms: Floats) -> None:
        """Add these terms to the objective's constant."""
        self.model = replace(self.model, constant=self.model.constant + Constant.sum_of(terms))

    def add_columns(self, named_after: Ints, *, integer: bool) -> Ints:
        """Add variables from 0 to 1 that stand nowhere yet, and return their columns."""
        model, matrix, count = self.model, self.milp.matrix, len(named_after)
        names = model.variables + [model.variables[j] for j in named_after.tolist()]
        self.model = replace(model, variables=names, residue=np.pad(model.residue, (0, count)))
        self.sources = np.append(self.sources, self.sources[named_after])
        self.ranks = np.pad(self.ranks, (0, count))
        added = {"gain": 0.0, "lower": 0.0, "upper": 1.0, "integer": integer}
        longer = {k: np.append(getattr(self.milp, k), np.full(count, v)) for k, v in added.items()}
        cells = matrix.data, matrix.indices, matrix.indptr
        self.change(matrix=csr_array(cells, (matrix.shape[0], len(names))), **longer)
        return np.arange(matrix.shape[1], len(names))

    def add_rows(self, weights: Any, most: Floats, named_after: Ints) -> bool:
        """Add the rows weights @ v <= most."""
        names = [self.model.constraints[i] for i in named_after.tolist()]
        self.model = replace(self.model, constraints=self.model.constraints + names)
        return self.change(self.milp.with_rows(csr_array(weights), most))

    def add_entries(self, rows: Ints, columns: Ints, weights: Floats) -> bool:
        """Add these numbers to the matrix."""
        added = csr_array((weights, (rows, columns)), self.milp.matrix.shape)
        return self.change(matrix=csr_array(self.milp.matrix + added))

    def move_sides(self, halves: Ints, most: Floats | float) -> bool:
        """Give these halves a new side, which may be infinite. Returns whether there were any."""
        own, lower, upper = self.halves, self.milp.row_lower.copy(), self.milp.row_upper.copy()
        most, is_upper, rows = (
            np.broadcast_to(most, halves.shape),
            own.is_upper[halves],
            own.row[halves],
        )
        upper[rows[is_upper]], lower[rows[~is_upper]] = most[is_upper] + 0.0, 0.0 - most[~is_upper]
        moved, idle = self.milp._replace(row_lower=lower, row_upper=upper), np.isinf([lower, upper])
        return bool(len(halves)) and self.change(emptied(moved, np.flatnonzero(idle.all(axis=0))))

    def drop_rows(self, rows: Ints) -> bool:
        return bool(len(rows)) and self.change(emptied(self.milp, rows))

    def make_tight(self, halves: Ints) -> bool:
        """Turn these halves into equalities, and return whether there were any."""
        own, lower, upper = self.halves, self.milp.row_lower.copy(), self.milp.row_upper.copy()
        sides = np.where(own.is_upper[halves], own.most[halves], -own.most[halves])
        lower[own.row[halves]] = upper[own.row[halves]] = sides + 0.0
        return bool(len(halves)) and self.change(row_lower=lower, row_upper=upper)

    def keeps_whole(self, helpers: Ints) -> bool:
        """Whether the removed integer variables are whole, with these helpers at their bounds."""
        wanted, milp = np.array(sorted(self.wanted_whole), np.int64), self.milp
        ends = np.stack([milp.lower[wanted], milp.upper[wanted]])
        at_a_bound = np.isin(wanted, helpers) | (ends[0] == ends[1])
        return bool((np.isfinite(ends) & (ends == np.round(ends)) & at_a_bound).all())

    def restored(self, values: Floats) -> Floats:
        """Postsolve: turn a solution of this model into one of the user's."""
        values = values.copy()
        for mend in reversed(self.undo):
            mend(values)
        return self.original.milp.rounded(values[: len(self.original.variables)])
