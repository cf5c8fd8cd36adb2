"""The `skp-or` command."""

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
    further_options,
    given_options,
    input_files,
    instance_options,
    one_solve_options,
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
_FOR_MODELS |= {"alternatives", "differ_by", "within"}


class _Commands(click.Group):
    """The group of commands. It turns bad input into one line and the exit status 2."""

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


@main.command(cls=Command, epilog=EXAMPLES["solve"])
@click.argument("file")
@question("--budget", type=float, help="The most that a selection may cost.")
@question(
    "--sense",
    type=click.Choice(["max", "min"]),
    help="For an MPS or LP model, in place of its own.",
)
@instance_options
@further_options
@one_solve_options
@output_options
@output("--solution", metavar="FILE", help="Of an MPS or LP model: .sol, .json or .csv.")
def solve(
    file: str, budget: float | None, sense: str | None, solution: str | None, **options: Any
) -> None:
    """Solve the instance in FILE, or in standard input for -; or a model in an MPS or LP file.

    Exit status 1 if there is no selection to give.
    """
    from skp_or.cli import model_file
    from skp_or.cli.one_solve import OneSolve
    from skp_or.solving.questions import LeastRadius, Maximum

    command = OneSolve(options)
    if model_file.is_model(file):
        given = {p.opts[0][2:]: p.name not in _FOR_MODELS for p in given_options()}
        refuse("with a model file", **given)
        check_outputs([solution, command.settings["checkpoint"]], [file])
        settings = [*command.as_solver_options(), ("sense", sense)]
        if command.further.alternatives:
            refuse(
                "with --alternatives", solution=solution, checkpoint=command.settings["checkpoint"]
            )
            asked = command.further.for_alternatives()
            return model_file.list_alternatives(file, settings, asked, command.outputs.as_json)
        return model_file.solve_model(file, settings, solution, command.outputs.as_json)
    refuse("without a model file; give --report", solution=solution)
    refuse("without a model file", sense=sense)
    problem = command.load(file, budget, options)
    command.answer(LeastRadius(problem) if options["function"] == "center" else Maximum(problem))


@main.command(cls=Command, epilog=EXAMPLES["cheapest"])
@click.argument("file")
@question(
    "--target",
    help="A share such as 90%, or an amount. For median a mean distance, for center the longest.",
)
@instance_options
@further_options
@one_solve_options
@output_options
def cheapest(file: str, target: str | None, **options: Any) -> None:
    """Find the cheapest selection that reaches a target, meets floors, or both.

    Exit status 1 if there is no selection to give.
    """
    from skp_or.cli.one_solve import OneSolve
    from skp_or.cli.targets import charges_as_costs, one_target
    from skp_or.io.formats.marxan import is_marxan
    from skp_or.solving.questions import LeastCost

    if target is None and not options["floors"]:
        if options["function"] is not None or not is_marxan(file):
            raise InputError("give --target, or --floor for each group")
        target = "100%"
    refuse(
        "with cheapest; give --cost-column",
        charge_column=target is None and options["charge_column"],
    )
    command, wanted = OneSolve(options), None
    if target is not None:
        wanted, options = one_target(target, options)
    problem = charges_as_costs(command.load(file, math.inf, options))
    least = problem.f(()) if wanted is None else wanted.value_in(problem.f)
    command.answer(LeastCost(problem, least))


@main.command(cls=Command, epilog=EXAMPLES["evaluate"])
@click.argument("file")
@question("--plan", multiple=True, metavar="LABELS", help="Its sites, once for each unit.")
@question("--plan-file", metavar="FILE", help="The same from a table, such as a report's CSV.")
@question("--budget", type=float, help="For the optimum. By default, what the plan costs.")
@instance_options
@one_solve_options
@output_options
def evaluate(
    file: str, plan: tuple[str, ...], plan_file: str | None, budget: float | None, **options: Any
) -> None:
    """Report on a plan of your own, say what it breaks, and set it beside the optimum."""
    from skp_or.cli.loading import with_plan
    from skp_or.cli.one_solve import OneSolve
    from skp_or.solving.questions import LeastRadius, Maximum

    if not plan and plan_file is None:
        raise InputError("give --plan with the sites' labels, or --plan-file")
    command, more = OneSolve(options), [plan_file] if plan_file else []
    problem = command.load(file, math.inf if budget is None else budget, options, *more)
    problem, units = with_plan(problem, plan, plan_file, budget, options)
    is_center = options["function"] == "center"
    command.evaluate(LeastRadius(problem) if is_center else Maximum(problem), units)


@main.command(cls=Command, epilog=EXAMPLES["sweep"])
@click.argument("file")
@question("--budgets", help="Such as 1:20, 0.5:5:0.5 or 5,10,20.")
@question("--targets", help="In place of budgets, as for cheapest. Such as 50:100:10%.")
@question("--nested", is_flag=True, help="A roll-out: each budget's plan holds the one before.")
@question("--period-weights", metavar="LIST", help="What each of its budgets counts for.")
@instance_options
@algorithm_option
@search_options
@scheduler_option
@output("--json", "as_json", is_flag=True, help="Print the results as a JSON list.")
@output("--csv", metavar="FILE", help="The table, saved as it grows.")
@output("--plot", metavar="FILE", help="The table as a chart: .png, .svg or .pdf.")
@output("--report", "page", metavar="FILE", help="Both on one .html page.")
def sweep(file: str, **options: Any) -> None:
    """Solve the instance in FILE for each of many budgets, or of many targets."""
    from skp_or.cli.sweeping import run_sweep

    run_sweep(file, **options)


@main.command(cls=Command, epilog=EXAMPLES["compare"])
@click.argument("files", nargs=-1, required=True)
@question("--budget", "--budgets", "budgets", help="One, or such as 1:20.")
@question("--target", "--targets", "targets", help="In place of budgets, as for cheapest.")
@searching("--algorithms", required=True, help="Such as auto,dual-rs,ilp,scip.")
@searching("--time-limit", default=60.0, show_default=True, help="Seconds for each solve.")
@instance_options
@scheduler_option
@output("--json", "as_json", is_flag=True, help="Print the rows as a JSON list.")
@output("--csv", metavar="FILE", help="The rows, saved as they finish.")
@output("--json-file", metavar="FILE", help="The same as JSON.")
@output("--plots", "folder", metavar="FOLDER", help="Draw the charts there.")
def compare(
    files: tuple[str, ...],
    budgets: str | None,
    targets: str | None,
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
    from skp_or.cli.targets import charges_as_costs, one_target, several_targets
    from skp_or.io.writers import to_json

    amounts, wanted = None if budgets is None else parse_budgets(budgets), []
    least, names = min(amounts) if amounts else None, [a.strip() for a in algorithms.split(",")]
    if targets is not None:
        refuse("with --targets", budgets=budgets)
        if options["function"] == "center":
            target, options = one_target(targets, options)
            wanted.append(target)
        wanted, least = wanted or several_targets(targets, options), math.inf
    check_outputs([csv, json_file], input_files(options, *files))
    if folder:
        plots.new_axes("", "")
        if Path(folder).exists() and not Path(folder).is_dir():
            raise InputError(f"{folder}: --plots needs a folder, and this is a file")
    distinct = len({Path(file).name for file in files}) == len(files)
    problems = {}
    for file in files:
        problem, readings, _ = load_problem(file, least, options)
        name = Path(file).name if distinct else file
        problems[name] = charges_as_costs(problem) if wanted else problem
        click.echo("\n".join(readings), err=True)
    settings: dict[str, Any] = {"csv": csv, "json": json_file, "on_row": display.show_step}
    settings["radius"] = options["function"] == "center"
    if wanted:
        settings["targets"] = {
            name: [t.value_in(p.f) for t in wanted] for name, p in problems.items()
        }
    with dask_client(scheduler) as client:
        comparison = skp_or.compare(problems, names, amounts, time_limit, client=client, **settings)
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
