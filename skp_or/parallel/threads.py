"""Several searches in threads. They meet between slices, and hold no GIL during one."""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass

from skp_or.parallel.pool import SubtreePool, state_of
from skp_or.search.parameters import SLICE
from skp_or.search.subtree import Search, Subtree

_WAIT = 0.02


@dataclass
class _Member:
    search: Search | None = None
    bound: float = -math.inf  # As of its last slice; -inf while it has no subtree.
    quota: int = 0  # The nodes that it may use in the slice under way.
    slicing: bool = False

    @property
    def busy(self) -> bool:
        return self.bound > -math.inf


class ThreadedSearch(SubtreePool):
    """A search by several members, each in a thread.

    The first member works alone, in the caller's thread, until the search proves long.
    """

    def __init__(
        self, first: Search, new_search: Callable[[], Search], size: int, node_limit: float
    ) -> None:
        super().__init__()
        self._new_search, self._node_limit = new_search, node_limit
        self._members = [_Member(first), *(_Member() for _ in range(size - 1))]
        self._changed = threading.Condition()  # Guards the pool and the members' fields.
        self._threads: list[threading.Thread] = []
        self._halted = self._closed = False
        self._resting: _Member | None = None
        self._failure: BaseException | None = None

    def advance(self, work: int, nodes: int) -> None:
        first, self._resting = self._members[0], None
        if not self._threads:
            self._halted = False
            self._take_turn(first, work)
            assert first.search is not None
            if len(self._members) > 1 and not self.finished and not first.search.at_root:
                self._start()
            return
        with self._changed:
            self._halted = False
            self._changed.notify_all()
            self._changed.wait_for(lambda: self.finished or self._failure, _WAIT)
        if self._failure is not None:
            raise self._failure

    def _start(self) -> None:
        for member in self._members:
            thread = threading.Thread(target=self._work, args=[member], name="skp-or", daemon=True)
            self._threads.append(thread)
            thread.start()

    def _work(self, member: _Member) -> None:
        try:
            member.search = member.search or self._new_search()
            while not self._closed:
                if not self._take_turn(member, 2 * SLICE):
                    with self._changed:
                        self._changed.wait_for(
                            lambda: self._closed or self._may_work(member), _WAIT
                        )
        except BaseException as error:
            self._failure = error

    def _spare_nodes(self) -> float:
        return self._node_limit - self.nodes - sum(member.quota for member in self._members)

    def _may_work(self, member: _Member) -> bool:
        assert member.search is not None
        has_nodes = self._spare_nodes() > 0 or (member.busy and member.search.in_node)
        has_work = has_nodes and (member.busy or bool(self._waiting))
        return has_work and not self._halted and member is not self._resting

    def leave_a_core(self) -> None:
        self._resting = self._members[0]

    def _take_turn(self, member: _Member, work: int) -> bool:
        """Search one slice, and return whether there was anything for this member to do."""
        search, fresh = member.search, None
        assert search is not None
        with self._changed:
            if not self._may_work(member):
                return False
            if not member.busy:
                # Its bound first: the subtree must be accounted for at every moment.
                member.bound = max(self._waiting[-1].bound, -1e300)
                fresh = self._waiting.pop()
            member.quota = math.ceil(max(min(self._spare_nodes() / len(self._members), SLICE), 0))
            member.slicing, best, before = True, self._state, search.nodes
        try:
            search.adopt(best.selection, best.value)
            if fresh is not None:
                search.enter(fresh)
            fresh = None
            search.advance(work, member.quota)
        finally:
            self._end_turn(member, before, fresh)
        return True

    def _end_turn(self, member: _Member, before: int, unentered: Subtree | None) -> None:
        """Take in a member's news, also if a stop has cut its slice short."""
        search = member.search
        assert search is not None
        with self._changed:
            self.absorb(state_of(search)._replace(nodes=search.nodes - before))
            idle = sum(not other.busy for other in self._members) if self._threads else 0
            # One subtree is kept ready, so that nobody has to wait for the end of a slice.
            if self._threads and len(self._waiting) <= idle and (given := search.split()):
                self._waiting.append(given)
            done = unentered is not None or search.finished
            self._waiting += [] if unentered is None else [unentered]
            member.bound = -math.inf if done else max(search.bound, -1e300)
            member.slicing, member.quota = False, 0
            if idle or not member.busy or self._halted:
                self._changed.notify_all()

    def open_subtrees(self) -> list[Subtree]:
        """All that is left to search. This halts the members until the next `advance`."""
        with self._changed:
            self._halted = True
            while any(member.slicing for member in self._members):
                if self._failure is not None:
                    raise self._failure
                self._changed.wait(_WAIT)
            held = [m.search.open_subtrees() for m in self._members if m.search and m.busy]
            return [*self._waiting, *(subtree for subtrees in held for subtree in subtrees)]

    def close(self) -> None:
        with self._changed:
            self._halted = self._closed = True
            self._changed.notify_all()
        for thread in self._threads:
            thread.join(0.1)

    @property
    def in_node(self) -> bool:
        return any(m.slicing or (m.busy and m.search and m.search.in_node) for m in self._members)

    @property
    def at_root(self) -> bool:
        first = self._members[0].search
        return not self._threads and first is not None and first.at_root

    @property
    def finished(self) -> bool:
        with self._changed:
            return not self._waiting and not any(member.busy for member in self._members)

    @property
    def bound(self) -> float:
        with self._changed:
            return self._bound_with([member.bound for member in self._members])
