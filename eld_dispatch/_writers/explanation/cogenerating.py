"""Why a cogeneration unit is where it is. Its power cannot be judged without its heat."""

import numpy as np

from ..._components import Heat
from ..._components.heat.results import REGION, heat_prices, mwth
from .holding import holding_back
from .standing import DOWN, UP, UnitStanding, power


def cogenerates(unit: UnitStanding) -> bool:
    return unit.unit in Heat.of(unit.system).unit


def why_at_point(unit: UnitStanding) -> str:
    system, schedule, heat = unit.system, unit.solution.schedule, Heat.of(unit.system)
    source = int(np.searchsorted(heat.unit, unit.unit))
    heat_mwth = heat.heat_mwth(schedule)[unit.period, source]
    place = "on the edge of" if unit.binds(REGION, subject=source) else "inside"
    gives = f"{unit.name} makes {power(unit.output_mw)} and {mwth(round(heat_mwth, 3))}{unit.when}"
    gives += f", {place} its operating region"
    heat_price = heat_prices(unit.solution, heat)[unit.period]
    if np.isnan([unit.price, heat_price]).any():
        return f"{gives}; the solve gives no prices there, so no cause is named"
    of_power = system.incremental_cost(schedule)[unit.cell]
    of_heat = heat.cost_heat[source] + 2 * heat.cost_heat_quad[source] * heat_mwth
    of_heat = system.fuel_price[unit.cell] * (of_heat + heat.cost_cross[source] * unit.output_mw)
    costs = (
        f"its next MW costs {unit.rate(of_power)}, against {unit.the_price}, and its next MWth costs "
        f"{unit.money(of_heat)}/MWth·h, against the heat price of {unit.money(heat_price)}/MWth·h"
    )
    others = "".join(f"; {cause}" for side in (UP, DOWN) for cause in holding_back(unit, side))
    return f"{gives}: {costs}{others}"
