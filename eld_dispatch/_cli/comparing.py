"""`eld compare`."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, redirect_stdout
from pathlib import Path
from typing import Annotated

import typer

from .._model import Origin
from .._model.options import COMPARED_EVALUATIONS, COMPARED_RUNS
from .._writers.atomic import require_path
from .._writers.terminal import print_report
from . import options as shared
from .cluster import connected, is_lost, lost_scheduler
from .console import INFEASIBLE, console, print_json, with_progress
from .options import ProofOptions, ReadingOptions, RuleOptions, keywords
from .solving import report_path, write_each

_CASES = "Each a file, a CSV folder, a bundled case's name or pandapower:NAME. Several also get Friedman ranks."
_ALGORITHMS = (
    "By default all of CDMDE, DE, SPS_DE, HSDE, L-SHADE, SPSO, PSO_TVAC, PSO_Crazy and NewPSO, and with the valve "
    "repair our own CDMDE-centred. The rank tests set each against the first. "
    "Settings follow colons, as in DE:F=0.7:CR=0.3. FILE.py:FUNCTION is your own optimiser, and RUNS.csv a table "
    "of runs made elsewhere."
)
_REPAIR = "For every algorithm: plain, as in the paper; valve, which moves units to valve points; or plain,valve."
_OUT = "By default CASE_compare.xlsx, or for several cases study_compare.xlsx."
_STDOUT, _STDERR = 1, 2  # file descriptors


def compare(
    cases: Annotated[list[str], typer.Argument(metavar="CASE...", help=_CASES)],
    reading: ReadingOptions,
    rules: RuleOptions,
    proof: ProofOptions,
    algorithms: Annotated[str | None, typer.Option(metavar="A,B", help=_ALGORITHMS)] = None,
    repair: Annotated[str, typer.Option(metavar="NAME", help=_REPAIR)] = "plain",
    runs: Annotated[int, typer.Option(metavar="N", help="Of each algorithm, on all cores.")] = COMPARED_RUNS,
    evaluations: Annotated[int, typer.Option(metavar="N", help="For each run.")] = COMPARED_EVALUATIONS,
    seed: shared.Seed = 0,
    population: Annotated[int, typer.Option(metavar="N", help="Of all but L-SHADE, which sets its own.")] = 40,
    scheduler: shared.Scheduler = None,
    out: Annotated[Path | None, typer.Option(metavar="REPORT.xlsx", help=_OUT)] = None,
    no_report: shared.NoReport = False,
    html: shared.Html = None,
    latex: Annotated[Path | None, typer.Option(metavar="FILE.tex", help="Also write the tables as LaTeX.")] = None,
    as_json: shared.Json = False,
) -> None:
    """Run CDMDE, its rivals and your own on equal terms, against the proved optimum."""
    from .._api import comparing
    from .._api.entries import tables_among

    loaded = [reading.load(case) for case in cases]
    case_files = [path for case in loaded if case._system.origin for path in case._system.origin.paths]
    inputs = Origin("", "", (*case_files, *tables_among(algorithms)))
    report = report_path(loaded[0].name if len(loaded) == 1 else "study", inputs, "compare", out, no_report, html)
    if latex:
        require_path(latex, inputs, "LaTeX file")
    options = keywords(
        rules, proof, runs=runs, evaluations=evaluations, seed=seed, population=population, repair=repair
    )
    given = loaded[0] if len(loaded) == 1 else tuple(loaded)
    with connected(scheduler) as executor, _printing_to_stderr() if as_json else nullcontext():
        result = with_progress(
            lambda progress: comparing.compare(given, algorithms, executor=executor, progress=progress, **options)
        )
        is_cut_short = is_lost(executor)
    content = result.to_dict()
    try:
        if as_json:
            print_json(content)
        else:
            print_report(console(), result._report("terminal"))
    finally:  # a closed pipe must not cost the report
        write_each(
            [("Report", report, result.to_excel), ("Page", html, result.to_html), ("LaTeX", latex, result.to_latex)],
            as_json,
        )
    if any(case["least_cost"] is None for case in content.get("cases", [content])):
        raise typer.Exit(INFEASIBLE)
    if is_cut_short:
        raise lost_scheduler(scheduler)


@contextmanager
def _printing_to_stderr() -> Iterator[None]:
    """What a user's optimiser prints, here or in a worker's process, must not get into the JSON."""
    sys.stdout.flush()
    kept = os.dup(_STDOUT)
    os.dup2(_STDERR, _STDOUT)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        sys.stdout.flush()
        os.dup2(kept, _STDOUT)
        os.close(kept)
