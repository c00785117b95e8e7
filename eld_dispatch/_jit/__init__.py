"""How the hot loops are compiled and cached."""

import os
from collections.abc import Callable
from functools import partial, wraps
from typing import Any, TypeVar, cast

import numba
import numpy as np

from .cache import CACHE_ROOT as CACHE_ROOT
from .cache import SOURCE_DIGEST as SOURCE_DIGEST
from .cache import cache_for
from .cache import on_compile as on_compile
from .linking import Compile, KernelCompiler, link_calls, part_compiler

Records = Any  # a structured array, whose fields kernels read as attributes
Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels work in arrays that the caller owns, so reference counting (_nrt) would only cost time.
OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "fastmath": False, "forceinline": False}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and kernels may. It is cached on disk and releases the GIL."""
    body = helper(function)

    def entry(*arguments: Any) -> Any:
        return body(*arguments)

    # These go into the name of the machine code, which must differ from that of every other kernel.
    entry.__module__, entry.__qualname__ = function.__module__, function.__qualname__
    compiled = numba.njit(nogil=True, no_cfunc_wrapper=True, pipeline_class=KernelCompiler, **OPTIONS)(entry)
    compiled._cache = cache_for(function)

    @wraps(function)
    def run(*arguments: Any) -> Any:
        return compiled(*arguments)

    link_calls(run, part_compiler(function, OPTIONS))
    return cast(Function, run)


def _part(function: Function, **options: Any) -> Function:
    """The function itself is left as it is, since a formula is also used on arrays."""

    @wraps(function)
    def handle(*arguments: Any) -> Any:
        return function(*arguments)

    link_calls(handle, part_compiler(function, OPTIONS | options))
    return cast(Function, handle)


def helper(function: Function) -> Function:
    """Compiled as part of each kernel that calls it, and plain Python when Python does."""
    return _part(function)


def inlined(function: Function) -> Function:
    """A helper of the innermost loops, where a call would cost more than its work."""
    return _part(function, forceinline=True)


def summing(function: Function) -> Function:
    """An inlined helper whose sums may be reordered, so that they use vector instructions."""
    return _part(function, forceinline=True, fastmath={"reassoc", "nsz"})


def fused(function: Function) -> Function:
    """An inlined helper in which a product and a sum may be one instruction, with one rounding."""
    return _part(function, forceinline=True, fastmath={"contract"})


def compiled_by_class(function: Callable[..., Any]) -> Callable[[type], Callable[[Function], Function]]:
    """For a function whose compiled form depends on the named tuple that is its first argument.

    The result, given such a class, decorates the form for it.
    """
    forms: dict[type, Compile] = {}
    link_calls(function, lambda first, *others: forms[first.instance_class](first, *others))

    def register(kind: type, form: Function) -> Function:
        forms[kind] = part_compiler(form, OPTIONS)
        return form

    return lambda kind: partial(register, kind)


def records(count: int, **fields: type) -> Records:
    """A table for kernels, which keeps related arrays as one."""
    return np.zeros(count, np.dtype(list(fields.items()), align=True))


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
