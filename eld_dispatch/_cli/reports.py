"""The files that a command writes."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from .._api.case import Case
from .._api.study import Study
from .._model.errors import CaseError
from .._writers.atomic import refuse_inputs
from .._writers.terminal import print_report, say
from .console import console, print_json

if TYPE_CHECKING:
    from .._api.comparison import Comparison

File = tuple[str, Path | None, Callable[[Path], object]]  # what it is called, where it goes if anywhere, and its writer

_LONGEST_STEM = 60  # characters; a case's name may be longer than a file's can be


def report_path(out: Path | None, no_report: bool, case: Case, kind: str) -> Path | None:
    """Checked before the solve, so that no work is spent on a report that may not be written."""
    if no_report:
        if out:
            raise CaseError("--out and --no-report exclude each other")
        return None
    from .._writers.sheets import require_workbook_name

    # A case's name comes from its file, and may not lead out of the current folder.
    stem = re.sub(r'[\\/:*?"<>|]', "_", case.name).lstrip(".")
    path = out or Path(f"{stem[:_LONGEST_STEM]}_{kind}.xlsx")
    refuse_inputs([path], case._system.origin)
    require_workbook_name(path)
    return path


def check_page(path: Path | None, case: Case) -> None:
    """Before the solve, so that no work is spent on a page that may not be written."""
    if path:
        from .._writers.html.page import check_page_path

        check_page_path(path, case._system.origin)


def show_and_write(result: "Study | Comparison", report: Path | None, page: Path | None, as_json: bool) -> None:
    try:
        if as_json:
            print_json(result.to_dict())
        else:
            print_report(console(), result._report("terminal"))
    finally:  # a closed pipe must not cost the report
        write_each([("Report", report, result.to_excel), ("Page", page, result.to_html)], as_json)


def write_each(files: list[File], as_json: bool) -> None:
    """One file that cannot be written does not stop the others."""
    problems: list[str] = []
    for name, path, write in files:
        if path is None:
            continue
        try:
            write(path)
            say(console(stderr=as_json), f"{name}: {path}")
        except CaseError as error:
            problems += error.problems
    if problems:
        raise CaseError(*problems)
