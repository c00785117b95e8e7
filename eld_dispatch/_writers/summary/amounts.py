"""What each unit makes, costs and earns, and what the load pays, in each period."""

import re
from collections.abc import Iterator

import numpy as np

from ..._components import ReserveProducts, Storage, Switching, commits
from ..._components.reserve_products.results import reserve_prices
from ..._model import Bools, Floats, Ints, Kind, Solution, System

_WEATHER_FUEL = re.compile(r"wind|solar|\b(?:rt)?pv\b", re.IGNORECASE)
_ENERGIES = {
    "generation_mwh": (Kind.GENERATOR, Kind.STORE, Kind.LINK_END),
    "net_purchase_mwh": (Kind.MARKET,),
    "unserved_mwh": (Kind.UNSERVED,),
    "surplus_mwh": (Kind.SURPLUS,),
}


def unit_amounts(solution: Solution) -> Iterator[tuple[str, Floats | Bools]]:
    """Those that the case can have, by period and injection. One at a time, since a long run's are large."""
    system, schedule = solution.system, solution.schedule
    energy_mwh = schedule.output_mw * system.period_hours
    yield "energy_mwh", energy_mwh
    for name, kinds in _ENERGIES.items():
        if (is_own := np.isin(system.units.kind, kinds)).any():
            yield name, np.where(is_own, -energy_mwh if Kind.SURPLUS in kinds else energy_mwh, 0.0)
    if (may_curtail := curtailable(system)).any():
        unused_mw = np.maximum(system.upper_mw - schedule.output_mw, 0)
        yield "curtailed_mwh", np.where(may_curtail, unused_mw, 0.0) * system.period_hours
    if commits(system):
        yield "starts", Switching.of(system).counted_starts(system, schedule.on) & _is_generator(system)
    if system.emission:
        yield "emission", system.emitted(schedule)
    yield "cost", system.cost(schedule)
    if solution.prices:
        yield from _earnings(solution, energy_mwh)


def _is_generator(system: System) -> Bools:
    return np.asarray(system.units.kind == Kind.GENERATOR)


def curtailable(system: System) -> Bools:
    """By unit: it follows a series of availability, and either burns nothing or is named as wind or sun."""
    has_series = ~np.isnan(system.available_mw).all(axis=0)
    at_full_output = system.curves.cost_and_row(system.units.pmax[None])[0][0]
    burns_nothing = at_full_output * system.fuel_price.max(axis=0) <= 0
    is_weather = np.array([bool(_WEATHER_FUEL.search(fuel)) for fuel in system.units.fuel_type])
    return np.asarray(_is_generator(system) & has_series & (burns_nothing | is_weather))


def _earnings(solution: Solution, energy_mwh: Floats) -> Iterator[tuple[str, Floats]]:
    """Nothing is earned where there is no price."""
    system, schedule, hours = solution.system, solution.schedule, solution.system.period_hours
    earns = np.isin(system.units.kind, _ENERGIES["generation_mwh"])
    revenue = np.nan_to_num(solution.price_at_units) * energy_mwh + np.nan_to_num(solution.added_revenue) * hours
    yield "revenue", np.where(earns, revenue, 0.0)
    products, stores, other_cost = ReserveProducts.of(system), Storage.of(system), np.zeros(system.shape)
    if products.product:
        prices, revenue = np.nan_to_num(reserve_prices(solution, products)), np.zeros(system.shape)
        for product, held_mw in enumerate(products.held_mw(schedule)):
            revenue += held_mw * prices[:, [product]] * hours
            other_cost += held_mw * products.offers(system).price[product] * hours
        yield "reserve_revenue", revenue
    # Any other store's cost of discharge is in its own cost.
    other_cost[:, stores.unit] += stores.discharge_mw(schedule) * np.where(stores.both_ways, stores.cost_om, 0) * hours
    if other_cost.any():
        yield "other_cost", other_cost


def load_and_prices(solution: Solution) -> tuple[Floats, Floats]:
    """By period and node of the network, or in one column without one. A price that is not known is NaN."""
    system, network = solution.system, solution.system.network
    if network:
        return network.drawn_mw(system.demand), solution.bus_prices[:, network.node_bus]
    prices = solution.prices.balance if solution.prices else np.full(system.shape[0], np.nan)
    return system.demand.demand_mw[:, None], prices[:, None]


def areas(system: System) -> tuple[tuple[str, ...], Ints, Ints]:
    """Their names, and the position among those of each injection and of each node. Without areas, one has no name."""
    network = system.network
    if network is None or network.tables is None:
        return ("",), np.zeros(system.shape[1], np.int64), np.zeros(len(network.node_bus) if network else 1, np.int64)
    buses = network.tables.buses
    return buses.areas, buses.area_index[network.unit_bus], buses.area_index[network.node_bus]
