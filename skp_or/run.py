"""One solve in progress: its limits, its clock, Ctrl-C and progress reports."""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from os import PathLike
from typing import Any, NamedTuple

from skp_or.compiled.arrays import Floats
from skp_or.compiled.clock import CompileClock
from skp_or.problem import Problem
from skp_or.result import Status, relative_gap
from skp_or.stops import Stopped as Stopped
from skp_or.stops import stopping_when

_REPORT_EVERY = 0.1
_GRACE_SECONDS = 0.25


class Progress(NamedTuple):
    """The state of a running solve."""

    value: float
    bound: float
    gap: float
    nodes: int
    seconds: float


class Stage(NamedTuple):
    """An algorithm works on a capped form of the user's problem, or may have to turn to one."""

    problem: Problem
    caps: Floats | None
    target: float  # It is stopped at a value above this. Then this is minus infinity.


def _kind_of(problem: Problem | None) -> str:
    if problem is None:
        return ""
    return f" for {type(problem.f).__name__}" + " with charges or limits" * problem.has_side


@dataclass
class Run:
    """What an algorithm is told besides the problem. It polls `stop_reason` as it works.

    Attributes:
        time_limit: seconds, as counted by `seconds`.
        node_limit: the most nodes to search.
        rel_gap: the algorithm may stop once (bound - value) / |value| is at most this.
        threads: the most threads to use.
        start: a feasible selection to beat.
        options: those that the algorithm has declared, with the user's values.
    """

    time_limit: float = math.inf
    node_limit: float = math.inf
    rel_gap: float = 0.0
    threads: int = 1
    start: Sequence[int] = ()
    options: Mapping[str, Any] = field(default_factory=dict)
    progress: Callable[[Progress], None] | None = None
    checkpoint: str | PathLike[str] | None = None
    checkpoint_seconds: float = 60.0
    client: Any = None

    def __post_init__(self) -> None:
        self.interrupted = False
        self._compiling = CompileClock()
        self._began = time.perf_counter()
        self._next_report = self._grace_ends = 0.0
        self.warm_start: Any = None  # The Lagrangian search's, from the smaller budgets of a sweep.
        self.goal: Any = None  # The `Goal` of a search for the cheapest selection.
        self.stage: Stage | None = None
        self.highs_options: Mapping[str, Any] = {}  # For whatever part HiGHS plays,
        self.highs_log: Callable[[str], None] | None = None  # and where its log goes.

    @property
    def seconds(self) -> float:
        """The time spent so far, compilation aside."""
        return time.perf_counter() - self._began - self._compiling.seconds

    def stop_reason(self, nodes: int = 0) -> Status | None:
        """Why the algorithm must return now, if it must."""
        if self.interrupted:
            return "interrupted"
        if self.seconds >= self.time_limit:
            return "time_limit"
        if nodes >= self.node_limit:
            return "node_limit"
        return "heuristic" if self.stage and self.stage.target == -math.inf else None

    def report(self, value: float, bound: float, nodes: int) -> None:
        """Pass the best value and a true bound on to the user, at most ten times a second."""
        if self.stage and value > self.stage.target:
            self.stage = self.stage._replace(target=-math.inf)
        elif self.progress is not None and (now := self.seconds) >= self._next_report:
            self._next_report = now + _REPORT_EVERY
            bound = max(bound, value)
            self.progress(Progress(value, bound, relative_gap(value, bound), nodes, now))

    def raise_if_stopped(self) -> None:
        """Leave a long step at a time limit or Ctrl-C. `solve` then returns the run's start."""
        if self.stop_reason(nodes=-1):
            raise Stopped

    @contextmanager
    def grace(self) -> Iterator[None]:
        """Lets a first heuristic run a little past the time limit, for a good answer's sake."""
        limit = self.time_limit
        self._grace_ends = self._grace_ends or max(limit, self.seconds) + _GRACE_SECONDS
        self.time_limit = self._grace_ends
        try:
            yield
        finally:
            self.time_limit = limit

    @contextmanager
    def watching(
        self, problem: Problem | None = None, method: str = "the search"
    ) -> Iterator[None]:
        """Times compilation, and turns Ctrl-C into a request to stop unless others handle it.

        With a checkpoint to write, SIGTERM is such a request too. The arguments say what would be
        compiled.
        """
        usual: dict[int, Any] = {signal.SIGINT: signal.default_int_handler}
        if self.checkpoint is not None:
            usual[signal.SIGTERM] = signal.SIG_DFL
        main = threading.current_thread() is threading.main_thread()
        ours = [kind for kind in usual if main and signal.getsignal(kind) is usual[kind]]
        for kind in ours:
            signal.signal(kind, self._on_interrupt)
        try:
            with (
                self._compiling.listening(method + _kind_of(problem)),
                stopping_when(lambda: self.stop_reason(nodes=-1)),
            ):
                yield
        finally:
            for kind in ours:
                signal.signal(kind, usual[kind])

    def _on_interrupt(self, *_: Any) -> None:
        cannot_wait = self.interrupted or self._compiling.depth > 0
        self.interrupted = True
        if cannot_wait:
            raise KeyboardInterrupt
