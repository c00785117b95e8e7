"""Figures of markets: what is traded, and their prices beside our own."""

import numpy as np

from ...._components.markets import Markets
from ...._model import Kind, Solution
from . import fleet
from .schedule import add_layer, add_steps, period_figure
from .style import INK, PALETTE, Chart, labels, price_unit

_MOST_PRICED = 4  # markets, each with up to three lines


def trades(solution: Solution) -> Chart | None:
    system, units = solution.system, solution.system.units.of_kind(Kind.MARKET)
    if solution.audit is None or not len(units):
        return None
    output_mw = solution.audit.output_mw
    markets = {system.units.names[unit]: np.array([unit]) for unit in units}
    groups = fleet.coloured_groups(markets, np.abs(output_mw).sum(axis=0))
    figure, place = period_figure(system, "Net purchase (MW)")
    for name, (_, own, colour) in zip(fleet.group_labels(groups, system.units.names), groups, strict=True):
        add_layer(figure, place, name, output_mw[:, own].sum(axis=1), colour)
    if not figure.data:
        add_steps(figure, place, "Nothing is traded", np.zeros(system.shape[0]), INK)
    figure.update_layout(barmode="relative", bargap=0.06, showlegend=True)
    return Chart("Trades", "Purchases stand above zero, and sales below.", figure, is_half=True)


def prices(solution: Solution) -> Chart | None:
    system, units = solution.system, solution.system.units.of_kind(Kind.MARKET)
    if solution.audit is None or not len(units) or system.shape[0] == 1:
        return None
    terms, traded_mw = Markets.of(system).terms(system), np.abs(solution.audit.output_mw[:, units]).sum(axis=0)
    shown = np.argsort(-traded_mw, kind="stable")[:_MOST_PRICED]  # in the order, and so the colours, of the trades
    figure, place = period_figure(system, f"Price ({price_unit(system)})")
    names = labels(system.units.names_of(units[shown]), system.units.names)
    for market, name, colour in zip(shown, names, PALETTE, strict=False):
        for side, price, dash in (("buy", terms.buy_price, "solid"), ("sell", terms.sell_price, "dot")):
            if np.isfinite(price[:, market]).any():
                add_steps(figure, place, f"{name}, {side}", price[:, market], colour, dash=dash, width=1.5)
    caption = "We buy where our own price is above a market's, and sell where it is below."
    if solution.prices:
        add_steps(figure, place, "Our price", solution.price_at_units[:, units[shown[0]]], INK)
        if system.network:
            caption += f" Ours is that at the bus of {system.units.names[units[shown[0]]]}."
    if len(shown) < len(units):
        caption += f" Of {len(units):,} markets, the {len(shown)} with the most trade are shown."
    return Chart("Market prices", caption, figure.update_layout(showlegend=True), is_half=True)
