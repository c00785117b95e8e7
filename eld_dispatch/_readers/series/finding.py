"""Finding the demand: among a case's tables, or in a file of its own."""

import re
from dataclasses import replace

from ..._model import CaseError, listed
from ..cells import Cell, Column, Findings, Grid, key, label, rows_of
from ..meaning.headers import Header
from ..meaning.hints import Hints
from ..tables.blocks import Block, cut_block, filled_cells, headed
from ..tables.body import is_counting, is_value
from ..tables.continuations import join_continuations
from ..tables.finder import find_blocks
from ..tables.timestamps import read_stamps
from .loads import no_demand_header
from .table import whole_sheet
from .times import read_times, with_calendar_as_date

_HOUR = re.compile(r"(?:h|hr|he|hour)?(\d\d?)(?:00)?")
_PERIOD = re.compile(r"(?:p|period)?(\d{1,3})")
_PERIODS_IN_A_DAY = (24, 48, 96, 144, 288)
_PLACE = re.compile(r"(bus|node|area|region|zone)")
DEMAND_SHEETS = ("demand", "load", "loads", "loaddata", "demanddata")


def choose_demand(
    blocks: list[Block], fleet: Block, grids: list[Grid], hints: Hints, findings: Findings
) -> tuple[Block | None, str]:
    """The block of a case that holds the demand, or else why none was taken."""
    fleet_sheets = {block.grid.name for block in blocks if block.is_fleet} | {fleet.grid.name}
    rivals = fleet_sheets - {fleet.grid.name}
    theirs = tuple(key(name) for name in rivals if key(name) and key(name) not in key(fleet.grid.name) + "demand")
    own = [block for block in blocks if block.grid.name not in rivals and not key(block.grid.name).startswith(theirs)]
    demands = [block for block in own if "demand_mw" in block.roles]
    for grid in grids:
        is_unread = grid.name not in fleet_sheets | {block.grid.name for block in demands}
        if is_unread and key(grid.name) in DEMAND_SHEETS and len(grid.rows) > 1:
            sheet = whole_sheet(grid, hints)
            demands += [_days_by_periods(sheet, findings) or sheet] if _has_periods(sheet) else []
    demands = [block for block in demands if key(block.grid.name) == "demand"] or demands
    if not demands:
        return None, ""
    block, place = demands[0], demands[0].columns[0].place(0)
    if len({tuple(map(label, block.demand_cells)) for block in demands}) > 1:
        return None, f"several places could hold the demand ({listed(block.columns[0].place(0) for block in demands)})"
    if not _has_periods(block) and len(values := block.demand_cells) > 1:
        is_beside_fleet = block.grid.name == fleet.grid.name and len(block.columns) == 1
        by_unit = is_beside_fleet and len(values) == len(fleet.columns[0].cells)
        if by_unit and len(set(map(label, values))) == 1:
            block = replace(block, columns=[replace(column, cells=column.cells[:1]) for column in block.columns])
        elif by_unit or any(_PLACE.match(key(header.text)) for header in block.headers):
            return None, f"the loads at {place} seem to be by place, not by period"
    if key(block.grid.name) != "demand":
        findings.notes.append(f"The demand is from {place}.")
    reserves = [other for other in own if other.roles == {"reserve_mw"}]
    if reserves and "reserve_mw" not in block.roles:
        block = _with_reserve(block, reserves[0])
    return block, ""


def _with_reserve(block: Block, one_value: Block) -> Block:
    every_period = [rows_of(column, [0] * len(block.columns[0].cells)) for column in one_value.columns]
    block = replace(block, further_sheets=(*block.further_sheets, one_value.grid.name))
    return replace(block, headers=block.headers + one_value.headers, columns=[*block.columns, *every_period])


def _has_periods(block: Block) -> bool:
    try:
        return read_times(headed(block)) is not None
    except CaseError:
        return True  # with a wrong date, which is reported if the table is used


def _is_all_periods(sheet: Block) -> bool:
    """Every row is at a time or has a number, so the sheet holds nothing but this table."""
    times = read_times(headed(sheet))
    labels = times.labels.cells if times else [""]
    return all(text[:1].isdigit() for text in labels) or read_stamps(labels) is not None


def demand_block(grids: list[Grid], hints: Hints, findings: Findings) -> Block:
    """The demand in a file of its own, which need not have a header that we know, or any."""
    filled = [grid for grid in grids if any(cell is not None for row in grid.rows for cell in row)]
    filled = [grid for grid in filled if key(grid.name) == "demand"] or filled
    if not filled:
        raise no_demand_header(grids[0].where)
    sheets = [whole_sheet(grid, hints) for grid in filled]
    timed = [sheet for sheet in sheets if _is_one_table(sheet) and _has_periods(sheet)]
    if len(filled) == 1 and timed and _is_all_periods(timed[0]):
        return _days_by_periods(timed[0], findings) or timed[0]
    found = join_continuations([block for grid in filled for block in find_blocks(grid, hints)[0]])
    blocks = [block for block in found if "demand_mw" in block.roles]
    if not blocks and len(timed) < 2 and _runs_across(filled[0]):
        return _bare_profile(filled[0].transposed(), hints, findings)
    blocks = blocks or timed
    if len(blocks) > 1:
        raise CaseError(f"{blocks[0].grid.where}: the file holds several demands; keep one")
    if blocks:
        return _days_by_periods(blocks[0], findings) or blocks[0]
    return _bare_profile(filled[0], hints, findings)


def _is_one_table(sheet: Block) -> bool:
    """It has a row of headers, and they do not come again beside themselves."""
    texts = [header.text for header in sheet.headers if header.text]
    if len(sheet.columns) < 2 or not texts or len(set(texts)) < len(texts):
        return False
    first = sheet.headers[0].text
    return not (first[:1].isdigit() or read_stamps([first]))


def _bare_profile(grid: Grid, hints: Hints, findings: Findings) -> Block:
    """With no known header: one column of numbers, perhaps after a column of labels or of counted periods."""
    top, *below = (row for row, cells in enumerate(grid.rows) if filled_cells(cells))
    first = grid.rows[top]
    if _is_header(first):
        return whole_sheet(replace(grid, is_text=False), hints)
    is_from_pandas = first in ([0], [None, 0])  # which heads a nameless series with 0
    rows = below if is_from_pandas else [top, *below]
    block = cut_block(grid, top, rows, {column: Header("") for column in range(len(first))})
    if not 0 < len(block.columns) <= 2:
        raise no_demand_header(grid.where)
    headers = [Header("", "demand_mw")]
    if len(block.columns) == 2:
        labels = list(block.columns[0].cells)
        if any(map(is_value, labels)) and not (len(labels) > 1 and is_counting(labels)):
            raise no_demand_header(grid.where)
        headers.insert(0, Header("", "period" if read_stamps([label(cell) for cell in labels]) else "ignore"))
    findings.notes.append(f"The demand file has no known header; its column {len(headers)} is read as the demand.")
    return replace(block, headers=headers)


def _is_header(cells: list[Cell]) -> bool:
    last = cells[-1]
    return isinstance(last, str) and len(last) > 1 and last.lower() != "n/a"


def _runs_across(grid: Grid) -> bool:
    """One long row of numbers, perhaps under a row of labels or of counted periods."""
    rows = [filled for cells in grid.rows if (filled := filled_cells(cells))]
    if not 0 < len(rows) <= 2 or sum(map(is_value, rows[-1])) < 3:
        return False
    periods = rows[0][1:]
    are_times = all(re.search(r"\d:\d\d", label(cell)) for cell in periods)
    return len(rows) == 1 or is_counting(periods) or are_times


def _counted(columns: list[Column], header: re.Pattern[str]) -> dict[int, Column]:
    """By number, the columns with such a header, if they count through a day from 0 or from 1."""
    counted = {int(match[1]): column for column in columns if (match := header.fullmatch(key(column.header)))}
    count = len(counted)
    is_a_day = count in _PERIODS_IN_A_DAY and list(counted) in ([*range(count)], [*range(1, count + 1)])
    return counted if is_a_day else {}


def _days_by_periods(table: Block, findings: Findings) -> Block | None:
    """A row for each day, and a column for each of its hours or shorter periods."""
    if not (len(table.columns) > min(_PERIODS_IN_A_DAY) and table.columns[0].cells):
        return None
    days, *others = with_calendar_as_date(table.columns)
    if not (periods := _counted(others, _PERIOD) or _counted(others, _HOUR)):
        return None
    count = len(periods)
    stamps = read_stamps([label(day) for day in days.cells])
    has_hours_down = any(header.role == "period" and column in others for header, column in headed(table))
    has_hours_down |= ":" in label(days.cells[0])
    if has_hours_down or (not stamps and (count > 24 or re.fullmatch("hour|period|time", key(days.header)))):
        return None  # numbered zones
    if any(re.search(r"\b[kG]W", label(cell)) for row in table.grid.rows[:5] for cell in row):
        raise no_demand_header(table.grid.where)
    noun = "hour" if count == 24 else "period"
    findings.notes.append(f"The demand file is read as a row for each day and a column for each {noun}, in MW.")
    by_period, rows = list(periods.values()), range(len(days.cells))
    each_period = [row for row in rows for _ in periods]

    def load_place(index: int) -> str:
        return by_period[index % count].place(index // count)

    zones = [rows_of(column, each_period) for column in others if _PLACE.match(key(column.header))]
    columns = [
        rows_of(days, each_period),
        Column(noun, [period for _ in rows for period in periods], load_place),
        Column("demand_mw", [column.cells[row] for row in rows for column in by_period], load_place),
        *zones,
    ]
    headers = [Header(days.header, "period"), Header(noun, "period"), Header("demand_mw", "demand_mw")]
    return Block(table.grid, headers + [Header(zone.header) for zone in zones], columns)
