"""Finding the tables on a sheet: where their headers are, which way they run, and a demand that stands alone."""

import re
from dataclasses import replace
from itertools import islice

from ..cells import Cell, Column, Findings, Grid, Unreadable, key, label, number
from ..meaning.headers import Header, unit_in
from ..meaning.hints import Hints, given_header
from ..meaning.measures import Measure, measure
from .blocks import Block, cut_block, filled_cells
from .body import LABEL_ROLES, Body, count_values, is_small, is_value
from .header_rows import is_row_of_units, makes_a_table, read_headers, side_by_side
from .matrices import heads_a_matrix

_SEARCHED_COLUMNS = 500  # a header row shows itself within these
_MOST_ROWS_TO_UNITS = 3  # from a header down to its row of units
_TITLE_ROWS = 2
_LEAST_FLEET_COLUMNS = 3

# Limits that keep the search linear, and quick on text that is no table. No sheet of tables comes near them.
_MOST_STRAY_TEXT = 100_000  # characters of different texts, in rows outside all tables
_MOST_HEADER_ROWS = 1_000
_MOST_HEADERS = 20_000  # more than a spreadsheet has columns
_MOST_PASSES = 2  # over the sheet's cells, by all the tables tried
_FREE_CELLS = 200_000  # that may be looked at besides

_DEMAND_WORD = re.compile(r"demand|load|last|carga|bedarf|^p_?[dl]\b", re.IGNORECASE)
_DEMAND_SENTENCE = re.compile(
    r"(.{2,40}?)\s*(?:[:=]|\bis\b|\bof\b|\s)\s*(\d+(?:,\d{3})*(?:\.\d{1,2}|\.\d{4,})?)\s*([kMG]W)?\.?", re.IGNORECASE
)
_MOST_SENTENCES = 2_000  # on one sheet

Statement = tuple[str, Cell, int]  # what is stated, its value, and the value's column


def find_blocks(grid: Grid, hints: Hints) -> tuple[list[Block], Grid]:
    """The sheet's tables, and the sheet with their cells taken out."""
    down = _TableSearch(_copied(grid), hints)
    if not any(block.is_fleet for block in down.blocks):
        across = _TableSearch(grid.transposed(), hints)
        if _most_roles(across.blocks) > _most_roles(down.blocks) and not all(map(_is_one_demand, across.blocks)):
            down = _TableSearch(across.grid.transposed(), hints)
            blocks = across.blocks + down.blocks + _take_demand_sentences(down.grid, hints)
            return _with_problems(blocks, across.problems + down.problems), down.grid
    rest, problems = down.grid, down.problems
    blocks = down.blocks + _take_demand_sentences(rest, hints)
    if not problems and any(map(_DEMAND_WORD.search, rest.texts())):
        across = _TableSearch(rest.transposed(), hints)
        blocks += across.blocks
        rest, problems = across.grid.transposed(), across.problems
    return _with_problems(blocks, problems), rest


def _with_problems(blocks: list[Block], problems: list[str]) -> list[Block]:
    """A table may go on in a part of its sheet that was not searched, so it is refused if it is used."""
    for block in blocks:
        block.findings.problems += problems
    return blocks


def _copied(grid: Grid) -> Grid:
    return replace(grid, rows=[row.copy() for row in grid.rows])


def _most_roles(blocks: list[Block]) -> int:
    return max((len(block.roles) for block in blocks), default=0)


def _is_one_demand(block: Block) -> bool:
    """A list of parameters, turned on its side, looks like a table of periods called Value and Unit."""
    cells = block.demand_cells
    return count_values(cells) == 1 and any(isinstance(cell, str) and measure(cell).kind for cell in cells[1:])


def positional_block(grid: Grid, roles: tuple[str, ...], findings: Findings) -> tuple[Block, list[Block]]:
    """The table with its columns named in order, and any demand beside it. Of its own header only the units count."""
    rest = _copied(grid)
    demands = _take_demand_sentences(rest, Hints())
    top = next((row for row, cells in enumerate(rest.rows) if count_values(cells) > 1), len(grid.rows))
    columns = zip(*rest.rows[top:], strict=True)
    used = [index for index, cells in enumerate(columns) if filled_cells(list(cells))]
    if len(used) != len(roles):
        findings.stop(f"{grid.where}: --columns names {len(roles)} columns, and the table has {len(used)}")
    above = rest.rows[max(top - 2, 0) : top]  # a header, and a row of units
    if above:
        findings.notes.append(f"Not read as data: the row above {grid.address(top, used[0])}.")
    headers = {}
    for index, role in zip(used, roles, strict=True):
        units = [unit_in(label(row[index])) for row in above]
        headers[index] = given_header(role, role, next((unit for unit in units if unit.kind), Measure()))
    return cut_block(rest, top, Body(rest, top, headers, Hints(), findings).data_lines(), headers), demands


class _TableSearch:
    """The tables that run downwards. Their cells are emptied in `grid`, and rows that were not searched are cut off."""

    def __init__(self, grid: Grid, hints: Hints) -> None:
        self.grid, self.hints = grid, hints
        self.blocks: list[Block] = []
        self.problems: list[str] = []
        self.roles: dict[str, str] = {}  # of each text looked up
        self.end_of_tables = -1
        self.text_left = _MOST_STRAY_TEXT
        self.header_rows_left = _MOST_HEADER_ROWS
        self.headers_left = _MOST_HEADERS
        self.cells_left = _FREE_CELLS + _MOST_PASSES * sum(map(len, grid.rows))
        self._walk_down()

    def _walk_down(self) -> None:
        for row, cells in enumerate(self.grid.rows):
            texts = _texts(cells)
            if not self._could_be_headers(texts):
                continue
            new_text = sum(len(text) for text in set(texts) if text not in self.roles)
            is_header_row = self._are_headers(texts)
            if is_header_row:
                self.header_rows_left -= 1
                self.headers_left -= len([cell for cell in cells if isinstance(cell, str)])
            elif row > self.end_of_tables:
                self.text_left -= new_text
            if min(self.text_left, self.header_rows_left, self.headers_left, self.cells_left) < 0:
                self._give_up(row)
            elif is_header_row:
                self._take_tables_at(row)

    def _give_up(self, row: int) -> None:
        self.problems.append(
            f"{self.grid.place(row, 0)}: there is too much other text, or there are too many tables, to search on "
            "from here; put the case's tables in a sheet or file of their own"
        )
        del self.grid.rows[row:]

    def _could_be_headers(self, texts: list[str]) -> bool:
        """Only a demand has a table of one column."""
        if len(texts) == 1:
            return bool(self.hints.by_header) or _DEMAND_WORD.search(texts[0]) is not None
        return len(texts) > 1

    def _are_headers(self, texts: list[str]) -> bool:
        if not self._could_be_headers(texts):
            return False
        for text in texts:
            if text not in self.roles:
                self.roles[text] = self.hints.header(label(text)).role
        roles = [self.roles[text] for text in texts if self.roles[text]]
        if self.hints.by_header and any(makes_a_table(self.hints.header(label(text))) for text in texts):
            return True
        return "demand_mw" in roles or (len(roles) > 1 and not set(roles) <= LABEL_ROLES)

    def _take_tables_at(self, row: int) -> None:
        grid = self.grid
        below = _next_filled(grid, row)
        under = grid.rows[below] if below is not None else []
        start, units = row + 1, None
        if below is not None and is_row_of_units(under[:_SEARCHED_COLUMNS]):
            start, units = below + 1, under
        elif self._are_headers(_texts(under)) and count_values(under) == 0:
            return  # this row only groups the headers under it
        title = _title(grid, row)
        self.cells_left -= len(grid.rows[row])
        for headers in side_by_side(grid, start, read_headers(grid, row, units, self.hints)):
            findings = Findings()
            body = Body(grid, start, headers, self.hints, findings)
            lines = body.data_lines()
            self.cells_left -= (body.end - row) * len(headers)
            if not lines:
                continue
            own = _without_loss_matrix(grid, row, lines, headers)
            self.blocks.append(replace(cut_block(grid, row, lines, own), title=title, findings=findings))
            self.end_of_tables = max(self.end_of_tables, lines[-1])
            for line in (*range(row, start), *body.repeated_headers, *lines):
                cells = grid.rows[line]
                for column in own:
                    cells[column] = None


def _texts(cells: list[Cell]) -> list[str]:
    return [cell for cell in cells[:_SEARCHED_COLUMNS] if isinstance(cell, str)]


def _title(grid: Grid, header_row: int) -> str:
    above = grid.rows[max(header_row - _TITLE_ROWS, 0) : header_row]
    return " ".join(label(text) for cells in above for text in _texts(cells))


def _next_filled(grid: Grid, row: int) -> int | None:
    following = range(row + 1, min(row + 1 + _MOST_ROWS_TO_UNITS, len(grid.rows)))
    return next((line for line in following if filled_cells(grid.rows[line])), None)


def _without_loss_matrix(grid: Grid, header_row: int, rows: list[int], part: dict[int, Header]) -> dict[int, Header]:
    """A B matrix may follow the fleet's columns with no gap. It is left on the sheet, to be found there."""
    columns = list(part)
    stops = [len(columns)]
    if key(part[columns[-1]].text) == "b0":
        stops.append(len(columns) - 1)
    for stop in stops:
        start = stop - len(rows)
        if start < _LEAST_FLEET_COLUMNS or len(rows) < 2:
            continue
        keys = [key(grid.rows[header_row][column]) for column in columns[start:stop]]
        names = [{key(grid.rows[row][column]) for row in rows} for column in columns[:2]]
        if not heads_a_matrix(keys, names):
            continue
        kept = {column: part[column] for column in columns[:start]}
        are_small = all(is_small(grid.rows[row][column]) for row in rows for column in columns[start:])
        if are_small and cut_block(grid, header_row, rows, kept).is_fleet:
            return kept
    return part


def _take_demand_sentences(grid: Grid, hints: Hints) -> list[Block]:
    """Cells such as "Demand = 800 MW", and a label with one number to its right. Reserve is given the same ways."""
    blocks: list[Block] = []
    findings = Findings()
    for row, cells in enumerate(grid.rows):
        for column, cell in enumerate(cells):
            if not isinstance(cell, str) or not (_DEMAND_WORD.search(cell) or "reserve" in cell.lower()):
                continue
            statement = _statement(cells, column)
            if statement is None:
                continue
            text, value, at = statement
            header = hints.header(label(text))
            if header.role not in ("demand_mw", "reserve_mw"):
                continue
            if len(blocks) == _MOST_SENTENCES:
                findings.problems.append(f"{grid.where}: over {_MOST_SENTENCES:,} cells state a demand; use a table")
                return blocks
            lone_cell = _lone_cell(header.text, value, grid.place(row, at))
            blocks.append(Block(grid, [header], [lone_cell], findings=findings))
            cells[column] = cells[at] = None
    return blocks


def _statement(cells: list[Cell], column: int) -> Statement | None:
    """What the text in this column states, alone or with the two cells after it."""
    text = cells[column]
    following = (index for index in range(column + 1, len(cells)) if cells[index] not in (None, "=", ":"))
    after = list(islice(following, 2))
    first = cells[after[0]] if after else None
    second = cells[after[1]] if len(after) > 1 else None
    written = f"{text} {first}" if isinstance(first, str) and first[0].isdigit() else text
    if sentence := _DEMAND_SENTENCE.fullmatch(written.lstrip("#% ")):
        subject, digits, unit = sentence.groups()
        value: Cell = number(digits.replace(",", ""))
        if unit is None and is_value(first) and after[0] == column + 1:
            value = Unreadable("runs on into the next cell; take the comma out of the number")
        return f"{subject} ({'MW' if unit is None else unit})", value, column
    is_spreadsheet_error = str(first).startswith("#")
    if is_value(second) or not (is_value(first) or is_spreadsheet_error):
        return None
    if measure(label(second)).kind:
        text = f"{text} ({second})"
    return text, first, after[0]


def _lone_cell(header: str, value: Cell, place: str) -> Column:
    return Column(header, [value], lambda _: place)
