"""The reserve that a solution holds, and its prices."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._model import Floats, Solution, counted, listed
from ..._model.audit import NEAR_MW
from ..._model.sections import NO_ROWS, Columns, PeriodGrid, Section, long_table, texts
from ..component import by_period_and_name
from .data import Products

_COLUMNS = ("period", "product", "direction", "required_mw", "held_mw", "short_mw", "price")
_MOST_NAMED = 3  # in the verdict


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
        "held_mw": products.total_held_mw(schedule),
        "short_mw": products.short_mw(system, schedule),
        "price": reserve_prices(solution, products),
    }


def product_sections(solution: Solution, products: Products) -> Iterator[Section | PeriodGrid]:
    if not products.product:
        return
    table, is_schedule = product_table(solution, products), solution.system.shape[0] > 1
    if is_schedule:
        by_period, is_short = _by_period(solution, products), table["short_mw"] > NEAR_MW
        totals = {
            "product": texts(products.product),
            "direction": texts(products.direction),
            "mean_required_mw": by_period["required_mw"].mean(axis=0),
            "mean_held_mw": by_period["held_mw"].mean(axis=0),
            "most_short_mw": by_period["short_mw"].max(axis=0),
            "mean_price": by_period["price"].mean(axis=0),
        }
        yield Section("Reserve products", totals)
        brief = ("period", "product", "required_mw", "held_mw", "short_mw", "price")
        table["is_short"] = is_short
        yield Section("Reserves", table, "", is_short, brief, "Reserve that is short", is_folded=True)
        yield PeriodGrid("Reserve totals", products.product, by_period["held_mw"], "MW", "Reserve held, by product")
        if solution.prices:
            yield PeriodGrid("Reserve prices", products.product, by_period["price"], "$/MWh", "Prices of reserve")
    else:
        yield Section("Reserves", table)
    holders = _holders(solution, products)
    yield Section("Reserve held", holders, notable=NO_ROWS if is_schedule else None, is_folded=True)


def short_reserves(solution: Solution, products: Products) -> str:
    """For the verdict: the products that are short at their price. Any other that is short is a violation."""
    if solution.audit is None or np.isnan(products.shortfall_price).all():
        return ""
    short_mw = products.short_mw(solution.system, solution.schedule)
    is_paid_for = (short_mw > NEAR_MW) & ~np.isnan(products.shortfall_price)
    parts = []
    for product in np.flatnonzero(is_paid_for.any(axis=0)).tolist():
        amount = f"{short_mw[:, product].max():,.6g} MW"
        if len(short_mw) > 1:
            periods = np.flatnonzero(is_paid_for[:, product])
            in_one = f"{amount} in period {solution.system.demand.periods[periods[0]]}"
            amount = in_one if len(periods) == 1 else f"up to {amount} in {counted(len(periods), 'period')}"
        parts.append(f"{products.product[product]!r} by {amount}")
    return f"Reserve is short, at its price: {listed(parts, _MOST_NAMED)}." if parts else ""


def _holders(solution: Solution, products: Products) -> Columns:
    """A row for each period, product and unit that holds some."""
    system, schedule = solution.system, solution.schedule
    held_mw = np.array(list(products.held_mw(schedule)))
    period, product, unit = np.nonzero(held_mw.transpose(1, 0, 2) > NEAR_MW)
    own_mw = held_mw[product, period, unit]
    return {
        "period": texts(system.demand.periods)[period],
        "product": texts(products.product)[product],
        "unit": texts(system.units.names)[unit],
        "held_mw": own_mw,
        "offline_mw": np.array(products.standing_by_mw(schedule))[product, period, unit],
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
