"""One table of an export, whichever kind of file held it."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ...._model import CaseError, Floats
from ...cells import number

HEADER = -1  # as a row
_NOT_FINITE = {"": math.nan, "nan": math.nan, "inf": math.inf, "-inf": -math.inf}
_TRUTH = {"true": True, "1": True, "1.0": True, "false": False, "0": False, "0.0": False}


@dataclass(frozen=True)
class Sheet:
    """The components of one kind by attribute, or the snapshots by component. One that PyPSA omitted is empty."""

    where: str
    names: Sequence[str] = ()  # of the rows
    columns: Mapping[str, Sequence[str] | np.ndarray] = field(default_factory=dict)
    address: Callable[[int, str], str] | None = None

    def place(self, row: int, column: str = "") -> str:
        """A cell, or the row's name if there is no such column."""
        return f"{self.where}, {self.address(row, column)}" if self.address else self.where

    def text(self, row: int, column: str) -> str:
        return str(self.columns[column][row]) if column in self.columns else ""

    def flag(self, row: int, column: str, default: bool) -> bool:
        text = self.text(row, column).strip()
        if text and text.lower() not in _TRUTH:
            raise CaseError(f"{self.place(row, column)}: {column} must be True or False, not {text[:40]!r}")
        return _TRUTH.get(text.lower(), default)

    def value(self, row: int, column: str, default: float = math.nan) -> float:
        """As in PyPSA, an empty cell holds the default."""
        text = self.text(row, column).strip()
        value = _NOT_FINITE.get(text.lower(), number(text))
        if value is None:
            raise CaseError(f"{self.place(row, column)}: expected a number under {column!r}, not {text[:40]!r}")
        return default if math.isnan(value) else value

    def values(self, column: str) -> Floats:
        """NaN where a cell is empty."""
        try:
            return np.array(self.columns[column], dtype=float)
        except ValueError:  # the slow way finds the cell
            return np.array([self.value(row, column) for row in range(len(self.names))])
