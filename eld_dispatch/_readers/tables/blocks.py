"""A block: one table cut from a grid, before its kind is known."""

from dataclasses import dataclass, field, replace

from ..cells import Cell, Column, Findings, Grid, label
from ..meaning.headers import COST_ROLES, LETTER, SIZE_ROLES, Headed, Header, in_context
from ..meaning.hints import IGNORE, Hints

_HEADER = -1  # the row at which a column's `place` gives its header
_MOST_TITLE_ROWS = 50


@dataclass(frozen=True)
class Block:
    """Columns under their headers. `title` is the text just above."""

    grid: Grid
    headers: list[Header]
    columns: list[Column]
    title: str = ""
    findings: Findings = field(default_factory=Findings)  # which matter only if the block is used
    further_sheets: tuple[str, ...] = ()  # on which it goes on

    @property
    def roles(self) -> set[str]:
        return {header.role for header in self.headers} - {"", IGNORE}

    @property
    def demand_cells(self) -> list[Cell]:
        return [cell for header, column in headed(self) if header.role == "demand_mw" for cell in column.cells]

    @property
    def is_fleet(self) -> bool:
        """Whether it has both the units' sizes and their costs."""
        lettered = [header for header in self.headers if header.role == LETTER]
        has_costs = bool(self.roles & COST_ROLES) or len(lettered) > 1
        return has_costs and bool(self.roles & SIZE_ROLES)


def headed(block: Block) -> Headed:
    return list(zip(block.headers, block.columns, strict=True))


def plain_block(grid: Grid, hints: Hints, header_row: int = 0) -> Block:
    """The whole grid as one table, with no guessing."""
    if not grid.rows:
        return Block(grid, [], [])
    headers = {index: hints.header(label(cell)) for index, cell in enumerate(grid.rows[header_row])}
    rows = [row for row in range(header_row + 1, len(grid.rows)) if filled_cells(grid.rows[row])]
    return cut_block(grid, header_row, rows, headers)


def filled_cells(cells: list[Cell]) -> list[Cell]:
    return [cell for cell in cells if cell is not None]


def first_wide_row(grid: Grid) -> int:
    """The row under any titles: the first with two cells, or else the first with one."""
    for least in (2, 1):
        for row, cells in enumerate(grid.rows[:_MOST_TITLE_ROWS]):
            if len(filled_cells(cells)) >= least:
                return row
    return 0


def cut_block(grid: Grid, header_row: int, rows: list[int], headers: dict[int, Header]) -> Block:
    """These rows of the columns in `headers`, less any column with neither a header nor a value."""
    kept_headers, columns = [], []
    for index, header in headers.items():
        column = _cut_column(grid, header_row, rows, index, header.text)
        if header.factor != 1:
            cells = [cell * header.factor if isinstance(cell, float) else cell for cell in column.cells]
            column = replace(column, cells=cells, factor=header.factor)
        if header.text or any(cell is not None for cell in column.cells):
            kept_headers.append(header)
            columns.append(column)
    return Block(grid, in_context(kept_headers), columns)


def _cut_column(grid: Grid, header_row: int, rows: list[int], index: int, header: str) -> Column:
    def place(row: int) -> str:
        return grid.place(header_row if row == _HEADER else rows[row], index)

    return Column(header, [grid.rows[row][index] for row in rows], place)


def with_periods_down(block: Block) -> Block:
    """From a row for each unit and a column for each period."""
    names, *periods = block.columns

    def row_as_column(row: int) -> Column:
        def place(index: int) -> str:
            return names.place(row) if index == _HEADER else periods[index].place(row)

        return Column(label(names.cells[row]), [period.cells[row] for period in periods], place)

    labels = Column("period", [period.header for period in periods], lambda index: periods[index].place(_HEADER))
    units = [row_as_column(row) for row in range(len(names.cells))]
    headers = [Header("period", "period"), *(Header(unit.header) for unit in units)]
    return replace(block, headers=headers, columns=[labels, *units])
