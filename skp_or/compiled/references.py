"""Passes named tuples between kernels by reference, which keeps their code small.

numba passes a tuple by value, as seven arguments for each array in it. A search's state holds some
fifty arrays, so nearly all the code of a small kernel would be packing and unpacking, and most of
the time to compile it too. Here an entry point copies each named tuple to its stack once, and its
kernels get one pointer. Once they are inlined, LLVM removes the copy again.
"""

import hashlib
from functools import cache
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import intrinsic, lower_getattr_generic, models, register_model

WORD = ir.IntType(64)
DATA, SHAPE = 4, 5  # The positions of these two among the fields of an array.


class Reference(types.Type):  # type: ignore[misc]
    """A pointer to a named tuple's fields, which lie one after another in whole words.

    Attributes:
        instance_class: the named tuple's class.
        fields: each field's type and its first word, by name. A nested named tuple lies in place.
        words: the size of it all.
    """

    def __init__(self, kind: Any) -> None:
        self.instance_class, self.words = kind.instance_class, 0
        self.fields: dict[str, tuple[Any, int]] = {}
        for name, member in zip(kind.fields, map(reference_to, kind.types), strict=True):
            self.fields[name] = member, self.words
            self.words += _words_of(member)
        # A short name, since numba hashes and mangles it over and over.
        whole = f"{self.instance_class.__module__} {self.instance_class.__qualname__} {self.fields}"
        digest = hashlib.sha256(whole.encode()).hexdigest()[:16]
        super().__init__(f"{self.instance_class.__name__}_{digest}")

    @property
    def key(self) -> Any:
        return self.name, self.instance_class


@cache
def reference_to(kind: Any) -> Any:
    """The type under which kernels see a value of this type."""
    return Reference(kind) if isinstance(kind, types.BaseNamedTuple) else kind


def _words_of(kind: Any) -> int:
    if isinstance(kind, Reference):
        return kind.words
    if isinstance(kind, types.Array):
        return int(5 + 2 * kind.ndim)
    if isinstance(kind, types.BaseTuple):
        return sum(map(_words_of, kind))
    if isinstance(
        kind, types.Integer | types.Float | types.Boolean | types.Record | types.NoneType
    ):
        return 1
    raise TypeError(f"a kernel's named tuple cannot hold a field of the type {kind}")


register_model(Reference)(
    lambda manager, kind: models.PrimitiveModel(manager, kind, WORD.as_pointer())
)


@infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = Reference

    def generic_resolve(self, kind: Reference, name: str) -> Any:
        return kind.fields[name][0] if name in kind.fields else None


@lower_getattr_generic(Reference)  # type: ignore[untyped-decorator]
def _load_field(context: Any, builder: Any, kind: Reference, pointer: Any, name: str) -> Any:
    member, first = kind.fields[name]
    place = builder.gep(pointer, [WORD(first)], inbounds=True)
    if isinstance(member, Reference):
        return place
    return builder.load(builder.bitcast(place, context.get_value_type(member).as_pointer()))


def on_the_stack(builder: Any, kind: Reference) -> Any:
    """A pointer to room for a named tuple's fields."""
    room = cgutils.alloca_once(builder, ir.ArrayType(WORD, kind.words))
    return builder.bitcast(room, WORD.as_pointer())


def _store(builder: Any, kind: Any, value: Any, place: Any) -> None:
    if not isinstance(kind, Reference):
        builder.store(value, builder.bitcast(place, value.type.as_pointer()))
        return
    for position, (member, first) in enumerate(kind.fields.values()):
        own = builder.gep(place, [WORD(first)], inbounds=True)
        _store(builder, member, builder.extract_value(value, position), own)


@intrinsic  # type: ignore[untyped-decorator]
def by_reference(_: Any, given: Any) -> Any:
    """Copy a named tuple to the stack, and return a reference to it."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        _store(builder, kind, values[0], pointer := on_the_stack(builder, kind))
        return pointer

    kind = reference_to(given)
    return kind(given), lower
