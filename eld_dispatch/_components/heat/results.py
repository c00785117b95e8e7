"""The heat that a solution gives, and its price."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._model import Floats, Solution, mw
from ..._model.sections import NO_ROWS, Columns, PeriodGrid, Section, finite, long_table, texts
from ..component import by_period_and_name
from .data import HeatData

REGION = "operating region"  # the kind of its check

_COLUMNS = ("period", "unit", "p_mw", "heat_mwth", "cost")


def mwth(heat: float) -> str:
    return f"{mw(heat)}th"


def heat_prices(solution: Solution, heat: HeatData) -> Floats:
    """By period: the cost of one more MWth for an hour. NaN where it is not known."""
    if solution.prices is None or heat.name not in solution.prices.slopes:
        return np.full(solution.system.shape[0], np.nan)
    price = solution.prices.slopes[heat.name][:, 0]
    is_unpriced = np.isnan(solution.prices.balance) & (price == 0)  # a step of a simulation that has no prices
    return np.where(is_unpriced, np.nan, price)


def heat_revenue(solution: Solution, heat: HeatData) -> Floats:
    """Per hour, by period and unit. NaN where it gives heat that has no price."""
    heat_mwth = np.zeros(solution.system.shape)
    heat_mwth[:, heat.unit] = heat.heat_mwth(solution.schedule)[:, heat.makes_power]
    return np.where(heat_mwth != 0, heat_prices(solution, heat)[:, None] * heat_mwth, 0.0)


def _by_period(solution: Solution, heat: HeatData) -> dict[str, Floats]:
    """By period and source. A cogeneration unit's cost is that of its power and its heat together."""
    system, schedule = solution.system, solution.schedule
    heat_mwth = heat.heat_mwth(schedule)
    of_boilers = heat.cost_of_heat(heat_mwth) * system.period_hours
    return {
        "p_mw": heat.by_source(schedule.output_mw, np.nan),
        "heat_mwth": heat_mwth,
        "cost": np.where(heat.makes_power, heat.by_source(system.fuel_cost(schedule), 0.0), of_boilers),
    }


def heat_table(solution: Solution, heat: HeatData) -> Columns:
    """A row for each period and source."""
    if solution.audit is None or not heat.names:
        return {name: [] for name in _COLUMNS}
    return long_table(solution.system.demand.periods, {"unit": texts(heat.names)}, _by_period(solution, heat))


def heat_sections(solution: Solution, heat: HeatData) -> Iterator[Section | PeriodGrid]:
    system, table, price = solution.system, heat_table(solution, heat), heat_prices(solution, heat)
    balance = {"period": texts(system.demand.periods), "heat_load_mwth": heat.load_mwth(system), "heat_price": price}
    if system.shape[0] == 1:
        yield Section("Heat", table, brief=_COLUMNS[1:])
        yield Section("Heat balance", balance, brief=("heat_load_mwth", "heat_price"))
        return
    own = _by_period(solution, heat)
    totals = {
        "unit": texts(heat.names),
        "energy_mwh": own["p_mw"].sum(axis=0) * system.period_hours,
        "heat_mwh": own["heat_mwth"].sum(axis=0) * system.period_hours,
        "cost": own["cost"].sum(axis=0),
    }
    yield Section("Heat by unit", totals)
    yield Section("Heat", table, notable=NO_ROWS)
    yield Section("Heat balance", balance, is_folded=True)
    yield PeriodGrid("Heat schedule", heat.names, own["heat_mwth"], "MWth", "Heat, by unit")


def heat_period_results(solution: Solution, heat: HeatData) -> dict[str, list[Any] | None]:
    if solution.audit is None:
        return dict.fromkeys(("heat_mwth", "heat_price"))
    return {
        "heat_mwth": by_period_and_name(heat.names, heat.heat_mwth(solution.schedule)),
        "heat_price": [finite(price) for price in heat_prices(solution, heat)],
    }
