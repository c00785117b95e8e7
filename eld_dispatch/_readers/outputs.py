"""A table of someone's outputs or on/off states → values by period, in the order of the case's units."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .._components import Heat, commits
from .._model import CaseError, Field, Floats, Kind, System, counted, listed
from .cells import TRUTH, Column, Findings, Grid, key, label, labels, number, numbers, rows_of
from .meaning.headers import unit_in
from .meaning.hints import Hints
from .meaning.naming import name_column, numbering
from .tables.blocks import Block, first_wide_row, headed, plain_block, with_periods_down

_OUTPUT = Field("the output", "MW", None, "")
_OUTPUT_HEADER = re.compile(r"(?:p|pg|output|power|poweroutput|generation|dispatch|)(?:[kmg]w)?")
_STATE_HEADER = re.compile(r"u|(?:is|unit)?(?:on|online|onoff|running|committed|commitment|state|status)")
_UNSERVED_HEADER = re.compile(r"(?:unserved(?:load|demand|power)?|(?:load)?shed(?:ding|load)?|lostload|ens)(?:mw)?")
OFF_OUTPUTS = ("off", "-", "–", "—")  # as papers print a unit that does not run
_STATE_ROUNDING = 1e-4  # a MILP solver's 0 and 1 are not exact
_SUMMARY_ROWS = ("total", "sum", "loss", "ploss", "cost", "fuelcost")  # that papers print under the units
_UNSERVED = ""  # stands among the units' names, none of which is empty
_HEADER_ROWS = 5  # from the first wide row, among which the header is
_LABEL_COLUMNS = 3

Source = tuple[Column, list[int]]  # where a unit's outputs are: a column, and rows of it


@dataclass(frozen=True)
class Outputs:
    output_mw: Floats
    states: Floats  # 1 for on, 0 for off, and NaN where the table does not say
    unserved_mw: Floats | None  # by period


def is_unserved(text: str) -> bool:
    return bool(_UNSERVED_HEADER.fullmatch(key(text)))


def read_outputs(grid: Grid, system: System) -> Outputs:
    first_column = {label(cells[0]) for cells in grid.rows}
    by_other_name = {unit: name for name, unit in system.units.other_names if name in first_column}
    names = tuple(by_other_name.get(unit, name) for unit, name in enumerate(system.units.names))
    block, findings = periods_down(grid, system, names), Findings()
    sources = _sources(block, output_column(block), "p_mw", system, findings)
    sources = in_order(sources, block, "output", system, findings)
    output_mw, states = np.zeros(system.shape), np.full(system.shape, np.nan)
    state_column = _state_column(block, system) if commits(system) else None
    for index, name in enumerate(system.units.names):
        if name in sources:
            output_mw[:, index] = _numbers(sources[name], f"unit {name!r}", system, findings)
            if state_column:
                states[:, index] = _states((state_column, sources[name][1]), name, findings)
        elif system.available[:, index].any():
            findings.problems.append(f"{grid.where}: unit {name!r} has no output")
    unserved_mw = _numbers(sources[_UNSERVED], "unserved load", system, findings) if _UNSERVED in sources else None
    findings.raise_any()
    return Outputs(output_mw, states, unserved_mw)


def read_states(grid: Grid, system: System) -> Floats:
    """From a table of their own, which may leave units out."""
    first_column = {label(cells[0]) for cells in grid.rows}
    block = periods_down(grid, system, tuple(name for name in system.units.positions if name in first_column))
    findings, states = Findings(), np.full(system.shape, np.nan)
    sources = _sources(block, _state_column(block, system), "running", system, findings)
    sources = in_order(sources, block, "state", system, findings)
    for index, name in enumerate(system.units.names):
        # A report has no state for a store or a market, so a column of that name is something else.
        if name in sources and system.units.kind[index] not in (Kind.STORE, Kind.MARKET):
            states[:, index] = _states(sources[name], name, findings)
    findings.raise_any()
    return states


def periods_down(grid: Grid, system: System, names: tuple[str, ...]) -> Block:
    block = plain_block(grid, Hints(), _header_row(grid))
    return with_periods_down(block) if names and _has_periods_across(block, system, set(names)) else block


def _sources(block: Block, values: Column | None, header: str, system: System, findings: Findings) -> dict[str, Source]:
    """From a column for each unit, or from one column of names and one of values."""
    own_columns, unit = _columns_by_unit(block, system), column_of(block, "unit")
    unit_columns = own_columns.keys() - {_UNSERVED}
    if unit is not None and values is not None and len(unit_columns) < len(system.units.names):
        values = replace(values, scale=unit_in(values.header).scale)
        within_plants = name_column(headed(block))
        if within_plants is not None and within_plants.also_from:
            unit = within_plants
        return {name: (values, rows) for name, rows in _rows_by_unit(unit, system, findings).items()}
    if not unit_columns:
        raise CaseError(
            f"{block.grid.where}: a dispatch has the columns unit and {header}, or a column per unit, headed by its "
            f"name: {listed(system.units.names)}"
        )
    return {name: (column, list(range(len(column.cells)))) for name, column in own_columns.items()}


def in_order(
    sources: dict[str, Source], block: Block, noun: str, system: System, findings: Findings
) -> dict[str, Source]:
    """With a row for each of the case's periods, in their order."""
    period = column_of(block, "period")
    if period is not None and period.header in system.units.names:
        period = None
    ordered, miscounted = {}, False
    for name, (column, rows) in sources.items():
        if len(rows) == system.shape[0]:
            ordered[name] = column, _in_period_order(rows, period, system, findings)
        elif rows:
            found = f"{counted(len(rows), noun)}, and the case has {counted(system.shape[0], 'period')}"
            owner = "unserved load" if name == _UNSERVED else f"unit {name!r}"
            findings.problems.append(f"{block.grid.where}: {owner} has {found}")
            miscounted = True
    if miscounted:
        findings.raise_any()
    return ordered


def _state_column(block: Block, system: System) -> Column | None:
    """In a table with a row per unit."""
    if column_of(block, "unit") is None:
        return None
    find = _unit_finder(system)
    columns = [column for column in block.columns if _STATE_HEADER.fullmatch(key(column.header))]
    return next((column for column in columns if find(column.header) is None), None)


def _states(source: Source, name: str, findings: Findings) -> Floats:
    column, rows = source
    states = np.full(len(rows), np.nan)
    for index, row in enumerate(rows):
        if (cell := column.cells[row]) is None:
            continue
        value = TRUTH.get(str(cell).lower(), number(cell))
        if value is not None and min(abs(value), abs(value - 1)) <= _STATE_ROUNDING:
            states[index] = round(value)
        else:
            text = f"the state of unit {name!r} must be 1 or 0 (on or off), not {label(cell)[:40]!r}"
            findings.in_cell(column.place(row), text, "state")
    return states


def _columns_by_unit(block: Block, system: System) -> dict[str, Column]:
    """An exact name wins, and then the last: a report's Schedule sheet has other columns before the units'."""
    find = _unit_finder(system)
    named = {find(column.header): column for column in block.columns}
    by_header = {column.header: column for column in block.columns if column.header}
    if all(f"{name} (MW)" in by_header for name in system.units.names):  # as in a report, even of a unit named Period
        by_header = {name: by_header[f"{name} (MW)"] for name in system.units.names}
    named.update(by_header.items())
    return {name: named[name] for name in (*system.units.names, _UNSERVED) if name in named}


def column_of(block: Block, role: str) -> Column | None:
    rivals = [(header, column) for header, column in headed(block) if header.role == role]
    return min(rivals, key=lambda rival: rival[0].rank)[1] if rivals else None


def output_column(block: Block) -> Column | None:
    """By its header, or as the only column beside the units' names."""
    for column in block.columns:
        if key(column.header) and _OUTPUT_HEADER.fullmatch(key(column.header)):
            return column
    roles = [header.role for header in block.headers]
    if roles == ["unit", ""] and unit_in(block.headers[1].text).kind in ("", "power"):
        return block.columns[1]
    return None


def _has_periods_across(block: Block, system: System, names: set[str]) -> bool:
    """A row per unit, and a column per period of a schedule."""
    if system.shape[0] == 1 or len(block.columns) != system.shape[0] + 1:
        return False
    down = [label(cell) for cell in block.columns[0].cells]
    across = [column.header for column in block.columns[1:]]
    are_periods = all(re.search(r"\d", header) or header in system.demand.periods for header in across)
    if not (are_periods and names <= set(down) and len(set(down)) == len(down)):
        return False
    # Units and periods may both go by 1, 2, 3; then the corner says which run down.
    return block.headers[0].role == "unit" or not names <= {column.header for column in block.columns}


def _header_row(grid: Grid) -> int:
    """The first row under any titles that names the unit or the period column, or else the first wide one."""
    first = first_wide_row(grid)
    for row, cells in enumerate(grid.rows[first : first + _HEADER_ROWS], start=first):
        roles = {Hints().header(label(cell)).role for cell in cells[:_LABEL_COLUMNS]}
        if roles & {"unit", "period"}:
            return row
    return first


def _numbers(source: Source, owner: str, system: System, findings: Findings) -> Floats:
    column = rows_of(*source)
    if commits(system):
        is_off = [isinstance(cell, str) and cell.lower() in OFF_OUTPUTS for cell in column.cells]
        column = replace(column, cells=[0.0 if off else cell for off, cell in zip(is_off, column.cells, strict=True)])
    return numbers(column, _OUTPUT, lambda _: owner, findings)


def _unit_finder(system: System) -> Callable[[str], str | None]:
    """The unit that a label means: its name in any case, with or without (MW), or P3 for the unit numbered 3."""
    names = system.units.names
    _, own_numbers = numbering(list(names))
    known: dict[str, str] = {}
    for own, name in zip(own_numbers, names, strict=False):
        known |= {f"p{own}": name, f"pg{own}": name, f"g{own}": name}
    known |= {given.casefold(): names[unit] for given, unit in system.units.positions.items()}
    known |= {given: names[unit] for given, unit in system.units.positions.items()}

    def find(text: str) -> str | None:
        bare = text.removesuffix(" (MW)")
        otherwise = _UNSERVED if is_unserved(text) else None
        return next((known[own] for own in (text, bare, text.casefold(), bare.casefold()) if own in known), otherwise)

    return find


def _rows_by_unit(unit: Column, system: System, findings: Findings) -> dict[str, list[int]]:
    find = _unit_finder(system)
    rows: dict[str, list[int]] = {}
    choices = listed(system.units.names)
    for row, name in enumerate(labels(unit, "unit", findings, unique=system.shape[0] == 1)):
        if (own := find(name)) is not None:
            rows.setdefault(own, []).append(row)
        elif name and not (key(name).startswith(_SUMMARY_ROWS) or Heat.of(system).source_headed(name)):
            findings.in_cell(unit.place(row), f"the case has no unit {name!r}, only {choices}", "unknown unit")
    return rows


def _in_period_order(rows: list[int], period: Column | None, system: System, findings: Findings) -> list[int]:
    """By label, where the labels are the case's; otherwise as they stand."""
    if period is None or len(rows) == 1:
        return rows
    given, wanted = [label(period.cells[row]) for row in rows], system.demand.periods
    if tuple(given) == wanted or not set(given) <= set(wanted):
        return rows
    row_of = dict(zip(given, rows, strict=True))
    if len(row_of) < len(rows):
        findings.problems.append(f"{period.place(rows[0])}: a period is given twice, and another not at all")
        return rows
    return [row_of[name] for name in wanted]
