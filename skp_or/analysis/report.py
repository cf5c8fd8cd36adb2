"""A result in the terms that a planner acts on."""

import math
import statistics
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from skp_or.analysis import maps
from skp_or.analysis.fairness import floor_rows, function_rows, served_function
from skp_or.analysis.loads import Loads
from skp_or.analysis.service import Row, add_service, added_distances
from skp_or.answers import Minimum, SmallestRadius, fields_of, units_of
from skp_or.compiled.arrays import Ints
from skp_or.errors import InputError, TooLarge
from skp_or.functions.base import SubmodularFunction
from skp_or.functions.capacities.function import Capacitated
from skp_or.functions.families.least_distance import LeastDistance
from skp_or.functions.families.sums import Sum
from skp_or.functions.rowsum import RowSum
from skp_or.io.atomic import FilePath
from skp_or.io.writers import write_csv, write_figure, write_json
from skp_or.limits import Limits
from skp_or.problem import Problem, best_feasible, opened_in
from skp_or.result import Result
from skp_or.run import Run
from skp_or.search.greedy import greedy_picks
from skp_or.solving.greedy import greedy_selections
from skp_or.solving.losses import capped_around
from skp_or.solving.reductions.units import Copies
from skp_or.stops import Stopped

_GREEDY_SECONDS = 10.0
_ADDED_UP = "cost", "charge", "customers", "weight", "sales"  # Over the units at a site.


@dataclass(frozen=True)
class Report:
    """A result explained for a planner.

    `summary` has the totals. `chosen`, `served` and `limits` have a row for each chosen candidate,
    customer and limit. `functions` has one for each function of a worst case or a CVaR, and
    `floors` one for each floor. With capacities, `flows` has one for each customer and site that
    serves it.
    """

    summary: Row
    chosen: list[Row]
    served: list[Row] = field(repr=False)
    _problem: Problem = field(repr=False)
    _servers: Ints = field(repr=False)
    limits: list[Row] = field(default_factory=list, repr=False)
    functions: list[Row] = field(default_factory=list, repr=False)
    floors: list[Row] = field(default_factory=list, repr=False)
    flows: list[Row] = field(default_factory=list, repr=False)
    _pairs: Any = field(default=None, repr=False)

    def write(self, path: FilePath) -> None:
        """Write the report to a file.

        A .json file gets everything, a .csv file the chosen candidates, and a .geojson file those
        and the customers as points.
        """
        if report_format(path) == "geojson":
            write_json(path, maps.as_geojson(self._service(), self.chosen, self.served))
        elif report_format(path) == "json":
            tables = {"chosen": self.chosen, "served": self.served}
            further = {"limits": self.limits, "functions": self.functions, "floors": self.floors}
            further["flows"] = self.flows
            write_json(path, self.summary | tables | {k: own for k, own in further.items() if own})
        else:
            write_csv(path, list(self.chosen[0]) if self.chosen else ["candidate"], self.chosen)

    def write_served(self, path: FilePath) -> None:
        """Write who is served by which candidate, as CSV. With capacities, that is the flows."""
        unserved = [row for row in self.served if row["candidate"] is None]
        rows = self.served
        if self.flows:
            rows = self.flows + [
                dict.fromkeys(self.flows[0]) | {"customer": own["customer"]} for own in unserved
            ]
        write_csv(path, list(rows[0]) if rows else ["customer"], rows)

    def write_map(self, path: FilePath) -> None:
        """Draw a map as .png, .svg or .pdf. The function must have been made from coordinates."""
        write_figure(path, maps.service_map(self._service()))

    def _service(self) -> maps.Service:
        check_mappable(self._problem)
        f: Any = served_function(self._problem)
        selection, radius = (
            self.summary["selection"],
            self.summary.get("radius", getattr(f, "radius", None)),
        )
        labels, was_open = (
            [str(f.labels[j]) for j in selection],
            np.isin(selection, opened_in(self._problem)),
        )
        given = f.places, f.row_weights, self._servers, selection, labels, was_open
        return maps.Service(*given, radius if radius != math.inf else None, f.unit, self._pairs)


def report_format(path: FilePath) -> str:
    """The format that a report's file name asks for: json, csv or geojson."""
    if (suffix := Path(path).suffix.lower()) not in (".json", ".csv", ".geojson"):
        raise InputError(f"{path}: a report's name must end in .json, .csv or .geojson")
    return suffix[1:]


def check_mappable(problem: Problem) -> None:
    """Raise `InputError` unless the problem has the coordinates that a map needs."""
    if getattr(served_function(problem), "places", None) is None:
        raise InputError(
            "a map or GeoJSON needs coordinates; give tables of places instead of distances"
        )


def report(problem: Problem, result: Result | Minimum) -> Report:
    """Explain the result of solving `problem`. docs/cli.md lists the fields.

    An answer of `cheapest` or `smallest_radius` holds its own: `report(answer.problem, answer)`.
    """
    if problem.units is not None and not problem.f.has_flows:
        return _report_of_units(problem, result)
    f, selection, greedy = problem.f, result.selection, None
    summary = fields_of(result, problem.units is not None) | {
        "candidates": f.n,
        "budget": problem.budget,
        "unspent": max(problem.budget - problem.cost_of(units_of(result)), 0.0),
    }
    if isinstance(result, Result):
        greedy = None if result.reason or f.has_flows else _greedy(problem, selection)
        if (
            isinstance(f, LeastDistance)
            and greedy is not None
            and f.service(greedy)[0] != result.unserved
        ):
            greedy = None  # The difference would be one of penalties, and not of distance.
        summary["greedy_value"] = baseline = None if greedy is None else problem.value_of(greedy)
        summary["gain_over_greedy"] = None if baseline is None else result.value - baseline
    chosen = [
        {"candidate": f.labels[j], "cost": float(problem.costs[j]), "lost_without": loss}
        for j, loss in zip(selection, _losses(f, result), strict=True)
    ]
    f, served, flows, pairs = served_function(problem), list[Row](), list[Row](), None
    servers = np.full(len(f.customers) if isinstance(f, RowSum) else 0, -1)
    if isinstance(problem.f, Capacitated) and result.flows is not None:
        loads, pairs = Loads(problem.f, result.flows, np.array(result.counts)), result.flows.tocoo()
        chosen = [
            _with_units(problem, result, j, row) for j, row in zip(selection, chosen, strict=True)
        ]
        loads.add_to(chosen, selection)
        served, flows, servers = loads.served_rows(), loads.flow_rows(), loads.servers
        summary |= loads.totals()
    elif isinstance(f, Sum) and result.reason is None:
        summary["parts"] = [factor * part(selection) for factor, part in f.terms]
    elif isinstance(f, RowSum) and result.reason is None:
        served, servers = add_service(f, selection, chosen, summary)
    if problem.is_charged:
        paid = np.bincount(
            np.array(problem.paid_for(units_of(result)), np.int64), minlength=problem.f.n
        )
        charges = (problem.charges * paid)[selection].tolist()
        summary["charges"], chosen = math.fsum(charges), list(map(_charged, chosen, charges))
    if unit := getattr(f, "unit", None):
        summary["unit"] = unit
    if opened := set(opened_in(problem)):
        chosen = [row | {"open": j in opened} for j, row in zip(selection, chosen, strict=True)]
    limits = (
        _limit_rows(problem.limits, None if result.reason else units_of(result))
        if problem.limits
        else []
    )
    several = function_rows(problem, result), floor_rows(problem, result)
    return Report(summary, chosen, served, problem, servers, limits, *several, flows, pairs)


def _with_units(problem: Problem, result: Result | Minimum, j: int, row: Row) -> Row:
    """A chosen site's row, with its units and what they all cost, if the problem has units."""
    if problem.units is None:
        return row
    first = {"candidate": row["candidate"], "units": result.counts[j]}
    return first | row | {"cost": problem.cost_of([j] * result.counts[j])}


def _report_of_units(problem: Problem, result: Result | Minimum) -> Report:
    """The report of the problem's copies, with the rows of each site's units merged into one."""
    copies, labels = Copies(problem), problem.f.labels
    chosen = copies.of_units(units_of(result))
    each = report(copies.problem, replace(result, selection=chosen, counts=[]))
    servers = np.append(copies.originals, -1)[each._servers]  # noqa: SLF001
    rows: dict[int, Row] = {}
    for j, own in zip(copies.as_units(chosen), each.chosen, strict=True):
        first = {"candidate": labels[j], "units": result.counts[j]}
        added = {key: own[key] + rows[j][key] for key in own if key in _ADDED_UP and j in rows}
        rows[j] = first | own | first | added
        rows[j].pop("open", None)
        rows[j] |= {"open": j in opened_in(problem)} if opened_in(problem) else {}
    for row, j in zip(each.served, servers.tolist(), strict=False):
        row["candidate"] = labels[j] if j >= 0 else None
        if j >= 0 and "share" in row:
            row["share"] *= result.counts[j]
    summary = each.summary | fields_of(result, with_counts=True) | {"candidates": problem.f.n}
    return replace(
        each, summary=summary, chosen=list(rows.values()), _problem=problem, _servers=servers
    )


def _losses(f: SubmodularFunction, result: Result | Minimum) -> Sequence[float | None]:
    """For each member, how much worse the answer gets if it alone is left out."""
    if isinstance(f, LeastDistance):
        return added_distances(f, result.selection, longest=isinstance(result, SmallestRadius))
    if isinstance(f, Capacitated):
        return _losses_with_capacities(f, units_of(result))
    losses: list[float | None] = f.losses_without(result.selection).tolist()
    return losses


def _losses_with_capacities(f: Capacitated, units: list[int]) -> list[float | None]:
    """What each site's last unit adds.

    None stands where more demand would go unserved, and where that takes a search or much time.
    """
    copies, run = f.with_copies(np.array(units, np.int64)), Run(time_limit=_GREEDY_SECONDS)
    everything, losses = set(range(len(units))), dict.fromkeys(units)
    whole = copies.flows(list(everything)) if f.split else None
    for j, k in {j: k for k, j in enumerate(units)}.items():
        if whole is not None and not run.stop_reason():
            rest = copies.flows(list(everything - {k}))
            if copies.service(rest)[0] == 0:
                losses[j] = copies.worth(whole) - copies.worth(rest)
    return list(losses.values())


def _greedy(problem: Problem, selection: list[int]) -> list[int] | None:
    """Greedy's selection, for comparison. None if it takes too long, or breaks a limit."""
    with (run := Run(time_limit=_GREEDY_SECONDS)).watching(), suppress(Stopped, TooLarge):
        capped = capped_around(problem, selection)
        if problem.has_side:
            return best_feasible(problem, greedy_selections(capped, run))
        return greedy_picks(capped, run)
    return None


def _charged(row: Row, charge: float) -> Row:
    """A chosen candidate's row with its charge. Leaving the candidate out also saves that."""
    loss = None if row["lost_without"] is None else row["lost_without"] - charge
    first = {"candidate": row["candidate"], "cost": row["cost"], "charge": charge}
    return first | row | {"lost_without": loss}


def _limit_rows(limits: Limits, selection: list[int] | None) -> list[Row]:
    """The report's row for each limit.

    A limit binds if it has less room left than the median of its weights.
    """
    rows, found = limits.rows, []
    for k, use in enumerate(limits.uses(selection or []).tolist()):
        least, most = float(limits.at_least[k]), float(rows.most[k])
        sizes = np.abs(rows.weights[rows.starts[k] : rows.starts[k + 1]]).tolist()
        binds = min(use - least, most - use) < (1 - 1e-9) * statistics.median_low(sizes or [0.0])
        found.append(
            {
                "limit": limits.names[k],
                "at_least": least if least > -math.inf else None,
                "at_most": most if most < math.inf else None,
                "use": None if selection is None else use,
                "binds": None if selection is None else binds,
            }
        )
    return found
