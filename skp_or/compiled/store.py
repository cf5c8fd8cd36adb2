"""The folders that keep compiled code, and files in them that are either whole or ignored."""

import hashlib
import os
import sys
import time
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from numba import config
from numba.misc.appdirs import AppDirs

SHIPPED = Path(__file__).with_name("shipped")  # Only a platform wheel has this folder.
BESIDE_THE_SOURCE = Path(__file__).with_name("__pycache__")
CAN_LOCK = sys.platform != "win32"
_CHECKSUM = 32  # Its length in bytes.
_LONGEST_WAIT = 120.0  # In seconds. The other process may have been suspended.


def own_folders() -> list[Path]:
    """The folders for code that is compiled on this machine. The first that is writable gets it."""
    if config.CACHE_DIR:
        return [Path(config.CACHE_DIR, "skp-or")]
    return [BESIDE_THE_SOURCE, Path(AppDirs("numba", appauthor=False).user_cache_dir, "skp-or")]


def writable_folder() -> Path | None:
    """The folder that new code goes to, if there is one."""
    for folder in own_folders():
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK):
                return folder
    return None


def read(paths: list[Path]) -> bytes | None:
    """The content of the first of these files that exists and matches its checksum."""
    for path in paths:
        try:
            content = path.read_bytes()
        except OSError:
            continue
        if hashlib.sha256(content[_CHECKSUM:]).digest() == content[:_CHECKSUM]:
            return content[_CHECKSUM:]
    return None


def write(path: Path, content: bytes) -> None:
    """Write a file with its checksum. Other processes see the old file or the whole new one."""
    draft = path.with_name(f"{uuid.uuid4().hex}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(hashlib.sha256(content).digest() + content)
        draft.replace(path)
    finally:
        with suppress(OSError):
            draft.unlink()


@contextmanager
def claiming(path: Path) -> Iterator[None]:
    """Wait until no other process is making this file, and keep others waiting meanwhile.

    That only saves work. Where there are no locks, both make the file, and either one's will do.
    """
    with ExitStack() as stack:
        with suppress(OSError, ImportError):
            import fcntl

            path.parent.mkdir(parents=True, exist_ok=True)
            lock = stack.enter_context(path.with_suffix(".lock").open("ab"))
            stack.callback(fcntl.flock, lock, fcntl.LOCK_UN)  # A fork may hold the file open.
            deadline = time.monotonic() + _LONGEST_WAIT
            while time.monotonic() < deadline:
                with suppress(BlockingIOError):
                    fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    break
                time.sleep(0.02)
        yield
