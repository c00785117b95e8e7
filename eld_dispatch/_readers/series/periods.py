"""The periods of a case: their labels, demand and length, and each table's rows for them."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from itertools import product

import numpy as np

from ..._components import Ramps
from ..._components.registry import TABLES
from ..._model import ByPeriod, CaseError, Demand, Floats, System
from ..._model.schema import MAX_PERIODS, MAX_UNIT_PERIODS
from ..as_read import CaseAsRead
from ..cells import Findings, Table, labels, numbers
from ..tables.timestamps import (
    DAY,
    Stamp,
    UnevenSteps,
    have_offsets,
    read_stamps,
    seconds_of,
    stamp_readings,
    step_hours,
    usual_step,
)
from .table import as_timed

NOTES_ON_PERIODS = (
    "A period lasts",
    "The timestamps are",
    "The ramp rates are",
    *(f"The {noun}'s period" for noun in ("availability", "minimum", "fuel price", "inflow", "requirements")),
)

_SPAN = re.compile(r"\d+ ?(?:[-–]|to) ?\d+ ?h?|\d+[.,]\d*[1-9]\d*")


def period_labels(table: Table, findings: Findings) -> tuple[str, ...]:
    if len(table) > MAX_PERIODS:
        findings.stop(f"{table.where}: {len(table):,} periods; the limit is {MAX_PERIODS:,}")
    if "period" in table.columns:
        return labels(table.columns["period"], "period", findings, unique=False)  # a clock change repeats an hour
    return tuple(str(row + 1) for row in range(len(table)))


def label_places(table: Table) -> tuple[str, ...]:
    column = table.columns.get("period")
    return tuple(map(column.place, range(len(table)))) if column else ()


def read_demand(table: Table, set_hours: float | None, findings: Findings) -> Demand | None:
    """`set_hours` is the length of a period, where the settings give it."""
    table = as_timed(table)
    periods = period_labels(table, findings)
    demand, reserve = (
        numbers(table.columns[name], TABLES["demand"][name], lambda row: f"period {periods[row]}", findings)
        if name in table.columns
        else np.zeros(len(periods))
        for name in ("demand_mw", "reserve_mw")
    )
    try:
        hours = set_hours or step_hours(periods, clock_may_change=not table.in_utc) or 1.0
    except UnevenSteps as where:
        advice = "Fill the gap, number the periods, or give period_hours in the settings."
        findings.problems.append(f"{table.where}: the timestamps are not evenly spaced {where}. {advice}")
        return None
    if table.is_energy:
        findings.notes.append(f"The demand is given as energy, and is divided by the {hours:g} h of a period.")
        demand = demand / hours
    periods, moments = labels_and_moments(table, periods)
    heat_mwth = _heat_load(table, periods, findings)
    return Demand(periods, demand, reserve, table.marks, moments=moments, heat_mwth=heat_mwth) if periods else None


def _heat_load(table: Table, periods: tuple[str, ...], findings: Findings) -> Floats | None:
    """A template's empty column is none. Any other needs all of its cells."""
    column = table.columns.get("heat_mwth")
    if column is None or all(cell is None for cell in column.cells):
        return None
    field = TABLES["demand"]["heat_mwth"]._replace(default=None)
    return numbers(column, field, lambda row: f"period {periods[row]}", findings)


def labels_and_moments(table: Table, periods: tuple[str, ...]) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Periods keep the table's own words, such as a date and an hour's number, unless those would hide their length."""
    written = as_timed(table).written
    with suppress(UnevenSteps):
        if written and all(written) and (step_hours(written) or 1) == (step_hours(periods) or 1):
            return written, periods
    return periods, ()


def fitted_to_periods(case: CaseAsRead, set_hours: float | None) -> CaseAsRead:
    """Check the case's size, and give it the length of its periods: as set, or the step between timestamps, or 1 h."""
    system = case.system
    periods = system.given_demand.periods if system.given_demand else ()
    if len(periods) * len(system.curves.unit) > MAX_UNIT_PERIODS:
        raise CaseError(f"{system.label}: units × periods is over the limit of {MAX_UNIT_PERIODS:,}")
    try:
        step = step_hours(periods)
    except UnevenSteps:  # which `read_demand` allows only where the length is set
        step = None
    hours, notes = set_hours or step or 1.0, []
    if step and set_hours and step != set_hours:
        notes.append(f"The timestamps are {step:g} h apart, but period_hours says {hours:g} h, which is used.")
    elif not step and not set_hours and len(periods) > 1 and (":" in periods[0] or _SPAN.fullmatch(periods[1])):
        notes.append(
            f"A period lasts 1 h: labels such as {periods[1]!r} are not read as times. "
            "Use times such as 04:00, or period_hours in the settings."
        )
    elif hours != 1:
        notes.append(f"A period lasts {hours:g} h.")
    if case.hourly_ramps and hours != 1:
        notes.append(f"The ramp rates are multiplied by {hours:g} h.")
    ramps = {name: getattr(Ramps.of(system), name) * (hours / system.period_hours) for name in case.hourly_ramps}
    system = replace(Ramps.changed(system, **ramps), period_hours=hours)
    return case.having(with_matched_availability(system.noting(*notes)))


def with_matched_availability(system: System) -> System:
    """And its other tables by period. What cannot be matched is left, to be reported when the case is solved."""
    demand = system.given_demand
    if not demand:
        return system
    notes: list[str] = []
    for component in system.components:
        for name in (spec.name for spec in component.tables if spec.by_name and getattr(component, spec.name)):
            system = component.changed(system, **{name: _matched(getattr(component, name), demand, name, notes)})
    return replace(
        system,
        availability=_matched(system.availability, demand, "availability", notes),
        minimum=_matched(system.minimum, demand, "minimum", notes),
        fuel_prices=_matched(system.fuel_prices, demand, "fuel price", notes),
    ).noting(*notes)


def _matched(table: ByPeriod | None, demand: Demand, noun: str, notes: list[str]) -> ByPeriod | None:
    if table is None:
        return None
    given = table.as_given or table
    is_plain = set(demand.periods) <= set(given.periods) and len(set(given.periods)) == len(given.periods)
    edges_differ = {demand.marks, given.marks} == {"start", "end"}
    times_differ = demand.moments and given.moments and demand.moments != given.moments
    if (is_plain or demand.periods == given.periods) and not (edges_differ or times_differ):
        return given
    rows = _rows_by_time(demand, given) or _rows_by_position(demand, given)
    if not rows:
        # Hours of another day must not be matched by their labels alone.
        return replace(given, periods=given.moments, as_given=given) if times_differ else given
    notes.append(f"The {noun}'s period {given.periods[rows[0]]} is the demand's {demand.periods[0]}, and so on.")
    return ByPeriod(demand.periods, given.values[rows], as_given=given, names=given.names)


def _times(table: Demand | ByPeriod) -> tuple[str, ...]:
    return table.moments or table.periods


def _rows_by_time(demand: Demand, given: ByPeriod) -> list[int] | None:
    for wanted, offered in product(stamp_readings(_times(demand)), stamp_readings(_times(given))):
        if rows := _rows_at(wanted, offered, (demand.marks, given.marks)):
            return rows
    return None


def _rows_at(wanted: list[Stamp], offered: list[Stamp], marks: tuple[str, str]) -> list[int] | None:
    if not (have_offsets(wanted) and have_offsets(offered)):
        wanted, offered = ([Stamp(stamp.wall) for stamp in stamps] for stamps in (wanted, offered))
    own, theirs = seconds_of(wanted), seconds_of(offered)
    step = usual_step(own) or usual_step(theirs)
    if usual_step(theirs) not in (0, step):
        return None
    if set(marks) == {"start", "end"}:
        shift = step if marks[0] == "end" else -step
        theirs = [second + shift for second in theirs]
    if wanted[0].is_dated != offered[0].is_dated:
        own, theirs = ([second % DAY for second in seconds] for seconds in (own, theirs))
        if len(set(theirs)) < len(theirs):
            return None
    rows = {moment: row for row, moment in enumerate(_numbered(theirs))}
    found = [rows[moment] for moment in _numbered(own) if moment in rows]
    return found if len(found) == len(own) else None


def _numbered(seconds: list[int]) -> list[tuple[int, int]]:
    """Each time with how often it has come, since a clock change repeats an hour."""
    seen: Counter[int] = Counter()
    numbered = []
    for second in seconds:
        seen[second] += 1
        numbered.append((second, seen[second]))
    return numbered


def _rows_by_position(demand: Demand, given: ByPeriod) -> list[int] | None:
    """Tables of one length go row by row if one only counts its periods."""
    count = len(demand.periods)
    countings = [tuple(str(first + row) for row in range(count)) for first in (0, 1)]
    if demand.periods in countings and given.periods in countings:
        return list(range(count))  # one from 0, and the other from 1
    if len(given.periods) == count and (demand.periods in countings) != (given.periods in countings):
        other = _times(given if demand.periods in countings else demand)
        return list(range(count)) if read_stamps(other) else None
    return None
