"""How the hot loops are compiled and cached."""

import hashlib
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import register_jitable
from platformdirs import user_cache_path

Records = Any  # a structured array, whose fields kernels read as attributes
Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels work in arrays that the caller owns, so reference counting (_nrt) would only cost time.
OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "fastmath": False}


def _source_digest() -> str:
    """Of all compiled source: numba notices a change in a kernel's own file, not in its callees'."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parent.rglob("*.py")):
        source = path.read_bytes()
        if b"_jit import" in source or path.name in ("_jit.py", "formulas.py", "_settings.py", "problem.py"):
            digest.update(source)
    return digest.hexdigest()[:16]


SOURCE_DIGEST = _source_digest()
_CACHE_FOLDER = str(Path(numba.config.CACHE_DIR or user_cache_path("eld-dispatch")) / SOURCE_DIGEST)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It is cached on disk and releases the GIL."""
    compiled = numba.njit(nogil=True, no_cfunc_wrapper=True, **OPTIONS)(function)
    shared_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, _CACHE_FOLDER
    # With nowhere to write, every process compiles for itself.
    with suppress(RuntimeError, AttributeError):
        compiled.enable_caching()
    numba.config.CACHE_DIR = shared_folder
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


def dual_use(function: Function) -> Function:
    """Plain Python when Python calls it, and compiled when a kernel does."""
    return cast(Function, register_jitable(**OPTIONS)(function))


def records(count: int, **fields: type) -> Records:
    """A table for kernels. Each array passed to a kernel adds to its compile time, so related ones are kept as one."""
    return np.zeros(count, np.dtype(list(fields.items()), align=True))


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def on_compile(notify: Callable[[], None]) -> Iterator[None]:
    """Call `notify` whenever a kernel has to be compiled because the cache lacks it."""

    class Listener(event.Listener):
        def on_start(self, _: object) -> None:
            notify()

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield
