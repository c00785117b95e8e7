"""Arguments and options that several commands take."""

from typing import Annotated

import typer

from .._model.options import DEFAULT_TIME_LIMIT_S

CaseName = Annotated[
    str, typer.Argument(metavar="CASE", help="A file, a CSV folder, a bundled case's name or pandapower:NAME.")
]
Demand = Annotated[str | None, typer.Option(metavar="MW|FILE", help="Use this demand in place of the case's own.")]
Json = Annotated[bool, typer.Option("--json", help="Print only JSON.")]
Gap = Annotated[float, typer.Option(help="The share of the cost within which a dispatch is optimal.")]
TimeLimit = Annotated[
    float | None, typer.Option(metavar="S", help=f"Seconds; by default {DEFAULT_TIME_LIMIT_S:g}, and none for cdmde.")
]
Seed = Annotated[int, typer.Option(help="The same seed gives the same search.")]
NoLosses = Annotated[bool, typer.Option("--no-losses", help="Leave out losses, and a network's AC power flow.")]
NoLineLimits = Annotated[bool, typer.Option("--no-line-limits", help="Leave out a network's branch limits.")]
