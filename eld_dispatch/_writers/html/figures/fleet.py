"""What figures need to know of the units: which to show, in what groups, and their cost curves as points."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ...._model import TOLERANCE_MW, Demand, Floats, Ints, Kind, Solution, System, counted
from .style import GREY, PALETTE, labels

Group = tuple[str, Ints, str]  # a name, its units and its colour

PURCHASE_COLOUR = "#b99a76"
_MOST_VALVE_POINTS = 100  # of one range; more could not be told apart
_FUEL_COLOURS = {
    "solar": "#efc93d",
    "wind": "#5bb5c4",
    "hydro": "#2f6db0",
    "nuclear": "#8a6bb1",
    "lignite": "#96705b",
    "coal": "#4d5560",
    "gas": "#e8973a",
    "oil": "#a8577e",
    "biomass": "#4f9d69",
}


def generators(system: System) -> Ints:
    """The units that have a cost curve: no stores, markets, ends of DC lines or unserved load."""
    return system.units.of_kind(Kind.GENERATOR)


def largest(units: Ints, size: Floats, most: int) -> Ints:
    """In the case's order. `size` goes by all units."""
    return np.sort(units[np.argsort(-size[units], kind="stable")[:most]])


def by_fuel(system: System, units: Ints) -> dict[str, Ints]:
    """Empty if no unit has a fuel type."""
    fuels = np.array([system.units.fuel_type[unit] for unit in units], dtype=object)
    if not any(fuels):
        return {}
    fuels[fuels == ""] = "fuel not given"
    return {fuel: units[fuels == fuel] for fuel in dict.fromkeys(fuels)}


def coloured_groups(groups: dict[str, Ints], size: Floats) -> list[Group]:
    """Where colours would run out, the smallest groups become one, which comes last."""
    names = sorted(groups, key=lambda name: -size[groups[name]].sum())
    small = names[len(PALETTE) - 1 :] if len(names) > len(PALETTE) else []
    own = _fuel_colours(list(groups))
    own = {name: colour for name, colour in own.items() if name not in small}
    spare = (colour for colour in PALETTE if colour not in own.values())
    coloured = [(name, groups[name], own.get(name) or next(spare)) for name in names[: len(names) - len(small)]]
    if small:
        others = np.concatenate([groups[name] for name in small])
        coloured.append((counted(len(others), "other unit"), others, GREY))
    return coloured


def group_labels(groups: list[Group], among: Iterable[str]) -> list[str]:
    return labels((name for name, _, _ in groups), among)


def _fuel_colours(names: list[str]) -> dict[str, str]:
    """A fuel's colour goes to its own name, or else to the first that starts with it, such as `Gas CC`."""
    colours = {}
    for fuel, colour in _FUEL_COLOURS.items():
        if fitting := [name for name in names if name.lower().split()[:1] == [fuel]]:
            colours[min(fitting, key=lambda name: name.lower() != fuel)] = colour
    return colours


def peak_period(system: System) -> int:
    return int(system.demand.demand_mw.argmax())


def in_period(system: System, period: int) -> str:
    """The opening of a caption, for a figure of one period out of many."""
    return f"In period {system.demand.periods[period]}, that of the highest demand. " if system.shape[0] > 1 else ""


def drawn_limits(solution: Solution, lower_mw: Floats, upper_mw: Floats) -> tuple[Floats, Floats]:
    """A limit that is only a placeholder would dwarf all else, so it is drawn at the size of the demand."""
    system = solution.system
    reach_mw = np.abs(system.demand.demand_mw).max()
    if solution.audit:
        reach_mw = np.maximum(reach_mw, np.abs(solution.audit.output_mw).max(axis=0))
    below, above = system.unlimited
    lower_mw = np.where(below, np.clip(-reach_mw, lower_mw, upper_mw), lower_mw)
    return lower_mw, np.where(above, np.clip(reach_mw, lower_mw, upper_mw), upper_mw)


def hour_of(system: System, period: int) -> System:
    """One hour at that period's fuel prices, with every unit on. Its costs take any number of rows of outputs."""
    units = replace(system.units, fuel_price=system.fuel_price[period], in_service=np.ones(system.shape[1], bool))
    demand = Demand(("",), np.zeros(1), np.zeros(1))
    unset = replace(system, availability=None, minimum=None, fuel_prices=None, components=())
    return replace(unset, units=units, given_demand=demand, period_hours=1.0)


def _rows_of(system: System, unit: int) -> range:
    return range(*np.searchsorted(system.curves.unit, [unit, unit + 1]))


def valve_points(system: System, unit: int) -> Floats:
    """The outputs at which the ripple is zero."""
    curves, points = system.curves, [np.zeros(0)]
    for row in _rows_of(system, unit):
        if curves.valve_amp[row] and curves.valve_freq[row]:
            spacing_mw = np.pi / abs(curves.valve_freq[row])
            count = int((curves.pmax[row] - curves.pmin[row]) / spacing_mw) + 1
            if count <= _MOST_VALVE_POINTS:
                points.append(curves.pmin[row] + spacing_mw * np.arange(count))
    return np.concatenate(points)


def zones_of(system: System, unit: int) -> list[tuple[float, float]]:
    own = system.zones.unit == unit
    return list(zip(system.zones.low[own].tolist(), system.zones.high[own].tolist(), strict=True))


def curve_points(system: System, unit: int, low_mw: float, high_mw: float, count: int) -> Floats:
    """Evenly spaced outputs, and every output at which the curve has a corner."""
    rows = _rows_of(system, unit)
    corners = [system.curves.pmin[rows], system.curves.pmax[rows], valve_points(system, unit), *zones_of(system, unit)]
    points = np.concatenate([np.linspace(low_mw, high_mw, count), *corners])
    return np.unique(np.clip(points, low_mw, high_mw))


def costs_at(hour: System, points: dict[int, Floats]) -> dict[int, Floats]:
    """Each unit's cost at its own points; NaN in a gap between fuels."""
    output_mw = np.tile(hour.units.pmin, (max(map(len, points.values())), 1))
    for unit, own_mw in points.items():
        output_mw[: len(own_mw), unit] = own_mw
    within_limits_mw = np.clip(output_mw, hour.units.pmin, hour.units.pmax)
    cost = np.where(
        hour.curves.uncovered_mw(within_limits_mw) > TOLERANCE_MW, np.nan, hour.running_cost(hour.schedule(output_mw))
    )
    return {unit: cost[: len(own_mw), unit] for unit, own_mw in points.items()}
