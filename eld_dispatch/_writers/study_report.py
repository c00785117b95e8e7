"""The workbook of a sweep, a trade-off or a comparison of optimisers."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from openpyxl.styles import Alignment, PatternFill

from .._model.comparison import ComparisonOutcome
from .._model.study import StudyOutcome
from . import charts, study_tables
from . import comparison_tables as tables
from .listing import fits_a_sheet
from .report import provenance_facts, put_facts, put_notes
from .sheets import ALARM, BOLD, TITLE, new_sheet, new_workbook, put, put_paragraph, put_table, save_workbook
from .wording import COUNT, MONEY, POWER, SECONDS, TEXT, Fact, Format

_SUMMARY_WIDTHS = {"A": 22, "B": 20, "C": 14, "D": 58}
_CHART_ROWS = 23
_WRAPPED_ABOVE = 60  # characters
_WRAPPED = Alignment(horizontal="left", indent=1, wrap_text=True)
_CHOSEN = PatternFill("solid", start_color="E2EFDA")

_ALGORITHM_COLUMNS = (*tables.COSTS, "evaluations", "best_distance", "mean_distance", *tables.STANDINGS)
# A spreadsheet draws its box between the first series and the last.
_BOX_COLUMNS = {"Lower quartile": 1, "Best": 0, "Median": 2, "Worst": 4, "Upper quartile": 3}


def write_study(study: StudyOutcome, path: Path) -> None:
    book = new_workbook()
    summary, points = new_sheet(book, "Summary"), new_sheet(book, "Points")
    table = study_tables.shown_table(study)
    _points(points, study, table)
    rule = "" if study.compromise is None else study_tables.COMPROMISE_RULE
    headline, verdict = study_tables.headline(study), f"{study_tables.verdict(study)} {rule}".strip()
    row = _put_findings(summary, headline, verdict, study_tables.key_facts(study), _charts(points, study, table))
    facts = [Fact("Time (s)", study.seconds, SECONDS), *provenance_facts(study.origin)]
    _put_provenance(summary, row, facts, study.notes)
    if any(point.mean_mw for point in study.points):
        _outputs(new_sheet(book, "Outputs"), study)
    save_workbook(book, path, study.origin)


def write_comparison(comparison: ComparisonOutcome, path: Path) -> None:
    book, origin = new_workbook(), comparison.solution.system.origin
    summary = new_sheet(book, "Summary")
    style_of = partial(tables.column_style, comparison=comparison)
    _put_columns(new_sheet(book, "Algorithms"), tables.shown_table(comparison, _ALGORITHM_COLUMNS), style_of)
    _put_columns(new_sheet(book, "Runs"), tables.run_table(comparison, labelled=True), style_of)
    pictures = []
    if comparison.has_feasible_run:
        pictures.append(_convergence(new_sheet(book, "Convergence"), comparison))
        pictures.append(_quartiles(new_sheet(book, "Quartiles"), comparison))
    headline, verdict = tables.headline(comparison), tables.verdict(comparison)
    row = _put_findings(summary, headline, verdict, tables.key_facts(comparison), pictures)
    facts = [Fact("Seed", str(comparison.seed)), Fact("Time (s)", comparison.seconds, SECONDS)]
    notes = [*comparison.notes, tables.method(comparison), tables.reconstructions(comparison)]
    _put_provenance(summary, row, facts + provenance_facts(origin), notes)
    save_workbook(book, path, origin)


def _put_findings(sheet: Any, headline: str, verdict: str, facts: Iterable[Fact], pictures: list[Any]) -> int:
    """The top of a summary sheet. Returns the next free row."""
    sheet.sheet_view.showGridLines = False
    sheet.page_setup.orientation = "portrait"
    for letter, width in _SUMMARY_WIDTHS.items():
        sheet.column_dimensions[letter].width = width
    put(sheet, 1, 1, headline).font = TITLE
    put_paragraph(sheet, 2, verdict, 1, 4, 115)
    row = put_facts(sheet, 4, list(facts)) + 1
    for chart in pictures:
        sheet.add_chart(chart, f"A{row}")
        row += _CHART_ROWS
    return row


def _put_provenance(sheet: Any, row: int, facts: list[Fact], notes: Sequence[str]) -> None:
    row = put_facts(sheet, row, [fact for fact in facts if fact.value], "left") + 1
    put_notes(sheet, row, tuple(filter(None, notes)))


def _put_columns(sheet: Any, table: dict[str, list[Any]], style_of: Callable[[str], tuple[str, Format]]) -> None:
    headers, styles = zip(*map(style_of, table), strict=True)
    put_table(sheet, headers, list(table.values()), styles)
    sheet.freeze_panes, sheet.print_title_rows, sheet.auto_filter.ref = "B2", "1:1", sheet.dimensions


def _points(sheet: Any, study: StudyOutcome, table: dict[str, list[Any]]) -> None:
    if any(point.notes for point in study.points):
        table = table | {"notes": [" ".join(point.notes) for point in study.points]}
    _put_columns(sheet, table, partial(study_tables.column_style, study=study))
    for index, point in enumerate(study.points):
        for column in range(1, len(table) + 1):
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


def _convergence(sheet: Any, comparison: ComparisonOutcome) -> Any:
    counts, entrants = comparison.checkpoints.tolist(), comparison.entrants
    curves = [comparison.median_history(entrant).tolist() for entrant in entrants]
    headers = ["Evaluations", *(entrant.label for entrant in entrants)]
    put_table(sheet, headers, [counts, *curves], [COUNT, *[MONEY] * len(curves)])
    sheet.freeze_panes = "B2"
    y_title = f"Cost ({tables.cost_unit(comparison)})"
    return charts.curves_chart(sheet, charts.Axis(1, "Evaluations", counts), curves, y_title, "The median run")


def _quartiles(sheet: Any, comparison: ComparisonOutcome) -> Any:
    boxes = {entrant.label: box for entrant in comparison.entrants if (box := entrant.quartiles())}
    columns = [[box[position] for box in boxes.values()] for position in _BOX_COLUMNS.values()]
    put_table(sheet, ["Algorithm", *_BOX_COLUMNS], [list(boxes), *columns], [TEXT, *[MONEY] * len(columns)])
    return charts.box_chart(sheet, columns, f"Cost ({tables.cost_unit(comparison)})", "Final costs of the runs")
