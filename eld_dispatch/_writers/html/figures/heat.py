"""Figures of heat: each cogeneration unit's point in its region, and over a schedule who gives the heat."""

import numpy as np

from ...._components import Heat
from ...._components.heat.regions import HEAT, POWER
from ...._components.heat.results import heat_prices
from ...._model import Solution
from ...wording import currency
from . import fleet
from .schedule import add_layer, add_steps, period_figure
from .style import INK, ORANGE, PALETTE, Chart, labels, new_figure, text, unit_name

_FILL_OPACITY = 0.08  # regions overlap, and twins' coincide


def regions(solution: Solution) -> Chart | None:
    system, heat = solution.system, Heat.of(solution.system)
    if not len(heat.unit):
        return None
    figure = new_figure("Heat (MWth)", "Power (MW)", 440, showlegend=True)
    shown = np.sort(np.argsort(-heat.hmax[: len(heat.unit)], kind="stable")[: len(PALETTE)])
    names = labels(map(unit_name, system.units.names_of(heat.unit[shown])), system.units.names)
    periods = np.array([text(period) for period in system.demand.periods], dtype=object)
    for source, name, colour in zip(shown, names, PALETTE, strict=False):
        outline = np.vstack([heat.polygons[source], heat.polygons[source][:1]])
        group = {"name": name, "legendgroup": name}
        look = {"mode": "lines", "line": {"color": colour}, "fill": "toself", "fillcolor": _see_through(colour)}
        figure.add_scatter(x=outline[:, HEAT], y=outline[:, POWER], hoverinfo="skip", **group, **look)
        if solution.audit:
            on = solution.on[:, heat.unit[source]]
            figure.add_scatter(
                x=heat.heat_mwth(solution.schedule)[on, source],
                y=solution.schedule.output_mw[on, heat.unit[source]],
                text=periods[on],
                mode="markers",
                marker={"color": colour, "size": 11 if len(on) == 1 else 7, "line": {"color": INK, "width": 1}},
                hovertemplate="Period %{text}: %{y:,.2f} MW, %{x:,.2f} MWth",
                showlegend=False,
                **group,
            )
    caption = "Each cogeneration unit's region"
    caption += f", and its point{' in each period that it runs' * (system.shape[0] > 1)}." if solution.audit else "."
    if len(shown) < len(heat.unit):
        caption += f" Of {len(heat.unit):,} units, the {len(shown)} that can give most heat are shown."
    return Chart("Operating regions", f"{caption} Double-click a name to see that unit alone.", figure)


def _see_through(colour: str) -> str:
    red, green, blue = bytes.fromhex(colour.removeprefix("#"))
    return f"rgba({red}, {green}, {blue}, {_FILL_OPACITY})"


def supply(solution: Solution) -> Chart | None:
    system, heat = solution.system, Heat.of(solution.system)
    if solution.audit is None or system.shape[0] == 1 or not heat.names:
        return None
    heat_mwth = heat.heat_mwth(solution.schedule)
    sources = {name: np.array([source]) for source, name in enumerate(heat.names)}
    groups = fleet.coloured_groups(sources, heat_mwth.sum(axis=0))
    figure, place = period_figure(system, "Heat (MWth)")
    for name, (_, members, colour) in zip(fleet.group_labels(groups, heat.names), groups, strict=True):
        add_layer(figure, place, name, heat_mwth[:, members].sum(axis=1), colour)
    add_steps(figure, place, "Heat load", heat.load_mwth(system), INK)
    figure.update_layout(barmode="relative", bargap=0.06, showlegend=True)
    return Chart("Heat supply", "What each cogeneration unit and boiler gives.", figure, is_half=True)


def prices(solution: Solution) -> Chart | None:
    system = solution.system
    price = heat_prices(solution, Heat.of(system))
    if system.shape[0] == 1 or not np.isfinite(price).any():
        return None
    figure, place = period_figure(system, f"Price ({text(currency(system))}/MWth·h)")
    add_steps(figure, place, "Heat price", price, ORANGE)
    figure.update_yaxes(rangemode="tozero")
    return Chart("Heat price", "What one more MWth for an hour would cost.", figure, is_half=True)
