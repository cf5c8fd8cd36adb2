"""For a report with capacities: each site's load, and who goes where."""

import math
from typing import Any

import numpy as np

from skp_or.analysis.service import Row
from skp_or.compiled.arrays import Floats, Ints
from skp_or.functions.capacities.function import Capacitated
from skp_or.functions.capacities.transport import CAPACITY_SLACK
from skp_or.functions.families.coverage_within import CoverageWithin
from skp_or.functions.families.least_distance import LeastDistance
from skp_or.functions.storage.cost_table import entries_at


class Loads:
    """The flows of a result, in a report's terms.

    Attributes:
        servers: the site that has the largest share of each customer; -1 for none.
    """

    def __init__(self, f: Capacitated, flows: Any, counts: Ints) -> None:
        self._f, self._cells, self._counts = f, flows.tocoo(), counts
        base, count, cells = f.uncapacitated, len(f.demands), self._cells
        self._customers = range(count) if base is None else base.customers
        self._weights = np.ones(count) if base is None else base.row_weights
        self._lengths: Floats | None = None
        if isinstance(base, CoverageWithin | LeastDistance):
            self._lengths = entries_at(base.distances, cells.row, cells.col)
        order, self._main = np.argsort(cells.data, kind="stable"), np.full(count, -1)
        self._main[cells.row[order]] = order
        self.servers: Ints = np.append(cells.col, -1)[self._main].astype(np.int64)

    def add_to(self, chosen: list[Row], selection: list[int]) -> None:
        """Add its load to each chosen site's row."""
        cells, f = self._cells, self._f
        each = np.ones(len(f.demands)), self._weights, f.demands
        sums = [np.bincount(cells.col, cells.data * own[cells.row], f.n) for own in each]
        for j, row in zip(selection, chosen, strict=True):
            customers, weight, load = (float(own[j]) for own in sums)
            capacity = float(f.capacities[j] * self._counts[j])
            row.update(customers=customers, weight=weight, load=load, capacity=capacity)
            row["full"] = load >= capacity * (1 - CAPACITY_SLACK)

    def flow_rows(self) -> list[Row]:
        """A row for each customer and site that serves some of it."""
        cells, f, rows = self._cells, self._f, []
        for k, (i, j, share) in enumerate(
            zip(cells.row, cells.col, cells.data.tolist(), strict=True)
        ):
            row = {"customer": self._customers[i], "candidate": f.labels[j], "share": share}
            rows.append(row | {"demand": share * float(f.demands[i])} | self._length(k))
        return rows

    def served_rows(self) -> list[Row]:
        """A row for each customer, with the site that has most of it."""
        shares, f = [*self._cells.data.tolist(), 0.0], self._f
        served = np.bincount(self._cells.row, self._cells.data, len(f.demands))
        means: list[Row] = [{}] * len(served)
        if self._lengths is not None:
            totals = np.bincount(self._cells.row, self._cells.data * self._lengths, len(served))
            pairs = zip(totals.tolist(), served.tolist(), strict=True)
            means = [{"mean_distance": total / share if share else None} for total, share in pairs]
        return [
            {"customer": name, "weight": float(self._weights[i]), "demand": float(f.demands[i])}
            | {"candidate": f.labels[j] if j >= 0 else None, **self._length(k)}
            | {"share": shares[k], "share_served": float(served[i])}
            | means[i]
            for i, (name, j, k) in enumerate(
                zip(self._customers, self.servers, self._main, strict=True)
            )
        ]

    def _length(self, k: int) -> Row:
        if self._lengths is None:
            return {}
        return {"distance": float(self._lengths[k]) if k >= 0 else None}

    def totals(self) -> Row:
        """The summary's fields."""
        cells, demands = self._cells, self._f.demands
        weights = cells.data * self._weights[cells.row]
        found: Row = {"customers": len(demands), "customers_served": int((self.servers >= 0).sum())}
        found |= {"weight": float(self._weights.sum()), "weight_served": math.fsum(weights)}
        found |= {
            "demand": math.fsum(demands),
            "demand_served": math.fsum(cells.data * demands[cells.row]),
        }
        if self._lengths is not None:
            total = found["total_distance"] = math.fsum(weights * self._lengths)
            found["mean_distance"] = total / found["weight_served"] if weights.any() else None
        return found
