"""The `skp-or` command."""

import dataclasses
import io
import math
import sys
from pathlib import Path
from typing import Any

import click

import skp_or
from skp_or.cli.helping import EXAMPLES, Command
from skp_or.cli.options import (
    algorithm_option,
    check_outputs,
    dask_client,
    given_options,
    input_files,
    instance_options,
    output,
    output_options,
    parse_budgets,
    question,
    refuse,
    scheduler_option,
    search_options,
    searching,
)
from skp_or.errors import Disagreement, InputError

_FOR_MODELS = {"algorithm", "time_limit", "rel_gap", "threads", "node_limit", "own", "as_json"}
_FOR_MODELS |= {"checkpoint", "checkpoint_seconds", "solution", "sense"}


class _Commands(click.Group):
    """Bad input is one line and exit status 2."""

    def invoke(self, context: click.Context) -> Any:
        try:
            return super().invoke(context)
        except InputError as error:
            failure = click.ClickException(str(error))
            failure.exit_code = 2  # type: ignore[misc]
            raise failure from None
        except Disagreement as error:
            raise click.ClickException(f"the algorithms disagree: {error}") from None


@click.group(cls=_Commands)
@click.version_option(skp_or.__version__)
def main() -> None:
    """Choose the candidates that give the most within a budget, and prove it."""
    # A label that the output's encoding lacks must not cost the user the result.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def _search_settings(options: dict[str, Any], *more: str) -> dict[str, Any]:
    return {key: options.pop(key) for key in ("time_limit", "rel_gap", "threads", *more)}


def _check_center(options: dict[str, Any], algorithm: str, **others: Any) -> None:
    others |= {"algorithm": algorithm != "auto", "charge_column": options["charge_column"]}
    refuse("with --function center", **others)


@main.command(cls=Command, epilog=EXAMPLES["solve"])
@click.argument("file")
@question("--budget", type=float, help="The most that a selection may cost.")
@question(
    "--sense",
    type=click.Choice(["max", "min"]),
    help="For an MPS or LP model, in place of its own.",
)
@instance_options
@algorithm_option
@search_options
@searching("--node-limit", type=int)
@searching("--option", "own", multiple=True, metavar="NAME=VALUE", help="Of the algorithm.")
@searching("--checkpoint", metavar="FILE", help="Keep the search here, and resume from it.")
@searching("--checkpoint-seconds", default=60.0, show_default=True)
@scheduler_option
@output_options
@output("--solution", metavar="FILE", help="Of an MPS or LP model: .sol, .json or .csv.")
def solve(
    file: str,
    budget: float | None,
    sense: str | None,
    algorithm: str,
    own: tuple[str, ...],
    checkpoint: str | None,
    checkpoint_seconds: float,
    scheduler: str | None,
    solution: str | None,
    **options: Any,
) -> None:
    """Solve the instance in FILE, or in standard input for -; or a model in an MPS or LP file.

    Exit status 1 if there is no selection to give.
    """
    from skp_or.cli import display, model_file
    from skp_or.cli.loading import load_problem
    from skp_or.cli.outputs import Outputs
    from skp_or.solving.api import new_run

    settings, outputs = _search_settings(options, "node_limit"), Outputs.taken_from(options)
    pairs = [text.partition("=")[::2] for text in own]
    saving = {"checkpoint": checkpoint, "checkpoint_seconds": checkpoint_seconds}
    if model_file.is_model(file):
        refuse(
            "with a model file",
            **{p.opts[0][2:]: p.name not in _FOR_MODELS for p in given_options()},
        )
        check_outputs([solution, checkpoint], [file])
        settings |= {"algorithm": algorithm, "sense": sense} | (saving if checkpoint else {})
        return model_file.solve_model(file, [*settings.items(), *pairs], solution, outputs.as_json)
    refuse("without a model file; give --report", solution=solution)
    refuse("without a model file", sense=sense)
    if center := options["function"] == "center":
        _check_center(options, algorithm, option=own, checkpoint=checkpoint, scheduler=scheduler)
    outputs.check_files(input_files(options, file), checkpoint)
    problem, readings = load_problem(file, budget, options)
    outputs.check_map(problem)
    if center and problem.is_charged:
        raise InputError(f"{file} holds charges, which --function center cannot honour")
    with (
        display.saying_what_was_read(problem, readings, outputs.as_json),
        dask_client(scheduler) as client,
        display.live_progress() as progress,
    ):
        result: skp_or.Result | skp_or.SmallestRadius
        if center:
            from skp_or.solving.center import smallest_radius_run

            result = smallest_radius_run(problem, new_run(progress=progress, **settings))
        else:
            settings |= saving | {"options": dict(pairs)}
            result = skp_or.solve(problem, algorithm, progress=progress, client=client, **settings)
    outputs.deliver(problem, result)


@main.command(cls=Command, epilog=EXAMPLES["cheapest"])
@click.argument("file")
@question(
    "--target",
    required=True,
    help="A share such as 90%, or an amount. For median a mean distance, for center the longest.",
)
@instance_options
@search_options
@searching("--node-limit", type=int)
@output_options
def cheapest(file: str, target: str, **options: Any) -> None:
    """Find the cheapest selection that reaches a target.

    Exit status 1 if there is no selection to give.
    """
    from skp_or.cli import display
    from skp_or.cli.loading import load_problem
    from skp_or.cli.outputs import Outputs
    from skp_or.cli.targets import Target, in_the_users_terms, parse_target
    from skp_or.solving.api import new_run
    from skp_or.solving.least_cost import cheapest_run

    settings, outputs = _search_settings(options, "node_limit"), Outputs.taken_from(options)
    refuse("with cheapest; give --cost-column", charge_column=options["charge_column"])
    wanted = parse_target(target, options["function"])
    if options["function"] == "center":
        refuse("with --function center", radius=options["radius"] is not None)
        options, wanted = options | {"function": "cov", "radius": target}, Target(100, True)
    outputs.check_files(input_files(options, file))
    problem, readings = load_problem(file, math.inf, options)
    if problem.is_charged:  # A file's fixed costs.
        problem = dataclasses.replace(problem, costs=problem.charges, charges=0 * problem.charges)
    outputs.check_map(problem)
    with (
        display.saying_what_was_read(problem, readings, outputs.as_json),
        display.live_progress() as shown,
    ):
        run = new_run(progress=shown, **settings)
        answer = cheapest_run(problem, wanted.value_in(problem.f), run)
    outputs.deliver(problem, in_the_users_terms(answer))


@main.command(cls=Command, epilog=EXAMPLES["sweep"])
@click.argument("file")
@question("--budgets", required=True, help="Such as 1:20, 0.5:5:0.5 or 5,10,20.")
@instance_options
@algorithm_option
@search_options
@scheduler_option
@output("--json", "as_json", is_flag=True, help="Print the results as a JSON list.")
@output("--csv", metavar="FILE", help="The table, saved as it grows.")
@output("--plot", metavar="FILE", help="Value against budget: .png, .svg or .pdf.")
def sweep(
    file: str,
    budgets: str,
    algorithm: str,
    scheduler: str | None,
    as_json: bool,
    csv: str | None,
    plot: str | None,
    **options: Any,
) -> None:
    """Solve the instance in FILE for each of many budgets."""
    from skp_or.analysis import plots
    from skp_or.analysis.sweep import sweep_radius
    from skp_or.answers import fields_of
    from skp_or.cli import display, sweep_table
    from skp_or.cli.loading import load_problem
    from skp_or.io.writers import figure_format, to_json, write_csv, write_figure

    settings, amounts = _search_settings(options), parse_budgets(budgets)
    if center := options["function"] == "center":
        _check_center(options, algorithm, scheduler=scheduler)
    check_outputs([csv, plot], input_files(options, file))
    if plot:
        figure_format(plot)
        plots.new_axes("", "")
    problem, readings = load_problem(file, min(amounts), options)
    done: dict[float, skp_or.Result | skp_or.SmallestRadius] = {}

    def keep(budget: float, result: skp_or.Result | skp_or.SmallestRadius) -> None:
        done[budget] = result
        if csv:
            rows = sweep_table.sweep_rows(problem, done)
            write_csv(csv, list(rows[0]), rows)

    with display.saying_what_was_read(problem, readings, as_json), dask_client(scheduler) as client:
        if center:
            sweep_radius(problem, amounts, keep, **settings)
        else:
            found = skp_or.sweep(
                problem, amounts, algorithm, on_result=keep, client=client, **settings
            )
            done.update(zip(amounts, found, strict=True))
    rows = sweep_table.sweep_rows(problem, done)
    if as_json:
        shares = {row["budget"]: {"share": row["share"]} for row in rows if "share" in row}
        listed = [{"budget": b, **fields_of(done[b]), **shares.get(b, {})} for b in amounts]
        click.echo(to_json(listed))
    else:
        display.print_rows(list(map(sweep_table.for_the_eye, rows)), leave_out=("bound", "nodes"))
        for sentence in sweep_table.where_more_buys_nothing(problem, done):
            click.echo(sentence)
    if plot:
        name = sweep_table.value_name(problem, done)
        known = [(row["budget"], row[name], row["bound"]) for row in rows if row[name] is not None]
        write_figure(plot, plots.value_against_budget(known, name.replace("_", " ")))


@main.command(cls=Command, epilog=EXAMPLES["compare"])
@click.argument("files", nargs=-1, required=True)
@question("--budget", "--budgets", "budgets", help="One, or such as 1:20.")
@searching("--algorithms", required=True, help="Such as auto,dual-rs,ilp,scip.")
@searching("--time-limit", default=60.0, show_default=True, help="Seconds for each solve.")
@instance_options
@scheduler_option
@output("--json", "as_json", is_flag=True, help="Print the rows as a JSON list.")
@output("--csv", metavar="FILE", help="The rows, saved as they finish.")
@output("--json-file", metavar="FILE", help="The same as JSON.")
@output("--plots", "folder", metavar="FOLDER", help="Draw four charts there.")
def compare(
    files: tuple[str, ...],
    budgets: str | None,
    algorithms: str,
    time_limit: float,
    scheduler: str | None,
    as_json: bool,
    csv: str | None,
    json_file: str | None,
    folder: str | None,
    **options: Any,
) -> None:
    """Solve each of FILES with each algorithm. Exit status 1 if two disagree."""
    from skp_or.analysis import plots
    from skp_or.cli import display
    from skp_or.cli.loading import load_problem
    from skp_or.io.writers import to_json

    if options["function"] == "center":
        raise InputError("the p-center has only one algorithm; use solve or sweep")
    amounts = None if budgets is None else parse_budgets(budgets)
    least, names = min(amounts) if amounts else None, [a.strip() for a in algorithms.split(",")]
    check_outputs([csv, json_file], input_files(options, *files))
    if folder:
        plots.new_axes("", "")
        if Path(folder).exists() and not Path(folder).is_dir():
            raise InputError(f"{folder}: --plots needs a folder, and this is a file")
    distinct = len({Path(file).name for file in files}) == len(files)
    problems = {}
    for file in files:
        problem, readings = load_problem(file, least, options)
        problems[Path(file).name if distinct else file] = problem
        click.echo("\n".join(readings), err=True)
    with dask_client(scheduler) as client:
        saving = {"csv": csv, "json": json_file}
        comparison = skp_or.compare(
            problems, names, amounts, time_limit, client=client, on_row=display.show_step, **saving
        )
    if as_json:
        click.echo(to_json(comparison.rows))
    else:
        display.print_rows(comparison.rows, leave_out=("gap",))
    if folder:
        comparison.plot(folder)


@main.command("compile")
@click.option("--jobs", default=0, help="Processes at once; 0 for one per core.")
def compile_(jobs: int) -> None:
    """Compile every kind of search now, so that no later solve has to."""
    from skp_or.solving.ahead import compile_all

    for done, total, name in compile_all(jobs):
        click.echo(f"{done} of {total}: {name}")
