"""The tables of a report that were too large for their sheets, from the CSV files beside it."""

import csv
import hashlib
from collections.abc import Container
from pathlib import Path

from ..._model import CaseError
from ..._model.schema import BESIDE_HEADERS, BESIDE_SHEET
from ..cells import Cell, Grid, cell_address, label, rectangle


def with_tables_beside(grids: list[Grid], report: Path, needed: Container[str]) -> list[Grid]:
    """Each needed sheet that has a file is replaced by that file's table."""
    rows = next((grid.rows for grid in grids if grid.name == BESIDE_SHEET), [])
    if not rows or tuple(rows[0]) != BESIDE_HEADERS:
        return grids
    files = {label(title): (str(name), label(sha256)) for title, name, _, sha256 in rows[1:] if label(title) in needed}
    return [_table(report, grid.name, *files[grid.name]) if grid.name in files else grid for grid in grids]


def _table(report: Path, title: str, name: str, sha256: str) -> Grid:
    path = report.parent / Path(name).name
    about = f"{report}: its sheet {title} was too large, and is in the file {path.name}"
    try:
        if not path.is_file():
            raise CaseError(f"{about}, which is not beside it. Put it there, or give the result's JSON")
        with path.open("rb") as binary:
            if hashlib.file_digest(binary, "sha256").hexdigest() != sha256:
                raise CaseError(f"{about}, which has changed since. Write the report again, or give the result's JSON")
        with path.open(encoding="utf-8", newline="") as text:
            rows = [list(map(_as_written, row)) for row in csv.reader(text, quoting=csv.QUOTE_NONNUMERIC)]
    except CaseError:
        raise
    except (OSError, ValueError, csv.Error) as error:
        raise CaseError(f"{about}, which cannot be read: {getattr(error, 'strerror', error)}") from None
    return Grid(str(path), title, rectangle(rows), cell_address)


def _as_written(cell: Cell) -> Cell:
    """Without the apostrophe that keeps a spreadsheet from running text."""
    return cell.removeprefix("'") if isinstance(cell, str) else cell
