"""Labels such as an event's `from` and `to` → positions among the demand's periods."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from .._components.component import CellFault
from .._model import CaseError, Ints, System, TableSpec, When, nearest
from .cells import without_point_zero
from .tables.timestamps import DAY, HOUR, Stamp, have_offsets, read_stamps, seconds_of, stamps_beside

_HAS_TIME = re.compile(r":|\d ?[ap]\.?m|[\dt][ t_]\d\d[.h]?\d\d$|t\d\d$|\d{12}", re.IGNORECASE)


class NoSuchPeriod(Exception):
    """The message says why."""


class Calendar:
    """Finds a label among the periods. A time outside them gets the position that it would have."""

    def __init__(self, system: System) -> None:
        self._demand, self._step = system.demand, round(system.period_hours * HOUR)
        self.count = len(self._demand.periods)
        self._last_of = {label: period for period, label in enumerate(self._demand.periods)}
        self._first_of = {label: period for period, label in reversed(list(enumerate(self._demand.periods)))}

    def periods_of(self, label: str, may_be_whole_day: bool = True) -> tuple[int, int]:
        """The first and the last. They differ for a date, and for an hour that a clock change repeats."""
        label = label if label in self._first_of else without_point_zero(label)
        is_day = may_be_whole_day and not _HAS_TIME.search(label) and self._step < DAY
        if label in self._first_of and not (is_day and self._stamps and self._stamps[0].is_dated):
            return self._first_of[label], self._last_of[label]
        stamp = self._stamp_of(label)
        if is_day and stamp.is_dated:
            lag = self._step if self._demand.marks == "end" else 0
            first, last = self._position(stamp, lag - 1) + 1, self._position(stamp, lag + DAY - 1)
            return first, last
        period = self._position(stamp, self._step - 1 if self._demand.marks == "end" else 0)
        return period, period

    @cached_property
    def _stamps(self) -> list[Stamp] | None:
        return read_stamps(self._demand.moments or self._demand.periods)

    def _stamp_of(self, label: str) -> Stamp:
        times = self._demand.moments or self._demand.periods
        readings = stamps_beside(label, times[0], self._stamps[0], times[-1], self._stamps[-1]) if self._stamps else []
        if len(readings) > 1:
            raise NoSuchPeriod(f"{label!r} could be either of two days; write the year first, as in 2025-03-04")
        if not readings or (not readings[0].is_dated and readings[0].wall not in self._walls):
            raise NoSuchPeriod(f"{label!r} is none of the demand's periods{nearest(label, self._first_of)}")
        return readings[0]

    @cached_property
    def _walls(self) -> Ints:
        return np.array([stamp.wall for stamp in self._stamps or ()])

    @cached_property
    def _utc(self) -> Ints | None:
        return np.array(seconds_of(self._stamps)) if self._stamps and have_offsets(self._stamps) else None

    def _position(self, stamp: Stamp, later_by: int) -> int:
        """Of the last label that is not after this time."""
        if not stamp.is_dated:
            return int(np.argmax(self._walls == stamp.wall))
        seconds, second = self._walls, stamp.wall + later_by
        if self._utc is not None and stamp.offset is not None:
            seconds, second = self._utc, second - stamp.offset
        if second < seconds[0]:
            return int((second - seconds[0]) // self._step)
        if second > seconds[-1]:
            return int(self.count - 1 + (second - seconds[-1]) // self._step)
        return int(np.searchsorted(seconds, second, side="right")) - 1


def placed_in_time(system: System) -> tuple[System, list[CellFault]]:
    """With each table's `when` placed among the demand's periods."""
    faults: list[CellFault] = []
    for component in system.components if system.given_demand else ():
        for spec in component.tables:
            if spec.time_fields and component.when.first_labels:
                when = _placed(component.when, spec, getattr(component, spec.fields[0].name), system, faults)
                system = system.having(replace(component, when=when))
    return system, faults


def with_new_demand_placed(system: System) -> System:
    """For a case that has been read and checked with another demand, or none."""
    system, faults = placed_in_time(system)
    if not faults:
        faults = [fault for own in system.components for fault in own.faults(system) if not fault.needs_commit]
    if faults:
        raise CaseError(*(f"{system.label}: the {own.table} table, row {own.row + 1}: {own.text}" for own in faults))
    return system


def periods_between(system: System, start: object, end: object) -> slice:
    """For --from and --to."""
    calendar, labels = Calendar(system), system.demand.periods
    first, last = 0, calendar.count - 1
    try:
        first = first if start is None else calendar.periods_of(_as_label(start))[0]
        last = last if end is None else calendar.periods_of(_as_label(end))[1]
    except NoSuchPeriod as cause:
        raise CaseError(f"{system.label}: --from and --to name periods, and {cause}") from None
    if not (0 <= first < calendar.count and 0 <= last < calendar.count):
        raise CaseError(f"{system.label}: --from and --to must lie within its periods, {labels[0]} to {labels[-1]}")
    if first > last:
        raise CaseError(f"{system.label}: --from {start} is after --to {end}")
    return slice(first, last + 1)


def _as_label(value: object) -> str:
    return str(value).strip()


def _placed(when: When, spec: TableSpec, owners: tuple[str, ...], system: System, faults: list[CellFault]) -> When:
    calendar, own_faults = Calendar(system), []
    first, last = np.zeros(len(owners), np.int64), np.full(len(owners), calendar.count - 1)
    is_one_period = len(spec.time_fields) == 1
    # A spreadsheet gives midnight as a date alone.
    may_be_whole_day = not (is_one_period and any(map(_HAS_TIME.search, when.first_labels)))
    for end, (positions, labels) in enumerate(((first, when.first_labels), (last, when.last_labels))):
        for row, label in enumerate(labels):
            try:
                positions[row] = calendar.periods_of(label, may_be_whole_day)[end] if label else positions[row]
            except NoSuchPeriod as cause:
                own_faults.append(CellFault(spec.name, spec.time_fields[-end].name, row, str(cause)))
    if own_faults and when.period_count == calendar.count:
        return _relabelled(when, system)
    faults += own_faults or _out_of_order(when, spec, first, last)
    if is_one_period:
        _part_repeated_hours(list(zip(owners, when.first_labels, strict=True)), first, last)
    return replace(when, first=first, last=last, period_count=calendar.count)


def _relabelled(when: When, system: System) -> When:
    """Another demand of the same length goes row by row with the first."""

    def labels(given: tuple[str, ...], positions: Ints) -> tuple[str, ...]:
        inside = np.clip(positions, 0, when.period_count - 1)
        return tuple(label and system.demand.periods[period] for label, period in zip(given, inside, strict=True))

    first_labels, last_labels = labels(when.first_labels, when.first), labels(when.last_labels, when.last)
    return replace(when, first_labels=first_labels, last_labels=last_labels)


def _out_of_order(when: When, spec: TableSpec, first: Ints, last: Ints) -> Iterator[CellFault]:
    for row in np.flatnonzero(first > last).tolist():
        if when.first_labels[row] and when.last_labels[row]:
            text = f"from ({when.first_labels[row]}) is after to ({when.last_labels[row]})"
            yield CellFault(spec.name, spec.time_fields[0].name, row, text)


def _part_repeated_hours(keys: list[tuple[str, str]], first: Ints, last: Ints) -> None:
    """In place: where the clocks go back and an owner has two rows for the hour, each is for one of the two periods."""
    counts, seen = Counter(keys), set()
    for row, own in enumerate(keys):
        if own[1] and counts[own] == 2 and _HAS_TIME.search(own[1]):
            first[row] = last[row] = last[row] if own in seen else first[row]
            seen.add(own)
