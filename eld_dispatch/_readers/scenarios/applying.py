"""A case and a scenario's changes → the scenario's case. A change that does nothing, or does harm, is an error."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..._components import commits
from ..._components.groups import Groups, member_faults, members
from ..._model import TOLERANCE_MW, Bools, CaseError, System, mw, nearest
from ..._model.schema import MAX_MW, MAX_NUMBER, MAX_VALVE_POINTS
from ..series.by_period import check_minimum_fits
from .by_period import cells_by_name, has_named_columns
from .columns import Cells, cells_by_row
from .effects import caveats, why_idle
from .listing import Change

_LARGEST_EXPONENT = 100

Finish = Callable[[System], System]  # applies the run's options, and cuts the case to its periods


class _ChosenCells(NamedTuple):
    cells: Cells
    rows: Bools  # those of them that a change is for


def scenario_case(system: System, changes: Sequence[Change], finish: Finish) -> System:
    """With notes on whatever a reader of the changes might not expect."""
    targets, cases = [], [system]
    for change in changes:
        targets.append(target := _target(cases[-1], change))
        _require_cells(target, change)
        cases.append(_changed(target, change))
    finished = finish(cases[-1])
    _require_sound(cases, changes, commits(finished))
    notes: list[str] = []
    for number, (change, target) in enumerate(zip(changes, targets, strict=True)):
        if _is_meant_to_alter(target, change):
            _require_effect(cases, changes, number, target.cells.field.name, finish)
        units = np.zeros(0, np.int64) if target.cells.units is None else target.cells.units[target.rows]
        notes += caveats(finished, change.table, target.cells.field.name, units[units >= 0])
    return cases[-1].noting(*notes)


def with_changes(system: System, changes: Sequence[Change]) -> System:
    """Unchecked, for changes that `scenario_case` has passed."""
    for change in changes:
        system = _changed(_target(system, change), change)
    return system


def _target(system: System, change: Change) -> _ChosenCells:
    if has_named_columns(change.table):
        cells, member = cells_by_name(system, change)
    else:
        cells, member = cells_by_row(system, change), change.member
    rows = _rows_of(system, cells, member) if member else np.broadcast_to(cells.is_meant, cells.values.shape[-1:])
    if rows.any():
        return _ChosenCells(cells, rows)
    if not member:
        cure = "; name a member to give it one" if has_named_columns(change.table) and change.factor is None else ""
        raise change.fault(f"the case has no {change.table} table{cure}")
    known = list(_member_names(system, cells))
    if member in known:  # it has two meanings
        raise change.fault(next(member_faults(system, "", (member,))).text)
    advice = nearest(member, known) if known else ", which has no members here"
    raise change.fault(f"{member!r} matches nothing in the {change.table} table{advice}")


def _rows_of(system: System, cells: Cells, member: str) -> Bools:
    rows = np.zeros(cells.values.shape[-1], bool)
    for names in cells.names:  # the first that knows it
        rows = rows if rows.any() else np.array([name == member for name in names], bool)
    return rows if cells.units is None else rows | np.isin(cells.units, members(system, member))


def _member_names(system: System, cells: Cells) -> Iterator[str]:
    yield from (name for names in cells.names for name in names if name)
    if cells.units is not None:
        units, groups = cells.units[cells.units >= 0], Groups.of(system)
        names = dict.fromkeys(system.units.names_of(units))
        yield from names
        yield from filter(None, (system.units.fuel_type[unit] for unit in units))
        yield from (group for group, unit in zip(groups.group, groups.unit, strict=True) if unit in names)


def _changed(target: _ChosenCells, change: Change) -> System:
    values = np.array(target.cells.values, float)
    values[..., target.rows] = change.applied_to(values[..., target.rows])
    try:
        return target.cells.put(values)
    except CaseError as error:
        raise (error if error.problems[0].startswith(change.place) else change.fault(error.problems[0])) from None


def _require_cells(target: _ChosenCells, change: Change) -> None:
    field, old = target.cells.field, target.cells.values[..., target.rows]
    if field.is_flag and change.value not in (0, 1):
        raise change.fault(f"{field.name} takes a value of 1 or 0 (yes or no)")
    if change.factor is not None and not (np.isfinite(old) & (old != 0)).any():
        cure = "change the fuels table" if _is_in_fuels(change, field.name, old) else "give a value"
        raise change.fault(f"{field.name} is empty or 0 there, so a factor changes nothing; {cure} instead")
    with np.errstate(over="ignore"):
        new = change.applied_to(old[np.isfinite(old)] if change.factor is not None else old)
    if new.min() < 0 and not field.signed:
        raise change.fault(f"{field.name} cannot be negative, but would be {new.min():g}")
    if np.abs(new).max() > (largest := MAX_MW if field.unit == "MW" else MAX_NUMBER):
        raise change.fault(f"{field.name} would be {np.abs(new).max():g}; the largest size accepted is {largest:g}")


def _is_in_fuels(change: Change, column: str, values: np.ndarray) -> bool:
    return change.table == "units" and column.startswith(("cost_", "valve_")) and bool(np.isnan(values).any())


def _is_meant_to_alter(target: _ChosenCells, change: Change) -> bool:
    """A factor of 1, or the value that the case has, is plainly meant as the middle of a range of scenarios."""
    old = target.cells.values[..., target.rows]
    return not np.array_equal(change.applied_to(old), old, equal_nan=True)


def _require_effect(cases: list[System], changes: Sequence[Change], number: int, column: str, finish: Finish) -> None:
    """A change may tell only beside a later one, as a greater pmax does beside a greater availability."""
    change, before, after = changes[number], cases[number], cases[number + 1]
    try:
        is_idle = why_idle(finish(before), finish(after), change.table, column)
    except CaseError:  # the options suit the case only with a later change
        return
    if not is_idle:
        return
    without = with_changes(before, changes[number + 1 :])
    if cause := why_idle(finish(without), finish(cases[-1]), change.table, column):
        raise change.fault(f"it would change nothing, since {cause}")


def _require_sound(cases: list[System], changes: Sequence[Change], with_commit: bool) -> None:
    """The change that is blamed is the one from which on the case has the fault."""
    known = set(_faults(cases[0], with_commit))
    fault = next((text for text in _faults(cases[-1], with_commit) if text not in known), None)
    if fault is None:
        return
    number = len(changes) - 1
    while number and fault in _faults(cases[number], with_commit):
        number -= 1
    raise changes[number].fault(f"with it, {fault}")


def _faults(system: System, with_commit: bool) -> Iterator[str]:
    units, curves, zones = system.units, system.curves, system.zones
    for unit in np.flatnonzero(units.pmin > units.pmax):
        yield f"pmin of unit {units.names[unit]!r} ({mw(units.pmin[unit])}) is above its pmax ({mw(units.pmax[unit])})"
    overlaps = np.append(False, (curves.pmin[1:] < curves.pmax[:-1] - TOLERANCE_MW) & (np.diff(curves.unit) == 0))
    for unit in curves.unit[overlaps | (curves.pmin > curves.pmax)]:
        yield f"the fuel ranges of unit {units.names[unit]!r} overlap, or one has its pmin above its pmax"
    for unit in curves.unit[(curves.valve_amp != 0) & (curves.valve_freq == 0)]:
        yield f"unit {units.names[unit]!r} has valve_amp but no valve_freq"
    arches = (curves.valve_amp != 0) * (curves.pmax - curves.pmin) * np.abs(curves.valve_freq) / np.pi
    if arches.sum() > MAX_VALVE_POINTS:
        yield f"the case has more than {MAX_VALVE_POINTS:,} valve points; valve_freq is in radians per MW"
    exponent = (system.emission.exp_rate if system.emission else 0.0) * np.array([units.pmin, units.pmax])
    for unit in np.flatnonzero(exponent.max(axis=0) > _LARGEST_EXPONENT):
        yield f"the emission_exp_rate of unit {units.names[unit]!r} overflows; it is per MW"
    for unit in zones.unit[zones.low > zones.high]:
        yield f"a zone of unit {units.names[unit]!r} has its low above its high"
    try:
        check_minimum_fits(system)
    except CaseError as error:
        yield error.problems[0].removeprefix(f"{system.label}: ") + "; add a row for the minimum table"
    for component in system.components:
        yield from (fault.text for fault in component.faults(system) if with_commit or not fault.needs_commit)
