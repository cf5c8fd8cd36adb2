"""The command `sweep`: from its options to a table."""

import math
import time
from typing import Any

import click

import skp_or
from skp_or.analysis import plots
from skp_or.cli import display
from skp_or.cli.loading import load_problem
from skp_or.cli.options import check_outputs, dask_client, input_files, parse_budgets, refuse
from skp_or.cli.sweep_table import BudgetTable, RollOutTable, SweepTable, TargetTable
from skp_or.cli.targets import charges_as_costs, several_targets
from skp_or.errors import InputError
from skp_or.io.writers import figure_format, to_json, write_csv, write_figure


def run_sweep(
    file: str,
    budgets: str | None,
    targets: str | None,
    nested: bool,
    period_weights: str | None,
    scheduler: str | None,
    as_json: bool,
    csv: str | None,
    plot: str | None,
    page: str | None,
    **options: Any,
) -> None:
    """Solve for each budget or target, print the table and write its files."""
    settings = {key: options.pop(key) for key in ("algorithm", "time_limit", "rel_gap", "threads")}
    is_center = options["function"] == "center"
    if (budgets is None) == (targets is None):
        raise InputError("give either --budgets or --targets")
    refuse("with --nested", targets=nested and targets, scheduler=nested and scheduler)
    refuse("with --function center", nested=nested and is_center)
    refuse("without --nested", period_weights=not nested and period_weights)
    amounts = [math.inf] if budgets is None else parse_budgets(budgets)
    if nested and len(set(amounts)) < len(amounts):
        raise InputError("--nested needs rising budgets; give a period more with --period-weights")
    weights = parse_budgets(period_weights, "weights") if period_weights else None
    wanted = [] if targets is None else several_targets(targets, options)
    _check_files(csv, plot, page, input_files(options, file))
    problem, readings, _ = load_problem(file, min(amounts), options)
    table: SweepTable = BudgetTable(problem)
    if wanted:
        table = TargetTable(problem := charges_as_costs(problem), wanted)
        settings["targets"] = amounts = [target.value_in(problem.f) for target in wanted]
    else:
        settings |= {"budgets": amounts} | ({} if nested else {"radius": is_center})
    with display.saying_what_was_read(problem, readings, as_json), dask_client(scheduler) as client:
        if nested:
            with display.live_progress() as progress:
                plans = skp_or.roll_out(problem, weights=weights, progress=progress, **settings)
            table, found = RollOutTable(problem, plans), list(plans)
        else:
            found = skp_or.sweep(problem, on_result=_Saver(table, csv), client=client, **settings)
    table.results.update(zip(amounts, found, strict=True))
    if csv:
        _save(table, csv)
    if as_json:
        click.echo(to_json(table.as_json(amounts)))
    else:
        table.show()
    if plot:
        write_figure(plot, table.chart())
    if page:
        table.write_page(page)


def _check_files(csv: str | None, plot: str | None, page: str | None, inputs: list[Any]) -> None:
    check_outputs([csv, plot, page], inputs)
    if plot:
        figure_format(plot)
        plots.new_axes("", "")
    if page and not page.lower().endswith(".html"):
        raise InputError(f"{page}: a sweep's report must end in .html; for the table give --csv")


def _save(table: SweepTable, csv: str) -> None:
    write_csv(csv, list((rows := table.rows())[0]), rows)


class _Saver:
    """Keeps each result, and saves the table as often as takes no more time than the solves."""

    def __init__(self, table: SweepTable, csv: str | None) -> None:
        self._table, self._csv, self._due = table, csv, 0.0

    def __call__(self, amount: float, result: Any) -> None:
        self._table.results[amount] = result
        if self._csv and ((began := time.perf_counter()) >= self._due or result.nodes):
            _save(self._table, self._csv)
            self._due = 2 * time.perf_counter() - began
