"""Options that go together. A command takes a group as one argument, and the user gives its fields as options."""

import inspect
from collections.abc import Callable
from dataclasses import asdict, dataclass, is_dataclass
from functools import wraps
from typing import Annotated, Any

import typer

from .._api.case import Case
from .._model.options import DEFAULT_GAP
from .._readers.meaning.hints import parse_hints
from . import options as shared


@dataclass(frozen=True)
class ReadingOptions:
    demand: shared.Demand = None
    availability: shared.Availability = None
    sheet: shared.Sheet = None
    columns: shared.Columns = None
    coefficients: shared.Coefficients = None
    b_matrix: shared.BMatrix = None
    loss_base: shared.LossBase = None
    decimal: shared.Decimal = None
    fuel_prices: shared.FuelPrices = None

    def load(self, source: str, needs_demand: bool = True) -> Case:
        given = asdict(self)
        demand, availability = given.pop("demand"), given.pop("availability")
        return shared.load_with_periods(source, parse_hints(**given), demand, availability, needs_demand)


@dataclass(frozen=True)
class RuleOptions:
    """These, and those of the next two groups, are keywords of `solve`."""

    commit: shared.Commit = None
    unserved_price: shared.UnservedPrice = None
    emission_price: shared.EmissionPrice = None
    no_losses: shared.NoLosses = False
    no_line_limits: shared.NoLineLimits = False
    secure: shared.Secure = False
    emergency_rating: shared.EmergencyRating = None


@dataclass(frozen=True)
class ProofOptions:
    gap: shared.Gap = DEFAULT_GAP
    time_limit: shared.TimeLimit = None


@dataclass(frozen=True)
class SearchOptions:
    method: Annotated[
        str, typer.Option(metavar="auto|cdmde|exact", help="Search and prove; search only; prove only.")
    ] = "auto"
    seed: shared.Seed = 0
    runs: Annotated[int, typer.Option(metavar="N", help="Independent CDMDE runs, on all cores.")] = 1
    population: Annotated[int, typer.Option(metavar="N", help="CDMDE's population.")] = 40
    generations: Annotated[
        int | None, typer.Option(metavar="N", help="CDMDE's generations; by default scaled to the case.")
    ] = None


def keywords(*groups: RuleOptions | ProofOptions | SearchOptions, **more: Any) -> dict[str, Any]:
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
