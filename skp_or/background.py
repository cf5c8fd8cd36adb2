"""Runs a MILP solver so that limits and Ctrl-C take effect at once.

A solver can go for minutes without looking up. So it runs in a thread of its own, which is left
to wind down if the solve has to stop.
"""

import math
import threading
from collections.abc import Callable
from typing import Any

from skp_or.milp import MilpOutcome, Watch


class Background:
    """The solver's callbacks `note` its progress, and stop it once it is `cancelled`."""

    def __init__(self, watch: Watch) -> None:
        self.cancelled = False
        self._watch = watch
        self._state = MilpOutcome("", None, math.inf, 0)
        self._failure: Exception | None = None

    def note(self, **news: Any) -> None:
        if not math.isfinite(news.get("bound", 0.0)):
            del news["bound"]
        self._state = self._state._replace(**news)

    def run(self, solve: Callable[[], None]) -> MilpOutcome | None:
        """None if `solve` ended by itself; otherwise the state that it had reached."""
        thread = threading.Thread(target=self._guarded, args=[solve], name="skp-or", daemon=True)
        thread.start()
        try:
            while thread.is_alive():
                thread.join(0.02)
                if thread.is_alive() and (stop := self._watch.poll(self._state)):
                    reached, self.cancelled = self._state._replace(stop=stop), True
                    thread.join(0.05)
                    return reached
        finally:
            self.cancelled = True
        if self._failure is not None:
            raise self._failure
        return None

    def _guarded(self, solve: Callable[[], None]) -> None:
        try:
            solve()
        except Exception as error:
            self._failure = error
