"""Collections that say whether they hold labels or indices."""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from typing import Any


class ByLabel(list[Hashable]):
    """Labels for `required`, `excluded` or `already_open`, even where they are whole numbers."""


class ByIndex(tuple[int, ...]):
    """Indices that are known to be meant as such."""


class WithIndex(tuple[Hashable, ...]):
    """Labels from a column of a pandas frame. That frame's series are matched by its index."""

    frame_index: Sequence[Hashable] = ()


def with_index(labels: Iterable[Hashable], index: Any) -> WithIndex:
    """These labels, together with the index of the frame that they come from."""
    named = WithIndex(labels)
    named.frame_index = list(index)
    return named


def labels_of_copies(labels: Sequence[Hashable], originals: Any) -> list[Hashable]:
    """A label for each copy. The first copy of a candidate keeps that candidate's own."""
    seen: Counter[int] = Counter()
    named = []
    for j in originals.tolist():
        seen[j] += 1
        named.append(labels[j] if seen[j] == 1 else f"{labels[j]} (unit {seen[j]})")
    return named
