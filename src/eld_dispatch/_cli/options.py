"""Arguments and options that several commands take."""

from typing import Annotated

import typer

CaseName = Annotated[
    str, typer.Argument(metavar="CASE", help="A file, a folder of CSV files or a bundled case's name.")
]
Demand = Annotated[str | None, typer.Option(metavar="MW|FILE", help="Use this demand in place of the case's own.")]
Json = Annotated[bool, typer.Option("--json", help="Print only JSON.")]
