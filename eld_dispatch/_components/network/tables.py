"""The tables `buses` and `branches`, and the network that they describe."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._model import CaseError, Constraints, Field, Floats, Ints, Kind, Schedule, System, TableSpec, mw, nearest
from ..._model.network_tables import BranchTable, BusTable, NetworkTables
from ..._model.schema import CORE_TABLES, text_field
from ..._model.table_network import network_of
from ..._program import Problem
from ..component import CellFault, Component
from ..heat.data import cogeneration_units
from ..markets import Markets

_BUSES = (
    text_field("bus", "The bus's name"),
    text_field("area", "Its area, for the demand and for reserves; by default its own name", optional=True),
    Field("load_share", "", 1.0, "Its weight when the demand of its area, or of all, is spread", signed=False),
)
_BRANCHES = (
    text_field("branch", "The branch's name"),
    text_field("from_bus", "A flow is positive from here"),
    text_field("to_bus", "The other end"),
    Field("reactance", "pu", math.nan, "For the DC flow; empty for a tie or a DC link, whose flow is chosen"),
    Field("limit_mw", "MW", math.inf, "The most that it carries from from_bus", signed=False),
    Field("limit_back_mw", "MW", math.nan, "The most that it carries the other way; by default limit_mw"),
    Field("emergency_mw", "MW", math.nan, "With --secure, its limit after an outage, both ways", signed=False),
    Field("cost", "$/MWh", 0.0, "For each MWh carried, either way"),
    Field("efficiency", "", 1.0, "Of a one-way link: the share of the power sent that arrives", signed=False),
    Field("shift_deg", "degrees", 0.0, "A phase shift; all reactances are then per unit on 100 MVA"),
)
_TABLE_OF_KIND = {Kind.GENERATOR: "units", Kind.STORE: "storage", Kind.MARKET: "markets"}


@dataclass(frozen=True, eq=False)
class BusesAndBranches(Component):
    """The tables as given. The rules of the network that they make are the other components'."""

    name = "network table"
    tables = (TableSpec("buses", _BUSES, version=3), TableSpec("branches", _BRANCHES, version=3))

    bus: tuple[str, ...]
    area: tuple[str, ...]
    load_share: Floats
    branch: tuple[str, ...]
    from_bus: tuple[str, ...]
    to_bus: tuple[str, ...]
    reactance: Floats
    limit_mw: Floats
    limit_back_mw: Floats
    emergency_mw: Floats
    cost: Floats
    efficiency: Floats
    shift_deg: Floats

    @property
    def is_given(self) -> bool:
        return bool(self.bus or self.branch)

    @cached_property
    def buses(self) -> BusTable:
        """Without that table, each end of a branch is a bus."""
        if self.bus:
            areas = tuple(area or bus for bus, area in zip(self.bus, self.area, strict=True))
            return BusTable(self.bus, areas, self.load_share)
        names = tuple(dict.fromkeys(end for ends in zip(self.from_bus, self.to_bus, strict=True) for end in ends))
        return BusTable(names, names, np.ones(len(names)))

    @cached_property
    def _position(self) -> dict[str, int]:
        return {name: bus for bus, name in enumerate(self.buses.names)}

    def _positions(self, names: Iterable[str]) -> Ints:
        return np.array([self._position[name] for name in names], np.int64)

    @property
    def _back_mw(self) -> Floats:
        by_default = np.where(self.efficiency == 1, self.limit_mw, 0.0)
        return np.where(np.isnan(self.limit_back_mw), by_default, self.limit_back_mw)

    def connected(self, system: System) -> System:
        """The case on its network. The tables must have no faults."""
        branches = BranchTable(
            names=self.branch,
            from_bus=self._positions(self.from_bus),
            to_bus=self._positions(self.to_bus),
            reactance=self.reactance,
            limit_mw=self.limit_mw,
            limit_back_mw=self._back_mw,
            emergency_mw=self.emergency_mw,
            cost=self.cost,
            efficiency=self.efficiency,
            shift_deg=self.shift_deg,
        )
        try:
            network = network_of(NetworkTables(self.buses, branches), self._positions(system.units.bus))
        except ValueError as cause:
            raise CaseError(f"{system.label}: {cause}") from None
        return replace(system, network=network)

    def faults(self, system: System) -> Iterator[CellFault]:
        if self.is_given:
            yield from _repeated("buses", "bus", self.bus)
            yield from _repeated("branches", "branch", self.branch)
            yield from self._faults_of_ends()
            yield from self._faults_of_terms()
            yield from self._faults_of_units(system)
            yield from self._faults_of_areas(system)

    def _unknown(self, name: str) -> str:
        return f"{name!r} is no bus{nearest(name, self.buses.names)}"

    def _faults_of_ends(self) -> Iterator[CellFault]:
        for row, ends in enumerate(zip(self.from_bus, self.to_bus, strict=True)):
            for column, name in zip(("from_bus", "to_bus"), ends, strict=True):
                if name and name not in self._position:
                    yield CellFault("branches", column, row, self._unknown(name))
            if ends[0] and ends[0] == ends[1]:
                yield CellFault("branches", "to_bus", row, f"branch {self.branch[row]!r} has both ends at {ends[0]!r}")

    def _faults_of_terms(self) -> Iterator[CellFault]:
        is_tie, back_mw = np.isnan(self.reactance), self._back_mw
        is_lossy, is_one_way = np.abs(self.efficiency - 1) > 0, is_tie & (back_mw <= 0)
        faults = (
            ("efficiency", self.efficiency == 0, "has an efficiency of 0, and it must be positive"),
            ("efficiency", is_lossy & ~is_tie, "has a reactance, so it has no losses; only a link has an efficiency"),
            ("limit_back_mw", is_lossy & is_tie & ~is_one_way, "has an efficiency, so it runs one way; add a second"),
            ("limit_back_mw", ~is_tie & (back_mw < 0), "has a negative limit; only a tie can be held to a least flow"),
            ("limit_back_mw", is_tie & (-back_mw > self.limit_mw), "would have to carry more than its limit_mw"),
            ("cost", (self.cost < 0) & ~is_one_way, "has a negative cost, which needs a tie with a limit_back_mw of 0"),
            ("shift_deg", is_tie & (np.abs(self.shift_deg) > 0), "has a phase shift, which needs a reactance"),
        )
        for column, is_faulty, text in faults:
            for row in np.flatnonzero(is_faulty).tolist():
                yield CellFault("branches", column, row, f"branch {self.branch[row]!r} {text}")
        for row in np.flatnonzero(self.emergency_mw == 0).tolist():
            text = f"branch {self.branch[row]!r} has an emergency_mw of 0; leave it empty for the usual limit"
            yield CellFault("branches", "emergency_mw", row, text)

    def _faults_of_units(self, system: System) -> Iterator[CellFault]:
        by_table = {table: system.units.of_kind(kind) for kind, table in _TABLE_OF_KIND.items()}
        by_table["cogeneration"] = cogeneration_units(system)
        by_table["units"] = np.setdiff1d(by_table["units"], by_table["cogeneration"])
        for table, units in by_table.items():
            for row, unit in enumerate(units.tolist()):
                name, bus = system.units.names[unit], system.units.bus[unit]
                if bus not in self._position:
                    own_row = _row_of_market(Markets.of(system), name) if table == "markets" else row
                    text = self._unknown(bus) if bus else f"{name!r} needs a bus, as the case has a network"
                    yield CellFault(table, "bus", own_row, text)

    def _faults_of_areas(self, system: System) -> Iterator[CellFault]:
        buses, demand = self.buses, system.given_demand
        for row, area in enumerate(self.area):
            if area in CORE_TABLES["demand"]:
                yield CellFault("buses", "area", row, f"{area!r} heads a column of the demand; rename the area")
        if demand is None:
            return
        if demand.area_mw is None and not buses.load_share.any():
            yield CellFault("buses", "load_share", 0, "every load_share is 0, so no bus takes the demand")
        peaks_mw = () if demand.area_mw is None else np.abs(demand.area_mw).max(axis=0)
        for area, peak_mw in zip(demand.areas, peaks_mw, strict=True):
            if peak_mw and area in buses.areas and not buses.area_share[buses.areas.index(area)]:
                text = f"area {area!r} has up to {mw(peak_mw)} of demand, but each of its buses has a load_share of 0"
                yield CellFault("buses", "load_share", buses.area.index(area), text)

    def can_bind(self, problem: Problem) -> bool:
        return False

    def check(self, system: System, schedule: Schedule) -> Iterable[Constraints]:
        return ()


def _row_of_market(markets: Markets, name: str) -> int:
    """The one that gives its bus, or else its first."""
    rows = markets.rows_of(name).tolist()
    return int(next((row for row in rows if markets.bus[row]), rows[0]))


def _repeated(table: str, column: str, names: tuple[str, ...]) -> Iterator[CellFault]:
    seen = set()
    for row, name in enumerate(names):
        if name and name in seen:
            yield CellFault(table, column, row, f"duplicate {column} name {name!r}")
        seen.add(name)
