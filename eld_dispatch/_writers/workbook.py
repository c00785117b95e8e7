"""A report as an Excel workbook: a summary, and a sheet for each section."""

from dataclasses import replace
from importlib.metadata import version
from pathlib import Path

import numpy as np

from .._garbage import collection_paused
from .._model import PeriodGrid, Section
from .._model.schema import REPORT_VERSION
from . import charted_sheets, sheets
from .atomic import require_path
from .cells import PLAIN, Book, BookSheet, Look
from .charts import SheetChart
from .overflow import Overflow
from .report import MOST_SHEET_ROWS, Report
from .sheets import ALARM, BOLD, CHOSEN, NAVY, TITLE, cell_range, put_columns, put_facts, put_paragraph
from .wording import COUNT, TEXT, Fact, headers_and_formats

_DISPATCH_WIDTHS, _STUDY_WIDTHS = (30, 26, 14, 44), (22, 20, 14, 58)  # of the summary's columns
_CHART_ROWS = 23
_STATUS_COLOURS = {"optimal": "#2E7D32", "feasible": "#9C6500"}
_GRID_WIDTH = 4  # characters
_POINTS_PER_CHARACTER, _LEAST_HEADER_POINTS, _MOST_HEADER_POINTS = 7, 18, 200
_STATE_LOOKS: dict[int, Look] = {1: {"bg_color": "#9DC3E6", "font_color": NAVY}, 0: {"font_color": "#BFBFBF"}}
_UPRIGHT: Look = {"align": "center", "rotation": 90}


@collection_paused()
def write_workbook(report: Report, path: Path) -> None:
    require_path(path, report.origin, "workbook")
    book, overflow = Book(), Overflow(path)
    summary = book.new_sheet("Summary")
    for section in report.sections:
        charted_sheets.add_sheet_before(book, report, section.title)
        sheet = book.new_sheet(section.title)
        if isinstance(section, Section):
            _put_section(sheet, section, overflow)
        elif section.values.dtype == bool:
            _put_states(sheet, section, overflow)
        else:
            charted_sheets.put_grid(sheet, section, overflow)
    charts = charted_sheets.add_charts(book, report, overflow)
    _put_summary(summary, replace(report, notes=[*report.notes, *overflow.list_in(book)]), charts)
    sheets.save_workbook(book, path, report.origin, overflow.files)


def _put_summary(sheet: BookSheet, report: Report, charts: list[SheetChart]) -> None:
    sheet.native.hide_gridlines(2)  # on the screen and in print
    sheet.native.set_portrait()
    sheet.put(1, 1, report.headline, TITLE)
    put_paragraph(sheet, 2, report.verdict, 1, 4, 115, ALARM if report.is_alarming else PLAIN)
    row = 4
    if report.status:
        row = put_facts(sheet, row, [Fact("Status", report.status)])
        sheet.restyle(4, 2, {**BOLD, "font_color": _STATUS_COLOURS.get(report.status, "#C00000")})
    row = put_facts(sheet, row, list(report.facts)) + 1
    for chart in charts:
        chart.place(sheet, row, 1)
        row += _CHART_ROWS
    if report.stages:
        put_columns(sheet, report.stages.columns, report.stages.styles, top=row)
        row += report.stages.row_count + 2
    row = put_facts(sheet, row, _provenance(report), "left") + 1
    sheet.put(row, 1, "Notes", BOLD)
    notes = list(filter(None, report.notes)) or ["No assumptions were needed in reading the case."]
    for offset, note in enumerate(notes, start=1):
        put_paragraph(sheet, row + offset, note, 1, 4, 115)
    sheet.widths.update(enumerate(_DISPATCH_WIDTHS if report.status else _STUDY_WIDTHS, start=1))


def _provenance(report: Report) -> list[Fact]:
    """Here a unit is part of its label."""
    facts = [Fact(f"{own.label} ({own.unit})", own.value, own.format) if own.unit else own for own in report.method]
    if report.origin is None:
        facts.append(Fact("Input", "given in Python"))
    facts += [*report.input_facts(), Fact("Version", f"eld-dispatch {version('eld-dispatch')}")]
    if report.status:
        facts.append(Fact("Report format", REPORT_VERSION))
    return [fact for fact in facts if fact.value not in (None, "")]


def _put_section(sheet: BookSheet, section: Section, overflow: Overflow) -> None:
    """A table to filter. Its columns of truth values are alarms, and highlight their rows."""
    count, width, remark = section.row_count, len(section.columns), section.remark
    columns = {name: np.asarray(values) for name, values in section.columns.items()}
    alarms = {name: values for name, values in columns.items() if values.dtype == bool}
    columns |= {name: np.where(values, "YES", "no") for name, values in alarms.items()}
    room = overflow.rows_that_fit(width)
    if count > room or (count > MOST_SHEET_ROWS and not (section.is_whole or section.is_problem)):
        headers, _ = headers_and_formats(columns, section.styles)
        place = overflow.add(section.title, headers, [values.tolist() for values in columns.values()])
        count = min(room, MOST_SHEET_ROWS)
        remark += f" These are the first {count:,} of {section.row_count:,} rows; all are in {place}."
        columns = {name: values[:count] for name, values in columns.items()}
    overflow.take_room(count, width)
    put_columns(sheet, columns, section.styles)
    sheets.keep_headers(sheet)
    sheet.filtered = cell_range(1, 1, count + 1, width)
    for row in np.flatnonzero(np.any([values[:count] for values in alarms.values()], axis=0)).tolist():
        sheets.highlight(sheet, row, width, ALARM)
    if section.marked_row is not None:
        sheets.highlight(sheet, section.marked_row, width, CHOSEN)
    if remark:
        put_paragraph(sheet, 1, remark.strip(), width + 2, width + 14, 115)
    if any(len(values) for values in section.below.values()):
        put_columns(sheet, section.below, section.styles, top=count + 4)


def _put_states(sheet: BookSheet, states: PeriodGrid, overflow: Overflow) -> None:
    """1 where a unit is on, and 0 where it is off."""
    periods, names, on = states.periods, states.subjects, states.values.astype(int)
    columns = [periods, on.sum(axis=1).tolist(), *on.T.tolist()]
    headers = ["Period", "Units on", *names]
    if overflow.diverts(sheet, headers, columns):
        return
    sheets.put_table(sheet, headers, columns, [TEXT, COUNT, *[TEXT] * len(names)])
    for column in range(3, 3 + len(names)):
        sheet.restyle(1, column, _UPRIGHT)
        sheet.widths[column] = _GRID_WIDTH
    height = _POINTS_PER_CHARACTER * max(map(len, names), default=0)
    sheet.native.set_row(0, min(max(height, _LEAST_HEADER_POINTS), _MOST_HEADER_POINTS))
    for state, look in _STATE_LOOKS.items():
        rule = {"type": "cell", "criteria": "==", "value": state, "format": sheet.book.format(look)}
        sheet.native.conditional_format(cell_range(2, 3, 1 + len(periods), 2 + len(names)), rule)
    sheets.keep_headers(sheet, "C2")
