"""A solution's tables on the sheets of its report."""

from typing import Any

import numpy as np
from openpyxl.utils import get_column_letter

from .._model.sections import Columns
from .._model.solution import Solution
from . import wording
from .sheets import ALARM, put_paragraph, put_table

MOST_CHARTED_PERIODS = 168
MOST_LISTED_ROWS = 50_000
_MOST_COLUMNS = 16_000
_MOST_GRID_CELLS = 3_000_000


def fits_a_sheet(periods: int, count: int) -> bool:
    return count <= _MOST_COLUMNS and periods * count <= _MOST_GRID_CELLS


def put_columns(sheet: Any, solution: Solution, columns: Columns, top: int = 1, left: int = 1) -> None:
    columns = {name: values for name, values in columns.items() if name != "period" or solution.system.shape[0] > 1}
    headers, styles = zip(
        *(wording.column_style(name, solution.system, values) for name, values in columns.items()), strict=True
    )
    put_table(sheet, headers, [np.asarray(values).tolist() for values in columns.values()], styles, top, left)
    if top == 1:
        sheet.freeze_panes = sheet.freeze_panes or "B2"
        sheet.print_title_rows = "1:1"


def add_beside(sheet: Any, chart: Any) -> None:
    sheet.add_chart(chart, f"{get_column_letter(sheet.max_column + 2)}2")


def put_list(sheet: Any, solution: Solution, columns: Columns, remark: str = "", is_whole: bool = False) -> None:
    """A table to filter. Its columns of truth values are alarms, and highlight their rows."""
    count = len(next(iter(columns.values())))
    if count > MOST_LISTED_ROWS and not is_whole:
        remark += f" These are the first {MOST_LISTED_ROWS:,} of {count:,} rows; the Python API gives all."
        count = MOST_LISTED_ROWS
    columns = {name: np.asarray(values)[:count] for name, values in columns.items()}
    alarms = {name: values for name, values in columns.items() if values.dtype == bool}
    put_columns(sheet, solution, columns | {name: np.where(values, "YES", "no") for name, values in alarms.items()})
    sheet.auto_filter.ref, width = sheet.dimensions, sheet.max_column
    for row in np.flatnonzero(np.any(list(alarms.values()), axis=0)).tolist():
        for column in range(1, width + 1):
            sheet.cell(row + 2, column).fill = ALARM
    if remark:
        put_paragraph(sheet, 1, remark.strip(), width + 2, width + 14, 115)
