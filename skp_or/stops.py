"""Lets a long step look at the clock, so that a time limit or Ctrl-C never has to wait for it.

A step whose time grows with the data works in `parts`, or calls `check_stop` between its stages.
Outside a solve, and in any thread but the one that called the solve, that does nothing.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import pairwise
from typing import Any

import numpy as np

PART = 2_000_000  # The entries of a matrix that a step handles between two looks at the clock.

_must_stop: ContextVar[Callable[[], object]] = ContextVar("must_stop", default=lambda: False)


class Stopped(BaseException):
    """Leaves a step that is too slow to wait for, once the run has to stop."""


@contextmanager
def stopping_when(must_stop: Callable[[], object]) -> Iterator[None]:
    """Make the long steps inside raise `Stopped` once `must_stop` returns anything true."""
    token = _must_stop.set(must_stop)
    try:
        yield
    finally:
        _must_stop.reset(token)


def check_stop(size: float = np.inf) -> None:
    """Raise `Stopped` if the solve has to stop. A step of a small `size` is never cut short."""
    if size > PART and _must_stop.get()():
        raise Stopped


def parts(starts: Any) -> Iterator[tuple[int, int]]:
    """Ranges of a sparse matrix's lines with about `PART` entries, and a look at the clock between.

    `starts` holds the position at which each line begins, and then the end of the last.
    """
    count, size = len(starts) - 1, int(starts[-1])
    inner = np.searchsorted(starts, range(PART, size, PART)).tolist() if size > PART else []
    for first, last in pairwise([0, *inner, count]):
        check_stop(size)
        yield first, last


def equal_parts(items: Any, size: int) -> Iterator[Any]:
    """Parts of an array of items, which stand for `size` entries in all, and a look at the clock
    between.
    """
    count = min(size // PART + 1, max(len(items), 1))
    for part in np.array_split(items, count) if count > 1 else [items]:
        check_stop(size)
        yield part


def claimed(size: int, dtype: type = np.float64) -> Any:
    """An array for scattered writes, whose memory has been claimed from the system in parts.

    Otherwise the first few writes would wait for all of it.
    """
    array: Any = np.empty(size, dtype)
    for part in equal_parts(array, size) if size > PART else ():
        part[::512] = 0  # One number in each page of memory.
    return array
