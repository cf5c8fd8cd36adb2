"""Times numba's compiling, which no limit counts, and explains the wait."""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, ClassVar

from numba.core import event

from skp_or.compiled import store
from skp_or.compiled.helper import helping


class CompileClock(event.Listener):  # type: ignore[misc]
    """Adds up the time that numba takes to compile, or to load what it compiled before."""

    def __init__(self) -> None:
        self._lock = threading.RLock()  # Any thread may be the one that compiles.
        self.depth = 0
        self._seconds = 0.0
        self._began = 0.0

    def on_start(self, _: object) -> None:
        with self._lock:
            if self.depth == 0:
                self._began = time.perf_counter()
            self.depth += 1

    def on_end(self, _: object) -> None:
        with self._lock:
            self._seconds, self._began = self.seconds, time.perf_counter()
            self.depth = max(self.depth - 1, 0)

    @property
    def seconds(self) -> float:
        with self._lock:
            return self._seconds + (time.perf_counter() - self._began if self.depth else 0.0)

    @contextmanager
    def listening(self, subject: str) -> Iterator[None]:
        with (
            event.install_listener("numba:compiler_lock", self),
            event.install_listener("numba:compile", _Notice(subject)),
            helping(),
        ):
            yield


class _Notice(event.Listener):  # type: ignore[misc]
    given: ClassVar[set[str]] = set()  # The subjects that this process has named.

    def __init__(self, subject: str) -> None:
        self._subject = subject

    def on_start(self, started: Any) -> None:
        ours = str(started.data["dispatcher"].py_func.__module__).startswith("skp_or.")
        if ours and self._subject not in self.given:
            why = " It is kept for next time; `skp-or compile` does every kind ahead."
            if store.writable_folder() is None:
                why = " No folder can keep it for next time; name one in NUMBA_CACHE_DIR."
            text = f"skp-or: compiling {self._subject}." + why * (not self.given)
            self.given.add(self._subject)
            logging.getLogger("skp_or").warning(text)

    def on_end(self, _: object) -> None:
        pass
