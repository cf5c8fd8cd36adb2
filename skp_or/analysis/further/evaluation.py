"""`evaluate`: a report of any plan, beside the optimum."""

from collections.abc import Callable, Hashable, Iterable
from typing import Any

from skp_or.analysis.further.solves import check_problem
from skp_or.analysis.report import report
from skp_or.analysis.series import Results, series_of
from skp_or.analysis.tables import Report
from skp_or.answers import units_of
from skp_or.problem import Problem, opened_in
from skp_or.result import OPTIMALITY
from skp_or.run import Progress, Run
from skp_or.solving.answer import plan_answer
from skp_or.solving.api import listed_units, new_run
from skp_or.solving.plan import ask
from skp_or.standing import Question


def evaluate(
    problem: Problem,
    selection: Iterable[Hashable],
    *,
    by: Any = None,
    radius: bool = False,
    algorithm: str = "auto",
    time_limit: float | None = None,
    rel_gap: float = 0.0,
    threads: int = 1,
    node_limit: int | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Report:
    """Report on any plan, say what it breaks, and set it beside the optimum.

    The arguments not listed here are those of `solve`, and are for the search for the optimum.

    Args:
        problem: what the plan is for.
        selection: by index or by label. With units, it lists a site once for each. Sites that are
            already open are added to it.
        by: each customer's group, as for `report`.
        radius: if true, judge the plan by its longest distance, as `smallest_radius` does.
    """
    check_problem(problem, "evaluate")
    question = series_of(None, None, radius).question(problem, problem.budget)
    run = new_run(time_limit, node_limit, rel_gap, threads, progress)
    return evaluated(
        problem, question, listed_units(problem, selection, "the plan"), algorithm, run, by
    )


def evaluated(
    problem: Problem, question: Question, given: list[int], algorithm: str, run: Run, by: Any
) -> Report:
    """The report on a plan for a question, under the settings of a run."""
    units = sorted([*given, *set(opened_in(problem)).difference(given)])
    breaks, plan = list(problem.violations(units)), plan_answer(question, units)
    best = ask(question, algorithm, run.derived(start=problem.required if breaks else units))
    sign, ours, theirs = question.sign, plan.as_result(), best.as_result()
    behind = None if best.selection is None else sign * (best.value - plan.value)
    is_best = best.status == "optimal" and abs(behind or 0) <= OPTIMALITY * abs(best.value)
    found = report(problem, ours, by=by)
    for key in ("gap", "bound", "radius_bound", "greedy_value", "gain_over_greedy", "details"):
        found.summary.pop(key, None)
    changes = Results.changes(ours, theirs) if best.selection is not None else {}
    found.summary.update(
        {key: getattr(best, key) for key in ("nodes", "seconds", "algorithm")},
        status="infeasible" if breaks else "optimal" if is_best else "feasible",
        feasible=not breaks,
        breaks=breaks,
        optimum=None if best.selection is None else best.value,
        optimum_bound=best.bound,
        optimum_status=best.status,
        optimum_labels=[problem.f.labels[j] for j in units_of(theirs)],
        optimum_adds=changes.get("adds", []),
        optimum_drops=changes.get("drops", []),
        behind_optimum=behind,
    )
    return found
