"""A network of tables at a glance: each area's balance and price, and what the branches carry."""

from collections.abc import Iterator

import numpy as np

from .._components.network.results import all_ratings_mw, shadow_prices
from .._model import Columns, Floats, Ints, Kind, PeriodGrid, Section, Solution, System
from .._model.circuit import summed_by
from .._model.network import limit_along
from .._model.sections import Styles, texts
from .wording import ENERGY, HOURS, POWER, SHARE

_MOST_LINES = 8  # of one chart
_MOST_OPEN_ROWS = 20  # a longer table is folded
_AMOUNTS = {
    "demand": "Demand",
    "generation": "Generation",
    "net_purchase": "Net purchase",
    "unserved": "Unserved",
    "export": "Net export",
    "forward": "Forward",
    "back": "Back",
}


def area_sections(solution: Solution) -> Iterator[Section | PeriodGrid]:
    network, is_schedule = solution.system.network, solution.system.shape[0] > 1
    if network is None or network.tables is None:
        return
    styles = _styles(solution.system)
    if (count := len(network.tables.buses.areas)) > 1:
        yield Section("Areas", _area_totals(solution), is_folded=count > _MOST_OPEN_ROWS, styles=styles)
    if is_schedule and (prices := price_grid(solution)):
        yield prices
    if network.branch_names:
        is_long = len(network.branch_names) > _MOST_OPEN_ROWS
        notable = _busiest_first(solution) if is_long else None
        caption = "Transfers, the busiest branches first" if is_long else ""
        totals = branch_totals(solution)
        yield Section("Transfers", totals, notable=notable, caption=caption, is_folded=is_long, styles=styles)
        if is_schedule:
            yield flow_grid(solution)


def _hours(system: System) -> float:
    """Amounts are in MWh for a schedule, and in MW for one period."""
    return system.period_hours if system.shape[0] > 1 else 1.0


def _styles(system: System) -> Styles:
    measure, style = ("MWh", ENERGY) if system.shape[0] > 1 else ("MW", POWER)
    amounts = {name: (f"{words} ({measure})", style) for name, words in _AMOUNTS.items()}
    return amounts | {"most_loading": ("Most loaded (%)", SHARE), "hours_binding": ("Binds (h)", HOURS)}


def _area_totals(solution: Solution) -> Columns:
    system, network = solution.system, solution.system.network
    assert network and network.tables
    buses, made = network.tables.buses, solution.schedule.output_mw.sum(axis=0) * _hours(system)

    def by_area(*kinds: Kind) -> Floats:
        own = np.where(np.isin(system.units.kind, kinds), made, 0.0)
        return np.bincount(buses.area_index[network.unit_bus], own, len(buses.areas)).astype(float)

    by_node = network.drawn_mw(system.demand).sum(axis=0) * _hours(system)
    columns = {
        "area": texts(buses.areas),
        "demand": np.bincount(buses.area_index[network.node_bus], by_node, len(buses.areas)),
        "generation": by_area(Kind.GENERATOR, Kind.STORE),
    }
    for name, kind in (("net_purchase", Kind.MARKET), ("unserved", Kind.UNSERVED)):
        if len(system.units.of_kind(kind)):
            columns[name] = by_area(kind)
    columns["export"] = by_area(Kind.GENERATOR, Kind.STORE, Kind.MARKET, Kind.UNSERVED) - columns["demand"]
    if solution.prices:
        columns["mean_price"] = _area_prices(solution).mean(axis=0)
    return columns


def _area_prices(solution: Solution) -> Floats:
    """By period and area: the mean of its buses' prices by their load shares, or plain where it has no load."""
    network = solution.system.network
    assert network and network.tables
    buses = network.tables.buses
    weight = np.where(buses.area_share[buses.area_index] > 0, buses.load_share, 1.0)
    weighted = np.where(weight > 0, solution.bus_prices * weight, 0.0)
    return summed_by(weighted, buses.area_index, len(buses.areas)) / np.bincount(buses.area_index, weight)


def area_name(area: str) -> str:
    """For places where a bare number would not say what it counts."""
    return f"Area {area}" if area.isdigit() else area


def price_grid(solution: Solution) -> PeriodGrid | None:
    """By bus, or else by area. None where both are too many for a chart."""
    network = solution.system.network
    if network is None or network.tables is None or solution.prices is None:
        return None
    buses = network.tables.buses
    if len(buses.names) <= _MOST_LINES:
        return PeriodGrid("Bus prices", buses.names, solution.bus_prices, "$/MWh", "Prices by bus")
    if len(buses.areas) <= _MOST_LINES:
        names = tuple(map(area_name, buses.areas))
        title = "Prices by area, as the mean over its load"
        return PeriodGrid("Bus prices", names, _area_prices(solution), "$/MWh", title)
    return None


def carried_mw(solution: Solution) -> Floats:
    assert solution.system.network
    return solution.system.network.carried_mw(solution.schedule.output_mw, solution.system.demand)


def branch_totals(solution: Solution) -> Columns:
    system, flow_mw = solution.system, carried_mw(solution)
    assert system.network
    limit_mw = limit_along(flow_mw, all_ratings_mw(system))
    is_limited = np.isfinite(limit_mw) & (limit_mw > 0)
    loading = np.divide(np.abs(flow_mw), limit_mw, out=np.full(flow_mw.shape, np.nan), where=is_limited)
    columns: Columns = {"branch": texts(system.network.branch_names)}
    if tables := system.network.tables:
        names = texts(tables.buses.names)
        columns |= {"from_bus": names[tables.branches.from_bus], "to_bus": names[tables.branches.to_bus]}
    columns["forward"] = np.maximum(flow_mw, 0).sum(axis=0) * _hours(system)
    columns["back"] = np.maximum(-flow_mw, 0).sum(axis=0) * _hours(system)
    columns["most_loading"] = np.fmax.reduce(loading, axis=0)
    if solution.prices:
        columns["hours_binding"] = (shadow_prices(solution) > 0).sum(axis=0) * system.period_hours
    return columns


def _busiest_first(solution: Solution) -> Ints:
    """By how long their limits bind, then by their loading, then by what they carry."""
    totals = branch_totals(solution)
    carried, loading = totals["forward"] + totals["back"], np.nan_to_num(totals["most_loading"])
    return np.lexsort((-carried, -loading, -totals.get("hours_binding", loading)))  # the last key sorts first


def flow_grid(solution: Solution) -> PeriodGrid:
    """Of as many branches as a chart has room for."""
    network = solution.system.network
    assert network
    shown = np.sort(_busiest_first(solution)[:_MOST_LINES])
    title = "Flows" if len(shown) == len(network.branch_names) else "Flows on the busiest branches"
    names = tuple(network.branch_names[branch] for branch in shown)
    return PeriodGrid("Flows", names, carried_mw(solution)[:, shown], "MW", title)
