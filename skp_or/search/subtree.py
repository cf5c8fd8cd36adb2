"""The description of an open part of the search, apart from any algorithm's state."""

import math
from typing import NamedTuple

import numpy as np

from skp_or.arrays import Ints
from skp_or.problem import Problem


class Subtree(NamedTuple):
    """The selections that hold all of `taken` and any of `free`."""

    taken: Ints
    free: Ints
    bound: float  # On their gain over f(empty set).


def whole_tree(problem: Problem) -> Subtree:
    return Subtree(np.array(problem.required, dtype=np.int64), problem._free(), math.inf)
