"""Functions that become machine code only as part of a kernel.

numba would optimise each function together with all that it calls, and make machine code of it, and then do both again
for each caller. It would also compile a function anew for each whole number written as its argument.
"""

import inspect
from collections.abc import Callable
from functools import cache
from typing import Any

from numba.core import codegen, compiler, types
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import lower_builtin

from .._garbage import collection_paused
from .references import Reference, as_passed, passed

Compile = Callable[..., Any]  # from numba's types of the arguments to its result of compiling

# These serve closures, comprehensions, `with`, `raise`, `literally` and sums of whole arrays, which kernels do without.
_UNNEEDED_PASSES = {
    "with_lifting",
    "inline_closure_likes",
    "make_function_op_code_to_jit_function",
    "inline_inlinables",
    "Rewrite dynamic raises",
    "find_literally",
    "literal_unroll",
    "LiteralPropagation",
    "nopython_rewrites",
}


def link_calls(handle: Callable[..., Any], compile_for: Compile) -> None:
    """Let compiled code call `handle`, and get what `compile_for` makes for its arguments."""

    class CallType(AbstractTemplate):
        key = handle

        def generic(self, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
            parameters = inspect.signature(handle)
            kinds = [types.unliteral(kind) for kind in parameters.bind(*arguments, **keywords).args]
            returned = compile_for(*map(as_passed, kinds)).signature.return_type
            return signature(returned, *kinds).replace(pysig=parameters)

    @lower_builtin(handle, types.VarArg(types.Any))
    def call(context: Any, builder: Any, called: Any, values: list[Any]) -> Any:
        compiled = compile_for(*map(as_passed, called.args))
        context.add_linking_libs([compiled.library])
        arguments = [passed(builder, kind, value) for kind, value in zip(called.args, values, strict=True)]
        return context.call_internal(builder, compiled.fndesc, compiled.signature, arguments)

    infer_global(handle, types.Function(CallType))


def part_compiler(function: Callable[..., Any], options: dict[str, Any]) -> Compile:
    @cache
    def compile_for(*kinds: Any) -> Any:
        flags = compiler.Flags()
        cpu_target.options.parse_as_flags(flags, options)
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
        contexts = cpu_target.typing_context, cpu_target.target_context
        library = _PartCode(function, kinds, options)
        return compiler.compile_extra(
            *contexts, function, kinds, None, flags, {}, library=library, pipeline_class=_LeanCompiler
        )

    return compile_for


class _LeanCompiler(compiler.CompilerBase):
    def define_pipelines(self) -> list[Any]:
        pipeline = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [(own, text) for own, text in pipeline.passes if own.name() not in _UNNEEDED_PASSES]
        pipeline.finalize()
        return [pipeline]


class _PartCode(codegen.JITCodeLibrary):
    """One function and those that it calls, as LLVM's intermediate code."""

    def __init__(self, function: Callable[..., Any], kinds: tuple[Any, ...], options: dict[str, Any]) -> None:
        super().__init__(cpu_target.target_context.codegen(), function.__qualname__)
        self._may_reorder, self._is_inlined = bool(options["fastmath"]), options["forceinline"]
        arguments = zip(inspect.signature(function).parameters, kinds, strict=True)
        self._references = {f"arg.{name}": kind for name, kind in arguments if isinstance(kind, Reference)}

    def add_ir_module(self, module: Any) -> None:
        for function in _defined_in(module):
            for argument in function.args:
                if argument.name in self._references:
                    _mark_as_unchanging(argument, self._references[argument.name])
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        if self._may_reorder:
            super()._optimize_functions(module)

    def _optimize_final_module(self) -> None:
        if self._may_reorder:  # the order of a sum is settled here, so that it is the same in every kernel
            super()._optimize_final_module()
        elif self._is_inlined:  # without this, the innermost loops run up to a fifth slower
            _optimise_once(self)

    def _finalize_final_module(self) -> None:
        self._finalized = True


def _defined_in(module: Any) -> list[Any]:
    return [function for function in module.functions if not function.is_declaration]


def _optimise_once(library: Any) -> None:
    """numba runs a round before this one, for the reference counts that kernels do not keep."""
    passes, builder = library.codegen._module_pass_manager()
    passes.run(library._final_module, builder)


def _mark_as_unchanging(argument: Any, kind: Reference) -> None:
    """No write to an array changes the tuple that holds it, so its fields can be read once, before any loop."""
    context = cpu_target.target_context
    argument.add_attribute("noalias")
    fields = context.get_value_type(kind.target)
    argument.attributes.dereferenceable = context.get_abi_sizeof(fields)
    argument.attributes.align = context.get_abi_alignment(fields)


class KernelCompiler(_LeanCompiler):
    """For the function that Python calls, which only hands its arguments on."""

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        self.state.library = _KernelCode(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        with collection_paused():
            return super().compile_extra(function)


class _KernelCode(codegen.JITCodeLibrary):
    """The unpacking of Python's arguments is long and runs once for each call, so it is not worth optimising."""

    def add_ir_module(self, module: Any) -> None:
        for function in _defined_in(module):
            function.attributes.add("noinline")
            function.attributes.add("optnone")
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        pass

    def _optimize_final_module(self) -> None:
        _optimise_once(self)
