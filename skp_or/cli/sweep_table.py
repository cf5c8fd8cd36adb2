"""The results of a sweep as a table, and what it says about the budget."""

from collections.abc import Iterator, Mapping

from skp_or.analysis.service import Row
from skp_or.answers import SmallestRadius
from skp_or.functions.distances import LeastDistance
from skp_or.problem import Problem, trivial_bound
from skp_or.result import OPTIMALITY, Result

Results = Mapping[float, Result | SmallestRadius]


def value_name(problem: Problem, results: Results) -> str:
    if any(isinstance(result, SmallestRadius) for result in results.values()):
        return "radius"
    if not isinstance(problem.f, LeastDistance):
        return "value"
    return "distance_and_charges" if problem.is_charged else "total_distance"


def _value_and_bound(result: Result | SmallestRadius) -> tuple[float, float] | tuple[None, None]:
    """As if they were maximised. A distance means nothing while a customer has no site at all."""
    if result.reason is not None:
        return None, None
    if isinstance(result, SmallestRadius):
        return -result.radius, -result.radius_bound
    return (None, None) if result.unserved else (result.value, result.bound)


def sweep_rows(problem: Problem, results: Results) -> list[Row]:
    """By rising budget. `gain` is over the row before, and `share` is f's of its total."""
    name, rows, before = value_name(problem, results), [], None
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
            "selection": ", ".join(map(str, result.labels)),
        }
        if total:
            row["share"] = None if value is None else problem.f(result.selection) / total
        rows.append(row)
        before = value
    return rows


def for_the_eye(row: Row) -> Row:
    """With the share as a percentage beside the value. Only all of it reads as 100%."""
    if "share" not in row:
        return row
    *cells, (_, share) = row.items()
    if share is not None:
        share = f"{share if share > 1 - OPTIMALITY else min(share, 0.999):.1%}"
    return dict([*cells[:3], ("share", share), *cells[3:]])


def where_more_buys_nothing(problem: Problem, results: Results) -> Iterator[str]:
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
    """No budget gives more."""
    unlimited = Problem(
        problem.f, None, None, problem.charges, required=problem.required, excluded=problem.excluded
    )
    if value_name(problem, results) != "radius":
        return trivial_bound(unlimited)
    f = problem.f
    assert isinstance(f, LeastDistance)
    lengths = f.distances.nearest([*unlimited.required, *unlimited.free_candidates().tolist()])[1]
    return -float(lengths[f.row_weights > 0].max(initial=0))
