"""The report's sheets on commitment, fuels, stores and unserved load."""

from typing import Any

from openpyxl.formatting.rule import CellIsRule
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter

from .._model.solution import Solution
from . import charts
from .listing import MOST_CHARTED_PERIODS, add_beside, fits_a_sheet, put_columns
from .operation import fuel_totals, store_names, store_totals, switched_units, unserved_table
from .sheets import NAVY, new_sheet, put, put_table
from .wording import COUNT, ENERGY, TEXT

_MOST_CHARTED_STORES = 20
_NOISE_MW = 1e-10  # less is left out of the unserved load, which `eld check` reads back
_GRID_WIDTH = 4  # characters
_POINTS_PER_CHARACTER, _LEAST_HEADER_POINTS, _MOST_HEADER_POINTS = 7, 18, 200
_ON = {"fill": PatternFill("solid", start_color="9DC3E6", end_color="9DC3E6"), "font": Font(color=NAVY)}
_OFF = {"font": Font(color="BFBFBF")}
_UPRIGHT = Alignment(horizontal="center", text_rotation=90)


def add_operation_sheets(book: Any, solution: Solution) -> None:
    system = solution.system
    if system.unserved_price is not None:
        _unserved(new_sheet(book, "Unserved"), solution)
    if system.commit and system.shape[0] > 1:
        _commitment(new_sheet(book, "Commitment"), solution)
    if by_fuel := fuel_totals(solution):
        put_columns(new_sheet(book, "By fuel"), solution, by_fuel)
    if by_store := store_totals(solution):
        put_columns(new_sheet(book, "Stores"), solution, by_store)
        if system.shape[0] > 1:
            _levels(new_sheet(book, "Levels"), solution)


def _unserved(sheet: Any, solution: Solution) -> None:
    columns = unserved_table(solution, _NOISE_MW)
    put_columns(sheet, solution, columns)
    if not len(columns["period"]):
        put(sheet, 1, sheet.max_column + 2, "All load is served.")


def _commitment(sheet: Any, solution: Solution) -> None:
    """1 where a unit is on, and 0 where it is off."""
    system, units = solution.system, switched_units(solution.system)
    periods, names = system.demand.periods, [system.units.names[unit] for unit in units]
    if not fits_a_sheet(len(periods), len(names)):
        put(sheet, 1, 1, "This commitment is too large for a report; --json holds it.")
        return
    on = system.running[:, units].astype(int)
    columns = [periods, on.sum(axis=1).tolist(), *on.T.tolist()]
    put_table(sheet, ["Period", "Units on", *names], columns, [TEXT, COUNT, *[TEXT] * len(names)])
    for column in range(3, 3 + len(names)):
        sheet.cell(1, column).alignment = _UPRIGHT
        sheet.column_dimensions[get_column_letter(column)].width = _GRID_WIDTH
    height = _POINTS_PER_CHARACTER * max(map(len, names))
    sheet.row_dimensions[1].height = min(max(height, _LEAST_HEADER_POINTS), _MOST_HEADER_POINTS)
    grid = f"C2:{get_column_letter(2 + len(names))}{1 + len(periods)}"
    sheet.conditional_formatting.add(grid, CellIsRule("equal", ["1"], **_ON))
    sheet.conditional_formatting.add(grid, CellIsRule("equal", ["0"], **_OFF))
    sheet.freeze_panes, sheet.print_title_rows = "C2", "1:1"


def _levels(sheet: Any, solution: Solution) -> None:
    assert solution.audit
    system = solution.system
    periods, names = system.demand.periods, store_names(system)
    if not fits_a_sheet(len(periods), len(names)):
        put(sheet, 1, 1, "These levels are too many for a report; --json holds them.")
        return
    level_mwh = system.storage.level_mwh(solution.audit.output_mw, system.period_hours)
    headers = ["Period", *(f"{name} (MWh)" for name in names)]
    put_table(sheet, headers, [periods, *level_mwh.T.tolist()], [TEXT, *[ENERGY] * len(names)])
    sheet.freeze_panes, sheet.print_title_rows = "B2", "1:1"
    rows, stores = min(len(periods), MOST_CHARTED_PERIODS), min(len(names), _MOST_CHARTED_STORES)
    title = "Stored energy at the end of each period"
    if rows < len(periods):
        title += f", first {rows} periods"
    if stores < len(names):
        title += f", first {stores} stores"
    add_beside(sheet, charts.level_chart(sheet, rows, stores, title))
