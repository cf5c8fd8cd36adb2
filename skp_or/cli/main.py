"""The `skp-or` command."""

import dataclasses
import json
import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click

import skp_or
from skp_or.errors import InputError


class _BadInput(click.ClickException):
    exit_code = 2


@contextmanager
def _bad_input_exits() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise _BadInput(str(error)) from None


@click.group()
@click.version_option(skp_or.__version__)
def main() -> None:
    """Choose the candidates that give the most within a budget, and prove it."""


@main.command()
@click.argument("file")
@click.option("--function", required=True, type=click.Choice(["cov", "inf", "loc", "dom"]))
@click.option("--budget", required=True, type=float, help="The most that a selection may cost.")
@click.option("--costs", default="unit", metavar="FILE|unit|normal|uniform", show_default=True)
@click.option("--seed", default=0, show_default=True, help="For normal and uniform costs.")
@click.option("--algorithm", default="auto", show_default=True)
@click.option("--time-limit", type=float, help="Seconds, compilation aside.")
@click.option("--node-limit", type=int)
@click.option("--rel-gap", default=0.0, help="Stop at this relative gap, such as 0.01.")
@click.option("--threads", default=1, show_default=True, help="0 for one per core.")
@click.option("--json", "as_json", is_flag=True, help="Print the result as one JSON object.")
def solve(
    file: str, function: str, budget: float, costs: str, seed: int, as_json: bool, **settings: Any
) -> None:
    """Solve the instance in FILE."""
    from skp_or.cli.display import live_progress, print_result
    from skp_or.io.costs import SCHEMES, scheme_costs
    from skp_or.io.instances import read_costs

    with _bad_input_exits():
        f = skp_or.read(file, function)
        prices = scheme_costs(costs, f.n, seed) if costs in SCHEMES else read_costs(costs, f.n)
        problem = skp_or.Problem(f, prices, budget)
        with live_progress() as progress:
            result = skp_or.solve(problem, progress=progress, **settings)
    if as_json:
        fields = dataclasses.asdict(result)
        json.dump({k: None if v == math.inf else v for k, v in fields.items()}, sys.stdout)
        print()
    else:
        print_result(problem, result)
