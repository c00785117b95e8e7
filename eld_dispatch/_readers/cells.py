"""Cell grids, and the tables cut from them. Every value knows the place it came from."""

import datetime as dt
import math
import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._model.errors import CaseError
from .._model.parts import Floats
from .._model.schema import MAX_MW, MAX_NUMBER, Field

Cell = Any  # None where empty; otherwise text, a number, a truth value, a date or time, or Unreadable

_PLAIN_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_PUNCTUATION = re.compile(r"[\W_]")
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_PLACEHOLDERS = {"-", "--", "–", "—", "n/a", "na", "n.a.", "none"}
_YES = "true,yes,y,on,in service,online,operating,operational,running,available,active,ja,wahr"
_NO = "false,no,n,off,out,out of service,offline,outage,retired,mothballed,unavailable,inactive,maintenance,nein,falsch"
TRUTH = dict.fromkeys(_YES.split(","), 1.0) | dict.fromkeys(_NO.split(","), 0.0)


@dataclass(frozen=True)
class Unreadable:
    """A cell that holds something, but no value. It is an error only where it is needed."""

    cause: str
    text: str = ""  # of an ambiguous number, which can still serve as a name


class Numeral(float):
    """A number that was typed as text, and that keeps its spelling for use as a name."""

    __slots__ = ("text",)
    text: str

    def __new__(cls, value: float, text: str = "") -> "Numeral":
        numeral = super().__new__(cls, value)
        numeral.text = text
        return numeral


@dataclass
class Findings:
    """Problems and assumptions, gathered so that all can be told at once."""

    problems: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def absorb(self, other: "Findings | None") -> None:
        self.problems += other.problems if other else []
        self.notes += other.notes if other else []

    def raise_any(self) -> None:
        if self.problems:
            raise CaseError(*dict.fromkeys(self.problems))


@dataclass(frozen=True)
class Grid:
    """A rectangle of cells: one sheet, one text file or one DataFrame."""

    where: str
    name: str
    rows: list[list[Cell]]
    address: Callable[[int, int], str]
    notes: tuple[str, ...] = ()
    is_text: bool = False  # cells are parted by delimiters, so they can slip sideways

    def place(self, row: int, column: int) -> str:
        return f"{self.where}, {self.address(row, column)}"


@dataclass(frozen=True)
class Column:
    header: str
    cells: Sequence[Cell]
    place: Callable[[int], str]
    scale: float = 1.0  # to the units of the case format
    per_hour: bool = False  # a ramp rate, still to be multiplied by the length of a period
    also_from: tuple[Callable[[int], str], ...] = ()  # the places of other columns that went into this one

    def address(self, row: int) -> str:
        """A cell's place without its file and sheet."""
        return self.place(row).rpartition(", ")[2]


@dataclass(frozen=True)
class Table:
    where: str
    columns: dict[str, Column]

    def __len__(self) -> int:
        return max((len(column.cells) for column in self.columns.values()), default=0)


def rows_of(column: Column, rows: list[int]) -> Column:
    """The cells in these rows; -1 gives an empty one."""
    cells = [column.cells[row] if row >= 0 else None for row in rows]
    return replace(column, cells=cells, place=lambda row: column.place(rows[row] if row >= 0 else -1))


def rectangle(rows: Sequence[Sequence[Cell]]) -> list[list[Cell]]:
    """Rows of equal length, with text trimmed and every empty cell None."""
    width = max(map(len, rows), default=0)
    return [
        [(cell.strip().strip("\u200b\ufeff") or None) if isinstance(cell, str) else cell for cell in row]
        + [None] * (width - len(row))
        for row in rows
    ]


def cell_address(row: int, column: int) -> str:
    letters = ""
    while column >= 0:
        column, letter = divmod(column, 26)
        letters, column = chr(ord("A") + letter) + letters, column - 1
    return f"cell {letters}{row + 1}"


def label(cell: Cell) -> str:
    """A cell as a name: the number 3.0 is "3"."""
    if cell is None or isinstance(cell, Unreadable | Numeral):
        return " ".join(cell.text.split()) if cell is not None else ""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if isinstance(cell, dt.timedelta):
        return "{:02}:{:02}".format(*divmod(round(cell.total_seconds() / 60), 60))
    if isinstance(cell, dt.datetime | dt.time):
        return re.sub(r"(?<=\d\d:\d\d):00(?![.\d])", "", str(cell), count=1)
    return " ".join(_CONTROL.sub(" ", str(cell)).split())


def number(cell: Cell) -> float | None:
    if isinstance(cell, str):
        return float(cell) if _PLAIN_NUMBER.fullmatch(cell) else None
    return float(cell) if isinstance(cell, int | float) and not isinstance(cell, bool) else None


def _value(cell: Cell, spec: Field, scale: float) -> float | str:
    """The cell's number, or what is wrong with it."""
    if cell is None or (isinstance(cell, str) and cell.lower() in _PLACEHOLDERS):
        return "is empty" if spec.default is None else spec.default
    if isinstance(cell, Unreadable):
        return cell.cause
    value = number(cell)
    if spec.name == "in_service":
        value = TRUTH.get(str(cell).lower(), value)
        return value if value is not None and value in (0, 1) else f"must be 1 or 0 (yes or no), not {label(cell)!r}"
    if value is None:
        return f"is not a finite number: {label(cell)[:40]!r}"
    if not math.isfinite(value):
        return f"is not a finite number: {value}"
    value = value / round(1 / scale) if scale <= 0.01 else value * scale  # dividing keeps 100000 kW at exactly 100 MW
    if abs(value) > (most := MAX_MW if spec.unit == "MW" else MAX_NUMBER):
        return f"is {value:g}; the largest size accepted is {most:g}"
    return value if spec.signed or value >= 0 else f"cannot be negative, but is {value:g}"


def numbers(column: Column, spec: Field, owner: Callable[[int], str], findings: Findings) -> Floats:
    """A column's values, with NaN for each cell that is reported as a problem."""
    values = np.full(len(column.cells), np.nan)
    for row, cell in enumerate(column.cells):
        value = _value(cell, spec, column.scale)
        if isinstance(value, str):
            findings.problems.append(f"{column.place(row)}: {spec.name} of {owner(row)} {value}")
        else:
            values[row] = value
    return values


def labels(column: Column, noun: str, findings: Findings, unique: bool = True) -> tuple[str, ...]:
    names = tuple(label(cell) for cell in column.cells)
    first_row: dict[str, int] = {}
    for row, name in enumerate(names):
        if isinstance(cell := column.cells[row], Unreadable) and not name:
            findings.problems.append(f"{column.place(row)}: the {noun}'s name {cell.cause}")
        elif not name or len(name) > 255:
            findings.problems.append(f"{column.place(row)}: the {noun}'s name is {'too long' if name else 'empty'}")
        elif first_row.setdefault(name, row) != row and unique:
            earlier = column.address(first_row[name])
            findings.problems.append(f"{column.place(row)}: duplicate {noun} name {name!r}, also in {earlier}")
    return names


def key(text: Cell) -> str:
    """Text without case, spacing or punctuation, for matching headers."""
    return _PUNCTUATION.sub("", unicodedata.normalize("NFKC", label(text)).casefold())
