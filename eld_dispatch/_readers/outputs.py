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


def read_outputs(given: Any, system: System) -> Floats:
    grid = _file_grid(Path(given)) if isinstance(given, str | os.PathLike) else _value_grid(given, system)
    block, findings = plain_block(grid, Hints(), _header_row(grid)), Findings()
    if _has_periods_across(block, system):
        block = with_periods_down(block)
    pairs, find = headed(block), _unit_finder(system)
    unit, period = (
        min((p for p in pairs if p[0].role == role), key=lambda p: p[0].rank, default=None)
        for role in ("unit", "period")
    )
    output = next(
        (column for column in block.columns if key(column.header) and _OUTPUT_HEADER.fullmatch(key(column.header))),
        block.columns[1]
        if len(pairs) == 2
        and unit is pairs[0]
        and not pairs[1][0].role
        and unit_in(pairs[1][0].text).kind in ("", "power")
        else None,
    )
    # A report's Schedule sheet may hold other columns, but the units' come last.
    named = {find(c.header): c for c in block.columns} | {c.header: c for c in block.columns}
    if unit and output and not set(system.units.names) <= set(named):
        output = replace(output, scale=unit_in(output.header).scale)
        within_plants = name_column(pairs)
        names = within_plants if within_plants and within_plants.also_from else unit[1]
        rows = _rows_by_unit(names, system, findings)
        columns = dict.fromkeys(rows, output)
    else:
        columns = {name: named[name] for name in system.units.names if name in named}
        rows = {name: list(range(len(column.cells))) for name, column in columns.items()}
        if not columns:
            raise CaseError(
                f"{grid.where}: a dispatch has the columns unit and p_mw, or a column per unit, headed by its name: "
                f"{listed(system.units.names)}"
            )
    labelled = period[1] if period and period[1].header not in system.units.names else None
    series = np.zeros(system.shape)
    for index, name in enumerate(system.units.names):
        own = _in_period_order(rows.get(name, []), labelled, system, findings)
        if len(own) == system.shape[0]:
            series[:, index] = _numbers(columns[name], own, name, findings)
        elif own or system.running[:, index].any():
            found = f"{counted(len(own), 'output')}, and the case has {counted(system.shape[0], 'period')}"
            findings.problems.append(f"{grid.where}: unit {name!r} has {found if own else 'no output'}")
    findings.raise_any()
    return series


def _has_periods_across(block: Block, system: System) -> bool:
    """A row per unit, and a column per period of a schedule."""
    names = set(system.units.names)
    if system.shape[0] == 1 or len(block.columns) != system.shape[0] + 1:
        return False
    down = [label(cell) for cell in block.columns[0].cells]
    are_periods = all(c.header in system.demand.periods or re.search(r"\d", c.header) for c in block.columns[1:])
    if not (are_periods and names <= set(down) and len(set(down)) == len(down)):
        return False
    # Units and periods may both go by 1, 2, 3; then the corner says which run down.
    return block.headers[0].role == "unit" or not names <= {column.header for column in block.columns}


def _header_row(grid: Grid) -> int:
    """The first row under any titles that names the unit or the period column, or else the first wide one."""
    first = first_wide_row(grid)
    rows = enumerate(grid.rows[: first + 5])
    return next(
        (
            row
            for row, cells in rows
            if any(Hints().header(label(c)).role in ("unit", "period") for c in cells[:3]) and row >= first
        ),
        first,
    )


def _numbers(column: Column, rows: list[int], name: str, findings: Findings) -> Floats:
    return numbers(rows_of(column, rows), _OUTPUT, lambda _: f"unit {name!r}", findings)


def _unit_finder(system: System) -> Callable[[str], str | None]:
    """The unit that a label means: its name in any case, with or without (MW), or P3 for the unit numbered 3."""
    names = system.units.names
    _, own_numbers = numbering(list(names))
    known = {f"{word}{own}": name for own, name in zip(own_numbers, names, strict=False) for word in ("p", "pg", "g")}
    known |= {name.casefold(): name for name in names} | {name: name for name in names}

    def find(text: str) -> str | None:
        bare = text.removesuffix(" (MW)")
        return next((known[own] for own in (text, bare, text.casefold(), bare.casefold()) if own in known), None)

    return find


def _rows_by_unit(unit: Column, system: System, findings: Findings) -> dict[str, list[int]]:
    find = _unit_finder(system)
    rows: dict[str, list[int]] = {}
    for row, name in enumerate(labels(unit, "unit", findings, unique=system.shape[0] == 1)):
        if own := find(name):
            rows.setdefault(own, []).append(row)
        elif name and not key(name).startswith(("total", "sum", "loss", "ploss", "cost", "fuelcost")):
            findings.problems.append(
                f"{unit.place(row)}: the case has no unit {name!r}, only {listed(system.units.names)}"
            )
    return rows


def _in_period_order(rows: list[int], period: Column | None, system: System, findings: Findings) -> list[int]:
    """By label, where the labels are the case's; otherwise as they stand."""
    if period is None or len(rows) != system.shape[0] or len(rows) == 1:
        return rows
    given, wanted = [label(period.cells[row]) for row in rows], system.demand.periods
    if tuple(given) == wanted or not set(given) <= set(wanted):
        return rows
    if len(row_of := dict(zip(given, rows, strict=True))) < len(rows):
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
    return (
        grids.get("Schedule") or grids.get("Units") or next(iter(grids.values()), Grid(str(path), "", [], cell_address))
    )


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
