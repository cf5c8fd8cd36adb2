"""`solve` for a model in an MPS or LP file. Another package reads it, through an entry point."""

import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from skp_or.errors import InputError
from skp_or.io.atomic import replacing
from skp_or.io.writers import to_json, write_csv, write_json


def is_model(file: str) -> bool:
    """Whether the file's name is that of an MPS or LP model."""
    return bool(re.search(r"\.(mps|lp)(\.gz)?$", file, re.IGNORECASE))


def solve_model(
    file: str, options: list[tuple[str, Any]], solution: str | None, as_json: bool
) -> None:
    """Solve a model file, print the result and write the solution.

    Exits with status 1 if there is no solution.
    """
    from importlib.metadata import entry_points

    from skp_or.cli import display

    if solution and Path(solution).suffix.lower() not in (".sol", ".json", ".csv"):
        raise InputError(f"{solution}: a solution's name must end in .sol, .json or .csv")
    [point] = entry_points(group="skp_or.models", name="file")
    found = point.load()(file, options, [sys.stderr] if sys.stderr.isatty() else [])
    if as_json:
        click.echo(to_json(found))
    else:
        display.print_lines(_lines(found))
    if found["values"] is None:
        sys.exit(1)
    if solution:
        _write_solution(solution, found)


def list_alternatives(
    file: str, options: list[tuple[str, Any]], asked: tuple[Any, ...], as_json: bool
) -> None:
    """Print the best plans of a model file. Exits with status 1 if there is none."""
    from importlib.metadata import entry_points

    from skp_or.cli import display

    [point] = entry_points(group="skp_or.models", name="alternatives")
    status, rows = point.load()(file, options, *asked)
    if as_json:
        click.echo(to_json(rows))
    else:
        display.print_rows(rows, leave_out=("values",))
        display.print_lines([("alternatives", f"{len(rows)} plans, {status}")])
    if not rows:
        sys.exit(1)


def _lines(found: dict[str, Any]) -> Iterator[tuple[str, str]]:
    sizes = f"{found['variables']:,} variables and {found['constraints']:,} constraints"
    yield "model", f"{sizes}, to {found['sense']}"
    if found["recognised"] or found["obstacle"]:
        yield "recognised", found["recognised"] or f"no, since {found['obstacle']}"
    yield "status", found["status"] + (f": {found['reason']}" if found["reason"] else "")
    if found["objective"] is not None:
        yield "objective", f"{found['objective']:.10g} (bound {found['bound']:.10g})"
    if found["labels"]:
        yield "chosen", ", ".join(found["labels"])
    yield "search", f"{found['algorithm']}, {found['nodes']:,} nodes, {found['seconds']:.3f} s"


def _write_solution(path: str, found: dict[str, Any]) -> None:
    values, kind = found["values"], Path(path).suffix.lower()
    if kind == ".json":
        write_json(path, found)
    elif kind == ".csv":
        rows = [{"variable": name, "value": value} for name, value in values.items()]
        write_csv(path, ["variable", "value"], rows)
    else:
        lines = [f"# Objective value = {found['objective']!r}", f"# Status = {found['status']}"]
        lines += [f"{name} {value!r}".removesuffix(".0") for name, value in values.items()]
        with replacing(path) as out:
            out.write("".join(f"{line}\n" for line in lines).encode())
