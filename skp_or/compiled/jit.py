"""The four decorators through which this package uses numba.

Nothing compiled here can allocate, because numba's runtime is switched off. That also removes
reference counting, which would otherwise cost more than a small kernel's own work.
"""

import inspect
from collections.abc import Callable
from functools import cache, wraps
from typing import Any, Concatenate, ParamSpec, TypeVar, cast

import numpy as np
from numba import config, njit, typeof, types
from numba.core.typing.templates import infer_getattr, make_overload_method_template
from numba.extending import overload, register_jitable

from skp_or.compiled.cache import Cache
from skp_or.compiled.pipeline import EntryCompiler, KernelCompiler
from skp_or.compiled.references import Reference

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

# Casts for kernels. numba indexes with an unsigned number without testing whether it is negative.
signed = cast(Callable[[Any], int], np.int64)
unsigned = cast(Callable[[Any], int], np.uint64)


_INLINED = {"forceinline": True, "pipeline_class": KernelCompiler, **_OPTIONS}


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
    dispatcher = njit(nogil=True, pipeline_class=EntryCompiler, **_OPTIONS)(function)
    if not config.DISABLE_JIT and function.__module__.startswith("skp_or."):
        Cache(dispatcher, _is_ours)
    return cast(Function, dispatcher)


def compile_for(entry_point: Any, *arguments: Any) -> None:
    """Compile an entry point for arguments of these types, without calling it."""
    entry_point.compile(tuple(map(typeof, arguments)))


def _is_ours(signature: Any) -> bool:
    """Whether a signature holds only this package's classes. No stamp covers another's source."""
    foreign = (cls for cls in _WITH_METHODS if not str(cls.__module__).startswith("skp_or."))
    return not any(f"{cls.__name__}(" in str(signature) for cls in foreign)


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
    template = make_overload_method_template(Reference, name, select, "never", **settings)

    # numba's own `overload_method` would hide a field of this name.
    class OnlyOurs(template):  # type: ignore[misc, valid-type]
        def _resolve(self, kind: Any, attribute: str) -> Any:
            ours = kind.instance_class in _WITH_METHODS and attribute not in kind.fields
            return super()._resolve(kind, attribute) if ours else None

    infer_getattr(OnlyOurs)
    overload(select, **settings)(select)
