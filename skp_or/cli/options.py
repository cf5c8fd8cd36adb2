"""The options that the commands share."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Any

import click

from skp_or.cli.helping import Decorator, option_in
from skp_or.errors import InputError

_MOST_BUDGETS = 10_000


def _all(*decorators: Decorator) -> Decorator:
    def apply(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


question, _table = option_in("The question"), option_in("Reading the tables")
_sites, _market = option_in("The candidates"), option_in("Market share")
_groups, _room = option_in("Groups and scenarios"), option_in("Capacities")
_further, _network = option_in("Further questions"), option_in("Networks and cascades")
searching, output = option_in("The search"), option_in("Output")

instance_options = _all(
    question(
        "--function",
        type=click.Choice(["cov", "inf", "loc", "dom", "median", "center", "share", "cascade"]),
        help="Coverage, influence, facility location, domination, the least total or longest "
        "distance, market share, or a cascade.",
    ),
    question("--radius", metavar="DISTANCE", help="For cov from distances or places, such as 5km."),
    question(
        "--busy-fraction", type=float, metavar="SHARE", help="For cov: how often a unit is out."
    ),
    question("--weight-column", metavar="NAME", help="The customers' demand."),
    question("--weights", metavar="FILE", help="The same from another file."),
    question("--listed-only", is_flag=True, help="Leave out customers with a weight but no row."),
    _sites("--sites", metavar="FILE", help="Their coordinates or further columns."),
    _sites("--costs", default="unit", metavar="FILE|unit|normal|uniform", show_default=True),
    _sites("--seed", default=0, show_default=True, help="For random costs, and a cascade."),
    _sites("--cost-column", metavar="NAME", help="In the table of costs or of sites."),
    _sites("--charge-column", metavar="NAME", help="What opening each takes off the value."),
    _sites("--open-column", metavar="NAME", help="Which are open already: 1 or yes."),
    _sites("--open", "already_open", multiple=True, metavar="LABELS", help="Open at no cost."),
    _sites("--existing", metavar="FILE", help="The same from a file of their own."),
    _sites("--require", multiple=True, metavar="LABELS", help="Chosen, and paid for."),
    _sites("--exclude", multiple=True, metavar="LABELS", help="Ruled out."),
    _sites("--most-per-site", metavar="N|COLUMN", help="How many units a candidate can take."),
    _sites("--at-most", multiple=True, metavar="COLUMN[:VALUE]=N", help="Such as region=2."),
    _sites("--at-least", multiple=True, metavar="COLUMN[:VALUE]=N", help="Likewise."),
    _room("--capacity-column", metavar="NAME", help="How much demand each site can serve."),
    _room("--capacity", metavar="N|file", help="The same for all, or as a cap file has them."),
    _room(
        "--demand-column", metavar="NAME", help="What each customer takes up, if not its weight."
    ),
    _room("--whole-customers", is_flag=True, help="Each goes to one site, and is not split."),
    _groups("--group-column", metavar="NAME", help="Each customer's group, such as a province."),
    _groups("--scenario-columns", multiple=True, metavar="NAMES", help="A column of weights each."),
    _groups("--customers", metavar="FILE", help="Those columns, unless FILE holds places."),
    _groups(
        "--floor",
        "floors",
        multiple=True,
        metavar="[GROUP=]TARGET",
        help="What each group must get, such as 60%.",
    ),
    _groups("--objective", metavar="total|worst|tail:SHARE", help="Over the groups or scenarios."),
    _market("--rivals", metavar="FILE|NUMBER", help="Their places, distances or attraction."),
    _market("--decay", metavar="B|power:B", help="Attraction is exp(-B d), or d to the -B."),
    _market("--size-column", metavar="NAME", help="A factor on each site's attraction."),
    _network("--network", metavar="FILE", help="Roads: a table of edges, GraphML or GIS lines."),
    _network("--length-column", metavar="NAME", help="Each edge's length or time."),
    _network("--junctions", metavar="FILE", help="Their places, for a table of edges."),
    _network("--direction", type=click.Choice(["to-site", "from-site"]), help="Of the trips."),
    _network("--max-snap", metavar="DISTANCE", help="A place farther off is out of reach."),
    _network("--directed", is_flag=True, help="Each edge leads one way only."),
    _network("--probability", metavar="P|in-degree|COLUMN", help="Of a cascade's edges."),
    _network("--samples", type=int, help="How many scenarios it draws; 500 by default."),
    _table("--merge-cells", type=click.IntRange(1), metavar="N", help="A raster's, N by N."),
    _table("--layout", metavar="NAME", help="matrix, long, places, pmed, scp or cap."),
    _table("--candidate-column", metavar="NAME", help="In a long table or the sites."),
    _table("--customer-column", metavar="NAME", help="In a long table or the places."),
    _table("--value-column", metavar="NAME", help="Profit, probability or distance."),
    _table("--label-column", metavar="NAME", help="In a matrix or the places."),
    _table("--ignore-column", "ignore_columns", multiple=True, metavar="NAMES", help="No data."),
    _table("--x-column", metavar="NAME", help="With --y-column: coordinates in a plane."),
    _table("--y-column", metavar="NAME"),
    _table("--lat-column", metavar="NAME", help="With --lon-column: coordinates in degrees."),
    _table("--lon-column", metavar="NAME"),
    _table("--crs", metavar="NAME", help="Of coordinates that have none, such as EPSG:25832."),
    _table("--unit", metavar="NAME", help="Of distances, or of x and y: m, km, mi, ft, s, min, h."),
    _table("--header/--no-header", default=None, help="Whether the first line has names."),
    _table("--labels/--no-labels", default=None, help="Whether the first column has names."),
    _table("--transpose", is_flag=True, help="The rows, or the origins, are the candidates."),
    _table(
        "--same-places/--no-same-places",
        default=None,
        help="Whether a customer and a site of one label are 0 apart where the table is silent.",
    ),
    _table("--encoding", metavar="NAME", help="Such as cp1250."),
    _table("--delimiter", metavar="CHAR", help="One character, tab or space."),
    _table("--decimal", type=click.Choice([".", ","]), help="The decimal mark."),
    _table("--sheet", "--layer", "sheet", metavar="NAME", help="Of a workbook or GeoPackage."),
)
algorithm_option = searching("--algorithm", default="auto", show_default=True)
search_options = _all(
    searching("--time-limit", type=float, help="Seconds for a solve, compilation aside."),
    searching("--rel-gap", default=0.0, help="Stop at this relative gap, such as 0.01."),
    searching("--threads", default=1, show_default=True, help="0 for one per core."),
)
output_options = _all(
    output("--json", "as_json", is_flag=True, help="Print the result as one JSON object."),
    output(
        "--report", "reports", multiple=True, metavar="FILE", help=".html, .json, .csv or .geojson."
    ),
    output("--by", metavar="COLUMN", help="Break the result down by a column of the customers."),
    output("--served", metavar="FILE", help="Who is served by which candidate, as CSV."),
    output("--map", "picture", metavar="FILE", help="A .png, .svg or .pdf map."),
)
further_options = _all(
    _further("--replacement-costs", is_flag=True, help="What is lost if each site is ruled out."),
    _further("--alternatives", type=click.IntRange(1), metavar="N", help="The N best plans."),
    _further("--differ-by", type=click.IntRange(1), metavar="N", help="In so many sites."),
    _further("--within", metavar="SHARE", help="Only those so near to the optimum, such as 2%."),
)
scheduler_option = searching("--scheduler", metavar="ADDRESS", help="Of a Dask cluster to use.")
one_solve_options = _all(
    algorithm_option,
    search_options,
    searching("--node-limit", type=int),
    searching("--option", "own", multiple=True, metavar="NAME=VALUE", help="Of the algorithm."),
    searching("--checkpoint", metavar="FILE", help="Keep the search here, and resume from it."),
    searching("--checkpoint-seconds", default=60.0, show_default=True),
    scheduler_option,
)


def parse_budgets(text: str, what: str = "budgets") -> list[float]:
    """Read a list such as 5,10,20, whose parts may be FIRST:LAST or FIRST:LAST:STEP."""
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
            raise InputError(f"cannot read the {what} {part!r}; write them as {forms}") from None
    return budgets


def check_outputs(outputs: list[str | None], inputs: list[str | None]) -> None:
    """Check before the work that each output can be written, and is no other
    file of the command.
    """
    from skp_or.io.atomic import check_writable

    taken = {Path(path).resolve() for path in inputs if path and Path(path).exists()}
    for path in filter(None, outputs):
        check_writable(path)
        if Path(path).resolve() in taken:
            raise InputError(f"{path}: this command already uses that file; name another")
        taken.add(Path(path).resolve())


def refuse(why: str, **given: Any) -> None:
    """Raise `InputError` if one of these options is given, since it would be ignored."""
    for name in (name for name, value in given.items() if value):
        raise InputError(f"--{name.replace('_', '-')} cannot be used {why}")


def given_options() -> list[click.Parameter]:
    """The options that stand on the command line."""
    context, default = click.get_current_context(), click.core.ParameterSource.DEFAULT
    own = (p for p in context.command.params if isinstance(p, click.Option))
    return [p for p in own if context.get_parameter_source(p.name or "") is not default]


def input_files(options: dict[str, Any], *files: str) -> list[str | None]:
    """All the files that the command may read."""
    keys = "sites", "weights", "costs", "rivals", "customers", "existing", "network", "junctions"
    return [*files, *map(options.get, keys)]


@contextmanager
def dask_client(address: str | None) -> Iterator[Any]:
    """A client of the Dask scheduler at this address, or None without an address."""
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
