"""Stores, markets, reserve products, limits and the network in a SCIP model.

Each function puts its variables into the schedule that it is given.
"""

from typing import Any

import numpy as np
import pyscipopt
from pyscipopt import quicksum
from stated_system import Block, Product
from statement import Schedule, Statement, first_level, level_after, reserve_limits, surplus_mw


def pay(model: pyscipopt.Model, cost: Any) -> None:
    """Add a linear expression to the objective."""
    model.setObjective(model.getObjective() + model.getObjoffset() + cost)


def add_stores(model: pyscipopt.Model, case: Statement, schedule: Schedule) -> None:
    charge, discharge = np.zeros_like(schedule.level), np.zeros_like(schedule.level)
    for place in np.ndindex(charge.shape):
        period, store = place[0], case.stores[place[1]]
        charge[place] = model.addVar()
        discharge[place] = model.addVar(obj=case.hours * store.row["cost_om"])
        is_charging = model.addVar(vtype="B")  # at a negative price it would pay to do both, and burn energy
        model.addCons(charge[place] <= store.charge_max[period] * is_charging)
        model.addCons(discharge[place] <= store.discharge_max[period] * (1 - is_charging))
        schedule.store_output[place] = discharge[place] - charge[place]
        schedule.level[place] = model.addVar(lb=store.row["energy_min_mwh"], ub=store.row["energy_max_mwh"])
        if store.may_spill:
            schedule.spill[place] = model.addVar()
    for index, (store, levels) in enumerate(zip(case.stores, schedule.level.T, strict=True)):
        first = first_level(store, levels)
        for period, before in enumerate([first, *levels[:-1]]):
            after = level_after(case, index, period, before, (charge, discharge, schedule.spill))
            model.addCons(levels[period] == after)
        if not store.row["cyclic"]:
            model.addCons(levels[-1] >= store.row["energy_end_mwh"])
            pay(model, store.row["water_value"] * (first - levels[-1]))


def add_markets(model: pyscipopt.Model, case: Statement, schedule: Schedule) -> None:
    for period, index in np.ndindex(schedule.bought.shape):
        market = case.markets[index]
        purchase = _add_up_to(model, market.buy_max_mw[period], case.hours * market.buy_price[period])
        sale = _add_up_to(model, market.sell_max_mw[period], -case.hours * market.sell_price[period])
        schedule.bought[period, index] = purchase - sale


def add_products(model: pyscipopt.Model, case: Statement, schedule: Schedule, period: int, spinning: list) -> None:
    """`spinning` is what each unit holds of the demand table's reserve."""
    online, offline = np.zeros_like(schedule.held[period]), np.zeros_like(schedule.held[period])
    for index, product in enumerate(case.products):
        for holder, offer in product.offers.items():
            online[index, holder] = _add_up_to(model, offer["max_mw"], case.hours * offer["price"])
            if offer["offline_mw"] and holder < len(case.units):
                offline[index, holder] = _add_up_to(model, offer["offline_mw"], case.hours * offer["price"])
        schedule.held[period, index] = online[index] + offline[index]
        supply = quicksum(schedule.held[period, index]) + _add_shortfall(model, case, product)
        model.addCons(supply >= product.required_mw[period])
    if case.products:
        for claimed, room in reserve_limits(case, schedule, period, online, offline, spinning):
            model.addCons(quicksum([claimed]) <= room)


def _add_shortfall(model: pyscipopt.Model, case: Statement, product: Product) -> Any:
    price = product.row["shortfall_price"]
    return model.addVar(ub=0) if price is None else model.addVar(obj=case.hours * price)


def add_block(model: pyscipopt.Model, block: Block, rates: np.ndarray) -> None:
    """`rates` has the block's measure by period and member."""
    used = block.hours_summed * quicksum(rates[np.ix_(block.periods, block.members)].flat)
    miss = model.addVar(ub=0) if block.price is None else model.addVar(obj=block.hours_paid * block.price)
    if block.least > -np.inf:
        model.addCons(used + miss >= block.least)
    if block.most < np.inf:
        model.addCons(used - miss <= block.most)


def add_balance(model: pyscipopt.Model, case: Statement, schedule: Schedule, period: int) -> None:
    grid = case.grid
    for bus, most in enumerate(case.sheddable_mw[period]):
        schedule.unserved[period, bus] = _add_up_to(model, most, case.hours * (case.unserved_price or 0))
    for index, branch in enumerate(grid.branches):
        forward = _add_up_to(model, branch.forward_mw[period], case.hours * branch.row["cost"])
        back = _add_up_to(model, branch.back_mw[period], case.hours * branch.row["cost"])
        schedule.flow[period, index] = forward - back
    for surplus in surplus_mw(case, schedule, period):
        model.addCons(surplus == 0)
    flows = {line: schedule.flow[period, line] for line in grid.lines(period)}
    _add_angles(model, case, flows)
    if case.secure:
        for lines_left in grid.lines_after_outages(period):
            _add_outage(model, case, period, flows, lines_left)


def _add_angles(model: pyscipopt.Model, case: Statement, flows: dict[int, Any]) -> None:
    # Without a reference, SCIP may set an island's angles so high that their differences are lost.
    references = [min(island) for island in case.grid.islands(list(flows))]
    angles = [0 if bus in references else model.addVar(lb=None) for bus in range(len(case.grid.buses))]
    for line, flow in flows.items():
        branch = case.grid.branches[line]
        model.addCons(branch.row["reactance"] * flow == angles[branch.start] - angles[branch.end])


def _add_outage(model: pyscipopt.Model, case: Statement, period: int, flows: dict[int, Any], left: list[int]) -> None:
    """The lines that are left take from each bus what all the lines took before."""
    branches = case.grid.branches
    after = {
        line: _add_up_to(model, branches[line].forward_mw[period]) - _add_up_to(model, branches[line].back_mw[period])
        for line in left
    }
    _add_angles(model, case, after)
    changes = [(branches[line], after.get(line, 0) - flow) for line, flow in flows.items()]
    for bus in range(len(case.grid.buses)):
        leaving = quicksum(change for branch, change in changes if branch.start == bus)
        arriving = quicksum(change for branch, change in changes if branch.end == bus)
        model.addCons(leaving == arriving)


def _add_up_to(model: pyscipopt.Model, most: float, price: float = 0.0) -> Any:
    return model.addVar(ub=min(most, model.infinity()), obj=price)
