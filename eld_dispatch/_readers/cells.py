"""Cell grids, and the tables cut from them. Every value knows the place it came from."""

import datetime as dt
import math
import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, NoReturn

import numpy as np

from .._model import CaseError, Floats
from .._model.reading import ColumnRead
from .._model.schema import MAX_MW, MAX_NUMBER, Field

Cell = Any  # None where empty; otherwise text, a number, a truth value, a date or time, or Unreadable

_PLAIN_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_PUNCTUATION = re.compile(r"[\W_]")
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_PARTICULARS = re.compile(r"""[-'"\d].*""")  # of a cause, from its first figure or quotation on
_BLANKS = "".join(filter(str.isspace, map(chr, range(0x3001)))) + "\u200b\ufeff"  # all spaces, and two of no width
_PLACEHOLDERS = {"-", "--", "–", "—", "n/a", "na", "n.a.", "none"}
OVERHANG = (
    "this row has more values than there are headers. "
    "Look for a comma inside a number or a name, or give the column a header."
)

_YES = "true,yes,y,on,in service,online,operating,operational,running,available,active"
_YES += ",ja,wahr,oui,vrai,si,sí,sì,sim,tak"
_NO = "false,no,n,off,out,out of service,offline,outage,retired,mothballed,unavailable,inactive,maintenance"
_NO += ",nein,falsch,non,faux,não,nee,nej,nie"
TRUTH = dict.fromkeys(_YES.split(","), 1.0) | dict.fromkeys(_NO.split(","), 0.0)
_LONGEST_NAME = 255
_MOST_TOLD_APART = 3  # more cells than this with one fault are told in one line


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


class _CellProblem(str):
    """The line that tells of one cell, which also knows its parts so that repeats can be folded."""

    __slots__ = ("fault", "place", "untold")
    fault: str
    place: str
    untold: int  # further cells with this fault, which were only counted


@dataclass
class Findings:
    """Problems and assumptions, gathered so that all can be told at once.

    The problem of a column or a table is appended to `problems`; that of a cell goes through `in_cell`.
    """

    problems: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    commit_doubts: list[str] = field(default_factory=list)  # problems that matter only with commitment
    columns: list[ColumnRead] = field(default_factory=list)
    guesses: dict[str, str] = field(default_factory=dict)  # by a header of the units, why its reading is one

    def for_commitment(self) -> "Findings":
        """Findings whose problems become our `commit_doubts`."""
        return Findings(self.commit_doubts, self.notes, columns=self.columns)

    def in_cell(self, place: str, text: str, fault: str = "", untold: int = 0) -> None:
        """Cells may share a line if they have one `text`, or else one `fault`, which names the kind of problem."""
        problem = _CellProblem(f"{place}: {text}")
        problem.place, problem.fault, problem.untold = place, fault or text, untold
        self.problems.append(problem)

    def in_rows(self, column: "Column", rows: list[int], text: Callable[[int], str], fault: str) -> None:
        """One fault in many cells of a column. Only the first few are put into words."""
        told = rows[: _MOST_TOLD_APART + 1]
        for row in told:
            untold = len(rows) - len(told) if row == told[-1] else 0
            self.in_cell(column.place(row), text(row), fault, untold)

    def absorb(self, other: "Findings") -> None:
        self.problems += other.problems
        self.notes += other.notes
        self.commit_doubts += other.commit_doubts
        self.columns += other.columns

    def stop(self, problem: str) -> NoReturn:
        """For a problem past which nothing can be read. It is told with those found so far."""
        self.problems.append(problem)
        raise CaseError(*self.lines())

    def raise_any(self) -> None:
        if self.problems:
            raise CaseError(*self.lines())

    def lines(self) -> list[str]:
        """Columns come first, since a misread column is often what makes its cells look wrong."""
        lines = []
        alike: dict[tuple[str, str], list[_CellProblem]] = {}
        for problem in dict.fromkeys(self.problems):
            if isinstance(problem, _CellProblem):
                sheet = problem.place.rpartition(", ")[0]
                alike.setdefault((sheet, problem.fault), []).append(problem)
            else:
                lines.append(problem)
        for repeats in alike.values():
            lines += _folded(repeats)
        return lines


def _folded(repeats: list[_CellProblem]) -> list[str]:
    if len(repeats) <= _MOST_TOLD_APART:
        return [str(problem) for problem in repeats]
    first = repeats[0]
    sheet, _, address = first.place.rpartition(", ")
    addresses = [problem.place.rpartition(", ")[2].removeprefix("cell ") for problem in repeats[:2]]
    count = len(repeats) + sum(problem.untold for problem in repeats)
    cells = f"{', '.join(addresses)} and {count - len(addresses)} more"
    if address.startswith("cell "):
        cells = f"cells {cells}"
    place = f"{sheet}, {cells}" if sheet else cells
    text = first.removeprefix(f"{first.place}: ")
    return [f"{place}: in the first, {text}"]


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

    def texts(self, most_rows: int | None = None) -> Iterator[str]:
        return (cell for cells in self.rows[:most_rows] for cell in cells if isinstance(cell, str))

    def transposed(self) -> "Grid":
        rows = [list(column) for column in zip(*self.rows, strict=True)]
        return replace(self, rows=rows, address=lambda row, column: self.address(column, row), is_text=False)


@dataclass(frozen=True)
class Column:
    header: str
    cells: Sequence[Cell]
    place: Callable[[int], str]
    scale: float = 1.0  # to the units of the case format
    per_hour: bool = False  # a ramp rate, still to be multiplied by the length of a period
    also_from: tuple[Callable[[int], str], ...] = ()  # the places of other columns that went into this one
    factor: float = 1.0  # by which a reading file has multiplied the cells already

    def address(self, row: int) -> str:
        """A cell's place without its file and sheet."""
        return self.place(row).rpartition(", ")[2]


@dataclass(frozen=True)
class Table:
    where: str
    columns: dict[str, Column]

    def __len__(self) -> int:
        return max((len(column.cells) for column in self.columns.values()), default=0)


def table_of(where: str, rows: Sequence[Mapping[str, Cell]], place: Callable[[int], str]) -> Table:
    """From a dict for each row. A name that a row lacks is an empty cell."""
    names = dict.fromkeys(name for row in rows for name in row)
    return Table(where, {name: Column(name, [row.get(name) for row in rows], place) for name in names})


def rows_of(column: Column, rows: list[int]) -> Column:
    """The cells in these rows; -1 gives an empty one."""
    cells = [column.cells[row] if row >= 0 else None for row in rows]
    return replace(column, cells=cells, place=lambda row: column.place(rows[row] if row >= 0 else -1))


def rectangle(rows: Sequence[Sequence[Cell]]) -> list[list[Cell]]:
    """Rows of equal length, with text trimmed and every empty cell None."""
    width = max(map(len, rows), default=0)
    padded = []
    for row in rows:
        trimmed = [cell.strip(_BLANKS) if isinstance(cell, str) else cell for cell in row]
        cells = [None if cell == "" else cell for cell in trimmed]
        cells += [None] * (width - len(cells))
        padded.append(cells)
    return padded


def cell_address(row: int, column: int) -> str:
    return f"cell {_column_letters(column)}{row + 1}"


@lru_cache(maxsize=1024)
def _column_letters(column: int) -> str:
    letters = ""
    while column >= 0:
        column, letter = divmod(column, 26)
        letters = chr(ord("A") + letter) + letters
        column -= 1
    return letters


def label(cell: Cell) -> str:
    """A cell as a name: the number 3.0 is "3"."""
    if cell is None:
        return ""
    if isinstance(cell, str):
        printable = cell if cell.isprintable() else _CONTROL.sub(" ", cell)
        return " ".join(printable.split())
    if isinstance(cell, Unreadable | Numeral):
        return " ".join(cell.text.split())
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if isinstance(cell, dt.timedelta):
        hours, minutes = divmod(round(cell.total_seconds() / 60), 60)
        return f"{hours:02}:{minutes:02}"
    if isinstance(cell, dt.datetime | dt.time):
        return re.sub(r"(?<=\d\d:\d\d):00(?![.\d])", "", str(cell), count=1)  # without zero seconds
    return label(str(cell))


def without_point_zero(name: str) -> str:
    """pandas writes the name 6 as 6.0 where its column has an empty cell."""
    return re.sub(r"^(\d+)\.0$", r"\1", name)


def is_empty(cell: Cell) -> bool:
    return cell is None or (isinstance(cell, str) and cell.lower() in _PLACEHOLDERS)


def number(cell: Cell) -> float | None:
    if type(cell) is float:
        return cell
    if isinstance(cell, str):
        return float(cell) if _PLAIN_NUMBER.fullmatch(cell) else None
    return float(cell) if isinstance(cell, int | float) and not isinstance(cell, bool) else None


def _scaled(value: Any, scale: float) -> Any:
    """A number or an array. Dividing by a small scale's inverse keeps 100000 kW at exactly 100 MW."""
    is_small_fraction = 0 < scale <= 0.01 and math.isclose(1 / scale, round(1 / scale), rel_tol=1e-12)
    return value / round(1 / scale) if is_small_fraction else value * scale


def _largest(spec: Field) -> float:
    return MAX_MW if spec.unit == "MW" else MAX_NUMBER


def _value(cell: Cell, spec: Field, scale: float) -> float | str:
    """The cell's number, or what is wrong with it."""
    if is_empty(cell):
        return "is empty" if spec.default is None else spec.default
    if isinstance(cell, Unreadable):
        return cell.cause
    value = number(cell)
    if spec.is_flag:
        value = TRUTH.get(str(cell).lower(), value)
        if value is None or value not in (0, 1):
            return f"must be 1 or 0 (yes or no), not {label(cell)!r}"
        return value
    if value is None:
        return f"is not a finite number: {label(cell)[:40]!r}"
    if not math.isfinite(value):
        return f"is not a finite number: {value}"
    scaled: float = _scaled(value, scale)
    if abs(scaled) > _largest(spec):
        return f"is {scaled:g}; the largest size accepted is {_largest(spec):g}"
    if scaled < 0 and not spec.signed:
        return f"cannot be negative, but is {scaled:g}"
    return scaled


def _good_numbers(column: Column, spec: Field) -> Floats:
    """All at once, the cells that are numbers within bounds. NaN marks those that need a closer look."""
    if spec.is_flag:
        return np.full(len(column.cells), np.nan)
    given = np.array([cell if isinstance(cell, float) else np.nan for cell in column.cells], dtype=float)
    with np.errstate(over="ignore"):
        values = _scaled(given, column.scale)
    least = -_largest(spec) if spec.signed else 0
    return np.where((least <= values) & (values <= _largest(spec)), values, np.nan)


def numbers(column: Column, spec: Field, owner: Callable[[int], str], findings: Findings) -> Floats:
    """A column's values, with NaN for each cell that is reported as a problem."""
    values = _good_numbers(column, spec)
    causes: dict[int, str] = {}
    rows_by_fault: dict[str, list[int]] = {}
    for row in np.flatnonzero(np.isnan(values)).tolist():
        value = _value(column.cells[row], spec, column.scale)
        if isinstance(value, str):
            causes[row] = value
            rows_by_fault.setdefault(_PARTICULARS.sub("", value), []).append(row)
        else:
            values[row] = value
    for fault, rows in rows_by_fault.items():
        findings.in_rows(column, rows, lambda row: f"{spec.name} of {owner(row)} {causes[row]}", f"{spec.name} {fault}")
    return values


def labels(column: Column, noun: str, findings: Findings, unique: bool = True) -> tuple[str, ...]:
    names = tuple(label(cell) for cell in column.cells)
    first_row: dict[str, int] = {}
    repeated = []
    for row, (name, cell) in enumerate(zip(names, column.cells, strict=True)):
        if not name:
            cause = cell.cause if isinstance(cell, Unreadable) else "is empty"
            findings.in_cell(column.place(row), f"the {noun}'s name {cause}", f"{noun} {cause}")
        elif len(name) > _LONGEST_NAME:
            findings.in_cell(column.place(row), f"the {noun}'s name is too long", f"long {noun}")
        elif name not in first_row:
            first_row[name] = row
        elif unique:
            repeated.append(row)

    def duplicate(row: int) -> str:
        return f"duplicate {noun} name {names[row]!r}, also in {column.address(first_row[names[row]])}"

    findings.in_rows(column, repeated, duplicate, f"duplicate {noun}")
    return names


def key(text: Cell) -> str:
    """Text without case, spacing or punctuation, for matching headers."""
    return _PUNCTUATION.sub("", unicodedata.normalize("NFKC", label(text)).casefold())
