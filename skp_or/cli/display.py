"""What the command shows in a terminal."""

import math
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from rich import box
from rich.console import Console
from rich.live import Live
from rich.table import Table
from rich.text import Text

from skp_or import CoverageWithin, LeastDistance, MarketShare, Problem, Progress, Report
from skp_or.analysis.fairness import served_function

Row = dict[str, Any]


@contextmanager
def live_progress() -> Iterator[Callable[[Progress], None] | None]:
    """A callback that keeps one line up to date on standard error, if that is a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    console = Console(stderr=True)
    with Live(console=console, transient=True, auto_refresh=False, redirect_stdout=False) as live:

        def show(now: Progress) -> None:
            line = (
                f"incumbent {now.value:.10g}  bound {now.bound:.10g}  gap {now.gap:.3%}  "
                f"nodes {now.nodes:,}  {now.seconds:.1f} s"
            )
            live.update(Text(line), refresh=True)

        yield show


def _text(value: Any) -> Text:
    """A value as text for a terminal, with no markup and no control characters."""
    if isinstance(value, float):
        value = f"{value:,.0f}" if 1e6 <= abs(value) < 1e15 else f"{value:,.7g}"
    elif isinstance(value, bool):
        value = "yes" if value else "no"
    shown = "-" if value is None else str(value)
    return Text("".join(c if c.isprintable() else repr(c)[1:-1] for c in shown))


def _console() -> Console:
    """The console to print to. A pipe gets a wide one, so that no table is squeezed."""
    return Console(width=None if sys.stdout.isatty() else 200, highlight=False)


@contextmanager
def saying_what_was_read(problem: Problem, readings: list[str], aside: bool) -> Iterator[None]:
    """Say what was read, so that a transposed file is noticed.

    In a terminal that comes at once, and otherwise with the result.
    """
    f = served_function(problem)
    first = (
        f" such as {_text(f.labels[0]).plain}" if f.n and not isinstance(f.labels, range) else ""
    )
    line = f"Read {len(f.customers):,} customers and {f.n:,} candidates{first}."
    line = "\n".join([line, *readings])
    stream = sys.stderr if aside else sys.stdout
    if stream.isatty():
        print(line, file=stream, flush=True)
    yield
    if not stream.isatty():
        print(line, file=stream, flush=True)


def show_step(row: Row) -> None:
    """Say in a terminal that one solve of a comparison has ended."""
    if sys.stderr.isatty():
        case = f"{_text(row['instance']).plain} at {row.get('budget', row.get('target')):g}"
        print(f"{case}, {row['algorithm']}: {row['status']}", file=sys.stderr)


def print_rows(rows: list[Row], leave_out: tuple[str, ...] = ()) -> None:
    """Print rows as a table, without the columns in `leave_out`."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    keys = [key for key in (rows[0] if rows else ()) if key not in leave_out]
    for key in keys:
        numeric = any(isinstance(row[key], int | float) for row in rows) and key != "candidate"
        numeric |= key == "share"
        table.add_column(
            key.replace("_", " "), justify="right" if numeric else "left", overflow="fold"
        )
    for row in rows:
        shown = row | {key: round(row[key], 4) for key in ("seconds", "gap") if row.get(key)}
        table.add_row(*(_text(shown[key]) for key in keys))
    _console().print(table)


def print_report(report: Report, problem: Problem) -> None:
    """Print a report: the chosen candidates, the limits and the summary."""
    if report.chosen:
        print_rows(report.chosen, leave_out=("weight",) * ("sales" in report.chosen[0]))
    if report.limits and "reason" not in report.summary:
        print_rows(report.limits)
    for rows in filter(None, (report.functions, report.floors)):
        print_rows(rows)
    print_lines(_summary_lines(report, problem))


def print_lines(lines: Iterable[tuple[str, str]]) -> None:
    """Print pairs of a name and a text, a line for each."""
    table = Table(show_header=False, box=None)
    table.add_column(style="bold")
    table.add_column(overflow="fold")
    for name, text in lines:
        table.add_row(name, _text(text))
    _console().print(table)


def _summary_lines(report: Report, problem: Problem) -> Iterator[tuple[str, str]]:
    found = report.summary
    say = {key: _text(value).plain for key, value in found.items() if not isinstance(value, list)}
    search = f"{found['algorithm']}, {found['nodes']:,} nodes, {found['seconds']:.3f} s"
    if "reason" in found:
        yield from (
            ("status", found["status"]),
            ("no selection", say["reason"]),
            ("search", search),
        )
        return
    yield "status", f"{found['status']}, gap {found['gap']:.3%}"
    yield from _objective_lines(found, problem)
    if problem.is_charged:
        apart = _is_by_distance(problem)
        total = _text(found["total_distance"] + found["charges"]).plain if apart else ""
        rest = f"{total} with the distance" if apart else "taken off the value"
        yield "charges", f"{say['charges']}; {rest}"
    served = f"{found['customers_served']:,} of {found['customers']:,} customers"
    if found.get("weight_served") is not None and found["weight"] not in (0, found["customers"]):
        served += f"; weight {say['weight_served']} of {say['weight']}"
        served += f" ({found['weight_served'] / found['weight']:.1%})"
    # Where a customer is won only in part, to say that it is served would overstate the result.
    yield "served" if served_function(problem).best_only else "within reach", served
    if "demand" in found:
        full = f"{sum(row['full'] for row in report.chosen)} of {len(report.chosen)} sites are full"
        yield "demand served", f"{say['demand_served']} of {say['demand']}; {full}"
    if found.get("mean_distance") is not None:
        yield "mean distance", f"{say['mean_distance']}{_unit(found)} for those served"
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
    yield "search", search


def _is_by_distance(problem: Problem) -> bool:
    return isinstance(getattr(problem.f, "uncapacitated", problem.f), LeastDistance)


def _unit(found: Row) -> str:
    return f" {found['unit']}" if "unit" in found else ""


def _objective_lines(found: Row, problem: Problem) -> Iterator[tuple[str, str]]:
    f = problem.f
    if "radius" in found:
        yield "radius", f"{found['radius']:.10g}{_unit(found)} (bound {found['radius_bound']:.10g})"
        return
    if "cost_bound" in found:
        yield "cost", f"{found['cost']:.10g} (bound {found['cost_bound']:.10g})"
        yield "chosen", f"{len(found['selection']):,} of {f.n:,} candidates"
    if _is_by_distance(problem):
        yield "total distance", _text(found["total_distance"]).plain + _unit(found)
    elif "cost_bound" in found:
        share = f" ({found['value'] / total:.1%})" if (total := f.whole()) else ""
        target = f", for a target of {found['target']:.10g}" * (
            found["target"] > f(()) or not problem.floors
        )
        yield "value", f"{found['value']:.10g}{share}{target}"
    else:
        yield "value", f"{found['value']:.10g} (bound {found['bound']:.10g})"
    if isinstance(f, MarketShare) and f.whole():
        yield "market share", f"{(found['value'] + found.get('charges', 0)) / f.whole():.2%}"
    elif isinstance(f, CoverageWithin):
        yield "within", _text(float(f.radius)).plain + _unit(found)
