"""Arguments and options that several commands take."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from .._api.case import Case
from .._model.options import DEFAULT_TIME_LIMIT_S
from .._readers import side_files
from .._readers.load import read_case
from .._readers.meaning.hints import Hints

CaseName = Annotated[
    str, typer.Argument(metavar="CASE", help="A file, a CSV folder, a bundled case's name or pandapower:NAME.")
]
Demand = Annotated[
    str | None, typer.Option(metavar="MW|FILE", help="In place of the case's own: MW, or a file with a row per period.")
]
Json = Annotated[bool, typer.Option("--json", help="Print only JSON.")]
NoReport = Annotated[bool, typer.Option("--no-report", help="Write no Excel report.")]
Html = Annotated[Path | None, typer.Option(metavar="REPORT.html", help="Also write a page with interactive charts.")]
Availability = Annotated[Path | None, typer.Option(metavar="FILE", help="Upper limits by period and unit.")]
EmissionPrice = Annotated[float | None, typer.Option(metavar="PRICE", help="Add emission to the cost, at this price.")]
EmissionCap = Annotated[float | None, typer.Option(metavar="MASS", help="The most that all periods together may emit.")]
Gap = Annotated[float, typer.Option(metavar="SHARE", help="The share of the cost within which a dispatch is optimal.")]
TimeLimit = Annotated[
    float | None, typer.Option(metavar="S", help=f"Seconds; by default {DEFAULT_TIME_LIMIT_S:g}, and none for cdmde.")
]
Seed = Annotated[int, typer.Option(metavar="N", help="The same seed gives the same search.")]
NoLosses = Annotated[bool, typer.Option("--no-losses", help="Leave out losses, and a network's AC power flow.")]
NoLineLimits = Annotated[bool, typer.Option("--no-line-limits", help="Leave out a network's branch limits.")]
Secure = Annotated[bool, typer.Option("--secure", help="Hold the branch limits after any one branch's outage (N-1).")]
EmergencyRating = Annotated[
    float | None,
    typer.Option(metavar="FACTOR", help="With --secure: the factor on ratings after an outage; 1 if not given."),
]
Commit = Annotated[
    bool | None, typer.Option("--commit/--no-commit", help="Let units start and stop; by default as the case says.")
]
UnservedPrice = Annotated[
    float | None, typer.Option(metavar="PRICE", help="Let load go unserved, at this price per MWh.")
]

Sheet = Annotated[str | None, typer.Option(metavar="NAME", help="The sheet that holds the fleet.")]
Columns = Annotated[
    list[str] | None,
    typer.Option(metavar="LIST", help="Each column's meaning in order, or HEADER=meaning pairs. It may be repeated."),
]
Coefficients = Annotated[
    str | None, typer.Option(metavar="const,linear,quad", help="What a, b and c hold, in that order.")
]
FuelPrices = Annotated[
    str | None,
    typer.Option(metavar="PRICE|FUEL=PRICE,...|FILE", help="Prices for heat rates, in place of any in the case."),
]
BMatrix = Annotated[Path | None, typer.Option(metavar="FILE", help="A file with the loss table.")]
LossBase = Annotated[float | None, typer.Option(metavar="MVA", help="The base of a per-unit loss table.")]
Decimal = Annotated[
    str | None, typer.Option(metavar=".|,", help="The decimal mark, where a number like 1,234 leaves it open.")
]


def check_page(path: Path | None, case: Case) -> None:
    """Before the solve, so that no work is spent on a page that may not be written."""
    if path:
        from .._writers.html.page import check_page_path

        check_page_path(path, case._system.origin)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """A large file makes millions of lists that all stay in use, and Python would search them for garbage in vain."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@_collector_paused()  # here and not in the reader, since a library must leave its host's settings alone
def load_with_periods(
    source: str, hints: Hints, demand: str | None, availability: Path | None, needs_demand: bool = True
) -> Case:
    """The case with --demand and --availability, whose files follow --columns and --decimal too."""
    demand_file = side_files.opened_demand(demand, hints.decimal)
    availability_file = side_files.opened(availability, hints.decimal)
    own_hints, side_hints = side_files.hints_for_side_files(source, hints, [demand_file, availability_file])
    case = read_case(source, own_hints, has_other_demand=demand is not None or not needs_demand)
    if demand is not None:
        case = side_files.with_demand(case, demand_file, side_hints, shared_hints=True)
    if availability is not None:
        case = side_files.with_availability(case, availability_file, side_hints, shared_hints=True)
    return Case(case)
