"""Decides whether a matrix has a header and labels. Where that is in doubt, the user has to say."""

import re
from itertools import pairwise

from skp_or.headings import is_kind
from skp_or.io.sheets.sheet import Sheet, is_number, is_text

# Headings of a column that names its rows.
_NAMING = re.compile(
    r"(.*[ _.-])?(id|index|key|code|name|label|row|customer|client|item|target|tract|zip|"
    r"postcode|zone|node|point|origin|from|scenario)s?|unnamed: 0|#|.*[/\\].*",
    re.IGNORECASE,
)


def counts_from(cells: list[str], first: int) -> bool:
    """Whether the cells are the whole numbers from `first` up, in order."""
    return [cell.strip() for cell in cells] == [str(first + k) for k in range(len(cells))]


def _is_identifier(cell: str) -> bool:
    """Whether a number may be a name: it is whole, or has a leading zero that no amount would."""
    return re.fullmatch(r"\d+|0\d[\d.]*", cell.strip()) is not None


def _edge_is_named(sheet: Sheet) -> bool:
    """Whether the first column, below the first line, is plainly no amounts."""
    edge = [cells[0].strip() for _, cells in sheet.head[1:]]
    return 2 * sum(map(is_text, edge)) > len(edge) or any(re.match(r"0\d", cell) for cell in edge)


def _has_fractions(sheet: Sheet) -> bool:
    """Whether the data is written with decimals, so that a line of whole numbers stands out."""
    return any(not _is_identifier(cell) for _, cells in sheet.head[1:] for cell in cells[1:])


def has_header(sheet: Sheet) -> bool:
    """Whether a matrix's first line holds names. Refuses the file if that cannot be told."""
    line, first = sheet.head[0]
    if any(
        is_text(cell) and is_kind(cell, "label", "identifier", "weight", "other")
        for cell in first[1:]
    ):
        return True
    verdict = _header_verdict(sheet, first[0].strip(), first[1:])
    if verdict is None:
        column = next((k for k, cell in enumerate(first) if not is_number(cell)), 0)
        remedy = "give --header, or --no-header and a number in every cell"
        sheet.refuse(line, column, f"this line may be a header or data; {remedy}")
    return verdict


def _header_verdict(sheet: Sheet, corner: str, rest: list[str]) -> bool | None:
    texts, numbered = sum(map(is_text, rest)), all(map(_is_identifier, rest))
    if texts == len(rest) and (is_text(corner) or not corner):
        return True
    if len(sheet.head) == 1:
        return False
    if not corner:  # As pandas writes it, unless the first value is missing.
        return True if texts or numbered else None
    if is_text(corner):
        if _NAMING.fullmatch(corner) or 2 * texts > len(rest):
            return True
        if not _edge_is_named(sheet):
            return True if numbered and (_has_fractions(sheet) or counts_from(rest, 0)) else None
        if texts:
            return None
    counted = rest if is_text(corner) else [corner, *rest]
    if counts_from(counted, 0) and len(counted) > 2:
        return True if _has_fractions(sheet) and not is_text(corner) else None
    identifiers = len(counted) > 1 and numbered and len(set(counted)) == len(counted)
    below = [cell for _, cells in sheet.head[1:] for cell in cells[1:]]
    stands_out = (
        len(below) > 1 and not any(map(_is_identifier, below)) and _is_identifier(counted[0])
    )
    return None if identifiers and stands_out else False


def has_labels(sheet: Sheet, header: bool) -> bool:
    """Whether a matrix's first column holds names. Refuses the file if that cannot be told."""
    first = [cell.strip() for cell in sheet.head[0][1]]
    if _edge_is_named(sheet) or (len(sheet.head) == 1 and is_text(first[0]) and not header):
        return True
    if sheet.width == 1:
        return False
    if header and (not first[0] or _NAMING.fullmatch(first[0]) or len(first) == sheet.width - 1):
        return True
    if header and is_text(first[0]) and not any(map(is_text, first[1:])):
        return True
    edge, fractions = [cells[0].strip() for _, cells in sheet.head[header:]], _has_fractions(sheet)
    if not all(cell.isdecimal() for cell in edge) or len(set(edge)) < len(edge) or len(edge) < 3:
        return False
    if fractions and counts_from(edge, 0):
        return True
    rising = len(edge) > 3 and all(int(a) < int(b) for a, b in pairwise(edge))
    rest = [cell for _, cells in sheet.head[header:] for cell in cells[1:]]
    if (
        counts_from(edge, 0)
        or (rising and (header or fractions))
        or not any(map(_is_identifier, rest))
    ):
        remedy = "give --labels or --no-labels"
        sheet.refuse(sheet.head[header][0], 0, f"this column may be labels or data; {remedy}")
    return False
