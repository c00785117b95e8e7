"""`eld validate`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from .._model import CaseError, Progress
from .._model.sections import Format, Section, Styles, by_column
from .._writers.terminal import print_section, say
from .._writers.wording import COUNT, MONEY, PRECISE, TEXT
from . import options as shared
from .cluster import connected
from .console import FAILED_VALIDATION, console, print_json, with_progress

_SCIENTIFIC = Format(".2e")
_FUNCTIONS = {
    "function": ("Function", TEXT),
    "mean": ("Mean", _SCIENTIFIC),
    "std": ("Deviation", _SCIENTIFIC),
    "paper_mean": ("Paper's mean", _SCIENTIFIC),
    "paper_std": ("Paper's dev.", _SCIENTIFIC),
    "verdict": ("Verdict", TEXT),
}
_DISPATCH = {
    "case": ("Case", TEXT),
    "best": ("Best of 30", PRECISE),
    "paper_best": ("Paper's best", PRECISE),
    "verdict": ("Verdict", TEXT),
}
_RIVALS = {
    "algorithm": ("Algorithm", TEXT),
    "dimension": ("D", Format("d")),
    "optimum": ("Optimum", TEXT),
    "agrees_with_paper": ("Agrees (paper)", COUNT),
    "better_than_cdmde": ("Better (than CDMDE)", COUNT),
    "level_with_cdmde": ("Level", COUNT),
    "worse_than_cdmde": ("Worse", COUNT),
}
_ON_38_UNITS = {
    "algorithm": ("Algorithm", TEXT),
    "best": ("Best", MONEY),
    "mean": ("Mean", MONEY),
    "paper_best": ("Paper's best", MONEY),
}


def validate(
    full: Annotated[bool, typer.Option("--full", help="Run the whole study. It resumes if interrupted.")] = False,
    functions: Annotated[str | None, typer.Option(metavar="f1,f2", help="By default all 19.")] = None,
    dimensions: Annotated[str | None, typer.Option(metavar="20,50", help="With --full; by default 20,50,100.")] = None,
    algorithms: Annotated[str | None, typer.Option(metavar="CDMDE,DE", help="With --full; by default all.")] = None,
    runs: Annotated[int | None, typer.Option(help="By default 10, and 30 with --full.")] = None,
    seed: shared.Seed = 0,
    scheduler: shared.Scheduler = None,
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

        common: dict[str, Any] = {"seed": seed, "executor": executor, "progress": progress}
        if runs is not None:  # the quick check and the study each have their own default
            common["runs"] = runs
        if not full:
            return validation.quick_check(_split(functions), **common)
        folder = out or Path("validation_study")
        return validation.run_study(
            folder, _split(functions), dimensions=_split(dimensions), algorithms=_split(algorithms), **common
        )

    with connected(scheduler) as executor:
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
    _print_table("", result["functions"], _FUNCTIONS)
    _print_table("", result["dispatch"], _DISPATCH)
    say(out, f"\n{result['rule']}")
    say(out, f"Functions judged: {len(result['functions'])}. Only CDMDE's runs at D = 20 count towards passing.")
    say(out, f"Worse than the paper: {', '.join(result['disagreements']) or 'none'}. Up to 2 functions in 19 may be.")
    if "tables" in result:
        rivals = _labelled(result["tables"].get("Rival summary", []))
        _print_table("The rivals, in counts of functions", rivals, _RIVALS)
        for row in rivals:
            if row["misses"]:
                say(out, f"{row['algorithm']} differs from the paper at D = {row['dimension']} on {row['misses']}.")
        on_38_units = _labelled(result["tables"].get("38 units", []))
        _print_table("The paper's 38-unit comparison, run again", on_38_units, _ON_38_UNITS)
        say(out, "\n" + "\n".join(result["notes"]))
    for file in result.get("files", []):
        say(out, f"Written: {file}")
    if result["passed"]:
        say(out, "Passed.", "bold green")
    else:
        say(out, "FAILED.", "bold red")


def _labelled(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """An algorithm's name says if it is a reconstruction."""
    return [
        row | {"algorithm": f"{row['algorithm']} ({row['reconstruction']})"} if row["reconstruction"] else row
        for row in rows
    ]


def _print_table(title: str, rows: list[dict[str, Any]], styles: Styles) -> None:
    print_section(console(), Section(title, by_column(rows, styles), styles=styles, is_whole=True))
