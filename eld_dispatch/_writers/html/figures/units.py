"""Figures by unit: output against limits, and each cost curve."""

from typing import Any

import numpy as np

from ...._components.heat.data import cogeneration_units
from ...._model import VIOLATED_ABOVE_MW, Floats, Solution, System
from ...result_tables import given_limits
from ...wording import currency
from . import fleet, style
from .names import LONGEST_LABEL
from .style import BLUE, GREEN, INK, ORANGE, PALE_BLUE, PALE_RED, RED, Chart, labels, new_figure

_MOST_UNITS = 150
_CURVE_POINTS = 120
_HEIGHT, _LETTER_WIDTH = 360, 7  # pixels


def output_against_limits(solution: Solution) -> Chart | None:
    system, audit = solution.system, solution.audit
    if audit is None:
        return None
    output_mw, is_schedule = audit.output_mw, system.shape[0] > 1
    is_outside = (
        np.maximum(solution.lower_mw - output_mw, output_mw - solution.upper_mw).max(axis=0) > VIOLATED_ABOVE_MW
    )
    units = fleet.largest(system.real_units, np.where(is_outside, np.inf, np.abs(output_mw).sum(axis=0)), _MOST_UNITS)
    limits = (system.units.pmin, system.units.pmax) if is_schedule else (solution.lower_mw[0], solution.upper_mw[0])
    lower_mw, upper_mw = (limit[units] for limit in fleet.drawn_limits(solution, *limits))
    given = given_limits(system, *limits)
    counts = solution.on | (output_mw != 0) | ~solution.on.any(axis=0)
    while_on = np.where(counts, output_mw, np.nan)[:, units]
    mean_mw = np.nanmean(while_on, axis=0)
    names = labels(system.units.names_of(units), system.units.names)

    height = _HEIGHT + _LETTER_WIDTH * min(max(map(len, names)), LONGEST_LABEL)  # long names stand upright
    figure = new_figure("Unit", "Output (MW)", height, xaxis_type="category", hovermode="x unified")
    figure.add_bar(
        x=names,
        y=upper_mw - lower_mw,
        base=lower_mw,
        customdata=[[_limit_text(limit[unit]) for limit in given] for unit in units],
        name="Minimum to maximum",
        marker_color=PALE_BLUE,
        hovertemplate="Limits: %{customdata[0]} to %{customdata[1]}<extra></extra>",
    )
    marker = {"size": 9 if len(units) <= _MOST_UNITS / 3 else 5, "color": BLUE}
    name = "Mean while on" if is_schedule else "Output"
    figure.add_scatter(x=names, y=mean_mw, name=name, mode="markers", marker=marker, yhoverformat=",.2f")
    caption = "A unit at either end of its bar is held by that limit."
    if is_schedule:
        spread = {"array": np.nanmax(while_on, axis=0) - mean_mw, "arrayminus": mean_mw - np.nanmin(while_on, axis=0)}
        figure.data[-1].error_y = spread | {"color": BLUE, "thickness": 1, "width": 0}
        caption = "The line through each mean runs from the unit's lowest output while on to its highest."
    if len(broken := np.flatnonzero(is_outside[units])):
        cross = {"symbol": "x", "size": 11, "color": RED}
        at = [names[position] for position in broken]
        figure.add_scatter(x=at, y=mean_mw[broken], name="Outside its limits", mode="markers", marker=cross)
    if system.unlimited[:, units].any():
        caption += " A bar with no limit is cut at the size of the demand."
    return Chart("Output against limits", caption + _shown_of(len(units), len(system.real_units)), figure)


def _limit_text(limit_mw: float) -> str:
    return "none" if np.isnan(limit_mw) else f"{limit_mw:,.1f} MW"


def _shown_of(shown: int, count: int) -> str:
    return f" Of {count:,} units, the {shown} with the most output are shown." if shown < count else ""


def cost_curves(solution: Solution) -> Chart | None:
    system, audit = solution.system, solution.audit
    period, generators = fleet.peak_period(system), fleet.generators(system)
    generators = generators[(system.units.pmax > system.units.pmin)[generators]]
    generators = np.setdiff1d(generators, cogeneration_units(system))  # whose cost is no curve of the power alone
    if audit is None or not len(generators):
        return None
    output_mw, hour = audit.output_mw[period], fleet.hour_of(system, period)
    units = fleet.largest(generators, np.abs(output_mw), _MOST_UNITS).tolist()
    lower_mw, upper_mw = fleet.drawn_limits(solution, system.units.pmin, system.units.pmax)
    points = {unit: fleet.curve_points(system, unit, lower_mw[unit], upper_mw[unit], _CURVE_POINTS) for unit in units}
    costs, chosen_cost = fleet.costs_at(hour, points), hour.running_cost(hour.schedule(output_mw[None]))[0]
    views = []
    for unit in units:
        chosen = ([output_mw[unit]], [chosen_cost[unit]]) if solution.on[period, unit] else ([], [])
        views.append(_view(system, unit, points[unit], costs[unit], chosen))
    # It opens at the unit that has the most to show, and among those at the dearest.
    first = int(np.lexsort((chosen_cost[units], [sum(map(bool, view["x"])) for view in views]))[-1])

    figure = new_figure("Output (MW)", f"Cost ({style.text(currency(system))}/h)", showlegend=True)
    looks: list[dict[str, Any]] = [
        {"name": "Prohibited zone", "mode": "none", "fill": "toself", "fillcolor": PALE_RED, "hoverinfo": "skip"},
        {"name": "Cost", "mode": "lines", "line": {"color": BLUE}},
        {"name": "Valve point", "mode": "markers", "marker": {"color": GREEN, "symbol": "diamond", "size": 8}},
        {"name": "Dispatched", "mode": "markers", "marker": {"color": ORANGE, "size": 13, "line_color": INK}},
    ]
    for look, x, y in zip(looks, views[first]["x"], views[first]["y"], strict=True):
        figure.add_scatter(x=x, y=y, xhoverformat=",.2f", yhoverformat=",.2f", **look)
    whole = {"xaxis.autorange": True, "yaxis.autorange": True}
    names = labels(map(style.unit_name, system.units.names_of(units)), system.units.names)
    buttons = [
        {"label": name, "method": "update", "args": [view, whole]} for name, view in zip(names, views, strict=True)
    ]
    menu = {"buttons": buttons, "active": first, "x": 0.02, "xanchor": "left", "y": 0.98, "bgcolor": "white"}
    figure.update_layout(updatemenus=[menu])
    caption = f"{fleet.in_period(system, period)}Choose a unit from the list.{_shown_of(len(units), len(generators))}"
    return Chart("Cost curves", caption, figure)


def _view(
    system: System, unit: int, output_mw: Floats, cost: Floats, chosen: tuple[list[float], list[float]]
) -> dict[str, list[list[Any]]]:
    """The points of one unit's four traces: zones, curve, valve points and dispatch."""
    bottom, top = np.fmin.reduce(cost), np.fmax.reduce(cost)
    zones = fleet.zones_of(system, unit)
    zone_x = [edge for low, high in zones for edge in (low, low, high, high, np.nan)]
    zone_y = [bottom, top, top, bottom, np.nan] * len(zones)
    is_valve = np.isin(output_mw, fleet.valve_points(system, unit))
    traces = {"x": (zone_x, output_mw, output_mw[is_valve], chosen[0]), "y": (zone_y, cost, cost[is_valve], chosen[1])}
    return {axis: [np.asarray(values).tolist() for values in by_trace] for axis, by_trace in traces.items()}
