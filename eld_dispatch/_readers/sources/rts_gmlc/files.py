"""The files of an RTS-GMLC data set, and the rows of those in its SourceData folder."""

import math
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from ...._model import CaseError
from ...._model.schema import Field
from ...cells import Cell, Column, Findings, Grid, Table, is_empty, key, label, numbers, table_of
from ...formats.files import read_bytes, read_grids

POINTERS = "timeseries_pointers.csv"

_SOURCE_FOLDERS = (".", "SourceData", "RTS_Data/SourceData")
_NETWORK_FILES = ("gen.csv", "bus.csv", "branch.csv")
_WHOLE_NUMBER = re.compile(r"(\d+)\.0+")


def source_folder(folder: Path) -> Path | None:
    """The SourceData folder, from itself or from one of the two above it. A folder that has units.csv is a case."""
    if located(folder, "units.csv"):
        return None
    for source in filter(None, (located(folder, below) for below in _SOURCE_FOLDERS)):
        has_lost_its_pointers = key(source.name) == "sourcedata" and all(located(source, n) for n in _NETWORK_FILES)
        if located(source, POINTERS) or has_lost_its_pointers:
            return source
    return None


def located(folder: Path, relative: str) -> Path | None:
    """As Windows would find it: the published pointers differ from the files in letter case."""
    path = folder
    try:
        for part in Path(relative.replace("\\", "/")).parts:
            if (path / part).exists():
                path /= part
            elif alike := sorted(entry for entry in path.iterdir() if entry.name.casefold() == part.casefold()):
                path = alike[0]
            else:
                return None
    except (OSError, ValueError):
        return None
    return path


def name_in(cell: Cell) -> str:
    """Buses and areas are numbers, which a script may have written back as 101.0."""
    whole = _WHOLE_NUMBER.fullmatch(text := label(cell))
    return whole[1] if whole else text


def shown(path: Path) -> str:
    return os.path.normpath(path)


@dataclass(frozen=True, eq=False)
class Record:
    """One row of a file. Headers are matched without case, spacing or punctuation."""

    grid: Grid
    row: int
    columns: Mapping[str, int]
    name_header: str

    @property
    def name(self) -> str:
        return self.text(self.name_header)

    def place(self, header: str = "") -> str:
        """A cell, or else the row's name."""
        return self.grid.place(self.row, self.columns.get(key(header), self.columns[key(self.name_header)]))

    def fault(self, header: str, text: str) -> CaseError:
        return CaseError(f"{self.place(header)}: {text}")

    def has(self, header: str) -> bool:
        return key(header) in self.columns and not is_empty(self._cell(header))

    def text(self, header: str) -> str:
        if not (text := name_in(self._cell(header))):
            raise self.fault(header, f"{header} is empty")
        return text

    def items(self, header: str) -> list[str]:
        """Of a list such as (Gas CT,Coal)."""
        return [item.strip() for item in self.text(header).strip("()").split(",") if item.strip()]

    def number(self, header: str, default: float | None = None, *, signed: bool = False) -> float:
        """The default also stands for a column that the file lacks."""
        if default is not None and not self.has(header):
            return default
        findings, column = Findings(), Column(header, [self._cell(header)], lambda _: self.place(header))
        value = float(numbers(column, Field(header, "", None, "", signed), lambda _: repr(self.name), findings)[0])
        if math.isnan(value):
            findings.raise_any()
        return value

    def _cell(self, header: str) -> Cell:
        if key(header) not in self.columns:
            raise CaseError(f"{self.grid.where}: no column is headed {header!r}")
        return self.grid.rows[self.row][self.columns[key(header)]]


Row = tuple[Record, dict[str, Cell]]  # of a table of the case format, with the row that it was made from


def table_from(rows: Sequence[Row]) -> Table:
    where = rows[0][0].grid.where if rows else ""
    return table_of(where, [cells for _, cells in rows], lambda row: rows[row][0].place() if row >= 0 else where)


class DataSet:
    def __init__(self, source: Path, findings: Findings, decimal: str | None = None) -> None:
        self.source, self.findings, self.decimal = source, findings, decimal
        self.contents: dict[Path, bytes] = {}  # of the files read so far

    def has(self, name: str) -> bool:
        return located(self.source, name) is not None

    def content(self, path: Path) -> bytes:
        self.contents[path] = read_bytes(path)
        return self.contents[path]

    def grid(self, path: Path, data: bytes) -> Grid:
        grids = read_grids(Path(shown(path)), data, self.decimal)
        if len(grids) != 1:
            raise CaseError(f"{shown(path)}: expected one table, as in a CSV file")
        self.findings.notes += grids[0].notes
        return grids[0]

    def records(self, name: str, name_header: str, *, is_optional: bool = False) -> list[Record]:
        path = located(self.source, name)
        if path is None or not path.is_file():
            if is_optional:
                return []
            raise CaseError(f"{self.source}: an RTS-GMLC data set needs {name} here")
        grid = self.grid(path, self.content(path))
        top, columns = headers_of(grid, name_header)
        return [Record(grid, row, columns, name_header) for row in filled_rows(grid, top)]

    def named(self, name: str, name_header: str, *, is_optional: bool = False) -> dict[str, Record]:
        found: dict[str, Record] = {}
        for record in self.records(name, name_header, is_optional=is_optional):
            if found.setdefault(record.name, record) is not record:
                raise record.fault(name_header, f"{record.name!r} has a second row")
        return found


def headers_of(grid: Grid, needed: str) -> tuple[int, dict[str, int]]:
    """The first row that has this header, and each header's column."""
    top = next((row for row, cells in enumerate(grid.rows) if key(needed) in map(key, cells)), None)
    if top is None:
        raise CaseError(f"{grid.where}: no column is headed {needed!r}")
    columns: dict[str, int] = {}
    for column, header in enumerate(grid.rows[top]):
        if key(header) and columns.setdefault(key(header), column) != column:
            raise CaseError(f"{grid.place(top, column)}: a second column is headed {label(header)!r}")
    return top, columns


def filled_rows(grid: Grid, top: int) -> list[int]:
    return [row for row in range(top + 1, len(grid.rows)) if any(cell is not None for cell in grid.rows[row])]
