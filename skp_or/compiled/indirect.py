"""Calls through an address, so that a search is compiled once for whatever stands behind it.

Behind each is a function of a request, a whole number and an amount, which gives a number. Not a
number means that it has failed.
"""

import ctypes
import math
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any, NamedTuple, Protocol, cast

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.core import cgutils
from numba.core.dispatcher import Dispatcher
from numba.core.errors import NumbaError
from numba.extending import intrinsic

from skp_or.compiled.arrays import Floats, Ints, scratch
from skp_or.compiled.jit import entry, kernel
from skp_or.compiled.pipeline import lower_kernel
from skp_or.compiled.references import Reference, on_the_stack
from skp_or.errors import InputError

_WORD, _NUMBER = ir.IntType(64), ir.DoubleType()
_FUNCTION = ir.FunctionType(_NUMBER, [_WORD, _WORD, _WORD, _NUMBER])
_Callback = ctypes.CFUNCTYPE(ctypes.c_double, *[ctypes.c_int64] * 3, ctypes.c_double)
_RELEASE = -1  # The request that gives up what numba holds for a user's data.


class Server(Protocol):
    """A named tuple whose `serve` method answers requests from other kernels."""

    def serve(self, request: int, j: int, amount: float) -> float: ...


class Address(NamedTuple):
    """Where some compiled code and its data are. The `owner` keeps both alive."""

    code: int
    data: int
    owner: Any  # It is valid for as long as this lives.


def _call(_: Any, code: Any, data: Any, request: Any, j: Any, amount: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.call(builder.inttoptr(values[0], _FUNCTION.as_pointer()), values[1:])

    return types.float64(*[types.int64] * 4, types.float64), lower


call = cast(Callable[[int, int, int, int, float], float], intrinsic(_call))


class CallFailed(Exception):
    """The code behind an address has failed. This unwinds the kernel; its owner keeps the cause."""


@kernel
def checked_call(code: int, data: int, request: int, j: int, amount: float) -> float:
    """Call the code at an address, and raise `CallFailed` if it has failed."""
    answer = call(code, data, request, j, amount)
    if math.isnan(answer):
        raise CallFailed
    return answer


def _publisher(serve: Callable[..., float]) -> Callable[[Any, Ints], int]:
    """A kernel that copies a tuple into some words, and returns the address of code to serve it.

    If the words are too few, it gives minus the number that it needs.
    """

    def publish(_: Any, kind: Any, words: Any) -> Any:
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            stored, value = _stored_type(context, kind), values[0]
            if isinstance(kind, Reference):
                value = builder.load(builder.bitcast(value, stored.as_pointer()))
            array = context.make_array(words)(context, builder, values[1])
            needed = _WORD(context.get_abi_sizeof(stored) // 8 + 1)
            with builder.if_then(enough := builder.icmp_signed(">=", array.nitems, needed)):
                builder.store(value, builder.bitcast(array.data, stored.as_pointer()))
                if context.enable_nrt:
                    context.nrt.incref(builder, kind, value)
            code = builder.ptrtoint(_serving_function(context, builder.module, serve, kind), _WORD)
            return builder.select(enough, code, builder.neg(needed))

        return types.int64(kind, words), lower

    return cast(Callable[[Any, Ints], int], intrinsic(publish))


def _stored_type(context: Any, kind: Any) -> Any:
    return (
        ir.ArrayType(_WORD, kind.words)
        if isinstance(kind, Reference)
        else context.get_value_type(kind)
    )


def _serving_function(context: Any, module: Any, serve: Callable[..., float], kind: Any) -> Any:
    function = ir.Function(module, _FUNCTION, module.get_unique_name("serve"))
    function.linkage = "internal"
    builder, (data, *given) = ir.IRBuilder(function.append_basic_block()), function.args
    stored = _stored_type(context, kind).as_pointer()
    thing = builder.inttoptr(data, stored)
    if isinstance(kind, Reference):  # No store to an array can change a copy on the stack.
        original, thing = builder.bitcast(thing, _WORD.as_pointer()), on_the_stack(builder, kind)
        cgutils.raw_memcpy(builder, thing, original, _WORD(kind.words), 8, align=8)
    else:
        thing = builder.load(thing)
    if context.enable_nrt:
        with builder.if_then(builder.icmp_signed("==", given[0], _WORD(_RELEASE))):
            context.nrt.decref(builder, kind, thing)
            builder.ret(_NUMBER(0.0))
    signature = types.float64(kind, types.int64, types.int64, types.float64)
    if context.enable_nrt:  # It calls a user's function, which may use all of numba.
        code = context.compile_subroutine(builder, serve, signature, caching=False).fndesc
    else:
        code = lower_kernel(context, serve, signature)
    status, answer = context.call_internal_no_propagate(builder, code, signature, [thing, *given])
    builder.ret(builder.select(status.is_error, _NUMBER(float("nan")), answer))
    return function


def _serve(server: Server, request: int, j: int, amount: float) -> float:
    return server.serve(request, j, amount)


_publish = _publisher(_serve)


@entry
def _publish_server(server: Server, words: Ints) -> int:
    return _publish(server, words)


def _published(publish: Callable[[Any, Ints], int], thing: Any) -> Address:
    words = np.empty(512, np.int64)  # Kernels only read them.
    if (code := publish(thing, words)) < 0:
        code = publish(thing, words := np.empty(-code, np.int64))
    return Address(code, ctypes.addressof(ctypes.c_char.from_buffer(words.data)), (words, thing))


def address_of(server: Server) -> Address:
    """The address through which kernels can call a server."""
    return _published(_publish_server, server)


def address_of_callback(function: Callable[[int, int, int, float], float]) -> Address:
    """The address through which kernels can call a Python function.

    That takes the data's address first, and must not raise.
    """
    callback = _Callback(function)
    return Address(ctypes.cast(callback, ctypes.c_void_p).value or 0, 0, callback)


def is_compiled(function: object) -> bool:
    """Whether a function has been decorated by numba."""
    return isinstance(function, Dispatcher)


@contextmanager
def explaining_compilation() -> Iterator[None]:
    """Turn numba's errors in a user's function into an `InputError`."""
    try:
        yield
    except NumbaError as error:
        raise InputError(f"numba cannot make a number of value(selection, data): {error}") from None


@lru_cache(maxsize=32)
def _publisher_for(value: Any) -> Callable[[Any, Ints], int]:
    def serve(given: Any, size: int, count: int, _: float) -> float:
        members, asked, answers, selection, data = given
        for k in range(count):
            for position in range(size):  # The user's function may have sorted or changed it.
                selection[position] = members[position]
            selection[size] = asked[k]
            answers[k] = value(selection[: size + 1], data)
        return 1.0

    publish = _publisher(serve)
    return cast(Callable[[Any, Ints], int], njit(lambda given, words: publish(given, words)))


def address_of_values(
    value: Any, data: Any, members: Ints, asked: Ints, answers: Floats
) -> Address:
    """The address through which kernels can call a user's numba function.

    Asked for a size and a count, it fills in so many answers: the value of so many members together
    with each asked candidate.
    """
    given = members, asked, answers, scratch(len(members) + 1, np.int64), data
    address = _published(_publisher_for(value), given)
    release = _Callback(address.code), address.data, _RELEASE, 0, 0.0
    owner = _Owner()
    weakref.finalize(owner, _release, address.owner, *release).atexit = False
    return address._replace(owner=owner)


class _Owner:
    pass


def _release(_: Any, function: Any, *arguments: Any) -> None:
    function(*arguments)


_KEPT: dict[int, Any] = {}


def keep_with(array: Any, things: Any) -> None:
    """Let `things` live as long as the array does, since a kernel's tuple cannot hold them."""
    _KEPT[id(array)] = things
    weakref.finalize(array, _KEPT.pop, id(array))


def kept_with(array: Any) -> Any:
    """What `keep_with` has tied to this array."""
    return _KEPT[id(array)]
