"""What stores, markets, reserve products, limits and the network cost in a schedule, and the MW by which they miss."""

from collections.abc import Iterator

import numpy as np
from stated_system import Block, Grid, Product
from statement import Schedule, Statement, Unit, emission, first_level, fuel, level_after, reserve_limits

JOINT_REACH_MW = 1e-6  # this near a change of fuel, a maximum may count the leaner of the two


def system_costs(case: Statement, schedule: Schedule, reach_mw: float) -> Iterator[float]:
    for store, output, levels in zip(case.stores, schedule.store_output.T, schedule.level.T, strict=True):
        yield case.hours * store.row["cost_om"] * np.maximum(output, 0).sum()
        yield store.row["water_value"] * first_level(store, levels)
        yield -store.row["water_value"] * levels[-1]
    for market, bought in zip(case.markets, schedule.bought.T, strict=True):
        yield from case.hours * bought * np.where(bought > 0, market.buy_price, market.sell_price)
    for product, held in _by_product(case, schedule):
        yield from (case.hours * offer["price"] * held[:, holder].sum() for holder, offer in product.offers.items())
        yield case.hours * (product.row["shortfall_price"] or 0) * shortfall_mw(product, held).sum()
    for block in case.blocks:
        yield block.hours_paid * (block.price or 0) * _miss(case, block, schedule, reach_mw)
    for branch, flow in zip(case.grid.branches, schedule.flow.T, strict=True):
        yield case.hours * branch.row["cost"] * abs(flow).sum()


def store_misses(case: Statement, schedule: Schedule) -> Iterator[float]:
    flows = np.maximum(-schedule.store_output, 0), np.maximum(schedule.store_output, 0), schedule.spill
    for index, store in enumerate(case.stores):
        output, levels, spill = schedule.store_output[:, index], schedule.level[:, index], schedule.spill[:, index]
        yield from output - store.discharge_max
        yield from -output - store.charge_max
        yield from -spill if store.may_spill else abs(spill)
        level = first_level(store, levels)
        for period, given in enumerate(levels):
            level = level_after(case, index, period, level, flows)
            yield case.as_mw(abs(level - given))
            yield case.as_mw(max(store.row["energy_min_mwh"] - level, level - store.row["energy_max_mwh"]))
        if not store.row["cyclic"]:
            yield case.as_mw(store.row["energy_end_mwh"] - level)


def trade_misses(case: Statement, schedule: Schedule) -> Iterator[float]:
    for market, bought in zip(case.markets, schedule.bought.T, strict=True):
        yield from np.maximum(bought - market.buy_max_mw, -bought - market.sell_max_mw)


def shortfall_mw(product: Product, held: np.ndarray) -> np.ndarray:
    """By period. `held` goes by period and holder."""
    return np.maximum(product.required_mw - held.sum(axis=1), 0)


def product_misses(case: Statement, schedule: Schedule) -> Iterator[float]:
    is_online = np.hstack([schedule.running, np.ones(schedule.level.shape, dtype=bool)])
    for product, held in _by_product(case, schedule):
        if product.row["shortfall_price"] is None:
            yield from shortfall_mw(product, held)
        for holder, mw in enumerate(held.T):
            offer = product.offers.get(holder, {"max_mw": 0, "offline_mw": 0})
            yield from np.maximum(-mw, mw - np.where(is_online[:, holder], offer["max_mw"], offer["offline_mw"]))
    no_spinning = [0.0] * len(case.units)  # it is checked in the room that the products leave
    for period, held in enumerate(schedule.held):
        online, offline = held * is_online[period], held * ~is_online[period]
        for claimed, room in reserve_limits(case, schedule, period, online, offline, no_spinning):
            yield claimed - room


def _by_product(case: Statement, schedule: Schedule) -> Iterator[tuple[Product, np.ndarray]]:
    return zip(case.products, schedule.held.swapaxes(0, 1), strict=True)


def used(case: Statement, block: Block, schedule: Schedule, reach_mw: float = 0.0) -> float:
    output = np.hstack([schedule.output, schedule.store_output])
    total = 0.0
    for period in block.periods:
        for member in block.members:
            if block.measure in ("output", "energy"):
                total += output[period, member]
            elif schedule.running[period, member]:
                total += _rate(case.units[member], block.measure, output[period, member], reach_mw)
    return block.hours_summed * total


def _rate(unit: Unit, measure: str, p: float, reach_mw: float = 0.0) -> float:
    if measure == "fuel":
        return fuel(unit, p, reach_mw)
    return emission(np, unit.row, p) if measure == "emission" else 1.0


def _miss(case: Statement, block: Block, schedule: Schedule, reach_mw: float) -> float:
    return max(block.least - used(case, block, schedule), used(case, block, schedule, reach_mw) - block.most, 0.0)


def limit_misses(case: Statement, schedule: Schedule) -> Iterator[float]:
    for block in case.blocks:
        if block.price is None:
            yield _miss(case, block, schedule, JOINT_REACH_MW) / amount_per_mw(case, block)


def amount_per_mw(case: Statement, block: Block) -> float:
    """From above: what 1 MW of the steepest member adds to the block's sum, if it lasts for all periods."""
    if block.measure in ("output", "running"):
        return 1.0
    slopes = [1.0] if block.measure == "energy" else [_steepest(case.units[i], block.measure) for i in block.members]
    return (max(slopes) or 1.0) * case.hours * case.periods


def _steepest(unit: Unit, measure: str) -> float:
    row, reach = unit.row, max(abs(unit.row["pmin"]), abs(unit.row["pmax"]))
    if measure == "emission":
        rate = abs(row["emission_exp_rate"])
        exponential = abs(row["emission_exp_amp"]) * rate * np.exp(rate * reach)
        return abs(row["emission_linear"]) + 2 * abs(row["emission_quad"]) * reach + exponential
    return max(
        abs(curve["cost_linear"]) + 2 * abs(curve["cost_quad"]) * reach + abs(curve["valve_amp"] * curve["valve_freq"])
        for curve in unit.curves
    )


def network_misses(case: Statement, schedule: Schedule) -> Iterator[float]:
    grid = case.grid
    for period, flow in enumerate(schedule.flow):
        lines = grid.lines(period)
        sent_mw = flow[lines] @ _incidence(grid, lines)
        yield from abs(flow[lines] - dc_flows(grid, lines, sent_mw))
        yield from _overloads(grid, period, range(len(flow)), flow)
        if case.secure:
            for left in grid.lines_after_outages(period):
                yield from _overloads(grid, period, left, dc_flows(grid, left, sent_mw))


def dc_flows(grid: Grid, lines: list[int], sent_mw: np.ndarray) -> np.ndarray:
    """The flows on those lines, when each bus sends so much into them."""
    incidence = _incidence(grid, lines)
    by_angle = incidence / np.array([grid.branches[line].row["reactance"] for line in lines])[:, None]
    return by_angle @ np.linalg.pinv(incidence.T @ by_angle, rtol=1e-10) @ sent_mw


def _incidence(grid: Grid, lines: list[int]) -> np.ndarray:
    each_bus = np.eye(len(grid.buses))
    starts, ends = [grid.branches[line].start for line in lines], [grid.branches[line].end for line in lines]
    return each_bus[starts] - each_bus[ends]


def _overloads(grid: Grid, period: int, branches: range | list[int], flows: np.ndarray) -> Iterator[float]:
    for index, flow in zip(branches, flows, strict=True):
        yield max(flow - grid.branches[index].forward_mw[period], -flow - grid.branches[index].back_mw[period])
