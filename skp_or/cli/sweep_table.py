"""The results of a sweep as a table, as JSON and as a chart."""

import math
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import click

from skp_or.analysis import page, plots
from skp_or.analysis.further.roll_out import RollOut
from skp_or.analysis.series import units_by_label
from skp_or.analysis.service import Row
from skp_or.analysis.wording import as_percent, as_text
from skp_or.answers import SmallestRadius, fields_of, units_of
from skp_or.cli import display
from skp_or.cli.targets import Target, in_the_users_terms
from skp_or.functions.families.least_distance import LeastDistance
from skp_or.problem import Problem, as_one_unit_each, opened_in, trivial_bound
from skp_or.result import OPTIMALITY, Result
from skp_or.solving.questions import LeastRadius

Results = Mapping[float, Result | SmallestRadius]
_BAR = 20  # Characters, for the largest value.


class SweepTable(ABC):
    """A sweep's `results` so far, by budget or by the value of f that is the target."""

    _title, _nesting = "What each target costs", ""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._fields = partial(fields_of, with_counts=problem.units is not None)
        self.results: dict[float, Any] = {}

    @abstractmethod
    def rows(self) -> list[Row]:
        """The table, with a row for each result.

        Each row begins with its budget or target, its status, and the value or cost that was found.
        """

    @abstractmethod
    def as_json(self, amounts: list[float]) -> list[Row]:
        """Every field of the results for these amounts."""

    def show(self) -> None:
        """Print the table."""
        display.print_rows(self._for_the_eye())
        for sentence in self.sentences():
            click.echo(sentence)

    def _for_the_eye(self) -> list[Row]:
        """The rows with a bar for the curve, and with what changes in place of each selection."""
        rows = self.rows()
        name = list(rows[0])[2]
        top = max((abs(row[name] or 0) for row in rows), default=0) or 1
        hidden = ["bound", "nodes", "seconds", "selection", "share"]
        hidden += [key for key in ("gap", "drops") if not any(row[key] for row in rows)]
        shown = []
        for row in rows:
            cells = [(key, own) for key, own in row.items() if key not in hidden]
            share = [("share", as_percent(row["share"]))] if "share" in row else []
            curve = "curve", "#" * round(_BAR * abs(row[name] or 0) / top)
            shown.append(dict([*cells[:3], *share, curve, *cells[3:]]))
        return shown

    def sentences(self) -> Iterator[str]:
        """What the table says in all."""
        if opened := opened_in(self.problem):
            yield f"Every plan also holds what is open already: {len(opened):,} of the sites."
        if any(row["drops"] for row in self.rows()):
            yield "These plans are not nested: some drop sites of the one before." + self._nesting

    def _with_changes(self, rows: list[Row], results: list[Any]) -> list[Row]:
        """The rows, with what each plan adds to the last one and drops from it."""
        before = Counter(self.problem.f.labels[j] for j in opened_in(self.problem))
        for row, result in zip(rows, results, strict=True):
            now = before if result.reason else units_by_label(result)
            row.update(adds=_in_words(now - before), drops=_in_words(before - now))
            before = now
        return rows

    def write_page(self, path: str) -> None:
        """Write the sentences, the chart and the table as one HTML page."""
        rows = [{k: own for k, own in row.items() if k != "curve"} for row in self._for_the_eye()]
        proved = sum(row["status"] == "optimal" for row in rows)
        lines = [("proved", f"{proved} of {len(rows)} plans")]
        lines += [("note", sentence) for sentence in self.sentences()]
        changes = "Each row says what its plan adds to the one before, and what it drops."
        sections = [
            page.summary_section(lines),
            page.picture_section("The curve", "A point for each plan.", self.chart),
            page.table_section("The plans", changes, rows),
        ]
        page.write_page(path, self._title, sections)

    def chart(self) -> Any:
        """A chart of the value against the budget, or of the cost against the target."""
        rows = self.rows()
        amount, _, name = list(rows[0])[:3]
        known = [(row[amount], row[name], row["bound"]) for row in rows if row[name] is not None]
        return plots.value_against_budget(known, name.replace("_", " "), amount)


class BudgetTable(SweepTable):
    """A sweep over budgets."""

    _title, _nesting = "What each budget buys", " For a roll-out, give --nested."

    def rows(self) -> list[Row]:
        results = [self.results[budget] for budget in sorted(self.results)]
        return self._with_changes(_budget_rows(self.problem, self.results), results)

    def as_json(self, amounts: list[float]) -> list[Row]:
        shares = {row["budget"]: {"share": row["share"]} for row in self.rows() if "share" in row}
        return [
            {"budget": b, **self._fields(self.results[b]), **shares.get(b, {})} for b in amounts
        ]

    def sentences(self) -> Iterator[str]:
        yield from super().sentences()
        yield from _where_more_buys_nothing(self.problem, self.results)


class RollOutTable(BudgetTable):
    """Nested plans for rising budgets."""

    _title = "A roll-out"

    def __init__(self, problem: Problem, plans: RollOut) -> None:
        super().__init__(problem)
        self._plans = plans

    def rows(self) -> list[Row]:
        pairs = zip(super().rows(), self._plans.rows(), strict=True)
        return [row | {"nesting_cost": own["nesting_cost"]} for row, own in pairs]

    def sentences(self) -> Iterator[str]:
        yield from SweepTable.sentences(self)
        if math.isfinite(cost := self._plans.nesting_cost):
            share = f", or {cost / abs(whole):.2%}" if (whole := self._plans.value + cost) else ""
            proof = "proved" if self._plans.nesting_cost_proved else "not proved"
            yield f"Nesting costs {as_text(cost)} over all periods{share} ({proof})."


class TargetTable(SweepTable):
    """A sweep over targets. A row gives its target as the user wrote it, without the unit."""

    def __init__(self, problem: Problem, targets: list[Target]) -> None:
        super().__init__(problem)
        self._targets = sorted((own.value_in(problem.f), own.number) for own in set(targets))

    def rows(self) -> list[Row]:
        f, rows, results = self.problem.f, [], []
        for value, number in (own for own in self._targets if own[0] in self.results):
            result = self.results[value]
            figures = {"cost": result.cost, "bound": result.cost_bound, "gap": result.gap}
            if isinstance(f, LeastDistance):
                figures["mean_distance"] = -result.value / float(f.row_weights.sum())
            else:
                figures["value"] = result.value
            row = {"target": number, "status": result.status}
            row |= dict.fromkeys(figures) if result.reason else figures
            row |= {"nodes": result.nodes, "seconds": result.seconds}
            rows.append(row | {"selection": _in_words(units_by_label(result))})
            results.append(result)
        return self._with_changes(rows, results)

    def as_json(self, amounts: list[float]) -> list[Row]:
        return [self._fields(in_the_users_terms(self.results[value])) for value in amounts]


def _value_name(problem: Problem, results: Results) -> str:
    if any(isinstance(result, SmallestRadius) for result in results.values()):
        return "radius"
    if not isinstance(problem.f, LeastDistance):
        return "value"
    return "distance_and_charges" if problem.is_charged else "total_distance"


def _value_and_bound(result: Result | SmallestRadius) -> tuple[float, float] | tuple[None, None]:
    """The value and the bound, as if they were maximised.

    A distance means nothing while a customer has no site at all.
    """
    if result.reason is not None:
        return None, None
    if isinstance(result, SmallestRadius):
        return -result.radius, -result.radius_bound
    return (None, None) if result.unserved else (result.value, result.bound)


def _budget_rows(problem: Problem, results: Results) -> list[Row]:
    """The rows by rising budget. `gain` is over the row before, and `share` is f's of its total."""
    name, rows, before = _value_name(problem, results), [], None
    sign, total = (1, problem.f.whole()) if name == "value" else (-1, 0.0)
    for budget, result in sorted(results.items()):
        value, bound = _value_and_bound(result)
        row = {
            "budget": budget,
            "status": result.status,
            name: None if value is None else sign * value,
            "bound": None if bound is None else sign * bound,
            "gain": None if value is None or before is None else value - before,
            "gap": None if result.reason else result.gap,
            "cost": result.cost,
            "nodes": result.nodes,
            "seconds": result.seconds,
            "selection": _in_words(units_by_label(result)),
        }
        if total:
            f, chosen = as_one_unit_each(problem, units_of(result))
            row["share"] = None if value is None else f(chosen) / total
        rows.append(row)
        before = value
    return rows


def _in_words(units: Counter[Any]) -> str:
    """Labels, each with its number of units if that is more than one."""
    return ", ".join(f"{own} x{count}" if count > 1 else str(own) for own, count in units.items())


def _where_more_buys_nothing(problem: Problem, results: Results) -> Iterator[str]:
    """A sentence for each range of budgets over which the value is proved not to change."""
    budgets = sorted(results)
    figures = {budget: _value_and_bound(results[budget]) for budget in budgets}
    top = _top(problem, results)

    def reaches(budget: float, bound: float | None) -> bool:
        value = figures[budget][0]
        return value is not None and bound is not None and bound <= value + OPTIMALITY * abs(value)

    while budgets:
        first, *rest = budgets
        if reaches(first, top):
            yield f"More budget buys nothing beyond {first:g}: no selection does better."
            return
        last = max((b for b in rest if reaches(first, figures[b][1])), default=first)
        if last > first:
            yield f"More budget buys nothing from {first:g} to {last:g}."
        budgets = [budget for budget in rest if budget > last]


def _top(problem: Problem, results: Results) -> float:
    """A value that no budget can exceed."""
    if problem.units is not None:
        return math.inf
    unlimited = Problem(
        problem.f, None, None, problem.charges, required=problem.required, excluded=problem.excluded
    )
    if _value_name(problem, results) == "radius":
        return LeastRadius(unlimited).first_bound()
    return trivial_bound(unlimited)
