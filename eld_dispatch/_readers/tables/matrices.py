"""Finding the loss table: on sheets named for it, or loose among other cells."""

import re
from dataclasses import replace

from ..._model import listed
from ..cells import Cell, Findings, Grid, key
from .body import LOSS_TITLE, count_values, is_small

_LOSS_PART = re.compile(r"(b|b[0o]i?|b[0o][0o])(?:vector|constant|term|values?)?")
_ROWS_UNDER_TITLE = 5  # within which a matrix starts


def is_named_for_losses(grid: Grid) -> bool:
    return bool(LOSS_TITLE.fullmatch(key(grid.name)) or _LOSS_PART.fullmatch(key(grid.name)))


def heads_a_matrix(keys: list[str], names: list[set[str]]) -> bool:
    """B1, B2, B3, or the units' names, or one title over them all."""
    if all(re.fullmatch(rf"(?:b[ij]?)?{index}", text) for index, text in enumerate(keys, start=1)):
        return True
    if not any(keys[1:]) and (keys[0] == "b" or LOSS_TITLE.fullmatch(keys[0])):
        return True
    return all(keys) and set(keys) in names


def stacked(grids: list[Grid], where: str) -> Grid | None:
    """Sheets named B, B0 and B00 as one grid with those labels."""
    if not grids:
        return None
    if len(grids) == 1 and not key(grids[0].name).startswith(("b0", "bo")):
        return grids[0]
    rows: list[list[Cell]] = []
    sources: list[tuple[Grid, int]] = []
    for grid in sorted(grids, key=lambda grid: key(grid.name).count("0")):
        part = _LOSS_PART.fullmatch(key(grid.name))
        rows.append([part[1] if part else "B"])
        sources.append((grid, 0))
        rows += grid.rows
        sources += [(grid, row) for row in range(len(grid.rows))]

    def address(row: int, column: int) -> str:
        sheet, own_row = sources[row]
        return f"{sheet.name!r}, {sheet.address(own_row, column)}"

    return Grid(where, "losses", rows, address)


def loose_matrix(rests: list[Grid], count: int, findings: Findings) -> Grid | None:
    """Numbers outside all tables: under a title that says losses, or a square of small ones with a row per unit."""
    matrices = []
    for rest in rests:
        top = _title_row(rest)
        if top is None:
            top = _row_over_square(rest, count)
        if top is None:
            continue
        left = next((column for column, cell in enumerate(rest.rows[top]) if cell is not None), 0)
        corner = rest.address(top, left)
        findings.notes.append(f"The numbers in {rest.name!r} from {corner} on are read as the B matrix.")
        matrices.append(replace(rest, rows=[[]] * top + rest.rows[top:]))
    if len(matrices) > 1:
        sheets = listed(matrix.name for matrix in matrices)
        findings.problems.append(
            f"{matrices[0].where}: {sheets} could each hold the B matrix; name the right sheet losses"
        )
    return matrices[0] if matrices else None


def _title_row(grid: Grid) -> int | None:
    for row, cells in enumerate(grid.rows):
        if any(LOSS_TITLE.fullmatch(key(cell)) for cell in cells if isinstance(cell, str)):
            numeric = [below for below in grid.rows[row : row + _ROWS_UNDER_TITLE] if count_values(below) > 1]
            if len(numeric) > 1:
                return row
    return None


def _row_over_square(grid: Grid, count: int) -> int | None:
    """The square may have labels over it, and B0 under it."""
    rows = [row for row, cells in enumerate(grid.rows) if _could_be_row_of_b(cells, count)]
    if count > 1 and len(rows) in (count, count + 1):
        return max(rows[0] - 1, 0)
    return None


def _could_be_row_of_b(cells: list[Cell], count: int) -> bool:
    """A small number for each unit, and at most one other as a label."""
    if len(cells) < count:
        return False
    small = len(list(filter(is_small, cells)))
    return small >= count and count_values(cells) <= small + 1
