"""A part of a result, as the terminal, the workbook and the page all show it."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .parts import Bools, Ints

Columns = dict[str, Any]  # arrays of one length, by name


@dataclass(frozen=True)
class Section:
    """A table. A column's name is a key of the writers' `wording`, or else is shown as its header."""

    title: str  # also its sheet's name, so at most 31 characters
    columns: Columns
    remark: str = ""  # beside the table on its sheet
    # A sheet has all rows and columns. The terminal and the page show a brief form, if it has any rows.
    notable: Bools | Ints | None = None  # the rows of that form; by default all
    brief: tuple[str, ...] = ()  # its columns; by default all
    caption: str = ""  # its title; by default the sheet's
    is_problem: bool = False  # on a page it comes before the charts
    is_folded: bool = False  # on a page, and in the terminal cut to a few rows
    below: Columns = field(default_factory=dict)  # a second table on its sheet, if it has rows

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


def texts(values: Any) -> np.ndarray:
    return np.array(values, dtype=object)


def long_table(periods: tuple[str, ...], keys: Columns, by_period: Columns) -> Columns:
    """A row per period and subject, from columns that describe the subjects and arrays by period and subject."""
    return {
        "period": np.repeat(texts(periods), len(next(iter(keys.values())))),
        **{name: np.tile(values, len(periods)) for name, values in keys.items()},
        **{name: values.flatten() for name, values in by_period.items()},
    }
