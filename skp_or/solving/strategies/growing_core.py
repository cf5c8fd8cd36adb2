"""Solves problems with few amounts and very many candidates from their linear program.

With few rows, that leaves few candidates fractional, and the reduced gains of the others say which
are in doubt. So only a core of those is searched, and the core grows until it holds every candidate
that a better selection could change.
"""

import math
from typing import Any

import numpy as np

from skp_or.compiled.arrays import Floats, Ints
from skp_or.errors import SolverFailure
from skp_or.functions.several.stacking import parts_of
from skp_or.milp.program import SCALED_VALUE, Milp, MilpOutcome, Watch
from skp_or.result import MILP_PRECISION, ROUNDING, Outcome, Stop
from skp_or.solving.questions import LeastCost, Maximum
from skp_or.solving.state import Task

_LEAST_CANDIDATES, _CANDIDATES_A_ROW = 200, 4
_LEAST_CORE = 20
_GROWTH, _NODES = 2, 50  # Of the core from one round to the next; HiGHS's nodes in a round.
_BRIEF = {"mip_allow_restart": False, "mip_pool_soft_limit": 10}  # Few cuts, for a quick round.
_ROW_SIZE = 1e4  # In this scale, HiGHS's tolerance on a row is below ours.


def suits_a_core(rows: int, candidates: int) -> bool:
    """Whether there are so many candidates for each row that most of them are never in doubt."""
    return candidates >= max(_LEAST_CANDIDATES, _CANDIDATES_A_ROW * rows)


def search_growing_core(task: Task) -> Stop | None:
    """Solve the task in this way if its functions are few capped amounts, or else pass it on."""
    problem, question = task.problem, task.question
    if not suits_a_core(0, problem.f.n) or not problem.f.is_submodular:
        return None
    first = next(parts_of(problem.functions[-1]))[1]
    if getattr(first, "shape", None) != "cap" and not problem.floors:
        return None  # Before anything slow is imported.
    from skp_or.milp.amounts import amounts_of, amounts_program

    each = [own for f in problem.functions if (own := amounts_of(f)) is not None]
    rows = sum(len(own.weights) for own in each) + len(problem.floors) + len(problem.limits)
    if len(each) < len(problem.functions) or not suits_a_core(rows, problem.f.n):
        return None
    origin = problem.f(())
    needs = [floor.least_value - floor.g(()) for floor in problem.floors]
    if isinstance(question, LeastCost):
        milp = amounts_program(problem, each, [question.least_value - origin, *needs])
        milp.gain[: problem.f.n], origin = -problem.costs, 0.0
    else:
        assert isinstance(question, Maximum)
        milp = amounts_program(problem, each, [None, *needs])
    try:
        _Cores(task, each, milp, origin).search()
    except SolverFailure:
        return None
    return "optimal" if task.is_proved or task.bound == -math.inf else None


class _Cores:
    """Its position holds the `size` of the core under way."""

    def __init__(self, task: Task, each: list[Any], milp: Milp, origin: float) -> None:
        self._each = each
        self._task, self._milp, self._origin, self._n = task, milp, origin, task.problem.f.n

    def search(self) -> None:
        from skp_or.milp.lazy_rows import relaxed

        task, milp, n = self._task, self._milp, self._n
        if (lp := relaxed(milp)) is None:
            task.tighten(-math.inf)
            return
        bound = self._origin + lp.bound + ROUNDING * abs(lp.bound)
        values, losses, free = lp.values[:n], np.abs(lp.reduced[:n]), (milp.lower < milp.upper)[:n]
        task.tighten(bound)
        for least in (1e-9, 1 - 1e-9):
            task.offer(np.flatnonzero(values > least).tolist())
        # A large candidate may lose more and still be in doubt, since it is harder to do without.
        sizes = np.abs(task.problem.charges) + task.problem.costs
        is_whole = np.abs(values - values.round()) <= 1e-9
        order = np.lexsort(
            (losses / np.sqrt(sizes + 1e-6 * sizes.mean() + 1e-100), is_whole, ~free)
        )
        size = task.position.get("size", _GROWTH * int((~is_whole).sum()) + _LEAST_CORE)
        while not task.is_proved:
            task.position["size"] = size
            # No better selection departs from the relaxation where that loses the whole gap.
            in_doubt = np.flatnonzero(free & (~is_whole | (losses < bound - task.value)))
            if size >= len(in_doubt):
                self._solve(in_doubt, values, is_last=True)
                return
            self._solve(order[:size], values, is_last=False)
            size *= _GROWTH

    def _solve(self, core: Ints, values: Floats, is_last: bool) -> None:
        """Search the core with HiGHS, with every other candidate at its rounded value."""
        from skp_or.milp.highs import run_highs

        task, milp, n, core = self._task, self._milp, self._n, np.sort(core)
        fixed = np.pad(values.round(), (0, len(milp.gain) - n))
        free = np.append(core, np.arange(n, len(fixed)))
        fixed[free] = 0.0
        own = milp._replace(lower=fixed, upper=fixed).part(np.arange(len(milp.row_upper)), free)
        constant, unit = (
            self._origin + float(milp.gain @ fixed),
            abs(task.bound) / SCALED_VALUE or 1.0,
        )
        own = own._replace(gain=own.gain / unit, lower=milp.lower[free], upper=milp.upper[free])
        own = own._replace(matrix=_ROW_SIZE * own.matrix, row_upper=_ROW_SIZE * own.row_upper)
        run, taken, seen = task.new_run(), np.flatnonzero(fixed).tolist(), None

        def poll(now: MilpOutcome) -> str | None:
            nonlocal seen
            if now.values is not None and now.values is not seen:
                seen = now.values
                task.offer(taken + core[now.values[: len(core)] > 0.5].tolist())
            if is_last and np.abs(own.gain).max() < MILP_PRECISION.most_range * SCALED_VALUE:
                task.tighten(max(constant + unit * now.bound, task.value))
            run.report(task.value, task.bound, now.nodes)
            return "optimal" if task.is_proved else run.stop_reason(now.nodes)

        start = None if task.selection is None else self._columns(task.selection)[free]
        watch = (
            Watch(math.inf, math.inf, poll) if is_last else Watch(math.inf, _NODES, poll, _BRIEF)
        )
        poll(found := run_highs(own, watch, start))
        stop = run.stop_reason(found.nodes) or "heuristic"
        task.record(Outcome(None, math.inf, stop, found.nodes, "lagrangian+highs"))

    def _columns(self, selection: list[int]) -> Floats:
        """The program's columns for a selection."""
        chosen = np.isin(np.arange(self._n), selection).astype(float)
        return np.concatenate(
            [chosen, *(np.minimum(own.matrix @ chosen, 1.0) for own in self._each)]
        )
