"""The constraints that bind on a unit, and keep it from moving to one side. Each is a clause that follows "but"."""

from collections.abc import Iterator

import numpy as np

from ..._components import EmissionCap, EnergyLimits, Limits, Ramps, Reserve, ReserveProducts, Switching
from ..._components.events import Events
from ..._components.limits.data import RUNNING
from ..._components.limits.results import limit_table
from ..._components.network.cover import OutageCover
from ..._components.reserve_products.results import reserve_prices
from ..._model.audit import NEAR_MW
from .standing import DOWN, NUDGE_MW, UP, UnitStanding, power

_LEAST_JUMP_MW = 1.0  # a step in the cost that is worth less than this much output explains nothing


def holding_back(unit: UnitStanding, side: int) -> list[str]:
    """Of a unit that runs."""
    return [*_ramps(unit, side), *breaks_in_curve(unit, side), *_reserves(unit, side), *shared_limits(unit, side)]


def own_limit(unit: UnitStanding, side: int) -> str:
    """What sets its lower or its upper limit in this period."""
    units, limit_mw = unit.system.units, unit.limit_mw(side)
    if limit_mw == (units.pmax if side == UP else units.pmin)[unit.unit]:
        return "its maximum" if side == UP else "its minimum"
    events = Events.of(unit.system)
    if any((events.pmax if side == UP else events.pmin)[row] == limit_mw for row in own_events(unit)):
        return f"the {'most' if side == UP else 'least'} that an event allows"
    return "all that is available" if side == UP else "the least that must be taken"


def own_events(unit: UnitStanding) -> list[int]:
    """The rows that hold for it in this period."""
    events, positions = Events.of(unit.system), unit.system.units.positions
    return [
        row
        for row, name in enumerate(events.subject)
        if positions.get(name) == unit.unit and events.when.first[row] <= unit.period <= events.when.last[row]
    ]


def _ramps(unit: UnitStanding, side: int) -> Iterator[str]:
    ramps, switching = Ramps.of(unit.system), Switching.of(unit.system)
    limit_mw = {"up": ramps.ramp_up[unit.unit], "down": ramps.ramp_down[unit.unit]}
    towards, back = ("up", "down") if side == UP else ("down", "up")
    if unit.binds(f"ramp {towards}"):
        yield f"it is at its ramp-{towards} limit of {power(limit_mw[towards])} from the period before"
    if unit.binds(f"ramp {back}", later=1):
        yield f"it is at its ramp-{back} limit of {power(limit_mw[back])} to the next period's output"
    if side == UP and unit.binds("start-up limit"):
        yield f"it has just started, and its start-up limit is {power(switching.startup_limit[unit.unit])}"
    if side == UP and unit.binds("shut-down limit", later=1):
        yield f"it stops next, and its shut-down limit is {power(switching.shutdown_limit[unit.unit])}"
    if side == UP and unit.binds("ramp to a stop", later=1):
        yield "it stops next, and its ramp allows that from no higher output"


def breaks_in_curve(unit: UnitStanding, side: int) -> Iterator[str]:
    zones, beyond_mw = unit.system.zones, unit.output_mw + side * NUDGE_MW
    for zone in np.flatnonzero((zones.unit == unit.unit) & (zones.low < beyond_mw) & (beyond_mw < zones.high)):
        yield f"it is at the edge of its prohibited zone from {power(zones.low[zone])} to {power(zones.high[zone])}"
        return
    rise = (unit.costs_at(beyond_mw) - unit.costs_at(unit.output_mw))[unit.period] / unit.system.period_hours
    if unit.is_in_no_range(beyond_mw):
        yield "it is at the end of a fuel's range"
    elif rise > _LEAST_JUMP_MW * max(abs(unit.slope(side)), abs(unit.price)):
        yield f"its cost jumps there by {unit.money(rise)}/h, with a change of fuel"


def _reserves(unit: UnitStanding, side: int) -> Iterator[str]:
    system, schedule = unit.system, unit.solution.schedule
    if unit.binds("room up" if side == UP else "room down") and (held := " and ".join(priced_reserves(unit, side))):
        yield f"its room holds {held}"
    if side == DOWN:
        return
    reserve = Reserve.of(system)
    room_mw = reserve.ceiling_mw(system, schedule)[unit.cell] - unit.output_mw
    required_mw = system.demand.reserve_mw[unit.period]
    all_its_room_counts = NEAR_MW < room_mw <= reserve.most_mw(system)[unit.unit] + NEAR_MW
    if required_mw > 0 and unit.binds(Reserve.name, subject=0) and all_its_room_counts:
        yield f"its room is needed for the spinning reserve of {power(required_mw)}, which is only just met"
    is_one_island = system.network is not None and system.network.island_count == 1
    if is_one_island and any(unit.binds(OutageCover.name, subject=lost) for lost in range(system.shape[1])):
        yield "the room that covers a generator's outage is only just enough"


def priced_reserves(unit: UnitStanding, side: int) -> Iterator[str]:
    """The products that it holds, and whose price is above its own offer."""
    products = ReserveProducts.of(unit.system)
    by_product = (products.standing_by_mw if unit.is_off else products.running_mw)(unit.solution.schedule)
    for product, name in enumerate(products.product):
        held_mw = by_product[product][unit.cell]
        price = reserve_prices(unit.solution, products)[unit.period, product]
        is_scarce = not price <= products.offers(unit.system).price[product, unit.unit] + unit.tolerance
        if products.direction[product] == ("up" if side == UP else "down") and held_mw > NEAR_MW and is_scarce:
            priced = f" (priced at {unit.rate(price)})" if np.isfinite(price) else ""
            yield f"{power(held_mw)} of the reserve {name!r}{priced}"


def shared_limits(unit: UnitStanding, side: int) -> Iterator[str]:
    """Those on a total, over units or over time."""
    yield from _limits_on_groups(unit, side)
    if side == DOWN:
        return
    system, to_last = unit.system, unit.system.shape[0] - 1 - unit.period
    if unit.binds(EnergyLimits.name, to_last):
        yield f"it uses all {EnergyLimits.of(system).energy_max_mwh[unit.unit]:,.10g} MWh of its energy limit"
    if system.emission and unit.binds(EmissionCap.name, to_last, subject=0):
        at_mw = np.full(system.shape[1], unit.limit_mw(UP) if unit.is_off else unit.output_mw)
        added = system.emission.per_hour(at_mw) if unit.is_off else system.emission.slope(at_mw)
        if added[unit.unit] > 0:
            yield f"the emission cap of {EmissionCap.of(system).mass:,.10g} is reached"


def _limits_on_groups(unit: UnitStanding, side: int) -> Iterator[str]:
    system, limits = unit.system, Limits.of(unit.system)
    if not limits.limit:
        return
    blocks, table = limits.blocks(system), limit_table(unit.solution, limits)
    bounds = blocks.high if side == UP else blocks.low
    for block in np.flatnonzero((blocks.first <= unit.period) & (unit.period <= blocks.last) & np.isfinite(bounds)):
        row, bound = int(blocks.limit[block]), bounds[block]
        is_reached = side * (table["used"][block] - bound) >= -NEAR_MW * max(abs(bound), 1.0)
        # Prices hold with the same units running, so a limit that keeps one off may have none.
        matters = unit.is_off or (limits.measure[row] != RUNNING and not table["price"][block] <= 0)
        if is_reached and matters and unit.unit in limits.units(system, row):
            what = "count of running units" if limits.measure[row] == RUNNING else limits.measure[row]
            verb = "caps" if side == UP else "holds"
            cost = "" if np.isnan(limits.price[row]) else f" (missing it costs {unit.money(limits.price[row])} a unit)"
            yield f"the limit {limits.limit[row]!r} {verb} the {what} of {limits.member[row]!r} at {bound:,.8g}{cost}"
