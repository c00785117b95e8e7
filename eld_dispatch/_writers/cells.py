"""A workbook's sheets and cells, written by XlsxWriter. Text stays text, and numbers keep every digit."""

import io
import math
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from xlsxwriter import Workbook
from xlsxwriter.utility import xl_col_to_name
from xlsxwriter.worksheet import CellNumberTuple, Worksheet

from .._model import CaseError

Look = Mapping[str, Any]  # the properties of one of XlsxWriter's formats

PLAIN: Look = {}
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_MOST_ROWS, _MOST_COLUMNS = 1_048_576, 16_384
_PIXELS_PER_CHARACTER = 7
_letters = cache(xl_col_to_name)


def xml_text(text: str) -> str:
    """Without the characters that XML forbids, any one of which makes a workbook unreadable."""
    return _NOT_IN_XML.sub(" ", text).encode(errors="replace").decode()


class _ExactWorksheet(Worksheet):
    def _write_cell(self, row: int, column: int, cell: Any) -> None:
        """XlsxWriter would round a number to 16 digits, and a saved case must read back equal."""
        if type(cell) is CellNumberTuple:
            number, style = cell
            index = style._get_xf_index() if style else 0
            self.fh.write(f'<c r="{_letters(column)}{row + 1}" s="{index}"><v>{number}</v></c>')
        else:
            super()._write_cell(row, column, cell)


class _CellRun(NamedTuple):
    """Cells under one another."""

    top: int
    values: Sequence[Any]
    look: Look


class Book:
    """Its sheets come in the order in which they are made."""

    def __init__(self) -> None:
        self._content = io.BytesIO()
        self.native = Workbook(self._content, {"in_memory": True, "use_zip64": True})
        self.native.set_properties({"author": "eld-dispatch"})
        self._sheets: dict[str, BookSheet] = {}
        self._formats: dict[frozenset[tuple[str, Any]], Any] = {}

    def __getitem__(self, title: str) -> "BookSheet":
        return self._sheets[title]

    def new_sheet(self, title: str) -> "BookSheet":
        self._sheets[title] = BookSheet(self, title)
        return self._sheets[title]

    def format(self, look: Look) -> Any:
        key = frozenset(look.items())
        if look and key not in self._formats:
            self._formats[key] = self.native.add_format(dict(look))
        return self._formats.get(key)

    def finish(self) -> bytes:
        """The file's content. Nothing can be added afterwards."""
        for sheet in self._sheets.values():
            sheet.finish()
        self.native.close()
        return self._content.getvalue()


class BookSheet:
    """Rows and columns count from 1 here, and from 0 in `native`, which is XlsxWriter's own sheet."""

    def __init__(self, book: Book, title: str) -> None:
        self.book, self.title = book, title
        self.native = book.native.add_worksheet(title, _ExactWorksheet)
        self.native.set_landscape()
        self.native.fit_to_pages(1, 0)
        self.widths: dict[int, float] = {}  # in characters, by column
        self.filtered: str | None = None  # the range of a table to filter
        self._runs: dict[int, list[_CellRun]] = defaultdict(list)  # by column
        self._restyled: dict[tuple[int, int], Look] = {}

    @property
    def last_column(self) -> int:
        return max(self._runs, default=1)

    def put(self, row: int, column: int, value: Any, look: Look = PLAIN) -> None:
        self.put_down(row, column, [value], look)

    def put_down(self, top: int, column: int, values: Sequence[Any], look: Look = PLAIN) -> None:
        if top + len(values) - 1 > _MOST_ROWS or column > _MOST_COLUMNS:  # XlsxWriter would leave the rest out
            raise CaseError(f"the {self.title} table is larger than a worksheet; a folder of CSV files has no limit")
        self._runs[column].append(_CellRun(top, values, look))
        self._write(top, column, values, look)

    def _write(self, top: int, column: int, values: Sequence[Any], look: Look) -> None:
        native, style = self.native, self.book.format(look)
        for row, value in enumerate(values, start=top - 1):
            if isinstance(value, float) and math.isfinite(value):  # nearly every cell, so by the shortest way
                native._write_number(row, column - 1, value, style)
            elif isinstance(value, str) and value:
                native.write_string(row, column - 1, xml_text(value), style)  # never a formula or a link
            elif isinstance(value, bool | np.bool_):
                native.write_boolean(row, column - 1, value, style)
            elif value is None or isinstance(value, str) or not math.isfinite(value):
                native.write_blank(row, column - 1, None, style)
            else:
                native.write_number(row, column - 1, value, style)

    def restyle(self, row: int, column: int, look: Look) -> None:
        """Add to the look of a cell that has been put."""
        run = next(run for run in reversed(self._runs[column]) if run.top <= row < run.top + len(run.values))
        self._restyled[row, column] = {**self._restyled.get((row, column), run.look), **look}
        self._write(row, column, [run.values[row - run.top]], self._restyled[row, column])

    def finish(self) -> None:
        for column, width in self.widths.items():
            self.native.set_column_pixels(column - 1, column - 1, round(_PIXELS_PER_CHARACTER * width))
        if self.filtered:
            self.native.autofilter(self.filtered)
