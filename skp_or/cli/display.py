"""What the command shows in a terminal."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.live import Live
from rich.table import Table
from rich.text import Text

from skp_or import Problem, Progress, Result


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


def print_result(problem: Problem, result: Result) -> None:
    table = Table(show_header=False, box=None)
    table.add_column(style="bold")
    table.add_column(overflow="fold")
    for name, text in {
        "status": result.status,
        "selection": ", ".join(map(str, result.labels)),
        "value": f"{result.value:.10g}",
        "bound": f"{result.bound:.10g} (gap {result.gap:.3%})",
        "cost": f"{result.cost:.10g} of {problem.budget:.10g}",
        "search": f"{result.algorithm}, {result.nodes:,} nodes, {result.seconds:.3f} s",
    }.items():
        table.add_row(name, Text(text))
    Console().print(table)
