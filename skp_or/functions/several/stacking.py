"""Writes several functions as weights on one set of rows, in which each row stands only once."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from skp_or.compiled.arrays import Floats, Ints
from skp_or.functions.base import SubmodularFunction
from skp_or.functions.families.sums import Sum
from skp_or.functions.rowsum import RowSum
from skp_or.functions.storage.columns import sparse_rows, to_scipy
from skp_or.stops import check_stop

_ALIKE = 1e-14  # Rows that are multiples of one another, but for rounding, differ by this share.


def parts_of(f: SubmodularFunction) -> Iterator[tuple[float, Any]]:
    """The functions that are no sums and add up to f, each with its factor."""
    return iter(f.terms if isinstance(f, Sum) else [(1.0, f)])


def stacked(functions: Sequence[SubmodularFunction]) -> tuple[list[RowSum], Any]:
    """A function of unit rows for each family, and the weight of each row in each function.

    The weights are a scipy.sparse array of rows by functions. Each part fills up whole blocks.
    """
    from scipy.sparse import vstack

    families: dict[Any, _Family] = {}
    for k, f in enumerate(functions):
        for factor, part in parts_of(f):
            check_stop(part.size * len(functions))
            families.setdefault(part.family(), _Family(part)).add(k, factor, part)
    merged = [family.merged(len(functions)) for family in families.values()]
    return [part for part, _ in merged], vstack([own for _, own in merged], format="csr")


class _Family:
    """The rows of one family, from all the functions."""

    def __init__(self, first: RowSum) -> None:
        self._first, self._height = first, 0
        self._matrices: list[Any] = []
        self._cells: list[tuple[Ints, Ints, Floats]] = []

    def add(self, k: int, factor: float, part: RowSum) -> None:
        """Add the rows of function k. A matrix that is the same as the last is kept only once."""
        matrix = to_scipy(part.columns, len(part.empty_state))
        weights = part.unit_weights()
        if part.value_in_entries:
            weights = np.zeros(len(weights))
            np.maximum.at(weights, matrix.indices, matrix.data)
            matrix.data = matrix.data / weights[matrix.indices].clip(1e-300)
        if not (self._matrices and _are_alike(self._matrices[-1], matrix)):
            self._matrices.append(matrix)
            self._height += matrix.shape[0]
        used = np.flatnonzero(weights)
        rows = self._height - matrix.shape[0] + used
        self._cells.append((rows, np.full(len(used), k), factor * weights[used]))

    def merged(self, count: int) -> tuple[RowSum, Any]:
        """The function of the distinct rows, and their weights in so many functions."""
        from scipy.sparse import csr_array, vstack

        matrix = csr_array(vstack(self._matrices))
        rows, owners, weights = map(np.concatenate, zip(*self._cells, strict=True))
        firsts = _first_alike(matrix)[rows]
        filled = np.diff(matrix.indptr)[firsts] > 0
        kept, places = np.unique(firsts[filled], return_inverse=True)
        columns = sparse_rows(matrix, kept, self._first.is_pattern)
        part = self._first.of_unit_rows(columns, len(kept))
        shape = len(part.empty_state), count
        return part, csr_array((weights[filled], (places, owners[filled])), shape)


def _are_alike(one: Any, other: Any) -> bool:
    return (
        one.shape == other.shape
        and np.array_equal(one.indptr, other.indptr)
        and np.array_equal(one.indices, other.indices)
        and bool((np.abs(one.data - other.data) <= _ALIKE * one.data).all())
    )


def _first_alike(matrix: Any) -> Ints:
    """For each row, one that stands for all those that are the same but for rounding."""
    lengths, salt = np.diff(matrix.indptr), np.random.default_rng(0).random(matrix.shape[1])
    keys = (matrix @ salt).astype(np.float32) + lengths * 1j
    _, firsts, kinds = np.unique(keys, return_index=True, return_inverse=True)
    proposed: Ints = firsts[kinds]
    # The keys only propose. The entries decide.
    others = np.flatnonzero(proposed != np.arange(len(keys)))
    own = matrix[others]
    differs = (abs(own - matrix[proposed[others]]) > _ALIKE * own).sum(axis=1) > 0
    proposed[others[differs]] = others[differs]
    return proposed
