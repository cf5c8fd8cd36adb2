"""One solve by a MILP solver: its units, its true bound and when it is over."""

import dataclasses
import logging
import math
from collections.abc import Callable
from typing import Any, cast

import numpy as np

from skp_or.compiled.arrays import Floats
from skp_or.errors import SolverFailure
from skp_or.milp.general import GeneralAlgorithm
from skp_or.milp.highs import run_highs
from skp_or.milp.incumbent import CheckedIncumbent
from skp_or.milp.knapsack_rows import no_good_cut, side_model_of
from skp_or.milp.program import SCALED_VALUE, Engine, Milp, MilpOutcome, Watch
from skp_or.milp.starts import offer_starts
from skp_or.naming import ByIndex
from skp_or.problem import Problem
from skp_or.result import MILP_PRECISION, OPTIMALITY, ROUNDING, Finding, Outcome, Stop
from skp_or.run import Run
from skp_or.search.driver import audit
from skp_or.search.presolve.tightening import tightened
from skp_or.stops import Stopped

_log = logging.getLogger("skp_or")


class MilpRun:
    """What a MILP algorithm works on. It holds the solver's claims to our rules.

    Attributes:
        problem: what to solve.
        run: its limits and options.
        side: the problem's charges and limits, and any further rows and variables; or None.
        base: the program without f, in the solver's units. The algorithm adds f to it.
        origin: f of the empty set.
        unit: the solver sees a value as (value - origin) / unit.
        incumbent: the best checked solution, which starts as a greedy one.
        details: counts for `Result.details`.
    """

    def __init__(
        self, problem: Problem, run: Run, side: Milp | None = None, start: Floats | None = None
    ) -> None:
        side = side_model_of(problem, side)
        self.problem, self.run, self.side = problem, run, side
        self.origin, self.bound, self.nodes = problem.f(()), math.inf, 0
        self.stop: str | None = None
        self.details: dict[str, Any] = {}
        self.incumbent = CheckedIncumbent(problem, run, side)
        self._seen: Floats | None = None
        self._unresolved = -math.inf  # The most that a selection which was cut off may be worth.
        milp = self.incumbent.milp
        self._usable, varies = np.flatnonzero(milp.upper[: problem.f.n]), milp.lower < milp.upper
        with run.grace():
            audit(problem, run)
            gains = problem.f.marginal_gains((), self._usable, run.raise_if_stopped)
            offer_starts(self.incumbent, problem, run, start, side is not None)
        self._gains = np.maximum(gains, milp.gain[self._usable])
        self._numbers = np.abs(np.append(gains, milp.gain[varies]))
        self.largest = float(self._numbers.max(initial=0)) or 1.0
        # Only a positive value is sure not to shrink as the solve goes on.
        scale = np.clip(
            self.incumbent.value, self.largest / MILP_PRECISION.most_range, self.largest
        )
        self.unit = float(scale) / SCALED_VALUE
        self.base = milp._replace(gain=milp.gain * varies / self.unit)
        self._fixed = float(milp.gain[~varies] @ milp.lower[~varies])

    def scaled(self, value: float) -> float:
        """A value of f in the solver's units."""
        return (value - self.origin) / self.unit

    def with_z(self, values: Floats) -> Floats:
        """The columns of `base`, and then f's scaled value there."""
        return np.append(values, self.scaled(self.problem.f(self.incumbent.chosen(values))))

    def done(self, nodes: int = 0) -> str | None:
        """Why the solve is over, if it is. `nodes` are those of a solver that is still running."""
        value = self.incumbent.value
        if self.stop is None and value > -math.inf:
            self.run.report(value, self.bound, self.nodes + nodes)
            slack = max((self.run.rel_gap + OPTIMALITY / 2) * abs(value), self._rounding())
            if self.bound <= value + slack:
                self.stop = "optimal"
        self.stop = self.stop or self.run.stop_reason(self.nodes + nodes)
        self.stop = self.stop or ("restart" if value > self.run.restart_above else None)
        return self.stop

    def watch(self) -> Watch:
        """The limits and the callback for the solver's next run."""
        run, seconds = self.run, self.run.time_limit - self.run.seconds
        return Watch(
            seconds, run.node_limit - self.nodes, self._poll, run.highs_options, run.highs_log
        )

    def _poll(self, now: MilpOutcome) -> str | None:
        if now.values is not None and now.values is not self._seen:
            self._seen = now.values
            self.incumbent.offer(now.values)
        # The solver's bound is on the solutions that it was not told to skip.
        claimed = self.origin + self._fixed + self.unit * now.bound
        self.bound = min(self.bound, max(claimed, self.incumbent.value))
        return self.done(now.nodes)

    def record(self, outcome: MilpOutcome) -> list[int] | None:
        """Take in a finished run of the solver. Returns its selection if the solve has to go on."""
        self._poll(outcome._replace(nodes=0))
        self.nodes += outcome.nodes
        if outcome.stop != "optimal":
            self.stop = self.stop or self.run.stop_reason() or outcome.stop
        if self.stop or outcome.values is None:
            return None
        selection = self.incumbent.chosen(outcome.values)
        if self.side is not None and not self.incumbent.offer(outcome.values):
            # Beside a big M, a solver's "nearly 0" lets further variables do what 0 does not.
            self._unresolved = max(self._unresolved, self.incumbent.offer_selection(selection))
        return selection

    def solve_exactly(self, milp: Milp, engine: Engine, extend: Callable[[Floats], Floats]) -> None:
        """Solve an exact model, and again without any solution that fails our checks.

        `extend` turns the columns of `base` into a solution of `milp`, to start from.
        """
        while not self.done():
            best = self.incumbent.columns
            selection = self.record(
                engine(milp, self.watch(), None if best is None else extend(best))
            )
            if selection is not None:
                milp = milp.with_row(*no_good_cut(self.problem, selection))

    def carry_out(self, method: Callable[["MilpRun"], None]) -> Finding:
        """Let `method` work on this run, and return its finding.

        However it stops, the incumbent is kept.
        """
        try:
            method(self)
        except (KeyboardInterrupt, Stopped):
            self.stop = self.run.stop_reason() or "interrupted"
        except SolverFailure as error:
            if self.incumbent.columns is None:
                raise
            self.stop = "heuristic"
            _log.warning("skp-or: the result is not proved optimal: %s", error)
        stop = self.stop or "interrupted"
        if stop == "infeasible" and max(self.incumbent.value, self._unresolved) > -math.inf:
            stop = "optimal"  # All that is left has been cut off.
        selection, bound = self.incumbent.selection, self._true_bound()
        outcome = Outcome(selection, bound, cast(Stop, stop), self.nodes, None, self.details)
        return Finding(outcome, self.incumbent.columns)

    def out_of_reach(self) -> list[int]:
        """The candidates whose gains dwarf the optimum, if the side allows none of them."""
        columns, base = self.incumbent.columns, self.base
        if self.stop != "optimal" or self.side is None or columns is None:
            return []
        huge = self._usable[self._gains > MILP_PRECISION.most_range * self._size(columns)]
        if not len(huge) or columns[huge].any():
            return []
        among = np.isin(np.arange(self.problem.f.n), huge)
        any_of_them = base.with_row(np.where(among, -1.0, 0.0), -1.0)
        watch = Watch(math.inf, math.inf, lambda _: self.run.stop_reason(nodes=-1))
        found = run_highs(any_of_them._replace(gain=0 * base.gain), watch)
        return huge.tolist() if found.stop == "infeasible" else []

    def _true_bound(self) -> float:
        """The solver's bound, raised by its error if the value is too small for its numbers."""
        value = self.incumbent.value
        bound = max(self.bound, value, self._unresolved)
        if self.incumbent.columns is None:
            return bound
        if self.largest > MILP_PRECISION.most_range * self._size(self.incumbent.columns):
            return bound + MILP_PRECISION.error * self.largest
        return value if bound <= value + self._rounding() else bound

    def _size(self, columns: Floats) -> float:
        """The size against which errors are judged: the value's, unless its parts merely cancel."""
        f, value = self.problem.f, self.incumbent.value
        if not self._numbers.any():
            return math.inf
        if self.side is None:  # By a constant, as for the native searches.
            return max(abs(value), f(self._usable) - value)
        terms = abs(f(self.incumbent.selection)) + float(np.abs(self.side.gain * columns).sum())
        small = float(np.quantile(self._numbers[self._numbers > 0], 0.25, method="lower"))
        return max(abs(value), min(small, terms or math.inf))  # By charges, or nothing is chosen.

    def _rounding(self) -> float:
        return ROUNDING * max(abs(self.incumbent.value - self.origin), self.largest)


class MilpAlgorithm(GeneralAlgorithm):
    """Makes an algorithm of a function of a `MilpRun`. It honours charges and limits."""

    def __init__(self, method: Callable[[MilpRun], None]) -> None:
        self.method = method

    def __call__(self, problem: Problem, run: Run) -> Outcome:
        outcome, columns = self.with_side(run, problem, None, None)
        if columns is not None or not problem.violation(run.start):
            return outcome if columns is not None else outcome._replace(selection=run.start)
        if "infeasible" in outcome.stop:  # Nothing here is unbounded.
            outcome = outcome._replace(bound=-math.inf, stop="infeasible")
        return outcome._replace(selection=None)

    def with_side(
        self, run: Run, problem: Problem, side: Milp | None, start: Floats | None
    ) -> Finding:
        try:
            if (tight := tightened(problem)) is None:
                return Finding(Outcome((), -math.inf, "infeasible"), None)
            milp_run = MilpRun(problem := tight, run, side, start)
        except (KeyboardInterrupt, Stopped):
            return Finding(Outcome(run.start, math.inf, run.stop_reason() or "interrupted"), start)
        first = milp_run.carry_out(self.method)
        if not (barred := milp_run.out_of_reach()):
            return first
        rest = dataclasses.replace(problem, excluded=ByIndex((*problem.excluded, *barred)))
        outcome, columns = self.with_side(run, rest, side, first.columns)
        bound, nodes = min(outcome.bound, first.outcome.bound), outcome.nodes + first.outcome.nodes
        return Finding(outcome._replace(bound=bound, nodes=nodes), columns)
