"""How the documents say that a case's tables are read: empty cells, series, members, spans of time and events."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

Row = dict[str, Any]
Tables = dict[str, pd.DataFrame]


@dataclass(frozen=True)
class Reading:
    tables: Tables

    @property
    def settings(self) -> Row:
        return dict(self.tables["settings"].to_numpy())

    @property
    def hours(self) -> float:
        return float(self.settings.get("period_hours", 1))

    @property
    def labels(self) -> list[Any]:
        return list(self.tables["demand"].period)

    @property
    def assets(self) -> list[Row]:
        """The units and then the stores. A member is a list of places in this order."""
        return self.rows("units") + self.rows("storage")

    def rows(self, table: str, defaults: Row | None = None, **matching: Any) -> list[Row]:
        """An empty cell is left out, unless it has a default."""
        records = self.tables[table].to_dict("records") if table in self.tables else []
        filled = [{name: cell for name, cell in record.items() if pd.notna(cell)} for record in records]
        return [(defaults or {}) | row for row in filled if matching.items() <= row.items()]

    def series(self, table: str, column: str | None, default: float | np.ndarray) -> np.ndarray:
        given = np.full(len(self.labels), np.nan)
        if column in self.tables.get(table, ()):
            given = self.tables[table][column].to_numpy(float)
        return np.where(np.isnan(given), default, given)

    def members(self, member: str) -> list[int]:
        grouped = {row["unit"] for row in self.rows("groups", group=member)}
        return [
            index
            for index, asset in enumerate(self.assets)
            if asset["unit"] in grouped or member in (asset["unit"], asset.get("fuel_type"))
        ]

    def span(self, row: Row) -> range:
        """The periods from `from` to `to`. With timestamps it may reach past either end of the schedule."""
        first = self._periods_of(row["from"])[0] if "from" in row else 0
        last = self._periods_of(row["to"])[-1] if "to" in row else len(self.labels) - 1
        return range(first, last + 1)

    def _periods_of(self, label: Any) -> range:
        if label in self.labels:
            return range(self.labels.index(label), self.labels.index(label) + 1)
        first = round((pd.Timestamp(label) - pd.Timestamp(self.labels[0])) / pd.Timedelta(hours=self.hours))
        is_whole_day = ":" not in label
        return range(first, first + (round(24 / self.hours) if is_whole_day else 1))

    def events(self, subject: str, column: str) -> list[list[Any]]:
        """By period, the filled cells in that column of the subject's events."""
        spans = [(self.span(row), row[column]) for row in self.rows("events", subject=subject) if column in row]
        return [[cell for span, cell in spans if period in span] for period in range(len(self.labels))]

    def is_in_state(self, subject: str, state: str) -> np.ndarray:
        return np.array([state in states for states in self.events(subject, "state")])

    def capped(self, subject: str, own_mw: float | np.ndarray) -> np.ndarray:
        """By period, what the events leave of an upper limit."""
        caps = [min(caps, default=np.inf) for caps in self.events(subject, "pmax")]
        return np.where(self.is_in_state(subject, "off"), 0.0, np.minimum(own_mw, caps))
