"""A hash of the source that goes into compiled code.

numba notices a change in a kernel's own file, but not in the functions that it calls or the constants that it freezes.
"""

import hashlib
import re
from collections.abc import Iterator
from pathlib import Path

# Parsing whole files would add to every start, so only these statements are read.
_FROM_IMPORT = re.compile(r"^ *from ([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)
# A file may import these from `_jit` and still hold no compiled code.
_NOT_FOR_COMPILING = {"CACHE_ROOT", "SOURCE_DIGEST", "core_count", "on_compile"}


def source_digest(package: Path) -> str:
    digest = hashlib.sha256()
    for path in sorted(compiled_sources(package)):
        digest.update(path.relative_to(package).as_posix().encode())
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


def compiled_sources(package: Path) -> set[Path]:
    """The files that compile something, all that they import, and the files from which those take constants."""
    compiling = {path for path in package.rglob("*.py") if _compiles(path, package)}
    sources = compiling | set((package / "_jit").glob("*.py"))
    unread = list(compiling)
    while unread:
        path = unread.pop()
        for source, name in _imports(path, package):
            may_hold_constant = name is None or name.isupper()
            if source not in sources and (path in compiling or may_hold_constant):
                sources.add(source)
                unread.append(source)
    return sources


def _compiles(path: Path, package: Path) -> bool:
    if b"_jit" not in path.read_bytes():
        return False
    jit = package / "_jit" / "__init__.py"
    return any(source == jit and name not in _NOT_FOR_COMPILING for source, name in _imports(path, package))


def _imports(path: Path, package: Path) -> Iterator[tuple[Path, str | None]]:
    """Each file of the package that this one imports from, with the name taken, or None for the whole module."""
    for module, names in _FROM_IMPORT.findall(path.read_text(encoding="utf-8")):
        parts = module.lstrip(".")
        dots = len(module) - len(parts)
        start = path.parents[dots - 1] if dots else package.parent
        place = start.joinpath(*parts.split("."))
        if not place.is_relative_to(package):
            continue
        source = _module_file(place)
        for name in re.findall(r"(\w+)(?: as \w+)?", re.sub(r"#.*", "", names)):
            if submodule := _module_file(place / name):
                yield submodule, None
            elif source:
                yield source, name


def _module_file(place: Path) -> Path | None:
    for path in (place / "__init__.py", place.with_suffix(".py")):
        if path.is_file():
            return path
    return None
