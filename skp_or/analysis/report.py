"""A result in the terms that a planner acts on."""

import math
import statistics
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from skp_or.analysis import breakdown
from skp_or.analysis.fairness import floor_rows, function_rows, served_function
from skp_or.analysis.further.alternatives import Alternatives
from skp_or.analysis.further.replacement import ReplacementCosts
from skp_or.analysis.loads import Loads
from skp_or.analysis.service import Row, add_service, added_distances
from skp_or.analysis.tables import Report
from skp_or.answers import Minimum, SmallestRadius, fields_of, units_of
from skp_or.errors import TooLarge
from skp_or.functions.base import SubmodularFunction
from skp_or.functions.capacities.function import Capacitated
from skp_or.functions.cascades.function import IndependentCascade
from skp_or.functions.families.least_distance import LeastDistance
from skp_or.functions.families.sums import Sum
from skp_or.functions.rowsum import RowSum
from skp_or.limits import Limits
from skp_or.problem import Problem, best_feasible, opened_in
from skp_or.result import Result
from skp_or.run import Run
from skp_or.search.greedy import greedy_picks
from skp_or.solving.answer import plan_answer
from skp_or.solving.greedy import greedy_selections
from skp_or.solving.losses import capped_around
from skp_or.solving.questions import LeastRadius, Maximum
from skp_or.solving.reductions.units import Copies
from skp_or.stops import Stopped

_GREEDY_SECONDS = 10.0
_ADDED_UP = "cost", "charge", "customers", "weight", "sales"  # Over the units at a site.
_MOST_RANKED = 300  # With more sites, their order takes long and is of little use.


def report(
    problem: Problem,
    result: Result | Minimum,
    *,
    by: Any = None,
    replacement_costs: ReplacementCosts | None = None,
    alternatives: Alternatives | None = None,
) -> Report:
    """Explain the result of solving `problem`. docs/cli.md lists the fields.

    An answer of `cheapest` or `smallest_radius` holds its own: `report(answer.problem, answer)`.

    Args:
        problem: what was solved.
        result: its result.
        by: each customer's group, in order or in a dict or series by label, for the table `groups`.
        replacement_costs: from the function of that name, to go beside the chosen candidates.
        alternatives: likewise, for the tables `alternatives` and `appearances`.
    """
    found, before = _report(problem, result), None
    if result.reason is not None:
        return found
    if opened := opened_in(problem):
        before = _report(problem, _only(problem, result, opened), in_full=False)
        breakdown.add_before(found, before)
    if by is not None:
        found.groups.extend(breakdown.group_rows(problem, by, found, before))
    if replacement_costs is not None:
        breakdown.add_replacements(found, replacement_costs.rows)
    if alternatives is not None:
        found.alternatives.extend(alternatives.rows())
        always = {problem.f.labels[j] for j in opened}
        found.appearances.extend(
            r for r in alternatives.appearances() if r["candidate"] not in always
        )
        found.summary["alternatives_status"] = alternatives.status
    if isinstance(problem.f, IndependentCascade):
        fresh = problem.f.spread(result.selection)
        found.summary.update(samples=problem.f.samples, fresh_samples=fresh.samples)
        found.summary.update(fresh_spread=fresh.mean, standard_error=fresh.standard_error)
    if len(result.selection) <= _MOST_RANKED:
        found.summary["ranking"] = result.ranking
    return found


def _only(problem: Problem, result: Result | Minimum, sites: list[int]) -> Result | Minimum:
    """A result of the same kind that has one unit at each of these sites, and nothing else."""
    is_radius = isinstance(result, SmallestRadius)
    return plan_answer(LeastRadius(problem) if is_radius else Maximum(problem), sites).as_result()


def _report(problem: Problem, result: Result | Minimum, in_full: bool = True) -> Report:
    """The report of one plan. Unless it is `in_full`, it leaves out what takes further searches."""
    if problem.units is not None and not problem.f.has_flows:
        return _report_of_units(problem, result, in_full)
    f, selection, greedy = problem.f, result.selection, None
    summary = fields_of(result, problem.units is not None) | {
        "candidates": f.n,
        "budget": problem.budget,
        "unspent": max(problem.budget - problem.cost_of(units_of(result)), 0.0),
    }
    if isinstance(result, Result) and in_full:
        is_slow = f.has_flows or (isinstance(f, IndependentCascade) and not f.is_stored)
        greedy = None if result.reason or is_slow else _greedy(problem, selection)
        if (
            isinstance(f, LeastDistance)
            and greedy is not None
            and f.service(greedy)[0] != result.unserved
        ):
            greedy = None  # The difference would be one of penalties, and not of distance.
        summary["greedy_value"] = baseline = None if greedy is None else problem.value_of(greedy)
        summary["gain_over_greedy"] = None if baseline is None else result.value - baseline
    losses = _losses(f, result) if in_full else [None] * len(selection)
    chosen = [
        {"candidate": f.labels[j], "cost": float(problem.costs[j]), "lost_without": loss}
        for j, loss in zip(selection, losses, strict=True)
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
    summary |= getattr(f, "snapping", None) or {}
    if unit := getattr(f, "unit", None):
        summary["unit"] = unit
    if opened := set(opened_in(problem)):
        chosen = [row | {"open": j in opened} for j, row in zip(selection, chosen, strict=True)]
    limits = (
        _limit_rows(problem.limits, None if result.reason else units_of(result))
        if problem.limits
        else []
    )
    several = function_rows(problem, result), floor_rows(problem, result) if in_full else []
    return Report(summary, chosen, served, problem, servers, limits, *several, flows, pairs)


def _with_units(problem: Problem, result: Result | Minimum, j: int, row: Row) -> Row:
    """A chosen site's row, with its units and what they all cost, if the problem has units."""
    if problem.units is None:
        return row
    first = {"candidate": row["candidate"], "units": result.counts[j]}
    return first | row | {"cost": problem.cost_of([j] * result.counts[j])}


def _report_of_units(problem: Problem, result: Result | Minimum, in_full: bool) -> Report:
    """The report of the problem's copies, with the rows of each site's units merged into one."""
    copies, labels = Copies(problem, result.counts), problem.f.labels
    chosen = copies.of_units(units_of(result))
    each = _report(copies.problem, replace(result, selection=chosen, counts=[]), in_full)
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
