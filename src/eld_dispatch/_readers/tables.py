"""Cell grids → the tables of the case format."""

from .._model.errors import CaseError
from .._model.schema import TABLE_NAMES, TABLES
from .._model.text import listed
from .build import Tables
from .cells import Column, Findings, Grid, Table, key, label


def columns_of(grid: Grid) -> list[Column]:
    """The columns under the grid's first row."""
    lines = [row for row, cells in enumerate(grid.rows) if any(cell is not None for cell in cells)]

    def column(index: int) -> Column:
        cells = [grid.rows[row][index] for row in lines]
        return Column(label(cells[0]), cells[1:], lambda row: grid.place(lines[row + 1], index))

    return [column(index) for index in range(len(grid.rows[0]))] if lines else []


def table_of(grid: Grid, kind: str, findings: Findings) -> Table:
    columns = columns_of(grid)
    if kind == "availability":
        return Table(grid.where, {f"unit {c.header}" if i else "period": c for i, c in enumerate(columns)})
    names = {alias: name for name, spec in TABLES[kind].items() for alias in (key(name), *spec.aliases.split())}
    if unused := [column.header for column in columns if key(column.header) not in names]:
        findings.notes.append(f"Unused columns in the {kind} table: {listed(unused)}.")
    return Table(grid.where, {names[key(column.header)]: column for column in columns if key(column.header) in names})


def find_tables(grids: list[Grid], where: str, findings: Findings) -> Tables:
    tables = Tables()
    for grid in grids:
        kind = "units" if len(grids) == 1 else key(grid.name)
        if kind == "losses":
            tables.losses = grid
        elif kind in TABLE_NAMES:
            tables.by_kind[kind] = table_of(grid, kind, findings)
    if "units" not in tables.by_kind:
        raise CaseError(f"{where}: there is no units table")
    return tables
