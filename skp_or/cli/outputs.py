"""What a command that finds one selection prints and writes."""

import sys
from dataclasses import dataclass
from typing import Any

import click

from skp_or.analysis import plots
from skp_or.analysis.report import report
from skp_or.analysis.tables import Report, check_mappable, report_format
from skp_or.answers import Minimum, fields_of
from skp_or.cli import display
from skp_or.cli.options import check_outputs
from skp_or.functions.cascades.function import IndependentCascade
from skp_or.io.writers import figure_format, to_json
from skp_or.problem import Problem
from skp_or.result import Result


@dataclass(frozen=True)
class Outputs:
    """The outputs that the options ask for."""

    as_json: bool
    reports: tuple[str, ...]
    served: str | None
    picture: str | None

    @classmethod
    def taken_from(cls, options: dict[str, Any]) -> "Outputs":
        """Take the values of `output_options` out of `options`."""
        return cls(*map(options.pop, ("as_json", "reports", "served", "picture")))

    def check_files(self, inputs: list[str | None], checkpoint: str | None = None) -> None:
        check_outputs([*self.reports, self.served, self.picture, checkpoint], inputs)
        for path in self.reports:
            report_format(path)

    def check_map(self, problem: Problem) -> None:
        if "geojson" in map(report_format, self.reports):
            check_mappable(problem)
        if self.picture:
            figure_format(self.picture)
            check_mappable(problem)
            plots.new_axes("", "")

    def deliver(self, problem: Problem, result: Result | Minimum, **further: Any) -> None:
        """Print the result and write its files. Exits with status 1 if there is no selection.

        `further` holds keywords for `report`.
        """
        explained = None
        if self.as_json:
            found = fields_of(result, problem.units is not None)
            if isinstance(problem.f, IndependentCascade) and result.reason is None:
                fresh = problem.f.spread(result.selection)
                found.update(fresh_spread=fresh.mean, standard_error=fresh.standard_error)
            if "by" in further:
                found["groups"] = (explained := report(problem, result, **further)).groups
            if "replacement_costs" in further:
                found["replacement_costs"] = further["replacement_costs"].rows
            if "alternatives" in further:
                found["alternatives"] = further["alternatives"].rows()
            click.echo(to_json(found))
        if self.reports or self.served or self.picture or not self.as_json:
            self.write(problem, explained or report(problem, result, **further))
        if result.reason is not None:
            sys.exit(1)

    def write(self, problem: Problem, explained: Report) -> None:
        """Write a report's files, and print it unless JSON is asked for."""
        if not self.as_json:
            display.print_report(explained, problem)
        for path in self.reports:
            explained.write(path)
        if self.served:
            explained.write_served(self.served)
        if self.picture:
            explained.write_map(self.picture)
