"""Matrix Market files."""

import io
from typing import Any

import numpy as np

from skp_or import checks
from skp_or.errors import InputError
from skp_or.functions.storage.columns import MOST_LINES
from skp_or.io.sheets.source import find_encoding
from skp_or.io.sheets.table import Table


def read_matrix_market(name: str, content: bytes, most: float | None) -> Table:
    """Read a Matrix Market file.

    Labels are the file's own numbers, from 1. Values are checked unless `most` is None.
    """
    from scipy import io as scipy_io

    text = (
        content.decode(find_encoding(name, content, None, []))
        .lstrip()
        .replace("\r\n", "\n")
        .replace("\r", "\n")
    )
    content = ("%%" + text.lstrip("%")).encode()  # Some collections write only one %.
    try:
        rows, columns, entries, _, field, _ = scipy_io.mminfo(io.BytesIO(content))
        if max(rows, columns) > MOST_LINES:
            raise ValueError(
                f"it is {rows:,} by {columns:,}, and the limit is {MOST_LINES:,} a side"
            )
        if entries > len(content):
            raise ValueError(f"it declares {entries:,} entries, far more than it holds")
        if field == "complex":
            raise ValueError("its values are complex")
        matrix: Any = scipy_io.mmread(io.BytesIO(content))
    except (ValueError, OverflowError, RuntimeError) as error:
        raise InputError(
            f"{name}: {str(error).rstrip('.')}; correct the Matrix Market file"
        ) from None
    dense = isinstance(matrix, np.ndarray)
    numbers = (matrix.ravel() if dense else matrix.data).astype(float)
    checks.clear_noise(numbers, most or checks.LARGEST)
    if most is not None and (bad := checks.first_outside(numbers, most)) is not None:
        i, j = divmod(bad, columns) if dense else (matrix.row[bad], matrix.col[bad])
        fault = checks.complaint(numbers[bad], most)
        raise InputError(f"{name}, row {i + 1}, column {j + 1}: the value {fault}; correct it")
    return Table(matrix, range(1, rows + 1), range(1, columns + 1))
