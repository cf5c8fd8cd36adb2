"""Writes a file whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import BinaryIO, TypeAlias

from skp_or.errors import InputError

FilePath: TypeAlias = str | PathLike[str]


def check_writable(path: FilePath) -> None:
    """Raise `InputError` if the file cannot be written, so that it fails before the work."""
    target = Path(path).resolve()
    if target.is_dir():
        raise InputError(f"{path}: this is a folder; name a file")
    if not target.parent.is_dir():
        raise InputError(f"{path}: the folder does not exist; create it first")
    if not os.access(target.parent, os.W_OK):
        raise InputError(f"{path}: the folder is not writable")


@contextmanager
def replacing(path: FilePath) -> Iterator[BinaryIO]:
    """Open a new file, which takes the place of `path` once it is complete."""
    target = Path(path).resolve()
    if Path(path).exists() and not Path(path).is_file() and not target.is_dir():
        with open(path, "wb") as device:  # A pipe or terminal cannot be replaced.
            yield device
        return
    draft = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.tmp")
    try:
        with open(draft, "xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.is_file():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    finally:
        draft.unlink(missing_ok=True)
