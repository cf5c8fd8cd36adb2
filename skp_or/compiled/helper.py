"""A second process that compiles what a solve will need later, while this one compiles the rest.

The two meet only in the disk cache. The helper starts when a solve first has to compile, and ends
with that solve. If this process dies, the helper's input closes, and it ends then.
"""

import json
import os
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pkgutil import resolve_name
from queue import SimpleQueue
from typing import Any

from numba import config
from numba.core.registry import cpu_target

from skp_or.compiled import store
from skp_or.machine import can_start_python, cores

_SERVE = "import sys; sys.path[:] = sys.argv[2:]; from skp_or.compiled.helper import serve; serve()"


class _Helper:
    """One solve's helper, with the function that it is to call once anything must be compiled."""

    def __init__(self, allowed: bool) -> None:
        self.allowed = allowed
        self.function: str | None = None
        self.arguments: Callable[[], Any] | None = None
        self.process: subprocess.Popen[bytes] | None = None

    def send_arguments(self) -> None:
        """Pass on the arguments that have not been sent yet, if the process is running."""
        if self.process is not None and self.process.stdin and self.arguments is not None:
            line, self.arguments = json.dumps(self.arguments()) + "\n", None
            with suppress(OSError):
                os.write(self.process.stdin.fileno(), line.encode())


_helper: ContextVar[_Helper | None] = ContextVar("helper", default=None)


@contextmanager
def helping(allowed: bool = True) -> Iterator[None]:
    """Allow a helper within this context, and end it afterwards. The outermost context decides."""
    if _helper.get() is not None:
        yield
        return
    token = _helper.set(helper := _Helper(allowed))
    try:
        yield
    finally:
        _helper.reset(token)
        if helper.process is not None:
            with helper.process:
                helper.process.kill()


def expect(function: str, arguments: Callable[[], Any] | None = None) -> None:
    """Name the function that compiles what is needed later.

    Its arguments, which must suit JSON, can follow in a later call. The helper starts up meanwhile.
    """
    if (helper := _helper.get()) is not None and helper.allowed:
        helper.function, helper.arguments = function, arguments
        helper.send_arguments()


def start() -> None:
    """Start the helper, if work is expected for it and there are a core and a folder."""
    helper = _helper.get()
    if helper is None or helper.function is None or helper.process is not None:
        return
    if cores() < 2 or not (store.CAN_LOCK and can_start_python() and store.writable_folder()):
        return
    command = [sys.executable, "-c", _SERVE, helper.function, *map(str, sys.path)]
    quiet: dict[str, Any] = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    variables = os.environ | {"NUMBA_CACHE_DIR": config.CACHE_DIR}
    with suppress(OSError):  # Whatever the helper fails to do, this process does itself.
        helper.process = subprocess.Popen(
            command, stdin=subprocess.PIPE, env=variables, start_new_session=True, **quiet
        )
    helper.send_arguments()


def serve() -> None:
    """Call the function with each line of arguments that comes in, in the helper's process."""

    def read_until_the_end() -> None:
        for line in sys.stdin:
            jobs.put(json.loads(line))
        os._exit(0)

    jobs: SimpleQueue[list[Any]] = SimpleQueue()
    threading.Thread(target=read_until_the_end, daemon=True).start()
    function = resolve_name(sys.argv[1])
    cpu_target.target_context.refresh()  # numba loads much of itself only now.
    while True:
        function(*jobs.get())
