"""Load that may go unserved, as extra units after all others: each makes what is shed, at `unserved_price`."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from .._model import AcGrid, ByPeriod, Field, Floats, Ints, Kind, Network, Prices, Schedule, Solution, System, TableSpec
from .._model.audit import VIOLATED_ABOVE_MW, Constraints
from .._model.circuit import summed_by
from .._model.sections import Columns, Section, texts
from .._program import Problem
from .component import Component
from .injections import with_unlisted_injections

NAME = "unserved"  # of the unit of a single bus, and of the kind of a network's elements
_PRICE = Field("unserved_price", "", math.nan, "Load may go unserved at this price per MWh")
_NOISE_MW = 1e-10  # less is left out of the list, which `eld check` reads back


@dataclass(frozen=True, eq=False)
class UnservedLoad(Component):
    """It needs no rows and no check: what is shed is an injection, with limits and a cost like any other."""

    name = "unserved load"
    tables = (TableSpec("settings", (_PRICE,), version=2),)

    unserved_price: float | None

    def can_bind(self, problem: Problem) -> bool:
        return False

    def check(self, system: System, schedule: Schedule) -> Iterable[Constraints]:
        return ()

    def capped(self, prices: Prices) -> Prices:
        """One more MW of load can always be shed, so it costs no more than that."""
        if self.unserved_price is None:
            return prices
        bus = None if prices.bus is None else np.minimum(prices.bus, self.unserved_price)
        return replace(prices, balance=np.minimum(prices.balance, self.unserved_price), bus=bus)

    def sections(self, solution: Solution) -> Iterator[Section]:
        """A row for each period, and on a network each bus, that has unserved load."""
        if self.unserved_price is None:
            return
        system, network, output_mw = solution.system, solution.system.network, solution.schedule.output_mw
        period, column = np.nonzero(np.abs(output_mw[:, system.unserved_units]) > _NOISE_MW)
        unit, labels = system.unserved_units[column], system.demand.periods
        columns: Columns = {"period": texts(labels)[period]}
        if len(set(labels)) < len(labels):  # as when the clocks go back
            columns["position"] = period + 1
        if network:
            columns["bus"] = network.buses[network.unit_bus[unit]]
        columns["load_mw"] = system.upper_mw[period, unit]
        columns["unserved_mw"] = output_mw[period, unit]
        columns["cost"] = output_mw[period, unit] * system.period_hours * self.unserved_price
        is_notable = np.abs(output_mw[period, unit]) > VIOLATED_ABOVE_MW
        remark = "" if len(period) else "All load is served."
        yield Section("Unserved", columns, remark, notable=is_notable, caption="Unserved load", is_problem=True)


def with_unserved_load(system: System) -> System:
    """One injection for a single bus, or one for each loaded bus of a network, limited to the load there.

    They follow the demand, so this is the last change to a case.
    """
    price = UnservedLoad.of(system).unserved_price
    if price is None or system.given_demand is None or len(system.unserved_units):
        return system
    buses, load_mw = _sheddable_load(system)
    count, periods, network = len(buses), system.demand.periods, system.network
    if not count:
        return system
    names = [f"{NAME} at bus {bus}" for bus in network.buses[buses]] if network else [NAME]
    columns = {"pmin": np.zeros(count), "pmax": load_mw.max(axis=0), "cost_om": np.full(count, price)}
    return replace(
        with_unlisted_injections(system, Kind.UNSERVED, names, **columns),
        network=network and replace(network.with_units_at(buses, NAME), read_ac_grid=partial(_longer_ac_grid, network)),
        availability=ByPeriod(periods, np.hstack([system.available_mw, load_mw])),
    )


def with_surplus(system: System) -> System:
    """For real time. Whatever is made at a bus may be thrown away there, at the unserved price."""
    price, network = UnservedLoad.of(system).unserved_price, system.network
    if price is None:
        return system
    units = system.real_units
    most_mw = np.maximum(system.units.pmax[units], 0)
    buses, place = np.unique(network.unit_bus[units] if network else 0 * units, return_inverse=True)
    names = [f"surplus at bus {bus}" for bus in network.buses[buses]] if network else ["surplus"]
    columns = {
        "pmin": -np.bincount(place, most_mw),
        "pmax": np.zeros(len(buses)),
        "cost_om": np.full(len(buses), -price),
    }
    system = with_unlisted_injections(system, Kind.SURPLUS, names, **columns)
    return replace(system, network=network and network.with_units_at(buses, "surplus"))


def _sheddable_load(system: System) -> tuple[Ints, Floats]:
    """The positions of the buses that ever have load, and by period the load at each."""
    if (network := system.network) is None:
        load_mw = np.maximum(system.demand.demand_mw, 0)[:, None]
    else:
        by_load_mw = np.maximum(network.load_scale(system.demand) * network.loads.mw, 0)
        load_mw = summed_by(by_load_mw, network.loads.bus, len(network.buses))
    buses = np.flatnonzero(load_mw.any(axis=0))
    return buses, load_mw[:, buses]


def _longer_ac_grid(shorter: Network, network: Network) -> AcGrid:
    """Only active power is shed: a load's reactive power stays as it was."""
    grid, count = shorter.read_ac_grid(shorter), len(network.elements) - len(shorter.elements)
    values = {"vm_pu": np.nan, "q_mvar": 0.0, "min_q_mvar": -np.inf, "max_q_mvar": np.inf, "saved_mw": 0.0}
    longer: Any = {name: np.append(getattr(grid.units, name), np.full(count, value)) for name, value in values.items()}
    return replace(grid, units=replace(grid.units, **longer))
