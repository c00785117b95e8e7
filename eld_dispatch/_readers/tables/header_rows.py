"""A row of headers, with the groups over it and the units under it, parted into the tables that it heads."""

import re
from functools import lru_cache
from itertools import takewhile

from ..cells import Cell, Grid, key, label
from ..meaning.headers import COST_ROLES, COST_TERMS, LETTER, SIZE_ROLES, Header
from ..meaning.hints import Hints
from ..meaning.measures import measure
from ..meaning.words import names_extra_cost
from .body import DEMAND_ROLES, LABEL_ROLES, count_values

Headers = dict[int, Header]  # by column

_ZONES = re.compile(r"(?![(\[]10?\W*-\d[)\]]$)[^\w^]*\d[\d.]*[^\w^]+\d[\d\W]*")  # [210 240], but not the scale (10-3)
_NOT_ACTIVE_POWER = re.compile(r"reactive|\bq|mvar|voltage|time|start|shut", re.IGNORECASE)
_PERIODS = re.compile(r"hours|periods|intervals?|hour of day|time ?(?:slot|step|period)s?", re.IGNORECASE)
_ENDS_IN_LOAD = re.compile(r"(load|demand)[\W_]*([kmg]wh?)?\W*$", re.IGNORECASE)
_FLEET_ROLES = {"pmax", "pmin", LETTER, *COST_TERMS}
_LONGEST_GROUP = 40  # characters; longer text over a header is a title
_ROWS_OF_A_PRICE_LIST = 50
_ROWS_OF_A_GAP = 3  # a column with no header, and this many empty cells, parts two tables


def is_row_of_units(cells: list[Cell]) -> bool:
    """Mostly text, of which at least half is units of measure."""
    texts = [cell for cell in cells if isinstance(cell, str) and cell != "-"]
    if len(texts) <= count_values(cells):
        return False
    units = [text for text in texts if _is_unit(text)]
    return 2 * len(units) >= len(texts)


@lru_cache(maxsize=1024)
def _is_unit(text: str) -> bool:
    if measure(text).kind:
        return True
    return text[0] in "([" and not _ZONES.fullmatch(text)


def read_headers(grid: Grid, row: int, units: list[Cell] | None, hints: Hints) -> Headers:
    headers, group, blank = {}, "", hints.header("")
    for column, (cell, over) in enumerate(zip(grid.rows[row], _groups_over(grid, row), strict=True)):
        if over or cell is None:  # otherwise the group runs on from the left
            group = over
        if cell is None:
            text = over
        elif isinstance(cell, str):
            text = label(cell)
        else:
            text = ""
        unit = units[column] if units else None
        if text and isinstance(unit, str) and unit not in ("-", cell):
            text = f"{text} ({label(unit).strip('()[]')})"
        headers[column] = _header_in_group(text, group, hints) if text or group else blank
    return headers


def _groups_over(grid: Grid, row: int) -> list[str]:
    """The text over each header. One text alone is a title, and groups nothing."""
    if row > 0:
        texts = [label(cell) if isinstance(cell, str) else "" for cell in grid.rows[row - 1]]
        if len(texts) - texts.count("") > 1:
            return texts
    return [""] * len(grid.rows[row])


def _header_in_group(text: str, group: str, hints: Hints) -> Header:
    header = hints.header(text)
    is_named_by_user = header.rank < 0
    if group in ("", text) or is_named_by_user:
        return header
    if not header.unit.kind and header.role not in LABEL_ROLES:
        for joined in (hints.header(f"{text} {group}"), hints.header(f"{group} {text}")):
            if joined.role:
                return joined
    if _NOT_ACTIVE_POWER.search(group) and header.rank > 0 and len(group) < _LONGEST_GROUP:
        return Header(f"{group} {text}")
    if "emission" in group.lower() and header.role == LETTER and not header.unit.kind:
        return hints.header(f"emission {text}")
    return header


def _demand_beside_fleet(grid: Grid, start: int, run: Headers) -> Headers:
    """The demand's own columns, and those that name its periods or go on with it below the last unit."""
    fleet = [column for column, header in run.items() if header.role in _FLEET_ROLES]
    load = next(column for column, header in run.items() if header.role == "demand_mw")
    with_load = takewhile(lambda cells: cells[load] is not None, grid.rows[start:])
    below = next((cells for cells in with_load if all(cells[column] is None for column in fleet)), None)
    demand = {}
    for column, header in run.items():
        if not header.role and _PERIODS.fullmatch(header.text):
            demand[column] = header._replace(role="period", rank=1)
        elif header.role in DEMAND_ROLES or (not header.role and below and below[column] is not None):
            demand[column] = header
    return demand


def _with_longer_loads(grid: Grid, start: int, headers: Headers) -> Headers:
    """A load under a header of the user's own shows itself by going on below the last unit."""
    fleet = [column for column, header in headers.items() if header.role in _FLEET_ROLES]
    loads = [column for column, header in headers.items() if not header.role and _ENDS_IN_LOAD.search(header.text)]
    if not fleet or not loads or "demand_mw" in _roles(headers):
        return headers
    below = next((cells for cells in grid.rows[start:] if all(cells[column] is None for column in fleet)), None)
    if below is None or any(isinstance(cell, str) and not cell[0].isdigit() for cell in below):
        return headers
    longer = [column for column in loads if isinstance(below[column], float)]
    return headers | {column: headers[column]._replace(role="demand_mw", rank=1) for column in longer}


def side_by_side(grid: Grid, start: int, headers: Headers) -> list[Headers]:
    """The tables under one row of headers: those of demand, and then those of units."""
    demands: list[Headers] = []
    fleets: list[Headers] = []
    for run in _runs(grid, start, _with_longer_loads(grid, start, headers)):
        roles = _roles(run)
        if "demand_mw" in roles and not roles & _FLEET_ROLES:
            demands.append(run)
            continue
        own = run
        if "demand_mw" in roles:
            demands.append(_demand_beside_fleet(grid, start, run))
            own = {column: header for column, header in run.items() if column not in demands[-1]}
        if fleets and _is_price_list(grid, start, own, fleets[-1]):
            continue
        if fleets and "demand_mw" not in roles and _are_stray_costs(grid, start, own):
            fleets[-1] |= own
            continue
        if not roles or (fleets and _heads_losses(own)):
            continue
        if fleets and roles & _roles(fleets[-1]) <= {LETTER}:
            fleets[-1] |= own  # more columns of the same table, after a gap
        else:
            fleets.append(own)
    return demands + [fleet for fleet in fleets if _count_known(fleet) > 1 or any(map(makes_a_table, fleet.values()))]


def makes_a_table(header: Header) -> bool:
    """A cost or a size that the user names needs no second known header beside it."""
    return header.is_by_option and header.role in COST_ROLES | SIZE_ROLES


def _is_price_list(grid: Grid, start: int, run: Headers, fleet: Headers) -> bool:
    """Prices beside names that the fleet uses too. They go by name, and not by row."""
    if "fuel_price" not in _roles(run) or not _roles(run) <= {"fuel", "fuel_price"}:
        return False
    rows = grid.rows[start : start + _ROWS_OF_A_PRICE_LIST]
    names = {key(cells[min(run)]) for cells in rows if isinstance(cells[min(run)], str)}
    return any(key(cells[column]) in names for cells in rows for column in fleet if isinstance(cells[column], str))


def _are_stray_costs(grid: Grid, start: int, run: Headers) -> bool:
    """Money after a gap, with no labels of its own, belongs to the units on its left."""
    if not run or _roles(run) & {"pmax", *LABEL_ROLES}:
        return False
    top_cells = [cells[min(run)] for cells in grid.rows[start : start + _ROWS_OF_A_GAP]]
    has_labels = any(isinstance(cell, str) for cell in top_cells) and not count_values(top_cells)
    return not has_labels and any(names_extra_cost(header.text) for header in run.values())


def _roles(headers: Headers) -> set[str]:
    return {header.role for header in headers.values() if header.role}


def _count_known(headers: Headers) -> int:
    return len([header for header in headers.values() if header.role])


def _heads_losses(run: Headers) -> bool:
    """The lone label of a loss matrix under a transposed table."""
    texts = [header.text for header in run.values()]
    return len(texts) > 1 and key(texts[0]) in ("b", "bmatrix") and not texts[1]


def _runs(grid: Grid, start: int, headers: Headers) -> list[Headers]:
    """The headers parted at empty columns, and where they repeat."""
    top_rows = grid.rows[start : start + _ROWS_OF_A_GAP]
    runs: list[Headers] = [{}]
    for column, header in headers.items():
        if header.text or any(cells[column] is not None for cells in top_rows):
            runs[-1][column] = header
        elif runs[-1]:
            runs.append({})
    return [part for run in runs for part in _repeats(run)]


def _repeats(run: Headers) -> list[Headers]:
    """Part headers that repeat, as in Hour, Load, Hour, Load."""
    meanings = [header.meaning for header in run.values()]
    if not meanings or meanings[0] not in meanings[2:]:
        return [run]
    width = meanings.index(meanings[0], 2)
    if meanings != meanings[:width] * (len(meanings) // width):
        return [run]
    items = list(run.items())
    return [dict(items[start : start + width]) for start in range(0, len(items), width)]
