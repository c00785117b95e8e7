"""Tables that are too large for their sheets. Each goes whole into a CSV file beside the workbook, which lists it."""

import csv
import hashlib
import io
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .._model.schema import BESIDE_HEADERS, BESIDE_SHEET, MAX_ROWS
from .cells import Book, BookSheet, xml_text
from .sheets import inert_text, put_table
from .wording import COUNT, TEXT

# Well within what a spreadsheet opens, and what our own reader takes.
_MOST_COLUMNS, _MOST_ROWS = 16_000, MAX_ROWS // 2
_MOST_SHEET_CELLS, _MOST_BOOK_CELLS = 3_000_000, 6_000_000
_ALWAYS_FITTING_CELLS = 20_000  # however full the workbook is


class Overflow:
    """Keeps count of a workbook's room, and holds the files for what has none."""

    def __init__(self, workbook: Path) -> None:
        self._workbook, self._cells_left = workbook, _MOST_BOOK_CELLS
        self._listed: list[tuple[str, str, int, str]] = []
        self.files: dict[Path, bytes] = {}

    def rows_that_fit(self, width: int) -> int:
        cells = min(max(self._cells_left, _ALWAYS_FITTING_CELLS), _MOST_SHEET_CELLS)
        return min(cells // max(width, 1), _MOST_ROWS) if width <= _MOST_COLUMNS else 0

    def take_room(self, rows: int, width: int) -> None:
        self._cells_left -= rows * width

    def diverts(self, sheet: BookSheet, headers: Sequence[str], columns: Sequence[Sequence[Any]]) -> bool:
        """Whether this table goes into a file, which its sheet then names. If not, the caller puts it there."""
        rows, width = len(columns[0]), len(headers)
        if rows <= self.rows_that_fit(width):
            self.take_room(rows, width)
            return False
        sheet.put(1, 1, f"This table is too large for a sheet. It is in {self.add(sheet.title, headers, columns)}.")
        return True

    def add(self, title: str, headers: Sequence[str], columns: Sequence[Sequence[Any]]) -> str:
        """Return where the table is, in words. Only text is quoted, so a name such as 007 reads back as it was."""
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
        writer.writerow(_cells(headers))
        writer.writerows(zip(*map(_cells, columns), strict=True))
        content = text.getvalue().encode()
        path = self._workbook.with_name(f"{self._workbook.stem}.{title.replace(' ', '_')}.csv")
        self.files[path] = content
        self._listed.append((title, path.name, len(columns[0]), hashlib.sha256(content).hexdigest()))
        return f"{path.name}, beside this workbook"

    def list_in(self, book: Book) -> list[str]:
        """Return the note for the summary, if there are any files."""
        if not self._listed:
            return []
        columns = list(zip(*self._listed, strict=True))
        put_table(book.new_sheet(BESIDE_SHEET), BESIDE_HEADERS, columns, [TEXT, TEXT, COUNT, TEXT])
        return [f"Keep with this workbook the tables that are too large for it: {', '.join(columns[1])}."]


def _cells(values: Sequence[Any]) -> list[Any]:
    texts = {value: inert_text(xml_text(value)) for value in set(values) if isinstance(value, str)}
    return [texts[value] if isinstance(value, str) else _number(value) for value in values]


def _number(value: float | None) -> float | None:
    return value if value is not None and math.isfinite(value) else None
