"""Runs a MILP solver in a process of its own, so that it can always be stopped.

A solver can go for minutes without looking up, and a thread cannot be ended from outside: it keeps
its core, and aborts the interpreter at exit. A process is killed. One that has finished its job is
kept for the next, and ends when ours does. Messages are pickles on its standard input and output.
"""

import atexit
import math
import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pkgutil import resolve_name
from typing import IO, Any

from skp_or.errors import SolverFailure
from skp_or.machine import can_start_python
from skp_or.milp.program import Advice, MilpOutcome, Watch

_POLL_SECONDS = 0.01
_GRACE_SECONDS = 0.05  # How long a solver has to stop by itself.
_KEEP_SECONDS = 2.0  # After a longer job, the memory is worth more than a quick next start.
_SERVE = "import sys; sys.path[:] = sys.argv[1:]; from skp_or.milp.process import serve; serve()"

Message = tuple[str, Any]


class Channel:
    """A job's line to the caller. The solver's callbacks stop it once it is `cancelled`."""

    def __init__(self, send: Callable[[Message], None]) -> None:
        self.cancelled = False
        self._send = send
        self._next_news = self._resting_until = 0.0
        self.offered: list[Any] = []  # The latest solution of the caller's, until it is taken.

    def hear(self, advice: Advice) -> None:
        if advice.solution is not None:
            self.offered = [advice.solution]
        if advice.pause:
            self._resting_until = time.monotonic() + advice.pause

    def rest(self) -> None:
        """Wait for as long as the caller has asked."""
        while not self.cancelled and (left := self._resting_until - time.monotonic()) > 0:
            time.sleep(min(left, _POLL_SECONDS))

    def progress(self, bound: float, nodes: int) -> None:
        if (now := time.monotonic()) >= self._next_news:
            self._next_news = now + _POLL_SECONDS
            self._send(
                ("news", {"nodes": nodes} | ({"bound": bound} if math.isfinite(bound) else {}))
            )

    def solution(self, values: Any) -> None:
        self._send(("news", {"values": values}))

    def log(self, text: str) -> None:
        self._send(("log", text))

    def carry_out(self, job: str, arguments: tuple[Any, ...]) -> None:
        try:
            self._send(("done", resolve_name(job)(self, *arguments)))
        except Exception as error:
            self._send(("error", error))


def _write(stream: IO[bytes], message: Any) -> None:
    data = memoryview(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))
    for part in (memoryview(len(data).to_bytes(8, "little")), data):
        while len(part):
            part = part[stream.write(part) :]


def _read_bytes(stream: IO[bytes], size: int) -> bytearray:
    data = bytearray()
    while len(data) < size:
        if not (part := stream.read(min(size - len(data), 1 << 20))):
            raise EOFError
        data += part
    return data


def _read(stream: IO[bytes]) -> Any:
    return pickle.loads(_read_bytes(stream, int.from_bytes(_read_bytes(stream, 8), "little")))


def serve() -> None:
    """Carry out jobs, in the solver's process.

    It ends as soon as its input does, even in mid-solve.
    """
    source, sink = (os.fdopen(os.dup(k), mode, 0) for k, mode in ((0, "rb"), (1, "wb")))
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # Whatever a solver prints is no message.
    lock = threading.Lock()

    def send(message: Message) -> None:
        with lock, suppress(OSError):
            _write(sink, message)

    channel = Channel(send)
    with suppress(EOFError):
        while True:
            if (task := _read(source)) is None:
                channel.cancelled = True
            elif isinstance(task, Advice):
                channel.hear(task)
            else:
                channel = Channel(send)
                threading.Thread(target=channel.carry_out, args=task).start()
    os._exit(0)


class _Process:
    def __init__(self) -> None:
        pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
        # In a session of its own it does not get the terminal's Ctrl-C, which is ours to handle.
        command = [sys.executable, "-c", _SERVE, *map(str, sys.path)]
        self._child = subprocess.Popen(command, start_new_session=True, **pipes)
        self.inbox: queue.SimpleQueue[Message] = queue.SimpleQueue()
        self._outbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
        for pump in (self._sending, self._receiving):  # Either can block, and the caller must not.
            threading.Thread(target=pump, name="skp-or", daemon=True).start()

    def _sending(self) -> None:
        assert self._child.stdin is not None
        with self._child.stdin as stream, suppress(OSError, ValueError):
            while (message := self._outbox.get()) is not self:
                _write(stream, message)

    def _receiving(self) -> None:
        assert self._child.stdout is not None
        with self._child.stdout as stream, suppress(EOFError, OSError, ValueError):
            while True:
                self.inbox.put(_read(stream))
        cause = f"the solver's process ended with the status {self._child.wait()}"
        self.inbox.put(("error", SolverFailure(cause)))

    def begin(self, job: str, arguments: tuple[Any, ...]) -> None:
        self._outbox.put((job, arguments))

    def advise(self, advice: Advice) -> None:
        self._outbox.put(advice)

    def cancel(self) -> None:
        self._outbox.put(None)

    def release(self, reusable: bool) -> None:
        if reusable:
            _idle.append(self)
            return
        _processes.discard(self)
        self._child.kill()
        self._child.wait()
        self._outbox.put(self)

    @property
    def alive(self) -> bool:
        return self._child.poll() is None

    def disown(self) -> None:
        """Close the pipes after a fork, since they are the parent's."""
        for stream in filter(None, (self._child.stdin, self._child.stdout)):
            stream.close()


class _Thread:
    """A thread in place of the process, where an embedded Python has no interpreter to start.

    A stop then has to wait until the solver looks up.
    """

    def __init__(self) -> None:
        self.inbox: queue.SimpleQueue[Message] = queue.SimpleQueue()
        self._channel = Channel(self.inbox.put)

    def begin(self, job: str, arguments: tuple[Any, ...]) -> None:
        self._thread = threading.Thread(target=self._channel.carry_out, args=(job, arguments))
        self._thread.start()

    def advise(self, advice: Advice) -> None:
        self._channel.hear(advice)

    def cancel(self) -> None:
        self._channel.cancelled = True

    def release(self, reusable: bool) -> None:
        self.cancel()
        self._thread.join()


_processes: set[_Process] = set()
_idle: list[_Process] = []


def _acquire() -> _Process | _Thread:
    with suppress(IndexError):
        while not (process := _idle.pop()).alive:
            process.release(reusable=False)
        return process
    if not can_start_python():
        return _Thread()
    try:
        _processes.add(process := _Process())
    except OSError:
        return _Thread()
    return process


@atexit.register
def _end_all() -> None:
    for process in list(_processes):
        process.release(reusable=False)


def _disown_all() -> None:
    _idle.clear()
    while _processes:
        _processes.pop().disown()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_disown_all)


def run_solver(job: str, arguments: tuple[Any, ...], watch: Watch) -> MilpOutcome:
    """The result of job(channel, *arguments), or how far it had got when the watch stopped it.

    `job` is "module:function". The module should import little, as the first solve waits for it.
    """
    state, stop, finished = MilpOutcome("", None, math.inf, 0), None, False
    began, deadline = time.monotonic(), math.inf
    solver = _acquire()
    solver.begin(job, arguments)
    try:
        while not finished and time.monotonic() < deadline:
            try:
                kind, content = solver.inbox.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                kind, content = "news", {}
            if kind == "error":
                raise content
            if kind == "done":
                state, finished = content, True
                continue
            if kind == "news":
                state = state._replace(**content)
            elif watch.log is not None:
                watch.log(content)
            if watch.advice is not None and (advice := watch.advice()) is not None:
                solver.advise(advice)
            if stop is None and (stop := watch.poll(state)):
                solver.cancel()
                deadline = time.monotonic() + _GRACE_SECONDS
    finally:
        solver.release(reusable=finished and time.monotonic() < began + _KEEP_SECONDS)
    return state._replace(stop=stop) if stop and state.stop in ("", "interrupted") else state
