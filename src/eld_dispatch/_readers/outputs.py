"""Someone's dispatch, from a table, one of our reports or Python values → outputs in the case's order."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .._model.errors import CaseError
from .._model.parts import Floats
from .._model.schema import Field
from .._model.system import System
from .._model.text import counted, listed
from .cells import Column, Findings, Grid, cell_address, key, label, labels, numbers
from .formats.files import read_bytes, read_grids
from .frames import frame_grid
from .layout.blocks import first_wide_row, plain_block
from .layout.hints import Hints

_OUTPUT = Field("the output", "MW", None, "")
_OUTPUT_HEADERS = ("pmw", "outputmw", "output", "p", "mw", "pg", "pgmw", "power", "powermw", "dispatch", "dispatchmw")
_UNIT_HEADERS = ("unit", "name", "unitname", "generator", "gen", "plant", "id")


def read_outputs(given: Any, system: System) -> Floats:
    grid = _file_grid(Path(given)) if isinstance(given, str | os.PathLike) else _value_grid(given, system)
    columns, findings = plain_block(grid, Hints(), first_wide_row(grid)).columns, Findings()
    by_key = {key(column.header): column for column in reversed(columns)}
    unit, output = (
        next((by_key[h] for h in headers if h in by_key), None) for headers in (_UNIT_HEADERS, _OUTPUT_HEADERS)
    )
    if unit and output:
        series = _from_long_table(unit, output, by_key.get("period"), system, findings)
    else:
        # A report's Schedule sheet may hold other columns, but the units' come last.
        named = {column.header.removesuffix(" (MW)"): column for column in columns} | {c.header: c for c in columns}
        series = {name: _numbers(named[name], findings) for name in system.units.names if name in named}
        if not series:
            raise CaseError(f"{grid.where}: a dispatch has the columns unit and p_mw, or a column per unit")
    periods = system.shape[0]
    for name, running in zip(system.units.names, system.running.T, strict=True):
        values = series.setdefault(name, np.zeros(0 if running.any() else periods))
        if len(values) != periods:
            found = f"{counted(len(values), 'output')}, and the case has {counted(periods, 'period')}"
            findings.problems.append(f"{grid.where}: unit {name!r} has {found if len(values) else 'no output'}")
    findings.raise_any()
    return np.column_stack([series[name] for name in system.units.names])


def _numbers(column: Column, findings: Findings) -> Floats:
    return numbers(column, _OUTPUT, lambda _: f"unit {column.header!r}", findings)


def _from_long_table(
    unit: Column, output: Column, period: Column | None, system: System, findings: Findings
) -> dict[str, Floats]:
    names, known = labels(unit, "unit", findings, unique=system.shape[0] == 1), set(system.units.names)
    values = numbers(output, _OUTPUT, lambda row: f"unit {names[row]!r}", findings)
    rows: dict[str, list[int]] = {}
    for row, name in enumerate(names):
        if name in known:
            rows.setdefault(name, []).append(row)
        elif name and key(name) not in ("total", "sum"):
            findings.problems.append(
                f"{unit.place(row)}: the case has no unit {name!r}, only {listed(system.units.names)}"
            )
    position = {name: index for index, name in enumerate(system.demand.periods)}
    if period and len(position) == system.shape[0] > 1 and all(label(cell) in position for cell in period.cells):
        order = [position[label(cell)] for cell in period.cells]
        rows = {name: sorted(own, key=order.__getitem__) for name, own in rows.items()}
    return {name: values[own] for name, own in rows.items()}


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
