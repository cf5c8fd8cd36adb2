"""Runs work on a Dask cluster, to which each problem is sent once."""

import pickle
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from functools import lru_cache
from typing import Any, TypeVar

from skp_or.errors import InputError
from skp_or.problem import Problem

Answer = TypeVar("Answer")
_MOST_LOSSES = 20
_POLL_SECONDS = 0.002


def slots_of(client: Any) -> int:
    """How many tasks the cluster runs at once."""
    if not hasattr(client, "scatter"):
        raise InputError(f"client must be a distributed.Client, not {type(client).__name__}")
    return max(int(sum(client.nthreads().values())), 1)


class RemoteProblem:
    """A problem that the workers hold, and the tasks that use it."""

    def __init__(self, problem: object, client: Any) -> None:
        self._client, self._content, self._losses = client, _packed(problem), 0
        self._held: Any = None

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """A future of function(problem, *arguments)."""
        if self._held is None or self._held.status in ("cancelled", "lost", "error"):
            # As a task's result, unlike scattered data, it is rebuilt if its workers die.
            self._held = self._client.submit(
                bytes, self._content, key=f"skp-or-problem-{uuid.uuid4().hex}"
            )
        # Packed, since Dask looks inside arguments, and may run a tuple or take text for a key.
        return self._client.submit(_call, self._held, _packed((function, arguments)), pure=False)

    def is_lost(self, future: Any) -> bool:
        """Whether a finished task died with a worker, and is to be submitted again."""
        from distributed import KilledWorker

        try:
            future.result()
        except (KilledWorker, CancelledError) as error:
            self._losses += 1
            if self._losses > _MOST_LOSSES or self._client.status != "running":
                raise RuntimeError(f"the cluster keeps losing the work: {error}") from error
            return True
        return False


def _packed(content: Any) -> bytes:
    import cloudpickle

    return bytes(cloudpickle.dumps(content))


@lru_cache(maxsize=2)
def _unpacked(content: bytes) -> Any:
    return pickle.loads(content)  # Sent by the user's own client, as all of Dask's tasks are.


def _call(content: bytes, task: bytes) -> Any:
    function, arguments = pickle.loads(task)
    return function(_unpacked(content), *arguments)


def first_done(futures: list[Any], seconds: float) -> list[Any]:
    """Those that have finished, after waiting at most so long for the first."""
    # distributed.wait works only for the default client. Asking a future sends no message.
    deadline = time.monotonic() + seconds
    while not (done := [future for future in futures if future.done()]):
        if time.monotonic() >= deadline:
            break
        time.sleep(_POLL_SECONDS)
    return done


def each_result(
    function: Callable[..., Answer], tasks: Sequence[tuple[Problem, tuple[Any, ...]]], client: Any
) -> Iterator[Answer]:
    """The results of function(problem, *arguments) for each task, as they finish."""
    if client is None:
        return (function(problem, *arguments) for problem, arguments in tasks)
    return _on_cluster(function, tasks, client)


def _on_cluster(
    function: Callable[..., Answer], tasks: Sequence[tuple[Problem, tuple[Any, ...]]], client: Any
) -> Iterator[Answer]:
    slots_of(client)
    remotes = {
        id(problem): RemoteProblem(problem, client)
        for problem in {id(p): p for p, _ in tasks}.values()
    }
    waiting = [(remotes[id(problem)], arguments) for problem, arguments in tasks]
    running: dict[Any, tuple[RemoteProblem, tuple[Any, ...]]] = {}
    try:
        while waiting or running:
            running |= {task[0].submit(function, *task[1]): task for task in waiting}
            waiting = []
            for future in first_done(list(running), 0.2):
                task = running.pop(future)
                if task[0].is_lost(future):
                    waiting.append(task)
                else:
                    yield future.result()
    finally:
        client.cancel(list(running))
