"""`eld compare`."""

from pathlib import Path
from typing import Annotated

import typer

from .._model.options import COMPARED_EVALUATIONS, COMPARED_RUNS
from . import options as shared
from .console import INFEASIBLE, with_progress
from .groups import ProofOptions, ReadingOptions, RuleOptions, keywords
from .reports import report_path, show_and_write

_ALGORITHMS = (
    "By default all of CDMDE, DE, SPS_DE, HSDE, L-SHADE, SPSO, PSO_TVAC, PSO_Crazy and NewPSO. "
    "The rank tests set each against the first."
)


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
    from .._writers.comparison_terminal import print_comparison

    loaded = reading.load(case)
    shared.check_page(html, loaded)
    report = report_path(out, no_report, loaded, "compare")
    options = keywords(rules, proof, runs=runs, evaluations=evaluations, seed=seed, population=population)
    result = with_progress(lambda progress: comparing.compare(loaded, algorithms, progress=progress, **options))
    show_and_write(result, lambda terminal: print_comparison(terminal, result._comparison), report, html, as_json)
    if result.least_cost is None:
        raise typer.Exit(INFEASIBLE)
