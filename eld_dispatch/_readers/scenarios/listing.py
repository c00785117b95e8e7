"""A file, a DataFrame or rows → each scenario's changes."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..._components.registry import table_names
from ..._model import CaseError, Floats, listed, nearest
from ..cells import TRUTH, Cell, Findings, Grid, Unreadable, is_empty, key, label, number, without_point_zero
from ..load import read_file
from ..sources.frames import frame_grid

BASE = "base"  # the name that the case itself runs under
_HEADERS = ("scenario", "table", "column", "factor", "value", "member")
_REMARKS = ("note", "notes", "comment", "comments", "remark", "remarks", "description")
_SHAPE = "the columns scenario, table and column, with factor or value, and an optional member"
_LONGEST_NAME = 255


@dataclass(frozen=True)
class Change:
    """One row. It has a factor or a value."""

    table: str
    column: str
    member: str  # empty for all
    factor: float | None
    value: float | None
    place: str = field(compare=False)

    def applied_to(self, values: Floats) -> Floats:
        """A factor leaves alone what is not given, or has no limit."""
        if self.factor is None:
            return np.full_like(values, self.value)
        return np.multiply(values, self.factor, out=values.copy(), where=np.isfinite(values))

    def fault(self, text: str) -> CaseError:
        return CaseError(f"{self.place}: {text}")

    def __str__(self) -> str:
        subject = " ".join(filter(None, (self.table, self.column))) + (f" of {self.member}" if self.member else "")
        return f"{subject} = {self.value:,.10g}" if self.factor is None else f"{subject} × {self.factor:.10g}"


def read_scenarios(given: Any) -> tuple[dict[str, tuple[Change, ...]], tuple[str, ...]]:
    """By name, in the table's order. Also return the files that were read."""
    grid, paths = _grid(given)
    rows = [row for row, cells in enumerate(grid.rows) if any(cell is not None for cell in cells)]
    if len(rows) < 2:
        raise CaseError(f"{grid.where}: it lists no scenario. It needs {_SHAPE}")
    positions, findings = _positions(grid, rows[0]), Findings()
    scenarios: dict[str, tuple[Change, ...]] = {}
    for row in rows[1:]:
        cells = {header: grid.rows[row][positions[header]] if header in positions else None for header in _HEADERS}
        place = _place(grid, row, is_file=bool(paths))
        try:
            name = _name(cells["scenario"], list(scenarios), place)
            scenarios[name] = (*scenarios.get(name, ()), _change(cells, place))
        except CaseError as error:
            findings.problems += error.problems
    findings.raise_any()
    return scenarios, paths


def _grid(given: Any) -> tuple[Grid, tuple[str, ...]]:
    if isinstance(given, str | os.PathLike):
        if not os.path.isfile(given):  # noqa: PTH113 - unlike Path.is_file, it does not raise on an impossible name
            raise CaseError(f"--scenarios {given}: no such file")
        grids, origin = read_file(given)
        named = [grid for grid in grids if key(grid.name) in ("scenario", "scenarios")]
        if len(grids) > 1 and len(named) != 1:
            raise CaseError(f"--scenarios {given}: it has several sheets, so name the one to read scenarios")
        return (named or grids)[0], origin.paths
    if isinstance(given, list | tuple) and given and all(isinstance(row, list | tuple) for row in given):
        given = [_by_header(row) for row in given]
    return frame_grid(given, "scenarios"), ()


def _by_header(row: Sequence[Any]) -> dict[str, Any]:
    if len(row) not in (4, 5):
        raise CaseError(f"scenarios: a row is a dict, or (scenario, table, column, factor[, member]), not {row!r}")
    return dict(zip(("scenario", "table", "column", "factor", "member"), row, strict=False))


def _place(grid: Grid, row: int, is_file: bool) -> str:
    return f"{grid.where}, row {row + 1 if is_file else row}"


def _positions(grid: Grid, header_row: int) -> dict[str, int]:
    positions: dict[str, int] = {}
    for column, cell in enumerate(grid.rows[header_row]):
        place, header = grid.place(header_row, column), key(cell)
        if header in positions:
            raise CaseError(f"{place}: two columns are headed {header}")
        if header in _HEADERS:
            positions[header] = column
        elif header not in _REMARKS and any(cells[column] is not None for cells in grid.rows):
            raise CaseError(f"{place}: {label(cell)!r} is none of {listed(_HEADERS)}{nearest(label(cell), _HEADERS)}")
    if not {"scenario", "table", "column"} <= set(positions) or {"factor", "value"}.isdisjoint(positions):
        raise CaseError(f"{grid.where}: it needs {_SHAPE}")
    return positions


def _name(cell: Cell, earlier: list[str], place: str) -> str:
    name = label(cell)
    if not 0 < len(name) <= _LONGEST_NAME:
        raise CaseError(f"{place}: each row needs its scenario's name, of at most {_LONGEST_NAME} characters")
    if name.casefold() == BASE:
        raise CaseError(f"{place}: the case itself runs as {BASE!r}; give this scenario another name")
    if alike := [own for own in earlier if own != name and own.casefold() == name.casefold()]:
        raise CaseError(f"{place}: scenario {name!r} is spelt {alike[0]!r} in an earlier row")
    return name


def _change(cells: dict[str, Cell], place: str) -> Change:
    tables, given = {key(name): name for name in table_names()}, label(cells["table"])
    if key(given) not in tables:
        raise CaseError(f"{place}: {given!r} is no table of a case{nearest(given, tables.values())}")
    factor, value = (_amount(cells[header], header, place) for header in ("factor", "value"))
    if (factor is None) == (value is None):
        raise CaseError(f"{place}: give either a factor or a value")
    column, member = (without_point_zero(label(cells[header])) for header in ("column", "member"))
    return Change(tables[key(given)], column, member, factor, value, place)


def _amount(cell: Cell, header: str, place: str) -> float | None:
    if is_empty(cell):
        return None
    if isinstance(cell, Unreadable):
        raise CaseError(f"{place}: the {header} {cell.cause}")
    amount = TRUTH.get(str(cell).lower(), number(cell)) if header == "value" else number(cell)
    if amount is None or not math.isfinite(amount):
        raise CaseError(f"{place}: the {header} is not a finite number: {label(cell)[:40]!r}")
    return float(amount)
