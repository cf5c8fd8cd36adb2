"""Reads a long table, which has a line for each pair of candidate and customer."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import count
from operator import itemgetter
from typing import Any

import numpy as np

from skp_or.compiled.arrays import Floats, Ints
from skp_or.io.sheets.form import Format
from skp_or.io.sheets.numbers import Numbers, Place, Wanted
from skp_or.io.sheets.sheet import Sheet, is_text
from skp_or.io.sheets.table import Table, find_column, ignored_columns, note_lookalikes
from skp_or.io.sheets.units import unit_in
from skp_or.io.tables.long_columns import key_columns, value_column
from skp_or.io.tables.matrix import read_values


def read_long(sheet: Sheet, form: Format, wanted: Wanted) -> Table:
    """Read a long table into a sparse matrix."""
    from scipy.sparse import coo_array

    header = _header(sheet, form)
    candidate, customer, value, weight = _find_columns(sheet, form, header, wanted.binary)
    reach = max(candidate, customer, value or 0, weight or 0) + 1
    width, numbers = max(len(header or []), sheet.width), Numbers(sheet, form.decimal)
    index: dict[int, dict[str, int]] = {
        c: defaultdict(count().__next__) for c in (candidate, customer)
    }
    parts: dict[int | None, list[Any]] = defaultdict(list)
    for lines, cells in sheet.batches(skip=header is not None):
        if set(map(len, cells)).difference(range(reach, width + 1)):
            cells = [sheet.filled(row, width, reach)[1] for row in zip(lines, cells, strict=True)]
        parts[None].append(np.array(lines, np.int32))
        for column, known in index.items():
            labels = list(map(str.strip, map(itemgetter(column), cells)))
            parts[column].append(np.fromiter(map(known.__getitem__, labels), np.int32, len(labels)))
            if "" in known:
                sheet.refuse(lines[labels.index("")], column, "the label is empty; fill it in")
        for own, kind in ((value, wanted), (weight, Wanted())):
            if own is not None:
                texts = list(map(itemgetter(own), cells))
                parts[own].append(read_values(sheet, numbers, texts, _down(lines, own), kind))
    if not parts:
        sheet.refuse(sheet.head[0][0], None, "there is no data below the header")

    whole = {column: np.concatenate(pieces) for column, pieces in parts.items()}
    at, i, j = whole[None], whole[customer], whole[candidate]
    customers, candidates = list(index[customer]), list(index[candidate])
    for names in (customers, candidates):
        note_lookalikes(sheet, form, names)
    _check_pairs(sheet, at, i.astype(np.int64) * len(candidates) + j, candidate)
    values = np.ones(len(at)) if value is None else whole[value]
    if value is not None and np.isinf(values).all():
        called = repr(header[value].strip()) if header else "this column"
        sheet.refuse(int(at[0]), value, f"{called} holds no value at all; fill in the distances")
    table = Table(
        coo_array((values, (i, j)), (len(customers), len(candidates))), customers, candidates
    )
    if weight is not None:
        table.weights = _customer_weights(sheet, at, i, whole[weight], weight, customers)
    table.unit = unit_in(header[value]) if header and value is not None else None
    return table


def _down(lines: Sequence[int], column: int) -> Place:
    return lambda k: (lines[k], column)


def _header(sheet: Sheet, form: Format) -> list[str] | None:
    """The header, if there is one.

    Columns that are given by name need one; otherwise it is text above numbers.
    """
    first, second = sheet.head[0][1], sheet.head[min(1, len(sheet.head) - 1)][1]
    if form.header is not None or sheet.typed:
        return first if form.header or sheet.typed else None
    given = (form.candidate_column, form.customer_column, form.value_column, form.weight_column)
    if not all(str(name).isdecimal() for name in given if name):
        return first
    if not any(given):
        return first if any(map(is_text, first)) else None
    if all(is_text(a) or not a.strip() for a in first) and not all(map(is_text, second)):
        return first
    if all(map(is_text, first)):
        sheet.refuse(
            sheet.head[0][0], 0, "this line may be a header or data; give --header or --no-header"
        )
    return None


def _find_columns(
    sheet: Sheet, form: Format, header: list[str] | None, coverage: bool
) -> tuple[int, int, int | None, int | None]:
    candidate, customer = key_columns(sheet, form, header)
    weight = None
    if form.weight_column:
        weight = find_column(sheet, header, form.weight_column, "--weight-column")
    taken = {candidate, customer, *([] if weight is None else [weight])}
    value = value_column(
        sheet, form, header, taken | ignored_columns(sheet, header, form), coverage
    )
    used = [column for column in (candidate, customer, value, weight) if column is not None]
    if len(set(used)) < len(used):
        fault = "this column is given two roles; name another for one"
        sheet.refuse(sheet.head[0][0], max(used, key=used.count), fault)
    sheet.reading.begin("a long table", header or [""] * sheet.width)
    roles = {"candidates": candidate, "customers": customer, "values": value, "weights": weight}
    for role, column in roles.items():
        sheet.reading.use(role, column)
    return candidate, customer, value, weight


def _check_pairs(sheet: Sheet, lines: Ints, pairs: Ints, column: int) -> None:
    ranked = np.sort(pairs)
    for pair in ranked[1:][ranked[1:] == ranked[:-1]][:1]:
        first, again = lines[pairs == pair][:2]
        sheet.refuse(
            int(again),
            column,
            f"this candidate and customer are already paired on line {first}; keep one line",
        )


def _customer_weights(
    sheet: Sheet, lines: Ints, customer: Ints, given: Floats, column: int, names: list[str]
) -> Floats:
    weights = np.zeros(len(names))
    weights[customer[::-1]] = given[::-1]
    for k in np.flatnonzero(weights[customer] != given)[:1]:
        before = (
            f"{names[customer[k]]!r} has the weight {weights[customer[k]]:g} on an earlier line"
        )
        sheet.refuse(int(lines[k]), column, f"{before}; give a customer the same weight throughout")
    return weights
