"""An open part of the problem, and what any search of such parts can do."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from skp_or.compiled.arrays import Ints
from skp_or.problem import Problem


class Subtree(NamedTuple):
    """The selections that hold all of `taken` and any of `free`."""

    taken: Ints
    free: Ints
    bound: float  # On their gain over f(empty set).


def whole_tree(problem: Problem) -> Subtree:
    """The subtree that holds every selection of a problem."""
    return Subtree(np.array(problem.required, dtype=np.int64), problem.free_candidates(), math.inf)


class Search(ABC):
    """A resumable search of one subtree at a time. Values are gains over f(empty set)."""

    @abstractmethod
    def enter(self, subtree: Subtree) -> None:
        """Begin on `subtree`. The one before must be finished."""

    @abstractmethod
    def advance(self, work: int, nodes: int) -> None:
        """Go on until about `work` is done, `nodes` more nodes are done, or nothing is left."""

    @abstractmethod
    def adopt(self, selection: Sequence[int], value: float) -> None:
        """Make a feasible selection the incumbent, if it is better."""

    @abstractmethod
    def open_subtrees(self) -> list[Subtree]:
        """All that is left to search, the largest first."""

    def split(self) -> Subtree | None:
        """Give up the largest open subtree that is not being worked on, if there is one."""
        return None

    def leave_a_core(self) -> None:  # noqa: B027
        """Rest one worker thread, since the caller has work of its own until the next `advance`."""

    def close(self) -> None:  # noqa: B027
        """Let go of any workers."""

    @property
    def nodes_with_cuts(self) -> int | None:
        """The nodes of the branch-and-cut that runs beside it; None if none has started."""
        return None

    @property
    def at_root(self) -> bool:
        """Whether the subtree's first node is still being worked on at length."""
        return False

    @property
    def in_node(self) -> bool:
        """Whether the last slice ended part-way through a node."""
        return False

    @property
    def gives_up(self) -> bool:
        """Whether it cannot go on, although it has not finished."""
        return False

    @property
    @abstractmethod
    def finished(self) -> bool: ...

    @property
    @abstractmethod
    def selection(self) -> list[int]: ...

    @property
    @abstractmethod
    def value(self) -> float: ...

    @property
    @abstractmethod
    def bound(self) -> float:
        """An upper bound on everything that this search has entered, open or not."""

    @property
    @abstractmethod
    def discarded(self) -> float:
        """The largest bound of anything pruned."""

    @property
    @abstractmethod
    def nodes(self) -> int: ...
