"""`--help`, with the options in groups and with examples."""

from collections.abc import Callable
from typing import Any

import click

Decorator = Callable[[Any], Any]

_PLACES = "villages.csv --sites sites.csv --weight-column people"
EXAMPLES = {
    "solve": f"""\
skp-or solve {_PLACES} \\
    --function cov --radius 10 --budget 4 --map map.png
skp-or solve distances.csv --function median --budget 2
skp-or solve clinics.lp --solution clinics.sol""",
    "cheapest": f"""\
skp-or cheapest {_PLACES} \\
    --function cov --radius 10km --unit km --target 80%""",
    "evaluate": f"""\
skp-or evaluate {_PLACES} \\
    --function cov --radius 10 --plan Oak,Elm,Fir --report plan.html""",
    "sweep": """\
skp-or sweep profits.csv --function loc --budgets 1:8 --plot sweep.png
skp-or sweep profits.csv --function loc --targets 80:100:5%""",
    "compare": "skp-or compare profits.csv --function loc --budget 3 --algorithms auto,ilp",
}


class _Grouped(click.Option):
    def __init__(self, *names: Any, group: str, **settings: Any) -> None:
        super().__init__(*names, **settings)
        self.group = group


def option_in(group: str) -> Callable[..., Decorator]:
    """Like `click.option`, for one heading."""
    return lambda *names, **settings: click.option(*names, cls=_Grouped, group=group, **settings)


class Command(click.Command):
    """A command whose help shows its options in groups, and its epilog as examples."""

    def format_options(self, context: click.Context, formatter: click.HelpFormatter) -> None:
        groups: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(context):
            record = parameter.get_help_record(context)
            if record and isinstance(parameter, click.Option):
                groups.setdefault(getattr(parameter, "group", "Other"), []).append(record)
        for heading, records in groups.items():
            with formatter.section(heading):
                formatter.write_dl(records)

    def format_epilog(self, context: click.Context, formatter: click.HelpFormatter) -> None:
        if self.epilog:
            with formatter.section("Examples"):
                formatter.write("".join(f"  {line}\n" for line in self.epilog.splitlines()))
