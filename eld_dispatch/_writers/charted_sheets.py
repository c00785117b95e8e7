"""The charts of a workbook, and the sheets that hold their data."""

from typing import Any

import numpy as np
from openpyxl.styles import Alignment
from openpyxl.utils import get_column_letter

from .._components import commits
from .._components.limits.results import LIMIT_SUMMARY
from .._model import ComparisonOutcome, Solution, StudyOutcome
from .._model.sections import PeriodGrid, Section, by_column
from . import charts, study_report, wording
from .constraints import CONSTRAINTS, is_shortened
from .overflow import Overflow
from .report import Report
from .result_tables import period_table
from .sheets import ALARM, CHOSEN, highlight, keep_headers, new_sheet, put, put_columns, put_facts, put_table
from .solution_report import PERIODS, UNITS
from .summary import sections as run_sections
from .summary.run import RunSummary
from .wording import COUNT, ENERGY, MONEY, POWER, PRECISE, PRICE, TEXT, Fact

_MOST_CHARTED = {"periods": 168, "units": 150, "columns": 20, "limits": 50}
_RUN_COLUMNS = ("run", "stage_cost", "violation_mw", "generations", "evaluations")
_WRAPPED_ABOVE = 60  # characters
_WRAPPED = Alignment(horizontal="left", indent=1, wrap_text=True)
# A spreadsheet draws its box between the first series and the last.
_BOX_COLUMNS = {"Lower quartile": 1, "Best": 0, "Median": 2, "Worst": 4, "Upper quartile": 3}


def add_charts(book: Any, report: Report, overflow: Overflow) -> list[Any]:
    """To a workbook that has the report's sections. Returns the charts that belong on its summary."""
    result = report.result
    sections = {section.title: section for section in report.sections if isinstance(section, Section)}
    if isinstance(result, Solution):
        _chart_dispatch(book, result, sections, overflow)
        return []
    if isinstance(result, RunSummary):
        if PERIODS in sections:
            _schedule(new_sheet(book, "Schedule", book.sheetnames.index(PERIODS)), result.outcome.dispatch, overflow)
        return _run_charts(book, sections)
    if isinstance(result, StudyOutcome):
        sheet, points = book[study_report.POINTS], sections[study_report.POINTS]
        _mark_points(sheet, result, len(points.columns))
        if any(point.mean_mw for point in result.points):
            _outputs(new_sheet(book, "Outputs"), result, points, overflow)
        return _study_charts(sheet, result, points)
    if not result.has_feasible_run:
        return []
    y_title = f"Cost ({wording.cost_unit(result.solution.system)})"
    return [_convergence(book, result, y_title), _quartiles(book, result, y_title)]


def _chart_dispatch(book: Any, solution: Solution, sections: dict[str, Section], overflow: Overflow) -> None:
    if solution.audit:
        _chart_units(book[UNITS], solution)
        if not is_shortened(solution):  # with the remark beside it, the table would print too small
            book[CONSTRAINTS].print_area = book[CONSTRAINTS].auto_filter.ref
    if PERIODS in sections:
        _schedule(new_sheet(book, "Schedule", book.sheetnames.index(PERIODS)), solution, overflow)
        _chart_prices(book[PERIODS], solution, sections[PERIODS])
    if LIMIT_SUMMARY in sections:
        _chart_limits(book[LIMIT_SUMMARY], sections[LIMIT_SUMMARY])
    for title in sections.keys() & {UNITS, PERIODS, LIMIT_SUMMARY}:
        book[title].auto_filter.ref = None  # a filter would hide parts of the chart with the rows
    _search(new_sheet(book, "Search"), solution)


def _run_charts(book: Any, sections: dict[str, Section]) -> list[Any]:
    def axes(title: str, *names: str) -> tuple[Any, charts.Axis, charts.Axis]:
        columns, styles = sections[title].columns, sections[title].styles
        book[title].auto_filter.ref = None  # a filter would hide parts of the chart with the rows
        x, y = (charts.Axis(list(columns).index(name) + 1, styles[name][0], columns[name].tolist()) for name in names)
        return book[title], x, y

    pictures = []
    if run_sections.BY_DAY in sections:
        has_many_days = sections[run_sections.BY_DAY].row_count > run_sections.MOST_DAYS_SHOWN
        title, span = (run_sections.BY_MONTH, "month") if has_many_days else (run_sections.BY_DAY, "day")
        pictures.append(charts.bar_chart(*axes(title, span, "cost"), f"Cost by {span}"))
    if run_sections.BY_FUEL in sections:
        pictures.append(charts.bar_chart(*axes(run_sections.BY_FUEL, "fuel_type", "energy_mwh"), "Energy by fuel"))
    if run_sections.PRICE_DURATION in sections:
        pictures.append(charts.curve_chart(*axes(run_sections.PRICE_DURATION, "hours", "price"), "Price duration"))
    return pictures


def _add_beside(sheet: Any, chart: Any) -> None:
    sheet.add_chart(chart, f"{get_column_letter(sheet.max_column + 2)}2")


def _charted(title: str, count: int, noun: str) -> tuple[str, int]:
    """How many of them a chart has room for, with a title that says so if it is not all."""
    most = _MOST_CHARTED[noun]
    return (f"{title}, first {most} {noun}", most) if count > most else (title, count)


def _chart_units(sheet: Any, solution: Solution) -> None:
    system = solution.system
    mean = "Mean output while on," if commits(system) else "Mean output"
    shown = "Output" if system.shape[0] == 1 else mean
    title, units = _charted(f"{shown} against limits", len(system.real_units), "units")
    _add_beside(sheet, charts.output_chart(sheet, units, title))


def _chart_prices(sheet: Any, solution: Solution, periods: Section) -> None:
    if solution.prices:
        title, unit = f"{wording.price_name(solution)}, by period", f"{wording.currency(solution.system)}/MWh"
        column = list(periods.columns).index("marginal_price") + 1
        _add_beside(sheet, charts.price_chart(sheet, column, periods.row_count, title, unit))


def _chart_limits(sheet: Any, summary: Section) -> None:
    title, rows = _charted("Each limit where it is tightest", summary.row_count, "limits")
    names, shares = summary.columns["limit"][:rows], summary.columns["share"][:rows]
    share = charts.Axis(list(summary.columns).index("share") + 1, "Used, of the limit", shares)
    chart = charts.bar_chart(sheet, charts.Axis(1, "Limit", names), share, title)
    chart.y_axis.number_format = "0%"
    chart.y_axis.scaling.min = min(0.0, *np.nan_to_num(shares).tolist())
    sheet.add_chart(chart, f"A{summary.row_count + 4}")


def put_grid(sheet: Any, grid: PeriodGrid, overflow: Overflow) -> None:
    headers = ["Period", *(f"{name} ({grid.measure})" for name in grid.subjects)]
    style = {"MWh": ENERGY, "MW": POWER}.get(grid.measure, PRICE)
    columns = [grid.periods, *grid.values.T.tolist()]
    if overflow.diverts(sheet, headers, columns):
        return
    put_table(sheet, headers, columns, [TEXT, *[style] * len(grid.subjects)])
    keep_headers(sheet)
    title, rows = _charted(grid.chart_title or grid.title, len(grid.periods), "periods")
    title, subjects = _charted(title, len(grid.subjects), "columns")
    _add_beside(sheet, charts.lines_chart(sheet, rows, subjects, title, grid.measure))


def _schedule(sheet: Any, solution: Solution, overflow: Overflow) -> None:
    assert solution.audit
    system = solution.system
    periods, count = system.shape[0], len(system.real_units)
    loads = {"Demand (MW)": system.demand.demand_mw.tolist()}
    if len(system.unserved_units):
        loads["Unserved load (MW)"] = period_table(solution)["unserved_mw"].tolist()
    headers = ["Period", *loads, *(f"{name} (MW)" for name in system.real_names)]
    output_mw = solution.audit.output_mw[:, system.real_units]
    columns = [system.demand.periods, *loads.values(), *output_mw.T.tolist()]
    if overflow.diverts(sheet, headers, columns):
        return
    put_table(sheet, headers, columns, [TEXT, *[POWER] * (len(headers) - 1)])
    keep_headers(sheet, "C2")
    title, rows = _charted("Output by unit, and demand", periods, "periods")
    title, units = _charted(title, count, "units")
    _add_beside(sheet, charts.schedule_chart(sheet, rows, units, title, has_unserved=len(loads) > 1))


def _search(sheet: Any, solution: Solution) -> None:
    if (search := solution.search) is None:
        put(sheet, 1, 1, "No CDMDE search was run.")
        return
    money, runs = wording.cost_unit(solution.system), search.runs
    names = {"best": "Best", "mean": "Mean", "worst": "Worst", "std": "Standard deviation"}
    facts = [Fact(names[name], value, PRECISE, money) for name, value in search.statistics().items()]
    facts += [
        Fact("Feasible runs", sum(run.feasible for run in runs), COUNT, f"of {len(runs)}"),
        Fact("Population", search.population, COUNT),
    ]
    put_table(sheet, ["CDMDE alone", "Value", "", "", ""], [[]] * 5, [PRECISE] * 5)
    sheet["A1"].alignment = Alignment(horizontal="left")
    row = put_facts(sheet, 2, facts) + 1
    rows = [vars(run) | {"run": number, "stage_cost": run.cost} for number, run in enumerate(runs, start=1)]
    styles = wording.solution_styles(solution.system)
    put_columns(sheet, by_column(rows, _RUN_COLUMNS), styles, top=row)
    sheet.column_dimensions["A"].width = 20
    history = {"generation": search.sampled, "best_history": search.best_history}
    history |= {"mean_history": search.mean_history} if len(runs) > 1 else {}
    put_columns(sheet, history, styles, left=22)
    keep_headers(sheet, "A2")
    costs = search.best_history[np.isfinite(search.best_history)]
    sheet.add_chart(charts.convergence_chart(sheet, 22, len(history) - 1, len(search.sampled), money, costs), "G2")
    sheet.print_area = f"A1:T{max(row + len(runs), 25)}"


def _mark_points(sheet: Any, study: StudyOutcome, width: int) -> None:
    for row, point in enumerate(study.points):
        if point.cost is None:
            highlight(sheet, row, width, ALARM)
    for cells in sheet.iter_rows(min_row=2):
        for cell in cells:
            if isinstance(cell.value, str) and len(cell.value) > _WRAPPED_ABOVE:
                cell.alignment = _WRAPPED


def _study_charts(sheet: Any, study: StudyOutcome, points: Section) -> list[Any]:
    """The cost first, and then the price or the emission."""
    table = points.columns
    if all(cost is None for cost in table["cost"]):
        return []

    def axis(name: str) -> charts.Axis:
        header, _ = points.styles[name]
        return charts.Axis(list(table).index(name) + 1, header, table[name])

    title = study_report.title(study)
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
        pictures.append(charts.curve_chart(sheet, axis("value"), axis(name), study_report.title(study, word)))
    return pictures


def _outputs(sheet: Any, study: StudyOutcome, points: Section, overflow: Overflow) -> None:
    count = len(study.unit_names)
    header, style = points.styles["value"]
    measure = "MW" if study.periods == 1 else "mean MW"
    by_unit = study.mean_mw.T.tolist()
    headers = [header, *(f"{name} ({measure})" for name in study.unit_names)]
    columns = [[point.value for point in study.points], *by_unit]
    if overflow.diverts(sheet, headers, columns):
        return
    put_table(sheet, headers, columns, [style, *[POWER] * count])
    keep_headers(sheet)
    if study.compromise is not None:
        highlight(sheet, study.compromise, len(headers), CHOSEN)


def _convergence(book: Any, comparison: ComparisonOutcome, y_title: str) -> Any:
    sheet = new_sheet(book, "Convergence")
    counts, entrants = comparison.checkpoints.tolist(), comparison.entrants
    curves = [comparison.median_history(entrant).tolist() for entrant in entrants]
    headers = ["Evaluations", *(entrant.label for entrant in entrants)]
    put_table(sheet, headers, [counts, *curves], [COUNT, *[MONEY] * len(curves)])
    sheet.freeze_panes = "B2"
    return charts.curves_chart(sheet, charts.Axis(1, "Evaluations", counts), curves, y_title, "The median run")


def _quartiles(book: Any, comparison: ComparisonOutcome, y_title: str) -> Any:
    sheet = new_sheet(book, "Quartiles")
    boxes = {entrant.label: box for entrant in comparison.entrants if (box := entrant.quartiles())}
    columns = [[box[position] for box in boxes.values()] for position in _BOX_COLUMNS.values()]
    put_table(sheet, ["Algorithm", *_BOX_COLUMNS], [list(boxes), *columns], [TEXT, *[MONEY] * len(columns)])
    return charts.box_chart(sheet, columns, y_title, "Final costs of the runs")
