"""The tables of the case while they are made. Each row remembers the asset, so that an error can point to it."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...._model import CaseError, Floats, listed
from ...cells import Cell, Column, Findings, Table, label
from .assets import Asset
from .network import PypsaNetwork


@dataclass(frozen=True)
class _AssetRow:
    asset: Asset
    cells: dict[str, Cell]
    sources: Mapping[str, str]  # the attribute behind each column

    def place(self, column: str) -> str:
        return self.asset.place(self.sources.get(column, ""))


class Draft:
    def __init__(self, network: PypsaNetwork, findings: Findings) -> None:
        self.findings = findings
        self.periods = Column("snapshot", network.snapshots, lambda row: network.weightings.place(row, "snapshot"))
        self.settings: dict[str, Cell] = {"period_hours": network.hours}
        self._rows: dict[str, list[_AssetRow]] = defaultdict(list)
        self._row_of: dict[tuple[str, Asset], _AssetRow] = {}
        self._series: dict[str, dict[str, Column]] = defaultdict(dict)
        self._names: dict[Asset, str] = {}
        self._taken: set[str] = set()
        self._taken_by_buses = {"period", "demand_mw", "reserve_mw", "heat_mwth"}  # a bus heads a column of the demand
        self._noted: dict[str, list[str]] = defaultdict(list)

    def each(self, assets: Iterable[Asset], add: Callable[[Asset], None]) -> None:
        """All that are refused are told at once."""
        for asset in assets:
            try:
                add(asset)
            except CaseError as error:
                self.findings.problems += error.problems

    def name(self, asset: Asset) -> str:
        """PyPSA lets components of different kinds share a name. The later one here gets its kind in brackets."""
        if asset not in self._names:
            self._names[asset] = self.new_name(asset.name, asset.among.kind.noun)
        return self._names[asset]

    def new_name(self, wanted: str, noun: str) -> str:
        return _claim(wanted, noun, self._taken)

    def bus(self, bus: Asset) -> str:
        if bus not in self._names:
            self._names[bus] = _claim(bus.name, "bus", self._taken_by_buses)
        return self._names[bus]

    def has_bus(self, bus: Asset) -> bool:
        return bus in self._names

    def add_row(self, table: str, asset: Asset, cells: dict[str, Cell], sources: Mapping[str, str]) -> None:
        self._row_of[table, asset] = row = _AssetRow(asset, cells, sources)
        self._rows[table].append(row)

    def cells(self, table: str, asset: Asset) -> dict[str, Cell]:
        return self._row_of[table, asset].cells

    def has(self, table: str) -> bool:
        return bool(self._rows.get(table))

    def add_series(self, table: str, asset: Asset, attribute: str, values: Floats) -> None:
        name = self.name(asset)
        self._series[table][f"unit {name}"] = Column(name, values.tolist(), partial(asset.place, attribute))

    def add_limit(
        self, source: Asset, attribute: str, name: str, members: list[Asset], rows: list[dict[str, Cell]]
    ) -> None:
        """Its members form a group, since a unit's own name is often a carrier's too."""
        if not rows:
            return
        limit = self.new_name(name, "limit")
        group = self.new_name(f"members of {limit}", "group")
        for member in members:
            self.add_row("groups", source, {"group": group, "unit": self.name(member)}, {})
        for cells in rows:
            sources = dict.fromkeys(("min", "max"), attribute)
            self.add_row("limits", source, {"limit": limit, "member": group} | cells, sources)

    def limit_output(self, asset: Asset, attribute: str, least_mw: Floats, most_mw: Floats) -> None:
        """Limits by period that `minimum` and `availability` cannot hold. NaN is no limit."""
        rows = [
            span | {"measure": "output", "min": least_mw[first], "max": most_mw[first]}
            for first, span in self._spans(least_mw, most_mw)
        ]
        self.add_limit(asset, attribute, f"{attribute} of {self.name(asset)}", [asset], rows)

    def derate(self, asset: Asset, attribute: str, subject: str, most_mw: Floats) -> None:
        """Events for the periods in which a store's power or a branch's flow is held below its greatest."""
        derated_mw = np.where(most_mw < most_mw.max(), most_mw, np.nan)
        for first, span in self._spans(derated_mw):
            self.add_row("events", asset, span | {"subject": subject, "pmax": most_mw[first]}, {"pmax": attribute})

    def _spans(self, *series: Floats) -> Iterator[tuple[int, dict[str, Cell]]]:
        """Each run of periods in which these stay the same, and are not all NaN: its first, and its from and to."""
        values = np.array(series)
        if np.isnan(values).all():
            return
        stays = np.isclose(values[:, 1:], values[:, :-1], rtol=0, atol=0, equal_nan=True).all(axis=0)
        firsts = [0, *(np.flatnonzero(~stays) + 1).tolist()]
        for first, end in zip(firsts, [*firsts[1:], values.shape[1]], strict=True):
            if not np.isnan(values[:, first]).all():
                yield first, {"from": self.periods.cells[first], "to": self.periods.cells[end - 1]}

    def note(self, text: str, asset: Asset) -> None:
        """The note is told once, followed by the names of all that it concerns."""
        self._noted[text].append(label(asset.name))

    def notes(self) -> list[str]:
        return [f"{text}: {listed(dict.fromkeys(names))}." for text, names in self._noted.items()]

    def tables(self) -> dict[str, Table]:
        tables = {name: _table(rows) for name, rows in self._rows.items()}
        for name, columns in self._series.items():
            where = next(iter(columns.values())).place(0).rpartition(", ")[0]
            tables[name] = Table(where, {"period": self.periods} | columns)
        return tables


def _claim(wanted: str, noun: str, taken: set[str]) -> str:
    name = label(wanted)
    while name in taken:
        name += f" ({noun})"
    taken.add(name)
    return name


def _table(rows: list[_AssetRow]) -> Table:
    """A column that no row fills is left out."""

    def column(name: str) -> Column:
        return Column(name, [_cell(row.cells.get(name)) for row in rows], lambda index: rows[index].place(name))

    columns = [column(name) for name in dict.fromkeys(name for row in rows for name in row.cells)]
    filled = {column.header: column for column in columns if any(cell is not None for cell in column.cells)}
    return Table(rows[0].asset.among.static.where, filled)


def _cell(value: Cell) -> Cell:
    """NaN and infinity both mean that there is no such limit."""
    if isinstance(value, float):
        return float(value) + 0.0 if np.isfinite(value) else None
    return value or None
