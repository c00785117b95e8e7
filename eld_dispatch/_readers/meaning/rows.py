"""Tables without one row for each unit or zone: rows of blocks or fuels, like units in a row, zones in cells."""

import re
from dataclasses import replace
from itertools import pairwise

from ..._components.registry import COMMITMENT_FIELDS
from ..._model.schema import CURVE_FIELDS, MAX_UNITS
from ..cells import Cell, Column, Findings, Table, Unreadable, is_empty, key, label, number, rows_of
from .block_headers import BLOCK_EDGES, BLOCK_RATES, BLOCK_WORDS, block_role
from .headers import Headed, HeadedColumn, Header, name_and_unit
from .naming import carried_down, column_with, is_distinct
from .operation_headers import is_about_commitment
from .words import any_of, words

_BLOCK_NUMBER = re.compile(f"(?:offer|bid)?(?:{BLOCK_WORDS})(?:no|id|number|index)?")
_NAME_RANGE = re.compile(r"(\d{1,6})(?: ?(?:[-–]|to) ?(\d{1,6}))?")
_TIME = any_of("hour|period|interval|date|day|time|timestamp")
_DATE_OR_TIME = re.compile(r"\d:\d\d|\d[-/]\d\d?[-/]\d")
_MOST_BLOCKS = 99
_UPPER_ZONE_EDGE = re.compile(r"\d(?:max|high|upper|to)")


def with_blocks_across(columns: Headed, findings: Findings) -> Headed:
    """A table with a row for each block of each unit, as one with numbered columns. Any other stays as it is."""
    numbering = next((column for header, column in columns if _BLOCK_NUMBER.fullmatch(key(header.text))), None)
    names = next((column for header, column in columns if header.role == "unit" and column is not numbering), None)
    has_curve = any(header.role == "cost_quad" or header.letter for header, _ in columns)
    if names is None or has_curve or is_distinct(names):
        return columns
    rows_by_unit: dict[str, list[int]] = {}
    for row, name in enumerate(carried_down(names)):
        rows_by_unit.setdefault(name, []).append(row)
    units = list(rows_by_unit.values())
    most = max(map(len, units), default=0)
    if numbering and all(number(cell) is not None for cell in numbering.cells):
        units = [sorted(rows, key=lambda row: number(numbering.cells[row]) or 0) for rows in units]
    varying = [pair for pair in columns if pair[1] is not numbering and _varies(pair[1], units)]
    roles = {pair[1].place: role for pair in columns if (role := _long_role(pair, varying, units, bool(numbering)))}
    has_both = set(roles.values()) & set(BLOCK_EDGES) and set(roles.values()) & set(BLOCK_RATES)
    are_fuel_ranges = any(own.role in ("fuel", "cost_const") and cells.place not in roles for own, cells in varying)
    are_own_units = not numbering and any(own.role == "pmax" and cells.place not in roles for own, cells in varying)
    if not 1 < most <= _MOST_BLOCKS or not has_both or are_fuel_ranges or are_own_units:
        return columns
    _check_one_offer(numbering, [pair for pair in varying if pair[1].place not in roles], units, findings)
    across: Headed = []
    for header, column in columns:
        if column.place in roles:
            for block in range(most):
                own = rows_of(column, [rows[block] if block < len(rows) else -1 for rows in units])
                across.append((header._replace(role=roles[column.place], letter=str(block + 1)), own))
        elif column is not numbering:
            _check_one_value(header.role, column, units, findings)
            across.append((header, rows_of(column, [_first_filled(column, rows) for rows in units])))
    return across


def _check_one_offer(numbering: Column | None, varying: Headed, units: list[list[int]], findings: Findings) -> None:
    """The offers of several hours or cases would be stacked into one. `varying` differ within a unit."""
    are_numbered_once = numbering is not None and not _repeats(numbering, units)
    for header, column in varying:
        groups_rows = not header.role and not are_numbered_once and (numbering or _repeats(column, units))
        if header.role == "period" or groups_rows or (not are_numbered_once and _tells_time(header, column)):
            findings.problems.append(_several_periods(column))
            return
    if numbering and not are_numbered_once:
        findings.problems.append(f"{numbering.place(-1)}: a unit has two rows with one {numbering.header!r}; keep one")


def check_one_period(columns: Headed, findings: Findings) -> None:
    """A unit that is listed again for each hour would pass for several."""
    names = [column for header, column in columns if header.role == "unit"]
    if not names or any(map(is_distinct, names)):
        return
    units = list(zip(*(map(label, column.cells) for column in names), strict=True))
    for header, column in columns:
        times = list(map(label, column.cells))
        is_every_unit_in_every_period = len(set(zip(units, times, strict=True))) == len(set(units)) * len(set(times))
        if len(set(times)) > 1 and is_every_unit_in_every_period and _tells_time(header, column):
            findings.problems.append(_several_periods(column))
            return


def _tells_time(header: Header, column: Column) -> bool:
    is_named_so = _TIME.search(words(header.text)) and not is_about_commitment(header)
    holds_times = _DATE_OR_TIME.search(label(column.cells[0]))
    return header.role == "period" or (not header.role and bool(is_named_so or holds_times))


def _several_periods(column: Column) -> str:
    return (
        f"{column.place(-1)}: a unit's rows differ by {column.header!r}, and a unit has one cost for all periods; "
        f"keep the rows of one {column.header!r}"
    )


def _repeats(column: Column, units: list[list[int]]) -> bool:
    labels = ([text for row in rows if (text := label(column.cells[row]))] for rows in units)
    return any(len(set(own)) < len(own) for own in labels)


def _varies(column: Column, units: list[list[int]]) -> bool:
    return any(len({label(column.cells[row]) for row in rows} - {""}) > 1 for rows in units)


def _first_filled(column: Column, rows: list[int]) -> int:
    return next((row for row in rows if not is_empty(column.cells[row])), rows[0])


def _long_role(pair: HeadedColumn, varying: Headed, units: list[list[int]], is_numbered: bool) -> str | None:
    """Without numbered blocks, rows of one name must show themselves to be blocks, and not a unit typed twice."""
    header, column = pair
    if header.role in (*BLOCK_EDGES, *BLOCK_RATES):
        return header.role
    is_varying = any(column is other for _, other in varying)
    if header.role in ("pmin", "pmax"):
        limits = {own.role: cells for own, cells in varying if own.role in ("pmin", "pmax")}
        if len(limits) == 2 and _meet(limits["pmin"], limits["pmax"], units):
            return "block_start" if header.role == "pmin" else "block_end"
        return "block_mw" if is_numbered and is_varying and header.role == "pmax" else None
    if header.role not in ("", "cost_linear", "cost_const") or (header.role and not is_varying):
        return None
    name, unit = name_and_unit(header.text)
    role = block_role(key(name), unit) if key(name) not in ("x", "y", "f", "no") else None
    if header.role == "cost_linear" and role is None:
        return "block_rate" if header.is_heat else "block_price"
    return role


def _meet(low: Column, high: Column, units: list[list[int]]) -> bool:
    return all(high.cells[above] == low.cells[row] for rows in units for above, row in pairwise(rows))


def _check_one_value(role: str, column: Column, units: list[list[int]], findings: Findings) -> None:
    for rows in units if role not in ("", "ignore", "unit", "period") else ():
        if _varies(column, [rows]):
            findings.problems.append(f"{column.place(rows[-1])}: {role} belongs to the whole unit, and its rows differ")
            return


def with_counted_units(columns: Headed, names: Column | None, findings: Findings) -> tuple[Headed, Column | None]:
    """A row that stands for three units becomes three, numbered after its name."""
    counts = column_with(columns, "count")
    if counts is None:
        return columns, names
    copies: list[tuple[int, int]] = []
    for row, cell in enumerate(counts.cells):
        count = 1.0 if is_empty(cell) else number(cell)
        if count is None or not count.is_integer() or not 0 <= count <= MAX_UNITS - len(copies):
            findings.in_cell(counts.place(row), f"a count is a whole number, up to {MAX_UNITS:,} in all", "count")
        else:
            copies += [(row, copy + 1 if count > 1 else 0) for copy in range(int(count))]
    rows = [row for row, _ in copies]
    spent = (counts.place, names.place, *names.also_from) if names else (counts.place,)
    repeated = [(header, rows_of(column, rows)) for header, column in columns if column.place not in spent]
    findings.notes.append(f"Each row stands for as many units as {counts.header!r} says.")
    if names is None:
        return repeated, None
    labels = [f"{label(names.cells[row])} {copy or ''}".strip() for row, copy in copies]
    return repeated, replace(rows_of(names, rows), cells=labels)


def check_name_ranges(names: Column, findings: Findings) -> None:
    """Rows called 1, 2-4 and 5 stand for five units."""
    following, ranges = 1, []
    for row, cell in enumerate(names.cells):
        match = _NAME_RANGE.fullmatch(label(cell))
        if not match or int(match[1]) != following:
            return
        last = int(match[2] or match[1])
        if last > following:
            ranges.append(row)
        following = last + 1
    findings.problems += [
        f"{names.place(row)}: {label(names.cells[row])!r} stands for several units; give each its own row"
        for row in ranges
    ]


def fuel_owners(headed: Headed) -> Column | None:
    """The column of names, if there are fuels and a unit's further rows each start where the one above ends."""
    low, high = column_with(headed, "pmin"), column_with(headed, "pmax")
    if not low or not high or not column_with(headed, "fuel"):
        return None
    meets = [number(end) is not None and end == start for end, start in zip(high.cells, low.cells[1:], strict=False)]
    candidates = [column for header, column in headed if header.role == "unit"]
    if not any(meets) or any(len(set(map(label, column.cells)) - {""}) == len(column.cells) for column in candidates):
        return None
    for column in candidates:
        names = carried_down(column)
        repeats = [above == own for above, own in pairwise(names)]
        all_meet = all(meet for meet, repeat in zip(meets, repeats, strict=True) if repeat)
        if names[0] and all_meet and len(set(names)) == len(names) - sum(repeats):
            return replace(column, cells=names)
    return None


def whole_units(table: Table, findings: Findings) -> Table:
    """From a table of fuel ranges: each unit from the start of its first range to the end of its last."""
    names = table.columns["unit"].cells
    first = [row for row in range(len(names)) if not row or names[row] != names[row - 1]]
    last = [row - 1 for row in first[1:]] + [len(names) - 1]
    units = {}
    for name, column in table.columns.items():
        if name in ("pmin", "pmax") or name not in (*CURVE_FIELDS, "fuel"):
            units[name] = rows_of(column, last if name == "pmax" else first)
        if name not in (*CURVE_FIELDS, "fuel"):
            is_for_commitment = name in COMMITMENT_FIELDS
            own = findings.for_commitment() if is_for_commitment else findings
            unfilled = (None, 0) if is_for_commitment else (None,)
            own.problems += [
                f"{column.place(row)}: {name} belongs to the whole unit, and differs from its first row's"
                for start, end in zip(first, last, strict=True)
                for row in range(start + 1, end + 1)
                if column.cells[row] not in (*unfilled, column.cells[start])
            ]
    findings.notes.append("A unit's several rows are read as its fuel ranges.")
    return Table(table.where, units)


def with_names_carried_down(table: Table, findings: Findings) -> Table:
    """A unit may be named in its first row only, if each further range lies above the one before."""
    names = table.columns.get("unit")
    low = table.columns.get("low") or table.columns.get("pmin")
    high = table.columns.get("high") or table.columns.get("pmax")
    if not (names and low and high):
        return table
    cells = list(names.cells)
    for row in range(1, len(cells)):
        start, end = number(low.cells[row]), number(high.cells[row - 1])
        if cells[row] is None and start is not None and end is not None and start >= end:
            cells[row] = cells[row - 1]
    if cells != list(names.cells):
        findings.notes.append(f"In {table.where}, a row with no name belongs to the unit above it.")
    return replace(table, columns=table.columns | {"unit": replace(names, cells=cells)})


def zones_in_cells(columns: list[Column], names: list[Cell], where: str, findings: Findings) -> Table:
    """Cells such as "[210 240] [350 380]" or "210-240; 350-380", or a numbered pair of columns for each zone."""
    by_zone: dict[str, list[Column]] = {}
    for column in sorted(columns, key=lambda column: bool(_UPPER_ZONE_EDGE.search(key(column.header)))):
        by_zone.setdefault(re.sub(r"\D", "", key(column.header)), []).append(column)
    sources: list[tuple[Column, int]] = []
    edges: list[float] = []
    for row in range(len(names)):
        for own in by_zone.values():
            found = [edge * column.scale for column in own for edge in edges_in(column.cells[row])]
            if (len(found) % 2 and any(found)) or any(isinstance(column.cells[row], Unreadable) for column in own):
                text = "prohibited zones need a low and a high each, as in [210 240]"
                findings.in_cell(own[0].place(row), text, "zone's edges")
            elif any(found):
                sources += [(own[0], row)] * (len(found) // 2)
                edges += found

    def part(cells: list[Cell]) -> Column:
        return Column(columns[0].header, cells, lambda zone: sources[zone][0].place(sources[zone][1]))

    units = part([names[row] for _, row in sources])
    return Table(where, {"unit": units, "low": part(edges[::2]), "high": part(edges[1::2])})


def edges_in(cell: Cell) -> list[float]:
    if (value := number(cell)) is not None:
        return [value]
    return [float(text) for text in re.findall(r"\d+(?:\.\d+)?", label(cell))]
