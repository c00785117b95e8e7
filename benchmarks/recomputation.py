"""A schedule's cost and violations, from the statement of its case alone."""

from collections.abc import Iterator

import numpy as np
from statement import Row, Schedule, Statement, Unit, delivered, emission, level_rise, quadratic, ripple

BROKEN_RULE_MW = np.inf  # a rule on being on or off has no tolerance


def hourly_cost(case: Statement, unit: Unit, p: float, reach_mw: float = 0.0) -> float:
    """By the cheapest fuel range within `reach_mw` of the output, or else by the nearest."""
    reach_mw = max(reach_mw, min(_outside(curve, p) for curve in unit.curves))
    fuel = min(quadratic(curve, p) + ripple(np, curve, p) for curve in unit.curves if _outside(curve, p) <= reach_mw)
    return unit.row["fuel_price"] * fuel + case.emission_price * emission(np, unit.row, p)


def costs(case: Statement, schedule: Schedule, reach_mw: float = 0.0) -> np.ndarray:
    """The cost of each unit in each period in which it runs, of each start and stop, and of the unserved load."""
    parts = []
    for unit, output, running in _by_unit(case, schedule):
        parts += [case.hours * hourly_cost(case, unit, p, reach_mw) for p in output[running]]
        for period, hours_before in _switches(case, unit, running):
            parts.append(unit.start_cost(hours_before) if running[period] else unit.row["shutdown_cost"])
    if case.unserved_price is not None:
        parts += list(case.hours * case.unserved_price * schedule.unserved)
    return np.array(parts)


def violation_mw(case: Statement, schedule: Schedule) -> float:
    """The most by which any constraint is broken."""
    misses = [*abs(served_mw(case, schedule) + schedule.unserved - case.demand)]
    misses += [*-schedule.unserved, *(schedule.unserved - case.sheddable_mw)]
    misses += [*(case.reserve - held_reserve_mw(case, schedule))]
    for unit, output, running in _by_unit(case, schedule):
        misses.append(unit_violation_mw(case, unit, output, running))
    for store, output in zip(case.stores, schedule.store_output.T, strict=True):
        misses += _store_misses(case, store, output)
    return float(np.max(misses))


def unit_violation_mw(case: Statement, unit: Unit, output: np.ndarray, running: np.ndarray) -> float:
    """The most by which a unit breaks a constraint of its own."""
    if not _keeps_its_times(case, unit, running):
        return BROKEN_RULE_MW
    misses = [*(output - unit.upper), *abs(output[~running])]
    for p in output[running]:
        misses += [unit.row["pmin"] - p, min(_outside(curve, p) for curve in unit.curves)]
        misses += [min(p - zone["low"], zone["high"] - p) for zone in unit.zones]
    for period, previous in _ramps_from(unit, output, running):
        misses.append(previous - unit.row["ramp_down"] - output[period])
    misses += [*(output - _moving_ceiling(case, unit, output, running))]
    if _stops_at_once_by_choice(unit, running) and unit.previous_mw is not None:
        misses.append(unit.previous_mw - unit.row["shutdown_limit"])
    misses.append(_as_mw(case, case.hours * output.sum() - unit.row["energy_max_mwh"]))
    return float(np.max(misses))


def served_mw(case: Statement, schedule: Schedule) -> np.ndarray:
    """By period, what units and stores bring to the load."""
    return np.array([delivered(case, p) for p in schedule.output]) + schedule.store_output.sum(axis=1)


def held_reserve_mw(case: Statement, schedule: Schedule) -> np.ndarray:
    """By period."""
    held = np.zeros(len(case.demand))
    for unit, output, running in _by_unit(case, schedule):
        ceiling = unit.upper
        if case.reserve_within_ramps:
            ceiling = np.minimum(ceiling, _moving_ceiling(case, unit, output, running))
        held += running * np.clip(ceiling - output, 0, unit.row["reserve_max"])
    return held


def levels_mwh(case: Statement, store: Row, output: np.ndarray) -> np.ndarray:
    """At the end of each period."""
    rises = level_rise(store, charge=np.maximum(-output, 0), discharge=np.maximum(output, 0))
    return store["energy_start_mwh"] + case.hours * rises.cumsum()


def _by_unit(case: Statement, schedule: Schedule) -> Iterator[tuple[Unit, np.ndarray, np.ndarray]]:
    return zip(case.units, schedule.output.T, schedule.running.T, strict=True)


def _outside(curve: Row, p: float) -> float:
    return max(curve["pmin"] - p, p - curve["pmax"], 0.0)


def _as_mw(case: Statement, energy_mwh: float) -> float:
    """The documents measure a miss of energy by the power that makes it up over all periods."""
    return energy_mwh / (case.hours * len(case.demand))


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
    if unit.row["must_run"] and np.any(unit.available & ~running):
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


def _store_misses(case: Statement, store: Row, output: np.ndarray) -> list[float]:
    levels = levels_mwh(case, store, output)
    misses_mwh = [-levels.min(), levels.max() - store["energy_max_mwh"], store["energy_end_mwh"] - levels[-1]]
    misses = [output.max() - store["discharge_max"], -output.min() - store["charge_max"]]
    return misses + [_as_mw(case, miss) for miss in misses_mwh]
