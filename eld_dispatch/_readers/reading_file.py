"""A reading that `eld read --save` wrote, and that the user may have edited."""

import json
import os
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from .._components.registry import table_names
from .._model import CaseError, listed, nearest
from .._model.reading import OPEN
from .cells import label
from .formats.files import read_bytes
from .meaning.hints import Hints, known_meaning, parse_hints

_OPTIONS = ("sheet", "columns", "decimal", "loss_base")  # what a reading needs beside its columns

_KEYS = ("table", "header", "meaning", "scale", "certain", "why", "sample")
_OF_A_RESULT = ("status", "points", "problems")  # other JSON of ours holds a reading too, among much else
_SCALES = (1e-15, 1e15)


@dataclass(frozen=True)
class StatedColumn:
    """What the user says of one column."""

    table: str
    header: str
    meaning: str
    scale: float | None  # None leaves it to the unit in the header
    place: str


@dataclass(frozen=True)
class ReadingFile:
    path: Path
    statements: tuple[StatedColumn, ...]
    options: dict[str, Any] = field(default_factory=dict)


def hints_and_file(reading: str | os.PathLike[str] | None, **options: Any) -> tuple[Hints, ReadingFile | None]:
    """`options` are those of `parse_hints`. They come before the file's own."""
    hints = parse_hints(**options)
    if reading is None:
        return hints, None
    file = _read(reading)
    try:
        saved = parse_hints(**file.options)
    except CaseError as error:
        raise CaseError(*(f"{file.path}: {problem}" for problem in error.problems)) from None
    if saved.by_header:
        raise CaseError(f'{file.path}: "columns" gives every meaning in order; single headers belong under "reading"')
    return replace(
        hints,
        sheet=hints.sheet or saved.sheet,
        by_position=hints.by_position or saved.by_position,
        decimal=hints.decimal or saved.decimal,
        loss_base=hints.loss_base or saved.loss_base,
    ), file


def saved_options(hints: Hints) -> dict[str, Any]:
    values = (hints.sheet, ",".join(hints.by_position), hints.decimal, hints.loss_base)
    return {name: value for name, value in zip(_OPTIONS, values, strict=True) if value}


def _read(source: str | os.PathLike[str]) -> ReadingFile:
    if not isinstance(source, str | os.PathLike):
        raise CaseError(
            f"reading: expected the path of a file that `eld read --save` wrote, not a {type(source).__name__}"
        )
    path = Path(source)
    content = _parsed(path)
    if isinstance(content, list):
        content = {"reading": content}
    if not isinstance(content, dict) or not isinstance(content.get("reading"), list):
        raise CaseError(f'{path}: it has no list called "reading"; `eld read CASE --save` writes such a file')
    problems = []
    if not any(name in content for name in _OF_A_RESULT):
        problems += _unknown_keys(content, ("help", "reading", *_OPTIONS), str(path))
    statements: dict[tuple[str, str], StatedColumn] = {}
    for position, entry in enumerate(content["reading"], start=1):
        place = f"{path}, entry {position}"
        if faults := _faults(entry, place):
            problems += faults
        elif entry["meaning"] not in (OPEN, None):
            own = _statement(entry, place)
            first = statements.setdefault((own.table, own.header), own)
            if (first.meaning, first.scale) != (own.meaning, own.scale):
                problems.append(
                    f"{place}: {own.header!r} is in {first.place} too, and is read otherwise there; keep one"
                )
    options = {name: content[name] for name in _OPTIONS if content.get(name) is not None}
    for name, value in options.items():
        if isinstance(value, bool) or not isinstance(value, int | float if name == "loss_base" else str):
            problems.append(f'{path}: "{name}" must be {"a number" if name == "loss_base" else "text"}, not {value!r}')
    if problems:
        raise CaseError(*problems)
    return ReadingFile(path, tuple(statements.values()), options)


def _parsed(path: Path) -> Any:
    data = read_bytes(path)
    try:
        return json.loads(data, object_pairs_hook=lambda pairs: _without_repeats(pairs, path))
    except json.JSONDecodeError as error:
        raise CaseError(
            f"{path}, line {error.lineno}, character {error.colno}: this is not JSON ({error.msg}). "
            "Text needs double quotes, and a comma stands between entries but not after the last"
        ) from None
    except CaseError:
        raise
    except (ValueError, RecursionError):
        raise CaseError(f"{path}: this is no reading in UTF-8 JSON; `eld read CASE --save` writes one") from None


def _without_repeats(pairs: list[tuple[str, Any]], path: Path) -> dict[str, Any]:
    content: dict[str, Any] = {}
    for name, value in pairs:
        if name in content:
            raise CaseError(f'{path}: "{name}" is given twice, as {content[name]!r} and as {value!r}; keep one')
        content[name] = value
    return content


def _unknown_keys(content: dict[str, Any], known: tuple[str, ...], place: str) -> list[str]:
    return [
        f"{place}: {name!r} is none of {listed(known, 10)}{nearest(name, known)}"
        for name in content
        if name not in known
    ]


def _faults(entry: Any, place: str) -> list[str]:
    if not isinstance(entry, dict):
        return [f'{place}: an entry is written as {{"header": "Prezzo", "meaning": "fuel_price"}}']
    faults = _unknown_keys(entry, _KEYS, place)
    if not isinstance(entry.get("header"), str) or not label(entry["header"]):
        faults.append(f'{place}: it needs a "header", as text')
    meaning = entry.get("meaning", "")
    if meaning is not None and not (isinstance(meaning, str) and meaning.strip()):
        faults.append(f'{place}: it needs a "meaning", such as "pmax" or "ignore"; "{OPEN}" leaves it open')
    if (table := entry.get("table", "units")) not in table_names():
        faults.append(f"{place}: {table!r} is no table{nearest(str(table), table_names())}")
    scale = entry.get("scale")
    is_number = isinstance(scale, int | float) and not isinstance(scale, bool)
    if scale is not None and not (is_number and _SCALES[0] <= scale <= _SCALES[1]):
        faults.append(f'{place}: "scale" must be a positive number, or null for the unit in the header; not {scale!r}')
    return faults


def _statement(entry: dict[str, Any], place: str) -> StatedColumn:
    meaning = known_meaning(entry["meaning"]) or entry["meaning"]
    return StatedColumn(entry.get("table", "units"), label(entry["header"]), meaning, entry.get("scale"), place)
