"""The tables with a row per period (demand, availability) → checked parts of a System."""

import datetime as dt
import re
from dataclasses import replace

import numpy as np

from ..._model.errors import CaseError
from ..._model.parts import Availability, Demand, Floats, Units
from ..._model.schema import AVAILABLE, MAX_PERIODS, MAX_UNIT_PERIODS, TABLES
from ..._model.system import System
from ..._model.text import mw
from ..cells import TRUTH, Column, Findings, Table, labels, numbers
from ..tables.timestamps import UnevenSteps, step_hours

_IN_MW = re.compile(r"\s*[(\[]MW[)\]]$|[ _]MW$", re.IGNORECASE)
_SPAN = re.compile(r"\d+ ?(?:[-–]|to) ?\d+ ?h?|\d+[.,]\d*[1-9]\d*")


def _periods(table: Table, findings: Findings) -> tuple[str, ...]:
    if len(table) > MAX_PERIODS:
        findings.problems.append(f"{table.where}: {len(table):,} periods; the limit is {MAX_PERIODS:,}")
        findings.raise_any()
    if "period" in table.columns:
        column = table.columns["period"]
        if any(isinstance(cell, dt.datetime) for cell in column.cells):  # midnight is loaded as a bare date
            cells = [dt.datetime.combine(cell, dt.time()) if type(cell) is dt.date else cell for cell in column.cells]
            column = replace(column, cells=cells)
        return labels(column, "period", findings, unique=False)  # a clock change repeats an hour
    return tuple(str(row + 1) for row in range(len(table)))


def read_demand(table: Table, findings: Findings) -> Demand | None:
    if "demand_mw" not in table.columns:
        findings.problems.append(f"{table.where}: no column holds the demand; head it demand_mw")
        return None
    periods = _periods(table, findings)
    demand, reserve = (
        numbers(table.columns[name], TABLES["demand"][name], lambda row: f"period {periods[row]}", findings)
        if name in table.columns
        else np.zeros(len(periods))
        for name in ("demand_mw", "reserve_mw")
    )
    return Demand(periods, demand, reserve) if periods else None


def read_availability(table: Table, units: Units, findings: Findings) -> Availability:
    """The table's columns are "period" and, for each unit it covers, "unit " and the unit's name."""
    periods = _periods(table, findings)
    if len(periods) * len(units.names) > MAX_UNIT_PERIODS:
        raise CaseError(f"{table.where}: units × periods is over the limit of {MAX_UNIT_PERIODS:,}")
    index = {f"unit {name}": unit for unit, name in enumerate(units.names)}
    upper = np.full((len(periods), len(index)), np.nan)
    for name, column in table.columns.items():
        if (unit := index.get(name, index.get(_IN_MW.sub("", name)))) is not None:
            upper[:, unit] = values = _upper_limits(column, findings)
            for row in np.flatnonzero((values > 0) & (values < units.pmin[unit])).tolist():
                findings.problems.append(
                    f"{column.place(row)}: {name} is available for {mw(values[row])}, "
                    f"below its pmin of {mw(units.pmin[unit])}; 0 turns it off"
                )
        elif name != "period":
            findings.problems.append(f"{column.place(-1)}: availability of unknown unit {column.header!r}")
    return Availability(periods, upper)


def _upper_limits(column: Column, findings: Findings) -> Floats:
    cells = [0.0 if isinstance(cell, str) and TRUTH.get(cell.lower()) == 0 else cell for cell in column.cells]
    return numbers(replace(column, cells=cells), AVAILABLE, lambda _: f"unit {column.header!r}", findings)


def fitted_to_periods(system: System, set_hours: float | None) -> System:
    """Check the case's size, and give it the length of its periods: as set, or the step between timestamps, or 1 h."""
    periods = system.given_demand.periods if system.given_demand else ()
    if len(periods) * len(system.curves.unit) > MAX_UNIT_PERIODS:
        raise CaseError(f"{system.label}: units × periods is over the limit of {MAX_UNIT_PERIODS:,}")
    try:
        step = step_hours(periods)
    except UnevenSteps as where:
        if not set_hours:
            advice = "Fill the gap, number the periods, or give period_hours in the settings."
            raise CaseError(f"{system.label}: the timestamps are not evenly spaced {where}. {advice}") from None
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
    if system.hourly_ramps and hours != 1:
        notes.append(f"The ramp rates are multiplied by {hours:g} h.")
    ramps = {name: getattr(system.units, name) * (hours / system.period_hours) for name in system.hourly_ramps}
    return replace(system, units=replace(system.units, **ramps), period_hours=hours).noting(*notes)
