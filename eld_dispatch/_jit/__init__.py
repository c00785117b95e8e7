"""How the hot loops are compiled and cached."""

import os
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable

from .cache import CACHE_ROOT as CACHE_ROOT
from .cache import SOURCE_DIGEST as SOURCE_DIGEST
from .cache import cache_for
from .cache import on_compile as on_compile

Records = Any  # a structured array, whose fields kernels read as attributes
Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels work in arrays that the caller owns, so reference counting (_nrt) would only cost time.
OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "fastmath": False}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It is cached on disk and releases the GIL."""
    compiled = numba.njit(nogil=True, no_cfunc_wrapper=True, **OPTIONS)(function)
    compiled._cache = cache_for(function)
    return cast(Function, compiled)


def _internal(function: Function, **options: Any) -> Function:
    """Without the wrapper that Python would call, which takes longer to compile than most of these functions."""
    options = OPTIONS | {"no_cpython_wrapper": True, "no_cfunc_wrapper": True} | options
    return cast(Function, numba.njit(**options)(function))


def helper(function: Function) -> Function:
    """Compile a function for kernels to call. Python must not call it."""
    return _internal(function)


def inlined(function: Function) -> Function:
    """A helper of the innermost loops, where passing its arguments would cost more than its work."""
    return _internal(function, forceinline=True)


def summing(function: Function) -> Function:
    """An inlined helper whose sums may be reordered, so that they use vector instructions."""
    return _internal(function, forceinline=True, fastmath={"reassoc", "nsz"})


def fused(function: Function) -> Function:
    """An inlined helper in which a product and a sum may be one instruction, with one rounding."""
    return _internal(function, forceinline=True, fastmath={"contract"})


def dual_use(function: Function) -> Function:
    """Plain Python when Python calls it, and compiled when a kernel does."""
    return cast(Function, register_jitable(**OPTIONS)(function))


def records(count: int, **fields: type) -> Records:
    """A table for kernels. Each array passed to a kernel adds to its compile time, so related ones are kept as one."""
    return np.zeros(count, np.dtype(list(fields.items()), align=True))


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
