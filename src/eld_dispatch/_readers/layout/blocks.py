"""Finding the tables on a sheet: where their headers are, and which way they run."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from ..cells import Cell, Column, Findings, Grid, Unreadable, key, label, number
from .body import DEMAND_ROLES, LABEL_ROLES, body_rows, is_value
from .headers import COST_TERMS, LETTER, Header, unit_in
from .hints import IGNORE, Hints
from .measures import Measure, measure

_NOT_ACTIVE_POWER = re.compile(r"reactive|\bq|mvar|voltage|time|start|shut", re.IGNORECASE)
_DEMAND_WORD = re.compile(r"demand|load|last|carga|bedarf|^p_?[dl]\b", re.IGNORECASE)
_DEMAND_SENTENCE = re.compile(
    r"(.{2,40}?)\s*(?:[:=]|\bis\b|\bof\b|\s)\s*(\d+(?:,\d{3})*(?:\.\d{1,2}|\.\d{4,})?)\s*([kMG]W)?\.?", re.IGNORECASE
)


@dataclass(frozen=True)
class Block:
    """Columns under their headers. `title` is the text just above."""

    grid: Grid
    headers: list[Header]
    columns: list[Column]
    title: str = ""
    findings: Findings | None = None  # which matter only if the block is used

    @property
    def roles(self) -> set[str]:
        return {header.role for header in self.headers} - {"", IGNORE}

    @property
    def is_fleet(self) -> bool:
        has_cost = self.roles & {*COST_TERMS, "equation"} or sum(header.role == LETTER for header in self.headers) > 1
        return "pmax" in self.roles and bool(has_cost)


def plain_block(grid: Grid, hints: Hints, header_row: int = 0) -> Block:
    """The whole grid as one table, with no guessing."""
    rows = [row for row in range(header_row + 1, len(grid.rows)) if any(cell is not None for cell in grid.rows[row])]
    texts = [label(cell) for cell in grid.rows[header_row]] if grid.rows else []
    return _block(grid, header_row, rows, {column: hints.header(text) for column, text in enumerate(texts)})


def first_wide_row(grid: Grid) -> int:
    """The row under any titles."""
    counts = [sum(cell is not None for cell in row) for row in grid.rows[:50]]
    return next((row for row, count in enumerate(counts) if count >= min(2, max(counts))), 0)


def _block(grid: Grid, header_row: int, rows: list[int], headers: dict[int, Header]) -> Block:
    def column(index: int) -> Column:
        cells = [grid.rows[row][index] for row in rows]
        return Column(headers[index].text, cells, lambda row: grid.place(rows[row] if row >= 0 else header_row, index))

    kept = [(header, found) for index, header in headers.items() if _has_content(header, found := column(index))]
    return Block(grid, [header for header, _ in kept], [found for _, found in kept])


def _has_content(header: Header, column: Column) -> bool:
    return bool(header.text) or any(cell is not None for cell in column.cells)


def find_blocks(grid: Grid, hints: Hints) -> tuple[list[Block], Grid]:
    """The sheet's tables, and the sheet with their cells taken out."""
    rest = replace(grid, rows=[row.copy() for row in grid.rows])
    blocks = list(_take_blocks(rest, hints))
    if not any(block.is_fleet for block in blocks):
        turned = _transposed(grid)
        across = list(_take_blocks(turned, hints))
        if max((len(block.roles) for block in across), default=0) > max(
            (len(block.roles) for block in blocks), default=0
        ):
            rest = _transposed(turned)
            return across + list(_take_blocks(rest, hints)) + _take_demand_sentences(rest, hints), rest
    blocks += _take_demand_sentences(rest, hints)
    if any(isinstance(cell, str) and _DEMAND_WORD.search(cell) for row in rest.rows for cell in row):
        turned = _transposed(rest)
        blocks += _take_blocks(turned, hints)
        rest = _transposed(turned)
    return blocks, rest


def positional_block(grid: Grid, roles: tuple[str, ...], findings: Findings) -> tuple[Block, list[Block]]:
    """The table with its columns named in order, and any demand beside it. Of its own header only the units count."""
    rest = replace(grid, rows=[row.copy() for row in grid.rows])
    demands = _take_demand_sentences(rest, Hints())
    top = next((row for row, cells in enumerate(rest.rows) if sum(map(is_value, cells)) > 1), len(grid.rows))
    used = [
        index for index, cells in enumerate(zip(*rest.rows[top:], strict=True)) if any(c is not None for c in cells)
    ]
    if len(used) != len(roles):
        findings.problems.append(f"{grid.where}: --columns names {len(roles)} columns, and the table has {len(used)}")
        findings.raise_any()
    above = rest.rows[max(top - 2, 0) : top]
    findings.notes += [f"Not read as data: the row above {grid.address(top, used[0])}."] * bool(above)
    headers = {
        index: Header(
            role, role, -1, unit=next((u for row in above if (u := unit_in(label(row[index]))).kind), Measure())
        )
        for index, role in zip(used, roles, strict=True)
    }
    return _block(rest, top, body_rows(rest, top, headers, Hints(), findings), headers), demands


def _transposed(grid: Grid) -> Grid:
    rows = [list(column) for column in zip(*grid.rows, strict=True)]
    return replace(grid, rows=rows, address=lambda row, column: grid.address(column, row), is_text=False)


def _take_blocks(grid: Grid, hints: Hints) -> Iterator[Block]:
    """Yield each table that runs downwards, and empty its cells."""
    for row, cells in enumerate(grid.rows):
        if not _is_header_row(cells, hints):
            continue
        below = _next_filled(grid, row)
        under = grid.rows[below] if below else []
        has_units = _is_row_of_units(under)
        if _is_header_row(under, hints) and not any(map(is_value, under)) and not has_units:
            continue  # this row only groups the headers under it
        start = (below if has_units and below else row) + 1
        headers = _headers(grid, row, grid.rows[start - 1] if has_units else None, hints)
        title = " ".join(
            label(cell) for line in grid.rows[max(row - 2, 0) : row] for cell in line if isinstance(cell, str)
        )
        for part in _parts(grid, start, headers):
            findings = Findings()
            if rows := body_rows(grid, start, part, hints, findings):
                yield replace(_block(grid, row, rows, part), title=title, findings=findings)
                for line in (*range(row, start), *rows):
                    for column in part:
                        grid.rows[line][column] = None


def _next_filled(grid: Grid, row: int) -> int | None:
    following = range(row + 1, min(row + 4, len(grid.rows)))
    return next((line for line in following if any(cell is not None for cell in grid.rows[line])), None)


def _is_header_row(cells: list[Cell], hints: Hints) -> bool:
    texts = [cell for cell in cells[:500] if isinstance(cell, str)]
    if len(texts) < 2 and not (texts and (_DEMAND_WORD.search(texts[0]) or hints.by_header)):
        return False
    roles = [role for text in texts if (role := hints.header(label(text)).role)]
    return "demand_mw" in roles or (len(roles) > 1 and not set(roles) <= LABEL_ROLES)


def _is_row_of_units(cells: list[Cell]) -> bool:
    texts = [cell for cell in cells if isinstance(cell, str) and cell != "-"]
    return bool(texts) and 2 * sum(bool(measure(text).kind) or text[0] in "([" for text in texts) >= len(texts) > sum(
        map(is_value, cells)
    )


def _headers(grid: Grid, row: int, units: list[Cell] | None, hints: Hints) -> dict[int, Header]:
    above = grid.rows[row - 1] if row and sum(isinstance(cell, str) for cell in grid.rows[row - 1]) > 1 else None
    headers, group = {}, ""
    for column, cell in enumerate(grid.rows[row]):
        over = label(above[column]) if above and isinstance(above[column], str) else ""
        group = over or (group if cell is not None else "")
        text = label(cell) if isinstance(cell, str) else over if cell is None else ""
        if units and isinstance(units[column], str) and text and units[column] not in ("-", cell):
            text = f"{text} ({label(units[column]).strip('()[]')})"
        header = hints.header(text)
        if group and group != text and header.rank >= 0:
            joined = hints.header(f"{text} {group}")
            joined = joined if joined.role else hints.header(f"{group} {text}")
            if joined.role and not header.unit.kind and header.role not in LABEL_ROLES:
                header = joined
            elif _NOT_ACTIVE_POWER.search(group) and header.rank > 0 and len(group) < 40:
                header = Header(f"{group} {text}")
            elif "emission" in group.lower() and header.role == LETTER and not header.unit.kind:
                header = hints.header(f"emission {text}")
        headers[column] = header
    return headers


def _parts(grid: Grid, start: int, headers: dict[int, Header]) -> Iterator[dict[int, Header]]:
    """Part a row of headers into the tables that stand side by side."""
    runs: list[dict[int, Header]] = [{}]
    for column, header in headers.items():
        if header.text or any(cells[column] is not None for cells in grid.rows[start : start + 3]):
            runs[-1][column] = header
        elif runs[-1]:
            runs.append({})
    fleets: list[dict[int, Header]] = []
    for run in runs:
        roles = {header.role for header in run.values()}
        if "demand_mw" in roles and not roles & {"pmax", "pmin", LETTER, *COST_TERMS}:
            yield run
            continue
        if "demand_mw" in roles:
            yield (demand := {column: header for column, header in run.items() if header.role in DEMAND_ROLES})
            run = {column: header for column, header in run.items() if column not in demand}
        if (
            run
            and key(next(iter(run.values())).text) in ("b", "bmatrix")
            and fleets
            and len(run) > 1
            and not list(run.values())[1].text
        ):
            continue  # a loss matrix under a transposed table
        earlier = {header.role for header in fleets[-1].values()} if fleets else set()
        if fleets and not (roles & earlier) - {"", LETTER}:
            fleets[-1] |= run if roles - {""} else {}
        elif roles - {""}:
            fleets.append(run)
    yield from (part for part in fleets if sum(bool(header.role) for header in part.values()) > 1)


def _take_demand_sentences(grid: Grid, hints: Hints) -> list[Block]:
    """Cells such as "Demand = 800 MW", and a label with one number to its right. Reserve is given the same ways."""
    blocks = []
    for row, cells in enumerate(grid.rows):
        for column, cell in enumerate(cells):
            if not (isinstance(cell, str) and (_DEMAND_WORD.search(cell) or "reserve" in cell.lower())):
                continue
            after = [index for index in range(column + 1, len(cells)) if cells[index] not in (None, "=", ":")][:2]
            first, second = ([cells[index] for index in after] + [None, None])[:2]
            value: Cell
            written = f"{cell} {first}" if isinstance(first, str) and first[0].isdigit() else cell
            if sentence := _DEMAND_SENTENCE.fullmatch(written.lstrip("#% ")):
                text, value, at = f"{sentence[1]} ({sentence[3] or 'MW'})", number(sentence[2].replace(",", "")), column
                if not sentence[3] and after[:1] == [column + 1] and is_value(first):
                    value = Unreadable("runs on into the next cell; take the comma out of the number")
            elif (is_value(first) or str(first).startswith("#")) and not is_value(second):
                text, value, at = cell + (f" ({second})" if measure(label(second)).kind else ""), first, after[0]
            else:
                continue
            if (header := hints.header(label(text))).role in ("demand_mw", "reserve_mw"):
                blocks.append(Block(grid, [header], [_lone_cell(header.text, value, grid.place(row, at))]))
                cells[column] = cells[at] = None
    return blocks


def _lone_cell(header: str, value: Cell, place: str) -> Column:
    return Column(header, [value], lambda _: place)
