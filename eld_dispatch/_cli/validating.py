"""`eld validate`."""

from pathlib import Path
from typing import Annotated, Any

import typer
from rich.console import Console

from .._model.errors import CaseError
from .._model.options import Progress
from .._writers.terminal import print_table, say
from . import options as shared
from .console import FAILED_VALIDATION, console, print_json, with_progress


def validate(
    full: Annotated[bool, typer.Option("--full", help="Run the whole study. It resumes if interrupted.")] = False,
    functions: Annotated[str | None, typer.Option(metavar="f1,f2", help="By default all 19.")] = None,
    dimensions: Annotated[str | None, typer.Option(metavar="20,50", help="With --full; by default 20,50,100.")] = None,
    algorithms: Annotated[str | None, typer.Option(metavar="CDMDE,DE", help="With --full; by default all.")] = None,
    runs: Annotated[int | None, typer.Option(help="By default 10, and 30 with --full.")] = None,
    seed: shared.Seed = 0,
    out: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="With --full; by default validation_study.")
    ] = None,
    as_json: shared.Json = False,
) -> None:
    """Compare the CDMDE engine with its published results."""
    if not full and (dimensions or algorithms or out):
        raise CaseError("--dimensions, --algorithms and --out belong to --full")

    def work(progress: Progress) -> dict[str, Any]:
        from .. import validation

        common: dict[str, Any] = {"seed": seed, "progress": progress}
        if runs is not None:  # the quick check and the study each have their own default
            common["runs"] = runs
        if not full:
            return validation.quick_check(_split(functions), **common)
        folder = out or Path("validation_study")
        return validation.run_study(
            folder, _split(functions), dimensions=_split(dimensions), algorithms=_split(algorithms), **common
        )

    result = with_progress(work)
    if as_json:
        print_json(result)
    else:
        _print(result)
    if not result["passed"]:
        raise typer.Exit(FAILED_VALIDATION)


def _split(text: str | None) -> list[Any] | None:
    if text is None:
        return None
    return [int(part) if part.isdecimal() else part for part in text.replace(",", " ").split()]


def _print(result: dict[str, Any]) -> None:
    out = console()
    say(out, f"CDMDE beside its paper, at D = 20 with {result['runs']} runs", "bold")
    names = ("function", "mean", "std", "paper_mean", "paper_std", "verdict")
    rows = [[row[name] for name in names] for row in result["functions"]]
    headers = ["Function", "Mean", "Deviation", "Paper's mean", "Paper's dev.", "Verdict"]
    print_table(out, headers, ["", ".2e", ".2e", ".2e", ".2e", ""], rows)
    rows = [list(row.values()) for row in result["dispatch"]]
    print_table(out, ["Case", "Best of 30", "Paper's best", "Verdict"], ["", ",.6f", ",.6f", ""], rows)
    say(out, f"\n{result['rule']}")
    say(out, f"Worse than the paper: {', '.join(result['disagreements']) or 'none'}. Up to 2 functions in 19 may be.")
    if "tables" in result:
        _print_rivals(out, result["tables"].get("Rival summary", []))
        _print_38_units(out, result["tables"].get("38 units", []))
        say(out, "\n" + "\n".join(result["notes"]))
    for file in result.get("files", []):
        say(out, f"Written: {file}")
    if result["passed"]:
        say(out, "Passed.", "bold green")
    else:
        say(out, "FAILED.", "bold red")


def _name(row: dict[str, Any]) -> str:
    return f"{row['algorithm']} ({row['reconstruction']})" if row["reconstruction"] else str(row["algorithm"])


def _print_rivals(out: Console, summary: list[dict[str, Any]]) -> None:
    if not summary:
        return
    say(out, "\nThe rivals, in counts of functions", "bold")
    headers = ["Algorithm", "D", "Optimum", "Agrees (paper)", "Better (than CDMDE)", "Level", "Worse"]
    names = ("dimension", "optimum", "agrees_with_paper", "better_than_cdmde", "level_with_cdmde", "worse_than_cdmde")
    rows = [[_name(row), *(row[name] for name in names)] for row in summary]
    print_table(out, headers, ["", "d", "", "d", "d", "d", "d"], rows)
    for row in summary:
        if row["misses"]:
            say(out, f"{_name(row)} differs from the paper at D = {row['dimension']} on {row['misses']}.")


def _print_38_units(out: Console, table: list[dict[str, Any]]) -> None:
    if not table:
        return
    say(out, "\nThe paper's 38-unit comparison, run again", "bold")
    rows = [[_name(row), row["best"], row["mean"], row["paper_best"]] for row in table]
    print_table(out, ["Algorithm", "Best", "Mean", "Paper's best"], ["", ",.2f", ",.2f", ",.2f"], rows)
