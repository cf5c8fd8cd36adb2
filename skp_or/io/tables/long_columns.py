"""Which columns of a long table hold the candidate, the customer and the value."""

from typing import NoReturn

from skp_or.headings import axes_in, is_kind, of_kind
from skp_or.io.sheets.form import Format
from skp_or.io.sheets.sheet import Sheet, is_number
from skp_or.io.sheets.table import column_named, find_column
from skp_or.io.tables.layouts import ATTRIBUTES, key_pairs, named_pair, sample


def key_columns(sheet: Sheet, form: Format, header: list[str] | None) -> tuple[int, int]:
    """Find the candidate's column and the customer's."""
    names, given = header or [], (form.candidate_column, form.customer_column)
    if not any(given):
        exact = column_named(names, "candidate"), column_named(names, "customer")
        if exact[0] is not None and exact[1] is not None:
            return exact[0], exact[1]
        pair = _oriented(sheet, form, names, named_pair(sheet, names) or _only_pair(sheet, names))
        return pair[::-1] if form.transpose else pair
    found = [
        None if own is None else find_column(sheet, header, own, f"--{role}-column")
        for own, role in zip(given, ("candidate", "customer"), strict=True)
    ]
    for k, role in enumerate(("candidate", "customer")):
        if found[k] is None:
            known = [
                column_named(names, role),
                *of_kind(names, role),
                *of_kind(names, "from", "to"),
            ]
            found[k] = next((own for own in known if own not in (None, found[1 - k])), None)
        if found[k] is None:
            found[k] = find_column(sheet, header, role, f"--{role}-column")
    return found[0] or 0, found[1] or 0


def _only_pair(sheet: Sheet, names: list[str]) -> tuple[int, int]:
    pairs = key_pairs(sheet)
    if len(pairs) > 1:  # A customer's demand tells it apart as well as its name does.
        pairs = [pair for pair in pairs if not set(pair) & set(of_kind(names, "weight"))]
    if len(pairs) != 1 or not names:
        _ask(sheet)
    return pairs[0]


def _ask(sheet: Sheet) -> NoReturn:
    sheet.refuse(
        sheet.head[0][0],
        None,
        "this may be a long table with a line for each pair, or a matrix; give --candidate-column "
        "and --customer-column, or --layout matrix",
    )


def _oriented(
    sheet: Sheet, form: Format, names: list[str], pair: tuple[int, int]
) -> tuple[int, int]:
    """Put a pair of columns in the order candidate, customer.

    Their headings decide; failing that, the customer is the one that has the demand, or else the
    one that travels.
    """
    orders = [pair, pair[::-1]]
    for candidate, customer in orders:
        if is_kind(names[candidate], "candidate") or is_kind(names[customer], "customer"):
            return candidate, customer
    weights = [k for k in of_kind(names, "weight") if k not in pair]
    if form.weight_column:
        weights = [find_column(sheet, names, form.weight_column, "--weight-column")]
    weighed = [order for order in orders for k in weights[:1] if _determines(sheet, order[1], k)]
    travelling = [
        (a, b) for a, b in orders if is_kind(names[a], "to") and is_kind(names[b], "from")
    ]
    if len(weighed) == 1:
        return weighed[0]
    if not travelling:
        _ask(sheet)
    return travelling[0]


def _determines(sheet: Sheet, key: int, k: int) -> bool:
    """Whether a column has one value for each of the key's, of which some come again."""
    keys = sample(sheet, key)
    return len(set(zip(keys, sample(sheet, k), strict=True))) == len(set(keys)) < len(keys)


def value_column(
    sheet: Sheet, form: Format, header: list[str] | None, taken: set[int], coverage: bool
) -> int | None:
    """Find the column of values.

    With `coverage` there need be none, as a pair counts by being there.
    """
    if form.value_column:
        return find_column(sheet, header, form.value_column, "--value-column")
    names = header or ["?"] * sheet.width
    others = [k for k, name in enumerate(names) if k not in taken and name.strip()]
    if (exact := column_named(names, "value", "distance")) in others:
        return exact
    axes = {k for pair in axes_in(names) for k in pair[:2]}
    apart = {*axes, *of_kind(names, "drawn"), sheet.index_column}
    others = [k for k in others if k not in apart]
    named = [k for k in others if is_kind(names[k], "value")]
    unknown = [
        k
        for k in others
        if not is_kind(names[k], *ATTRIBUTES) and any(map(is_number, sample(sheet, k)))
    ]
    if len(named) > 1:  # Where a distance stands beside it, "cost" is the site's.
        named = [k for k in named if not is_kind(names[k], "cost")]
    # Under "weight", an edge's is not the same for all of a customer's pairs.
    of_pairs = [k for k in others if not any(_determines(sheet, key, k) for key in taken)]
    found = named or unknown or (of_pairs if len(others) == 1 else [])
    if len(found) > 1 or not (found or coverage):
        sheet.refuse(
            sheet.head[0][0], None, "say which column holds the values, with --value-column"
        )
    return found[0] if found else None
