"""Keeps each entry point's machine code on disk, in place of numba's own cache.

numba's looks only at the caller's source file, ignores a folder that it cannot write to, runs a
damaged file, and lets two processes give the same name to different code.
"""

import hashlib
import logging
import pickle
import platform
import shutil
import sys
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
from llvmlite import binding
from numba import config
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.serialize import dumps

from skp_or.compiled import helper, store
from skp_or.compiled.stamp import source_stamp

# The processor that a wheel's code is compiled for, and the features that this stands for.
COMMON_PROCESSOR, _COMMON_FEATURES = "generic", ""
if platform.machine().lower() in ("x86_64", "amd64"):
    COMMON_PROCESSOR = "x86-64-v3"
    _COMMON_FEATURES = "avx avx2 bmi bmi2 cx16 f16c fma lzcnt movbe popcnt sahf sse4.2 xsave"


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def edition(processor: tuple[str, str, str]) -> str:
    """The name of the folder that holds the code of this source, for these tools and a processor.

    The processor is given as LLVM's triple, its name and its features.
    """
    tools = sys.implementation.cache_tag, numba.__version__, llvmlite.__version__
    settings = bool(config.BOUNDSCHECK), int(config.OPT)
    return f"code-{_digest(tools, settings, processor)}-{source_stamp()[:16]}"


@cache
def _runs_common_code() -> bool:
    """Whether this processor can run a wheel's code, and the user has not asked for another's."""
    with suppress(RuntimeError):  # LLVM cannot tell the features.
        features = binding.get_host_cpu_features()
        return config.CPU_NAME is None and all(map(features.get, _COMMON_FEATURES.split()))
    return False


def _folders_to_read(processor: tuple[str, str, str]) -> list[Path]:
    folders = [folder / edition(processor) for folder in store.own_folders()]
    if store.SHIPPED.is_dir() and _runs_common_code():
        folders.append(store.SHIPPED / edition((processor[0], COMMON_PROCESSOR, "")))
    return folders


class Cache:
    """The files of one entry point, one for each signature. It puts itself into the dispatcher."""

    def __init__(self, dispatcher: Any, may_keep: Callable[[Any], bool]) -> None:
        self._function, self._may_keep, self._claims = dispatcher.py_func, may_keep, ExitStack()
        self._compile = dispatcher.compile
        vars(dispatcher).update(compile=self.compile, _cache=self)

    def compile(self, signature: Any) -> Any:
        """Load or compile the code. A claim on its file ends here, also if compiling fails."""
        with global_compiler_lock, self._claims:
            return self._compile(signature)

    def _name(self, signature: Any) -> str:
        function = self._function
        return f"{function.__name__}-{_digest(function.__module__, str(tuple(signature)))}.code"

    def load_overload(self, signature: Any, context: Any) -> Any:
        """The code for these argument types, or None if it is for this process to compile."""
        if not self._may_keep(signature):
            return None
        name, processor = self._name(signature), context.codegen().magic_tuple()
        paths = [folder / name for folder in _folders_to_read(processor)]
        if (content := store.read(paths)) is None and (folder := _folder_to_write(processor)):
            helper.start()
            self._claims.enter_context(store.claiming(folder / name))
            content = store.read(paths)
        return content and CompileResult._rebuild(context, *pickle.loads(content))  # noqa: SLF001

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Write newly compiled machine code to the disk cache, if any folder is writable."""
        if self._may_keep(signature) and (
            folder := _folder_to_write(compiled.codegen.magic_tuple())
        ):
            try:
                store.write(folder / self._name(signature), dumps(compiled._reduce()))  # noqa: SLF001
            except OSError as error:
                warning = "skp-or: could not keep the compiled code for next time: %s"
                logging.getLogger("skp_or").warning(warning, error)


def _folder_to_write(processor: tuple[str, str, str]) -> Path | None:
    if (parent := store.writable_folder()) is None:
        return None
    if not (folder := parent / edition(processor)).exists() and parent == store.BESIDE_THE_SOURCE:
        _remove_outdated(folder)
    return folder


def _remove_outdated(new: Path) -> None:
    """Remove the code of earlier states of the source, for the same tools and processor."""
    for folder in new.parent.glob(f"{new.name.rpartition('-')[0]}-*"):
        if folder != new:
            shutil.rmtree(folder, ignore_errors=True)
