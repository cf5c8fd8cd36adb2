"""`sweep`: what does more budget buy?"""

import dataclasses
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cache
from typing import Any

from skp_or import checks
from skp_or.answers import SmallestRadius
from skp_or.errors import InputError
from skp_or.functions.rowsum import RowSum
from skp_or.parallel.remote import each_result, slots_of
from skp_or.problem import Problem, spending_limit
from skp_or.result import Result
from skp_or.search.granularity import usable_fraction
from skp_or.search.lagrangian.warm_start import new_warm_start
from skp_or.solving.api import new_run, solve_run
from skp_or.solving.registry import able_algorithm, find_algorithm


def sweep(
    problem: Problem,
    budgets: Iterable[float],
    algorithm: str = "auto",
    time_limit: float | None = None,
    rel_gap: float = 0.0,
    threads: int = 1,
    *,
    on_result: Callable[[float, Result], None] | None = None,
    client: Any = None,
) -> list[Result]:
    """A result for each budget, in the order given.

    Budgets are solved from the smallest up, each starting from the selection, the
    multipliers and the pseudo-costs of the one before. After Ctrl-C the rest are
    "interrupted".

    Args:
        problem: its own budget is not used.
        budgets: the budgets to solve for.
        algorithm: as for `solve`, as are the next three. The time limit is per budget.
        on_result: called with each budget and its result, as they finish.
        client: a Dask client to spread the budgets over.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"sweep needs a skp_or.Problem, not {type(problem).__name__}")
    amounts = [checks.amount(budget, "a budget") for budget in budgets]
    rising, settings = sorted(set(amounts)), (algorithm, time_limit, rel_gap, threads)
    find_algorithm(able_algorithm(problem, algorithm))
    if rising:  # The required candidates must fit the smallest.
        dataclasses.replace(problem, budget=rising[0])
    found: Iterable[tuple[float, Result]] = _climb(problem, rising, *settings)
    if client is not None:
        # Short runs of neighbours keep most of the reuse, and the hardest start first.
        size = max(len(rising) // (4 * slots_of(client)), 1)
        runs = [(problem, (rising[k : k + size], *settings)) for k in range(0, len(rising), size)]
        found = (pair for part in each_result(_climbed, runs[::-1], client) for pair in part)
    results: dict[float, Result] = {}
    with suppress(KeyboardInterrupt):  # Between two solves, where neither is watching for it.
        for budget, result in found:
            results[budget] = result
            if on_result is not None:
                on_result(budget, result)
    start: Sequence[int] = problem.required
    for budget in rising:
        if budget not in results:
            run = new_run()
            run.start, run.interrupted = start, True
            results[budget] = solve_run(dataclasses.replace(problem, budget=budget), algorithm, run)
        start = start if results[budget].reason else results[budget].selection
    return [results[budget] for budget in amounts]


def sweep_radius(
    problem: Problem,
    budgets: Iterable[float],
    on_result: Callable[[float, SmallestRadius], None],
    **limits: Any,
) -> None:
    """The p-center from the smallest budget up. `limits` are those of `new_run`."""
    from skp_or.solving.center import smallest_radius_run

    start, interrupted = list(problem.required), False
    for budget in sorted(set(budgets)):
        run = new_run(**limits)
        run.start, run.interrupted = start, interrupted
        answer = smallest_radius_run(dataclasses.replace(problem, budget=budget), run)
        start, interrupted = answer.selection or start, run.interrupted
        on_result(budget, answer)


def _climb(
    problem: Problem,
    budgets: list[float],
    algorithm: str,
    time_limit: float | None,
    rel_gap: float,
    threads: int,
) -> Iterator[tuple[float, Result]]:
    f, start = problem.f, list(problem.required)
    warm_start = new_warm_start(len(f.empty_state), f.n) if isinstance(f, RowSum) else None
    everything = cache(lambda: f(set(range(f.n)).difference(problem.excluded)))
    result, holds_to = None, -math.inf  # The most that may be spent with `result` still proved.
    for budget in budgets:
        richer = dataclasses.replace(problem, budget=budget)
        if result is not None and usable_fraction(richer) * spending_limit(budget) <= holds_to:
            yield budget, _repeated(result)
            continue
        run = new_run(time_limit, None, rel_gap, threads)
        run.start, run.warm_start = start, warm_start
        result = solve_run(richer, algorithm, run)
        yield budget, result
        if run.interrupted or result.status == "interrupted":
            return
        if result.status in ("optimal", "gap_limit"):
            # Where more budget bought nothing, there may be nothing left to gain.
            served = (
                not problem.has_side and result.selection == start and result.value >= everything()
            )
            holds_to = math.inf if served else spending_limit(budget)
        start = start if result.reason else list(result.selection)


def _repeated(result: Result) -> Result:
    """The same answer at no cost. It shares no list with the original."""
    selection, labels = list(result.selection), list(result.labels)
    return dataclasses.replace(
        result, selection=selection, labels=labels, nodes=0, seconds=0.0, details={}
    )


def _climbed(*arguments: Any) -> list[tuple[float, Result]]:
    return list(_climb(*arguments))
