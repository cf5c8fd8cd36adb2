"""A user's graph as pairs of numbered vertices."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from skp_or import checks
from skp_or.compiled.arrays import Ints
from skp_or.errors import InputError
from skp_or.functions.storage.columns import MOST_LINES, is_sparse


def is_networkx(graph: Any) -> bool:
    """Whether this is a networkx graph, found without importing networkx."""
    return hasattr(graph, "nodes") and hasattr(graph, "edges")


def numbered_edges(
    edges: Any, n: int | None, labels: Iterable[Hashable] | None
) -> tuple[Ints, int, list[Hashable] | None]:
    """The edges as pairs of indices, the number of vertices, and any labels for them."""
    if is_sparse(edges):
        if edges.ndim != 2 or edges.shape[0] != edges.shape[1]:
            raise InputError(f"an adjacency matrix must be square, not shape {edges.shape}")
        n = edges.shape[0] if n is None else n
        edges = np.column_stack(edges.nonzero())
    elif is_networkx(edges):
        labels = list(edges.nodes) if labels is None else labels
        index = {node: k for k, node in enumerate(edges.nodes)}
        edges = [(index[u], index[v]) for u, v, *_ in edges.edges]
    elif hasattr(edges, "itertuples"):
        edges = list(edges.iloc[:, :2].itertuples(index=False))
    pairs, names = _numbered(edges)
    if names is not None and (n is not None or labels is not None):
        raise InputError("n and labels are for numbered vertices, but these have names")
    listed = None if labels is None else list(labels)
    return pairs, _vertex_count(pairs, n, listed), names or listed


def _numbered(edges: Any) -> tuple[Ints, list[Hashable] | None]:
    """The edges as pairs of indices, and the vertices' names if they are not indices."""
    if isinstance(edges, np.ndarray) and edges.dtype.kind in "iu" and edges.shape[1:] == (2,):
        return edges.astype(np.int64), None
    try:
        ends = [end for edge in edges for end in _two_ends(edge)]
        if all(_is_whole(end) for end in ends):
            return np.array(ends, dtype=np.int64).reshape(-1, 2), None
        index: dict[Hashable, int] = {}
        numbers = [index.setdefault(end, len(index)) for end in ends]
    except (TypeError, OverflowError) as error:
        raise InputError(f"edges must be pairs of vertices: {error}") from None
    return np.array(numbers, dtype=np.int64).reshape(-1, 2), list(index)


def _two_ends(edge: Any) -> list[Any]:
    ends = edge.tolist() if isinstance(edge, np.ndarray) else list(edge)
    if len(ends) != 2 or isinstance(edge, str) or any(end is None or end != end for end in ends):
        raise TypeError(f"{edge!r} is not a pair")
    return ends


def _is_whole(vertex: Any) -> bool:
    return isinstance(vertex, int | np.integer) or (
        isinstance(vertex, float) and vertex.is_integer()
    )


def _vertex_count(pairs: Ints, n: int | None, labels: list[Hashable] | None) -> int:
    if pairs.min(initial=0) < 0:
        raise InputError(f"edges holds vertex {pairs.min()}, but vertices are numbered from 0")
    needed = int(pairs.max(initial=-1)) + 1
    size = needed if labels is None else len(labels)
    if n is not None:
        size = checks.whole_number(n, "n")
    if size < needed:
        raise InputError(f"edges holds vertex {needed - 1}, but there are only {size} vertices")
    if size > MOST_LINES:
        raise InputError(
            f"vertex {size - 1} makes {size:,} candidates and the limit is {MOST_LINES:,}; "
            "give the vertices as strings to have them renumbered"
        )
    return size
