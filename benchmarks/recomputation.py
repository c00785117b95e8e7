"""A schedule's cost and violations, from the statement of its case alone."""

from collections.abc import Iterator

import numpy as np
from recomputed_system import limit_misses, network_misses, product_misses, store_misses, system_costs, trade_misses
from statement import Schedule, Statement, Unit, emission, fuel, outside, surplus_mw

BROKEN_RULE_MW = np.inf  # a rule on being on or off has no tolerance


def hourly_cost(case: Statement, unit: Unit, period: int, p: float, reach_mw: float = 0.0) -> float:
    burnt, emitted = fuel(unit, p, reach_mw), emission(np, unit.row, p)
    return unit.fuel_price[period] * burnt + unit.row["cost_om"] * p + case.emission_price * emitted


def costs(case: Statement, schedule: Schedule, reach_mw: float = 0.0) -> np.ndarray:
    """The cost of each unit in each period in which it runs, of each start and stop, and of everything else."""
    parts = list(system_costs(case, schedule, reach_mw))
    for unit, output, running in _by_unit(case, schedule):
        parts += [case.hours * hourly_cost(case, unit, t, output[t], reach_mw) for t in np.flatnonzero(running)]
        for period, hours_before in _switches(case, unit, running):
            parts.append(unit.start_cost(hours_before) if running[period] else unit.row["shutdown_cost"])
    if case.unserved_price is not None:
        parts += list(case.hours * case.unserved_price * schedule.unserved.ravel())
    return np.array(parts)


def violations_mw(case: Statement, schedule: Schedule) -> dict[str, float]:
    """The most by which each kind of constraint is broken."""
    misses = {
        "the balance": np.abs([surplus_mw(case, schedule, period) for period in range(case.periods)]),
        "unserved load": [-schedule.unserved, schedule.unserved - case.sheddable_mw],
        "spinning reserve": case.reserve - held_reserve_mw(case, schedule),
        "a unit's rules": [unit_violation_mw(case, *own) for own in _by_unit(case, schedule)],
        "a store's rules": list(store_misses(case, schedule)),
        "a market's limits": list(trade_misses(case, schedule)),
        "a reserve product": list(product_misses(case, schedule)),
        "a limit": list(limit_misses(case, schedule)),
        "the network": list(network_misses(case, schedule)),
    }
    return {kind: float(np.max(own, initial=0.0)) for kind, own in misses.items()}


def unit_violation_mw(case: Statement, unit: Unit, output: np.ndarray, running: np.ndarray) -> float:
    """The most by which a unit breaks a constraint of its own."""
    if not _keeps_its_times(case, unit, running):
        return BROKEN_RULE_MW
    misses = [*(output - unit.upper), *(unit.lower - output)[running], *abs(output[~running])]
    for p in output[running]:
        misses.append(min(outside(curve, p) for curve in unit.curves))
        misses += [min(p - zone["low"], zone["high"] - p) for zone in unit.zones]
    for period, previous in _ramps_from(unit, output, running):
        misses.append(previous - unit.row["ramp_down"] - output[period])
    misses += [*(output - _moving_ceiling(case, unit, output, running))]
    if _stops_at_once_by_choice(unit, running) and unit.previous_mw is not None:
        misses.append(unit.previous_mw - unit.row["shutdown_limit"])
    misses.append(case.as_mw(case.hours * output.sum() - unit.row["energy_max_mwh"]))
    return float(np.max(misses))


def held_reserve_mw(case: Statement, schedule: Schedule) -> np.ndarray:
    """By period, the spinning reserve in the room that the upward products leave."""
    is_upward = [product.row["direction"] == "up" for product in case.products]
    taken = schedule.held[:, is_upward].sum(axis=1)
    held = np.zeros(case.periods)
    for index, (unit, output, running) in enumerate(_by_unit(case, schedule)):
        ceiling = unit.upper - taken[:, index]
        if case.reserve_within_ramps:
            ceiling = np.minimum(ceiling, _moving_ceiling(case, unit, output, running))
        held += running * np.clip(ceiling - output, 0, unit.row["reserve_max"])
    return held


def _by_unit(case: Statement, schedule: Schedule) -> Iterator[tuple[Unit, np.ndarray, np.ndarray]]:
    return zip(case.units, schedule.output.T, schedule.running.T, strict=True)


def _switches(case: Statement, unit: Unit, running: np.ndarray) -> Iterator[tuple[int, float]]:
    """The period of each start and stop, and the hours for which the state before it had lasted."""
    was_on, hours = unit.initial_state(running[0])
    for period, is_on in enumerate(running):
        if is_on != was_on:
            yield period, hours
            was_on, hours = is_on, 0.0
        hours += case.hours


def _keeps_its_times(case: Statement, unit: Unit, running: np.ndarray) -> bool:
    if np.any(running & ~unit.available):
        return False
    if np.any(unit.held_on & ~running):
        return False
    for period, hours_before in _switches(case, unit, running):
        least_hours = unit.row["min_down_h"] if running[period] else unit.row["min_up_h"]
        if unit.available[period] and hours_before < least_hours:  # an outage may cut a run short
            return False
    return True


def _stops_at_once_by_choice(unit: Unit, running: np.ndarray) -> bool:
    was_on, _ = unit.initial_state(running[0])
    return bool(was_on and unit.available[0] and not running[0])


def _ramps_from(unit: Unit, output: np.ndarray, running: np.ndarray) -> Iterator[tuple[int, float]]:
    """Each period to which the ramps apply, and the output before it."""
    previous = unit.previous_mw
    for period, is_on in enumerate(running):
        if is_on and previous is not None:
            yield period, previous
        previous = output[period] if is_on else None


def _moving_ceiling(case: Statement, unit: Unit, output: np.ndarray, running: np.ndarray) -> np.ndarray:
    """By period, the most that `ramp_up`, `startup_limit` and `shutdown_limit` allow."""
    ceiling = np.full(len(output), np.inf)
    for period, previous in _ramps_from(unit, output, running):
        ceiling[period] = previous + unit.row["ramp_up"]
    for period, _ in _switches(case, unit, running):
        if running[period]:
            ceiling[period] = min(ceiling[period], unit.row["startup_limit"])
        elif period > 0 and unit.available[period]:  # an outage ends a run at any output
            ceiling[period - 1] = min(ceiling[period - 1], unit.row["shutdown_limit"])
    return ceiling
