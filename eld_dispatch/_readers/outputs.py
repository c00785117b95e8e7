"""Someone's dispatch, from a table, one of our reports or Python values → outputs in the case's order."""

import json
import os
import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .._model.errors import CaseError
from .._model.parts import Floats
from .._model.schema import Field
from .._model.system import System
from .._model.text import counted, listed
from .cells import Column, Findings, Grid, cell_address, key, label, labels, numbers, rows_of
from .formats.files import read_bytes, read_grids
from .meaning.headers import unit_in
from .meaning.hints import Hints
from .meaning.naming import name_column, numbering
from .sources.frames import frame_grid
from .tables.blocks import Block, first_wide_row, headed, plain_block, with_periods_down

_OUTPUT = Field("the output", "MW", None, "")
_OUTPUT_HEADER = re.compile(r"(?:p|pg|output|power|poweroutput|generation|dispatch|)(?:[kmg]w)?")
_SUMMARY_ROWS = ("total", "sum", "loss", "ploss", "cost", "fuelcost")  # that papers print under the units
_HEADER_ROWS = 5  # from the first wide row, among which the header is
_LABEL_COLUMNS = 3

Source = tuple[Column, list[int]]  # where a unit's outputs are: a column, and rows of it


def read_outputs(given: Any, system: System) -> Floats:
    grid = _file_grid(Path(given)) if isinstance(given, str | os.PathLike) else _value_grid(given, system)
    block = plain_block(grid, Hints(), _header_row(grid))
    if _has_periods_across(block, system):
        block = with_periods_down(block)
    findings = Findings()
    sources = _sources(block, system, findings)
    period = _column_of(block, "period")
    if period is not None and period.header in system.units.names:
        period = None
    series = np.zeros(system.shape)
    for index, name in enumerate(system.units.names):
        if name not in sources or not sources[name][1]:
            if system.running[:, index].any():
                findings.problems.append(f"{grid.where}: unit {name!r} has no output")
            continue
        column, rows = sources[name]
        if len(rows) == system.shape[0]:
            series[:, index] = _numbers(column, _in_period_order(rows, period, system, findings), name, findings)
        else:
            found = f"{counted(len(rows), 'output')}, and the case has {counted(system.shape[0], 'period')}"
            findings.problems.append(f"{grid.where}: unit {name!r} has {found}")
    findings.raise_any()
    return series


def _sources(block: Block, system: System, findings: Findings) -> dict[str, Source]:
    """From a column for each unit, or from one column of names and one of outputs."""
    own_columns = _columns_by_unit(block, system)
    unit, output = _column_of(block, "unit"), _output_column(block)
    if unit is not None and output is not None and len(own_columns) < len(system.units.names):
        output = replace(output, scale=unit_in(output.header).scale)
        within_plants = name_column(headed(block))
        if within_plants is not None and within_plants.also_from:
            unit = within_plants
        return {name: (output, rows) for name, rows in _rows_by_unit(unit, system, findings).items()}
    if not own_columns:
        raise CaseError(
            f"{block.grid.where}: a dispatch has the columns unit and p_mw, or a column per unit, headed by its name: "
            f"{listed(system.units.names)}"
        )
    return {name: (column, list(range(len(column.cells)))) for name, column in own_columns.items()}


def _columns_by_unit(block: Block, system: System) -> dict[str, Column]:
    """An exact name wins, and then the last: a report's Schedule sheet has other columns before the units'."""
    find = _unit_finder(system)
    named = {find(column.header): column for column in block.columns}
    named |= {column.header: column for column in block.columns}
    return {name: named[name] for name in system.units.names if name in named}


def _column_of(block: Block, role: str) -> Column | None:
    rivals = [(header, column) for header, column in headed(block) if header.role == role]
    if not rivals:
        return None
    _, best = min(rivals, key=lambda rival: rival[0].rank)
    return best


def _output_column(block: Block) -> Column | None:
    """By its header, or as the only column beside the units' names."""
    for column in block.columns:
        if key(column.header) and _OUTPUT_HEADER.fullmatch(key(column.header)):
            return column
    roles = [header.role for header in block.headers]
    if roles == ["unit", ""] and unit_in(block.headers[1].text).kind in ("", "power"):
        return block.columns[1]
    return None


def _has_periods_across(block: Block, system: System) -> bool:
    """A row per unit, and a column per period of a schedule."""
    names = set(system.units.names)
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


def _numbers(column: Column, rows: list[int], name: str, findings: Findings) -> Floats:
    return numbers(rows_of(column, rows), _OUTPUT, lambda _: f"unit {name!r}", findings)


def _unit_finder(system: System) -> Callable[[str], str | None]:
    """The unit that a label means: its name in any case, with or without (MW), or P3 for the unit numbered 3."""
    names = system.units.names
    _, own_numbers = numbering(list(names))
    known: dict[str, str] = {}
    for own, name in zip(own_numbers, names, strict=False):
        known |= {f"p{own}": name, f"pg{own}": name, f"g{own}": name}
    known |= {name.casefold(): name for name in names}
    known |= {name: name for name in names}

    def find(text: str) -> str | None:
        bare = text.removesuffix(" (MW)")
        return next((known[own] for own in (text, bare, text.casefold(), bare.casefold()) if own in known), None)

    return find


def _rows_by_unit(unit: Column, system: System, findings: Findings) -> dict[str, list[int]]:
    find = _unit_finder(system)
    rows: dict[str, list[int]] = {}
    choices = listed(system.units.names)
    for row, name in enumerate(labels(unit, "unit", findings, unique=system.shape[0] == 1)):
        if own := find(name):
            rows.setdefault(own, []).append(row)
        elif name and not key(name).startswith(_SUMMARY_ROWS):
            findings.in_cell(unit.place(row), f"the case has no unit {name!r}, only {choices}", "unknown unit")
    return rows


def _in_period_order(rows: list[int], period: Column | None, system: System, findings: Findings) -> list[int]:
    """By label, where the labels are the case's; otherwise as they stand."""
    if period is None or len(rows) != system.shape[0] or len(rows) == 1:
        return rows
    given, wanted = [label(period.cells[row]) for row in rows], system.demand.periods
    if tuple(given) == wanted or not set(given) <= set(wanted):
        return rows
    row_of = dict(zip(given, rows, strict=True))
    if len(row_of) < len(rows):
        findings.problems.append(f"{period.place(rows[0])}: a period is given twice, and another not at all")
        return rows
    return [row_of[name] for name in wanted]


def _file_grid(path: Path) -> Grid:
    data = read_bytes(path)
    if data.lstrip().startswith(b"{"):
        try:
            rows = [dict(period["output_mw"]) for period in json.loads(data)["periods"]]
        except (ValueError, KeyError, TypeError, RecursionError):
            raise CaseError(f"{path}: not the JSON of a solve that found a dispatch") from None
        grid = frame_grid(rows, "dispatch")
        return Grid(str(path), grid.name, grid.rows, grid.address)
    grids = {grid.name: grid for grid in read_grids(path, data)}
    for name in ("Schedule", "Units", *grids):  # a report's sheets, or else the first
        if name in grids:
            return grids[name]
    return Grid(str(path), "", [], cell_address)


def _value_grid(given: Any, system: System) -> Grid:
    import pandas as pd

    if isinstance(given, pd.Series) and not isinstance(given.index, pd.RangeIndex):
        given = given.to_dict()
    if isinstance(given, Mapping):
        given = {name: np.atleast_1d(value) for name, value in given.items()}
    elif not isinstance(given, pd.DataFrame):
        values = np.atleast_2d(np.asarray(given, dtype=object))
        if values.shape != system.shape:
            need = f"{counted(system.shape[0], 'period')} and {counted(system.shape[1], 'unit')}"
            raise CaseError(f"the outputs have the shape {values.shape}, but the case has {need}")
        given = pd.DataFrame(values, columns=list(system.units.names))
    elif set(system.units.names) <= {label(header) for header in given.columns}:
        given = given.reset_index(drop=True)
    return frame_grid(given, "dispatch")
