"""`eld solve` and `eld check`."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from .._api import solving
from .._api.case import Case
from .._api.dispatch import Dispatch
from .._model.errors import CaseError
from .._writers.atomic import refuse_inputs
from .._writers.terminal import print_report, say
from . import options as shared
from .console import INFEASIBLE, console, print_json, with_progress
from .options import ProofOptions, ReadingOptions, RuleOptions, SearchOptions, keywords
from .reports import File, check_page, report_path, write_each


def solve(
    case: shared.CaseName,
    reading: ReadingOptions,
    rules: RuleOptions,
    search: SearchOptions,
    proof: ProofOptions,
    emission_cap: shared.EmissionCap = None,
    out: Annotated[Path | None, typer.Option(metavar="REPORT.xlsx", help="By default CASE_dispatch.xlsx.")] = None,
    html: shared.Html = None,
    write_net: Annotated[
        Path | None, typer.Option(metavar="OUT", help="Save the dispatched network as .json, .m or .mat.")
    ] = None,
    no_report: shared.NoReport = False,
    as_json: shared.Json = False,
) -> None:
    """Find the least-cost dispatch and write an Excel report."""
    loaded = reading.load(case)
    check_page(html, loaded)
    if write_net:
        _check_net_path(write_net, loaded)
    report = report_path(out, no_report, loaded, "dispatch")
    options = keywords(rules, search, proof, emission_cap=emission_cap)
    result = with_progress(lambda progress: solving.solve(loaded, progress=progress, **options))
    try:
        _show(result, as_json)
    finally:  # a closed pipe must not cost the report
        _write(result, report, html, write_net, as_json)
    _exit(result)


def check(
    case: shared.CaseName,
    dispatch: Annotated[Path, typer.Argument(help="A table with the columns unit and p_mw, a report, or our JSON.")],
    reading: ReadingOptions,
    rules: RuleOptions,
    proof: ProofOptions,
    emission_cap: shared.EmissionCap = None,
    html: shared.Html = None,
    as_json: shared.Json = False,
) -> None:
    """Audit someone else's outputs: their true cost, every violation and the distance to the optimum."""
    loaded = reading.load(case)
    check_page(html, loaded)
    if html and html.resolve() == dispatch.resolve():
        raise CaseError(f"{html}: this is the dispatch to check, which is never written over; choose another name")
    options = keywords(rules, proof, emission_cap=emission_cap)
    result = with_progress(lambda progress: solving.check(loaded, dispatch, progress=progress, **options))
    try:
        _show(result, as_json)
    finally:
        if html:
            _write(result, None, html, None, as_json)
    _exit(result)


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
    from .._writers.net_files import dispatch_notes, write_net

    files: list[File] = [("Report", report, result.to_excel), ("Page", page, result.to_html)]
    if net and result.cost is not None:
        files.append(("Network", net, partial(write_net, result._solution)))
        for note in dispatch_notes(result._solution):
            say(console(stderr=True), note)
    write_each(files, as_json)


def _show(result: Dispatch, as_json: bool) -> None:
    if as_json:
        print_json(result.to_dict())
        if result.reason:
            say(console(stderr=True), result.reason)
    else:
        print_report(console(), result._report("terminal"))


def _exit(result: Dispatch) -> None:
    if result.status not in ("optimal", "feasible"):
        raise typer.Exit(INFEASIBLE)
