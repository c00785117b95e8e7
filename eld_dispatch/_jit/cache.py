"""Where compiled kernels are kept, and word of one that is missing.

numba's own settings for both, its cache folder and its listeners, belong to the whole process and so to our caller.
Each kernel gets a cache object of its own instead.
"""

import pickle
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import numba
from numba.core import caching
from platformdirs import user_cache_path

from .digest import source_digest

SOURCE_DIGEST = source_digest(Path(__file__).parents[1])
CACHE_ROOT = Path(numba.config.CACHE_DIR or user_cache_path("eld-dispatch")).absolute()

_listeners: ContextVar[tuple[Callable[[], None], ...]] = ContextVar("compile_listeners", default=())


@contextmanager
def on_compile(notify: Callable[[], None]) -> Iterator[None]:
    """Call `notify` before this thread compiles a kernel that the cache lacks."""
    token = _listeners.set((*_listeners.get(), notify))
    try:
        yield
    finally:
        _listeners.reset(token)


def cache_for(function: Callable[..., Any]) -> Any:
    try:
        return _DiskCache(function)
    except RuntimeError:  # with nowhere to write, every process compiles for itself
        return _NoCache()


def _announce_compile() -> None:
    for notify in _listeners.get():
        notify()


class _OwnFolder(caching._SourceFileBackedLocatorMixin, caching._CacheLocator):
    def __init__(self, function: Callable[..., Any], file: str) -> None:
        self._py_file = file
        self._lineno = function.__code__.co_firstlineno

    def get_cache_path(self) -> str:
        return str(CACHE_ROOT / SOURCE_DIGEST / self.get_suitable_cache_subpath(self._py_file))


class _OwnFolderFirst(caching.CompileResultCacheImpl):
    _locator_classes = (_OwnFolder, *caching.CompileResultCacheImpl._locator_classes)


class _CheckedFiles(caching.IndexDataCacheFile):
    """A kernel's index and its data files. A damaged one counts as missing, so it is written again."""

    def _load_index(self) -> Any:
        try:
            return super()._load_index()
        except Exception:  # damaged bytes make pickle raise almost anything
            return {}

    def save(self, key: Any, data: Any) -> None:
        content = self._dump((key, data))
        super().save(key, (zlib.crc32(content), content))

    def load(self, key: Any) -> Any:
        """Damaged machine code would crash the process, and so would that for other types of argument."""
        with suppress(Exception):
            checksum, content = super().load(key)
            if checksum == zlib.crc32(content):
                saved_key, data = pickle.loads(content)
                return data if saved_key == key else None
        return None


class _DiskCache(caching.FunctionCache):
    _impl_class = _OwnFolderFirst

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, stamp)

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        """numba's folders, used where ours cannot be written, do not have the digest in their names."""
        return super()._index_key(signature, codegen), SOURCE_DIGEST

    def load_overload(self, signature: Any, context: Any) -> Any:
        """numba's own would first load its whole compiler, and scipy.linalg with it. Machine code needs neither."""
        compiled = None
        with suppress(OSError):
            compiled = self._load_overload(signature, context)
        if compiled is None:
            _announce_compile()
        return compiled

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):  # the disk is full or read-only, so the next process compiles too
            super().save_overload(signature, compiled)


class _NoCache(caching.NullCache):
    def load_overload(self, signature: Any, context: Any) -> None:
        _announce_compile()
