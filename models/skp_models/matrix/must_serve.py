"""Customers that must be served: each has a covering row, which asks for one of its sites."""

from typing import Any

import numpy as np
from scipy.sparse import csr_array

from skp_models.matrix.knapsack import Infeasible, Knapsack
from skp_or.extend.families import Constant, RowSum
from skp_or.extend.programs import Flags, Floats

_VISIBLE = 1e-7


def open_covering_rows(covering: Any, knapsack: Knapsack, unconstrained: Flags) -> Any:
    """The distinct covering rows that are still to be met, over the free sites.

    A site that costs nothing and is `unconstrained`, such as a dummy for "unserved", is opened.
    """
    if knapsack.fewest == 0:
        needed = np.bincount(covering.indices, minlength=covering.shape[1]) > 0
        knapsack.required |= knapsack.free & unconstrained & needed & (knapsack.costs == 0)
    rows = np.flatnonzero(covering @ knapsack.required.astype(float) == 0)
    covering = csr_array(covering[rows].multiply(knapsack.affordable[None, :]))
    covering.eliminate_zeros()
    covering.sort_indices()
    lengths = np.diff(covering.indptr)
    for row in rows[lengths == 0]:
        raise Infeasible(row)
    patterns = np.split(covering.indices, covering.indptr[1:-1]) if len(rows) else []
    distinct = np.array(list({p.tobytes(): k for k, p in enumerate(patterns)}.values()), np.int64)
    return covering[distinct]


def asks_for_any(covering: Any, knapsack: Knapsack) -> bool:
    """Whether any one site meets all the covering rows."""
    return bool((np.diff(covering.indptr) == knapsack.affordable.sum()).all())


def with_penalties(
    f: RowSum, covering: Any, knapsack: Knapsack, charges: Floats
) -> tuple[RowSum, float]:
    """Subtract a penalty from f for each unmet covering row.

    Also returns the lowest value of a selection that meets them all.

    The penalty exceeds all that f can gain and all charges, so an optimum meets every row if any
    selection does.
    """
    usable = knapsack.affordable
    ends = [np.flatnonzero(s).tolist() for s in (knapsack.required, usable | knapsack.required)]
    exact = np.array([f(sites) for sites in ends])
    plain = np.array([f.constant_term.rounded + f.raw_value(sites) for sites in ends])
    # A checkpoint is keyed on the plain sums, so they stand unless huge terms cancel in them.
    is_close = np.allclose(plain, exact, _VISIBLE / 100, np.ptp(exact) / 100)
    lowest, highest = (plain if is_close else exact).tolist()
    lowest -= float(charges[usable].sum())
    # It must also show beside a huge constant.
    penalty = max(2 * (highest - lowest) or abs(lowest) or 1.0, _VISIBLE * abs(lowest))
    penalties = np.full(covering.shape[0], penalty)
    penalised = f.with_rows(covering, penalties)
    penalised.constant_term -= Constant.sum_of(penalties, penalty * len(penalties))
    return penalised, lowest - penalty / 4
