"""Turns a function without capacities into the arcs of one with them."""

from typing import Any

import numpy as np

from skp_or.compiled.arrays import Floats
from skp_or.functions.capacities.arcs import Arcs, new_arcs
from skp_or.functions.constant import Constant
from skp_or.functions.families.coverage_within import CoverageWithin
from skp_or.functions.families.least_distance import LeastDistance
from skp_or.functions.rowsum import RowSum
from skp_or.functions.storage.columns import is_sparse, to_scipy
from skp_or.functions.storage.geometry import Space, all_distances


def arcs_of(f: RowSum, demands: Floats, capacities: Floats) -> tuple[Arcs, Constant]:
    """The arcs of a function whose rows count their best site, and the constant beside them."""
    count, table, constant = len(demands), f.cost_table, f.constant_term
    unserved = np.zeros(count)
    if table is not None:
        is_formed = f.places is None or not isinstance(table.matrix, Space)
        customers, sites, costs = _cells(table.matrix if is_formed else all_distances(f.places))  # type: ignore[arg-type]
        costs, unserved = costs * table.weights[customers], table.unserved[:count]
        constant += Constant.sum_of(unserved)
        if isinstance(f, LeastDistance):
            unserved = np.where((f.row_weights > 0) | (demands > 0), np.inf, 0.0)
    elif isinstance(f, CoverageWithin):
        customers, sites, lengths = _cells(f.distances.matrix)
        near = np.flatnonzero(lengths <= f.radius)
        near = near[np.argsort(lengths[near], kind="stable")]  # A tie goes to the nearest site.
        customers, sites, costs = customers[near], sites[near], -f.row_weights[customers[near]]
    else:
        customers, sites, entries = _cells(to_scipy(f.columns, len(f.empty_state)).tocoo())
        costs = -entries if f.value_in_entries else -entries * f.empty_state[customers]
    return new_arcs(customers, sites, costs, demands, unserved, capacities), constant


def _cells(matrix: Any) -> tuple[Any, Any, Floats]:
    """The rows, the columns and the values of the finite entries."""
    if is_sparse(matrix):
        ways = np.isfinite(matrix.data)
        return matrix.row[ways], matrix.col[ways], matrix.data[ways]
    rows, columns = np.nonzero(ways := np.isfinite(matrix))
    return rows, columns, matrix[ways]
