"""Tables, facts and paragraphs with the project's look, and the saving of a workbook."""

from collections.abc import Iterable, Mapping, Sequence
from operator import methodcaller
from pathlib import Path
from typing import Any

import numpy as np
from xlsxwriter.utility import xl_range

from .._model import Origin
from .._model.sections import Columns, Format, Styles
from .atomic import require_path, write_files
from .cells import PLAIN, Book, BookSheet, Look
from .wording import Fact, headers_and_formats

NAVY = "#1F3864"
BOLD: Look = {"bold": True}
TITLE: Look = {"bold": True, "font_size": 15, "font_color": NAVY}
ALARM: Look = {"bg_color": "#F8CBAD"}
CHOSEN: Look = {"bg_color": "#E2EFDA", "bold": True}
_HEADER: Look = {"bold": True, "font_color": "#FFFFFF", "bg_color": NAVY}
_INDENTED: Look = {"align": "left", "indent": 1}
_RIGHT: Look = {"align": "right"}
_AT_TOP: Look = {"valign": "top"}
_LEAST_WIDTH, _MOST_WIDTH, _MARGIN = 13, 70, 3.5  # characters


def save_workbook(
    book: Book, path: Path, origin: Origin | None = None, beside: Mapping[Path, bytes] | None = None
) -> None:
    """With the files `beside` it, or not at all."""
    require_path(path, origin, "workbook")
    contents = {**(beside or {}), path: book.finish()}
    write_files({file: methodcaller("write_bytes", content) for file, content in contents.items()}, origin)


def inert_text(text: str) -> str:
    """For a CSV file, so that no spreadsheet runs it."""
    return f"'{text}" if text.startswith(tuple("=+-@'")) else text


def cell_range(first_row: int, first_column: int, last_row: int, last_column: int) -> str:
    """As in A1:C9."""
    return str(xl_range(first_row - 1, first_column - 1, last_row - 1, last_column - 1))


def _number_look(style: Format) -> Look:
    return PLAIN if style.excel == "General" else {"num_format": style.excel}


def put_table(
    sheet: BookSheet,
    headers: Sequence[str],
    columns: Sequence[Sequence[Any]],
    styles: Sequence[Format],
    top: int = 1,
    left: int = 1,
) -> None:
    """A header row and columns of values, with widths that fit."""
    for index, (header, values, style) in enumerate(zip(headers, columns, styles, strict=True), start=left):
        textual = any(isinstance(value, str) for value in values[:100])
        sheet.put(top, index, header, {**_HEADER, **(_INDENTED if textual else _RIGHT)})
        sheet.put_down(top + 1, index, values, {**_number_look(style), **(_INDENTED if textual else PLAIN)})
        _widen(sheet, index, [header, *(style.text(value) for value in _longest(values))])


def put_columns(sheet: BookSheet, columns: Columns, styles: Styles, top: int = 1, left: int = 1) -> None:
    headers, formats = headers_and_formats(columns, styles)
    put_table(sheet, headers, [np.asarray(values).tolist() for values in columns.values()], formats, top, left)


def keep_headers(sheet: BookSheet, first_moving_cell: str = "B2") -> None:
    """In view when scrolling, and on every printed page."""
    sheet.native.freeze_panes(first_moving_cell)
    sheet.native.repeat_rows(0)


def highlight(sheet: BookSheet, row: int, width: int, look: Look) -> None:
    """A row of the table at the top of the sheet, counted from 0."""
    for column in range(1, width + 1):
        sheet.restyle(row + 2, column, look)


def _longest(values: Sequence[Any]) -> list[Any]:
    filled = [value for value in values if value is not None and value == value]
    numbers = [value for value in filled if not isinstance(value, str)]
    if len(numbers) == len(filled):
        return [min(numbers), max(numbers)] if numbers else []
    return [max((value for value in filled if isinstance(value, str)), key=len), *_longest(numbers)]


def _widen(sheet: BookSheet, column: int, texts: Iterable[str]) -> None:
    needed = min(max(map(len, texts)) + _MARGIN, _MOST_WIDTH)
    sheet.widths[column] = max(sheet.widths.get(column, _LEAST_WIDTH), needed)


def put_paragraph(
    sheet: BookSheet, row: int, text: str, first: int, last: int, characters_per_line: int, look: Look = PLAIN
) -> None:
    """Wrapped text across merged cells, whose height no spreadsheet adjusts by itself."""
    look = {**look, **_AT_TOP, "text_wrap": True}
    sheet.native.merge_range(cell_range(row, first, row, last), "", sheet.book.format(look))
    sheet.put(row, first, text, look)
    sheet.put(row, last, None, look)  # so that a chart beside the cells starts after it
    sheet.native.set_row(row - 1, min(15.5 * (1 + len(text) // characters_per_line), 400))


def put_facts(sheet: BookSheet, top: int, facts: list[Fact], side: str = "right") -> int:
    """Label, value and unit, a row each. Returns the next free row."""
    for row, fact in enumerate(facts, start=top):
        sheet.put(row, 1, fact.label, {**BOLD, **_AT_TOP})
        if isinstance(fact.value, str) and side == "left":
            put_paragraph(sheet, row, fact.value, 2, 4, 85)
        else:
            sheet.put(row, 2, fact.value, {**_number_look(fact.format), **_AT_TOP, "align": side})
            sheet.put(row, 3, fact.unit, {**_INDENTED, **_AT_TOP})
    return top + len(facts)
