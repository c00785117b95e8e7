"""The files of a PyPSA export: a table per kind of component, and one per attribute that varies by snapshot."""

import csv
import io
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from ...._model import CaseError, Floats, listed
from ...cells import Cell, Column, Table, cell_address, label, number
from ...formats.files import read_bytes

_LONGEST_HEADER_BYTES = 100_000


def is_export(folder: Path) -> bool:
    """PyPSA signs network.csv. It also imports folders that lack that file, and they are known by its column names."""
    if "pypsa_version" in _header(folder / "network.csv"):
        return True
    buses, generators = _header(folder / "buses.csv"), _header(folder / "generators.csv")
    return "name" in buses and {"bus", "p_nom", "marginal_cost"} <= generators


def _header(path: Path) -> set[str]:
    if not path.is_file():
        return set()
    try:
        with path.open("rb") as file:
            line = file.readline(_LONGEST_HEADER_BYTES).decode("utf-8-sig", errors="replace")
    except OSError:
        return set()
    return {name.strip('"') for name in line.strip().split(",")}


@dataclass(frozen=True)
class Sheet:
    """One file, as text. Its first column names the rows. A file that PyPSA omitted has no rows and no columns."""

    path: Path
    header: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()

    @cached_property
    def columns(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.header) if index > 0}

    @cached_property
    def names(self) -> list[str]:
        return [row[0] for row in self.rows]

    def place(self, row: int, column: str = "") -> str:
        """A cell, or the row's name if there is no such column. Row -1 is the header."""
        return f"{self.path}, {cell_address(row + 1, self.columns.get(column, 0))}"

    def text(self, row: int, column: str) -> str:
        return self.rows[row][self.columns[column]].strip() if column in self.columns else ""

    def flag(self, row: int, column: str, default: bool) -> bool:
        if column not in self.columns:
            return default
        text = self.text(row, column)
        if text.lower() not in ("true", "false", "1", "0", "1.0", "0.0"):
            raise CaseError(f"{self.place(row, column)}: {column} must be True or False, not {text[:40]!r}")
        return text.lower() in ("true", "1", "1.0")

    def value(self, row: int, column: str, default: float) -> float:
        """PyPSA omits a column of defaults. A default of NaN marks a limit, which may be empty or infinite."""
        if column not in self.columns:
            return default
        text = self.text(row, column)
        if math.isnan(default) and text.lower() in ("", "nan", "inf", "-inf"):
            return math.nan
        value = number(text)
        if value is None or not math.isfinite(value):
            raise CaseError(f"{self.place(row, column)}: expected a finite number under {column!r}, not {text[:40]!r}")
        return value

    def values(self, column: str, default: float) -> Floats:
        index = self.columns[column]
        try:
            values = np.array([row[index] for row in self.rows], dtype=float)
            if np.isfinite(values).all():
                return values
        except ValueError:
            pass  # the slow way finds the cell
        return np.array([self.value(row, column, default) for row in range(len(self.rows))])

    def notes(self, concerned: Mapping[str, Sequence[int]]) -> list[str]:
        """Each note that concerns any rows, followed by their names."""
        names = {note: listed(label(self.names[row]) for row in rows) for note, rows in concerned.items() if rows}
        return [f"{note}: {some}." for note, some in names.items()]

    def as_table(self, rows: list[int], cells: Sequence[Mapping[str, Cell]], sources: Mapping[str, str]) -> Table:
        """The cells that were made from these rows. `sources` has, by column, the attribute that an error points to."""

        def column(name: str) -> Column:
            return Column(name, [own.get(name) for own in cells], lambda index: self.place(rows[index], sources[name]))

        return Table(str(self.path), {name: column(name) for name in sources})


@dataclass
class Export:
    """The folder. A file is opened only when asked for, so results never get in the way."""

    folder: Path
    contents: dict[Path, bytes] = field(default_factory=dict)  # of the files that were opened

    def sheet(self, name: str) -> Sheet:
        path = self.folder / f"{name}.csv"
        if not path.is_file():
            return Sheet(path)
        self.contents[path] = data = read_bytes(path)
        try:
            rows = [row for row in csv.reader(io.StringIO(data.decode("utf-8-sig"), newline=""), strict=True) if row]
        except UnicodeDecodeError:
            raise CaseError(f"{path}: not UTF-8 text. Export the network with encoding='utf-8'.") from None
        except csv.Error as error:
            raise CaseError(f"{path}: {error}; look for a quotation mark that is not closed") from None
        if not rows:
            raise CaseError(f"{path}: the file is empty")
        header = rows[0]
        for index, row in enumerate(rows):
            if len(row) != len(header):
                raise CaseError(f"{path}, row {index + 1}: the header has {len(header)} cells, and this row {len(row)}")
        sheet = Sheet(path, header, rows[1:])
        for index, column in enumerate(header[1:], start=1):
            if sheet.columns[column] != index:
                raise CaseError(f"{sheet.place(-1, column)}: a second column named {column!r}")
        return sheet


@dataclass(frozen=True)
class Attribute:
    """One attribute of one component: a value per snapshot, or just one if it is static."""

    name: str
    values: Floats
    sheet: Sheet
    column: str
    static_row: int | None = None

    def place(self, snapshot: int = 0) -> str:
        return self.sheet.place(snapshot if self.static_row is None else self.static_row, self.column)


class Components:
    """The generators, the loads or the storage units, with those of their series that are inputs."""

    def __init__(self, export: Export, kind: str, varying: Sequence[str], snapshots: Sequence[str]) -> None:
        self.static = export.sheet(kind)
        self.series = {name: export.sheet(f"{kind}-{name}") for name in varying}
        known: set[str] = set()
        for row, name in enumerate(self.static.names):
            if name in known:
                raise CaseError(f"{self.static.place(row)}: duplicate name {name!r}")
            known.add(name)
        for sheet in self.series.values():
            if sheet.columns:
                _check_snapshots(sheet, snapshots)
            for name in sheet.columns:
                if name not in known:
                    raise CaseError(f"{sheet.place(-1, name)}: {name!r} is not in {kind}.csv. Delete its column.")

    def attribute(self, row: int, name: str, default: float) -> Attribute:
        """A series takes the place of the static value."""
        component, series = self.static.names[row], self.series[name]
        if component in series.columns:
            return Attribute(name, series.values(component, default), series, component)
        return Attribute(name, np.array([self.static.value(row, name, default)]), self.static, name, row)


def _check_snapshots(series: Sheet, snapshots: Sequence[str]) -> None:
    """Older versions name the rows of a series by snapshot, and newer ones number them from 0."""
    if len(series.rows) != len(snapshots):
        raise CaseError(
            f"{series.path}: needs a row for each snapshot of snapshots.csv ({len(snapshots):,}), and has "
            f"{len(series.rows):,}. Export the network again, to an empty folder."
        )
    if series.names == [str(row) for row in range(len(snapshots))]:
        return
    for row, (name, snapshot) in enumerate(zip(series.names, snapshots, strict=True)):
        if name != snapshot:
            raise CaseError(f"{series.place(row)}: expected snapshot {snapshot!r}, as in snapshots.csv, not {name!r}")
