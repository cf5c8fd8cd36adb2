"""What the command shows in a terminal."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from rich import box
from rich.console import Console
from rich.live import Live
from rich.table import Table
from rich.text import Text

from skp_or import Problem, Progress, Report
from skp_or.analysis.fairness import served_function
from skp_or.analysis.wording import as_text, is_numeric, summary_lines, tables_of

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
    return Text(as_text(value))  # Rich takes no markup from a `Text`.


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
        side: Any = "right" if is_numeric(key, rows) else "left"
        table.add_column(key.replace("_", " "), justify=side, overflow="fold")
    for row in rows:
        shown = row | {key: round(row[key], 4) for key in ("seconds", "gap") if row.get(key)}
        table.add_row(*(_text(shown[key]) for key in keys))
    _console().print(table)


def print_report(report: Report, problem: Problem) -> None:
    """Print a report: its tables, and then the summary."""
    for _, rows in tables_of(report):
        print_rows(rows)
    print_lines(summary_lines(report, problem))


def print_lines(lines: Iterable[tuple[str, str]]) -> None:
    """Print pairs of a name and a text, a line for each."""
    table = Table(show_header=False, box=None)
    table.add_column(style="bold")
    table.add_column(overflow="fold")
    for name, text in lines:
        table.add_row(name, _text(text))
    _console().print(table)
