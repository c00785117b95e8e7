"""Figures of reserve products: how much is held, at what price, and by whom."""

from itertools import cycle

import numpy as np

from ...._components import ReserveProducts
from ...._components.reserve_products.data import UP
from ...._components.reserve_products.results import reserve_prices
from ...._model import Floats, Solution
from ...._model.audit import NEAR_MW
from . import fleet
from .schedule import add_layer, add_steps, lines_by_period, period_figure
from .style import INK, PALETTE, RED, Chart, labels, new_figure, price_unit

_MOST_HOLDERS = 40
_FEW_PRODUCTS = 4  # the legend of more needs the page's whole width


def _products(solution: Solution) -> ReserveProducts | None:
    products = ReserveProducts.of(solution.system)
    return products if products.product and solution.audit else None


def _signs(products: ReserveProducts) -> Floats:
    return np.where(np.array(products.direction) == UP, 1.0, -1.0)


def _on_signs(products: ReserveProducts) -> str:
    return " Downward products are drawn below zero." if (_signs(products) < 0).any() else ""


def held(solution: Solution) -> Chart | None:
    if (products := _products(solution)) is None:
        return None
    system, sign = solution.system, _signs(products)
    held_mw = sign * products.total_held_mw(solution.schedule)
    short_mw, required_mw = sign * products.short_mw(system, solution.schedule), sign * products.required_mw(system)
    figure, place = period_figure(system, "Reserve (MW)")
    for name, own_mw, colour in zip(labels(products.product), held_mw.T, cycle(PALETTE)):
        add_layer(figure, place, name, own_mw, colour)
    for side, word in ((sign > 0, "up"), (sign < 0, "down")):
        if side.any():
            add_layer(figure, place, f"Short, {word}", short_mw[:, side].sum(axis=1), RED)
        if side.any() and system.shape[0] > 1:
            add_steps(figure, place, f"Required, {word}", required_mw[:, side].sum(axis=1), INK, width=1)
    figure.update_layout(barmode="relative", bargap=0.06, showlegend=True)
    caption = f"Each layer is a product.{_on_signs(products)}"
    return Chart("Reserve held", caption, figure, is_half=len(products.product) <= _FEW_PRODUCTS)


def prices(solution: Solution) -> Chart | None:
    system, products = solution.system, _products(solution)
    if products is None or solution.prices is None:
        return None
    price, y_title = reserve_prices(solution, products), f"Price ({price_unit(system)})"
    caption = "The cost of holding one more MW for an hour."
    if system.shape[0] == 1:
        figure = new_figure("Product", y_title, 340, xaxis_type="category")
        figure.add_bar(x=labels(products.product), y=price[0], name="Price", texttemplate="%{y:,.2f}")
    else:
        figure = lines_by_period(system, y_title, products.product, price, products.product)
        if len(products.product) > len(PALETTE):
            caption += f" Of {len(products.product):,} products, the first {len(PALETTE)} are shown."
    figure.update_yaxes(rangemode="tozero")
    return Chart("Reserve prices", caption, figure, is_half=len(products.product) <= _FEW_PRODUCTS)


def holders(solution: Solution) -> Chart | None:
    if (products := _products(solution)) is None:
        return None
    system = solution.system
    mean_mw = np.array([held_mw.mean(axis=0) for held_mw in products.held_mw(solution.schedule)])
    holding = np.flatnonzero(mean_mw.sum(axis=0) > NEAR_MW)
    if not len(holding):
        return None
    units = fleet.largest(holding, mean_mw.sum(axis=0), _MOST_HOLDERS)
    names = labels(system.units.names_of(units), system.units.names)
    signed_mw = _signs(products)[:, None] * mean_mw[:, units]
    figure = new_figure("Unit", "Reserve (MW)", barmode="relative", xaxis_type="category", showlegend=True)
    for name, own_mw, colour in zip(labels(products.product), signed_mw, cycle(PALETTE)):
        figure.add_bar(x=names, y=own_mw, name=name, marker_color=colour, yhoverformat=",.2f")
    caption = "What each holds" + (", as a mean of the periods." if system.shape[0] > 1 else ".") + _on_signs(products)
    if len(units) < len(holding):
        caption += f" Of {len(holding):,} units, the {len(units)} that hold most are shown."
    return Chart("Who holds the reserve", caption, figure)
