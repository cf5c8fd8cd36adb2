"""Partial dominating set: how many vertices are chosen or next to a chosen one."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from skp_or.compiled.arrays import Ints
from skp_or.functions.families.coverage import WeightedCoverage
from skp_or.functions.storage.graphs import numbered_edges


class PartialDominatingSet(WeightedCoverage):
    """f(S) = the number of vertices in S or adjacent to S, in an undirected graph.

    Args:
        edges: pairs of vertices, a pandas frame that starts with them, a networkx graph or a
            square scipy.sparse adjacency matrix. In pairs, whole numbers are
            candidate indices, from 0. Other vertices are names: they become the labels, in
            order of first appearance. Loops and repeated edges change nothing.
        n: the number of numbered vertices, if the last ones have no edge.
        labels: a name per numbered vertex.
    """

    def __init__(
        self, edges: Any, *, n: int | None = None, labels: Iterable[Hashable] | None = None
    ) -> None:
        pairs, size, names = numbered_edges(edges, n, labels)
        super().__init__(_closed_neighbourhoods(pairs, size), labels=names, customers=names)


def _closed_neighbourhoods(pairs: Ints, size: int) -> Any:
    from scipy.sparse import coo_array

    loops = np.arange(size)
    rows = np.concatenate([pairs[:, 0], pairs[:, 1], loops])
    owners = np.concatenate([pairs[:, 1], pairs[:, 0], loops])
    # Repeats add up to True.
    return coo_array((np.ones(len(rows), dtype=bool), (rows, owners)), shape=(size, size))
