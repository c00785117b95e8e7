"""The account of what each column was taken for. It is kept even where the input is refused."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from .._model import CaseError
from .._model.reading import IGNORE, OPEN, ColumnRead
from .cells import Column, Findings, Table, key, label, number
from .meaning.headers import LOOSE_ALIAS, Headed, HeadedColumn
from .meaning.hints import known_meaning

AS_TOLD = "you said so"
OWN_NAME = "the case format's own name"
KNOWN_NAME = "a usual name for it"

_SAMPLE_CELLS, _LONGEST_SAMPLE_CELL = 3, 16
_MOST_COLUMNS = 200  # of a sheet in which no table was found
_ONE_OF_MANY = ("unit ", "area ")  # how the columns of a table by period are filed


def column_read(
    table: str, pair: HeadedColumn, meaning: str, scale: float | None, why: str, certain: bool = True
) -> ColumnRead:
    """What the user has said is certain."""
    header, column = pair
    if header.is_by_option and (meaning == IGNORE) == (header.role == IGNORE):
        why, certain = AS_TOLD, True
    return _entry(table, column, meaning, scale, why, certain)


def _entry(table: str, column: Column, meaning: str, scale: float | None, why: str, certain: bool) -> ColumnRead:
    scale = None if scale is None else float(f"{scale * column.factor:.15g}")
    place = column.place(-1) if column.cells else ""
    header = column.header or f"({place.rpartition(', ')[2]})"
    return ColumnRead(table, header, meaning, scale, certain, why, _sample(column), place)


def _sample(column: Column) -> str:
    filled = islice((cell for cell in column.cells if cell is not None), _SAMPLE_CELLS)
    texts = [f"{cell / column.factor:.8g}" if isinstance(cell, float) else label(cell) for cell in filled]
    return "; ".join(text[:_LONGEST_SAMPLE_CELL] for text in texts)


def has_numbers(column: Column) -> bool:
    return any(number(cell) is not None for cell in column.cells)


def proposal(table: str, pair: HeadedColumn) -> ColumnRead:
    """For a column that the reader did not come to."""
    header, column = pair
    if known_meaning(header.role) and (header.rank < LOOSE_ALIAS or not has_numbers(column)):
        return column_read(table, pair, header.role, None, "by its header; its cells are not checked yet", False)
    if has_numbers(column):
        why = "it depends on what else is open" if header.role else "its header does not say what it is"
        return column_read(table, pair, OPEN, None, why, False)
    return column_read(table, pair, IGNORE, None, "it holds no numbers")


def table_account(kind: str, given: Headed, table: Table) -> list[ColumnRead]:
    """Of a table whose columns are known by their names alone."""
    if kind == "settings":
        return []
    headers = {column.header: header for header, column in given}
    used = {column.header: _named(kind, name, column) for name, column in table.columns.items()}
    entries = [
        replace(entry, why=AS_TOLD) if text in headers and headers[text].is_by_option else entry
        for text, entry in used.items()
    ]
    is_pivoted = any(text not in headers for text in used)  # its headers then said whose, or when
    for pair in given:
        if pair[1].header not in used and (pair[0].role == IGNORE or not is_pivoted):
            entries.append(column_read(kind, pair, IGNORE, None, "no column of this table is called so"))
    return entries


def _named(kind: str, name: str, column: Column) -> ColumnRead:
    if name.startswith(_ONE_OF_MANY):
        meaning = "demand_mw" if kind == "demand" else kind
        return _entry(kind, column, meaning, column.scale, f"it is headed by a name, in the {kind} table", True)
    why = OWN_NAME if key(column.header) == key(name) else KNOWN_NAME
    return _entry(kind, column, name, column.scale if has_numbers(column) else None, why, True)


def account_of_saved(tables: Mapping[str, Table]) -> list[ColumnRead]:
    return [entry for kind, table in tables.items() for entry in table_account(kind, [], table)]


class Amendment(NamedTuple):
    """What is only found out about a column once its table meets the units."""

    meaning: str
    scale: float
    guess: str  # why it is one, if it is


def amend(findings: Findings, table: str, by_header: Mapping[str, Amendment]) -> None:
    for index, entry in enumerate(findings.columns):
        if entry.table == table and (found := by_header.get(entry.header)):
            own = replace(entry, meaning=found.meaning, scale=found.scale * (entry.scale or 1.0))
            findings.columns[index] = replace(own, certain=False, why=found.guess) if found.guess else own


@contextmanager
def account_on_refusal(
    findings: Findings, earlier: Iterable[ColumnRead] = (), sheets: Iterable[Headed] = ()
) -> Iterator[None]:
    """An error leaves with the account. Of the `sheets`, it gets the columns that no table has had."""
    try:
        yield
    except CaseError as error:
        entries, text = [*earlier, *findings.columns], "\n".join(error.problems)
        seen = {entry.header for entry in entries}
        if not any(entry.table == "units" for entry in entries) or "HEADER=" in text or "--columns" in text:
            pairs = {pair[1].header: pair for sheet in filter(_has_headers, sheets) for pair in sheet[:_MOST_COLUMNS]}
            unread = [proposal("units", pair) for header, pair in pairs.items() if header and header not in seen]
            entries += _wanted(unread, entries, text)
        error._reading = tuple(_opened(entry, text) for entry in entries)
        raise


def _has_headers(sheet: Headed) -> bool:
    """To give a meaning to a first row of numbers would lose that unit."""
    return 2 * sum(number(column.header) is not None for _, column in sheet) < len(sheet)


def _wanted(unread: list[ColumnRead], entries: list[ColumnRead], problems: str) -> list[ColumnRead]:
    """All, while the units lack a size or a cost. After that, those that a problem names."""
    meanings = " ".join(entry.meaning for entry in entries if entry.table == "units")
    is_whole = "pmax" in meanings and any(
        word in meanings for word in ("linear", "block", "equation", "efficiency", OPEN)
    )
    return [entry for entry in unread if not is_whole or _is_offered(entry, problems)]


def _is_offered(entry: ColumnRead, problems: str) -> bool:
    return any(f"{before}{entry.header}=" in problems for before in " ,'")


def _opened(entry: ColumnRead, problems: str) -> ColumnRead:
    """A column for which a problem offers meanings has none yet."""
    if entry.why == AS_TOLD or not (_is_offered(entry, problems) or f"{entry.header!r} is not" in problems):
        return entry
    return replace(entry, meaning=OPEN, scale=None, certain=False, why="it is for you to say")
