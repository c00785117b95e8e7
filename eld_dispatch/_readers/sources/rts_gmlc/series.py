"""One file of series: Year, Month, Day, Period and a column for each object, or a row for each day."""

import datetime as dt
import io
from array import array
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...._model import CaseError, Floats, Ints
from ...._model.schema import MAX_PERIODS
from ...cells import Column, Unreadable, cell_address, key, number
from ...tables.timestamps import DAY, spelled
from .files import DataSet, filled_rows, headers_of, name_in, shown

_DATE = ("Year", "Month", "Day")
_PERIOD = "Period"


@dataclass(frozen=True)
class Numbers:
    """A file that holds only numbers under its headers."""

    where: str
    headers: list[str]
    values: Floats
    place: Callable[[int, int], str]

    def column(self, header: str) -> int | None:
        return next((column for column, own in enumerate(self.headers) if key(own) == key(header)), None)


class SeriesFile:
    def __init__(self, data_set: DataSet, path: Path, step_s: int) -> None:
        data = data_set.content(path)
        self._numbers = numbers = _plain_numbers(path, data) or _any_numbers(data_set, path, data)
        self.where, self._step_s = numbers.where, step_s
        when = [numbers.column(header) for header in (*_DATE, _PERIOD)]
        others = [column for column, header in enumerate(numbers.headers) if header and column not in when]
        days, period_column = _midnights(numbers), when[-1]
        if period_column is None:
            self._check_counts_through_a_day(others)
            self.names = [""]  # its one series has no header
            self._rows = np.repeat(np.arange(len(days)), len(others))
            self._columns = [np.tile(others, len(days))]
            periods = np.tile(np.arange(len(others)), len(days))
        else:
            self.names = [numbers.headers[column] for column in others]
            self._rows = np.arange(len(days))
            self._columns = [np.broadcast_to(column, len(days)) for column in others]
            periods = self._periods_from_zero(period_column)
        self._in_order, self.starts_s = self._sorted(days[self._rows] + periods * step_s)

    def all_periods(self) -> Ints:
        """The start of each period from the file's first to its last, whether or not it has them all."""
        first, last = int(self.starts_s[0]), int(self.starts_s[-1])
        if (last - first) // self._step_s >= MAX_PERIODS:
            raise CaseError(f"{self.where}: from {spelled(first)} to {spelled(last)} is over {MAX_PERIODS:,} periods")
        return np.arange(first, last + 1, self._step_s)

    def series(self, name: str, header: str, starts_s: Ints) -> Column:
        """One of `names`, for the periods that start then."""
        found = np.minimum(np.searchsorted(self.starts_s, starts_s), len(self.starts_s) - 1)
        if missing := starts_s[self.starts_s[found] != starts_s].tolist():
            raise CaseError(
                f"{self.where}: no value for {spelled(missing[0])}. Each series must cover the load's dates, in the "
                f"periods of {self._step_s} s that Period_Resolution gives"
            )
        entries = self._in_order[found]
        rows, columns = self._rows[entries], self._columns[self.names.index(name)][entries]
        numbers = self._numbers
        values = numbers.values[rows, columns]

        def place(period: int) -> str:
            return numbers.place(rows[period], columns[period]) if period >= 0 else self.where

        for period in np.flatnonzero(np.isnan(values))[:1]:
            raise CaseError(f"{place(period)}: the series of {header!r} needs a number here")
        return Column(header, array("d", values.tobytes()), place)  # a list would take four times the memory

    def _check_counts_through_a_day(self, columns: list[int]) -> None:
        count = DAY // self._step_s
        if [self._numbers.headers[column] for column in columns] != [str(period + 1) for period in range(count)]:
            raise CaseError(f"{self.where}: expected a column headed Period, or columns headed 1 to {count}")

    def _periods_from_zero(self, column: int) -> Ints:
        periods, count = self._numbers.values[:, column], DAY // self._step_s
        for row in np.flatnonzero(~np.isin(periods, np.arange(1, count + 1)))[:1]:
            raise CaseError(
                f"{self._numbers.place(row, column)}: Period must be a whole number from 1 to {count}, since "
                f"Period_Resolution is {self._step_s} s"
            )
        return periods.astype(np.int64) - 1

    def _sorted(self, starts_s: Ints) -> tuple[Ints, Ints]:
        order = np.argsort(starts_s, kind="stable")
        for entry in order[1:][np.diff(starts_s[order]) == 0][:1]:
            place = self._numbers.place(self._rows[entry], 0)
            raise CaseError(f"{place}: a second row for {spelled(int(starts_s[entry]))}")
        return order, starts_s[order]


def _midnights(numbers: Numbers) -> Ints:
    """By row, in seconds since the start of the calendar."""
    columns = [column for header in _DATE if (column := numbers.column(header)) is not None]
    if len(columns) < len(_DATE) or not len(numbers.values):
        raise CaseError(f"{numbers.where}: expected rows under the headers Year, Month and Day")
    dates = numbers.values[:, columns]
    first_rows = np.flatnonzero(np.append(True, (dates[1:] != dates[:-1]).any(axis=1)))
    days = []
    for row in first_rows.tolist():
        try:
            days.append(_day_number(*dates[row].tolist()))
        except (ValueError, OverflowError):
            raise CaseError(f"{numbers.place(row, columns[-1])}: Year, Month and Day make no date") from None
    return np.repeat(days, np.diff([*first_rows, len(dates)])) * DAY


def _day_number(year: float, month: float, day: float) -> int:
    if year < 1900 or not all(part.is_integer() for part in (year, month, day)):
        raise ValueError
    return dt.date(int(year), int(month), int(day)).toordinal()


def _plain_numbers(path: Path, data: bytes) -> Numbers | None:
    """A file as published, all at once. A year of five-minute periods is too much to read cell by cell."""
    lines = data.splitlines()
    try:
        headers = [name_in(header.strip('" ')) for header in lines[0].decode("utf-8-sig").split(",")]
        if len(lines) < 2 or not all(line.strip() for line in lines) or len({*map(key, headers)}) < len(headers):
            return None
        values = np.loadtxt(io.BytesIO(b"\n".join(lines[1:])), delimiter=",", comments=None, ndmin=2)
    except (ValueError, IndexError):
        return None
    if values.shape[1] != len(headers) or key(headers[0]) != key(_DATE[0]):
        return None
    where = shown(path)
    return Numbers(where, headers, values, lambda row, column: f"{where}, {cell_address(row + 1, column)}")


def _any_numbers(data_set: DataSet, path: Path, data: bytes) -> Numbers:
    """As a spreadsheet may have saved it. A cell that holds no number is NaN."""
    grid = data_set.grid(path, data)
    top, _ = headers_of(grid, _DATE[0])
    rows = filled_rows(grid, top)
    for row in rows:
        for column, cell in enumerate(grid.rows[row]):
            if isinstance(cell, Unreadable):
                raise CaseError(f"{grid.place(row, column)}: the cell {cell.cause}")
            if cell is not None and grid.rows[top][column] is None:
                raise CaseError(f"{grid.place(row, column)}: the cell has no header; the row may have slipped")
    values = np.array([[number(cell) for cell in grid.rows[row]] for row in rows], float)
    headers = [name_in(cell) for cell in grid.rows[top]]
    return Numbers(grid.where, headers, values, lambda row, column: grid.place(rows[row], column))
