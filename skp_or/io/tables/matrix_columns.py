"""Which columns of a matrix are no candidates: labels, weights, coordinates and notes."""

import re
import statistics
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from skp_or.headings import NAMING, axes_in, extent_in, is_kind, of_kind
from skp_or.io.sheets.form import Format
from skp_or.io.sheets.sheet import Sheet, is_number, is_text
from skp_or.io.sheets.table import find_column, ignored_columns
from skp_or.io.tables.header import has_labels
from skp_or.io.tables.layouts import ATTRIBUTES, sample

# Text that is meant as a value, and so has to be refused.
_VALUE = re.compile(r"x|yes|no|y|n|true|false|\W|[<>~]?\d[\d.,:]* ?[^\W\d]{0,7}\.?", re.IGNORECASE)
_OUT_OF_SCALE = 2


class Roles(NamedTuple):
    """Which columns of a matrix hold the labels, the weights and the candidates."""

    label: int | None
    weight: int | None
    candidates: list[int]


def roles_in_matrix(sheet: Sheet, form: Format, header: list[str] | None, width: int) -> Roles:
    """Decide what each column of a matrix holds. `header` has `width` cells."""
    rows = [cells for _, cells in sheet.head[header is not None :][:500]]

    def cells_of(k: int) -> list[str]:
        return [own[k].strip() for own in rows if k < len(own) and own[k].strip()]

    names, weight = header or [], None
    if form.weight_column and not form.transpose:
        weight = find_column(sheet, header, form.weight_column, "--weight-column")
    taken = {*ignored_columns(sheet, header, form), *([] if weight is None else [weight])}
    worded = [
        k for k in range(width) if rows and k not in taken and _is_worded(rows[0], k, cells_of)
    ]
    known = _known_by_name(names, {*taken, *worded})
    label = _label_column(sheet, form, header, worded, known, taken)
    apart = {*taken, *known, *worded, label, sheet.index_column}
    candidates = [k for k in range(width) if k not in apart]
    if header and form.layout is None:
        labels = set() if label is None else set(cells_of(label))
        usual, odd = _odd_ones(names, candidates, labels)
        for k in odd:
            others = [cell for own in candidates[:20] if own != k for cell in cells_of(own)]
            _question(sheet, names, k, cells_of(k), others, usual == "a name")
    return Roles(label, weight, candidates)


def _is_worded(first: list[str], k: int, cells_of: Callable[[int], list[str]]) -> bool:
    if k < len(first) and is_number(first[k]):
        return False
    words = [cell for cell in cells_of(k) if is_text(cell) or is_number(cell)]
    return any(not _VALUE.fullmatch(cell) for cell in words) and not any(map(is_number, words))


def _known_by_name(names: list[str], apart: set[int]) -> list[int]:
    """The columns whose headings show that they are no candidates.

    X and Y are candidates beside W or Z.
    """
    rest = [k for k in range(len(names)) if k not in apart]
    axes = [k for pair in axes_in(names) for k in pair[:2]]
    lettered = [k for k in rest if len(names[k].strip()) == 1]
    if set(axes) < set(lettered) and any(names[k].strip().upper() in "VWZ" for k in lettered):
        axes = []
    axes += extent_in(names)
    return [k for k in rest if k in axes or is_kind(names[k], *ATTRIBUTES, *NAMING)]


def _label_column(
    sheet: Sheet,
    form: Format,
    header: list[str] | None,
    worded: list[int],
    known: list[int],
    taken: set[int],
) -> int | None:
    def is_distinct(k: int) -> bool:
        cells = sample(sheet, k)
        return 2 * len(set(cells)) > len(cells)

    names = header or []
    if form.label_column:
        return find_column(sheet, header, form.label_column, "--label-column")
    if form.labels is not None:
        return 0 if form.labels else None
    named = [k for k in of_kind(names, *NAMING) if names[k].strip() and k not in taken]
    remarks = of_kind(names, "other", "shape")
    distinct = [k for k in worded if k not in remarks and is_distinct(k)]
    first = [0] * (0 in distinct)
    for k in first + [k for k in named if k in worded] + named + distinct + [0] * (0 in worded):
        return k
    if sheet.index_column is not None:
        return sheet.index_column
    attribute = 0 in taken or (0 in known and bool(names[0].strip()))
    return 0 if not attribute and has_labels(sheet, header is not None) else None


def _style(name: str, labels: set[str]) -> str:
    if name in labels and not name.isdecimal():
        return "a row's label"
    if len(name) == 1 and name.isalpha():
        return "a letter"
    if any(map(str.isdigit, name)):
        return re.sub(r"\d+", "#", name)
    return "a name" if name[:1].isupper() else "a word"


def _odd_ones(names: list[str], candidates: list[int], labels: set[str]) -> tuple[str, list[int]]:
    """The usual style of heading, and the few columns that have another."""
    styles = {k: _style(names[k].strip(), labels) for k in candidates}
    [(usual, count)] = Counter(styles.values()).most_common(1) or [("", 0)]
    odd = [k for k, style in styles.items() if style != usual]
    return usual, odd if count > 1 and len(odd) <= min(count / 2, 5) else []


def _question(
    sheet: Sheet, names: list[str], k: int, own: list[str], others: list[str], among_names: bool
) -> None:
    """Note a column that is named unlike the rest, and refuse it if its values stand out too.

    A word in lower case needs less evidence.
    """
    name, (sizes, usual) = names[k].strip(), (_sizes(cells) for cells in (own, others))
    word = name.islower() and sum(map(str.islower, names)) < len(names) - 1
    middle, scale = statistics.median(sizes) if sizes and usual else 0, 1 if word else _OUT_OF_SCALE
    apart = middle and not min(usual) / scale <= middle <= scale * max(usual)
    other_kind = all(map(float.is_integer, sizes)) != all(map(float.is_integer, usual))
    if apart or (word and (other_kind or not among_names)):
        remedy = f"give --ignore-column {name!r} or --weight-column {name!r}, or --layout matrix"
        sheet.refuse(sheet.head[0][0], k, f"{name!r} may or may not be a candidate; {remedy}")
    sheet.reading.remarks.append(
        f"{name} counts as a candidate, though it is named unlike the rest"
    )


def _sizes(cells: list[str]) -> list[float]:
    plain = (cell.replace(",", ".") for cell in cells)
    return [abs(float(cell)) for cell in plain if re.fullmatch(r"-?\d+(\.\d*)?", cell)]
