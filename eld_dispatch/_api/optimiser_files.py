"""A user's optimiser that is named as FILE.py:FUNCTION."""

import hashlib
import inspect
import sys
import traceback
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any

from .._model import CaseError, listed
from .._readers.formats.files import read_bytes


class FileOptimiser:
    """It travels as its file's text, so a worker on another machine needs no copy of the file."""

    def __init__(self, path: Path, source: bytes, name: str) -> None:
        self._path, self._source, self._name = path, source, name
        self.__wrapped__ = _function_in(_executed(path, source), name)  # where `inspect` looks for the signature

    @classmethod
    def read(cls, path: Path, name: str) -> "FileOptimiser":
        source = read_bytes(path)
        return cls(path.resolve(), source, name)

    def __call__(self, *arguments: Any, **settings: Any) -> Any:
        return self.__wrapped__(*arguments, **settings)

    def __reduce__(self) -> Any:
        return FileOptimiser, (self._path, self._source, self._name)


def _executed(path: Path, source: bytes) -> ModuleType:
    """Under a name of its own, which hides no other module and is not `__main__`."""
    module = ModuleType(f"_optimiser_{hashlib.sha256(source).hexdigest()[:16]}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module  # a dataclass looks its module up
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))  # so that it can import the files beside it
    try:
        exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        raise CaseError(f"{path}: it could not be loaded: {error_text(error)}") from None
    return module


def _function_in(module: ModuleType, name: str) -> Callable[..., Any]:
    function: Callable[..., Any] | None = getattr(module, name, None)
    if not callable(function):
        functions = inspect.getmembers(module, inspect.isfunction)
        own = [own_name for own_name, own in functions if own.__module__ == module.__name__]
        raise CaseError(f"{module.__file__}: there is no function {name!r}; it has {listed(own) or 'none'}")
    return function


def error_text(error: BaseException) -> str:
    """With the last line of the user's file that was reached: that file is the first that is not ours."""
    text = f"{type(error).__name__}: {error}"
    package = Path(__file__).parents[1]
    frames = traceback.extract_tb(error.__traceback__)
    theirs = [frame for frame in frames if not Path(frame.filename).is_relative_to(package)]
    if not theirs:
        return text
    last = [frame for frame in theirs if frame.filename == theirs[0].filename][-1]
    return f"{text} ({Path(last.filename).name}, line {last.lineno})"
