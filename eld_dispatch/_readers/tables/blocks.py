"""A block: one table cut from a grid, before its kind is known."""

from dataclasses import dataclass, replace

from ..cells import Cell, Column, Findings, Grid, label
from ..meaning.headers import COST_TERMS, LETTER, Headed, Header
from ..meaning.hints import IGNORE, Hints


@dataclass(frozen=True)
class Block:
    """Columns under their headers. `title` is the text just above."""

    grid: Grid
    headers: list[Header]
    columns: list[Column]
    title: str = ""
    findings: Findings | None = None  # which matter only if the block is used
    further_sheets: tuple[str, ...] = ()  # on which it goes on

    @property
    def roles(self) -> set[str]:
        return {header.role for header in self.headers} - {"", IGNORE}

    @property
    def demand_cells(self) -> list[Cell]:
        return [cell for header, column in headed(self) if header.role == "demand_mw" for cell in column.cells]

    @property
    def is_fleet(self) -> bool:
        has_cost = self.roles & {*COST_TERMS, "equation"} or sum(header.role == LETTER for header in self.headers) > 1
        return "pmax" in self.roles and bool(has_cost)


def headed(block: Block) -> Headed:
    return list(zip(block.headers, block.columns, strict=True))


def plain_block(grid: Grid, hints: Hints, header_row: int = 0) -> Block:
    """The whole grid as one table, with no guessing."""
    rows = [row for row in range(header_row + 1, len(grid.rows)) if any(cell is not None for cell in grid.rows[row])]
    texts = [label(cell) for cell in grid.rows[header_row]] if grid.rows else []
    return cut_block(grid, header_row, rows, {column: hints.header(text) for column, text in enumerate(texts)})


def first_wide_row(grid: Grid) -> int:
    """The row under any titles."""
    counts = [sum(cell is not None for cell in row) for row in grid.rows[:50]]
    return next((row for row, count in enumerate(counts) if count >= min(2, max(counts))), 0)


def cut_block(grid: Grid, header_row: int, rows: list[int], headers: dict[int, Header]) -> Block:
    def column(index: int) -> Column:
        cells = [grid.rows[row][index] for row in rows]
        return Column(headers[index].text, cells, lambda row: grid.place(rows[row] if row >= 0 else header_row, index))

    kept = [(header, found) for index, header in headers.items() if _has_content(header, found := column(index))]
    return Block(grid, [header for header, _ in kept], [found for _, found in kept])


def _has_content(header: Header, column: Column) -> bool:
    return bool(header.text) or any(cell is not None for cell in column.cells)


def transposed(grid: Grid) -> Grid:
    rows = [list(column) for column in zip(*grid.rows, strict=True)]
    return replace(grid, rows=rows, address=lambda row, column: grid.address(column, row), is_text=False)


def with_periods_down(block: Block) -> Block:
    """From a row for each unit and a column for each period."""
    names, *periods = block.columns

    def row_as_column(row: int) -> Column:
        cells = [period.cells[row] for period in periods]
        return Column(
            label(names.cells[row]), cells, lambda index: (periods[index] if index >= 0 else names).place(row)
        )

    labels = Column("period", [period.header for period in periods], lambda index: periods[index].place(-1))
    units = [row_as_column(row) for row in range(len(names.cells))]
    headers = [Header("period", "period"), *(Header(unit.header) for unit in units)]
    return replace(block, headers=headers, columns=[labels, *units])
