"""The charts of a workbook, and the sheets that hold their data."""

import numpy as np

from .._components import commits
from .._components.limits.results import LIMIT_SUMMARY
from .._model import ComparisonOutcome, Solution, StudyOutcome
from .._model.comparison_set import ComparisonSetOutcome
from .._model.methods import TableOutcome
from .._model.sections import PeriodGrid, Section, by_column
from . import charts, study_report, wording
from .cells import Book, BookSheet, Look
from .charts import SheetChart
from .comparison_set_report import RANKS
from .constraints import CONSTRAINTS, is_shortened
from .overflow import Overflow
from .report import Report
from .result_tables import period_table
from .sheets import ALARM, CHOSEN, cell_range, highlight, keep_headers, put_columns, put_facts, put_table
from .solution_report import PERIODS, UNITS
from .summary import sections as run_sections
from .summary.run import RunSummary
from .wording import COUNT, ENERGY, MONEY, POWER, PRECISE, PRICE, TEXT, Fact

_MOST_CHARTED = {"periods": 168, "units": 150, "columns": 20, "limits": 50}
_RUN_COLUMNS = ("run", "stage_cost", "violation_mw", "generations", "evaluations")
_WRAPPED_ABOVE = 60  # characters
_WRAPPED: Look = {"align": "left", "indent": 1, "text_wrap": True}
_SCHEDULE = "Schedule"
_HISTORY_COLUMN = 22  # to the right of its chart
# A spreadsheet draws its box between the first series and the last.
_BOX_COLUMNS = {"Lower quartile": 1, "Best": 0, "Median": 2, "Worst": 4, "Upper quartile": 3}


def add_sheet_before(book: Book, report: Report, title: str) -> None:
    """The schedule's sheet comes before that of the periods, and is filled with the charts."""
    if title == PERIODS and isinstance(report.result, Solution | RunSummary):
        book.new_sheet(_SCHEDULE)


def add_charts(book: Book, report: Report, overflow: Overflow) -> list[SheetChart]:
    """To a workbook that has the report's sections. Returns the charts that belong on its summary."""
    result = report.result
    if isinstance(result, TableOutcome):
        return []
    sections = {section.title: section for section in report.sections if isinstance(section, Section)}
    if isinstance(result, Solution):
        _chart_dispatch(book, result, sections, overflow)
        return []
    if isinstance(result, RunSummary):
        if PERIODS in sections:
            _schedule(book[_SCHEDULE], result.outcome.dispatch, overflow)
        return _run_charts(book, sections)
    if isinstance(result, StudyOutcome):
        sheet, points = book[study_report.POINTS], sections[study_report.POINTS]
        _mark_points(sheet, result, points)
        if any(point.mean_mw for point in result.points):
            _outputs(book.new_sheet("Outputs"), result, points, overflow)
        return _study_charts(sheet, result, points)
    if isinstance(result, ComparisonSetOutcome):
        return [_mean_ranks(book[RANKS], sections[RANKS])] if result.ranked_cases else []
    if not result.has_feasible_run:
        return []
    y_title = f"Cost ({wording.cost_unit(result.solution.system)})"
    curves = [_convergence(book, result, y_title)] if result.runs else []
    return [*curves, _quartiles(book, result, y_title)]


def _chart_dispatch(book: Book, solution: Solution, sections: dict[str, Section], overflow: Overflow) -> None:
    if solution.audit:
        _chart_units(book[UNITS], solution)
        if not is_shortened(solution):  # with the remark beside it, the table would print too small
            book[CONSTRAINTS].native.print_area(book[CONSTRAINTS].filtered)
    if PERIODS in sections:
        _schedule(book[_SCHEDULE], solution, overflow)
        _chart_prices(book[PERIODS], solution, sections[PERIODS])
    if LIMIT_SUMMARY in sections:
        _chart_limits(book[LIMIT_SUMMARY], sections[LIMIT_SUMMARY])
    for title in sections.keys() & {UNITS, PERIODS, LIMIT_SUMMARY}:
        book[title].filtered = None  # a filter would hide parts of the chart with the rows
    _search(book.new_sheet("Search"), solution)


def _run_charts(book: Book, sections: dict[str, Section]) -> list[SheetChart]:
    def axes(title: str, *names: str) -> tuple[BookSheet, charts.Axis, charts.Axis]:
        columns, styles = sections[title].columns, sections[title].styles
        book[title].filtered = None  # a filter would hide parts of the chart with the rows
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


def _add_beside(sheet: BookSheet, chart: SheetChart) -> None:
    chart.place(sheet, 2, sheet.last_column + 2)


def _charted(title: str, count: int, noun: str) -> tuple[str, int]:
    """How many of them a chart has room for, with a title that says so if it is not all."""
    most = _MOST_CHARTED[noun]
    return (f"{title}, first {most} {noun}", most) if count > most else (title, count)


def _chart_units(sheet: BookSheet, solution: Solution) -> None:
    system = solution.system
    mean = "Mean output while on," if commits(system) else "Mean output"
    shown = "Output" if system.shape[0] == 1 else mean
    title, units = _charted(f"{shown} against limits", len(system.real_units), "units")
    _add_beside(sheet, charts.output_chart(sheet, units, title))


def _chart_prices(sheet: BookSheet, solution: Solution, periods: Section) -> None:
    if solution.prices:
        title, unit = f"{wording.price_name(solution)}, by period", f"{wording.currency(solution.system)}/MWh"
        column = list(periods.columns).index("marginal_price") + 1
        _add_beside(sheet, charts.price_chart(sheet, column, periods.row_count, title, unit))


def _chart_limits(sheet: BookSheet, summary: Section) -> None:
    title, rows = _charted("Each limit where it is tightest", summary.row_count, "limits")
    names, shares = summary.columns["limit"][:rows], summary.columns["share"][:rows]
    share = charts.Axis(list(summary.columns).index("share") + 1, "Used, of the limit", shares)
    chart = charts.bar_chart(sheet, charts.Axis(1, "Limit", names), share, title)
    chart.y_axis = {"num_format": "0%", "min": min(0.0, *np.nan_to_num(shares).tolist())}
    chart.place(sheet, summary.row_count + 4, 1)


def put_grid(sheet: BookSheet, grid: PeriodGrid, overflow: Overflow) -> None:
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


def _schedule(sheet: BookSheet, solution: Solution, overflow: Overflow) -> None:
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


def _search(sheet: BookSheet, solution: Solution) -> None:
    if (search := solution.search) is None:
        sheet.put(1, 1, "No CDMDE search was run.")
        return
    money, runs = wording.cost_unit(solution.system), search.runs
    names = {"best": "Best", "mean": "Mean", "worst": "Worst", "std": "Standard deviation"}
    facts = [Fact(names[name], value, PRECISE, money) for name, value in search.statistics().items()]
    facts += [
        Fact("Feasible runs", sum(run.feasible for run in runs), COUNT, f"of {len(runs)}"),
        Fact("Population", search.population, COUNT),
    ]
    put_table(sheet, ["CDMDE alone", "Value", "", "", ""], [[]] * 5, [PRECISE] * 5)
    sheet.restyle(1, 1, {"align": "left"})
    row = put_facts(sheet, 2, facts) + 1
    rows = [vars(run) | {"run": number, "stage_cost": run.cost} for number, run in enumerate(runs, start=1)]
    styles = wording.solution_styles(solution.system)
    put_columns(sheet, by_column(rows, _RUN_COLUMNS), styles, top=row)
    sheet.widths[1] = 20
    history = {"generation": search.sampled, "best_history": search.best_history}
    history |= {"mean_history": search.mean_history} if len(runs) > 1 else {}
    put_columns(sheet, history, styles, left=_HISTORY_COLUMN)
    keep_headers(sheet, "A2")
    costs = search.best_history[np.isfinite(search.best_history)]
    generations = charts.Axis(_HISTORY_COLUMN, "Generation", search.sampled.tolist())
    charts.convergence_chart(sheet, generations, len(history) - 1, money, costs).place(sheet, 2, 7)
    sheet.native.print_area(cell_range(1, 1, max(row + len(runs), 25), _HISTORY_COLUMN - 2))


def _mark_points(sheet: BookSheet, study: StudyOutcome, points: Section) -> None:
    for row, point in enumerate(study.points):
        if point.cost is None:
            highlight(sheet, row, len(points.columns), ALARM)
    for column, values in enumerate(points.columns.values(), start=1):
        for row, value in enumerate(values, start=2):
            if isinstance(value, str) and len(value) > _WRAPPED_ABOVE:
                sheet.restyle(row, column, _WRAPPED)


def _study_charts(sheet: BookSheet, study: StudyOutcome, points: Section) -> list[SheetChart]:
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


def _outputs(sheet: BookSheet, study: StudyOutcome, points: Section, overflow: Overflow) -> None:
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


def _mean_ranks(sheet: BookSheet, ranks: Section) -> SheetChart:
    sheet.filtered = None  # a filter would hide parts of the chart with the rows
    names, means = ranks.columns["name"], ranks.columns["mean_rank"]
    x, y = charts.Axis(1, "Algorithm", names), charts.Axis(2, "Mean rank", means)
    return charts.bar_chart(sheet, x, y, "Friedman ranks: the lowest is the best")


def _convergence(book: Book, comparison: ComparisonOutcome, y_title: str) -> SheetChart:
    sheet = book.new_sheet("Convergence")
    counts, entrants = comparison.checkpoints.tolist(), comparison.entrants
    curves = [comparison.median_history(entrant).tolist() for entrant in entrants]
    headers = ["Evaluations", *(entrant.label for entrant in entrants)]
    put_table(sheet, headers, [counts, *curves], [COUNT, *[MONEY] * len(curves)])
    sheet.native.freeze_panes("B2")
    return charts.curves_chart(sheet, charts.Axis(1, "Evaluations", counts), curves, y_title, "The median run")


def _quartiles(book: Book, comparison: ComparisonOutcome, y_title: str) -> SheetChart:
    sheet = book.new_sheet("Quartiles")
    boxes = {entrant.label: box for entrant in comparison.entrants if (box := entrant.quartiles())}
    columns = [[box[position] for box in boxes.values()] for position in _BOX_COLUMNS.values()]
    put_table(sheet, ["Algorithm", *_BOX_COLUMNS], [list(boxes), *columns], [TEXT, *[MONEY] * len(columns)])
    return charts.box_chart(sheet, columns, y_title, "Final costs of the runs")
