"""Finding the tables on a sheet: where their headers are, and which way they run."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

from ..cells import Cell, Findings, Grid, key, label
from ..meaning.headers import COST_TERMS, LETTER, Header, unit_in
from ..meaning.hints import Hints
from ..meaning.measures import Measure, measure
from .blocks import Block, cut_block, transposed
from .body import DEMAND_ROLES, LABEL_ROLES, body_rows, is_small, is_value
from .matrices import heads_a_matrix
from .sentences import DEMAND_WORD, take_demand_sentences

_ZONES = re.compile(r"(?![(\[]10?\W*-\d[)\]]$)[^\w^]*\d[\d.]*[^\w^]+\d[\d\W]*")  # [210 240], but not the scale (10-3)
_NOT_ACTIVE_POWER = re.compile(r"reactive|\bq|mvar|voltage|time|start|shut", re.IGNORECASE)


def find_blocks(grid: Grid, hints: Hints) -> tuple[list[Block], Grid]:
    """The sheet's tables, and the sheet with their cells taken out."""
    rest = replace(grid, rows=[row.copy() for row in grid.rows])
    blocks = list(_take_blocks(rest, hints))
    if not any(block.is_fleet for block in blocks):
        turned = transposed(grid)
        across = list(_take_blocks(turned, hints))
        if _most_roles(across) > _most_roles(blocks) and not all(map(_is_one_demand, across)):
            rest = transposed(turned)
            return across + list(_take_blocks(rest, hints)) + take_demand_sentences(rest, hints), rest
    blocks += take_demand_sentences(rest, hints)
    if any(isinstance(cell, str) and DEMAND_WORD.search(cell) for row in rest.rows for cell in row):
        turned = transposed(rest)
        blocks += _take_blocks(turned, hints)
        rest = transposed(turned)
    return blocks, rest


def _most_roles(blocks: list[Block]) -> int:
    return max((len(block.roles) for block in blocks), default=0)


def _is_one_demand(block: Block) -> bool:
    """A list of parameters, turned on its side, looks like a table of periods called Value and Unit."""
    cells = block.demand_cells
    return sum(map(is_value, cells)) == 1 and any(isinstance(cell, str) and measure(cell).kind for cell in cells[1:])


def positional_block(grid: Grid, roles: tuple[str, ...], findings: Findings) -> tuple[Block, list[Block]]:
    """The table with its columns named in order, and any demand beside it. Of its own header only the units count."""
    rest = replace(grid, rows=[row.copy() for row in grid.rows])
    demands = take_demand_sentences(rest, Hints())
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
    return cut_block(rest, top, body_rows(rest, top, headers, Hints(), findings), headers), demands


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
        for whole in _parts(grid, start, headers):
            findings = Findings()
            if rows := body_rows(grid, start, whole, hints, findings):
                part = _without_loss_matrix(grid, row, rows, whole)
                yield replace(cut_block(grid, row, rows, part), title=title, findings=findings)
                for line in (*range(row, start), *rows):
                    for column in part:
                        grid.rows[line][column] = None


def _without_loss_matrix(grid: Grid, header_row: int, rows: list[int], part: dict[int, Header]) -> dict[int, Header]:
    """A B matrix may follow the fleet's columns with no gap. It is left on the sheet, to be found there."""
    columns = list(part)
    for stop in (len(columns), len(columns) - 1):  # B0 may come last
        start = stop - len(rows)
        if start < 3 or len(rows) < 2 or (stop < len(columns) and key(part[columns[-1]].text) != "b0"):
            continue
        kept = {column: part[column] for column in columns[:start]}
        names = [{key(grid.rows[row][column]) for row in rows} for column in columns[:2]]
        if (
            heads_a_matrix([key(grid.rows[header_row][column]) for column in columns[start:stop]], names)
            and cut_block(grid, header_row, rows, kept).is_fleet
            and all(is_small(grid.rows[row][column]) for row in rows for column in columns[start:])
        ):
            return kept
    return part


def _next_filled(grid: Grid, row: int) -> int | None:
    following = range(row + 1, min(row + 4, len(grid.rows)))
    return next((line for line in following if any(cell is not None for cell in grid.rows[line])), None)


def _is_header_row(cells: list[Cell], hints: Hints) -> bool:
    texts = [cell for cell in cells[:500] if isinstance(cell, str)]
    if len(texts) < 2 and not (texts and (DEMAND_WORD.search(texts[0]) or hints.by_header)):
        return False
    roles = [role for text in texts if (role := hints.header(label(text)).role)]
    return "demand_mw" in roles or (len(roles) > 1 and not set(roles) <= LABEL_ROLES)


def _is_row_of_units(cells: list[Cell]) -> bool:
    texts = [cell for cell in cells if isinstance(cell, str) and cell != "-"]
    units = sum(bool(measure(text).kind or (text[0] in "([" and not _ZONES.fullmatch(text))) for text in texts)
    return bool(texts) and 2 * units >= len(texts) > sum(map(is_value, cells))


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
    for run in chain.from_iterable(map(_halves, runs)):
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


def _halves(run: dict[int, Header]) -> list[dict[int, Header]]:
    """Part headers that repeat, as in Hour, Load, Hour, Load."""
    items, texts = list(run.items()), [header.meaning for header in run.values()]
    width = next((index for index, text in enumerate(texts) if index > 1 and text == texts[0]), 0)
    if not width or texts != texts[:width] * (len(texts) // width):
        return [run]
    return [dict(items[start : start + width]) for start in range(0, len(items), width)]
