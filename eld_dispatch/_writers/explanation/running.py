"""Why a unit or a store is at its output."""

import numpy as np

from ..._components import Storage, Switching, commits
from ..._components.events import ON, Events
from ..._components.storage.results import water_values
from ..._components.switching.data import HOURS_ROUNDING
from ..._model.audit import NEAR_MW
from .cogenerating import cogenerates, why_at_point
from .holding import breaks_in_curve, holding_back, own_events, own_limit, priced_reserves
from .standing import DOWN, UP, UnitStanding, power


def why_at_output(unit: UnitStanding) -> str:
    if cogenerates(unit):
        return why_at_point(unit)
    makes = f"{unit.name} makes {power(unit.output_mw)}{unit.when}"
    if unit.is_at_limit(UP) and unit.is_at_limit(DOWN):
        return f"{makes} because that is both {own_limit(unit, DOWN)} and {own_limit(unit, UP)}"
    if np.isnan(unit.price):
        at_limit = "".join(f", {own_limit(unit, side)}" for side in (UP, DOWN) if unit.is_at_limit(side))
        return f"{makes}{at_limit}; the solve gives no price there, so no cause is named"
    for side in (UP, DOWN):
        if side * (unit.price - unit.slope(side)) > unit.tolerance:
            return makes + _pulled(unit, side)
    return makes + _in_balance(unit)


def _pulled(unit: UnitStanding, side: int) -> str:
    """The price would have it move to this side."""
    slope = unit.slope(side)
    pull = f"its incremental cost of {unit.rate(slope)} is {'below' if side == UP else 'above'} {unit.the_price}"
    if unit.is_at_limit(side):
        stays_on = _why_not_off(unit) if side == DOWN else ""
        return f", {own_limit(unit, side)}, because {pull}{unit.congestion(slope, -side)}{stays_on}"
    if causes := holding_back(unit, side):
        return f": {pull}, but {', and '.join(causes)}"
    return f": {pull}, and no single limit is found to explain that{_remark_on_shape(unit)}"


def _in_balance(unit: UnitStanding) -> str:
    last, following = unit.slope(DOWN), unit.slope(UP)
    for side in (UP, DOWN):  # a convex-hull price may be the unit's own cost, however much it is wanted
        if not unit.is_at_limit(side) and (cause := next(breaks_in_curve(unit, side), None)):
            return f": {cause}, at an incremental cost of {unit.rate(unit.slope(-side))} against {unit.the_price}"
    congestion = "" if unit.is_at_limit(UP) else unit.congestion(following, UP)
    congestion = congestion or ("" if unit.is_at_limit(DOWN) else unit.congestion(last, DOWN))
    if following - last <= unit.tolerance:
        return f" because its incremental cost there equals {unit.the_price}{congestion}"
    corner = f"its last MW costs {unit.rate(last)} and its next {unit.rate(following)}"
    return f" because its cost curve has a corner there: {corner}, against {unit.the_price}{congestion}"


def _remark_on_shape(unit: UnitStanding) -> str:
    assert unit.solution.prices
    return "; costs are not convex, so a price is only a guide" if unit.solution.prices.kind == "convex hull" else ""


def _why_not_off(unit: UnitStanding) -> str:
    """Of a unit that loses money at its minimum."""
    system, switching = unit.system, Switching.of(unit.system)
    if not commits(system):
        return "; without --commit it cannot stop" if unit.output_mw > NEAR_MW else ""
    if switching.must_run[unit.unit]:
        return "; it is a must-run unit"
    if any(Events.of(system).state[row] == ON for row in own_events(unit)):
        return "; an event holds it on"
    if switching.needs_no_start(system)[unit.unit] or system.held_on[unit.cell]:
        return ""
    switches, least_h = switching.switches(system, unit.solution.on), switching.min_up_h[unit.unit]
    if not switches.starts[unit.cell] and (hours := switches.hours_before[unit.cell]) < least_h - HOURS_ROUNDING:
        return f"; it has run for only {hours:g} h of its minimum up time of {least_h:g} h"
    held = " and ".join(priced_reserves(unit, UP))
    return f"; it holds {held}" if held else ""


def why_store(unit: UnitStanding) -> str:
    """Its energy has no cost of its own to set against the price."""
    stores, size = Storage.of(unit.system), power(abs(unit.output_mw))
    store = int(np.flatnonzero(stores.unit == unit.unit)[0])
    does = "is idle" if abs(unit.output_mw) <= NEAR_MW else f"{'gives' if unit.output_mw > 0 else 'takes'} {size}"
    at_price = "" if np.isnan(unit.price) else f" at {unit.the_price}"
    levels = {
        "store empty": "it ends the period at its least level",
        "store full": "it ends the period full",
        "final level": "it ends at the level that is asked of it",
    }
    facts = [words for kind, words in levels.items() if unit.binds(kind, subject=store)][:1]
    if abs(unit.output_mw) > NEAR_MW and (unit.is_at_limit(UP) or unit.is_at_limit(DOWN)):
        facts.insert(0, "that is its greatest power")
    if np.isfinite(unit.price):
        facts += [f"it holds {held}" for side in (UP, DOWN) for held in priced_reserves(unit, side)]
    if np.isfinite(value := water_values(unit.solution, stores)[unit.period, store]):
        facts.append(f"its stored energy is worth {unit.rate(value)}")
    found = ", and ".join(facts) or "neither its power nor its level is at a limit then"
    return f"{unit.name} {does}{unit.when}{at_price}: {found}"
