"""The workbook of a sweep or a trade-off."""

from pathlib import Path
from typing import Any

from openpyxl.styles import Alignment, PatternFill

from .._model.study import StudyOutcome
from . import charts, study_tables
from .listing import fits_a_sheet
from .report import provenance_facts, put_facts, put_notes
from .sheets import ALARM, BOLD, TITLE, new_sheet, new_workbook, put, put_paragraph, put_table, save_workbook
from .wording import POWER, SECONDS, TEXT, Fact

_SUMMARY_WIDTHS = {"A": 22, "B": 20, "C": 14, "D": 58}
_CHART_ROWS = 23
_WRAPPED_ABOVE = 60  # characters
_WRAPPED = Alignment(horizontal="left", indent=1, wrap_text=True)
_CHOSEN = PatternFill("solid", start_color="E2EFDA")


def write_study(study: StudyOutcome, path: Path) -> None:
    book = new_workbook()
    summary, points = new_sheet(book, "Summary"), new_sheet(book, "Points")
    table = study_tables.shown_table(study)
    _points(points, study, table)
    _summary(summary, study, _charts(points, study, table))
    if any(point.mean_mw for point in study.points):
        _outputs(new_sheet(book, "Outputs"), study)
    save_workbook(book, path, study.origin)


def _summary(sheet: Any, study: StudyOutcome, pictures: list[Any]) -> None:
    sheet.sheet_view.showGridLines = False
    sheet.page_setup.orientation = "portrait"
    put(sheet, 1, 1, study_tables.headline(study)).font = TITLE
    rule = "" if study.compromise is None else study_tables.COMPROMISE_RULE
    put_paragraph(sheet, 2, f"{study_tables.verdict(study)} {rule}".strip(), 1, 4, 115)
    row = put_facts(sheet, 4, list(study_tables.key_facts(study))) + 1
    for chart in pictures:
        sheet.add_chart(chart, f"A{row}")
        row += _CHART_ROWS
    facts = [Fact("Time (s)", study.seconds, SECONDS), *provenance_facts(study.origin)]
    row = put_facts(sheet, row, [fact for fact in facts if fact.value], "left") + 1
    put_notes(sheet, row, study.notes)
    for letter, width in _SUMMARY_WIDTHS.items():
        sheet.column_dimensions[letter].width = width


def _points(sheet: Any, study: StudyOutcome, table: dict[str, list[Any]]) -> None:
    headers, styles = map(list, zip(*(study_tables.column_style(name, study) for name in table), strict=True))
    columns = list(table.values())
    if any(point.notes for point in study.points):
        headers.append("Notes")
        styles.append(TEXT)
        columns.append([" ".join(point.notes) for point in study.points])
    put_table(sheet, headers, columns, styles)
    sheet.freeze_panes, sheet.print_title_rows, sheet.auto_filter.ref = "B2", "1:1", sheet.dimensions
    for index, point in enumerate(study.points):
        for column in range(1, len(columns) + 1):
            cell = sheet.cell(index + 2, column)
            if point.cost is None:
                cell.fill = ALARM
            elif index == study.compromise:
                cell.fill, cell.font = _CHOSEN, BOLD
            if isinstance(cell.value, str) and len(cell.value) > _WRAPPED_ABOVE:
                cell.alignment = _WRAPPED


def _charts(sheet: Any, study: StudyOutcome, table: dict[str, list[Any]]) -> list[Any]:
    """The cost first, and then the price or the emission."""
    if all(cost is None for cost in table["cost"]):
        return []

    def axis(name: str) -> charts.Axis:
        header, _ = study_tables.column_style(name, study)
        return charts.Axis(list(table).index(name) + 1, header, table[name])

    title = study_tables.title(study)
    if study.kind == "tradeoff":
        return [charts.curve_chart(sheet, axis("emission"), axis("cost"), title, study.compromise)]
    if study.parameter == "outage":
        units = axis("value")
        if None in table["cost"]:
            units = units._replace(title=f"{units.title} (one that leaves no dispatch has no bar)")
        return [charts.bar_chart(sheet, units, axis("extra_cost" if "extra_cost" in table else "cost"), title)]
    pictures = [charts.curve_chart(sheet, axis("value"), axis("cost"), title)]
    name, word = ("emission", "Emission") if study.parameter == "emission_price" else ("marginal_price", "Price")
    if name in table:
        pictures.append(charts.curve_chart(sheet, axis("value"), axis(name), study_tables.title(study, word)))
    return pictures


def _outputs(sheet: Any, study: StudyOutcome) -> None:
    count = len(study.unit_names)
    if not fits_a_sheet(len(study.points), count):
        put(sheet, 1, 1, "The outputs are too many for a sheet; in Python, `outputs` holds them.")
        return
    header, style = study_tables.column_style("value", study)
    measure = "MW" if study.periods == 1 else "mean MW"
    by_unit = zip(*(point.mean_mw or [None] * count for point in study.points), strict=True)
    headers = [header, *(f"{name} ({measure})" for name in study.unit_names)]
    put_table(sheet, headers, [[point.value for point in study.points], *by_unit], [style, *[POWER] * count])
    sheet.freeze_panes, sheet.print_title_rows = "B2", "1:1"
    if study.compromise is not None:
        for cell in sheet[study.compromise + 2]:
            cell.fill, cell.font = _CHOSEN, BOLD
