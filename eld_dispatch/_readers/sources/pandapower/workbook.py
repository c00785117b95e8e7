"""The sheets of a workbook that pandapower's to_excel wrote, and that someone may have edited since."""

import json
import re
from contextlib import suppress
from typing import Any

import pandas as pd

from ...cells import Cell, Grid

# Python's way to write a list of numbers, and JSON's for the same.
_AS_JSON = (
    (r"\b(?:np|numpy)\.\w+\(([^()]*)\)", r"\1"),
    (r"\barray\b|,\s*dtype=\w+", ""),
    (r"\(", "["),
    (r"\)", "]"),
    (r"(?<=\d)\.(?!\d)", ".0"),
    (r"(?<=[\w\]])\s+(?=[-\w\[])", ","),  # numpy prints an array without commas
    (r"\binf\b", "Infinity"),
    (r"\bnan\b", "NaN"),
    (r"\bNone\b", "null"),
)


def sheet_table(grid: Grid) -> pd.DataFrame:
    """The first column is the index. Empty rows, and columns without a header, are left out."""
    header, *rows = grid.rows
    columns = [column for column in range(1, len(header)) if header[column] is not None]
    filled = [row for row in rows if any(row[column] is not None for column in (0, *columns))]
    return pd.DataFrame(
        [[row[column] for column in columns] for row in filled],
        index=pd.Index([_index(row[0]) for row in filled], dtype=object),
        columns=[header[column] for column in columns],
        dtype=object,
    )


def _index(cell: Cell) -> Any:
    if isinstance(cell, str) and cell.strip().isdecimal():
        return int(cell)
    return int(cell) if isinstance(cell, float) and cell.is_integer() else cell


def numbered(table: pd.DataFrame, name: str, notes: list[str]) -> pd.DataFrame:
    """A row that was typed in without an index gets the next free one."""
    indices = table.index.tolist()
    free = max((index for index in indices if isinstance(index, int)), default=-1) + 1
    for row, index in enumerate(indices):
        if not isinstance(index, int):
            notes.append(f"A row of the sheet {name} has no index in its first column, and is read as {name} {free}.")
            indices[row] = free
            free += 1
    return table.set_axis(pd.Index(indices, dtype="int64"))


def decoded(cell: Any) -> Any:
    """The list or dictionary that a cell's text spells; any other cell as it is."""
    if not isinstance(cell, str):
        return cell
    with suppress(ValueError):
        return json.loads(cell)
    text = cell
    for written, as_json in _AS_JSON:
        text = re.sub(written, as_json, text)
    with suppress(ValueError):
        return json.loads(text)
    return cell
