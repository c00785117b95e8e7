"""Why a unit is off."""

from typing import NamedTuple

import numpy as np

from ..._components import Switching
from ..._components.events import Events
from ..._components.switching.data import HOURS_ROUNDING
from ..._model import Bools, Floats
from .cogenerating import cogenerates
from .holding import own_events, priced_reserves, shared_limits
from .standing import DOWN, UP, UnitStanding, power

_LONGEST_REST = 2_000  # periods; the runs that fit into a longer one are too many to try


class _PossibleRuns(NamedTuple):
    """Each run through the period that fits into the unit's rest, by its first period and its last."""

    margin: Floats  # what it would earn at the prices, over its running cost
    switching: Floats  # what it would add to the cost of starts and stops
    is_long_enough: Bools


def why_it_cannot_run(unit: UnitStanding) -> str | None:
    """Whatever the other units do."""
    system, switching = unit.system, Switching.of(unit.system)
    if not system.units.in_service[unit.unit]:
        return "it is out of service"
    if any(Events.of(system).is_outage(row) for row in own_events(unit)):
        return "an event takes it out"
    if not system.available[unit.cell]:
        return "its availability is 0"
    if unit.limit_mw(UP) < unit.limit_mw(DOWN):
        return f"only {power(unit.limit_mw(UP))} is available, under its minimum of {power(unit.limit_mw(DOWN))}"
    rested_h = unit.period * system.period_hours - switching.initial_h[unit.unit]
    if switching.was_on[unit.unit] == 0 and rested_h < switching.min_down_h[unit.unit] - HOURS_ROUNDING:
        return _resting(unit, rested_h)
    return None


def why_off(unit: UnitStanding) -> str:
    is_off = f"{unit.name} is off{unit.when}"
    if cause := why_it_cannot_run(unit):
        return f"{is_off} because {cause}"
    if np.isnan(unit.price):
        return f"{is_off}; the solve gives no price there, so no cause is named"
    if cogenerates(unit):
        return f"{is_off}; its worth depends on its heat too, so only forcing it on can tell why"
    outputs, costs = unit.curve
    makes_power = outputs > 0
    mean_costs = costs[makes_power, unit.period] / (outputs[makes_power] * unit.system.period_hours)
    if not np.isfinite(least_cost := mean_costs.min(initial=np.inf)):
        return f"{is_off}, and has no output above 0 MW that it may make"
    own_cost = f"it costs {unit.rate(least_cost)} at its best output"
    if abs(least_cost - unit.price) <= unit.tolerance:
        return f"{is_off} because it would gain nothing: {own_cost}, the same as {unit.the_price}"
    if least_cost > unit.price:
        return f"{is_off} because {own_cost}, more than {unit.the_price}{unit.congestion(least_cost, UP)}"
    would_pay = f"{is_off}: {own_cost}, less than {unit.the_price}"
    if causes := [*shared_limits(unit, UP), *_standing_by(unit), *_minimum_rest(unit)] or _dear_runs(unit):
        return f"{would_pay}, but {', and '.join(causes)}"
    unexplained = "that price holds only with the same units running, and no single limit is found to explain it"
    return f"{would_pay}, but {unexplained}"


def _standing_by(unit: UnitStanding) -> list[str]:
    """The reserves that it holds while off, and that cost more than its own offer to hold otherwise."""
    return [f"it stands by with {held}" for held in priced_reserves(unit, UP)]


def _resting(unit: UnitStanding, rested_h: float) -> str:
    least_h = Switching.of(unit.system).min_down_h[unit.unit]
    return f"it has been off for only {rested_h:g} h of its minimum down time of {least_h:g} h"


def _minimum_rest(unit: UnitStanding) -> list[str]:
    switching, hours = Switching.of(unit.system), unit.system.period_hours
    switches, least_h = switching.switches(unit.system, unit.solution.on), switching.min_down_h[unit.unit]
    if not switches.stops[unit.cell]:
        rested_h = switches.hours_before[unit.cell]
        return [_resting(unit, rested_h)] if rested_h < least_h - HOURS_ROUNDING else []
    until_start = np.flatnonzero(switches.starts[unit.period :, unit.unit])
    if len(until_start) and 0 < (until_start[0] - 1) * hours < least_h - HOURS_ROUNDING:
        return [f"its minimum down time of {least_h:g} h needs this period, for it to start again when it does"]
    return []


def _dear_runs(unit: UnitStanding) -> list[str]:
    """If no run through this period would pay at the prices."""
    if (runs := _possible_runs(unit)) is None:
        return []
    gain = runs.margin - runs.switching
    if gain.max() < 0:
        best, switching = np.argmax(runs.margin), Switching.of(unit.system)
        words = "start-up and shut-down" if switching.shutdown_cost[unit.unit] else "start-up"
        earned, paid = unit.money(runs.margin.flat[best]), unit.money(runs.switching.flat[best])
        return [f"its best run would earn only {earned}, against a {words} cost of {paid}"]
    if runs.is_long_enough.any() and (best_gain := gain[runs.is_long_enough].max()) < 0:
        least_h = Switching.of(unit.system).min_up_h[unit.unit]
        return [
            f"its minimum up time is {least_h:g} h, and the best run of that length would lose {unit.money(-best_gain)}"
        ]
    return []


def _possible_runs(unit: UnitStanding) -> _PossibleRuns | None:
    """None without all the prices."""
    system, switching, on = unit.system, Switching.of(unit.system), unit.solution.on
    outputs, costs = unit.curve
    margins = (outputs[:, None] * unit.prices * system.period_hours - costs).max(axis=0)
    is_taken = np.flatnonzero(on[:, unit.unit] | ~system.available[:, unit.unit] | np.isneginf(margins))
    first = int(is_taken[is_taken < unit.period].max(initial=-1)) + 1
    last = int(is_taken[is_taken > unit.period].min(initial=system.shape[0])) - 1
    if last - first >= _LONGEST_REST or np.isnan(margins[first : last + 1]).any():
        return None
    opens, closes = np.arange(first, unit.period + 1)[:, None], np.arange(unit.period, last + 1)
    so_far = np.append(0.0, np.cumsum(margins[first : last + 1]))

    # A run that joins the one before it, or the one after, saves a start or a stop.
    ran_before = on[first - 1, unit.unit] if first else switching.was_on[unit.unit] != 0
    is_last = last == system.shape[0] - 1
    joins_before = (opens == first) & ran_before
    joins_after = (closes == last) & (not is_last and on[last + 1, unit.unit])
    paid = switching.cost_of(system, on)[:, unit.unit]
    start_cost = switching.start_cost_after(switching.switches(system, on).hours_before)[opens, unit.unit]
    stop_cost = np.where((closes == last) & is_last, 0.0, switching.shutdown_cost[unit.unit])
    opening = np.where(joins_before, -paid[first], start_cost)
    closing = np.where(joins_after, -paid[min(last + 1, len(paid) - 1)], stop_cost)

    is_long = closes - opens + 1 >= switching.least_periods(system)[0][unit.unit]
    margin = so_far[closes - first + 1] - so_far[opens - first]
    return _PossibleRuns(margin, opening + closing, is_long | joins_before | (closes == last))
