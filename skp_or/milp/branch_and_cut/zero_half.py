"""{0, 1/2}-cuts (Caprara and Fischetti), found by Gaussian elimination modulo 2.

Add up some rows of whole numbers, use bounds to make every coefficient even, halve, and round the
right-hand side down. Among these cuts are the odd cycles that make a siting problem's linear
program fractional. Sets of rows and of columns are held as the bits of Python's integers.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from skp_or.compiled.arrays import Floats, Ints
from skp_or.milp.branch_and_cut import parameters

_MOST_WEIGHT = 1 - 2 * parameters.LEAST_VIOLATION


class Cuts(NamedTuple):
    """Some cuts, matrix @ v <= most, and the work that it took to find them."""

    matrix: Any
    most: Floats
    work: int


class _Parities(NamedTuple):
    """A system of rows modulo 2.

    A sum of rows with an odd right-hand side gives a cut that is violated by (1 - weight) / 2.

    Its weight is that of its rows, and of the columns that are odd in it.
    """

    rows: Ints  # The lightest first.
    odd: list[int]  # By row: its odd columns,
    sides: list[int]  # the parity of its right-hand side,
    slacks: list[float]  # and its weight.
    distances: list[float]  # By column, the heaviest first: from its nearer bound.


def zero_half_cuts(matrix: Any, most: Floats, values: Floats, upper: Floats) -> Cuts:
    """Cuts that `values` violate, and no whole v with matrix @ v <= most and 0 <= v <= upper."""
    at_upper = upper - values < values
    distances = np.where(at_upper, upper - values, values)
    system = _parities(
        matrix, most - matrix @ values, most + matrix @ (upper * at_upper), distances
    )
    weights, eliminations = _odd_sums(system)
    chosen = [system.rows[list(_bits(rows))] for rows in _varied(weights)]
    starts = np.cumsum([0, *map(len, chosen)])
    members = np.concatenate([system.rows[:0], *chosen])
    adding = csr_array((np.ones(len(members)), members, starts), (len(chosen), len(most)))
    sums = adding @ matrix
    raised = csr_array(
        ((sums.data % 2) * at_upper[sums.indices], sums.indices, sums.indptr), sums.shape
    )
    sides = np.floor((adding @ most + raised @ upper) / 2)
    sums.data = np.floor((sums.data + raised.data) / 2)
    sums.eliminate_zeros()
    tame = np.flatnonzero((abs(sums) > parameters.LARGEST_COEFFICIENT).sum(axis=1) == 0)
    return Cuts(sums[tame], sides[tame], parameters.ELIMINATION_WORK * eliminations)


def _parities(matrix: Any, slacks: Floats, sides: Floats, distances: Floats) -> _Parities:
    rows, columns = np.flatnonzero(slacks < parameters.MOST_SLACK), np.flatnonzero(distances > 1e-6)
    columns = columns[np.argsort(-distances[columns].round(6), kind="stable")]
    odd = matrix[rows][:, columns]
    odd.data %= 2
    odd.eliminate_zeros()
    # A column that is odd in one row alone can never cancel, so it is part of that row's weight.
    alone = np.bincount(odd.indices, minlength=len(columns)) == 1
    weights = np.maximum(slacks[rows], 0.0) + odd @ (distances[columns] * alone)
    odd = odd[:, np.flatnonzero(~alone)]
    lengths = np.diff(odd.indptr)
    kept = np.flatnonzero((weights < parameters.MOST_SLACK) & (lengths + sides[rows] % 2 > 0))
    kept = kept[np.lexsort((lengths[kept], weights[kept].round(6)))]
    flags = np.zeros((len(kept), odd.shape[1] // 8 + 1), np.uint8)
    cells = odd[kept].tocoo()
    np.bitwise_or.at(flags, (cells.row, cells.col // 8), (1 << cells.col % 8).astype(np.uint8))
    return _Parities(
        rows[kept],
        [int.from_bytes(row.tobytes(), "little") for row in flags],
        (sides[rows[kept]] % 2).astype(int).tolist(),
        weights[kept].tolist(),
        distances[columns[~alone]].tolist(),
    )


def _odd_sums(system: _Parities) -> tuple[dict[int, float], int]:
    """The sets of rows that give cuts, with their weights; and how many steps it took."""
    pivots: dict[int, tuple[int, int, int]] = {}
    found, seen, steps = {}, set(), 0
    for row, (odd, side) in enumerate(zip(system.odd, system.sides, strict=True)):
        if (odd, side) in seen or steps > parameters.MOST_ELIMINATIONS:
            continue
        seen.add((odd, side))
        rows = 1 << row
        while True:
            steps += 1
            if side and (weight := _weight(odd, system.distances, 0.0)) < _MOST_WEIGHT:
                if (weight := _weight(rows, system.slacks, weight)) < _MOST_WEIGHT:
                    found[rows] = weight
                steps += rows.bit_count() // 4
            if not odd:
                break
            pivot = pivots.setdefault(odd & -odd, (odd, side, rows))
            if pivot[2] == rows:
                break
            odd, side, rows = odd ^ pivot[0], side ^ pivot[1], rows ^ pivot[2]
    return found, steps + len(system.odd)


def _bits(members: int) -> Iterator[int]:
    while members:
        yield (lowest := members & -members).bit_length() - 1
        members ^= lowest


def _weight(members: int, weights: list[float], total: float) -> float:
    """Add the members' weights to the total, and stop as soon as it is too much."""
    for member in _bits(members):
        if (total := total + weights[member]) >= _MOST_WEIGHT:
            break
    return total


def _varied(weights: dict[int, float]) -> list[int]:
    """The most violated sums for their size, without those that mostly repeat better ones."""
    chosen: list[int] = []
    used = 0
    for rows in sorted(weights, key=lambda rows: (weights[rows] - 1) / rows.bit_count() ** 0.5):
        if (rows & used).bit_count() <= parameters.MOST_OVERLAP * rows.bit_count():
            chosen.append(rows)
            used |= rows
    return chosen[: parameters.MOST_CUTS]
