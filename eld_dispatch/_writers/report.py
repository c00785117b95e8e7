"""The Excel report."""

from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from openpyxl.styles import Alignment, Font

from .._components.switching.rules import commits
from .._components.unserved import UnservedLoad
from .._model.parts import Origin
from .._model.schema import REPORT_VERSION
from .._model.sections import Columns, Section
from .._model.solution import Solution
from .._model.system import System
from . import charts, wording
from .constraints_sheet import put_constraints
from .listing import MOST_CHARTED_PERIODS, add_beside, fits_a_sheet, put_columns
from .result_tables import period_table
from .section_sheets import put_section
from .sections import CONSTRAINTS, PERIODS, UNITS, solution_sections
from .sheets import ALARM, BOLD, TITLE, new_sheet, new_workbook, put, put_paragraph, put_table, save_workbook
from .verdict import unserved_load, verdict
from .wording import COUNT, POWER, PRECISE, SECONDS, TEXT, Fact

_MOST_CHARTED_UNITS = 150
_SUMMARY_WIDTHS = {"A": 30, "B": 26, "C": 14, "D": 44}
_STATUS_COLOURS = {"optimal": "2E7D32", "feasible": "9C6500"}


def write_report(solution: Solution, path: Path) -> None:
    book = new_workbook()
    _summary(new_sheet(book, "Summary"), solution)
    for section in solution_sections(solution):
        sheet = new_sheet(book, section.title)
        if isinstance(section, Section) and section.title == UNITS:
            _units(sheet, solution, dict(section.columns))
            if solution.system.shape[0] > 1:
                _schedule(new_sheet(book, "Schedule"), solution)
        elif isinstance(section, Section) and section.title == PERIODS:
            _periods(sheet, solution, section.columns)
        elif section.title == CONSTRAINTS:
            put_constraints(sheet, solution)
        else:
            put_section(sheet, solution, section)
    _search(new_sheet(book, "Search"), solution)
    save_workbook(book, path, solution.system.origin)


def put_facts(sheet: Any, top: int, facts: list[Fact], side: str = "right") -> int:
    """Label, value and unit, a row each. Returns the next free row."""
    for row, fact in enumerate(facts, start=top):
        label = put(sheet, row, 1, fact.label)
        label.font, label.alignment = BOLD, Alignment(vertical="top")
        if isinstance(fact.value, str) and side == "left":
            put_paragraph(sheet, row, fact.value, 2, 4, 85)
        else:
            put(sheet, row, 2, fact.value, fact.format).alignment = Alignment(horizontal=side, vertical="top")
            put(sheet, row, 3, fact.unit).alignment = Alignment(horizontal="left", vertical="top", indent=1)
    return top + len(facts)


def _summary(sheet: Any, solution: Solution) -> None:
    system = solution.system
    sheet.sheet_view.showGridLines = False
    sheet.page_setup.orientation = "portrait"
    put(sheet, 1, 1, f"Economic dispatch of {wording.headline(solution)}").font = TITLE
    said = put_paragraph(sheet, 2, verdict(solution), 1, 4, 115)
    if unserved_load(solution):
        said.fill = ALARM
    row = put_facts(sheet, 4, [Fact("Status", solution.status), *wording.key_facts(solution)]) + 1
    sheet["B4"].font = Font(name="Calibri", size=11, bold=True, color=_STATUS_COLOURS.get(solution.status, "C00000"))
    if solution.stages:
        put_columns(sheet, solution, wording.stage_table(solution), top=row)
        row += len(solution.stages) + 2
    provenance = [
        Fact("Method", solution.method),
        Fact("Seed", None if solution.checked else str(seed) if (seed := solution.options.seed) > 1e15 else int(seed)),
        Fact("Operated with", _operation_options(system)),
        Fact("Solve time (s)", solution.seconds, SECONDS),
        *provenance_facts(system.origin, system.source),
        Fact("Report format", REPORT_VERSION),
    ]
    row = put_facts(sheet, row, [fact for fact in provenance if fact.value not in (None, "")], "left") + 1
    put_notes(sheet, row, system.notes)
    for letter, width in _SUMMARY_WIDTHS.items():
        sheet.column_dimensions[letter].width = width


def provenance_facts(origin: Origin | None, source: str = "") -> list[Fact]:
    return [
        Fact("Input", Path(origin.name).name or origin.name if origin else "given in Python"),
        Fact("Input SHA-256", origin.sha256 if origin else None),
        Fact("Data source", source),
        Fact("Version", f"eld-dispatch {version('eld-dispatch')}"),
    ]


def put_notes(sheet: Any, row: int, notes: tuple[str, ...]) -> None:
    put(sheet, row, 1, "Notes").font = BOLD
    for offset, note in enumerate(notes or ["No assumptions were needed in reading the case."], start=1):
        put_paragraph(sheet, row + offset, note, 1, 4, 115)


def _operation_options(system: System) -> str:
    """What `eld check` needs to audit this report by the same rules."""
    options = ["--commit"] if commits(system) else []
    if (price := UnservedLoad.of(system).unserved_price) is not None:
        options.append(f"--unserved-price {price:.15g}")
    return " ".join(options)


def _units(sheet: Any, solution: Solution, columns: Columns) -> None:
    periods, count = solution.system.shape[0], len(solution.system.real_units)
    if "running" in columns:
        columns["running"] = np.where(columns["running"], "yes", "no")
    put_columns(sheet, solution, columns)
    mean = "Mean output while on," if commits(solution.system) else "Mean output"
    title = f"{'Output' if periods == 1 else mean} against limits"
    if count > _MOST_CHARTED_UNITS:
        title += f", first {_MOST_CHARTED_UNITS} units"
    chart = charts.output_chart(sheet, min(count, _MOST_CHARTED_UNITS), title)
    add_beside(sheet, chart)


def _schedule(sheet: Any, solution: Solution) -> None:
    assert solution.audit
    system = solution.system
    periods, count = system.shape[0], len(system.real_units)
    if not fits_a_sheet(periods, count):
        put(sheet, 1, 1, f"A schedule of {periods * count:,} outputs is too large for a report; --json holds it.")
        return
    loads = {"Demand (MW)": system.demand.demand_mw.tolist()}
    if len(system.unserved_units):
        loads["Unserved load (MW)"] = period_table(solution)["unserved_mw"].tolist()
    headers = ["Period", *loads, *(f"{name} (MW)" for name in system.real_names)]
    output_mw = solution.audit.output_mw[:, system.real_units]
    columns = [system.demand.periods, *loads.values(), *output_mw.T.tolist()]
    put_table(sheet, headers, columns, [TEXT, *[POWER] * (len(headers) - 1)])
    sheet.freeze_panes, sheet.print_title_rows = "C2", "1:1"
    rows, units = min(periods, MOST_CHARTED_PERIODS), min(count, _MOST_CHARTED_UNITS)
    title = "Output by unit, and demand"
    if rows < periods:
        title += f", first {rows} periods"
    if units < count:
        title += f", first {units} units"
    add_beside(sheet, charts.schedule_chart(sheet, rows, units, title, has_unserved=len(loads) > 1))


def _periods(sheet: Any, solution: Solution, columns: Columns) -> None:
    system = solution.system
    put_columns(sheet, solution, columns)
    if solution.prices:
        title, unit = f"{wording.price_name(solution)}, by period", f"{wording.currency(system)}/MWh"
        add_beside(
            sheet, charts.price_chart(sheet, list(columns).index("marginal_price") + 1, system.shape[0], title, unit)
        )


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
    by_run = {
        "run": np.arange(1, len(runs) + 1),
        "stage_cost": [run.cost for run in runs],
        "violation_mw": [run.violation_mw for run in runs],
        "generations": [run.generations for run in runs],
        "evaluations": [run.evaluations for run in runs],
    }
    put_columns(sheet, solution, by_run, top=row)
    sheet.column_dimensions["A"].width = 20
    history = {"generation": search.sampled, "best_history": search.best_history}
    history |= {"mean_history": search.mean_history} if len(runs) > 1 else {}
    sheet.freeze_panes = "A2"
    put_columns(sheet, solution, history, left=22)
    costs = search.best_history[np.isfinite(search.best_history)]
    sheet.add_chart(charts.convergence_chart(sheet, 22, len(history) - 1, len(search.sampled), money, costs), "G2")
    sheet.print_area = f"A1:T{max(row + len(runs), 25)}"
