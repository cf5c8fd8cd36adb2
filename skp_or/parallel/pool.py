"""What threads and clusters share: the incumbent, and the subtrees that nobody has yet."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from skp_or.search.subtree import Search, Subtree


class SearchState(NamedTuple):
    """Where a search has got to. With its open subtrees, that is all there is to know of it."""

    selection: list[int]
    value: float
    discarded: float  # The largest bound of anything pruned.
    nodes: int


def state_of(search: Search) -> SearchState:
    """A search's incumbent, its largest pruned bound and its nodes."""
    if isinstance(search, SubtreePool):
        return search.state  # In one piece, since its threads may be at work.
    return SearchState(search.selection, search.value, search.discarded, search.nodes)


class SubtreePool(Search):
    """A search that hands subtrees to others."""

    def __init__(self) -> None:
        self._waiting: list[Subtree] = []  # The last is handed out first.
        self._state = SearchState([], -math.inf, -math.inf, 0)

    def enter(self, subtree: Subtree) -> None:
        self._waiting.append(subtree)

    def adopt(self, selection: Sequence[int], value: float) -> None:
        self.absorb(SearchState(list(selection), value, -math.inf, 0))

    def absorb(self, news: SearchState) -> None:
        """Take in what another search has found. Its nodes are added to ours."""
        old = self._state
        best = news if news.value > old.value else old
        discarded = max(old.discarded, news.discarded)
        self._state = SearchState(best.selection, best.value, discarded, old.nodes + news.nodes)

    def _bound_with(self, bounds: list[float]) -> float:
        return max(self.value, self.discarded, *bounds, *(tree.bound for tree in self._waiting))

    @property
    def state(self) -> SearchState:
        return self._state

    @property
    def selection(self) -> list[int]:
        return self._state.selection

    @property
    def value(self) -> float:
        return self._state.value

    @property
    def discarded(self) -> float:
        return self._state.discarded

    @property
    def nodes(self) -> int:
        return self._state.nodes


class SearchWrapper(SubtreePool):
    """Passes all its work on to one other search, and can take in news from elsewhere."""

    def __init__(self, search: Search) -> None:
        super().__init__()
        self._search = search

    def enter(self, subtree: Subtree) -> None:
        self._search.adopt(self.selection, self.value)
        self._search.enter(subtree)
        self._catch_up()

    def advance(self, work: int, nodes: int) -> None:
        self._search.adopt(self.selection, self.value)
        self._search.advance(work, nodes)
        self._catch_up()

    def _catch_up(self) -> None:
        news = state_of(self._search)
        self.absorb(news._replace(nodes=news.nodes - self.nodes))

    def open_subtrees(self) -> list[Subtree]:
        still_open = self._search.open_subtrees()
        self._catch_up()
        return still_open

    def leave_a_core(self) -> None:
        self._search.leave_a_core()

    def close(self) -> None:
        self._search.close()

    @property
    def nodes_with_cuts(self) -> int | None:
        return self._search.nodes_with_cuts

    @property
    def at_root(self) -> bool:
        return self._search.at_root

    @property
    def in_node(self) -> bool:
        return self._search.in_node

    @property
    def finished(self) -> bool:
        if finished := self._search.finished:
            self._catch_up()  # Threads may have finished it since the last slice.
        return finished

    @property
    def bound(self) -> float:
        return self._bound_with([self._search.bound])
