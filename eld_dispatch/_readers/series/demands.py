"""Finding the demand: among a case's blocks, or in a file of its own."""

import re
from dataclasses import replace

from ..._model.errors import CaseError
from ..._model.text import listed
from ..cells import Column, Findings, Grid, Table, key, label
from ..meaning.columns import to_table
from ..meaning.headers import Header, unit_in
from ..meaning.hints import Hints
from ..meaning.naming import numbering
from ..tables.blocks import Block, first_wide_row, headed, plain_block, transposed
from ..tables.body import is_counting, is_value
from ..tables.continuations import join_continuations
from ..tables.finder import find_blocks

_HOUR = re.compile(r"(?:h|hr|he|hour)?\d\d?")
_PLACE = re.compile(r"(bus|node|area|region|zone)")


def choose_demand(blocks: list[Block], fleet: Block, findings: Findings) -> tuple[Block | None, str]:
    """The block that holds the demand, or else why none was taken."""
    rivals = {block.grid.name for block in blocks if block.is_fleet} - {fleet.grid.name}
    theirs = tuple(key(name) for name in rivals if key(name) and key(name) not in key(fleet.grid.name) + "demand")
    own = [block for block in blocks if block.grid.name not in rivals and not key(block.grid.name).startswith(theirs)]
    demands = [block for block in own if "demand_mw" in block.roles]
    demands = [block for block in demands if key(block.grid.name) == "demand"] or demands
    if not demands:
        return None, ""
    block, place = demands[0], demands[0].columns[0].place(0)
    if len({tuple(map(label, block.demand_cells)) for block in demands}) > 1:
        return None, f"several places could hold the demand ({listed(block.columns[0].place(0) for block in demands)})"
    if "period" not in block.roles and len(values := block.demand_cells) > 1:
        by_unit = (
            block.grid.name == fleet.grid.name
            and len(values) == len(fleet.columns[0].cells)
            and len(block.columns) == 1
        )
        if by_unit and len(set(map(label, values))) == 1:
            block = replace(block, columns=[replace(column, cells=column.cells[:1]) for column in block.columns])
        elif by_unit or any(_PLACE.match(key(header.text)) for header in block.headers):
            return None, f"the loads at {place} seem to be by place, not by period"
    if key(block.grid.name) != "demand":
        findings.notes.append(f"The demand is from {place}.")
    reserves = [other for other in own if other.roles == {"reserve_mw"}]
    if reserves and "reserve_mw" not in block.roles:
        reserve = reserves[0].columns[0]
        every_period = replace(
            reserve, cells=[reserve.cells[0]] * len(block.demand_cells), place=lambda _: reserve.place(0)
        )
        block = replace(block, headers=block.headers + reserves[0].headers, columns=[*block.columns, every_period])
    return block, ""


def demand_table(grids: list[Grid], hints: Hints, findings: Findings) -> Table:
    """The demand in a file of its own, which need not have a header that we know, or any."""
    found = join_continuations([block for grid in grids for block in find_blocks(grid, hints)[0]])
    blocks = [block for block in found if "demand_mw" in block.roles]
    blocks = [block for block in blocks if key(block.grid.name) == "demand"] or blocks
    if len(blocks) > 1:
        raise CaseError(f"{blocks[0].grid.where}: the file holds several demands; keep one")
    block = (
        blocks[0] if blocks else _bare_profile(next((grid for grid in grids if grid.rows), grids[0]), hints, findings)
    )
    findings.absorb(block.findings)
    return to_table(headed(block), "demand", block.grid.where, hints, findings)


def _bare_profile(grid: Grid, hints: Hints, findings: Findings) -> Block:
    """One column of numbers, perhaps after a column of labels or of counted periods."""
    refusal = CaseError(f"{grid.where}: it is not clear which column is the demand; head it demand_mw, in MW")
    top = next((row for row, cells in enumerate(grid.rows) if any(cell is not None for cell in cells)), None)
    if top is None:
        raise refusal
    if by_day := _days_by_hours(grid, findings):
        return by_day
    if _runs_across(grid):
        return _bare_profile(transposed(grid), hints, findings)
    first = grid.rows[top]
    # pandas heads a nameless series with 0.
    has_header = (isinstance(first[-1], str) and len(first[-1]) > 1 and first[-1].lower() != "n/a") or first in (
        [0],
        [None, 0],
    )
    if not has_header:
        rows = [[None] * len(first), *grid.rows[top:]]
        grid = replace(grid, rows=rows, address=lambda row, column, own=grid: own.address(row + top - 1, column))  # type: ignore[misc]
    block = plain_block(grid, hints, top if has_header else 0)
    units = [unit_in(header.text) for header in block.headers]
    powers = [index for index, unit in enumerate(units) if unit.kind == "power"]
    chosen = powers[0] if len(powers) == 1 else len(units) - 1
    labels = block.columns[0].cells if chosen == 1 else []
    counted = not any(map(is_value, labels)) or (len(labels) > 1 and is_counting(list(labels))) or has_header
    if not units or (len(powers) != 1 and (len(units) > 2 or units[chosen].kind or not counted)):
        raise refusal
    findings.notes.append(f"The demand file has no known header; its column {chosen + 1} is read as the demand.")
    headers = [h if h.role == "period" else Header(h.text) for h in block.headers]
    headers[chosen] = Header(headers[chosen].text, "demand_mw", unit=units[chosen])
    return replace(block, headers=headers)


def _runs_across(grid: Grid) -> bool:
    """One long row of numbers, perhaps under a row of labels or of counted periods."""
    rows = [filled for cells in grid.rows if (filled := [cell for cell in cells if cell is not None])]
    if not 0 < len(rows) <= 2 or sum(map(is_value, rows[-1])) < 3:
        return False
    periods = rows[0][1:]
    are_times = all(re.search(r"\d:\d\d", label(cell)) for cell in periods)
    return len(rows) == 1 or is_counting(periods) or are_times


def _days_by_hours(grid: Grid, findings: Findings) -> Block | None:
    """A row for each day, and a column for each of its 24 hours."""
    table = plain_block(grid, Hints(), first_wide_row(grid))
    days, *hours = table.columns
    hours = [column for column in hours if _HOUR.fullmatch(key(column.header))]
    if numbering([key(column.header) for column in hours])[1] not in ([*range(24)], [*range(1, 25)]):
        return None
    if table.headers[0].role != "period" or any(re.search(r"\b[kG]W", label(c)) for row in grid.rows[:5] for c in row):
        return None
    findings.notes.append("The demand file is read as a row for each day and a column for each hour, in MW.")
    periods = [f"{label(day)}, {column.header}" for day in days.cells for column in hours]
    loads = [column.cells[row] for row in range(len(days.cells)) for column in hours]
    columns = [
        Column("period", periods, lambda index: days.place(index // 24)),
        Column("demand_mw", loads, lambda index: hours[index % 24].place(index // 24)),
    ]
    return Block(grid, [Header(column.header, column.header) for column in columns], columns)
