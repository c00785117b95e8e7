"""Arguments and options that several commands take."""

from pathlib import Path
from typing import Annotated, Any

import typer

from .._api.case import Case, load_case
from .._api.solving import prepared
from .._model.options import DEFAULT_TIME_LIMIT_S
from .._readers.demand import with_availability, with_demand

CaseName = Annotated[
    str, typer.Argument(metavar="CASE", help="A file, a CSV folder, a bundled case's name or pandapower:NAME.")
]
Demand = Annotated[
    str | None, typer.Option(metavar="MW|FILE", help="In place of the case's own: MW, or a file with a row per period.")
]
Json = Annotated[bool, typer.Option("--json", help="Print only JSON.")]
Availability = Annotated[Path | None, typer.Option(metavar="FILE", help="Upper limits by period and unit.")]
EmissionPrice = Annotated[float | None, typer.Option(metavar="PRICE", help="Add emission to the cost, at this price.")]
Gap = Annotated[float, typer.Option(help="The share of the cost within which a dispatch is optimal.")]
TimeLimit = Annotated[
    float | None, typer.Option(metavar="S", help=f"Seconds; by default {DEFAULT_TIME_LIMIT_S:g}, and none for cdmde.")
]
Seed = Annotated[int, typer.Option(help="The same seed gives the same search.")]
NoLosses = Annotated[bool, typer.Option("--no-losses", help="Leave out losses, and a network's AC power flow.")]
NoLineLimits = Annotated[bool, typer.Option("--no-line-limits", help="Leave out a network's branch limits.")]


def _reading(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


Sheet = Annotated[str | None, _reading("NAME", "The sheet that holds the fleet.")]
Columns = Annotated[str | None, _reading("LIST", "Each column's meaning in order, or HEADER=meaning pairs.")]
Coefficients = Annotated[str | None, _reading("const,linear,quad", "What a, b and c hold, in that order.")]
BMatrix = Annotated[Path | None, _reading("FILE", "A file with the loss table.")]
LossBase = Annotated[float | None, _reading("MVA", "The base of a per-unit loss table.")]
Decimal = Annotated[str | None, _reading(".|,", "The decimal mark, where a number like 1,234 leaves it open.")]


def case_from(given: dict[str, Any]) -> Case:
    """The case that a command's parameters describe, with its demand and switches applied."""
    reading = {name: given[name] for name in ("sheet", "columns", "coefficients", "b_matrix", "loss_base", "decimal")}
    system = load_case(given["case"], **reading)._system
    if given["demand"] is not None:
        system = with_demand(system, given["demand"], given["decimal"])
    if given["availability"]:
        system = with_availability(system, given["availability"], given["decimal"])
    switches = given.get("emission_price"), given["no_losses"], given.get("no_line_limits", False)
    return Case(prepared(Case(system), None, *switches))
