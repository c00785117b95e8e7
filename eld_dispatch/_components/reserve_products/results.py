"""The reserve that a solution holds, and its prices."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._model import VIOLATED_ABOVE_MW, Floats, Solution
from ..._model.sections import NO_ROWS, Columns, Section, long_table, texts
from ..component import by_period_and_name
from .data import Products

_COLUMNS = ("period", "product", "direction", "required_mw", "held_mw", "short_mw", "price")


def reserve_prices(solution: Solution, products: Products) -> Floats:
    """By period and product: the cost of one more MW for an hour."""
    return np.maximum(solution.slopes(products.name, len(products.product)), 0.0)


def product_table(solution: Solution, products: Products) -> Columns:
    """A row for each period and product."""
    if solution.audit is None:
        return {name: [] for name in _COLUMNS}
    keys = {"product": texts(products.product), "direction": texts(products.direction)}
    return long_table(solution.system.demand.periods, keys, _by_period(solution, products))


def _by_period(solution: Solution, products: Products) -> dict[str, Floats]:
    system, schedule = solution.system, solution.schedule
    return {
        "required_mw": products.required_mw(system),
        "held_mw": products.held_mw(schedule).sum(axis=2).T,
        "short_mw": products.short_mw(system, schedule),
        "price": reserve_prices(solution, products),
    }


def product_sections(solution: Solution, products: Products) -> Iterator[Section]:
    if not products.product:
        return
    by_period, table = _by_period(solution, products), product_table(solution, products)
    totals = {
        "product": texts(products.product),
        "direction": texts(products.direction),
        "mean_required_mw": by_period["required_mw"].mean(axis=0),
        "mean_held_mw": by_period["held_mw"].mean(axis=0),
        "most_short_mw": by_period["short_mw"].max(axis=0),
        "mean_price": by_period["price"].mean(axis=0),
    }
    yield Section("Reserve products", totals)
    is_short = table["short_mw"] > VIOLATED_ABOVE_MW
    yield Section("Reserves", table, notable=is_short, caption="Reserve that is short", is_folded=True)
    yield Section("Reserve held", _holders(solution, products), notable=NO_ROWS)


def _holders(solution: Solution, products: Products) -> Columns:
    """A row for each period, product and unit that holds some."""
    system, schedule = solution.system, solution.schedule
    held_mw = products.held_mw(schedule)
    period, product, unit = np.nonzero(held_mw.transpose(1, 0, 2) > VIOLATED_ABOVE_MW)
    own_mw = held_mw[product, period, unit]
    return {
        "period": texts(system.demand.periods)[period],
        "product": texts(products.product)[product],
        "unit": texts(system.units.names)[unit],
        "held_mw": own_mw,
        "offline_mw": products.standing_by_mw(schedule)[product, period, unit],
        "cost": own_mw * products.offers(system).price[product, unit] * system.period_hours,
    }


def product_period_results(solution: Solution, products: Products) -> dict[str, list[Any] | None]:
    """Each product lists all that may hold it."""
    if solution.audit is None:
        return dict.fromkeys(("reserve_mw", "reserve_price", "reserve_short_mw"))
    system, offers = solution.system, products.offers(solution.system)
    held: list[dict[str, Any]] = [{} for _ in system.demand.periods]
    for product, held_mw in enumerate(products.held_mw(solution.schedule)):
        units = np.flatnonzero(offers.max_mw[product] + offers.offline_mw[product])
        for period, by_unit in zip(
            held, by_period_and_name(system.units.names_of(units), held_mw[:, units]), strict=True
        ):
            period[products.product[product]] = by_unit
    prices = by_period_and_name(products.product, reserve_prices(solution, products))
    return {
        "reserve_mw": held,
        "reserve_price": prices if solution.prices else None,
        "reserve_short_mw": by_period_and_name(products.product, products.short_mw(system, solution.schedule)),
    }
