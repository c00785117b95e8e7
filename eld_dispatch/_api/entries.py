"""What `--algorithms` names: built-in algorithms, a user's optimisers, their settings, and files of runs."""

import inspect
import os
import re
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

from .._model import CaseError
from .._readers.claimed_runs import ClaimedRun, read_claims
from ..cdmde._algorithms import ALGORITHMS
from ..cdmde._tuning import SETTINGS, setting_names
from .inputs import FilePath
from .optimiser_files import FileOptimiser
from .own_runs import Optimiser

Algorithms: TypeAlias = FilePath | Optimiser | Mapping[str, FilePath | Optimiser]

_IN_A_FILE = re.compile(r"(?P<path>.+?\.py)(?::(?P<rest>.*))?", re.IGNORECASE)
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods")
_ARGUMENTS = ("fitness", "evaluations", "seed")
_CONSTANTS = {"true": True, "false": False, "none": None}
_HOW_TO_SET = "settings follow their algorithm after colons, as in DE:F=0.7:CR=0.3"


@dataclass(frozen=True)
class BuiltIn:
    algorithm: str  # a key of ALGORITHMS
    settings: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Own:
    optimiser: Optimiser  # with its settings bound
    settings: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Elsewhere:
    """One algorithm's runs in a file, on any of the cases."""

    path: Path
    claims: tuple[ClaimedRun, ...]
    notes: tuple[str, ...]


Entry: TypeAlias = BuiltIn | Own | Elsewhere


def named_entries(algorithms: object, everyone: Sequence[str]) -> dict[str, Entry]:
    """By the name to show. "all" stands for `everyone`."""
    entries: dict[str, Entry] = {}
    for given_name, item in _items("all" if algorithms is None else algorithms):
        found = _entries_of(item, everyone)
        if given_name is not None and len(found) > 1:
            raise CaseError(f"{given_name!r} is one name for {len(found)} algorithms; give {str(item)!r} in a list")
        for name, entry in found.items():
            shown = name if given_name is None else given_name
            if entries.get(shown) != entry:
                entries[distinct_name(shown, entries)] = entry
    if not entries:
        raise CaseError(f"--algorithms is empty; choose from {', '.join(ALGORITHMS)}")
    return entries


def tables_among(algorithms: str | None) -> list[str]:
    """The files of runs, without reading them."""
    return [str(item) for _, item in _items(algorithms or "") if _is_table(str(item))]


def distinct_name(name: str, taken: Container[str]) -> str:
    distinct, count = name, 1
    while distinct in taken:
        count += 1
        distinct = f"{name} {count}"
    return distinct


def _items(given: object) -> Iterator[tuple[str | None, object]]:
    """Each word, path or callable, with the name that a dict gives it."""
    if isinstance(given, str):
        yield from ((None, word.strip()) for word in given.split(",") if word.strip())
    elif isinstance(given, Mapping):
        yield from ((str(name), item) for name, item in given.items())
    elif isinstance(given, Iterable) and not callable(given):
        for item in given:
            yield from _items(item)
    else:
        yield None, given


def _entries_of(item: object, everyone: Sequence[str]) -> dict[str, Entry]:
    if not isinstance(item, str | os.PathLike):
        return {_name_of(item): _own(item, _name_of(item), {})}
    word = str(os.fspath(item)).strip()
    if in_a_file := _IN_A_FILE.fullmatch(word):
        function, settings = _split_settings(in_a_file["rest"] or "", word)
        if not function:
            raise CaseError(f"--algorithms {word!r}: name its function too, as in {in_a_file['path']}:my_optimiser")
        optimiser = FileOptimiser.read(Path(in_a_file["path"]), function)
        return {_with_settings(function, settings): _own(optimiser, function, settings)}
    if _is_table(word):
        claims, notes = read_claims(Path(word))
        return {name: Elsewhere(Path(word), tuple(own), notes) for name, own in claims.items()}
    name, settings = _split_settings(word, word)
    names = everyone if _key(name) == "all" else [_built_in_name(name)]
    tuned = [BuiltIn(own, _checked_settings(own, settings)) for own in names]
    return {_with_settings(own.algorithm, own.settings): own for own in tuned}


def _is_table(word: str) -> bool:
    return word.casefold().endswith(_TABLE_SUFFIXES)


def _split_settings(text: str, word: str) -> tuple[str, dict[str, Any]]:
    """NAME:SETTING=VALUE:..., which is all or the end of `word`."""
    name, *assignments = (part.strip() for part in text.split(":"))
    if "=" in name:
        raise CaseError(f"--algorithms {word!r}: {_HOW_TO_SET}")
    settings = {}
    for assignment in assignments:
        setting, _, value = (part.strip() for part in assignment.partition("="))
        if not (setting and value):
            raise CaseError(f"--algorithms {word!r}: {assignment!r} is not SETTING=VALUE; {_HOW_TO_SET}")
        if setting in settings:
            raise CaseError(f"--algorithms {word!r}: {setting} is given twice")
        settings[setting] = _value(value)
    return name, settings


def _value(text: str) -> Any:
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return _CONSTANTS.get(text.casefold(), text)


def _with_settings(name: str, settings: dict[str, Any]) -> str:
    return ":".join([name, *(f"{setting}={value}" for setting, value in settings.items())])


def _key(name: str) -> str:
    return re.sub(r"[-_\s]", "", name).casefold()


def _built_in_name(word: str) -> str:
    for name in ALGORITHMS:
        if _key(name) == _key(word):
            return name
    cause = "too little is published to rebuild it" if _key(word) == "rmde" else "there is no such algorithm"
    raise CaseError(
        f"--algorithms {word!r}: {cause}; choose from {', '.join(ALGORITHMS)}, or give FILE.py:FUNCTION or RUNS.csv"
    )


def _checked_settings(algorithm: str, given: dict[str, Any]) -> dict[str, Any]:
    """By their usual spelling."""
    valid = {_key(name): name for name in setting_names(ALGORITHMS[algorithm].rival)}
    settings = {}
    for spelling, value in given.items():
        if (name := valid.get(_key(spelling))) is None:
            raise _unknown_setting(algorithm, spelling, valid.values())
        if name in settings:
            raise CaseError(f"--algorithms {algorithm}: {name} is given twice")
        setting = SETTINGS[name]
        kinds, noun = ((int,), "a whole number") if setting.is_whole else ((int, float), "a number")
        if type(value) not in kinds or not setting.least <= value <= setting.most:
            span = f"from {setting.least:,} to {setting.most:,}"
            raise CaseError(f"--algorithms {algorithm}: {name} must be {noun} {span}, not {value!r}")
        settings[name] = value
    return settings


def _unknown_setting(algorithm: str, setting: str, valid: Iterable[str]) -> CaseError:
    return CaseError(f"--algorithms {algorithm}: there is no setting {setting!r}; it has {', '.join(valid) or 'none'}")


def _name_of(optimiser: object) -> str:
    while isinstance(optimiser, partial):
        optimiser = optimiser.func
    return str(getattr(optimiser, "__name__", type(optimiser).__name__)).strip("<>")


def _own(optimiser: object, name: str, settings: dict[str, Any]) -> Own:
    """The settings are its keyword arguments."""
    if not callable(optimiser):
        raise CaseError(f"an algorithm is a name or a callable, not {optimiser!r}")
    entry = Own(partial(optimiser, **settings) if settings else optimiser, settings)
    try:
        signature = inspect.signature(optimiser)
    except ValueError:  # compiled callables may have none
        return entry
    parameters = list(signature.parameters.values())
    if all(own.kind != own.VAR_KEYWORD for own in parameters):
        valid = [own.name for own in parameters[len(_ARGUMENTS) :] if own.kind != own.VAR_POSITIONAL]
        if unknown := [setting for setting in settings if setting not in valid]:
            raise _unknown_setting(name, unknown[0], valid)
    try:
        signature.bind(*_ARGUMENTS, **settings)
    except TypeError as error:
        raise CaseError(f"{name} must take three arguments, ({', '.join(_ARGUMENTS)}): {error}") from None
    return entry
