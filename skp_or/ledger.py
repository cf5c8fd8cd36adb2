"""Holds MILP solvers to our rules. Their tolerances are a thousand times looser than ours."""

import math
from collections.abc import Callable, Iterable
from typing import cast

import numpy as np
from scipy.sparse import csr_array

from skp_or.arrays import Floats
from skp_or.errors import InputError
from skp_or.milp import Milp, MilpOutcome, Watch
from skp_or.problem import Problem, spending_limit
from skp_or.result import OPTIMALITY, ROUNDING, Outcome, Status
from skp_or.run import Run, Stopped

# The largest single gain, in the units that a solver sees. Its absolute tolerances are then
# below ours.
_SCALED_GAIN = 1e4


class Ledger:
    """The best checked solution and the lowest true bound of a problem with a linear side.

    The side's first columns are the candidates. A solver works on `base`, to which it adds f.
    It sees values as (value - f(empty set)) / unit.
    """

    def __init__(self, problem: Problem, run: Run, side: Milp | None = None) -> None:
        self.problem, self.run, self.side = problem, run, side
        self.origin = problem.f(())
        self.best: Floats | None = None  # The columns of `base`.
        self.value, self.bound = -math.inf, math.inf
        self.nodes = 0
        self.stop: str | None = None
        self._seen: Floats | None = None
        usable = np.array([*problem._free(), *problem.required], dtype=np.int64)
        largest = float(problem.f._gains((), usable, run._checkpoint).max(initial=0))
        largest = largest or (0.0 if side is None else float(np.abs(side.gain).max(initial=0)))
        self.unit = (largest or 1.0) / _SCALED_GAIN
        if side is not None:  # The side's gains must stay within what a solver accepts.
            self.unit = max(self.unit, 1e-9 * float(np.abs(side.gain).max(initial=0)))
        self.base = self._base(usable)
        self.offer_selection(run.start)

    def _base(self, usable: Iterable[int]) -> Milp:
        problem, n = self.problem, self.problem.f.n
        none = np.zeros(0)
        side = self.side or Milp(np.zeros(n), none, none, none > 0, csr_array((0, n)), none, none)
        base = side._replace(
            gain=side.gain / self.unit,
            lower=np.concatenate([np.isin(np.arange(n), problem.required), side.lower[n:]]),
            upper=np.concatenate([np.isin(np.arange(n), list(usable)), side.upper[n:]]),
            integer=np.concatenate([np.ones(n, dtype=bool), side.integer[n:]]),
        )
        costs, limit = problem.costs * base.upper[:n], spending_limit(problem.budget)
        return base if costs.sum() <= limit else base.with_row(costs / limit, 1.0)

    @property
    def selection(self) -> list[int]:
        return [] if self.best is None else self.chosen(self.best)

    def chosen(self, values: Floats) -> list[int]:
        return np.flatnonzero(values[: self.problem.f.n] > 0.5).tolist()

    def scaled(self, value: float) -> float:
        return (value - self.origin) / self.unit

    def allows(self, selection: list[int]) -> bool:
        """Whether a selection keeps the budget, and the side's rows that hold only candidates."""
        if self.problem._fault(selection) is not None:
            return False
        if self.side is None:
            return True
        values, n = np.zeros(len(self.side.gain)), self.problem.f.n
        values[selection] = 1.0
        broken = self.side.broken_rows(values, OPTIMALITY)
        return bool((np.diff(self.side.matrix[broken][:, n:].indptr) > 0).all())

    def offer_selection(self, selection: Iterable[int]) -> None:
        """Try a selection, with the side's other variables as near to 0 as their bounds allow."""
        values = np.clip(0.0, self.base.lower, self.base.upper)
        values[list(selection)] = 1.0
        if self.side is None or not len(self.side.broken_rows(values, OPTIMALITY)):
            self.offer(values)

    def offer(self, values: Floats) -> None:
        """Keep a solver's solution if, rounded and valued from the user's data, it is better."""
        base = self.base
        values = values[: len(base.gain)]
        values = np.where(base.integer, np.round(values), values).clip(base.lower, base.upper)
        if self.allows(selection := self.chosen(values)):
            value = self.problem.f(selection) + self.unit * float(base.gain @ values)
            if value > self.value:
                self.best, self.value = values, value

    def lower_bound(self, scaled: float) -> None:
        """Take a solver's bound on the solutions that it was not told to skip."""
        self.bound = min(self.bound, max(self.origin + self.unit * scaled, self.value))

    def slack(self) -> float:
        """How far above the best value a bound may lie for the solve to be over."""
        size = max(abs(self.value - self.origin), self.unit * _SCALED_GAIN)
        return max((self.run.rel_gap + OPTIMALITY / 2) * abs(self.value), ROUNDING * size)

    def done(self, nodes: int = 0) -> str | None:
        """Why the solve is over, if it is. `nodes` are those of a solver that is still running."""
        if self.stop is None and self.value > -math.inf:
            self.run.report(self.value, self.bound, self.nodes + nodes)
            if self.bound <= self.value + self.slack():
                self.stop = "optimal"
        self.stop = self.stop or self.run.stop_reason(self.nodes + nodes)
        return self.stop

    def watch(self) -> Watch:
        run, seconds = self.run, self.run.time_limit - self.run.seconds
        return Watch(seconds, run.node_limit - self.nodes, self.scaled(self.value), self._poll)

    def _poll(self, now: MilpOutcome) -> str | None:
        if now.values is not None and now.values is not self._seen:
            self._seen = now.values
            self.offer(now.values)
        self.lower_bound(now.bound)
        return self.done(now.nodes)

    def record(self, outcome: MilpOutcome) -> Floats | None:
        """Take in a finished solver run. Returns its solution if the solve has to go on."""
        self._poll(outcome._replace(nodes=0))
        self.nodes += outcome.nodes
        if outcome.stop != "optimal":
            self.stop = self.stop or self.run.stop_reason() or outcome.stop
        return None if self.stop else outcome.values

    def exclusion(self, values: Floats) -> tuple[Floats, float]:
        """The row weights @ x <= most that cuts off a selection which has been dealt with.

        For one beyond the budget, it also cuts off all that hold as many of its costliest kind.
        """
        problem, selection = self.problem, self.chosen(values)
        inside = np.isin(np.arange(problem.f.n), selection)
        if problem._cost(selection) > spending_limit(problem.budget):
            paid, dearest = inside & (problem.costs > 0), problem.costs[inside].max()
            return (paid | (problem.costs >= dearest)).astype(float), paid.sum() - 1.0
        return np.where(inside, 1.0, -1.0), len(selection) - 1.0

    def carry_out(self, method: Callable[["Ledger"], None]) -> None:
        """Let `method` work on the ledger. However it is stopped, the incumbent is kept."""
        try:
            method(self)
        except (KeyboardInterrupt, Stopped):
            self.stop = self.run.stop_reason() or "interrupted"

    def options(self, **defaults: object) -> dict[str, object]:
        """The run's options, each of the type of its default."""
        chosen = dict(defaults)
        for name, value in self.run.options.items():
            if name not in defaults:
                known = f"; choose from {', '.join(defaults)}" if defaults else ""
                raise InputError(f"this algorithm takes no option {name!r}{known}")
            chosen[name] = _like(defaults[name], value, name)
        return chosen

    def outcome(self) -> Outcome:
        """For a problem without a side, where the start is always feasible."""
        return Outcome(self.selection, self.bound, cast(Status, self.stop), self.nodes)


def _like(default: object, value: object, name: str) -> object:
    """Options also arrive as text, from a command line."""
    if isinstance(default, bool):
        words = {"true": True, "on": True, "1": True, "false": False, "off": False, "0": False}
        if str(value).lower() not in words:
            raise InputError(f"the option {name} must be true or false, not {value!r}")
        return words[str(value).lower()]
    return value
