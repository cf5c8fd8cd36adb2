"""The progress lines that `tee=True` shows."""

import math
from collections.abc import Callable

from skp_or import Progress


class Transcript:
    """Writes a line for each better solution, for the end, and otherwise once a second.

    Attributes:
        gap: the latest that it was told.
    """

    def __init__(self, say: Callable[[str], None], objective: Callable[[float], float]) -> None:
        self._say = say
        self._objective = objective
        self._last: Progress | None = None
        self.gap = math.inf

    def __call__(self, now: Progress) -> None:
        last, self.gap = self._last, now.gap
        if last is None:
            self._say(f"{'seconds':>9} {'nodes':>12} {'incumbent':>18} {'bound':>18} {'gap':>9}\n")
        elif now.value == last.value and now.gap > 0 and now.seconds < last.seconds + 1:
            return
        self._last = now
        value, bound = self._objective(now.value), self._objective(now.bound)
        self._say(
            f"{now.seconds:9.2f} {now.nodes:12,} {value:18.10g} {bound:18.10g} {now.gap:9.3%}\n"
        )
