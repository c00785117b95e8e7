"""A file that gives a format_version holds the format and nothing else, so anything unknown in it is a mistake."""

from collections.abc import Collection

from ..._components.registry import table_fields, table_names
from ..._model import nearest
from ..cells import Findings, Grid, key, label
from ..meaning.headers import LETTER
from ..meaning.hints import IGNORE, Hints, columns_option
from ..meaning.operation_headers import operation_of
from .joins import MOST_TITLE_ROWS
from .strays import refuse_sheet

_WHY = "a file with a format_version may hold nothing else"


def refuse_unknown_columns(grid: Grid, has_areas: bool, hints: Hints, findings: Findings) -> None:
    """A header in other words, such as Capacity (MW), is known if the table has no column of that meaning."""
    fields = table_fields().get(grid.name)
    if fields is None or (grid.name == "demand" and has_areas):  # whose headers are checked against the areas
        return
    own = set(map(key, fields))
    top = next((row for row, cells in enumerate(grid.rows[:MOST_TITLE_ROWS]) if own & set(map(key, cells))), None)
    if top is None or any(isinstance(cell, float) for cell in grid.rows[top]):  # the table runs across
        return
    present = set(map(key, grid.rows[top]))
    for column, text in enumerate(map(label, grid.rows[top])):
        if not text or key(text) in own or all(cells[column] is None for cells in grid.rows[top + 1 :]):
            continue
        header = hints.header(text)
        meaning = operation.quantity if (operation := operation_of(header)) else header.role
        is_known = meaning not in ("", LETTER) and key(meaning) not in present
        is_listed = grid.name == "storage" and isinstance(grid.rows[top + 1][column], float)  # its reader judges it
        if not (header.is_by_option or is_known or is_listed):
            findings.problems.append(
                f"{grid.place(top, column)}: {text!r} is no column of {grid.name}{nearest(text, fields)}. Rename it, "
                f"or drop it with {columns_option((text, IGNORE))}: {_WHY}"
            )


def refuse_unknown_sheets(unused: Collection[Grid], findings: Findings) -> None:
    for grid in unused:
        if grid.name in table_names():
            refuse_sheet(grid, "it could not be read as that table", "Head it as `eld template` does", findings)
        else:
            cause = f"{grid.name!r} is no table of the format{nearest(grid.name, table_names())}"
            refuse_sheet(grid, cause, "Rename it", findings)
