"""numba's compiler, cut down to what kernels need.

numba would optimise each function, link its callees into it, optimise it again and make machine
code of it. Here a kernel is only lowered, and all of that happens once, in its entry point. The
passes for features that no kernel uses are left out, such as closures and array expressions.
"""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from numba import types
from numba.core import ir, typed_passes, untyped_passes
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import CompilerBase
from numba.core.compiler_machinery import FunctionPass, PassManager, register_pass
from numba.core.ir_utils import build_definitions
from numba.core.lowering import Lower
from numba.core.targetconfig import ConfigStack

from skp_or.compiled.references import DATA, SHAPE, by_reference


class _Library(JITCodeLibrary):  # type: ignore[misc]
    """The LLVM code of one function, which is not optimised as it comes in."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout  # noqa: SLF001


class _KernelLibrary(_Library):
    """A kernel's code as it was lowered. It only lists the libraries that it calls."""

    def finalize(self) -> None:
        self._finalized = True

    def with_callees(self) -> list[Any]:
        """This library and all that it needs, each after its callers, as the linker wants them."""
        order: dict[Any, None] = {}

        def visit(library: Any) -> None:
            if library not in order:
                for callee in library._linking_libraries * isinstance(library, _KernelLibrary):  # noqa: SLF001
                    visit(callee)
                order[library] = None

        visit(self)
        return list(reversed(order))


class _EntryLibrary(_Library):
    """An entry point's code, with all its kernels."""

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            if function.name.startswith("_ZN7cpython"):  # It only unpacks the arguments.
                function.attributes.add("noinline")
                function.attributes.add("optnone")
        super().add_ir_module(module)

    def _optimize_final_module(self) -> None:
        # numba's first round is for removing reference counts, of which we have none.
        made = self._codegen._module_pass_manager()  # noqa: SLF001
        manager, *builder = made if isinstance(made, tuple) else (made,)
        manager.run(self._final_module, *builder)


@register_pass(mutates_CFG=False, analysis_only=False)
class _TakeReferences(FunctionPass):  # type: ignore[misc]
    """Replaces each argument that is a named tuple by a reference to it."""

    _name = "skp_or_take_references"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        blocks = state.func_ir.blocks
        block, body = blocks[min(blocks)], []
        for statement in block.body:
            given, at = getattr(statement, "value", None), statement.loc
            if isinstance(given, ir.Arg) and isinstance(
                state.args[given.index], types.BaseNamedTuple
            ):
                value, function = (block.scope.make_temp(at) for _ in range(2))
                body.append(ir.Assign(given, value, at))
                body.append(ir.Assign(ir.Global("by_reference", by_reference, at), function, at))
                statement.value = ir.Expr.call(function, [value], (), at)
            body.append(statement)
        block.body = body
        state.func_ir._definitions = build_definitions(blocks)  # noqa: SLF001
        return True


class _Lower(Lower):  # type: ignore[misc]
    """Lowers the commonest statements directly, where numba's general way is long."""

    def lower_block(self, block: Any) -> None:
        self.pre_block(block)
        for statement in block.body:  # numba would prepare an error message for each.
            self.loc = statement.loc
            self.lower_inst(statement)
        self.post_block(block)

    def lower_binop(self, result: Any, expression: Any, operator: Any) -> Any:
        # numba would first try three ways to use a constant operand, which only powers have.
        signature, context = self.fndesc.calltypes[expression], self.context
        if not all(isinstance(kind, types.Number | types.Boolean) for kind in signature.args):
            return super().lower_binop(result, expression, operator)
        operands = [
            context.cast(self.builder, self.loadvar(own.name), self.typeof(own.name), kind)
            for own, kind in zip((expression.lhs, expression.rhs), signature.args, strict=True)
        ]
        function = context.typing_context.resolve_value_type(operator)
        signature = context.typing_context.resolve_function_type(function, signature.args, {})
        lower = context.get_function(function, signature)
        return context.cast(
            self.builder, lower(self.builder, operands), signature.return_type, result
        )

    def _element(self, array: Any, index: Any) -> Any:
        """A pointer to array[index], or None if that is no number in a plain array."""
        kind, by = self.typeof(array.name), self.typeof(index.name)
        plain = isinstance(kind, types.Array) and (kind.ndim, kind.layout) == (1, "C")
        if not (plain and isinstance(by, types.Integer)) or self.context.enable_boundscheck:
            return None
        builder, value = self.builder, self.loadvar(array.name)
        position = self.context.cast(builder, self.loadvar(index.name), by, types.intp)
        if by.signed:  # A negative index counts from the end.
            wrapped = builder.add(position, builder.extract_value(value, [SHAPE, 0]))
            is_negative = builder.icmp_signed("<", position, position.type(0))
            position = builder.select(is_negative, wrapped, position)
        return builder.gep(builder.extract_value(value, DATA), [position])

    def lower_getitem(
        self, result: Any, expression: Any, array: Any, index: Any, signature: Any
    ) -> Any:
        if (element := self._element(array, index)) is None:
            return super().lower_getitem(result, expression, array, index, signature)
        kind = self.typeof(array.name).dtype
        value = self.context.unpack_value(self.builder, kind, element)
        return self.context.cast(self.builder, value, kind, result)

    def lower_setitem(self, array: Any, index: Any, given: Any, signature: Any) -> Any:
        if (element := self._element(array, index)) is None:
            return super().lower_setitem(array, index, given, signature)
        kind, value = self.typeof(array.name).dtype, self.loadvar(given.name)
        value = self.context.cast(self.builder, value, self.typeof(given.name), kind)
        return self.context.pack_value(self.builder, kind, value, element)


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(typed_passes.NativeLowering):  # type: ignore[misc]
    _name, lowering_class = "skp_or_lowering", _Lower


_PASSES = (
    untyped_passes.TranslateByteCode,
    untyped_passes.FixupArgs,
    _TakeReferences,
    untyped_passes.IRProcessing,
    untyped_passes.DeadBranchPrune,
    untyped_passes.GenericRewrites,
    untyped_passes.ReconstructSSA,
    typed_passes.NopythonTypeInference,
    typed_passes.PreLowerStripPhis,
    _Lowering,
    typed_passes.NoPythonBackend,
)


class _Passes(PassManager):  # type: ignore[misc]
    def _runPass(self, index: int, step: Any, state: Any) -> None:
        step.analysis = self._analysis
        step.run_pass(state)  # numba would also time it, and describe it for its listeners.


class EntryCompiler(CompilerBase):  # type: ignore[misc]
    """Compiles a function that Python calls."""

    library: type[_Library] = _EntryLibrary

    def define_pipelines(self) -> list[Any]:
        passes = _Passes("skp_or")
        for step in _PASSES:
            passes.add_pass(step)
        passes.finalize()
        return [passes]

    def compile_extra(self, function: Any) -> Any:
        self.state.library = self.library(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        with _without_collection(), _remembering_calls(self.state.typingctx):
            return super().compile_extra(function)


class KernelCompiler(EntryCompiler):
    """Lowers a kernel, and leaves the rest to each entry point that calls it."""

    library = _KernelLibrary

    def compile_extra(self, function: Any) -> Any:
        self.state.flags.no_compile = True
        compiled = super().compile_extra(function)
        # It gets no machine code of its own, but numba files it under a built-in function.
        compiled = compiled._replace(entry_point=object().__sizeof__)
        libraries = self.state.library.with_callees()
        self.state.targetctx.insert_user_function(compiled.entry_point, compiled.fndesc, libraries)
        return compiled


def lower_kernel(context: Any, function: Any, signature: Any) -> Any:
    """Lower a function as a kernel of the code that is being generated, and describe it."""
    flags = ConfigStack().top().copy()
    flags.forceinline = flags.no_cpython_wrapper = True
    given: Any = (
        context.typing_context,
        context,
        None,
        signature.args,
        signature.return_type,
        flags,
        {},
    )
    compiled = KernelCompiler(*given).compile_extra(function)
    context.add_linking_libs(compiled.library.with_callees())
    return compiled.fndesc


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


@contextmanager
def _remembering_calls(context: Any) -> Iterator[None]:
    """Type each call once for its argument types. numba would try all its templates every time."""

    def resolve(function: Any, arguments: Any, keywords: Any) -> Any:
        if keywords or not isinstance(function, types.Function):
            return usual(function, arguments, keywords)
        if (signature := known.get(key := (function, *arguments))) is None:
            signature = known[key] = usual(function, arguments, keywords)
        return signature

    if "resolve_function_type" in vars(context):  # A kernel is being compiled within another.
        yield
        return
    known: dict[Any, Any] = {}
    usual, context.resolve_function_type = context.resolve_function_type, resolve
    try:
        yield
    finally:
        del context.resolve_function_type
