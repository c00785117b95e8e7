"""Any section on a sheet of its own."""

from typing import Any

from openpyxl.formatting.rule import CellIsRule
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter

from .._model.sections import PeriodGrid, Section
from .._model.solution import Solution
from . import charts
from .listing import MOST_CHARTED_PERIODS, MOST_LISTED_ROWS, add_beside, fits_a_sheet, put_columns, put_list
from .sheets import NAVY, put, put_table
from .wording import COUNT, ENERGY, TEXT

_MOST_CHARTED_SUBJECTS = 20
_GRID_WIDTH = 4  # characters
_POINTS_PER_CHARACTER, _LEAST_HEADER_POINTS, _MOST_HEADER_POINTS = 7, 18, 200
_ON = {"fill": PatternFill("solid", start_color="9DC3E6", end_color="9DC3E6"), "font": Font(color=NAVY)}
_OFF = {"font": Font(color="BFBFBF")}
_UPRIGHT = Alignment(horizontal="center", text_rotation=90)


def put_section(sheet: Any, solution: Solution, section: Section | PeriodGrid) -> None:
    if isinstance(section, Section):
        # `eld check` reads a problem, such as unserved load, back from its sheet.
        put_list(sheet, solution, section.columns, section.remark, is_whole=section.is_problem)
        if any(len(values) for values in section.below.values()):
            put_columns(sheet, solution, section.below, top=min(section.row_count, MOST_LISTED_ROWS) + 4)
    elif not fits_a_sheet(*section.values.shape):
        put(sheet, 1, 1, "This table is too large for a report; --json holds it.")
    elif section.values.dtype == bool:
        _put_states(sheet, solution.system.demand.periods, section)
    else:
        _put_numbers(sheet, solution.system.demand.periods, section)


def _put_states(sheet: Any, periods: tuple[str, ...], states: PeriodGrid) -> None:
    """1 where a unit is on, and 0 where it is off."""
    names, on = states.subjects, states.values.astype(int)
    columns = [periods, on.sum(axis=1).tolist(), *on.T.tolist()]
    put_table(sheet, ["Period", "Units on", *names], columns, [TEXT, COUNT, *[TEXT] * len(names)])
    for column in range(3, 3 + len(names)):
        sheet.cell(1, column).alignment = _UPRIGHT
        sheet.column_dimensions[get_column_letter(column)].width = _GRID_WIDTH
    height = _POINTS_PER_CHARACTER * max(map(len, names), default=0)
    sheet.row_dimensions[1].height = min(max(height, _LEAST_HEADER_POINTS), _MOST_HEADER_POINTS)
    grid = f"C2:{get_column_letter(2 + len(names))}{1 + len(periods)}"
    sheet.conditional_formatting.add(grid, CellIsRule("equal", ["1"], **_ON))
    sheet.conditional_formatting.add(grid, CellIsRule("equal", ["0"], **_OFF))
    sheet.freeze_panes, sheet.print_title_rows = "C2", "1:1"


def _put_numbers(sheet: Any, periods: tuple[str, ...], grid: PeriodGrid) -> None:
    headers = ["Period", *(f"{name} ({grid.measure})" for name in grid.subjects)]
    put_table(sheet, headers, [periods, *grid.values.T.tolist()], [TEXT, *[ENERGY] * len(grid.subjects)])
    sheet.freeze_panes, sheet.print_title_rows = "B2", "1:1"
    rows, subjects = min(len(periods), MOST_CHARTED_PERIODS), min(len(grid.subjects), _MOST_CHARTED_SUBJECTS)
    title = grid.chart_title or grid.title
    if rows < len(periods):
        title += f", first {rows} periods"
    if subjects < len(grid.subjects):
        title += f", first {subjects} columns"
    add_beside(sheet, charts.level_chart(sheet, rows, subjects, title))
