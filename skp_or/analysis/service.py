"""For a report: which candidate serves each customer, and what would be lost without it."""

from typing import Any

import numpy as np

from skp_or.compiled.arrays import Floats, Ints
from skp_or.functions.base import SubmodularFunction
from skp_or.functions.columns import column
from skp_or.functions.distances import CoverageWithin, LeastDistance
from skp_or.functions.facility import FacilityLocation
from skp_or.functions.influence import BipartiteInfluence
from skp_or.functions.rowsum import RowSum

Row = dict[str, Any]


def add_service(
    f: RowSum, selection: list[int], chosen: list[Row], summary: Row, greedy: list[int] | None
) -> tuple[list[Row], Ints]:
    """Adds to `chosen` and `summary`. Returns the customers' rows, and who serves each."""
    if isinstance(f, LeastDistance):  # Both follow from its distances, further down.
        servers, losses = np.full(len(f.customers), -1), np.zeros(len(selection))
    else:
        servers, losses = _servers_and_losses(f, selection)
    served = _served_rows(f, selection, servers, summary)
    counts = np.bincount(servers + 1, minlength=f.n + 1)[1:]
    weights = np.bincount(servers + 1, f.row_weights, f.n + 1)[1:]
    for j, row, loss in zip(selection, chosen, losses.tolist(), strict=True):
        row.update(lost_without=loss, customers=int(counts[j]), weight=float(weights[j]))
    if isinstance(f, LeastDistance):
        _drop_penalties(f, selection, chosen, summary, greedy)
    return served, servers


def losses_without(f: SubmodularFunction, selection: list[int]) -> list[float]:
    whole = f(selection)
    return [whole - f(set(selection) - {j}) for j in selection]


def _servers_and_losses(f: RowSum, selection: list[int]) -> tuple[Ints, Floats]:
    """Each customer's best candidate, or -1; and what each member adds to all the others."""
    height = len(f.empty_state)
    servers, best, second = np.full(height, -1), np.zeros(height), np.zeros(height)
    # For influence, where a probability of 1 cannot be divided out.
    certain, missed = np.zeros(height), np.ones(height)
    cells = [column(f.columns, j) for j in selection]
    for j, (rows, entries) in zip(selection, cells, strict=True):
        servers[rows] = np.where(entries > best[rows], j, servers[rows])
        second[rows] = np.maximum(second[rows], np.minimum(best[rows], entries))
        best[rows] = np.maximum(best[rows], entries)
        if isinstance(f, BipartiteInfluence):
            certain[rows] += entries == 1
            missed[rows] *= np.where(entries == 1, 1.0, 1.0 - entries)
    if not (f.best_only or isinstance(f, BipartiteInfluence)):
        return servers[: len(f.customers)], np.array(losses_without(f, selection))
    losses = np.zeros(len(selection))
    for k, (rows, entries) in enumerate(cells):
        if f.best_only:
            alone = np.maximum(entries - second[rows], 0.0)
        else:
            others = missed[rows] / np.where(entries == 1, 1.0, 1.0 - entries)
            alone = entries * others * (certain[rows] == (entries == 1))
        losses[k] = (alone if f.value_in_entries else alone * f.empty_state[rows]).sum()
    return servers[: len(f.customers)], losses


def _served_rows(f: RowSum, selection: list[int], servers: Ints, summary: Row) -> list[Row]:
    """Also moves customers to their nearest site where there are distances, and adds totals."""
    weights, lengths = f.row_weights, None
    if isinstance(f, CoverageWithin | LeastDistance):
        servers[:], lengths = f.distances.nearest(selection)
        if isinstance(f, CoverageWithin):
            servers[lengths > f.radius] = -1
    reached = servers >= 0
    summary.update(
        customers=len(servers), customers_served=int(reached.sum()), weight=float(weights.sum())
    )
    if f.best_only and not (isinstance(f, FacilityLocation) and lengths is None):
        summary["weight_served"] = float(weights[reached].sum())
    name, amounts = "value", f.row_values(selection)[: len(servers)].tolist()
    if lengths is not None:
        total = float(weights[reached] @ lengths[reached])
        mean = total / summary["weight_served"] if summary["weight_served"] else None
        summary.update(total_distance=total, mean_distance=mean)
        name, amounts = (
            "distance",
            [d if ok else None for d, ok in zip(lengths.tolist(), reached, strict=True)],
        )
    return [
        {
            "customer": customer,
            "weight": weight,
            "candidate": f.labels[j] if j >= 0 else None,
            name: amount,
        }
        for customer, weight, j, amount in zip(
            f.customers, weights.tolist(), servers.tolist(), amounts, strict=True
        )
    ]


def _drop_penalties(
    f: LeastDistance,
    selection: list[int],
    chosen: list[Row],
    summary: Row,
    greedy: list[int] | None,
) -> None:
    """A difference in distance means nothing where someone would be left with no site at all."""
    # The losses are taken from the distances, since profits can have lost their digits.
    servers, lengths = f.distances.nearest(selection)
    counted = (f.row_weights > 0) & (servers >= 0)
    detours = f.distances.nearest(selection, barred=servers)[1][counted]
    added = np.bincount(
        servers[counted], f.row_weights[counted] * (detours - lengths[counted]), f.n
    )
    for j, row in zip(selection, chosen, strict=True):
        row["lost_without"] = float(added[j]) if added[j] < np.inf else None
    if greedy is not None and f.service(greedy)[0] != f.service(selection)[0]:
        summary["greedy_value"] = summary["gain_over_greedy"] = None
