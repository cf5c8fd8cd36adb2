"""How this package uses numba: four decorators, and a disk cache that can be trusted.

Nothing compiled here can allocate, because numba's runtime is switched off. That also removes
reference counting, which would otherwise cost more than a small kernel's own work.
"""

import gc
import hashlib
import inspect
import logging
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, wraps
from typing import Any, Concatenate, ParamSpec, TypeVar, cast

import numpy as np
from numba import config, njit, types
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.compiler import Compiler
from numba.core.typing.templates import infer_getattr, make_overload_method_template
from numba.extending import overload, register_jitable

from skp_or.compiled.stamp import source_stamp

Function = TypeVar("Function", bound=Callable[..., Any])
Class = TypeVar("Class", bound=type)
_First = TypeVar("_First")
_Others = ParamSpec("_Others")
_Answer = TypeVar("_Answer")

_OPTIONS = {
    "_nrt": False,
    "no_cfunc_wrapper": True,
    "error_model": "numpy",
    # Sums may be reordered, which lets them vectorise. Infinities and NaN keep their meaning.
    "fastmath": {"reassoc", "contract", "nsz"},
}
_WITH_METHODS: set[type] = set()
_log = logging.getLogger("skp_or")

# Casts for kernels. numba indexes with an unsigned number without testing whether it is negative.
signed = cast(Callable[[Any], int], np.int64)
unsigned = cast(Callable[[Any], int], np.uint64)


class _Unfinished(Compiler):  # type: ignore[misc]
    """Leaves a kernel as it was lowered. It is optimised once, inside its entry point."""

    def compile_extra(self, function: Any) -> Any:
        library = self.state.targetctx.codegen().create_library(function.__qualname__)
        library.enable_object_caching()
        library._optimize_final_module = lambda: None  # noqa: SLF001
        # Finalizing would also generate machine code for it.
        library._finalize_final_module = lambda: setattr(library, "_finalized", True)  # noqa: SLF001
        self.state.library, self.state.flags.no_compile = library, True
        compiled = super().compile_extra(function)
        # It gets no machine code of its own, but numba files it under a built-in function.
        compiled = compiled._replace(entry_point=object().__sizeof__)
        context = self.state.targetctx
        context.insert_user_function(compiled.entry_point, compiled.fndesc, [library])
        return compiled


_INLINED = {"forceinline": True, "pipeline_class": _Unfinished, **_OPTIONS}


def kernel(function: Function) -> Function:
    """Mark a step of an algorithm, which is compiled into each entry point that calls it."""
    return cast(Function, register_jitable(**_INLINED)(function))


class optional_kernel:
    """Marks a kernel whose first argument may be None. It is then compiled as just this answer."""

    def __init__(self, answer: float | None = None) -> None:
        self._answer = answer

    def __call__(
        self, function: Callable[Concatenate[_First, _Others], _Answer]
    ) -> Callable[Concatenate[_First | None, _Others], _Answer]:
        answer = self._answer

        def absent(first: None, a: Any = None, b: Any = None, c: Any = None) -> Any:
            return answer

        @wraps(function)
        def either(first: Any, *others: Any) -> Any:
            return answer if first is None else cast(Any, function)(first, *others)

        @overload(either, jit_options=_INLINED, strict=False)  # type: ignore[untyped-decorator]
        def select(*kinds: Any) -> Any:
            return absent if kinds[0] is types.none else function

        return cast(Any, either)  # type: ignore[no-any-return]


def entry(function: Function) -> Function:
    """Mark a kernel that Python calls. It is cached on disk and runs without the GIL."""
    dispatcher = njit(nogil=True, **_OPTIONS)(function)
    with suppress(RuntimeError):  # No folder is writable: compile anew in each process.
        if hasattr(dispatcher, "_cache"):  # It has none under NUMBA_DISABLE_JIT.
            dispatcher._cache = _Cache(function)  # noqa: SLF001
    if hasattr(dispatcher, "_compiler"):
        compiler = dispatcher._compiler  # noqa: SLF001
        compiler.compile = _without_collection()(compiler.compile)
    return cast(Function, dispatcher)


def is_kept(function: Callable[..., Any]) -> bool:
    """Whether this entry's code goes to disk."""
    return isinstance(getattr(function, "_cache", None), _Cache)


@contextmanager
def _without_collection() -> Iterator[None]:
    """Switch the garbage collector off.

    Compiling makes millions of objects that stay, and looking them over costs seconds.
    """
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def methods(cls: Class) -> Class:
    """Let kernels call the methods of a named tuple. They are resolved at compile time."""
    _WITH_METHODS.add(cls)
    for name, member in vars(cls).items():
        if inspect.isfunction(member) and not name.startswith("_"):
            _register_method(name, member.__code__.co_argcount)
    return cls


@cache
def _register_method(name: str, arity: int) -> None:
    def select(self: Any, *_arguments: Any) -> Any:
        return getattr(self.instance_class, name, None)

    kind = inspect.Parameter.POSITIONAL_OR_KEYWORD
    parameters = [inspect.Parameter(f"argument{k}", kind) for k in range(arity)]
    select.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    settings = {"strict": False, "jit_options": _INLINED}
    template = make_overload_method_template(
        types.BaseNamedTuple, name, select, "never", **settings
    )

    # numba's own `overload_method` would hide a field of this name in everyone's named tuples.
    class OnlyOurs(template):  # type: ignore[misc, valid-type]
        def _resolve(self, kind: Any, attribute: str) -> Any:
            ours = kind.instance_class in _WITH_METHODS and attribute not in kind.fields
            return super()._resolve(kind, attribute) if ours else None

    infer_getattr(OnlyOurs)
    overload(select, **settings)(select)


class _FilePerSignature:
    """The disk cache of an entry point, with an index of its own for each signature.

    With numba's shared index, two processes that compile different signatures at once can take
    the same file name, after which one signature loads the other's machine code.
    """

    def __init__(self, folder: str, stem: str) -> None:
        self._folder = folder
        self._stem = stem

    def _file(self, key: Any) -> Any:
        digest = hashlib.sha256("".join(map(str, key)).encode()).hexdigest()[:16]
        return IndexDataCacheFile(self._folder, f"{self._stem}-{digest}", source_stamp())

    def _is_ours(self, key: Any) -> bool:
        """Whether a signature holds only this package's classes.

        Code for another package's class is not kept, since no stamp covers its source.
        """
        foreign = (cls for cls in _WITH_METHODS if not str(cls.__module__).startswith("skp_or."))
        return not any(f"{cls.__name__}(" in str(key[0]) for cls in foreign)

    def load(self, key: Any) -> Any:
        if not self._is_ours(key):
            return None
        try:
            return self._file(key).load(key)
        except Exception:  # A damaged file fails to unpickle in any number of ways.
            with suppress(OSError):
                self._file(key).flush()
            return None

    def save(self, key: Any, data: Any) -> None:
        try:
            if self._is_ours(key):
                self._file(key).save(key, data)
        except OSError as error:
            _log.warning("skp-or: could not keep the compiled code for next time: %s", error)


class _Cache(FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        # numba's own name holds the line number, which a new comment would change.
        stem = re.sub(r"-\d+(?=\.py\d+)", "", self._impl.filename_base)
        self._cache_file = _FilePerSignature(self.cache_path, stem)

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        # numba would add the bytecode, which a new docstring changes. The stamp covers the code.
        return signature, codegen.magic_tuple(), bool(config.BOUNDSCHECK)

    def load_overload(self, signature: Any, context: Any) -> Any:
        # numba would first import all that it can compile, which takes longer than the rest of a
        # small solve. Running our code needs none of it.
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)
