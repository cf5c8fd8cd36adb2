"""OR-Library's files of p-medians, set covering and facility location. Each begins with counts."""

from collections.abc import Callable

import numpy as np

from skp_or.compiled.arrays import Floats
from skp_or.functions.storage.geometry import MOST_PAIRS
from skp_or.io.sheets.sheet import Sheet
from skp_or.io.sheets.table import Table


def library_layout(sheet: Sheet) -> str | None:
    """Which OR-Library format a file is in: pmed, scp, cap, or None.

    A format is recognised if the counts on the first line match the numbers that follow.
    """
    first = sheet.head[0][1]
    if sheet.delimiter != " " or len(first) not in (2, 3) or not all(map(str.isdecimal, first)):
        return None
    even = len({len(cells) for _, cells in sheet.head}) == 1
    names = ["pmed"] * even if len(first) == 3 else ["scp", "cap"] * (not even)
    return next((name for name in names if _READERS[name](_numbers(sheet)) is not None), None)


def read_library(sheet: Sheet, layout: str) -> Table:
    """Read a file in one of OR-Library's layouts."""
    if (table := _READERS[layout](_numbers(sheet))) is None:
        fault = f"the file does not bear out these counts as OR-Library's {layout} format would"
        sheet.refuse(sheet.head[0][0], None, fault)
    sheet.reading.begin(_WORDS[layout].format(budget=table.budget))
    return table


def _numbers(sheet: Sheet) -> Floats:
    """All the file's numbers, or none if a word is no number or is negative.

    Some files have the word "capacity" for each capacity.
    """
    words = [word.replace("capacity", "0") for _, cells in sheet.kept().head for word in cells]
    try:
        numbers = np.array(words, float)
    except ValueError:
        return np.zeros(0)
    return numbers if ((numbers >= 0) & (numbers < 1e100)).all() else np.zeros(0)


def _are_numbers_up_to(numbers: Floats, most: int) -> bool:
    return bool(((numbers >= 1) & (numbers <= most) & (numbers % 1 == 0)).all())


def _pmed(numbers: Floats) -> Table | None:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components, shortest_path

    if len(numbers) < 6 or len(numbers) != 3 * (numbers[1] + 1):
        return None
    (n, m, p), edges = map(int, numbers[:3]), numbers[3:].reshape(-1, 3)
    if not (1 <= p <= n <= m + 1 and n * n <= MOST_PAIRS and _are_numbers_up_to(edges[:, :2], n)):
        return None
    lengths = {tuple(sorted(ends)): own for *ends, own in edges.tolist()}  # The last counts.
    cells = np.array(list(lengths), np.int32).T - 1
    graph = coo_array((list(lengths.values()), tuple(cells)), (n, n)).tocsr()
    if connected_components(graph, directed=False)[0] > 1:
        return None
    names = range(1, n + 1)
    return Table(shortest_path(graph, directed=False), names, names, budget=p)


def _scp(numbers: Floats) -> Table | None:
    from scipy.sparse import csr_array

    if len(numbers) < 2 or numbers[:2].sum() > len(numbers):
        return None
    rows: list[Floats] = []
    (m, n), place = map(int, numbers[:2]), 2 + int(numbers[1])
    while len(rows) < m and place < len(numbers):
        rows.append(np.unique(numbers[place + 1 : place + 1 + int(numbers[place])]))
        place += 1 + int(numbers[place])
    if not rows or (len(rows), place) != (m, len(numbers)):
        return None
    if not _are_numbers_up_to(columns := np.concatenate(rows), n):
        return None
    cells = np.ones(len(columns)), columns.astype(int) - 1, np.cumsum([0, *map(len, rows)])
    return Table(
        csr_array(cells, (m, n)), range(1, m + 1), range(1, n + 1), costs=numbers[2 : 2 + n]
    )


def _cap(numbers: Floats) -> Table | None:
    n, m = map(int, numbers[:2]) if len(numbers) > 2 else (0, 0)
    if not n * m or len(numbers) != 2 + 2 * n + m * (n + 1):
        return None
    sites, rows = numbers[2 : 2 + 2 * n].reshape(n, 2), numbers[2 + 2 * n :].reshape(m, n + 1)
    table = Table(rows[:, 1:], range(1, m + 1), range(1, n + 1), charges=sites[:, 1])
    table.demands, table.capacities = rows[:, 0], sites[:, 0]
    return table


_READERS: dict[str, Callable[[Floats], Table | None]] = {"pmed": _pmed, "scp": _scp, "cap": _cap}
_WORDS = {
    "pmed": "OR-Library's p-median graph, with shortest paths as distances and p = {budget}",
    "scp": "OR-Library's set covering, with the columns' costs",
    "cap": "OR-Library's facility location, with fixed costs as charges and capacities ignored",
}
