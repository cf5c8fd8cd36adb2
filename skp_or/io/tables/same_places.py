"""Tables whose customers and sites are the same places: their own pairs, and road networks."""

from typing import Any

import numpy as np

from skp_or.compiled.arrays import Ints
from skp_or.errors import InputError
from skp_or.functions.storage.own_pairs import is_symmetric, with_zeros
from skp_or.io.sheets.form import Format
from skp_or.io.sheets.sheet import is_text
from skp_or.io.sheets.table import Table

_NO_ACCIDENT = 0.001  # Below this chance, the own pairs are not all missing by accident.
_LONG_NUMBER = 5  # A label of so many digits is a code, and not a count from 1.
_MOST_ROADS = 8  # The average number of pairs per place in a road network, at most.
_NETWORK = (
    "looks like the edges of a network, and not like a table of trips; give it as --network, or "
    "compute the shortest paths first and give those"
)


def add_own_pairs(name: str, table: Table, form: Format) -> None:
    """Give each place a distance of 0 to itself, where a table of distances leaves that out.

    Customers and sites that are numbered apart share labels too, so numbers need more evidence.
    """
    rows, columns = _shared(table)
    own = _distances_at(table.values, rows, columns)
    if form.same_places is False or (listed := np.isfinite(own)).all():
        return
    assert table.customers is not None
    labels = [str(table.customers[i]) for i in rows]
    named = all(is_text(label) or len(label) >= _LONG_NUMBER for label in labels)
    if not listed.any() and form.layout is None and not isinstance(table.values, np.ndarray):
        _check_no_network(name, table, rows, columns, named, form)
    if listed.any():
        same = not own[listed].any()
    else:
        same = named or _missing_on_purpose(table.values, rows, columns)
    count = int((~listed).sum())
    if form.same_places or same:
        table.values = _with_zeros(table.values, rows[~listed], columns[~listed])
        form.notes.append(
            f"{name} has no distance from {count:,} places to themselves, so that is taken as 0; "
            "if a site cannot serve its own place, give --no-same-places"
        )
    elif named or not listed.any():
        form.notes.append(
            f"{count:,} labels in {name} are a customer's and a site's, with no distance between "
            "the two; if they name the same places, give --same-places"
        )


def note_own_pairs(name: str, table: Table, form: Format) -> None:
    """Point out a long table of profits or covers in which no place serves itself."""
    rows, columns = _shared(table)
    if len(rows) > 1 and len(rows) == table.values.shape[1] and form.same_places is not False:
        assert table.customers is not None
        named = all(is_text(str(table.customers[i])) for i in rows)
        if named and np.isinf(_distances_at(table.values, rows, columns)).all():
            form.notes.append(
                f"{name} pairs no place with itself, so no site serves its own place; "
                "if one does, add that line"
            )


def _shared(table: Table) -> tuple[Ints, Ints]:
    """The row and the column of each label that is both a customer's and a candidate's."""
    column_of = {str(label): j for j, label in enumerate(table.candidates or ())}
    pairs = [(i, column_of.get(str(label), -1)) for i, label in enumerate(table.customers or ())]
    rows, columns = np.array([own for own in pairs if own[1] >= 0], np.int64).reshape(-1, 2).T
    return rows, columns


def _distances_at(values: Any, rows: Ints, columns: Ints) -> Any:
    """The entries of some cells, each in a row of its own; infinity where none is stored."""
    if isinstance(values, np.ndarray):
        return values[rows, columns]
    if not len(rows):
        return np.zeros(0)
    wanted, found = np.full(values.shape[0], -1), np.full(values.shape[0], np.inf)
    wanted[rows], values = columns, values.tocoo()
    own = wanted[values.row] == values.col
    found[values.row[own]] = values.data[own]
    return found[rows]


def _with_zeros(values: Any, rows: Ints, columns: Ints) -> Any:
    if not isinstance(values, np.ndarray):
        return with_zeros(values.tocoo(), rows, columns)
    values[rows, columns] = 0.0
    return values


def _ways(values: Any) -> Any:
    """The finite entries, as a scipy.sparse.coo_array."""
    from scipy.sparse import coo_array

    if isinstance(values, np.ndarray):
        return coo_array((values[np.isfinite(values)], np.isfinite(values).nonzero()), values.shape)
    values = values.tocoo()
    kept = np.isfinite(values.data)
    return coo_array((values.data[kept], (values.row[kept], values.col[kept])), values.shape)


def _missing_on_purpose(values: Any, rows: Ints, columns: Ints) -> bool:
    """Whether the distances are the same both ways, or too many to lack these cells by chance."""
    ways = _ways(values)
    shares = np.bincount(ways.row, minlength=ways.shape[0])[rows] / ways.shape[1]
    among = ways.tocsr()[rows][:, columns]
    return bool(np.prod(1 - shares) < _NO_ACCIDENT or (among.nnz and is_symmetric(among)))


def _check_no_network(
    name: str, table: Table, rows: Ints, columns: Ints, named: bool, form: Format
) -> None:
    """Refuse the edges of a road network, or add a note where the table may be one."""
    ways = _ways(table.values)
    places = sum(ways.shape) - len(rows)
    degrees = np.bincount(ways.row, minlength=ways.shape[0])
    if 2 * len(rows) < places or ways.nnz > _MOST_ROADS * places:
        return
    if degrees.min() == degrees.max() > 1:  # Each place's nearest few.
        return
    row_of = np.full(ways.shape[1], -1)
    row_of[columns] = rows
    if not len(detours := _unlisted_detours(ways, row_of)):
        return
    # A table that was cut off at some distance lacks only longer trips, and lacks them both ways.
    one_way = not is_symmetric(ways.tocsr()[rows][:, columns] > 0) or len(rows) < places
    if named and (detours.min() <= ways.data.max() or one_way) and 2 * len(detours) >= ways.nnz:
        raise InputError(f"{name}: this {_NETWORK}, or give --layout long to take it as it is")
    form.notes.append(f"if {name} is not cut off at some distance, it {_NETWORK}")


def _unlisted_detours(ways: Any, row_of: Ints) -> Any:
    """The lengths of the trips over two listed pairs whose own ends are no listed pair."""
    by_row, width = ways.tocsr(), np.int64(ways.shape[1])
    first = np.flatnonzero(row_of[ways.col] >= 0)
    if np.diff(by_row.indptr)[row_of[ways.col[first]]].sum() > _MOST_ROADS**2 * ways.nnz:
        return np.zeros(0)  # Some places have far more pairs than a junction has roads.
    onward = by_row[row_of[ways.col[first]]].tocoo()
    origins = ways.row[first][onward.row]
    unlisted = ~np.isin(origins * width + onward.col, ways.row * width + ways.col)
    unlisted &= row_of[onward.col] != origins
    return (ways.data[first][onward.row] + onward.data)[unlisted]
