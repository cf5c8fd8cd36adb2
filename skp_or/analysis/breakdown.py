"""For a report: before and after, the customers by group, and what replaces each site."""

import math
from typing import Any

import numpy as np

from skp_or import checks
from skp_or.analysis.fairness import served_function
from skp_or.analysis.service import Row
from skp_or.analysis.tables import Report
from skp_or.compiled.arrays import Ints
from skp_or.errors import InputError
from skp_or.functions.families.least_distance import LeastDistance
from skp_or.problem import Problem

_COMPARED = ["value", "radius", "customers_served", "weight_served", "demand_served"]
_COMPARED += ["total_distance", "mean_distance"]


def add_before(after: Report, before: Report) -> None:
    """Add what the sites that were open already give alone, and for stores what they then sold."""
    summary = after.summary
    summary.update(
        {f"{key}_before": before.summary[key] for key in _COMPARED if key in before.summary}
    )
    if not any("sales" in row for row in after.chosen):
        return
    sold = {row["candidate"]: row["sales"] for row in before.chosen}
    taken = new = 0.0
    for row in after.chosen:
        row["sales_before"] = earlier = sold.get(row["candidate"], 0.0)
        kept = row["sales"] / row.get("units", 1) if row["candidate"] in sold else 0.0
        taken, new = taken + earlier - kept, new + row["sales"] - kept
    summary.update(sales_of_new=new, taken_from_open=taken)


def group_rows(problem: Problem, by: Any, after: Report, before: Report | None) -> list[Row]:
    """A row for each group of customers, with what it gets now and what it got before."""
    if not after.served:
        raise InputError("only a function with customers of its own can be broken down by group")
    f, rows = served_function(problem), []
    for group, members in checks.groups(by, f.customers).items():
        row = {"group": group, "customers": len(members)}
        row["weight"] = math.fsum(f.row_weights[members])
        now = _figures(f, after.served, members)
        earlier = {} if before is None else _figures(f, before.served, members)
        for key, figure in now.items():
            row |= {f"{key}_before": earlier[key]} if earlier else {}
            row[key] = figure
        rows.append(row)
    return rows


def _figures(f: Any, served: list[Row], members: Ints) -> Row:
    """What some customers get: a share of their weight, a mean distance, or a value."""
    rows, weights = [served[i] for i in members.tolist()], f.row_weights[members]
    total = math.fsum(weights)
    if "value" in rows[0] and (f.value_in_entries or not f.best_only):
        value = math.fsum(row["value"] for row in rows)
        share = {"share": value / total if total else None}
        return {"value": value} | ({} if f.value_in_entries else share)
    reached = weights * [row.get("share_served", row["candidate"] is not None) for row in rows]
    found: Row = {"weight_served": math.fsum(reached)}
    found["share"] = found["weight_served"] / total if total else None
    if isinstance(f, LeastDistance):
        lengths = np.array([row.get("mean_distance", row["distance"]) or 0.0 for row in rows])
        found["mean_distance"] = float(reached @ lengths / reached.sum()) if reached.any() else None
    return found


def add_replacements(report: Report, rows: list[Row]) -> None:
    """Add to each chosen candidate what is lost if it is ruled out, and which sites step in."""
    by_label = {row["candidate"]: row for row in rows}
    for own in report.chosen if rows else ():
        row = dict(by_label.get(own["candidate"]) or dict.fromkeys(rows[0]))
        if (row.pop("unserved", 0) or 0) > report.summary.get("unserved", math.inf):
            # The figures are those of a penalty, and not of any distance.
            row |= dict.fromkeys(("replacement_cost", "at_least", "at_most"), math.inf)
        own |= row | {"candidate": own["candidate"]}
