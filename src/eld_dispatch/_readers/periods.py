"""The tables with a row per period (demand, availability) → checked parts of a System."""

import numpy as np

from .._model.parts import Availability, Demand, Floats, Units
from .._model.schema import AVAILABLE, MAX_PERIODS, TABLES
from .._model.text import mw
from .cells import Column, Findings, Table, labels, numbers


def _periods(table: Table, findings: Findings, unique: bool) -> tuple[str, ...]:
    if len(table) > MAX_PERIODS:
        findings.problems.append(f"{table.where}: {len(table):,} periods; the limit is {MAX_PERIODS:,}")
        findings.raise_any()
    if "period" in table.columns:
        return labels(table.columns["period"], "period", findings, unique)
    return tuple(str(row + 1) for row in range(len(table)))


def read_demand(table: Table, findings: Findings) -> Demand | None:
    if "demand_mw" not in table.columns:
        findings.problems.append(f"{table.where}: no column holds the demand; head it demand_mw")
        return None
    periods = _periods(table, findings, unique=False)  # a clock change repeats an hour
    demand, reserve = (
        numbers(table.columns[name], TABLES["demand"][name], lambda row: f"period {periods[row]}", findings)
        if name in table.columns
        else np.zeros(len(periods))
        for name in ("demand_mw", "reserve_mw")
    )
    return Demand(periods, demand, reserve) if periods else None


def read_availability(table: Table, units: Units, findings: Findings) -> Availability:
    """The table's columns are "period" and, for each unit it covers, "unit " and the unit's name."""
    periods = _periods(table, findings, unique=True)
    index = {f"unit {name}": unit for unit, name in enumerate(units.names)}
    upper = np.full((len(periods), len(index)), np.nan)
    for name, column in table.columns.items():
        if name in index:
            unit = index[name]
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
    return numbers(column, AVAILABLE, lambda _: f"unit {column.header!r}", findings)
