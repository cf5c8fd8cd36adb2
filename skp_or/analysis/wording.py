"""A report in words, for a terminal and for a page."""

import math
from collections.abc import Iterator
from typing import Any

from skp_or.analysis.fairness import served_function
from skp_or.analysis.service import Row
from skp_or.functions.families.coverage_within import CoverageWithin
from skp_or.functions.families.least_distance import LeastDistance
from skp_or.functions.families.market_share import MarketShare
from skp_or.problem import Problem, opened_in
from skp_or.result import OPTIMALITY

_MOST_NAMED = 12


def as_text(value: Any) -> str:
    """A value as text for a reader, with no control characters."""
    if isinstance(value, list):
        return ", ".join(map(as_text, value))
    if isinstance(value, float):
        value = f"{value:,.0f}" if 1e6 <= abs(value) < 1e15 else f"{value:,.7g}"
    elif isinstance(value, bool):
        value = "yes" if value else "no"
    shown = "-" if value is None else str(value)
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in shown)


def as_percent(share: float | None) -> str | None:
    """A share as a percentage. Only all of it reads as 100%."""
    return (
        None if share is None else f"{share if share > 1 - OPTIMALITY else min(share, 0.999):.1%}"
    )


def is_numeric(key: str, rows: list[Row]) -> bool:
    """Whether a table's column holds figures, which are set to the right."""
    has_numbers = any(isinstance(row[key], int | float) for row in rows)
    return (has_numbers and key not in ("candidate", "customer", "group")) or key.startswith(
        "share"
    )


def tables_of(report: Any) -> Iterator[tuple[str, list[Row]]]:
    """The name and the rows of each table of a report that is meant for the eye."""
    hidden = {"chosen": ["weight"] * any("sales" in row for row in report.chosen)}
    if all(row.get("proved") is not False for row in report.chosen):
        hidden["chosen"] += ["at_least", "at_most"]
    hidden["alternatives"] = ["labels", "bound", "gap"][: 1 + 2 * _are_proved(report.alternatives)]
    for name in (
        "chosen",
        "limits",
        "functions",
        "floors",
        "groups",
        "alternatives",
        "appearances",
    ):
        rows, left_out = getattr(report, name), hidden.get(name, ())
        shares = ("share", "share_before") if name == "groups" else ()
        if rows and "reason" not in report.summary:
            yield (
                name,
                [
                    {
                        k: as_percent(own) if k in shares else own
                        for k, own in row.items()
                        if k not in left_out
                    }
                    for row in rows
                ],
            )


def _are_proved(rows: list[Row]) -> bool:
    return all(row["status"] == "optimal" for row in rows)


def summary_lines(report: Any, problem: Problem) -> Iterator[tuple[str, str]]:
    """A report's summary, as pairs of a name and a text."""
    found = report.summary
    say = {key: as_text(value) for key, value in found.items() if not isinstance(value, list)}
    search = f"{found['algorithm']}, {found['nodes']:,} nodes, {found['seconds']:.3f} s"
    if "reason" in found:
        yield from (
            ("status", found["status"]),
            ("no selection", say["reason"]),
            ("search", search),
        )
        return
    if "breaks" in found:
        yield "the plan", "is " + found["status"]
        yield from (("breaks", f"it {fault}") for fault in found["breaks"])
    else:
        yield "status", f"{found['status']}, gap {found['gap']:.3%}"
    yield from _objective_lines(found, problem)
    if problem.is_charged:
        apart = _is_by_distance(problem)
        total = as_text(found["total_distance"] + found["charges"]) if apart else ""
        rest = f"{total} with the distance" if apart else "taken off the value"
        yield "charges", f"{say['charges']}; {rest}"
    if "customers" in found:
        # Where a customer is won only in part, to say that it is served would overstate the result.
        yield "served" if served_function(problem).best_only else "within reach", _served(found)
    if "fresh_spread" in found:
        yield "sample", f"the value and its bound hold for these {found['samples']:,} scenarios"
        fresh = (
            f"{found['fresh_spread']:,.6g}, with a standard error of {found['standard_error']:.3g}"
        )
        yield "fresh spread", f"{fresh}, in {found['fresh_samples']:,} others"
    if "demand" in found:
        full = f"{sum(row['full'] for row in report.chosen)} of {len(report.chosen)} sites are full"
        yield "demand served", f"{say['demand_served']} of {say['demand']}; {full}"
    if found.get("mean_distance") is not None:
        yield "mean distance", f"{say['mean_distance']}{_unit(found)} for those served"
    yield from _before_lines(found, problem)
    within = f" of {say['budget']}; {say['unspent']} unspent"
    if "cost_bound" not in found:
        yield "cost", say["cost"] + (within if problem.budget < math.inf else "; no budget")
    if found.get("gain_over_greedy") is not None:
        share = (
            f" ({found['gain_over_greedy'] / abs(found['greedy_value']):.2%})"
            if found["greedy_value"]
            else ""
        )
        yield "gain over greedy", say["gain_over_greedy"] + share
    yield from _further_lines(report, problem)
    yield "search", search


def _served(found: Row, when: str = "") -> str:
    served = f"{found['customers_served' + when]:,} of {found['customers']:,} customers"
    weight, total = found.get("weight_served" + when), found["weight"]
    if weight is not None and total not in (0, found["customers"]):
        served += f"; weight {as_text(weight)} of {as_text(total)} ({weight / total:.1%})"
    return served


def _before_lines(found: Row, problem: Problem) -> Iterator[tuple[str, str]]:
    """What the sites that were open already give alone."""
    if "radius_before" in found:
        yield "before", f"radius {as_text(found['radius_before'])}{_unit(found)}"
    elif found.get("mean_distance_before") is not None and _is_by_distance(problem):
        mean = f"mean distance {as_text(found['mean_distance_before'])}{_unit(found)}"
        yield "before", f"{mean}; served {_served(found, '_before')}"
    elif "weight_served_before" in found:
        yield "before", f"served {_served(found, '_before')}"
    elif "value_before" in found:
        share = f" ({found['value_before'] / whole:.2%})" if (whole := problem.f.whole()) else ""
        yield "before", f"value {as_text(found['value_before'])}{share}"
    if "taken_from_open" in found:
        taken, new = (as_text(found[key]) for key in ("taken_from_open", "sales_of_new"))
        yield "new sites", f"sell {new}, of which {taken} comes from the sites that were open"


def _further_lines(report: Any, problem: Problem) -> Iterator[tuple[str, str]]:
    """The optimum beside a plan, the order of building, and what is proved of further tables."""
    found = report.summary
    if found.get("optimum") is not None:
        sign = -1 if _is_by_distance(problem) and "radius" not in found else 1
        proof = "proved"
        if found["optimum_status"] != "optimal":
            proof = f"not proved; bound {sign * found['optimum_bound']:.10g}"
        behind = found["behind_optimum"]
        share = f" ({abs(behind / found['optimum']):.1%})" if found["optimum"] else ""
        side = f"the plan is {'behind' if behind > 0 else 'ahead'} by {as_text(abs(behind))}{share}"
        yield "optimum", f"{sign * found['optimum']:.10g} ({proof})" + f"; {side}" * bool(behind)
        moves = ((verb, found[f"optimum_{verb}s"]) for verb in ("add", "drop"))
        if behind and (steps := [f"{verb} {as_text(own)}" for verb, own in moves if own]):
            yield "to get there", "; ".join(steps)
    elif "optimum" in found:
        yield "optimum", f"none was found ({found['optimum_status']})"
    opened = set(opened_in(problem))
    if len(new := [problem.f.labels[j] for j in found.get("ranking", ()) if j not in opened]) > 1:
        yield "build in order", as_text(new[:_MOST_NAMED]) + ", ..." * (len(new) > _MOST_NAMED)
    if (status := found.get("alternatives_status")) is not None:
        proof = "proved to be the best" if status == "optimal" else f"not all proved ({status})"
        yield "alternatives", f"{len(report.alternatives)} plans, {proof}"


def _is_by_distance(problem: Problem) -> bool:
    return isinstance(getattr(problem.f, "uncapacitated", problem.f), LeastDistance)


def _unit(found: Row) -> str:
    return f" {found['unit']}" if "unit" in found else ""


def _bound(found: Row, key: str) -> str:
    return f" (bound {found[key]:.10g})" if key in found else ""


def _objective_lines(found: Row, problem: Problem) -> Iterator[tuple[str, str]]:
    f = problem.f
    if "radius" in found:
        yield "radius", f"{found['radius']:.10g}{_unit(found)}{_bound(found, 'radius_bound')}"
        return
    if "cost_bound" in found:
        yield "cost", f"{found['cost']:.10g} (bound {found['cost_bound']:.10g})"
        yield "chosen", f"{len(found['selection']):,} of {f.n:,} candidates"
    if _is_by_distance(problem):
        yield "total distance", as_text(found["total_distance"]) + _unit(found)
    elif "cost_bound" in found:
        share = f" ({found['value'] / total:.1%})" if (total := f.whole()) else ""
        target = f", for a target of {found['target']:.10g}" * (
            found["target"] > f(()) or not problem.floors
        )
        yield "value", f"{found['value']:.10g}{share}{target}"
    else:
        yield "value", f"{found['value']:.10g}{_bound(found, 'bound')}"
    if isinstance(f, MarketShare) and f.whole():
        yield "market share", f"{(found['value'] + found.get('charges', 0)) / f.whole():.2%}"
    elif isinstance(f, CoverageWithin):
        yield "within", as_text(float(f.radius)) + _unit(found)
