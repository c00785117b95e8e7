"""The commands that solve a case, and then show and write the result: solve, sweep and tradeoff."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from .._api import solving, sweeping, trading_off
from .._api.case import Case
from .._api.dispatch import Dispatch
from .._api.study import Study
from .._model import CaseError, Origin
from .._readers.results.initial import inputs_with, read_initial
from .._readers.sweeps import NAMES, split_assignment
from .._writers import net_files
from .._writers.atomic import refuse_inputs, require_path
from .._writers.terminal import print_report, say
from . import options as shared
from .cluster import connected, is_lost, lost_scheduler
from .console import INFEASIBLE, console, print_json, with_progress
from .options import PeriodOptions, ProofOptions, ReadingOptions, RuleOptions, SearchOptions, keywords

_File = tuple[str, Path | None, Callable[[Path], object]]  # its name, its path if it is wanted, and its writer

_LONGEST_STEM = 60  # characters; a case's name may be longer than a file's can be
_ASSIGNMENT = (
    f"NAME is {NAMES}. VALUES is START:STOP:STEP or a comma list; with % signs, of the case's own demand or fuel "
    "price. For outage it is all, or a list of units."
)
_WORKERS_END_WITHIN_S = 1.0  # after Ctrl-C


def solve(
    case: shared.CaseName,
    reading: ReadingOptions,
    periods: PeriodOptions,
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
    report = checked_report(loaded, "dispatch", out, no_report, html, periods.initial)
    if write_net:
        _check_net_path(write_net, loaded)
    options = keywords(periods, rules, search, proof, emission_cap=emission_cap)
    result = with_progress(lambda progress: solving.solve(loaded, progress=progress, **options))
    _finish(result, as_json, report, html, write_net)


def sweep(
    case: shared.CaseName,
    assignment: Annotated[str, typer.Argument(metavar="NAME=VALUES", help=_ASSIGNMENT)],
    reading: ReadingOptions,
    periods: PeriodOptions,
    rules: RuleOptions,
    search: SearchOptions,
    proof: ProofOptions,
    emission_cap: shared.EmissionCap = None,
    scheduler: shared.Scheduler = None,
    out: Annotated[Path | None, typer.Option(metavar="REPORT.xlsx", help="By default CASE_sweep.xlsx.")] = None,
    no_report: shared.NoReport = False,
    html: shared.Html = None,
    as_json: shared.Json = False,
) -> None:
    """Solve over a range of demands, prices, caps or outages."""
    name, values = split_assignment(assignment)
    loaded = reading.load(case, needs_demand=not sweeping.varies_demand(name))
    report = checked_report(loaded, "sweep", out, no_report, html, periods.initial)
    options = keywords(periods, rules, search, proof, emission_cap=emission_cap)
    with connected(scheduler) as executor:
        study = with_progress(
            partial(sweeping.run_sweep, loaded._as_read, name, values, options, executor), _WORKERS_END_WITHIN_S
        )
        is_cut_short = is_lost(executor)
    _finish(study, as_json, report, html)
    if is_cut_short:
        raise lost_scheduler(scheduler)


def tradeoff(
    case: shared.CaseName,
    reading: ReadingOptions,
    rules: RuleOptions,
    search: SearchOptions,
    proof: ProofOptions,
    points: Annotated[
        int, typer.Option(metavar="N", help="Evenly spaced caps, with both ends.")
    ] = trading_off.DEFAULT_POINTS,
    out: Annotated[Path | None, typer.Option(metavar="REPORT.xlsx", help="By default CASE_tradeoff.xlsx.")] = None,
    no_report: shared.NoReport = False,
    html: shared.Html = None,
    as_json: shared.Json = False,
) -> None:
    """Trace cost against emission, and mark a best compromise."""
    loaded = reading.load(case)
    report = checked_report(loaded, "tradeoff", out, no_report, html)
    study = with_progress(
        lambda progress: trading_off.tradeoff(loaded, points, progress=progress, **keywords(rules, search, proof)),
        _WORKERS_END_WITHIN_S,
    )
    _finish(study, as_json, report, html)


def checked_report(
    case: Case, kind: str, out: Path | None, no_report: bool, page: Path | None, initial: Path | None = None
) -> Path | None:
    """The workbook's path. Paths are checked before the solve, so that no work is spent on what may not be written."""
    origin = inputs_with(case._system.origin, read_initial(initial) if initial else None)
    return report_path(case.name, origin, kind, out, no_report, page)


def report_path(
    name: str, origin: Origin | None, kind: str, out: Path | None, no_report: bool, page: Path | None
) -> Path | None:
    if page:
        require_path(page, origin, "page")
    if no_report:
        if out:
            raise CaseError("--out and --no-report exclude each other")
        return None
    # A case's name comes from its file, and may not lead out of the current folder.
    stem = re.sub(r'[\\/:*?"<>|]', "_", name).lstrip(".")
    path = out or Path(f"{stem[:_LONGEST_STEM]}_{kind}.xlsx")
    require_path(path, origin, "workbook")
    return path


def _check_net_path(path: Path, case: Case) -> None:
    refuse_inputs([path], case._system.origin)
    if case._system.network is None:
        raise CaseError(f"--write-net {path}: the case is not a pandapower network or a MATPOWER case")
    if (periods := case._system.shape[0]) > 1:
        raise CaseError(
            f"--write-net {path}: a net holds one period, and this case has {periods}; "
            "in Python, result.to_pandapower(period) gives each"
        )
    if path.suffix.lower() not in net_files.SUFFIXES:
        raise CaseError(f"--write-net {path}: the name must end in .json (pandapower), or .m or .mat (MATPOWER)")
    for note in net_files.check_format(case._system, path):
        say(console(stderr=True), note)


def _finish(
    result: Dispatch | Study,
    as_json: bool,
    report: Path | None,
    page: Path | None,
    net: Path | None = None,
) -> None:
    """Show the result, write its files, and fail if it has no feasible dispatch."""
    try:
        if not as_json:
            print_report(console(), result._report("terminal"))
        else:
            print_json(result.to_dict())
            if isinstance(result, Dispatch) and result.reason:
                say(console(stderr=True), result.reason)
    finally:  # a closed pipe must not cost the report
        files: list[_File] = [("Report", report, result.to_excel), ("Page", page, result.to_html)]
        if net and isinstance(result, Dispatch) and result.cost is not None:
            files.append(("Network", net, partial(net_files.write_net, result._solution)))
            for note in net_files.dispatch_notes(result._solution):
                say(console(stderr=True), note)
        write_each(files, as_json)
    if not _has_dispatch(result):
        raise typer.Exit(INFEASIBLE)


def _has_dispatch(result: Dispatch | Study) -> bool:
    if isinstance(result, Dispatch):
        return result.status in ("optimal", "feasible")
    return any(point.cost is not None for point in result._study.points)


def write_each(files: list[_File], as_json: bool) -> None:
    """One file that cannot be written does not stop the others."""
    problems: list[str] = []
    for name, path, write in files:
        if path is None:
            continue
        try:
            write(path)
            say(console(stderr=as_json), f"{name}: {path}")
        except CaseError as error:
            problems += error.problems
    if problems:
        raise CaseError(*problems)
