"""The workbook of a comparison."""

from pathlib import Path
from typing import Any

from .._model.comparison import ComparisonOutcome
from . import charts
from . import comparison_tables as tables
from .report import provenance_facts, put_facts, put_notes
from .sheets import TITLE, new_sheet, new_workbook, put, put_paragraph, put_table, save_workbook
from .wording import COUNT, MONEY, SECONDS, TEXT, Fact

_SUMMARY_WIDTHS = {"A": 22, "B": 20, "C": 14, "D": 58}
_CHART_ROWS = 23
_ALGORITHM_COLUMNS = (*tables.COSTS, "evaluations", "best_distance", "mean_distance", *tables.STANDINGS)
# A spreadsheet draws its box between the first series and the last.
_BOX_COLUMNS = {"Lower quartile": 1, "Best": 0, "Median": 2, "Worst": 4, "Upper quartile": 3}


def write_comparison(comparison: ComparisonOutcome, path: Path) -> None:
    book = new_workbook()
    summary = new_sheet(book, "Summary")
    _table(new_sheet(book, "Algorithms"), comparison, tables.shown_table(comparison, _ALGORITHM_COLUMNS))
    _table(new_sheet(book, "Runs"), comparison, tables.run_table(comparison, labelled=True))
    pictures = []
    if any(len(entrant.costs) for entrant in comparison.entrants):
        pictures.append(_convergence(new_sheet(book, "Convergence"), comparison))
        pictures.append(_quartiles(new_sheet(book, "Quartiles"), comparison))
    _summary(summary, comparison, pictures)
    save_workbook(book, path, comparison.solution.system.origin)


def _summary(sheet: Any, comparison: ComparisonOutcome, pictures: list[Any]) -> None:
    sheet.sheet_view.showGridLines = False
    for letter, width in _SUMMARY_WIDTHS.items():
        sheet.column_dimensions[letter].width = width
    put(sheet, 1, 1, tables.headline(comparison)).font = TITLE
    put_paragraph(sheet, 2, tables.verdict(comparison), 1, 4, 115)
    row = put_facts(sheet, 4, list(tables.key_facts(comparison))) + 1
    for chart in pictures:
        sheet.add_chart(chart, f"A{row}")
        row += _CHART_ROWS
    facts = [Fact("Seed", str(comparison.seed)), Fact("Time (s)", comparison.seconds, SECONDS)]
    facts += [fact for fact in provenance_facts(comparison.solution.system.origin) if fact.value]
    notes = (*comparison.notes, tables.method(comparison), tables.reconstructions(comparison))
    put_notes(sheet, put_facts(sheet, row, facts, "left") + 1, tuple(filter(None, notes)))
    sheet.page_setup.orientation = "portrait"


def _table(sheet: Any, comparison: ComparisonOutcome, table: dict[str, list[Any]]) -> None:
    headers, styles = zip(*(tables.column_style(name, comparison) for name in table), strict=True)
    put_table(sheet, headers, list(table.values()), styles)
    sheet.freeze_panes, sheet.print_title_rows, sheet.auto_filter.ref = "B2", "1:1", sheet.dimensions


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
