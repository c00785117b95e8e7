"""Load that may go unserved, as extra units after all others: each makes what is shed, at `unserved_price`."""

from dataclasses import fields, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from .ac_grid import AcGrid
from .network import Network
from .operation import ByPeriod
from .parts import Availability, Emission, Floats, Ints
from .schema import CURVE_FIELDS, TABLES

if TYPE_CHECKING:
    from .system import System

NAME = "unserved"  # of the unit of a single bus, and of the kind of a network's elements


def with_free_units(system: "System", names: tuple[str, ...], **given: Floats) -> "System":
    """More units, with no fuel cost, emission or reserve. `given` has their pmin, pmax and any other columns."""
    zeros, no_text = np.zeros(len(names)), ("",) * len(names)
    index = len(system.units.names) + np.arange(len(names))
    defaults = {name: np.full(len(names), spec.default) for name, spec in TABLES["units"].items()}
    units = _extended(system.units, defaults | given | {"reserve_max": zeros, "names": names, "fuel_type": no_text})
    curves = _extended(system.curves, dict.fromkeys(CURVE_FIELDS, zeros) | given | {"unit": index, "fuel": no_text})
    emission = system.emission and _extended(system.emission, {item.name: zeros for item in fields(Emission)})
    return replace(system, units=units, curves=curves, emission=emission)


def with_unserved_load(system: "System") -> "System":
    """One unit for a single bus, or one for each loaded bus of a network. Each is limited to the load there."""
    if system.unserved_price is None or system.given_demand is None or len(system.unserved_units):
        return system
    buses, load_mw = _sheddable_load(system)
    count, periods, network = len(buses), system.demand.periods, system.network
    if not count:
        return system
    names = [f"{NAME} at bus {bus}" for bus in network.buses[buses]] if network else [NAME]
    longer = with_free_units(
        system,
        _unlike(names, system.units.names),
        pmin=np.zeros(count),
        pmax=load_mw.max(axis=0),
        cost_om=np.full(count, system.unserved_price),
    )
    losses = system.losses
    if losses:
        kept, more = (0, 0), (0, count)
        losses = replace(losses, b=np.pad(losses.b, (kept, more, more)), b0=np.pad(losses.b0, (kept, more)))
    return replace(
        longer,
        losses=losses,
        network=network and _with_units_at(network, buses),
        availability=Availability(periods, np.hstack([system.available_mw, load_mw])),
        minimum=system.minimum and ByPeriod(periods, _with_columns(system.must_take_mw, count, np.nan)),
        fuel_prices=system.fuel_prices and ByPeriod(periods, _with_columns(system.fuel_price, count, np.nan)),
        on=None if system.on is None else _with_columns(system.on, count, True),
        unserved_units=system.shape[1] + np.arange(count),
        without_unserved=system,
    )


def _sheddable_load(system: "System") -> tuple[Ints, Floats]:
    """The positions of the buses that ever have load, and by period the load at each."""
    if (network := system.network) is None:
        load_mw = np.maximum(system.demand.demand_mw, 0)[:, None]
    else:
        load_mw = np.zeros((system.shape[0], len(network.buses)))
        np.add.at(load_mw.T, network.loads.bus, np.maximum(network.load_scale(system.demand) * network.loads.mw, 0).T)
    buses = np.flatnonzero(load_mw.any(axis=0))
    return buses, load_mw[:, buses]


def _unlike(names: list[str], taken: tuple[str, ...]) -> tuple[str, ...]:
    while not set(names).isdisjoint(taken):
        names = [f"({name})" for name in names]
    return tuple(names)


def _with_units_at(network: Network, buses: Ints) -> Network:
    node = network.bus_node[buses]
    return replace(
        network,
        circuit=replace(network.circuit, unit_node=np.append(network.unit_node, node)),
        read_ac_grid=partial(_longer_ac_grid, network),
        elements=(*network.elements, *((NAME, bus) for bus in network.buses[buses].tolist())),
        unit_bus=np.append(network.unit_bus, buses),
        unit_island=np.append(network.unit_island, network.node_island[node]),
        unlimited=None if network.unlimited is None else _with_columns(network.unlimited, len(buses), False),
    )


def _longer_ac_grid(shorter: Network, network: Network) -> AcGrid:
    """Only active power is shed: a load's reactive power stays as it was."""
    grid, count = shorter.read_ac_grid(shorter), len(network.elements) - len(shorter.elements)
    values = {"vm_pu": np.nan, "q_mvar": 0.0, "min_q_mvar": -np.inf, "max_q_mvar": np.inf, "saved_mw": 0.0}
    longer: Any = {name: np.append(getattr(grid.units, name), np.full(count, value)) for name, value in values.items()}
    return replace(grid, units=replace(grid.units, **longer))


def _with_columns(table: np.ndarray, count: int, value: float) -> np.ndarray:
    return np.pad(table, ((0, 0), (0, count)), constant_values=value)


def _extended(part: Any, rows: dict[str, Any]) -> Any:
    longer = {}
    for item in fields(part):
        own, more = getattr(part, item.name), rows[item.name]
        longer[item.name] = own + more if isinstance(own, tuple) else np.append(own, more.astype(own.dtype))
    return replace(part, **longer)
