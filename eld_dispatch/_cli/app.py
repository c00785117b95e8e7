"""The command's entry point."""

import io
import sys
from typing import Annotated, Any

import typer

from .. import __version__
from .._model.errors import CaseError
from .._writers.terminal import say
from . import case_files, dispatching, studying, validating
from .console import BAD_INPUT, console
from .help import GroupedHelp
from .options import with_groups


class _Command(GroupedHelp):
    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except EOFError as error:  # typer would take it for Ctrl-D at a prompt, and say only "Aborted!"
            raise RuntimeError(f"a file or a pipe ended too soon: {error}") from error


app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in (
    dispatching.solve,
    dispatching.check,
    studying.sweep,
    studying.tradeoff,
    studying.compare,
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
