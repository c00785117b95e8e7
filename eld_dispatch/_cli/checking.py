"""The command that checks a dispatch, or a paper's table of methods."""

import os
from pathlib import Path
from typing import Annotated

import typer

from .._api.dispatch import Dispatch
from .._model import CaseError
from .._writers.terminal import print_report, say
from . import options as shared
from .console import INFEASIBLE, console, print_json, with_progress
from .options import PeriodOptions, ProofOptions, ReadingOptions, RuleOptions, keywords
from .solving import checked_report, write_each

_DISPATCH = "A table with the columns unit and p_mw, a report, our JSON, a paper's table of methods, or the MW typed."
_METHODS = "Read it as a table of methods, also where it could be a schedule or one dispatch."


def check(
    case: shared.CaseName,
    dispatch: Annotated[list[str], typer.Argument(metavar="DISPATCH", help=_DISPATCH)],
    reading: ReadingOptions,
    periods: PeriodOptions,
    rules: RuleOptions,
    proof: ProofOptions,
    tolerance: Annotated[
        str | None, typer.Option(metavar="MW|PERCENT%", help="How far each output may be off: 0.5 (MW), or 0.5%.")
    ] = None,
    methods: Annotated[bool, typer.Option("--methods", help=_METHODS)] = False,
    emission_cap: shared.EmissionCap = None,
    out: Annotated[Path | None, typer.Option(metavar="REPORT.xlsx", help="Write a workbook.")] = None,
    html: shared.Html = None,
    as_json: shared.Json = False,
) -> None:
    """Audit someone else's outputs or a paper's table: the true cost, every violation, the distance to the optimum."""
    from .._api.checking import check_any

    loaded, given = reading.load(case), " ".join(dispatch)
    if len(dispatch) > 1 and any(map(_is_file, dispatch)):
        raise CaseError(f"{given}: give one file, or else the outputs as numbers")
    checked_report(loaded, "check", out, out is None, html, periods.initial)
    for path in filter(None, (out, html)):
        if _is_file(given) and path.exists() and path.samefile(given):
            raise CaseError(f"{path}: this is the dispatch to check, which is never written over; choose another name")
    options = keywords(periods, rules, proof, emission_cap=emission_cap, tolerance=tolerance, decimal=reading.decimal)
    result = with_progress(lambda progress: check_any(loaded, given, methods, progress=progress, **options))
    try:
        if not as_json:
            print_report(console(), result._report("terminal"))
        else:
            print_json(result.to_dict())
            if isinstance(result, Dispatch) and result.reason:
                say(console(stderr=True), result.reason)
    finally:  # a closed pipe must not cost the report
        write_each([("Report", out, result.to_excel), ("Page", html, result.to_html)], as_json)
    if isinstance(result, Dispatch):
        passes = result.status in ("optimal", "feasible")
    else:
        passes = set(result.verdicts.values()) == {"holds"}
    if not passes:
        raise typer.Exit(INFEASIBLE)


def _is_file(text: str) -> bool:
    return os.path.exists(text)  # noqa: PTH110, since a Path raises on a long row of numbers
