"""`compare`: several algorithms on the same instances and budgets, side by side."""

import math
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from skp_or.analysis import plots, root_bounds
from skp_or.analysis.series import Series, series_of
from skp_or.errors import Disagreement, InputError, Unsupported
from skp_or.functions.rowsum import RowSum
from skp_or.io.atomic import FilePath, check_writable
from skp_or.io.writers import write_csv, write_figure, write_json
from skp_or.parallel.remote import each_result
from skp_or.problem import Problem
from skp_or.result import OPTIMALITY
from skp_or.run import Progress
from skp_or.solving.api import new_run
from skp_or.solving.plan import ask
from skp_or.solving.registry import find_algorithm

_FIGURES = ("status", "value", "bound", "gap", "nodes", "seconds")
Row = dict[str, Any]


@dataclass
class Comparison:
    """The results of `compare`, with a dict in `rows` for each solve.

    An algorithm that cannot take an instance has the status "unsupported". For targets a row has a
    `target` in place of the `budget`, and its `value` is the cost. For a radius it is that.
    """

    rows: list[Row] = field(default_factory=list)
    _traces: list[list[Progress]] = field(default_factory=list, repr=False)
    _problems: dict[tuple[str, float], Problem] = field(default_factory=dict, repr=False)
    _series: Series = field(default=Series("value", None), repr=False)

    def _case(self, row: Row) -> tuple[str, float]:
        return row["instance"], row[self._series.amount_name]

    def _called(self, case: tuple[str, float]) -> str:
        return f"{case[0]} at {self._series.amount_name} {case[1]:g}"

    def plot(self, folder: FilePath) -> list[Path]:
        """Draw the charts into `folder`, and return their paths. Only a maximum has root gaps."""
        cases = len(set(map(self._case, self.rows)))
        if not cases:
            raise InputError("there is nothing to plot")
        figures = {
            "solved-time": plots.solved_against(self._efforts("seconds", 1e-4), "seconds", cases),
            "solved-nodes": plots.solved_against(
                self._efforts("nodes", 1), "nodes or rounds", cases
            ),
            "bounds-time": self._bounds_over_time(),
        }
        if self._series.asks == "value":
            figures["root-gap"] = plots.root_gaps(self._root_gaps())
        Path(folder).mkdir(parents=True, exist_ok=True)
        for name, figure in figures.items():
            write_figure(Path(folder, f"{name}.png"), figure)
        return [Path(folder, f"{name}.png") for name in figures]

    def _efforts(self, measure: str, least: float) -> dict[str, list[float]]:
        efforts: dict[str, list[float]] = {row["algorithm"]: [] for row in self.rows}
        for row in self.rows:
            if row["status"] in ("optimal", "infeasible"):
                efforts[row["algorithm"]].append(max(row[measure], least))
        return efforts

    def _on(self, case: tuple[str, float]) -> list[int]:
        """The positions of the case's solves."""
        return [k for k, row in enumerate(self.rows) if self._case(row) == case and self._traces[k]]

    def _bounds_over_time(self) -> Any:
        """The chart of bounds and incumbents, for the case that took longest."""
        case = max(self._problems, key=lambda c: sum(self.rows[k]["seconds"] for k in self._on(c)))
        traces = {self.rows[k]["algorithm"]: self._traces[k] for k in self._on(case)}
        return plots.bounds_over_time(traces, self._called(case), self._series.asks != "value")

    def _root_gaps(self) -> dict[str, list[float]]:
        gaps: dict[str, list[float]] = {}
        for case, problem in self._problems.items():
            best = max((self.rows[k]["value"] for k in self._on(case)), default=0)
            for name, bound in root_bounds.BOUNDS.items():
                if (
                    best
                    and best > -math.inf
                    and (name != "Lagrangian" or isinstance(problem.f, RowSum))
                ):
                    gaps.setdefault(name, []).append(max(bound(problem) - best, 0) / abs(best))
        return gaps

    def add(self, problem: Problem, row: Row, trace: list[Progress]) -> None:
        """Add one more solve, with the progress that it reported."""
        self._problems[self._case(row)] = problem
        self._traces.append(trace)
        self.rows.append(row)

    def check_agreement(self, case: tuple[str, float]) -> None:
        """Raise `Disagreement` if, for this instance and budget, a value is beyond a bound."""
        sign, verb = (1, "exceeds") if self._series.asks == "value" else (-1, "is below")
        if rows := [self.rows[k] for k in self._on(case)]:
            best = max(rows, key=lambda row: sign * row["value"])
            low = min(rows, key=lambda row: sign * row["bound"])
            if sign * best["value"] > sign * low["bound"] + 2 * OPTIMALITY * abs(best["value"]):
                raise Disagreement(
                    f"on {self._called(case)}, {best['algorithm']} found {best['value']!r}, "
                    f"but {low['algorithm']} claims that nothing {verb} {low['bound']!r}"
                )


def compare(
    problems: Problem | Iterable[Problem] | Mapping[str, Problem],
    algorithms: Iterable[str],
    budgets: Iterable[float] | None = None,
    time_limit: float | None = 60.0,
    *,
    targets: Iterable[float] | Mapping[str, Iterable[float]] | None = None,
    radius: bool = False,
    csv: FilePath | None = None,
    json: FilePath | None = None,
    on_row: Callable[[Row], None] | None = None,
    client: Any = None,
) -> Comparison:
    """Solve every problem with every algorithm. Ctrl-C returns the rows so far.

    Raises `Disagreement` as soon as one algorithm's value is beyond another's bound.

    Args:
        problems: one, several, or a dict by name.
        algorithms: their names.
        budgets: tried in place of each problem's own.
        time_limit: seconds for each solve.
        targets: in place of budgets, or a dict of them by problem. The algorithms then look for
            the cheapest selection that reaches each.
        radius: if true, they look for the smallest radius within each budget.
        csv: a file that holds the rows, rewritten as each solve finishes.
        json: the same in JSON.
        on_row: called with each new row.
        client: a Dask client to spread the solves over.
    """
    names = [algorithms] if isinstance(algorithms, str) else list(dict.fromkeys(algorithms))
    for name in names:
        find_algorithm(name)
    for path in filter(None, (csv, json)):
        check_writable(path)
    named, cases = _by_name(problems), {}
    series = series_of(budgets, () if isinstance(targets, Mapping) else targets, radius)
    for name, problem in named.items():
        amounts = series.amounts
        if isinstance(targets, Mapping):
            if name not in targets:
                raise InputError(f"targets has no entry for {name!r}")
            amounts = series_of(None, targets[name], radius).amounts
        for amount in [problem.budget] if amounts is None else amounts:
            cases[name, amount] = series.question(problem, amount).problem
    tasks = [(named[case[0]], (series, case, own, time_limit)) for case in cases for own in names]
    comparison = Comparison(_series=series)

    def publish(row: Row) -> None:
        if csv:
            write_csv(csv, list(row), comparison.rows)
        if json:
            write_json(json, comparison.rows)
        if on_row:
            on_row(row)

    with suppress(KeyboardInterrupt):
        for row, trace in each_result(_solve_case, tasks, client):
            case = row["instance"], row[series.amount_name]
            comparison.add(cases[case], row, trace)
            try:
                publish(row)
            finally:  # Ctrl-C must not return a row unchecked.
                comparison.check_agreement(case)
            if row["status"] == "interrupted":
                break
    return comparison


def _by_name(problems: Problem | Iterable[Problem] | Mapping[str, Problem]) -> dict[str, Problem]:
    if not isinstance(problems, Mapping):
        listed = [problems] if isinstance(problems, Problem) else list(problems)
        problems = {f"problem {k + 1}": problem for k, problem in enumerate(listed)}
    for name, problem in problems.items():
        if not isinstance(problem, Problem):
            raise InputError(f"{name} must be a skp_or.Problem, not {type(problem).__name__}")
    return {str(name): problem for name, problem in problems.items()}


def _solve_case(
    problem: Problem,
    series: Series,
    case: tuple[str, float],
    algorithm: str,
    time_limit: float | None,
) -> tuple[Row, list[Progress]]:
    """One solve's row, and the progress that it reported."""
    row: Row = {"instance": case[0], series.amount_name: case[1], "algorithm": algorithm}
    trace: list[Progress] = []
    try:
        run = new_run(time_limit, progress=trace.append)
        answer = ask(series.question(problem, case[1]), algorithm, run)
    except Unsupported:
        return row | dict.fromkeys(_FIGURES) | {"status": "unsupported"}, []
    return row | {key: getattr(answer, key) for key in _FIGURES}, trace
