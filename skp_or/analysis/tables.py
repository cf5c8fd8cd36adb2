"""A report's tables, and the files that they are written to."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from skp_or.analysis import maps, page
from skp_or.analysis.fairness import served_function
from skp_or.analysis.service import Row
from skp_or.compiled.arrays import Ints
from skp_or.errors import InputError
from skp_or.frames import frame_of
from skp_or.io.atomic import FilePath
from skp_or.io.writers import write_csv, write_figure, write_json
from skp_or.problem import Problem, opened_in

_FURTHER = "limits", "functions", "floors", "flows", "groups", "alternatives", "appearances"


@dataclass(frozen=True)
class Report:
    """A result explained for a planner.

    `summary` has the totals. `chosen`, `served` and `limits` have a row for each chosen candidate,
    customer and limit. `functions` has one for each function of a worst case or a CVaR, and
    `floors` one for each floor. With capacities, `flows` has one for each customer and site that
    serves it. If they were asked for, `groups` has one for each group of customers, and
    `alternatives` and `appearances` one for each such plan and each site in any of them.
    """

    summary: Row
    chosen: list[Row]
    served: list[Row] = field(repr=False)
    _problem: Problem = field(repr=False)
    _servers: Ints = field(repr=False)
    limits: list[Row] = field(default_factory=list, repr=False)
    functions: list[Row] = field(default_factory=list, repr=False)
    floors: list[Row] = field(default_factory=list, repr=False)
    flows: list[Row] = field(default_factory=list, repr=False)
    _pairs: Any = field(default=None, repr=False)
    groups: list[Row] = field(default_factory=list, repr=False)
    alternatives: list[Row] = field(default_factory=list, repr=False)
    appearances: list[Row] = field(default_factory=list, repr=False)

    def to_frame(self, table: str = "chosen") -> Any:
        """One of the tables as a pandas frame. The "summary" has one row."""
        if table not in (names := ("summary", "chosen", "served", *_FURTHER)):
            raise InputError(f"a report has no table {table!r}; choose from {', '.join(names)}")
        return frame_of([self.summary] if table == "summary" else getattr(self, table))

    def write(self, path: FilePath) -> None:
        """Write the report to a file.

        A .json file gets everything, a .csv file the chosen candidates, and a .geojson file those
        and the customers as points. An .html file is one page for a reader, which needs no network.
        """
        if report_format(path) == "html":
            page.write_report(path, self, self._problem, self._service)
        elif report_format(path) == "geojson":
            write_json(path, maps.as_geojson(self._service(), self.chosen, self.served))
        elif report_format(path) == "json":
            tables = {"chosen": self.chosen, "served": self.served}
            further = {name: getattr(self, name) for name in _FURTHER}
            write_json(path, self.summary | tables | {k: own for k, own in further.items() if own})
        else:
            write_csv(path, list(self.chosen[0]) if self.chosen else ["candidate"], self.chosen)

    def write_served(self, path: FilePath) -> None:
        """Write who is served by which candidate, as CSV. With capacities, that is the flows."""
        unserved = [row for row in self.served if row["candidate"] is None]
        rows = self.served
        if self.flows:
            rows = self.flows + [
                dict.fromkeys(self.flows[0]) | {"customer": own["customer"]} for own in unserved
            ]
        write_csv(path, list(rows[0]) if rows else ["customer"], rows)

    def write_map(self, path: FilePath) -> None:
        """Draw a map as .png, .svg or .pdf. The function must have been made from coordinates."""
        write_figure(path, maps.service_map(self._service()))

    def _service(self) -> maps.Service:
        check_mappable(self._problem)
        f: Any = served_function(self._problem)
        selection, radius = (
            self.summary["selection"],
            self.summary.get("radius", getattr(f, "radius", None)),
        )
        labels, was_open = (
            [str(f.labels[j]) for j in selection],
            np.isin(selection, opened_in(self._problem)),
        )
        radius = radius if f.places.roads is None else None  # Along roads it is no circle.
        given = f.places, f.row_weights, self._servers, selection, labels, was_open
        return maps.Service(*given, radius if radius != math.inf else None, f.unit, self._pairs)


def report_format(path: FilePath) -> str:
    """The format that a report's file name asks for: json, csv, geojson or html."""
    if (suffix := Path(path).suffix.lower()) not in (".json", ".csv", ".geojson", ".html"):
        raise InputError(f"{path}: a report's name must end in .json, .csv, .geojson or .html")
    return suffix[1:]


def check_mappable(problem: Problem) -> None:
    """Raise `InputError` unless the problem has the coordinates that a map needs."""
    if not maps.can_be_drawn(served_function(problem)):
        raise InputError(
            "a map or GeoJSON needs coordinates in two dimensions; "
            "give tables of places instead of distances"
        )
