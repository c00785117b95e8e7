"""Worksheets with the project's look. Text stays text and numbers stay numbers."""

import io
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from operator import methodcaller
from pathlib import Path
from typing import Any

import numpy as np
from openpyxl import Workbook
from openpyxl.cell import Cell
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter

from .._model import Origin
from .._model.sections import Columns, Format, Styles
from .atomic import require_path, write_files
from .wording import TEXT, Fact, headers_and_formats

_ESCAPE = re.compile(r"_(?=x[0-9A-Fa-f]{4}_)")  # the file format would read _x0041_ as A
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
NAVY = "1F3864"
BOLD = Font(name="Calibri", size=11, bold=True)
TITLE = Font(name="Calibri", size=15, bold=True, color=NAVY)
ALARM = PatternFill("solid", start_color="F8CBAD")
CHOSEN = PatternFill("solid", start_color="E2EFDA")
_HEADER_FONT = Font(name="Calibri", size=11, bold=True, color="FFFFFF")
_HEADER_FILL = PatternFill("solid", start_color=NAVY)
_INDENTED = Alignment(horizontal="left", indent=1)


def new_workbook() -> Any:
    book = Workbook()
    book.remove(book.active)
    book.properties.creator = "eld-dispatch"
    return book


def new_sheet(book: Any, title: str, position: int | None = None) -> Any:
    sheet = book.create_sheet(title, position)
    sheet.page_setup.orientation = "landscape"
    sheet.page_setup.fitToHeight = 0
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    return sheet


def save_workbook(
    book: Any, path: Path, origin: Origin | None = None, beside: Mapping[Path, bytes] | None = None
) -> None:
    """With the files `beside` it, or not at all."""
    require_path(path, origin, "workbook")

    def write(draft: Path) -> None:
        content = io.BytesIO()  # openpyxl leaves a file open if writing to it fails
        book.save(content)
        draft.write_bytes(content.getbuffer())

    others = {other: methodcaller("write_bytes", content) for other, content in (beside or {}).items()}
    write_files({**others, path: write}, origin)


def xml_text(text: str) -> str:
    """Without the characters that XML forbids, any one of which makes a workbook unreadable."""
    return _NOT_IN_XML.sub(" ", text).encode(errors="replace").decode()


def inert_text(text: str) -> str:
    """For a CSV file, so that no spreadsheet runs it."""
    return f"'{text}" if text.startswith(tuple("=+-@'")) else text


def put(sheet: Any, row: int, column: int, value: Any, style: Format = TEXT) -> Any:
    cell = sheet.cell(row, column)
    if isinstance(value, str):
        value = _ESCAPE.sub("_x005F_", value)
        cell.value = xml_text(value) or None
        cell.data_type = "s" if value else "n"  # never a formula or an error code
    elif isinstance(value, float):
        if math.isfinite(value):
            # openpyxl would round to 16 digits, and a saved case must read back equal.
            cell.value, cell.data_type = repr(float(value)), "n"
    else:
        cell.value = value
    if style is not TEXT:
        cell.number_format = style.excel
    return cell


def put_table(
    sheet: Any,
    headers: Sequence[str],
    columns: Sequence[Sequence[Any]],
    styles: Sequence[Format],
    top: int = 1,
    left: int = 1,
) -> None:
    """A header row and columns of values, with widths that fit."""
    for index, (header, values, style) in enumerate(zip(headers, columns, styles, strict=True), start=left):
        textual = any(isinstance(value, str) for value in values[:100])
        cell = put(sheet, top, index, header)
        cell.font, cell.fill = _HEADER_FONT, _HEADER_FILL
        cell.alignment = _INDENTED if textual else Alignment(horizontal="right")
        look = Cell(sheet)
        look.number_format = style.excel
        if textual:
            look.alignment = _INDENTED
        for row, value in enumerate(values, start=top + 1):
            # openpyxl looks up each style that is set, which takes most of the time; it copies sheets in this way.
            put(sheet, row, index, value)._style = copy(look._style)
        widen(sheet, index, [header, *(style.text(value) for value in _longest(values))])


def put_columns(sheet: Any, columns: Columns, styles: Styles, top: int = 1, left: int = 1) -> None:
    headers, formats = headers_and_formats(columns, styles)
    put_table(sheet, headers, [np.asarray(values).tolist() for values in columns.values()], formats, top, left)


def keep_headers(sheet: Any, first_moving_cell: str = "B2") -> None:
    """In view when scrolling, and on every printed page."""
    sheet.freeze_panes, sheet.print_title_rows = first_moving_cell, "1:1"


def highlight(sheet: Any, row: int, width: int, fill: PatternFill) -> None:
    """A row of the table at the top of the sheet, counted from 0."""
    for column in range(1, width + 1):
        cell = sheet.cell(row + 2, column)
        cell.fill = fill
        if fill is CHOSEN:
            cell.font = BOLD


def _longest(values: Sequence[Any]) -> list[Any]:
    filled = [value for value in values if value is not None and value == value]
    numbers = [value for value in filled if not isinstance(value, str)]
    return [value for value in filled if isinstance(value, str)] + ([min(numbers), max(numbers)] if numbers else [])


def widen(sheet: Any, column: int, texts: Iterable[str]) -> None:
    dimension = sheet.column_dimensions[get_column_letter(column)]
    dimension.width = max(dimension.width, min(max(map(len, texts)) + 3.5, 70))


def put_paragraph(sheet: Any, row: int, text: str, first: int, last: int, characters_per_line: int) -> Any:
    """Wrapped text across merged cells, whose height no spreadsheet adjusts by itself."""
    sheet.merge_cells(start_row=row, end_row=row, start_column=first, end_column=last)
    cell = put(sheet, row, first, text)
    cell.alignment = Alignment(wrap_text=True, vertical="top")
    sheet.row_dimensions[row].height = min(15.5 * (1 + len(text) // characters_per_line), 400)
    return cell


def put_facts(sheet: Any, top: int, facts: list[Fact], side: str = "right") -> int:
    """Label, value and unit, a row each. Returns the next free row."""
    for row, fact in enumerate(facts, start=top):
        label = put(sheet, row, 1, fact.label)
        label.font, label.alignment = BOLD, Alignment(vertical="top")
        if isinstance(fact.value, str) and side == "left":
            put_paragraph(sheet, row, fact.value, 2, 4, 85)
        else:
            put(sheet, row, 2, fact.value, fact.format).alignment = Alignment(horizontal=side, vertical="top")
            put(sheet, row, 3, fact.unit).alignment = Alignment(horizontal="left", vertical="top", indent=1)
    return top + len(facts)
