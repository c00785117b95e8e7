"""The algorithms that `compare` is given, each with a name of its own."""

import inspect
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import partial

from .._model.errors import CaseError
from ..cdmde._algorithms import ALGORITHMS
from .budgeted import Optimiser

# The paper's rivals and a modern baseline. CDMDE's ablations run only when they are named.
_ALL = ("CDMDE", "DE", *(name for name, algorithm in ALGORITHMS.items() if algorithm.rival is not None))


def named_entries(algorithms: object) -> dict[str, str | Optimiser]:
    """By the name to show: a key of ALGORITHMS, or a user's optimiser."""
    entries: dict[str, str | Optimiser] = {}
    for name, entry in _entries("all" if algorithms is None else algorithms):
        if isinstance(entry, str) and entries.get(name) == entry:
            continue
        distinct, count = name, 1
        while distinct in entries:
            count += 1
            distinct = f"{name} {count}"
        entries[distinct] = entry
    if not entries:
        raise CaseError(f"--algorithms is empty; choose from {', '.join(ALGORITHMS)}")
    return entries


def _entries(given: object) -> Iterator[tuple[str, str | Optimiser]]:
    if isinstance(given, str):
        for word in filter(str.strip, given.split(",")):
            yield from ((name, name) for name in (_ALL if _key(word) == "all" else [_built_in(word)]))
    elif isinstance(given, Mapping):
        for name, entry in given.items():
            yield str(name), _built_in(entry) if isinstance(entry, str) else _optimiser(entry, str(name))
    elif isinstance(given, Iterable) and not callable(given):
        for item in given:
            yield from _entries(item)
    else:
        yield _name_of(given), _optimiser(given, _name_of(given))


def _key(name: str) -> str:
    return re.sub(r"[-_\s]", "", name).casefold()


def _built_in(word: str) -> str:
    for name in ALGORITHMS:
        if _key(name) == _key(word):
            return name
    cause = "too little is published to rebuild it" if _key(word) == "rmde" else "there is no such algorithm"
    raise CaseError(f"--algorithms {word.strip()!r}: {cause}; choose from {', '.join(ALGORITHMS)}")


def _name_of(optimiser: object) -> str:
    while isinstance(optimiser, partial):
        optimiser = optimiser.func
    return str(getattr(optimiser, "__name__", type(optimiser).__name__)).strip("<>")


def _optimiser(given: object, name: str) -> Optimiser:
    if not callable(given):
        raise CaseError(f"an algorithm is a name or a callable, not {given!r}")
    try:
        with suppress(ValueError):  # compiled callables may have no signature
            inspect.signature(given).bind("fitness", "evaluations", "seed")
    except TypeError as error:
        raise CaseError(f"{name} must take three arguments, (fitness, evaluations, seed): {error}") from None
    return given
