"""The changes to a case that a sweep makes. `units` are positions in the case's units."""

from dataclasses import replace

import numpy as np

from .errors import CaseError
from .parts import Ints
from .system import System


def scaling_demand(system: System, factor: float) -> System:
    """Of a network only the loads are scaled: its fixed generation and its shunts stay as they are."""
    demand, network = system.demand, system.network
    if network is None:
        return replace(system, given_demand=replace(demand, demand_mw=factor * demand.demand_mw))
    scale = network.load_scale(demand)
    by_load_mw = scale * network.loads.mw
    if not by_load_mw.any():
        raise CaseError(f"{system.label}: a sweep of the demand scales the loads, and this network has none")
    demand_mw = demand.demand_mw + (factor - 1) * by_load_mw.sum(axis=1)
    return replace(system, given_demand=replace(demand, demand_mw=demand_mw, load_factors=factor * scale))


def pricing_fuel(system: System, units: Ints, price: float) -> System:
    """One price in all periods."""
    return _with_fuel_prices(system, units, factor=0.0, added=price)


def scaling_fuel_price(system: System, units: Ints, factor: float) -> System:
    return _with_fuel_prices(system, units, factor, added=0.0)


def _with_fuel_prices(system: System, units: Ints, factor: float, added: float) -> System:
    own, by_period = system.units.fuel_price.copy(), system.fuel_prices
    own[units] = factor * own[units] + added
    if by_period:
        values = by_period.values.copy()
        values[:, units] = factor * values[:, units] + added
        by_period = replace(by_period, values=values, as_given=None)
    return replace(system, units=replace(system.units, fuel_price=own), fuel_prices=by_period)


def without_unit(system: System, unit: int) -> System:
    in_service = system.units.in_service.copy()
    in_service[unit] = False
    return replace(system, units=replace(system.units, in_service=in_service))


def units_that_can_fail(system: System) -> Ints:
    """Those in service, but for the ends of DC lines."""
    can_fail = system.units.in_service.copy()
    if system.network and (links := system.network.links):
        can_fail[links.sender] = can_fail[links.receiver] = False
    return np.flatnonzero(can_fail)
