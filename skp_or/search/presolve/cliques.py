"""Merges conflicts between two candidates into cliques, of which at most one may be chosen.

Halves of any number of candidates meet all their conflicts, so only cliques make the bound feel
them. Sets of candidates are held as the bits of Python's integers.
"""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from skp_or.limits import Inequalities


def with_cliques(rows: Inequalities) -> Inequalities:
    """Equivalent rows, in which the conflicts are merged into cliques.

    No weight in `rows` may break its row alone.
    """
    pairs = (rows.lengths() == 2) & (rows.reduce(rows.weights > 0) == 2)
    pairs &= rows.reduce(rows.weights) > rows.most
    if pairs.sum() < 3:
        return rows
    cliques = list(_cover(rows.only_rows(pairs).sites.reshape(-1, 2).tolist()))
    sites = np.array([j for clique in cliques for j in clique], np.int64)
    starts, ones = np.cumsum([0, *map(len, cliques)]), np.ones(len(sites))
    return rows.only_rows(~pairs).joined(Inequalities(starts, sites, ones, ones[: len(cliques)]))


def _cover(edges: list[list[int]]) -> Iterator[list[int]]:
    """Maximal cliques that hold every edge, each grown from one that none holds yet."""
    neighbours: dict[int, int] = defaultdict(int)
    for a, b in edges:
        neighbours[a] |= 1 << b
        neighbours[b] |= 1 << a
    uncovered = dict(neighbours)
    for a, b in edges:
        if uncovered[a] >> b & 1:
            clique, members, common = [a, b], 1 << a | 1 << b, neighbours[a] & neighbours[b]
            while common:
                j = ((common & (uncovered[a] | uncovered[b])) or common).bit_length() - 1
                clique.append(j)
                members, common = members | 1 << j, common & neighbours[j]
            for j in clique:
                uncovered[j] &= ~members
            yield sorted(clique)
