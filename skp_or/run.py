"""What an algorithm is told besides the problem: its limits, its clock and where to report."""

import copy
import math
import signal
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from os import PathLike
from typing import Any, NamedTuple

from skp_or.compiled.clock import CompileClock
from skp_or.problem import Problem
from skp_or.result import Status, relative_gap
from skp_or.stops import Stopped, stopping_when

_REPORT_EVERY = 0.1
_GRACE_SECONDS = 0.25


class Progress(NamedTuple):
    """The state of a running solve."""

    value: float
    bound: float
    gap: float
    nodes: int
    seconds: float


class _Clock:
    """The time and the Ctrl-C flag of one solve, which all its runs share."""

    def __init__(self) -> None:
        self.compiling, self.began = CompileClock(), time.perf_counter()
        self.interrupted = self.in_grace = False
        self.next_report = self.grace_ends = 0.0

    def on_interrupt(self, *_: Any) -> None:
        """Note a request to stop. A second one, or one during compilation, cannot wait."""
        cannot_wait = self.interrupted or self.compiling.depth > 0
        self.interrupted = True
        if cannot_wait:
            raise KeyboardInterrupt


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
        restart_above: once its value exceeds this, the algorithm may return with the stop
            "restart", and the solve goes on in another way. It is free to ignore this.
        highs_options: HiGHS's own options, for whatever part HiGHS plays.
        highs_log: takes the text of HiGHS's log.
        warns: False for a solve whose answer the user does not see.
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
    restart_above: float = math.inf
    highs_options: Mapping[str, Any] = field(default_factory=dict)
    highs_log: Callable[[str], None] | None = None
    warns: bool = True

    def __post_init__(self) -> None:
        self._clock = _Clock()

    def derived(self, **changes: Any) -> "Run":
        """A copy with some other settings, which runs on the same clock."""
        run = copy.copy(self)
        vars(run).update(changes)
        return run

    @property
    def seconds(self) -> float:
        """The time spent so far, compilation aside."""
        return time.perf_counter() - self._clock.began - self._clock.compiling.seconds

    @property
    def interrupted(self) -> bool:
        """Whether the user has asked the solve to stop, as with Ctrl-C."""
        return self._clock.interrupted

    @interrupted.setter
    def interrupted(self, asked: bool) -> None:
        self._clock.interrupted = asked

    def stop_reason(self, nodes: int = 0) -> Status | None:
        """Why the algorithm must return now, if it must."""
        clock = self._clock
        if clock.interrupted:
            return "interrupted"
        if self.seconds >= (clock.grace_ends if clock.in_grace else self.time_limit):
            return "time_limit"
        return "node_limit" if nodes >= self.node_limit else None

    def report(self, value: float, bound: float, nodes: int) -> None:
        """Pass the best value and a true bound on to the user, at most ten times a second."""
        if self.progress is not None and (now := self.seconds) >= self._clock.next_report:
            self._clock.next_report = now + _REPORT_EVERY
            bound = max(bound, value)
            self.progress(Progress(value, bound, relative_gap(value, bound), nodes, now))

    def raise_if_stopped(self) -> None:
        """Leave a long step at a time limit or Ctrl-C. The solve then returns the best so far."""
        if self.stop_reason(nodes=-1):
            raise Stopped

    @contextmanager
    def grace(self) -> Iterator[None]:
        """Let a first heuristic run a little past the time limit, for a good answer's sake."""
        clock, before = self._clock, self._clock.in_grace
        clock.grace_ends = clock.grace_ends or max(self.time_limit, self.seconds) + _GRACE_SECONDS
        clock.in_grace = True
        try:
            yield
        finally:
            clock.in_grace = before

    @contextmanager
    def watching(
        self, problem: Problem | None = None, method: str = "the search"
    ) -> Iterator[None]:
        """Time compilation, and turn Ctrl-C into a request to stop unless others handle it.

        With a checkpoint to write, SIGTERM is such a request too. The arguments name what is being
        compiled, in the notice that explains the wait.
        """
        usual: dict[int, Any] = {signal.SIGINT: signal.default_int_handler}
        if self.checkpoint is not None:
            usual[signal.SIGTERM] = signal.SIG_DFL
        main = threading.current_thread() is threading.main_thread()
        ours = [kind for kind in usual if main and signal.getsignal(kind) is usual[kind]]
        for kind in ours:
            signal.signal(kind, self._clock.on_interrupt)
        if problem is not None:
            method += f" for {type(problem.f).__name__}"
            method += " with charges or limits" * problem.has_side
        try:
            with (
                self._clock.compiling.listening(method),
                stopping_when(lambda: self.stop_reason(nodes=-1)),
            ):
                yield
        finally:
            for kind in ours:
                signal.signal(kind, usual[kind])
