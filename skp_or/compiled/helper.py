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
from typing import Any

from numba import config

from skp_or.compiled import store
from skp_or.machine import can_start_python, cores

_SERVE = "import sys; sys.path[:] = sys.argv[2:]; from skp_or.compiled.helper import serve; serve()"


class _Helper:
    """One solve's helper, and the job that it is to have once anything must be compiled."""

    def __init__(self, allowed: bool) -> None:
        self.allowed = allowed
        self.job: tuple[str, Callable[[], Any]] | None = None
        self.process: subprocess.Popen[bytes] | None = None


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


def expect(function: str, arguments: Callable[[], Any]) -> None:
    """Name the function that compiles what is needed later. Its arguments must suit JSON."""
    if (helper := _helper.get()) is not None and helper.allowed:
        helper.job = function, arguments


def start() -> None:
    """Start the helper on the expected job, if there is one, and a core and a folder for it."""
    helper = _helper.get()
    if helper is None or helper.job is None or helper.process is not None:
        return
    if cores() < 2 or not (store.CAN_LOCK and can_start_python() and store.writable_folder()):
        return
    function, arguments = helper.job
    command = [
        sys.executable,
        "-c",
        _SERVE,
        json.dumps([function, *arguments()]),
        *map(str, sys.path),
    ]
    quiet: dict[str, Any] = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    variables = os.environ | {"NUMBA_CACHE_DIR": config.CACHE_DIR}
    with suppress(OSError):  # Whatever the helper fails to do, this process does itself.
        helper.process = subprocess.Popen(
            command, stdin=subprocess.PIPE, env=variables, start_new_session=True, **quiet
        )


def serve() -> None:
    """Carry out the job, in the helper's process."""

    def end_with_the_input() -> None:
        os.read(0, 1)
        os._exit(0)

    threading.Thread(target=end_with_the_input, daemon=True).start()
    function, *arguments = json.loads(sys.argv[1])
    resolve_name(function)(*arguments)
    os._exit(0)
