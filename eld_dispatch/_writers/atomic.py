"""Writing that leaves either the old file or the whole new one."""

import os
import secrets
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

from .._model import CaseError, Origin

_SUFFIXES = {"workbook": (".xlsx",), "page": (".html", ".htm"), "LaTeX file": (".tex",)}


def refuse_inputs(paths: Iterable[Path], origin: Origin | None) -> None:
    for path in paths:
        for source in origin.paths if origin else ():
            with suppress(OSError):
                if path.samefile(source):
                    raise CaseError(f"{path}: this is an input file, which is never written over; choose another name")


def require_path(path: Path, origin: Origin | None, kind: str) -> None:
    """That a "workbook", a "page" or a "LaTeX file" may be written there."""
    refuse_inputs([path], origin)
    if path.suffix.lower() not in _SUFFIXES[kind]:
        raise CaseError(f"{path}: the name of a {kind} must end in {_SUFFIXES[kind][0]}")


def write_files(writers: dict[Path, Callable[[Path], object]], origin: Origin | None = None) -> None:
    """Each writer fills a temporary file. These take their places only when all are complete."""
    refuse_inputs(writers, origin)
    drafts: dict[Path, Path] = {}
    try:
        for path, write in writers.items():
            target = Path(os.path.realpath(path))
            if target.exists() and not (target.is_file() and os.access(target, os.W_OK)):
                raise OSError(0, "it is read-only, or not a plain file")
            draft = target.with_name(f".eld-{secrets.token_hex(6)}{path.suffix}")
            draft.touch(exist_ok=False)
            drafts[draft] = target
            write(draft)
            if target.exists():
                draft.chmod(target.stat().st_mode & 0o777)
        for draft, path in drafts.items():
            draft.replace(path)
    except OSError as error:
        hint = " If it is open in Excel, close it." if isinstance(error, PermissionError) else ""
        raise CaseError(f"{path}: could not be written: {error.strerror or error}.{hint}") from None
    finally:
        for draft in drafts:
            draft.unlink(missing_ok=True)
