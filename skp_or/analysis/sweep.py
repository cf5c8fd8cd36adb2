"""`sweep`: what does more budget buy, and what does a higher target cost?"""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from skp_or.analysis.greedy_curve import greedy_curve
from skp_or.analysis.series import Results, Series, series_of
from skp_or.answers import Cheapest, SmallestRadius, units_of
from skp_or.errors import InputError
from skp_or.functions.rowsum import RowSum
from skp_or.parallel.remote import each_result, slots_of
from skp_or.problem import Problem, spending_limit
from skp_or.result import Result
from skp_or.search.granularity import usable_fraction
from skp_or.search.lagrangian.warm_start import new_warm_start
from skp_or.solving.answer import Answer
from skp_or.solving.api import new_run, reported
from skp_or.solving.plan import ask
from skp_or.solving.questions import LeastCost
from skp_or.solving.registry import check_able, find_algorithm, method_for
from skp_or.standing import Question

AnyResult = Result | Cheapest | SmallestRadius


class _Settings(NamedTuple):
    algorithm: str
    time_limit: float | None
    rel_gap: float
    threads: int


def sweep(
    problem: Problem,
    budgets: Iterable[float] | None = None,
    algorithm: str = "auto",
    time_limit: float | None = None,
    rel_gap: float = 0.0,
    threads: int = 1,
    *,
    targets: Iterable[float] | None = None,
    radius: bool = False,
    on_result: Callable[[float, Any], None] | None = None,
    client: Any = None,
) -> Results:
    """Solve a problem for each budget or each target, and return the results in the order given.

    They are solved from the smallest up, and each solve starts from what the one before has learnt.
    The plans need not be nested; for that, see `roll_out`. After Ctrl-C the rest are "interrupted".

    Args:
        problem: its own budget is not used.
        budgets: for each of these, a `Result` as from `solve`.
        algorithm: as for `solve`, as are the next three. The time limit holds for each solve.
        targets: in place of budgets. For each of these, a `Cheapest` as from `cheapest`.
        radius: if true, each budget gets a `SmallestRadius` as from `smallest_radius`.
        on_result: called with each budget or target and its result, as they finish.
        client: a Dask client to spread the solves over.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"sweep needs a skp_or.Problem, not {type(problem).__name__}")
    series, asked = series_of(budgets, targets, radius), find_algorithm(algorithm)
    if series.amounts is None:
        raise InputError("sweep needs budgets or targets")
    rising = sorted(set(series.amounts))
    settings = _Settings(algorithm, time_limit, rel_gap, threads)
    for amount in rising if series.asks == "cost" else rising[:1]:  # Refuse before any work.
        question = series.question(problem, amount)
        check_able(method_for(asked, question), question)
    found = _climb(problem, series._replace(amounts=rising), settings)
    if algorithm == "greedy" and series.asks == "value" and problem.units is None and rising:
        found = greedy_curve(problem, rising, new_run(time_limit))
    elif client is not None:
        # Short runs of neighbours keep most of the reuse, and the hardest start first.
        size = max(len(rising) // (4 * slots_of(client)), 1)
        parts = [series._replace(amounts=rising[k : k + size]) for k in range(0, len(rising), size)]
        tasks = [(problem, (part, settings)) for part in reversed(parts)]
        found = (pair for part in each_result(_climbed, tasks, client) for pair in part)
    results: dict[float, AnyResult] = {}
    with suppress(KeyboardInterrupt):  # Between two solves, where neither is watching for it.
        for amount, result in found:
            results[amount] = result
            if on_result is not None:
                on_result(amount, result)
    last = None
    for amount in rising:
        if amount not in results:
            run = new_run().derived(start=units_of(last) if last else problem.required)
            run.interrupted = True
            results[amount] = reported(ask(series.question(problem, amount), asked, run))
        last = last if results[amount].reason else results[amount]
    ordered = Results(results[amount] for amount in series.amounts)
    ordered.amounts = series.amounts
    return ordered


def _climb(
    problem: Problem, series: Series, settings: _Settings
) -> Iterator[tuple[float, AnyResult]]:
    """Solve for rising amounts, each from the last selection, multipliers and pseudo-costs."""
    f, start, last, warm_start = problem.f, list(problem.required), None, None
    one_each = problem.units is None  # Otherwise the number of copies grows with the budget.
    if isinstance(f, RowSum) and series.asks == "value" and one_each and not problem.floors:
        warm_start = new_warm_start(len(f.empty_state), f.n)
    has_all = False  # Whether the last answer is worth as much as all candidates together.
    for amount in series.amounts or ():
        question = series.question(problem, amount)
        if last is not None and _still_holds(last, question, has_all):
            repeated = last._replace(question=question, nodes=0, seconds=0.0, details={})
            yield amount, repeated.as_result()
            continue
        run = new_run(settings.time_limit, None, settings.rel_gap, settings.threads)
        last = ask(question, settings.algorithm, run.derived(start=start), warm_start)
        yield amount, reported(last)
        if run.interrupted or last.status == "interrupted":
            return
        # Only where more budget has bought nothing is that worth an evaluation of f.
        if series.asks == "value" and one_each and not problem.has_side and last.selection == start:
            has_all = last.value >= f(set(range(f.n)).difference(problem.excluded))
        start = start if last.selection is None else last.selection


def _still_holds(last: Answer, question: Question, has_all: bool) -> bool:
    """Whether a proved answer is also the answer at a higher budget or target."""
    if last.selection is None or last.status not in ("optimal", "gap_limit"):
        return False
    if isinstance(question, LeastCost):
        return question.value_of(last.selection) > -math.inf
    problem, spent = question.problem, spending_limit(last.question.problem.budget)
    return has_all or usable_fraction(problem) * spending_limit(problem.budget) <= spent


def _climbed(*arguments: Any) -> list[tuple[float, AnyResult]]:
    return list(_climb(*arguments))
