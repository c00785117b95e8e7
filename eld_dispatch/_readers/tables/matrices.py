"""Finding the loss table: on sheets named for it, or loose among other cells."""

import re
from dataclasses import replace

from ..._model.text import listed
from ..cells import Cell, Findings, Grid, key
from .body import LOSS_TITLE, is_small, is_value

_LOSS_PART = re.compile(r"(b|b[0o]i?|b[0o][0o])(?:vector|constant|term|values?)?")


def is_named_for_losses(grid: Grid) -> bool:
    return bool(LOSS_TITLE.fullmatch(key(grid.name)) or _LOSS_PART.fullmatch(key(grid.name)))


def heads_a_matrix(keys: list[str], names: list[set[str]]) -> bool:
    """B1, B2, B3, or the units' names, or one title over them all."""
    numbered = all(re.fullmatch(rf"(?:b[ij]?)?{index}", text) for index, text in enumerate(keys, start=1))
    titled = (keys[0] == "b" or LOSS_TITLE.fullmatch(keys[0])) and not any(keys[1:])
    return numbered or bool(titled) or (all(keys) and set(keys) in names)


def stacked(grids: list[Grid], where: str) -> Grid | None:
    """Sheets named B, B0 and B00 as one grid with those labels."""
    if len(grids) < 2 and not any(key(grid.name).startswith(("b0", "bo")) for grid in grids):
        return grids[0] if grids else None
    rows: list[list[Cell]] = []
    sources: list[tuple[Grid, int]] = []
    for grid in sorted(grids, key=lambda grid: key(grid.name).count("0")):
        rows += [[part[1] if (part := _LOSS_PART.fullmatch(key(grid.name))) else "B"], *grid.rows]
        sources += [(grid, max(row, 0)) for row in range(-1, len(grid.rows))]
    return Grid(
        where,
        "losses",
        rows,
        lambda row, column: f"{sources[row][0].name!r}, {sources[row][0].address(sources[row][1], column)}",
    )


def loose_matrix(rests: list[Grid], count: int, findings: Findings) -> Grid | None:
    """Numbers outside all tables: under a title that says losses, or a square of small ones with a row per unit."""
    matrices = []
    for rest in rests:
        small = [
            row
            for row, cells in enumerate(rest.rows)
            if count <= sum(map(is_small, cells)) >= sum(map(is_value, cells)) - 1
        ]
        titles = [
            row
            for row, cells in enumerate(rest.rows)
            if any(isinstance(cell, str) and LOSS_TITLE.fullmatch(key(cell)) for cell in cells)
            if sum(sum(map(is_value, below)) > 1 for below in rest.rows[row : row + 5]) > 1
        ]
        if titles or (count > 1 and len(small) in (count, count + 1)):
            top = titles[0] if titles else max(small[0] - 1, 0)
            left = next((column for column, cell in enumerate(rest.rows[top]) if cell is not None), 0)
            findings.notes.append(
                f"The numbers in {rest.name!r} from {rest.address(top, left)} on are read as the B matrix."
            )
            matrices.append(replace(rest, rows=[[]] * top + rest.rows[top:]))
    if len(matrices) > 1:
        sheets = listed(matrix.name for matrix in matrices)
        findings.problems.append(
            f"{matrices[0].where}: {sheets} could each hold the B matrix; name the right sheet losses"
        )
    return matrices[0] if matrices else None
