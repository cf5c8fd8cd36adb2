"""For a report: which chosen candidates serve each customer, and how much of it each one has."""

from typing import Any

import numpy as np

from skp_or.compiled.arrays import Floats, Ints
from skp_or.functions.families.coverage_within import CoverageWithin
from skp_or.functions.families.facility import FacilityLocation
from skp_or.functions.families.least_distance import LeastDistance
from skp_or.functions.families.market_share import MarketShare
from skp_or.functions.rowsum import RowSum
from skp_or.functions.storage.columns import Columns, column, sum_of_columns

Row = dict[str, Any]


def add_service(
    f: RowSum, selection: list[int], chosen: list[Row], summary: Row
) -> tuple[list[Row], Ints]:
    """Add who is served to `chosen` and `summary`. Returns the customers' rows and their sites."""
    servers, lengths = _servers(f, selection)
    served = _served_rows(f, selection, servers, lengths)
    _add_totals(f, servers, lengths, summary)
    if f.best_only:
        _add_whole_customers(f, selection, servers, lengths is None, chosen)
    else:
        _add_shares(f, selection, servers, chosen, served)
    return served, servers


def added_distances(f: LeastDistance, selection: list[int], longest: bool) -> list[float | None]:
    """For each member, how much the total or the `longest` distance grows without it.

    None stands where some customer would be left without a site.
    """
    servers, lengths = f.distances.nearest(selection)
    counted = (f.row_weights > 0) & (servers >= 0)
    detours, added = f.distances.nearest(selection, barred=servers)[1][counted], np.zeros(f.n)
    if longest:
        np.maximum.at(added, servers[counted], detours - lengths[counted].max(initial=0))
    else:
        np.add.at(added, servers[counted], f.row_weights[counted] * (detours - lengths[counted]))
    return [float(added[j]) if added[j] < np.inf else None for j in selection]


def _preferences(f: RowSum) -> Columns:
    """The matrix whose entries say how a customer ranks the candidates."""
    return f.attractions if isinstance(f, MarketShare) else f.columns


def _servers(f: RowSum, selection: list[int]) -> tuple[Ints, Floats | None]:
    """Each customer's nearest or best chosen candidate, or -1; and any distances to those."""
    if isinstance(f, CoverageWithin | LeastDistance):
        servers, lengths = f.distances.nearest(selection)
        reach = f.radius if isinstance(f, CoverageWithin) else np.inf
        return np.where(lengths <= reach, servers, -1), lengths
    servers, best = np.full(len(f.empty_state), -1), np.zeros(len(f.empty_state))
    for j in selection:
        rows, entries = column(_preferences(f), j)
        servers[rows] = np.where(entries > best[rows], j, servers[rows])
        best[rows] = np.maximum(best[rows], entries)
    return servers[: len(f.customers)], None


def _served_rows(
    f: RowSum, selection: list[int], servers: Ints, lengths: Floats | None
) -> list[Row]:
    amounts: list[float | None]
    if lengths is not None:
        amounts = [d if j >= 0 else None for d, j in zip(lengths.tolist(), servers, strict=True)]
    else:  # Where there is a table of costs, the entries are only savings on a penalty.
        values = f.row_values(selection) if f.cost_table is None else -f.cost_table.paid(selection)
        amounts = values[: len(servers)].tolist()
    return [
        {
            "customer": customer,
            "weight": weight,
            "candidate": f.labels[j] if j >= 0 else None,
            "value" if lengths is None else "distance": amount,
        }
        for customer, weight, j, amount in zip(
            f.customers, f.row_weights.tolist(), servers.tolist(), amounts, strict=True
        )
    ]


def _add_totals(f: RowSum, servers: Ints, lengths: Floats | None, summary: Row) -> None:
    weights, reached = f.row_weights, servers >= 0
    summary.update(
        customers=len(servers), customers_served=int(reached.sum()), weight=float(weights.sum())
    )
    if f.best_only and not (isinstance(f, FacilityLocation) and lengths is None):
        summary["weight_served"] = float(weights[reached].sum())
    if lengths is not None:
        total = float(weights[reached] @ lengths[reached])
        mean = total / summary["weight_served"] if summary["weight_served"] else None
        summary.update(total_distance=total, mean_distance=mean)


def _add_whole_customers(
    f: RowSum, selection: list[int], servers: Ints, unranked: bool, chosen: list[Row]
) -> None:
    """Count each customer for the one site that serves it.

    In coverage without distances that is just the first of those that cover it, so each site also
    gets all the weight that it covers.
    """
    counts = np.bincount(servers + 1, minlength=f.n + 1)[1:]
    weights = np.bincount(servers + 1, f.row_weights, f.n + 1)[1:]
    for j, row in zip(selection, chosen, strict=True):
        row.update(customers=int(counts[j]), weight=float(weights[j]))
        if unranked and not f.value_in_entries:
            rows, entries = column(f.columns, j)
            row["weight_covered"] = float((f.empty_state[rows] * entries).sum())


def _add_shares(
    f: RowSum, selection: list[int], servers: Ints, chosen: list[Row], served: list[Row]
) -> None:
    """Split the part of each customer that is won among the sites, in proportion to its entries."""
    matrix, height, count = _preferences(f), len(f.empty_state), len(servers)
    sums, won = sum_of_columns(matrix, selection, height), f.shares_won(selection)
    weights, own_shares = np.append(f.row_weights, np.zeros(height - count)), np.zeros(height)
    for j, row in zip(selection, chosen, strict=True):
        shares, (rows, entries) = np.zeros(height), column(matrix, j)
        shares[rows] = won[rows] * (entries / np.where(sums[rows] > 0, sums[rows], 1.0))
        own_shares[:count][servers == j] = shares[:count][servers == j]
        row.update(customers=float(shares[:count].sum()), weight=float(shares @ weights))
        if isinstance(f, MarketShare):
            row["sales"] = row["weight"]
    for row, share in zip(served, own_shares.tolist(), strict=False):
        row["share"] = share
