"""The command `simulate`."""

from pathlib import Path
from typing import Annotated

import typer

from .._model import CaseError
from .._writers.terminal import print_report, say
from . import options as shared
from .cluster import connected, is_lost, lost_scheduler
from .console import INFEASIBLE, console, print_json, with_progress
from .options import PeriodOptions, ReadingOptions, RuleOptions, keywords
from .solving import checked_report, write_each

_STEP_ENDS_WITHIN_S = 1.0  # after Ctrl-C. A step that is cut off is simply done again
_WORKERS_END_WITHIN_S = 3.0
_NOTHING_KEPT = "With --out FOLDER, a run keeps its finished steps, and --resume goes on from them."


def simulate(
    case: shared.CaseName,
    reading: ReadingOptions,
    periods: PeriodOptions,
    rules: RuleOptions,
    step: Annotated[str, typer.Option(metavar="LENGTH", help="What each plan keeps: 24h, 7d or periods.")] = "24h",
    look_ahead: Annotated[str, typer.Option(metavar="LENGTH", help="How much further each plan looks.")] = "24h",
    actual: Annotated[
        Path | None, typer.Option(metavar="FOLDER|FILE", help="What happened: each plan is run against it.")
    ] = None,
    real_time: Annotated[bool, typer.Option("--real-time", help="Take what happened from the case's source.")] = False,
    quick_start: Annotated[
        str | None, typer.Option(metavar="MEMBER,...", help="What real time may start where load would go unserved.")
    ] = None,
    gap: Annotated[float | None, typer.Option(metavar="SHARE", help="Of each step; by default 0.01 at most.")] = None,
    time_limit: Annotated[float | None, typer.Option(metavar="S", help="Seconds for each step; by default 20.")] = None,
    emission_cap: shared.EmissionCap = None,
    scenarios: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Changes to the case, each run beside it.")
    ] = None,
    split: Annotated[str | None, typer.Option(metavar="month", help="Plan the months side by side.")] = None,
    scheduler: shared.Scheduler = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FOLDER",
            help="Gets Parquet tables step by step, and the summary workbook, which is otherwise CASE_simulation.xlsx.",
        ),
    ] = None,
    resume: Annotated[bool, typer.Option("--resume", help="Go on from the last whole step in --out.")] = False,
    html: shared.Html = None,
    no_report: shared.NoReport = False,
    as_json: shared.Json = False,
) -> None:
    """Plan each day with a look-ahead, and run it against what happens."""
    from .._api import simulating
    from .._writers.run_folder import SUMMARY

    loaded = reading.load(case)
    if out and no_report:
        raise CaseError("--out and --no-report exclude each other")
    report = checked_report(loaded, "simulation", None, no_report or bool(out), html, periods.initial)
    options = keywords(periods, rules, step=step, look_ahead=look_ahead, gap=gap, time_limit=time_limit)
    options |= {"actual": actual, "real_time": real_time, "quick_start": quick_start, "emission_cap": emission_cap}
    options |= {"scenarios": scenarios, "split": split, "out": out, "resume": resume}
    with connected(scheduler) as executor:
        result = with_progress(
            lambda progress: simulating.simulate(loaded, executor=executor, progress=progress, **options),
            _WORKERS_END_WITHIN_S if scenarios or split else _STEP_ENDS_WITHIN_S,
            f"The finished steps are in {out}. The same command with --resume goes on." if out else _NOTHING_KEPT,
        )
        is_cut_short = is_lost(executor)
    try:
        if as_json:
            print_json(result.to_dict())
            if result.reason and not result.scenarios:
                say(console(stderr=True), result.reason)
        else:
            print_report(console(), result._report("terminal"))
        for name, run in result.scenarios.items():
            if run.reason:
                say(console(stderr=True), f"Scenario {name}: {run.reason}")
    finally:  # a closed pipe must not cost the summary
        if out:
            say(console(stderr=as_json), f"Summary: {out / SUMMARY}")
        write_each([("Summary", report, result.to_excel), ("Page", html, result.to_html)], as_json)
    runs = (result, *result.scenarios.values())
    if is_cut_short and any(run.cost is not None for run in runs):
        raise lost_scheduler(scheduler)
    if any(run.status not in ("optimal", "feasible") for run in runs):
        raise typer.Exit(INFEASIBLE)
