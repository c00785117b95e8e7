"""`eld sweep`, `eld tradeoff` and `eld compare`."""

from pathlib import Path
from typing import Annotated

import typer

from .._api import sweeping, trading_off
from .._api.study import Study
from .._model.options import COMPARED_EVALUATIONS, COMPARED_RUNS
from .._readers.sweeps import NAMES, split_assignment
from . import options as shared
from .console import INFEASIBLE, with_progress
from .options import ProofOptions, ReadingOptions, RuleOptions, SearchOptions, keywords
from .reports import check_page, report_path, show_and_write

_ASSIGNMENT = (
    f"NAME is {NAMES}. VALUES is START:STOP:STEP or a comma list; with % signs, of the case's own demand or fuel "
    "price. For outage it is all, or a list of units."
)
_WORKERS_END_WITHIN_S = 1.0  # after Ctrl-C

_ALGORITHMS = (
    "By default all of CDMDE, DE, SPS_DE, HSDE, L-SHADE, SPSO, PSO_TVAC, PSO_Crazy and NewPSO. "
    "The rank tests set each against the first."
)


def sweep(
    case: shared.CaseName,
    assignment: Annotated[str, typer.Argument(metavar="NAME=VALUES", help=_ASSIGNMENT)],
    reading: ReadingOptions,
    rules: RuleOptions,
    search: SearchOptions,
    proof: ProofOptions,
    emission_cap: shared.EmissionCap = None,
    out: Annotated[Path | None, typer.Option(metavar="REPORT.xlsx", help="By default CASE_sweep.xlsx.")] = None,
    no_report: shared.NoReport = False,
    html: shared.Html = None,
    as_json: shared.Json = False,
) -> None:
    """Solve over a range of demands, prices, caps or outages."""
    name, values = split_assignment(assignment)
    loaded = reading.load(case, needs_demand=not sweeping.varies_demand(name))
    check_page(html, loaded)
    report = report_path(out, no_report, loaded, "sweep")
    options = keywords(rules, search, proof, emission_cap=emission_cap)
    study = with_progress(
        lambda progress: sweeping.run_sweep(loaded._as_read, name, values, options, progress=progress),
        _WORKERS_END_WITHIN_S,
    )
    _finish(study, report, html, as_json)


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
    check_page(html, loaded)
    report = report_path(out, no_report, loaded, "tradeoff")
    study = with_progress(
        lambda progress: trading_off.tradeoff(loaded, points, progress=progress, **keywords(rules, search, proof)),
        _WORKERS_END_WITHIN_S,
    )
    _finish(study, report, html, as_json)


def _finish(study: Study, report: Path | None, page: Path | None, as_json: bool) -> None:
    show_and_write(study, report, page, as_json)
    if all(point.cost is None for point in study._study.points):
        raise typer.Exit(INFEASIBLE)


def compare(
    case: shared.CaseName,
    reading: ReadingOptions,
    rules: RuleOptions,
    proof: ProofOptions,
    algorithms: Annotated[str | None, typer.Option(metavar="A,B", help=_ALGORITHMS)] = None,
    runs: Annotated[int, typer.Option(metavar="N", help="Of each algorithm, on all cores.")] = COMPARED_RUNS,
    evaluations: Annotated[int, typer.Option(metavar="N", help="For each run.")] = COMPARED_EVALUATIONS,
    seed: shared.Seed = 0,
    population: Annotated[int, typer.Option(metavar="N", help="Of all but L-SHADE, which sets its own.")] = 40,
    out: Annotated[Path | None, typer.Option(metavar="REPORT.xlsx", help="By default CASE_compare.xlsx.")] = None,
    no_report: shared.NoReport = False,
    html: shared.Html = None,
    as_json: shared.Json = False,
) -> None:
    """Run CDMDE and its rivals on equal terms, against the proved optimum."""
    from .._api import comparing

    loaded = reading.load(case)
    check_page(html, loaded)
    report = report_path(out, no_report, loaded, "compare")
    options = keywords(rules, proof, runs=runs, evaluations=evaluations, seed=seed, population=population)
    result = with_progress(lambda progress: comparing.compare(loaded, algorithms, progress=progress, **options))
    show_and_write(result, report, html, as_json)
    if result.least_cost is None:
        raise typer.Exit(INFEASIBLE)
