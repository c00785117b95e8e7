"""A part of a result, as the terminal, the workbook and the page all show it."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .parts import Bools, Ints

Columns = dict[str, Any]  # arrays of one length, by name


class Format(NamedTuple):
    """How a value reads. A cell keeps every digit, whatever it shows."""

    python: str
    excel: str = "General"
    in_words: Callable[[float], str] | None = None  # where a format string cannot say it

    def text(self, value: Any) -> str:
        if value is None or isinstance(value, str):
            return value or ""
        if isinstance(value, bool):
            return "yes" if value else "no"
        return self.in_words(value) if self.in_words else format(value, self.python)


Styles = Mapping[str, tuple[str, Format]]  # the header and the format, by the name of a column


@dataclass(frozen=True)
class Section:
    """A table. A column's name is a key of `styles`, or else is shown as its header."""

    title: str  # also its sheet's name, so at most 31 characters; a table only for the terminal needs none
    columns: Columns
    remark: str = ""  # beside the table on its sheet
    # A sheet has all rows and columns. The terminal and the page show a brief form, if it has any rows.
    notable: Bools | Ints | None = None  # the rows of that form; by default all
    brief: tuple[str, ...] = ()  # its columns; by default all
    caption: str = ""  # its title; by default the sheet's
    is_problem: bool = False  # on a page it comes before the charts
    is_folded: bool = False  # on a page, and in the terminal cut to a few rows
    below: Columns = field(default_factory=dict)  # a second table on its sheet, if it has rows
    styles: Styles = field(default_factory=dict)  # a component's section gets those of the writers' `wording`
    footnote: str = ""  # in the terminal and on a page
    leads: bool = False  # on a page it comes before the charts, though it is no problem
    is_whole: bool = False  # it is shown in full, however long
    marked_row: int | None = None  # it stands out on the sheet, and in a terminal's table with `droppable` columns
    droppable: tuple[str, ...] = ()  # a narrow terminal leaves these columns out, in this order, and wraps no row

    @property
    def row_count(self) -> int:
        return len(next(iter(self.columns.values()), ()))

    def in_brief(self) -> Columns:
        rows = slice(None) if self.notable is None else self.notable
        return {name: np.asarray(self.columns[name])[rows] for name in self.brief or self.columns}


NO_ROWS = np.zeros(0, np.int64)  # as `notable`, for a table that only a workbook has room for


@dataclass(frozen=True)
class PeriodGrid:
    """Values by period and subject, for a sheet. The terminal shows states too, and the page draws its own charts."""

    title: str
    subjects: tuple[str, ...]
    values: np.ndarray  # numbers, or whether each is on
    measure: str = ""
    chart_title: str = ""
    periods: tuple[str, ...] = ()  # the writers fill these in


def texts(values: Any) -> np.ndarray:
    return np.array(values, dtype=object)


def by_column(rows: Sequence[Mapping[str, Any]], names: Iterable[str]) -> Columns:
    """None where a row has no such entry."""
    return {name: [row.get(name) for row in rows] for name in names}


def finite(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None


def records(columns: Columns) -> list[dict[str, Any]]:
    """Rows of plain Python values, with None for NaN."""
    lists = [
        [None if value != value else value for value in np.asarray(column).tolist()] for column in columns.values()
    ]
    return [dict(zip(columns, row, strict=True)) for row in zip(*lists, strict=True)]


def long_table(periods: tuple[str, ...], keys: Columns, by_period: Columns) -> Columns:
    """A row per period and subject, from columns that describe the subjects and arrays by period and subject."""
    return {
        "period": np.repeat(texts(periods), len(next(iter(keys.values())))),
        **{name: np.tile(values, len(periods)) for name, values in keys.items()},
        **{name: values.flatten() for name, values in by_period.items()},
    }
