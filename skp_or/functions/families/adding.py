"""Adds and scales functions. Those of one kind become one matrix, which keeps its fast methods."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from skp_or import checks
from skp_or.errors import InputError
from skp_or.functions.base import SubmodularFunction
from skp_or.functions.constant import Constant
from skp_or.functions.families.coverage import WeightedCoverage
from skp_or.functions.families.facility import FacilityLocation
from skp_or.functions.families.influence import BipartiteInfluence
from skp_or.functions.families.sums import Sum, Terms, sum_of
from skp_or.functions.rowsum import RowSum
from skp_or.functions.storage.columns import is_sparse, to_scipy
from skp_or.functions.storage.cost_table import CostTable

Rows = list[tuple[float, RowSum]]


def weighted_sum(terms: Terms, labels: Sequence[Hashable] | None = None) -> SubmodularFunction:
    """The sum of these functions, each times its factor.

    Without `labels`, the functions must agree on theirs.
    """
    if not all(f.is_submodular for _, f in terms):
        raise InputError("a worst case or a CVaR cannot be a part of a sum")
    labels = common_labels([f for _, f in terms], "add", labels)
    parts: list[tuple[float, Any]] = []
    constant = Constant()
    for given, f in terms:
        if factor := checks.amount(given, "a function's factor"):
            parts += (
                [(factor * k, part) for k, part in f.terms] if isinstance(f, Sum) else [(factor, f)]
            )
            constant += f.own_constant * factor if isinstance(f, Sum) else Constant()
    if not parts:
        return WeightedCoverage(np.zeros((0, len(labels))), labels=labels)
    return (_stacked(parts, labels) or sum_of(parts, labels)).shifted(constant)


def common_labels(
    functions: Sequence[SubmodularFunction], verb: str, given: Sequence[Hashable] | None = None
) -> Sequence[Hashable]:
    """The labels of functions that have the same candidates. Unless `given`, they must agree."""
    for f in functions:
        if f.n != functions[0].n:
            raise InputError(f"cannot {verb} functions of {functions[0].n} and {f.n} candidates")
    named = [f.labels for f in functions if not isinstance(f.labels, range)]
    if given is not None or not named:
        return functions[0].labels if given is None else given
    others = (labels for labels in named if labels != named[0])
    for one, other in (pair for labels in others for pair in zip(named[0], labels, strict=True)):
        if one != other and str(one) != str(other):
            raise InputError(
                f"cannot {verb} functions whose candidates differ, or differ in order: one has "
                f"{one!r} where the other has {other!r}"
            )
    return named[0]


def _stacked(parts: list[tuple[float, Any]], labels: Any) -> RowSum | None:
    from scipy.sparse import vstack

    if not all(isinstance(f, RowSum) and f.is_stored and not _has_more_rows(f) for _, f in parts):
        return None
    several = len(parts) > 1
    customers = [(k, c) if several else c for k, (_, f) in enumerate(parts) for c in f.customers]
    names = {"labels": labels, "customers": customers}
    constant = sum((f.constant_term * factor for factor, f in parts), Constant())
    if all(f.best_only for _, f in parts):
        if any(f.value_in_entries for _, f in parts):
            return _facility(parts, names, constant)
        family: Any = WeightedCoverage
    elif all(type(f) is BipartiteInfluence for _, f in parts):
        family = BipartiteInfluence
    else:
        return None
    values = np.concatenate([factor * f.empty_state[: len(f.customers)] for factor, f in parts])
    return family(vstack([_matrix(f) for _, f in parts]), values, **names).shifted(constant)  # type: ignore[no-any-return]


def _has_more_rows(f: RowSum) -> bool:
    return len(f.empty_state) >= len(f.customers) + 8


def _matrix(f: RowSum) -> Any:
    return to_scipy(f.columns, len(f.empty_state)).tocsr()[: len(f.customers)]


def _facility(parts: Rows, names: Any, constant: Constant) -> RowSum:
    from scipy.sparse import vstack

    profits = [
        _matrix(f).multiply(1.0 if f.value_in_entries else f.empty_state[: len(f.customers), None])
        for _, f in parts
    ]
    f = FacilityLocation(
        vstack([k * own for (k, _), own in zip(parts, profits, strict=True)]), **names
    )
    if any(part.cost_table is not None for _, part in parts):
        tables = [_cost_table(part, own) for (_, part), own in zip(parts, profits, strict=True)]
        pairs = [(factor, table) for (factor, _), table in zip(parts, tables, strict=True)]
        weights, unserved = (
            np.concatenate([k * own[field] for k, own in pairs]) for field in (1, 2)
        )
        f.cost_table = CostTable(vstack([own.matrix for own in tables], "coo"), weights, unserved)
        # The constant has to cancel the penalties just as their factors have rounded them.
        constant = sum((Constant.sum_of(own.unserved) * k for k, own in pairs), constant)
        constant -= Constant.sum_of(unserved)
    f.constant_term = constant
    return f


def _cost_table(f: RowSum, profits: Any) -> CostTable:
    """A function's cost table with a sparse matrix.

    Without one, its profits count as negative costs.
    """
    from scipy.sparse import coo_array

    if (table := f.cost_table) is None:
        return CostTable(-profits.tocoo(), np.ones(profits.shape[0]), np.zeros(profits.shape[0]))
    if is_sparse(table.matrix):
        return table
    ways = np.isfinite(table.matrix)
    return table._replace(matrix=coo_array((table.matrix[ways], np.nonzero(ways)), ways.shape))
