"""One call of `solve`, whichever of Pyomo's interfaces it came through."""

import datetime
import io
import logging
import sys
import time
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from pyomo.common.log import LogStream
from pyomo.common.timing import HierarchicalTimer
from pyomo.core.staleflag import StaleFlagManager

import skp_or

if TYPE_CHECKING:
    from skp_pyomo.answering import Solved

LIMITS = ("time_limit", "rel_gap", "abs_gap", "threads")
VERSION = tuple(int(part) for part in skp_or.__version__.split("."))


class Call(NamedTuple):
    """What one call has produced: its answer, its log and its times."""

    solved: "Solved"
    log: str
    timing: dict[str, Any]


def streams_of(tee: Any) -> list[Any]:
    """The streams that `tee` names. It may be a switch, a stream, a logger or a list of those."""
    given = [one for one in (tee if isinstance(tee, list | tuple) else [tee]) if one]
    streams = [LogStream(logging.INFO, s) if isinstance(s, logging.Logger) else s for s in given]
    return [stream if hasattr(stream, "write") else sys.stdout for stream in streams]


def call(
    solver: Any, model: Any, config: Any, options: Mapping[str, Any], streams: list[Any]
) -> Call:
    """Solve, and leave the model's values as they are, but stale. An option overrides `config`."""
    from skp_pyomo.answering import solve_model

    started, clock = datetime.datetime.now(datetime.timezone.utc), time.perf_counter()
    timer, transcript = config["timer"] or HierarchicalTimer(), io.StringIO()
    streams = [transcript, *streams]
    given = [*((key, config[key]) for key in LIMITS), *options.items()]
    StaleFlagManager.mark_all_as_stale()
    timer.start("solve")
    try:
        solved = solve_model(
            model, solver.name, solver.algorithm, given, config["warmstart"], streams
        )
    finally:
        timer.stop("solve")
    timing = {"start_timestamp": started, "wall_time": time.perf_counter() - clock, "timer": timer}
    return Call(solved, transcript.getvalue(), timing)
