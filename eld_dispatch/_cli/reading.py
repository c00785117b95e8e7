"""`eld read`."""

import re
import shlex
from pathlib import Path
from typing import Annotated

import typer

from .._model import CaseError, counted
from .._model.reading import OPEN, ColumnRead, reading_dict
from .._readers.reading_file import saved_options
from .._writers.reading_report import reading_sections, save_reading, worked_cost
from .._writers.terminal import print_section, say
from . import options as shared
from .console import console, print_json
from .options import ReadingOptions

_LONGEST_STEM = 100


def read(
    case: shared.CaseName,
    reading: ReadingOptions,
    file: Annotated[
        Path | None, typer.Argument(metavar="[FILE.json]", help="Where --save writes; by default NAME_reading.json.")
    ] = None,
    save: Annotated[bool, typer.Option("--save", help="Write the reading as a file to edit, for --reading.")] = False,
    as_json: shared.Json = False,
) -> None:
    """Show how each column is read, and what is a guess."""
    if file and not save:
        raise CaseError(f"{file}: a second name is where --save writes. To apply that file, give --reading {file}")
    hints, _ = reading.hints()
    columns: tuple[ColumnRead, ...] = ()
    problems: tuple[str, ...] = ()
    example, notes = None, []
    try:
        loaded = reading.load(case, needs_demand=False)
        columns, example, notes = loaded._system.reading, worked_cost(loaded._system), loaded.notes
        if any(column.meaning == OPEN for column in columns):
            loaded._as_read.require_demand()
    except CaseError as error:
        columns, problems = error._reading or columns, error.problems
        if not columns:
            raise
    path = (file or _default_path(case)) if save else None
    if path and not columns:
        raise CaseError(f"{case}: its format fixes what everything means, so there is no reading to save")
    if path:
        save_reading(path, columns, saved_options(hints))
    if as_json:
        found = {"case": case, **reading_dict(columns), "example": example, "notes": notes, "problems": list(problems)}
        print_json(found | {"saved": path and str(path)})
    else:
        _print(columns, example, notes, path)
    if problems:
        raise CaseError(*problems)


def _default_path(case: str) -> Path:
    stem = re.sub(r'[\\/:*?"<>|]', "_", Path(case).resolve().stem).lstrip(".")
    return Path(f"{stem[:_LONGEST_STEM]}_reading.json")


def _print(columns: tuple[ColumnRead, ...], example: str | None, notes: list[str], saved: Path | None) -> None:
    out = console()
    for note in notes:
        if not note.startswith(("Columns read:", "Unused columns:")):  # the tables say that
            say(out, f"Note: {note}")
    for section in reading_sections(columns):
        print_section(out, section, most_rows=len(columns))
    out.print()
    if example:
        say(out, example)
    still_open = sum(column.meaning == OPEN for column in columns)
    guessed = sum(not column.certain for column in columns) - still_open
    if still_open or guessed:
        cure = "" if saved else " --save writes this as a file to check and edit, and --reading FILE applies it."
        say(out, f"Of {counted(len(columns), 'column')}: {guessed} guessed, {still_open} open.{cure}", "bold")
    else:
        say(out, "No column is guessed." if columns else "This format fixes what everything means.", "bold")
    if saved:
        say(out, f"Saved: {saved}. Check it, then give --reading {shlex.quote(str(saved))}")
