"""How much memory this process may use: the least of the machine's, its own and its container's."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from skp_or.errors import TooLarge

_OWN, _GROUPS = Path("/proc/self"), Path("/sys/fs/cgroup")
_ALWAYS_THERE = 50_000_000  # Bytes. For less, it is not worth asking the system.


def check_memory(size: float, what: str, remedy: str) -> None:
    """Raise `TooLarge` unless `size` bytes fit. `what` says what needs them."""
    if size > _ALWAYS_THERE and size > (limit := memory_limit()):
        raise TooLarge(
            f"{what}, which do not fit in the {limit / 1e9:.1f} GB of memory that this process "
            f"may use; {remedy}"
        )


def memory_limit() -> float:
    """The limit in bytes, or infinity where the system does not tell."""
    return min([math.inf, *_machine_limits(), *_process_limits(), *_container_limits()])


def _machine_limits() -> Iterator[int]:
    with suppress(AttributeError, OSError, ValueError):
        if (size := os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")) > 0:
            yield size


def _process_limits() -> Iterator[int]:
    """The limits that `ulimit -v` and `ulimit -d` set."""
    with suppress(ImportError):
        import resource

        for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA):
            if (size := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                yield size


def _container_limits() -> Iterator[int]:
    """The limits of this process's control group and those above it, in version 1 or 2."""
    with suppress(OSError, ValueError):
        for line in (_OWN / "cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if controllers and "memory" not in controllers.split(","):
                continue
            name = "memory.limit_in_bytes" if controllers else "memory.max"
            group = Path(path.lstrip("/"))
            for folder in (group, *group.parents):
                with suppress(OSError, ValueError):  # There is no such file, or it says "max".
                    yield int((_GROUPS / controllers / folder / name).read_text())
