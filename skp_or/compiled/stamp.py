"""The stamp that ties compiled code to its source. Comments and docstrings do not count."""

import ast
import hashlib
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from skp_or.compiled import store

_PACKAGE = Path(__file__).parent.parent
_KERNEL_FOLDERS = "compiled", "functions", "search"


def kernel_files(package: Path = _PACKAGE) -> list[Path]:
    """Every file that may hold a kernel. numba alone would look only at the entry point's own."""
    files = [file for name in _KERNEL_FOLDERS for file in sorted((package / name).rglob("*.py"))]
    return [*files, package / "milp" / "cuts.py"]


@cache
def source_stamp(package: Path = _PACKAGE) -> str:
    """A digest of the kernels' code, and of the constants that they import from the top modules.

    Parsing takes longer than a small solve, so the digest is kept under a digest of the bytes.
    """
    kernels = [file.read_bytes() for file in kernel_files(package)]
    others = [file.read_bytes() for file in sorted(package.glob("*.py"))]
    name = f"stamp-{sys.implementation.cache_tag}-{_digest(b''.join(kernels + others))[:24]}"
    if kept := store.read([folder / name for folder in (*store.own_folders(), store.SHIPPED)]):
        return kept.decode()
    stamp = _digest("".join([*map(_code, kernels), *map(_constants, others)]).encode())
    if (folder := store.writable_folder()) is not None:
        with suppress(OSError):
            store.write(folder / name, stamp.encode())
    return stamp


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _code(source: bytes) -> str:
    """A file's syntax tree as text, without its docstrings."""
    scopes: list[Any] = [tree := ast.parse(source)]
    for scope in scopes:
        if ast.get_docstring(scope, clean=False) is not None:
            del scope.body[0]
        scopes += [node for node in scope.body if isinstance(node, ast.ClassDef | ast.FunctionDef)]
    return ast.dump(tree, annotate_fields=False)


def _constants(source: bytes) -> str:
    """A file's assignments at the top level, as text."""
    body = ast.parse(source).body
    return "".join(ast.dump(node) for node in body if isinstance(node, ast.Assign | ast.AnnAssign))
