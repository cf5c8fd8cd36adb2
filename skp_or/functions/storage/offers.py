"""The better entries of a matrix in which each row counts only its best: its offers."""

from typing import NamedTuple

import numpy as np

from skp_or.compiled.arrays import Flags, Floats, Indices, Ints, Offsets
from skp_or.compiled.jit import entry, kernel, signed, unsigned
from skp_or.compiled.simd import larger, smaller
from skp_or.functions.storage.columns import Columns, SparseColumns, length
from skp_or.stops import claimed, equal_parts, parts

_LONGEST_RANKING = 32  # A lower rank is estimated from a sample of the columns.
_UNCOUNTED = 4096  # So many entries are collected without being counted first.
_MOVES_PER_ENTRY = 16  # Beyond this, a row is left to NumPy's sort.


class SortedRows(NamedTuple):
    """A matrix by rows. Row i holds positions starts[i] to starts[i + 1], the best offer first."""

    starts: Offsets
    sites: Indices
    entries: Floats

    def owners(self) -> Ints:
        """The row of each position."""
        starts = self.starts.astype(np.int64)
        return np.repeat(np.arange(len(starts) - 1), starts[1:] - starts[:-1])


@entry
def _collect(
    columns: Columns,
    floors: Floats,
    surcharges: Floats,
    starts: Offsets,
    rows: Indices,
    kept: Floats,
    first: int,
    last: int,
) -> None:
    """Copy the offers of a range of columns. With no room to write in, it only counts them."""
    top = signed(starts[first])
    for j in range(first, last):
        start = signed(columns.starts[j])
        for k in range(length(columns, j) if surcharges[j] < np.inf else 0):
            i, value = columns.item(start, k)
            if len(rows):
                rows[unsigned(top)], kept[unsigned(top)] = i, value
            top += (value >= floors[i] + surcharges[j]) & (value > 0.0)
        starts[j + 1] = top


def offers_above(columns: Columns, floors: Floats, surcharges: Floats) -> SparseColumns:
    """The positive entries that reach their row's floor plus their column's surcharge."""
    starts, size = np.zeros(len(surcharges) + 1, np.uint64), int(columns.starts[-1])
    if size > _UNCOUNTED:
        for span in parts(columns.starts):
            _collect(
                columns, floors, surcharges, starts, np.zeros(0, np.uint32), np.zeros(0), *span
            )
        size = int(starts[-1])
    rows, entries = np.empty(size + 1, np.uint32), np.empty(size + 1)
    for span in parts(columns.starts):
        _collect(columns, floors, surcharges, starts, rows, entries, *span)
    return SparseColumns(starts, entries[: starts[-1]], rows[: starts[-1]])


@entry
def _rank(columns: Columns, sample: Ints, best: Floats, least: Floats) -> None:
    """Keeps each row's best entries in order. `least` repeats the last of them, for the cache."""
    width = len(best) // len(least)
    for j in sample:
        start = signed(columns.starts[j])
        for k in range(length(columns, j)):
            i, value = columns.item(start, k)
            if value > least[i]:
                first = signed(i) * width
                place = first + width - 1
                while place > first and best[place - 1] < value:
                    best[place], place = best[place - 1], place - 1
                best[place] = value
                least[i] = best[first + width - 1]


def only(sites: Ints, n: int) -> Floats:
    """The surcharges that keep just these columns."""
    surcharges = np.full(n, np.inf)
    surcharges[sites] = 0.0
    return surcharges


def sample_for_rank(among: Ints, rank: int) -> tuple[Ints, int]:
    """Some of the columns, and the rank among them that stands for `rank`."""
    width = min(rank, _LONGEST_RANKING)
    return np.random.default_rng(0).permutation(among)[: len(among) * width // rank], width


def offers_at_rank(columns: Columns, height: int, among: Ints, rank: int) -> Floats:
    """For each row, about its entry of that rank among some columns; 0 if it has fewer."""
    sample, width = sample_for_rank(among, rank)
    least, best = np.zeros(height), np.zeros(height * width)
    for part in equal_parts(sample, int(columns.starts[-1])):
        _rank(columns, part, best, least)
    return least


@entry
def _transpose(
    columns: SparseColumns, ends: Offsets, sites: Indices, entries: Floats, first: int, last: int
) -> None:
    for j in range(first, last):
        start = signed(columns.starts[j])
        for k in range(length(columns, j)):
            i, value = columns.item(start, k)
            sites[ends[i]], entries[ends[i]] = j, value
            ends[i] += unsigned(1)


@entry
def _sort_rows(
    rows: SortedRows, spare: SortedRows, buckets: Ints, unsorted: Flags, first: int, last: int
) -> None:
    """Deal each row into as many equal buckets as it has entries, and finish by insertion."""
    for i in range(first, last):
        begin, size = signed(rows.starts[i]), signed(rows.starts[i + 1] - rows.starts[i])
        _deal(rows, begin, size, spare, buckets)
        unsorted[i] = not _insert(spare, size, rows, begin)


@kernel
def _deal(rows: SortedRows, begin: int, size: int, spare: SortedRows, buckets: Ints) -> None:
    entries, places, top, bottom = rows.entries[begin : begin + size], spare.starts, 0.0, np.inf
    for k in range(size):
        top, bottom, places[k + 1] = larger(top, entries[k]), smaller(bottom, entries[k]), 0
    span, places[0] = larger(top - bottom, 1e-300), 0
    # The bucket is kept, since the compiler may round the same expression in two ways.
    for k in range(size):
        buckets[k] = signed((top - entries[k]) / span * (size - 1))
        places[buckets[k] + 1] += unsigned(1)
    for k in range(size):
        places[k + 1] += places[k]
    for k in range(size):
        place = places[buckets[k]]
        places[buckets[k]] += unsigned(1)
        spare.entries[place], spare.sites[place] = entries[k], rows.sites[begin + k]


@kernel
def _insert(spare: SortedRows, size: int, rows: SortedRows, begin: int) -> bool:
    """Finish a row by insertion sort, and return whether it is in order.

    It gives up on a row whose entries crowd into a few buckets.
    """
    moves = _MOVES_PER_ENTRY * size
    for k in range(size):
        place, offer = begin + k, spare.entries[k]
        while place > begin and rows.entries[place - 1] < offer and moves > 0:
            rows.entries[place], rows.sites[place] = rows.entries[place - 1], rows.sites[place - 1]
            place, moves = place - 1, moves - 1
        rows.entries[place], rows.sites[place] = offer, spare.sites[k]
    return moves > 0 or size == 0


def _empty_rows(starts: Offsets, size: int) -> SortedRows:
    return SortedRows(starts, claimed(size, np.uint32), claimed(size))


def sorted_rows(columns: SparseColumns, height: int) -> SortedRows:
    """The matrix by rows, each sorted from its best offer down."""
    counts, unsorted = np.zeros(height, np.int64), np.zeros(height, bool)
    for part in equal_parts(columns.rows, len(columns.rows)):
        counts += np.bincount(part, minlength=height)
    starts, longest = np.append(0, np.cumsum(counts)).astype(np.uint64), counts.max(initial=0)
    rows = _empty_rows(starts, len(columns.rows))
    ends, buckets = starts[:-1].copy(), np.empty(longest, np.int64)
    for span in parts(columns.starts):
        _transpose(columns, ends, rows.sites, rows.entries, *span)
    spare = _empty_rows(np.zeros(longest + 2, np.uint64), longest)
    for first, last in parts(starts):
        _sort_rows(rows, spare, buckets, unsorted, first, last)
        for i in first + np.flatnonzero(unsorted[first:last]):
            own = slice(int(starts[i]), int(starts[i + 1]))
            order = np.argsort(-rows.entries[own])
            rows.entries[own], rows.sites[own] = rows.entries[own][order], rows.sites[own][order]
    return rows
