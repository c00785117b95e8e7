"""Arguments and options that several commands take.

Those that go together are a dataclass. A command takes it as one argument, and the user gives its fields as options.
"""

import gc
import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, is_dataclass
from functools import partial, wraps
from pathlib import Path
from typing import Annotated, Any

import typer

from .._api.case import Case
from .._model.options import DEFAULT_GAP, DEFAULT_TIME_LIMIT_S
from .._readers import side_files
from .._readers.as_read import CaseAsRead
from .._readers.load import read_case
from .._readers.meaning.hints import Hints
from .._readers.reading_file import ReadingFile, hints_and_file
from .._readers.settling import settled
from .._readers.side_tables import table_files, with_table_files

CaseName = Annotated[
    str, typer.Argument(metavar="CASE", help="A file, a CSV folder, a bundled case's name or pandapower:NAME.")
]
Demand = Annotated[
    str | None, typer.Option(metavar="MW|FILE", help="In place of the case's own: MW, or a file with a row per period.")
]
Json = Annotated[bool, typer.Option("--json", help="Print only JSON.")]
NoReport = Annotated[bool, typer.Option("--no-report", help="Write no Excel report.")]
Html = Annotated[Path | None, typer.Option(metavar="REPORT.html", help="Also write a page with interactive charts.")]
Availability = Annotated[
    list[Path] | None, typer.Option(metavar="FILE", help="Upper limits by period and unit. It may be repeated.")
]
Minimum = Annotated[
    list[Path] | None, typer.Option(metavar="FILE", help="Lower limits by period and unit. It may be repeated.")
]
Tables = Annotated[
    list[Path] | None,
    typer.Option(metavar="FILE|FOLDER", help="Events, limits, groups or reserves for the case. It may be repeated."),
]
EmissionPrice = Annotated[float | None, typer.Option(metavar="PRICE", help="Add emission to the cost, at this price.")]
EmissionCap = Annotated[float | None, typer.Option(metavar="MASS", help="The most that all periods together may emit.")]
Gap = Annotated[float, typer.Option(metavar="SHARE", help="The share of the cost within which a dispatch is optimal.")]
TimeLimit = Annotated[
    float | None, typer.Option(metavar="S", help=f"Seconds; by default {DEFAULT_TIME_LIMIT_S:g}, and none for cdmde.")
]
Seed = Annotated[int, typer.Option(metavar="N", help="The same seed gives the same search.")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster, and not on the local cores.")
]
NoLosses = Annotated[bool, typer.Option("--no-losses", help="Leave out losses, and a network's AC power flow.")]
NoLineLimits = Annotated[bool, typer.Option("--no-line-limits", help="Leave out a network's branch limits.")]
Secure = Annotated[bool, typer.Option("--secure", help="Hold the branch limits after any one branch's outage (N-1).")]
EmergencyRating = Annotated[
    str | None,
    typer.Option(
        metavar="FACTOR|given", help="With --secure: the factor on ratings after an outage, or those given, as RATE_B."
    ),
]
GeneratorOutages = Annotated[
    bool, typer.Option("--generator-outages", help="With --secure: withstand any one generator's outage too.")
]
Commit = Annotated[
    bool | None, typer.Option("--commit/--no-commit", help="Let units start and stop; by default as the case says.")
]
UnservedPrice = Annotated[
    float | None, typer.Option(metavar="PRICE", help="Let load go unserved, at this price per MWh.")
]

From = Annotated[str | None, typer.Option("--from", metavar="PERIOD", help="The first period: its label, or a date.")]
To = Annotated[str | None, typer.Option("--to", metavar="PERIOD", help="The last period; a date is that whole day.")]
Initial = Annotated[
    Path | None, typer.Option(metavar="RESULT", help="Start as this ends: a report, our JSON or a simulation's folder.")
]

Reading = Annotated[
    Path | None, typer.Option(metavar="FILE", help="What each column means, as `eld read --save` writes it.")
]
Strict = Annotated[bool, typer.Option("--strict", help="Refuse a case if the meaning of any column is a guess.")]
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


@dataclass(frozen=True)
class ReadingOptions:
    demand: Demand = None
    availability: Availability = None
    minimum: Minimum = None
    tables: Tables = None
    sheet: Sheet = None
    columns: Columns = None
    coefficients: Coefficients = None
    b_matrix: BMatrix = None
    loss_base: LossBase = None
    decimal: Decimal = None
    fuel_prices: FuelPrices = None
    reading: Reading = None
    strict: Strict = False

    def hints(self) -> tuple[Hints, ReadingFile | None]:
        names = ("sheet", "columns", "coefficients", "b_matrix", "loss_base", "decimal", "fuel_prices")
        return hints_and_file(self.reading, **{name: getattr(self, name) for name in names})

    @_collector_paused()  # here and not in the reader, since a library must leave its host's settings alone
    def load(self, source: str, needs_demand: bool = True) -> Case:
        return Case(settled(partial(self._read, source, needs_demand), *self.hints(), self.strict))

    def _read(self, source: str, needs_demand: bool, hints: Hints) -> CaseAsRead:
        """The case with the files beside it, which follow --columns and --decimal too."""
        demand_file = side_files.opened_demand(self.demand, hints.decimal)
        limits = {
            name: [side_files.opened(path, hints.decimal) for path in dict.fromkeys(paths)]
            for name, paths in (("availability", self.availability), ("minimum", self.minimum))
            if paths
        }
        rule_files = table_files(self.tables or [], hints.decimal)
        files = [demand_file, *(file for own in limits.values() for file in own), *rule_files]
        own_hints, side_hints = side_files.hints_for_side_files(source, hints, files)
        beside = [self.demand, *(self.availability or ()), *(self.minimum or ()), *(self.tables or ())]
        has_other_demand = self.demand is not None or not needs_demand
        case = read_case(source, own_hints, has_other_demand=has_other_demand, read_apart=beside)
        if self.demand is not None:
            case = side_files.with_demand(case, demand_file, side_hints, shared_hints=True)
        if limits:
            case = side_files.with_limits(case, limits, side_hints, shared_hints=True)
        if rule_files:
            case = with_table_files(case, rule_files, side_hints)
        return case


@dataclass(frozen=True)
class RuleOptions:
    """These, and those of the next three groups, are keywords of `solve`."""

    commit: Commit = None
    unserved_price: UnservedPrice = None
    emission_price: EmissionPrice = None
    no_losses: NoLosses = False
    no_line_limits: NoLineLimits = False
    secure: Secure = False
    generator_outages: GeneratorOutages = False
    emergency_rating: EmergencyRating = None


@dataclass(frozen=True)
class PeriodOptions:
    start: From = None
    end: To = None
    initial: Initial = None


@dataclass(frozen=True)
class ProofOptions:
    gap: Gap = DEFAULT_GAP
    time_limit: TimeLimit = None


@dataclass(frozen=True)
class SearchOptions:
    method: Annotated[
        str, typer.Option(metavar="auto|cdmde|exact", help="Search and prove; search only; prove only.")
    ] = "auto"
    seed: Seed = 0
    runs: Annotated[int, typer.Option(metavar="N", help="Independent CDMDE runs, on all cores.")] = 1
    population: Annotated[int, typer.Option(metavar="N", help="CDMDE's population.")] = 40
    generations: Annotated[
        int | None, typer.Option(metavar="N", help="CDMDE's generations; by default scaled to the case.")
    ] = None


def keywords(*groups: RuleOptions | PeriodOptions | ProofOptions | SearchOptions, **more: Any) -> dict[str, Any]:
    return {name: value for group in groups for name, value in asdict(group).items()} | more


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """The command as typer must see it: with each group's fields in the group's place."""
    groups: dict[str, Any] = {}
    parameters: list[inspect.Parameter] = []
    for parameter in inspect.signature(command).parameters.values():
        if is_dataclass(parameter.annotation):
            groups[parameter.name] = group = parameter.annotation
            parameters += inspect.signature(group).parameters.values()  # type: ignore[arg-type]
        else:
            parameters.append(parameter)

    @wraps(command)
    def run(**given: Any) -> None:
        for name, group in groups.items():
            given[name] = group(**{field: given.pop(field) for field in inspect.signature(group).parameters})
        command(**given)

    by_keyword = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in parameters]
    run.__signature__ = inspect.Signature(by_keyword)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run
