"""The command's entry point, and help pages whose options come in groups, and that end with examples."""

import io
import sys
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from .. import __version__
from .._model import CaseError
from .._writers.terminal import say
from . import case_files, checking, comparing, explaining, reading, simulating, solving, validating
from .console import BAD_INPUT, console
from .options import with_groups
from .repeats import refuse_repeats

_GROUPS = {
    "Demand and availability": ("demand", "availability", "minimum", "tables"),
    "Operation": ("commit", "unserved_price", "emission_price", "emission_cap"),
    "Network": ("no_losses", "no_line_limits", "secure", "generator_outages", "emergency_rating"),
    "Method and effort": ("method", "gap", "time_limit", "seed", "runs", "evaluations", "population", "generations"),
    "Output": ("out", "resume", "no_report", "html", "latex", "as_json", "write_net"),
    "Reading an unusual file": (
        "reading",
        "strict",
        "sheet",
        "columns",
        "coefficients",
        "fuel_prices",
        "b_matrix",
        "loss_base",
        "decimal",
    ),
}
_EXAMPLES = {
    "solve": {
        "A bundled case; `eld cases` lists them:": "eld solve 13unit",
        "Your own fleet, at one demand:": "eld solve fleet.xlsx --demand 850",
        "A load profile, with units that start and stop:": "eld solve fleet.xlsx --demand load.csv --commit",
        "A network that withstands any one branch's outage:": "eld solve pandapower:case5 --secure --no-losses",
        "Under an emission cap, as JSON:": "eld solve 10unit_emission --emission-cap 4150 --json",
    },
    "read": {
        "What each column is taken for:": "eld read fleet.xlsx",
        "As a file to edit, which --reading then applies:": "eld read fleet.xlsx --save",
    },
    "check": {
        "Outputs in a table with the columns unit and p_mw:": "eld check 13unit outputs.csv",
        "A paper's table, with a column for each method:": "eld check 6unit table3.csv --html table3.html",
        "A row of outputs:": "eld check 3unit 393.17 334.60 122.23",
    },
    "simulate": {
        "Each day from a forecast, run against what happened:": "eld simulate fleet.xlsx --actual metered.xlsx",
        "A long run that can be resumed:": "eld simulate RTS_Data --from 2020-07-05 --to 2020-07-11 --out july",
    },
    "diff": {
        "Two reports, or JSON results:": "eld diff monday.xlsx tuesday.xlsx",
        "Two cases, each solved with these options:": "eld diff fleet.xlsx dear_gas.xlsx --commit",
    },
    "why": {"A unit in one period of a schedule:": "eld why fleet.xlsx Peaker --period 18 --commit"},
    "sweep": {
        "The demand in MW:": "eld sweep 3unit demand=400:1200:100",
        "A profile's or a network's demand, in percent:": "eld sweep pandapower:case30 demand=80%:100%:5%",
        "The price of a fuel type or a unit:": "eld sweep fleet.xlsx fuel_price.gas=2:6:1",
        "The price of emission:": "eld sweep 10unit_emission emission_price=0,5,10,20",
        "Each unit's outage in turn:": "eld sweep 13unit outage=all",
    },
    "tradeoff": {"Ten points from least cost to least emission:": "eld tradeoff 10unit_emission --points 10"},
    "compare": {
        "CDMDE and all its rivals:": "eld compare 40unit",
        "Two of them, with a page of charts:": "eld compare 13unit --algorithms CDMDE,L-SHADE --html compare.html",
        "A paper's study:": "eld compare 13unit 38unit 40unit --latex tables.tex",
        "Your own, a setting, and runs made elsewhere:": "eld compare 13unit --algorithms my.py:gwo,DE:F=0.7,runs.csv",
    },
}


class _Command(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        refuse_repeats(args, self.get_params(ctx))
        return super().parse_args(ctx, args)

    def format_options(self, ctx: Any, formatter: Any) -> None:
        parameters = self.get_params(ctx)
        records = {parameter.name: record for parameter in parameters if (record := parameter.get_help_record(ctx))}
        arguments = [parameter.name for parameter in parameters if parameter.param_type_name == "argument"]
        grouped = {*arguments, "help", *(name for names in _GROUPS.values() for name in names)}
        own = [name for name in records if name not in grouped]
        for title, names in {"Arguments": arguments, "Options": own, **_GROUPS, "Help": ["help"]}.items():
            if rows := [records[name] for name in names if name in records]:
                with formatter.section(title):
                    formatter.write_dl(rows)

    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        if examples := _EXAMPLES.get(self.name or ""):
            with formatter.section("Examples"):
                for purpose, command in examples.items():
                    formatter.write_text(purpose)
                    formatter.write(f"    {command}\n")  # unwrapped, so that it can be copied

    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except EOFError as error:  # typer would take it for Ctrl-D at a prompt, and say only "Aborted!"
            raise RuntimeError(f"a file or a pipe ended too soon: {error}") from error


app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in (
    solving.solve,
    reading.read,
    checking.check,
    simulating.simulate,
    explaining.diff,
    explaining.why,
    solving.sweep,
    solving.tradeoff,
    comparing.compare,
    case_files.convert,
    case_files.template,
    case_files.cases,
    validating.validate,
):
    app.command(cls=_Command)(with_groups(command))


def _print_version(asked: bool) -> None:
    if asked:
        print(f"eld-dispatch {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Economic load dispatch: the least-cost outputs, audited, with a proof of how good they are."""


def main(arguments: list[str] | None = None) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a legacy code page cannot show every name
    try:
        app(arguments, prog_name="eld")
    except CaseError as error:
        for line in str(error).splitlines():
            say(console(stderr=True), f"Error: {line}")
        sys.exit(BAD_INPUT)
