"""A spreadsheet stores a date and its midnight alike. Under `from` and `to` they differ, so the format decides."""

import datetime as dt
import io
import re
from collections.abc import Callable, Mapping
from typing import Any

from ..cells import Cell, key

Place = tuple[int, int]  # a row and a column

_HEADERS = ("from", "to")
_ROWS_TO_HEADER = 50
_LITERAL = re.compile(r'"[^"]*"|\[[^\]]*\]|\\.')  # in a number format: text, a locale or an escaped letter


def as_shown(rows: list[list[Cell]], formats_of: Callable[[list[Place]], Mapping[Place, str]]) -> None:
    """In place: each becomes a time if its format shows the hour, and otherwise a date."""
    columns = {column for row in rows[:_ROWS_TO_HEADER] for column, cell in enumerate(row) if _is_header(cell)}
    places = [
        (row, column)
        for column in columns
        for row, cells in enumerate(rows)
        if column < len(cells) and _is_midnight(cells[column])
    ]
    for (row, column), number_format in formats_of(places).items() if places else ():
        midnight = dt.datetime.combine(rows[row][column], dt.time())
        rows[row][column] = midnight if "h" in _LITERAL.sub("", number_format).lower() else midnight.date()


def _is_header(cell: Cell) -> bool:
    return isinstance(cell, str) and key(cell) in _HEADERS


def _is_midnight(cell: Cell) -> bool:
    return cell.time() == dt.time() if isinstance(cell, dt.datetime) else isinstance(cell, dt.date)


def xlsx_formats(data: bytes, sheet_name: str, places: list[Place]) -> dict[Place, str]:
    """The fast loader does not give them."""
    from openpyxl import load_workbook

    wanted = set(places)
    sheet = load_workbook(io.BytesIO(data), read_only=True)[sheet_name]
    rows = sheet.iter_rows(1, max(row for row, _ in places) + 1, 1, max(column for _, column in places) + 1)
    return {
        (row, column): cell.number_format or ""
        for row, cells in enumerate(rows)
        for column, cell in enumerate(cells)
        if (row, column) in wanted
    }


def xls_formats(sheet: Any, places: list[Place]) -> dict[Place, str]:
    book = sheet.book
    keys = {place: book.xf_list[sheet.cell_xf_index(*place)].format_key for place in places}
    return {place: book.format_map[own].format_str or "" for place, own in keys.items()}
