"""The pair of a place with itself, which sparse matrices and routing tools tend to leave out."""

import logging
from typing import Any

import numpy as np

from skp_or.compiled.arrays import Ints

_log = logging.getLogger("skp_or")


def with_zeros(matrix: Any, rows: Ints, columns: Ints) -> Any:
    """A copy of a scipy.sparse.coo_array that also stores a 0 in each of these cells."""
    from scipy.sparse import coo_array

    cells = np.append(matrix.row, rows), np.append(matrix.col, columns)
    return coo_array((np.append(matrix.data, np.zeros(len(rows))), cells), matrix.shape)


def with_lost_diagonal(matrix: Any, labels: Any, customers: Any) -> Any:
    """Put back the zero diagonal of a sparse matrix of distances between the same places.

    Making a matrix sparse drops its zeros, and an entry that is not stored means no way. Where
    the matrix does not show that its rows and columns are the same places, this only warns.
    """
    cells, (m, n) = matrix.tocoo(), matrix.shape
    if min(m, n) < 2 or not cells.nnz or not cells.data.all():
        return matrix
    named = labels is not None and customers is not None
    if m == n and not (cells.row == cells.col).any():
        if named and list(labels) != list(customers):
            return matrix
        by_name = named and all(isinstance(label, str) for label in labels)
        if by_name or (n > 2 and cells.nnz == n * (n - 1)) or is_symmetric(cells):
            _log.warning(
                "skp-or: the sparse distances have no diagonal, so each place is taken to be 0 "
                "from itself; store infinity there if a site cannot serve its own place"
            )
            return with_zeros(cells, np.arange(n), np.arange(n))
        _log.warning(
            "skp-or: the sparse distances have no diagonal; if rows and columns are the same "
            "places, store a 0 there, or no site can serve its own place"
        )
    elif m > 3 and (np.bincount(cells.col, minlength=n) == m - 1).all():
        _log.warning(
            "skp-or: each site lacks one of the sparse distances, which means no way; if that is "
            "its own place, store a 0 there"
        )
    return matrix


def is_symmetric(matrix: Any) -> bool:
    """Whether a square sparse matrix equals its transpose, but for rounding."""
    rows = matrix.tocsr().astype(float)
    rows.data = np.minimum(rows.data, 1e100)
    return not (abs(rows - rows.T) > 1e-6 * rows).nnz
