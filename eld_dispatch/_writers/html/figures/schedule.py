"""Figures over the periods of a schedule."""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta, timezone
from itertools import pairwise
from typing import Any

import numpy as np
import plotly.graph_objects as go

from ...._components import Storage, Switching, commits
from ...._model import Floats, Ints, Kind, Schedule, Solution, System, counted
from ...._model.audit import NEAR_MW
from ...wording import brief, currency, price_name
from . import fleet
from .style import BLUE, GREY, INK, PALE_BLUE, PALE_GREY, PALETTE, RED, Chart, labels, new_figure, price_unit, unit_name

_STORAGE_COLOUR, _LINK_COLOUR, _SALE_COLOUR = "#7fd1ae", "#b8c2cc", "#e6d5c3"
_BAND_COLOURS = ("#1f4468", "#2f6db0", "#5f9bd0", "#a9cbe8", "#f5dfa8", "#f0b866", "#e08a33", "#a85f1c")
_MOST_NAMED_UNITS = 60  # in the stack; with more, most of it would be "other units"
_STEPS = {"shape": "hvh"}  # a value holds for its whole period
_MOST_BARS = 100  # periods; areas are quicker to draw
_FEW_UNITS, _MOST_UNITS = 40, 300  # rows of the on/off chart
_ROW_HEIGHT, _LEAST_HEIGHT, _MOST_HEIGHT = 18, 90, 760  # pixels
_MOST_AT_ONCE = 400  # periods; a longer schedule opens at a part of it
_OPENING_PERIODS = 168
_MOST_TICKS = 8  # of labels that are text
_DATE_THEN_TIME = re.compile(r"^(\d{4}-\d\d-\d\d) ")


def period_figure(system: System, y_title: str, height: int = 340) -> tuple[go.Figure, dict[str, Any]]:
    """A figure over the periods, and the arguments that place a trace on it without repeating every label."""
    periods = system.demand.periods
    figure = new_figure("Period", y_title, height, hovermode="x unified", meta="periods", yaxis_hoverformat=",.2f")
    opening = _opening(system)
    if periods == tuple(str(number) for number in range(1, len(periods) + 1)):
        figure.update_xaxes(range=[edge + 1 for edge in opening], tickformat="d", hoverformat="d")
        if len(periods) <= _MOST_TICKS:
            figure.update_xaxes(dtick=1)
        return figure, {"x0": 1, "dx": 1}
    if clock := _even_clock(system.demand.moments or periods):
        start, step = clock
        title, start = f"Time ({start.tzname()})" if start.tzinfo else "", start.replace(tzinfo=None)
        figure.update_xaxes(
            type="date", title_text=title, hoverformat="%Y-%m-%d %H:%M", range=[start + edge * step for edge in opening]
        )
        return figure, {"x0": start.isoformat(" "), "dx": step / timedelta(milliseconds=1)}
    names = [_DATE_THEN_TIME.sub(r"\1<br>", label) for label in labels(periods)]
    figure.update_xaxes(type="category", categoryarray=names, range=opening, nticks=_MOST_TICKS)
    return figure, {"x0": names[0], "dx": 1}


def _opening(system: System) -> list[float]:
    """The first view, in positions: all periods, or those around the highest demand."""
    count = system.shape[0]
    if count <= _MOST_AT_ONCE:
        return [-0.5, count - 0.5]
    first = min(max(fleet.peak_period(system) - _OPENING_PERIODS // 2, 0), count - _OPENING_PERIODS)
    return [first - 0.5, first + _OPENING_PERIODS - 0.5]


def _even_clock(periods: tuple[str, ...]) -> tuple[datetime, timedelta] | None:
    """The start and the step, if the labels are times that rise evenly. Over a change of clocks, in standard time."""
    try:
        times = [datetime.fromisoformat(period) for period in periods]
        steps = {later - earlier for earlier, later in pairwise(times)}
    except (ValueError, TypeError):  # not times, or only some with a zone
        return None
    if len(steps) != 1 or min(steps) <= timedelta(0):
        return None
    offsets = [offset for time in times if (offset := time.utcoffset()) is not None]
    return times[0].astimezone(timezone(min(offsets))) if offsets else times[0], min(steps)


def _zoom_hint(system: System) -> str:
    if system.shape[0] <= _MOST_AT_ONCE:
        return ""
    return " It opens around the highest demand; drag or widen the window below it to see any other time."


def _lossy_link_ends(system: System) -> Ints:
    """The ends of ties cancel, unless some have an efficiency."""
    links = system.network.links if system.network else None
    has_lossy_ties = links is not None and links.loss_share.any()
    return np.flatnonzero((system.units.kind == Kind.LINK_END) | ((system.units.kind == Kind.TIE_END) & has_lossy_ties))


def stacked_schedule(solution: Solution) -> Chart | None:
    system = solution.system
    if solution.audit is None or system.shape[0] == 1:
        return None
    output_mw = solution.audit.output_mw
    groups, caption = _generator_layers(system, solution.schedule)
    stores, traded_mw = system.units.of_kind(Kind.STORE), output_mw[:, system.units.of_kind(Kind.MARKET)]
    in_fuel_layers = [unit for _, units, _ in groups for unit in units]
    layers = [(unit_name(name), output_mw[:, units], colour) for name, units, colour in groups]
    layers += [
        ("Storage", output_mw[:, np.setdiff1d(stores, in_fuel_layers)], _STORAGE_COLOUR),
        ("Purchases", np.maximum(traded_mw, 0), fleet.PURCHASE_COLOUR),
        ("Sales", np.minimum(traded_mw, 0), _SALE_COLOUR),
        ("DC lines, net", output_mw[:, _lossy_link_ends(system)], _LINK_COLOUR),
        ("Unserved load", output_mw[:, system.unserved_units], RED),
    ]
    figure, place = period_figure(system, "Output (MW)", 480)
    names = labels((layer[0] for layer in layers), system.units.names)
    for name, (_, own_mw, colour) in zip(names, layers, strict=True):
        add_layer(figure, place, name, own_mw.sum(axis=1), colour)
    line = _STEPS | {"color": INK, "width": 2 if system.shape[0] <= _MOST_AT_ONCE else 0.6}
    figure.add_scatter(y=system.demand.demand_mw, name="Demand", mode="lines", line=line, **place)
    figure.update_layout(barmode="relative", bargap=0.06)
    _add_slider(figure, solution)
    if system.losses:
        caption += " What stands above the demand covers the losses."
    if (output_mw[:, stores] < -NEAR_MW).any():
        caption += " Charging is drawn below zero."
    if (traded_mw < -NEAR_MW).any():
        caption += " Sales are drawn below zero."
    return Chart("Schedule", caption + _zoom_hint(system), figure)


def _generator_layers(system: System, schedule: Schedule) -> tuple[list[fleet.Group], str]:
    """From the bottom up, with a caption that says what they are."""
    output_mw = schedule.output_mw
    generators, made_mw = fleet.generators(system), np.abs(output_mw).sum(axis=0)
    fuelled_stores = [store for store in system.units.of_kind(Kind.STORE) if system.units.fuel_type[store]]
    if fleet.by_fuel(system, generators):
        fuels = fleet.by_fuel(system, np.array([*generators, *fuelled_stores]))
        groups = fleet.coloured_groups(fuels, made_mw)
        groups.sort(key=lambda group: _unsteadiness(output_mw[:, group[1]].sum(axis=1)))
        return groups, "Each layer is one fuel's output, the steadiest lowest."
    producers = generators[made_mw[generators] > NEAR_MW]
    if len(producers) > _MOST_NAMED_UNITS:
        caption = "Units are grouped by their mean running cost, the cheapest lowest."
        return _cost_bands(system, schedule, producers), caption
    by_unit = {system.units.names[unit]: np.array([unit]) for unit in producers}
    return fleet.coloured_groups(by_unit, made_mw), "Each layer is a unit's output, the largest lowest."


def _cost_bands(system: System, schedule: Schedule, units: Ints) -> list[fleet.Group]:
    """Bands of about equal energy."""
    energy_mwh = np.abs(schedule.output_mw[:, units]).sum(axis=0) * system.period_hours
    mean_cost = system.running_cost(schedule)[:, units].sum(axis=0) / energy_mwh
    shares = np.arange(1, len(_BAND_COLOURS)) / len(_BAND_COLOURS)
    tops = np.quantile(mean_cost, shares, weights=energy_mwh, method="inverted_cdf")
    band = np.searchsorted(tops, mean_cost)
    groups = []
    for position in np.unique(band):
        own_costs = mean_cost[band == position]
        name = f"{brief(own_costs.min())} to {brief(own_costs.max())} {currency(system)}/MWh"
        groups.append((name, units[band == position], _BAND_COLOURS[position]))
    return groups


def _unsteadiness(output_mw: Floats) -> float:
    return float(output_mw.std() / max(np.abs(output_mw).mean(), NEAR_MW))


def add_layer(figure: go.Figure, place: dict[str, Any], name: str, output_mw: Floats, colour: str) -> None:
    """What is negative is stacked downwards. A layer that is always zero is left out."""
    sides = {"above": np.maximum(output_mw, 0), "below": np.minimum(output_mw, 0)}
    sides = {side: values for side, values in sides.items() if np.abs(values).max() > NEAR_MW}
    if sides and len(output_mw) <= _MOST_BARS:
        figure.add_bar(y=output_mw, name=name, marker={"color": colour, "line_width": 0}, **place)
        return
    for position, (side, values) in enumerate(sides.items()):
        style = {"line": _STEPS | {"width": 0, "color": colour}, "fillcolor": colour, "showlegend": position == 0}
        figure.add_scatter(y=values, name=name, legendgroup=name, stackgroup=side, mode="lines", **style, **place)


def add_steps(figure: go.Figure, place: dict[str, Any], name: str, values: Floats, colour: str, **line: Any) -> None:
    figure.add_scatter(y=values, name=name, mode="lines", line=_STEPS | {"color": colour} | line, **place)


def lines_by_period(
    system: System, y_title: str, names: Sequence[str], values: Floats, among: Sequence[str]
) -> go.Figure:
    """A line for each column, of which there must be no more than there are colours."""
    figure, place = period_figure(system, y_title)
    for name, own, colour in zip(labels(names, among), values.T, PALETTE, strict=False):
        add_steps(figure, place, name, own, colour)
    return figure.update_layout(showlegend=True)


def _add_slider(figure: go.Figure, solution: Solution) -> None:
    if solution.system.shape[0] > _MOST_AT_ONCE:
        figure.update_xaxes(rangeslider={"visible": True, "thickness": 0.12})


def demand_against_capacity(solution: Solution) -> Chart | None:
    """For a schedule that has no dispatch to show."""
    system = solution.system
    if solution.audit or system.shape[0] == 1:
        return None
    units, demand_mw = system.real_units, system.demand.demand_mw
    lower_mw, upper_mw = fleet.drawn_limits(solution, solution.lower_mw, solution.upper_mw)
    if commits(system):
        lower_mw = np.where(Switching.of(system).must_run_in(system), lower_mw, np.minimum(lower_mw, 0))
    least_mw, most_mw = lower_mw[:, units].sum(axis=1), upper_mw[:, units].sum(axis=1)
    figure, place = period_figure(system, "MW", 400)
    edge = {"mode": "lines", "line": _STEPS | {"color": GREY, "width": 1}}
    figure.add_scatter(y=least_mw, name="Least output", **edge, **place)
    figure.add_scatter(y=most_mw, name="Capacity", fill="tonexty", fillcolor=PALE_BLUE, **edge, **place)
    figure.add_scatter(y=demand_mw, name="Demand", mode="lines", line=_STEPS | {"color": INK}, **place)
    if (is_outside := np.maximum(demand_mw - most_mw, least_mw - demand_mw) > NEAR_MW).any():
        outside_mw = np.where(is_outside, demand_mw, np.nan)
        figure.add_scatter(y=outside_mw, name="Out of reach", mode="markers", marker={"color": RED, "size": 9}, **place)
    _add_slider(figure, solution)
    caption = "The band is the sum of the units' limits. Ramps, reserve, losses and branch limits can narrow it."
    if len(system.units.of_kind(Kind.MARKET)):
        caption += " It includes what can be bought and sold."
    if system.unlimited[:, units].any():
        caption += " What has no limit is counted at the size of the demand."
    return Chart("Demand against capacity", caption + _zoom_hint(system), figure)


def _known_prices(solution: Solution) -> Floats | None:
    if solution.prices is None or solution.system.shape[0] == 1 or not np.isfinite(solution.prices.balance).any():
        return None
    return solution.prices.balance


def prices(solution: Solution) -> Chart | None:
    if (price := _known_prices(solution)) is None:
        return None
    figure, place = period_figure(solution.system, f"Price ({price_unit(solution.system)})")
    figure.add_scatter(y=price, name="Price", mode="lines", line=_STEPS | {"color": BLUE}, **place)
    where = " at the slack bus" if solution.system.network else ""
    caption = f"The cost of one more MWh{where}, in each period."
    if solution.prices and solution.prices.kind == "convex hull":
        caption += " It is taken on the convex hulls of the cost curves."
    return Chart(price_name(solution), caption, figure, is_half=True)


def price_duration(solution: Solution) -> Chart | None:
    if (price := _known_prices(solution)) is None:
        return None
    system = solution.system
    falling = np.sort(price[np.isfinite(price)])[::-1]
    figure = new_figure("Hours", f"Price ({price_unit(system)})", 340, hovermode="x")
    figure.add_scatter(
        x0=0,
        dx=system.period_hours,
        y=np.append(falling[0], falling),
        mode="lines",
        line={"shape": "vh", "color": BLUE},
        hovertemplate="%{y:,.2f} or more for %{x:,} h<extra></extra>",
    )
    return Chart("Price duration", "For how many hours the price is at least this high.", figure, is_half=True)


def commitment(solution: Solution) -> Chart | None:
    system = solution.system
    if solution.audit is None or not commits(system) or system.shape[0] == 1:
        return None
    units, on = fleet.generators(system), solution.on
    caption = "Blue where a unit is on. The units that run longest are at the top."
    always, never = on[:, units].all(axis=0), ~on[:, units].any(axis=0)
    if len(units) > _FEW_UNITS and not (always | never).all():
        caption += f" Left out: {counted(int(always.sum()), 'unit')} always on, and {never.sum():,} always off."
        units = units[~(always | never)]
    if len(units) > _MOST_UNITS:
        caption += f" Of {len(units):,} units, the {_MOST_UNITS} largest are shown."
        units = fleet.largest(units, system.units.pmax, _MOST_UNITS)
    units = units[np.argsort(-on.sum(axis=0)[units], kind="stable")]
    figure, place = period_figure(system, "", min(_LEAST_HEIGHT + _ROW_HEIGHT * len(units), _MOST_HEIGHT))
    figure.add_heatmap(
        z=on[:, units].T.astype(np.uint8),
        y=labels(map(unit_name, system.units.names_of(units)), system.units.names),
        zmin=0,
        zmax=1,
        colorscale=[PALE_GREY, BLUE],
        showscale=False,
        xgap=1 if system.shape[0] <= _MOST_BARS else 0,
        ygap=1 if len(units) <= _FEW_UNITS else 0,
        hovertemplate="%{y}, period %{x}<extra></extra>",
        **place,
    )
    figure.update_layout(hovermode="closest", yaxis={"type": "category", "autorange": "reversed", "showgrid": False})
    return Chart("On and off", caption, figure)


def storage_levels(solution: Solution) -> Chart | None:
    system, storage = solution.system, Storage.of(solution.system)
    if solution.audit is None or not len(storage.unit) or system.shape[0] == 1:
        return None
    level_mwh = storage.level_mwh(system, solution.schedule)
    stores = {system.units.names[unit]: np.array([store]) for store, unit in enumerate(storage.unit)}
    groups = fleet.coloured_groups(stores, storage.energy_max_mwh)
    figure, place = period_figure(system, "Stored energy (MWh)")
    for name, (_, members, colour) in zip(fleet.group_labels(groups, system.units.names), groups, strict=True):
        figure.add_scatter(y=level_mwh[:, members].sum(axis=1), name=name, mode="lines", line_color=colour, **place)
    figure.update_layout(showlegend=True, yaxis_rangemode="tozero")
    return Chart("Storage levels", "The energy in each store at the end of each period.", figure)
