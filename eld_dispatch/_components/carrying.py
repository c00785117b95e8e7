"""The state in which a schedule leaves the plant, and another case that opens in it.

Within one case `System.window` hands the state on. This does it by name, from one case to the next.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .._model import ByPeriod, CaseError, Floats, Kind, Schedule, System, listed
from .._model.end_state import Arrival, EndState, UnitState
from .._model.schema import LONG_AGO_H
from .storage.data import LEVELS_ARE_CHOSEN
from .storage.rules import Storage
from .switching.rules import Switching

_LEVEL_ROUNDING_MWH = 0.01  # by which an audited level may lie outside its limits, after a year of periods
_LEAST_ARRIVAL_MWH = 1e-9


def state_after(system: System, schedule: Schedule) -> EndState:
    stores = Storage.of(system)
    level_mwh = np.maximum(stores.level_mwh(system, schedule)[-1], 0.0)
    return EndState(
        period=system.demand.periods[len(schedule.on) - 1],
        units=dict(_unit_states(system, schedule)),
        stored_mwh=dict(zip(stores.names(system), level_mwh.tolist(), strict=True)),
        under_way=tuple(_under_way(system, schedule)),
    )


def _unit_states(system: System, schedule: Schedule) -> Iterator[tuple[str, UnitState]]:
    one_period_more = np.vstack([schedule.on, schedule.on[-1]])
    hours = np.minimum(Switching.of(system).switches(system, one_period_more).hours_before[-1], LONG_AGO_H)
    for unit in system.units.of_kind(Kind.GENERATOR):
        state = UnitState(bool(schedule.on[-1, unit]), float(hours[unit]), float(schedule.output_mw[-1, unit]))
        yield system.units.names[unit], state


def _under_way(system: System, schedule: Schedule) -> Iterator[Arrival]:
    stores, hours, period_count = Storage.of(system), system.period_hours, len(schedule.on)
    end_h = period_count * hours
    for store, from_h, to_h, mwh in stores.opening_water:  # a long river may outlast a short schedule
        if to_h > end_h:
            later_h = max(from_h, end_h)
            yield Arrival(store, later_h - end_h, to_h - end_h, mwh * (to_h - later_h) / (to_h - from_h))
    released_mw, cascade = stores.released_mw(schedule), stores.cascade(system)
    for upper, factor in zip(cascade.upper, cascade.factor, strict=True):
        delay = round(float(stores.delay_h[upper]) / hours)  # the cascade's is cut to the schedule's length
        for period in range(max(period_count - delay, 0), period_count):
            after, mwh = period + delay - period_count, float(factor * released_mw[period, upper] * hours)
            if mwh > _LEAST_ARRIVAL_MWH:
                yield Arrival(stores.downstream[upper], after * hours, (after + 1) * hours, mwh)


def opening_in(system: System, state: EndState, source: str) -> System:
    """In place of its own first state. `source` is how errors refer to that state."""
    generators = system.units.names_of(system.units.of_kind(Kind.GENERATOR))
    stores = Storage.of(system).names(system)
    problems = [
        *_mismatches("unit", generators, tuple(state.units), system.label),
        *_mismatches("store", stores, tuple(state.stored_mwh), system.label),
    ]
    if problems := problems or list(_overfull_stores(system, state)):
        raise CaseError(*(f"{source}: {problem}" for problem in problems))
    return _with_water(_with_levels(_with_unit_states(system, state), state), state.under_way)


def _mismatches(noun: str, in_case: tuple[str, ...], in_state: tuple[str, ...], case: str) -> Iterator[str]:
    shared = set(in_case) & set(in_state)
    if missing := [repr(name) for name in in_case if name not in shared]:
        yield f"it has no state for {noun} {listed(missing)} of {case}"
    if unknown := [repr(name) for name in in_state if name not in shared]:
        yield f"it has {noun} {listed(unknown)}, which {case} lacks"


def _overfull_stores(system: System, state: EndState) -> Iterator[str]:
    stores = Storage.of(system)
    for name, capacity_mwh in zip(stores.names(system), stores.energy_max_mwh, strict=True):
        if (level_mwh := state.stored_mwh[name]) > capacity_mwh + _LEVEL_ROUNDING_MWH:
            yield f"store {name!r} ends with {level_mwh:g} MWh, above its energy_max_mwh here ({capacity_mwh:g} MWh)"


def _with_unit_states(system: System, state: EndState) -> System:
    p_prev, initial_h = system.units.p_prev.copy(), Switching.of(system).initial_h.copy()
    for name, own in state.units.items():
        unit = system.units.positions[name]
        p_prev[unit] = own.output_mw if own.on else np.nan
        initial_h[unit] = own.hours if own.on else -own.hours
    return Switching.changed(replace(system, units=replace(system.units, p_prev=p_prev)), initial_h=initial_h)


def _with_levels(system: System, state: EndState) -> System:
    """The end levels stay the case's. Tied to the carried level, a store could never be drawn down again."""
    stores = Storage.of(system)
    start_mwh = np.minimum([state.stored_mwh[name] for name in stores.names(system)], stores.energy_max_mwh)
    notes = tuple(note for note in system.notes if not note.startswith(LEVELS_ARE_CHOSEN))
    return Storage.changed(
        replace(system, notes=notes),
        energy_start_mwh=start_mwh,
        energy_end_mwh=np.where(stores.cyclic, np.maximum(start_mwh, stores.energy_min_mwh), stores.energy_end_mwh),
        ends_exactly=stores.cyclic | stores.ends_exactly,
        cyclic=np.zeros(len(start_mwh), bool),
    )


def _with_water(system: System, under_way: tuple[Arrival, ...]) -> System:
    """It counts as inflow."""
    if not under_way:
        return system
    stores = Storage.of(system)
    names, inflow_mw = stores.names(system), stores.inflow_mw(system)
    for arrival in under_way:
        inflow_mw[:, names.index(arrival.store)] += _arriving_mw(system, arrival)
    inflow = ByPeriod(system.demand.periods, inflow_mw, names=names)
    return Storage.changed(system, inflow=inflow, opening_water=under_way)


def _arriving_mw(system: System, arrival: Arrival) -> Floats:
    """By period. These may differ in length from those in which it was released."""
    edges_h = np.arange(system.shape[0] + 1) * system.period_hours
    arrived_mwh = np.interp(edges_h, [arrival.from_h, arrival.to_h], [0.0, arrival.mwh])
    return np.diff(arrived_mwh) / system.period_hours
