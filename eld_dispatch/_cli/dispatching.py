"""`eld solve` and `eld check`."""

import re
from pathlib import Path
from typing import Annotated, cast

import typer

from .._api import solving
from .._api.case import Case
from .._api.dispatch import Dispatch
from .._model.errors import CaseError
from .._model.options import DEFAULT_GAP, Method
from .._readers.meaning.hints import parse_hints
from .._writers.atomic import refuse_inputs
from .._writers.terminal import print_solution, say
from . import options as shared
from .console import INFEASIBLE, console, print_json, with_progress

_LONGEST_REPORT_STEM = 60  # characters; a case's name may be longer than a file's can be


def solve(
    case: shared.CaseName,
    demand: shared.Demand = None,
    availability: shared.Availability = None,
    method: Annotated[
        str, typer.Option(metavar="auto|cdmde|exact", help="Search and prove; search only; prove only.")
    ] = "auto",
    seed: shared.Seed = 0,
    runs: Annotated[int, typer.Option(help="Independent CDMDE runs, on all cores.")] = 1,
    population: Annotated[int, typer.Option(help="CDMDE's population.")] = 40,
    generations: Annotated[int | None, typer.Option(help="CDMDE's generations; by default scaled to the case.")] = None,
    gap: shared.Gap = DEFAULT_GAP,
    time_limit: shared.TimeLimit = None,
    out: Annotated[Path | None, typer.Option(metavar="REPORT.xlsx", help="By default CASE_dispatch.xlsx.")] = None,
    html: shared.Html = None,
    write_net: Annotated[
        Path | None, typer.Option(metavar="OUT", help="Save the dispatched network as .json, .m or .mat.")
    ] = None,
    no_report: Annotated[bool, typer.Option("--no-report", help="Write no Excel report.")] = False,
    sheet: shared.Sheet = None,
    columns: shared.Columns = None,
    coefficients: shared.Coefficients = None,
    b_matrix: shared.BMatrix = None,
    loss_base: shared.LossBase = None,
    decimal: shared.Decimal = None,
    fuel_prices: shared.FuelPrices = None,
    no_losses: shared.NoLosses = False,
    no_line_limits: shared.NoLineLimits = False,
    secure: shared.Secure = False,
    emergency_rating: shared.EmergencyRating = None,
    emission_price: shared.EmissionPrice = None,
    emission_cap: shared.EmissionCap = None,
    commit: shared.Commit = None,
    unserved_price: shared.UnservedPrice = None,
    as_json: shared.Json = False,
) -> None:
    """Find the least-cost dispatch and write an Excel report."""
    if out and no_report:
        raise CaseError("--out and --no-report exclude each other")
    hints = parse_hints(
        sheet=sheet,
        columns=columns,
        coefficients=coefficients,
        b_matrix=b_matrix,
        loss_base=loss_base,
        decimal=decimal,
        fuel_prices=fuel_prices,
    )
    loaded = shared.load_with_periods(case, hints, demand, availability)
    shared.check_page(html, loaded)
    if write_net:
        _check_net_path(write_net, loaded)
    report = None if no_report else _report_path(out, loaded)
    result = with_progress(
        lambda progress: solving.solve(
            loaded,
            method=cast(Method, method),  # `solve` refuses any other word
            seed=seed,
            runs=runs,
            population=population,
            generations=generations,
            gap=gap,
            time_limit=time_limit,
            emission_price=emission_price,
            emission_cap=emission_cap,
            no_losses=no_losses,
            no_line_limits=no_line_limits,
            secure=secure,
            emergency_rating=emergency_rating,
            commit=commit,
            unserved_price=unserved_price,
            progress=progress,
        )
    )
    try:
        _show(result, as_json)
    finally:  # a closed pipe must not cost the report
        _write(result, report, html, write_net, as_json)
    _exit(result)


def check(
    case: shared.CaseName,
    dispatch: Annotated[Path, typer.Argument(help="A table with the columns unit and p_mw, a report, or our JSON.")],
    demand: shared.Demand = None,
    availability: shared.Availability = None,
    gap: shared.Gap = DEFAULT_GAP,
    time_limit: shared.TimeLimit = None,
    html: shared.Html = None,
    sheet: shared.Sheet = None,
    columns: shared.Columns = None,
    coefficients: shared.Coefficients = None,
    b_matrix: shared.BMatrix = None,
    loss_base: shared.LossBase = None,
    decimal: shared.Decimal = None,
    fuel_prices: shared.FuelPrices = None,
    no_losses: shared.NoLosses = False,
    no_line_limits: shared.NoLineLimits = False,
    secure: shared.Secure = False,
    emergency_rating: shared.EmergencyRating = None,
    emission_price: shared.EmissionPrice = None,
    emission_cap: shared.EmissionCap = None,
    commit: shared.Commit = None,
    unserved_price: shared.UnservedPrice = None,
    as_json: shared.Json = False,
) -> None:
    """Audit someone else's outputs: their true cost, every violation and the distance to the optimum."""
    hints = parse_hints(
        sheet=sheet,
        columns=columns,
        coefficients=coefficients,
        b_matrix=b_matrix,
        loss_base=loss_base,
        decimal=decimal,
        fuel_prices=fuel_prices,
    )
    loaded = shared.load_with_periods(case, hints, demand, availability)
    shared.check_page(html, loaded)
    if html and html.resolve() == dispatch.resolve():
        raise CaseError(f"{html}: this is the dispatch to check, which is never written over; choose another name")
    result = with_progress(
        lambda progress: solving.check(
            loaded,
            dispatch,
            gap=gap,
            time_limit=time_limit,
            emission_price=emission_price,
            emission_cap=emission_cap,
            no_losses=no_losses,
            no_line_limits=no_line_limits,
            secure=secure,
            emergency_rating=emergency_rating,
            commit=commit,
            unserved_price=unserved_price,
            progress=progress,
        )
    )
    try:
        _show(result, as_json)
    finally:
        if html:
            _write(result, None, html, None, as_json)
    _exit(result)


def _report_path(out: Path | None, case: Case) -> Path:
    """Checked before the solve, so that no work is spent on a report that may not be written."""
    from .._writers.sheets import require_workbook_name

    path = out or _default_report_path(case)
    refuse_inputs([path], case._system.origin)
    require_workbook_name(path)
    return path


def _default_report_path(case: Case) -> Path:
    # A case's name comes from its file, and may not lead out of the current folder.
    stem = re.sub(r'[\\/:*?"<>|]', "_", case.name).lstrip(".")
    return Path(f"{stem[:_LONGEST_REPORT_STEM]}_dispatch.xlsx")


def _check_net_path(path: Path, case: Case) -> None:
    from .._writers.net_files import SUFFIXES, check_format

    refuse_inputs([path], case._system.origin)
    if case._system.network is None:
        raise CaseError(f"--write-net {path}: the case is not a pandapower network or a MATPOWER case")
    if (periods := case._system.shape[0]) > 1:
        raise CaseError(
            f"--write-net {path}: a net holds one period, and this case has {periods}; "
            "in Python, result.to_pandapower(period) gives each"
        )
    if path.suffix.lower() not in SUFFIXES:
        raise CaseError(f"--write-net {path}: the name must end in .json (pandapower), or .m or .mat (MATPOWER)")
    for note in check_format(case._system, path):
        say(console(stderr=True), note)


def _write(result: Dispatch, report: Path | None, page: Path | None, net: Path | None, as_json: bool) -> None:
    """One file that cannot be written does not stop the others."""
    from .._writers.net_files import dispatch_notes
    from .._writers.net_files import write_net as write_network
    from .._writers.report import write_report

    files = []
    if report:
        files.append(("Report", report, write_report))
    if page:
        from .._writers.html.solution_page import write_html

        files.append(("Page", page, write_html))
    if net and result.cost is not None:
        files.append(("Network", net, write_network))
        for note in dispatch_notes(result._solution):
            say(console(stderr=True), note)
    problems: list[str] = []
    for name, path, write in files:
        try:
            write(result._solution, path)
            say(console(stderr=as_json), f"{name}: {path}")
        except CaseError as error:
            problems += error.problems
    if problems:
        raise CaseError(*problems)


def _show(result: Dispatch, as_json: bool) -> None:
    if as_json:
        print_json(result.to_dict())
        if result.reason:
            say(console(stderr=True), result.reason)
    else:
        print_solution(console(), result._solution)


def _exit(result: Dispatch) -> None:
    if result.status not in ("optimal", "feasible"):
        raise typer.Exit(INFEASIBLE)
