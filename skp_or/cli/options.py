"""The options that the commands share."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Any

import click

from skp_or.errors import InputError

Decorator = Callable[[Any], Any]
_MOST_BUDGETS = 10_000


def _all(*decorators: Decorator) -> Decorator:
    def apply(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


instance_options = _all(
    click.option(
        "--function",
        type=click.Choice(["cov", "inf", "loc", "dom", "median", "center"]),
        help="Coverage, influence, facility location, domination, least total or longest distance.",
    ),
    click.option("--radius", type=float, help="With cov: FILE has distances or coordinates."),
    click.option("--sites", metavar="FILE", help="The candidates' coordinates or further columns."),
    click.option("--weights", metavar="FILE", help="A weight for each customer."),
    click.option("--costs", default="unit", metavar="FILE|unit|normal|uniform", show_default=True),
    click.option("--cost-column", metavar="NAME", help="In the table of costs or of sites."),
    click.option("--charge-column", metavar="NAME", help="What opening each takes off the value."),
    click.option("--at-most", multiple=True, metavar="COLUMN[:VALUE]=N", help="Such as region=2."),
    click.option("--at-least", multiple=True, metavar="COLUMN[:VALUE]=N", help="Likewise."),
    click.option("--seed", default=0, show_default=True, help="For normal and uniform costs."),
    click.option(
        "--open", "already_open", multiple=True, metavar="LABELS", help="Open at no cost."
    ),
    click.option("--require", multiple=True, metavar="LABELS", help="Chosen, and paid for."),
    click.option("--exclude", multiple=True, metavar="LABELS", help="Ruled out."),
    click.option("--candidate-column", metavar="NAME", help="In a long table or the sites."),
    click.option("--customer-column", metavar="NAME", help="In a long table or the places."),
    click.option("--value-column", metavar="NAME", help="Profit, probability or distance."),
    click.option("--weight-column", metavar="NAME", help="The customers' demand."),
    click.option("--header/--no-header", default=None, help="Whether the first line has names."),
    click.option("--labels/--no-labels", default=None, help="Whether the first column has names."),
    click.option("--transpose", is_flag=True, help="The matrix has a row for each candidate."),
    click.option("--encoding", metavar="NAME", help="Such as cp1250."),
    click.option("--delimiter", metavar="CHAR", help="One character, tab or space."),
    click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark."),
    click.option("--sheet", metavar="NAME", help="Of a workbook."),
)
algorithm_option = click.option("--algorithm", default="auto", show_default=True)
search_options = _all(
    click.option("--time-limit", type=float, help="Seconds for a solve, compilation aside."),
    click.option("--rel-gap", default=0.0, help="Stop at this relative gap, such as 0.01."),
    click.option("--threads", default=1, show_default=True, help="0 for one per core."),
)
output_options = _all(
    click.option("--json", "as_json", is_flag=True, help="Print the result as one JSON object."),
    click.option(
        "--report", "reports", multiple=True, metavar="FILE", help="A .json or .csv report."
    ),
    click.option("--served", metavar="FILE", help="Who is served by which candidate, as CSV."),
    click.option("--map", "picture", metavar="FILE", help="A .png, .svg or .pdf map."),
)
scheduler_option = click.option("--scheduler", metavar="ADDRESS", help="Of a Dask cluster to use.")


def parse_budgets(text: str) -> list[float]:
    """A list such as 5,10,20, whose parts may be FIRST:LAST or FIRST:LAST:STEP."""
    budgets: list[float] = []
    for part in text.split(","):
        try:
            numbers = [Decimal(number) for number in part.split(":")]
            first, last, step = (
                (*numbers, Decimal(1))[:3]
                if len(numbers) > 1
                else (numbers[0], numbers[0], Decimal(1))
            )
            if (
                len(numbers) > 3
                or step <= 0
                or last < first
                or (last - first) / step > _MOST_BUDGETS
            ):
                raise ValueError
            budgets += [
                float(first + k * step) for k in range(math.floor((last - first) / step) + 1)
            ]
        except (InvalidOperation, ValueError, OverflowError):
            forms = f"1:20, 0.5:5:0.5 or 5,10,20, with at most {_MOST_BUDGETS:,} values"
            raise InputError(f"cannot read the budgets {part!r}; write them as {forms}") from None
    return budgets


def check_outputs(outputs: list[str | None], inputs: list[str | None]) -> None:
    """Before the work: each output can be written, and is no other file of this command."""
    from skp_or.io.atomic import check_writable

    taken = {Path(path).resolve() for path in inputs if path and Path(path).exists()}
    for path in filter(None, outputs):
        check_writable(path)
        if Path(path).resolve() in taken:
            raise InputError(f"{path}: this command already uses that file; name another")
        taken.add(Path(path).resolve())


def refuse(why: str, **given: Any) -> None:
    """Options that would otherwise be ignored."""
    for name in (name for name, value in given.items() if value):
        raise InputError(f"--{name.replace('_', '-')} cannot be used {why}")


def given_options() -> list[click.Parameter]:
    """Those that stand on the command line."""
    context, default = click.get_current_context(), click.core.ParameterSource.DEFAULT
    own = (p for p in context.command.params if isinstance(p, click.Option))
    return [p for p in own if context.get_parameter_source(p.name or "") is not default]


def input_files(options: dict[str, Any], *files: str) -> list[str | None]:
    return [*files, options["sites"], options["weights"], options["costs"]]


@contextmanager
def dask_client(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    try:
        from distributed import Client

        client = Client(address, timeout=10, set_as_default=False)
    except ImportError:
        raise InputError("--scheduler needs Dask; install skp-or with the extra 'dask'") from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        yield client
