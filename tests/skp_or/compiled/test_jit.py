"""Our own compiler pipeline does what numba's does, and leaves numba's alone."""

import collections
from typing import NamedTuple

import numba
import numpy as np

import skp_or
from skp_or.compiled import jit
from skp_or.compiled.arrays import Record
from skp_or.compiled.jit import entry, kernel, methods


class Count(Record):
    calls: int = 3
    seen: bool = False


@methods
class Inner(NamedTuple):
    flags: np.ndarray
    absent: None
    small: np.ndarray

    def last_flag(self):
        return self.flags[-1]


class Outer(NamedTuple):
    factor: float
    inner: Inner
    is_on: bool
    table: np.ndarray
    at: Count


@kernel
def change(outer, k):
    outer.at.calls += 1
    outer.at.seen = outer.inner.last_flag() and outer.is_on
    outer.inner.small[k] = -2.9 * outer.factor
    outer.inner.flags[np.uint32(0)] = k
    return outer.table[1, 2] + outer.inner.small[k]


def test_nested_tuples_and_indices_behave_as_in_python():
    def outcome(run):
        inner = Inner(np.array([False, False, True]), None, np.zeros(4, np.int8))
        outer = Outer(2.0, inner, True, np.arange(6.0).reshape(2, 3), Count())
        return run(outer, -2), inner.flags.tolist(), inner.small.tolist(), outer.at.tolist()

    expected = 0.0, [True, False, True], [0, 0, -5, 0], (4, True)
    assert outcome(entry(lambda outer, k: change(outer, k))) == outcome(change) == expected


def test_our_methods_leave_other_named_tuples_alone():
    skp_or.FacilityLocation([[1]])
    truck = collections.namedtuple("Truck", ["load", "push"])(2.0, 3.0)
    assert numba.njit(lambda truck: truck.load + truck.push)(truck) == 5


def test_no_two_of_our_tuples_share_a_name():
    """The cache tells signatures apart by their text."""
    import skp_or.solving.ahead  # noqa: F401

    ours = [cls.__name__ for cls in jit._WITH_METHODS if cls.__module__.startswith("skp_or.")]
    assert len(ours) == len(set(ours)) > 20
