"""The periods of a case: their labels, their demand and their length."""

import re
from dataclasses import replace

import numpy as np

from ..._components.case_format import TABLES
from ..._components.ramps import Ramps
from ..._model.errors import CaseError
from ..._model.parts import Demand
from ..._model.schema import MAX_PERIODS, MAX_UNIT_PERIODS
from ..as_read import CaseAsRead
from ..cells import Findings, Table, labels, numbers
from ..tables.timestamps import UnevenSteps, step_hours
from .matching import with_matched_availability
from .table import TimedTable

NOTES_ON_PERIODS = (
    "A period lasts",
    "The timestamps are",
    "The ramp rates are",
    *(f"The {noun}'s period" for noun in ("availability", "minimum", "fuel price")),
)

_SPAN = re.compile(r"\d+ ?(?:[-–]|to) ?\d+ ?h?|\d+[.,]\d*[1-9]\d*")


def period_labels(table: Table, findings: Findings) -> tuple[str, ...]:
    if len(table) > MAX_PERIODS:
        findings.stop(f"{table.where}: {len(table):,} periods; the limit is {MAX_PERIODS:,}")
    if "period" in table.columns:
        return labels(table.columns["period"], "period", findings, unique=False)  # a clock change repeats an hour
    return tuple(str(row + 1) for row in range(len(table)))


def read_demand(table: Table, set_hours: float | None, findings: Findings) -> Demand | None:
    """`set_hours` is the length of a period, where the settings give it."""
    if not isinstance(table, TimedTable):
        table = TimedTable(table.where, table.columns)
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
    return Demand(periods, demand, reserve, table.marks, moments=moments) if periods else None


def labels_and_moments(table: Table, periods: tuple[str, ...]) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Periods keep the table's own words, such as a date and an hour's number, unless those would hide their length."""
    written = table.written if isinstance(table, TimedTable) else ()
    try:
        if written and all(written) and (step_hours(written) or 1) == (step_hours(periods) or 1):
            return written, periods
    except UnevenSteps:
        pass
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
